//! `gridloom pdes`.

use std::time::Instant;

use clap::{Args, ValueEnum};
use gridloom_pdes::Portable;
use gridloom_pdes::models::{Phold, Shock, Torus};
use gridloom_text::{Diagnostic, quoted};
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::{nats, output};

/// Run a parallel discrete-event model, on threads or on workers over NATS
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// Which model
    #[arg(value_enum)]
    model: Model,
    /// Start from these parameters; the model's first preset by default
    #[arg(long, value_name = "NAME")]
    preset: Option<String>,
    /// Change one parameter of the preset to a number; repeat it for others
    #[arg(long = "set", value_name = "KEY=VALUE")]
    changes: Vec<String>,
    /// Seed the random choices; the same seed gives the same results
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    backend: nats::Backend,
}

#[derive(Clone, Copy, ValueEnum)]
enum Model {
    /// A closed queueing network. Presets: coarse, fine, paper-coarse, small
    Torus,
    /// A particle-in-cell plasma shock, with heavy state. Presets: standard, large, small
    Shock,
    /// Messages passed on at random. Presets: standard, small
    Phold,
}

const EXAMPLES: &str = "\
A NATS login is taken from the URL, from NATS_USER and NATS_PASSWORD, or from NATS_TOKEN.

Examples:
  gridloom pdes torus --preset fine --threads 2
  gridloom pdes phold --set processes=100000 --set duration=50 --json
  gridloom pdes shock --nats nats://127.0.0.1:4222  # with a worker running";

/// What a model measured, by JSON key.
type Figures = Vec<(&'static str, f64)>;

impl Arguments {
    pub(crate) fn run(self) -> Result<(), Failure> {
        match self.model {
            Model::Torus => {
                let presets = [
                    ("coarse", Torus::coarse()),
                    ("fine", Torus::fine()),
                    ("paper-coarse", Torus::paper_coarse()),
                    ("small", Torus::small()),
                ];
                self.simulate(&presets, |torus, queues| {
                    vec![
                        ("mean_queue_length", torus.mean_queue_length(queues)),
                        ("predicted_queue_length", torus.predicted_queue_length()),
                    ]
                })
            }
            Model::Shock => {
                let presets = [
                    ("standard", Shock::standard()),
                    ("large", Shock::large()),
                    ("small", Shock::small()),
                ];
                self.simulate(&presets, |shock, cells| {
                    vec![("peak_density", shock.densities(cells).into_iter().fold(0.0, f64::max))]
                })
            }
            Model::Phold => {
                let presets = [("standard", Phold::standard()), ("small", Phold::small())];
                self.simulate(&presets, |_, _| Vec::new())
            }
        }
    }

    fn simulate<M: Portable>(
        &self,
        presets: &[(&str, M)],
        measure: impl Fn(&M, &[M::State]) -> Figures,
    ) -> Result<(), Failure> {
        let name = self.preset.as_deref().unwrap_or(presets[0].0);
        let Some((_, preset)) = presets.iter().find(|preset| preset.0 == name) else {
            let known: Vec<_> = presets.iter().map(|preset| preset.0).collect();
            let error = Diagnostic::error(format!("`{}` has no preset {}", M::NAME, quoted(name)));
            return Err(error.help(format!("its presets are {}", known.join(", "))).into());
        };
        let mut parameters = json!(preset);
        let mut model: M = change(&mut parameters, &format!("seed={}", self.seed))?;
        for pair in &self.changes {
            model = change(&mut parameters, pair)?;
        }
        let start = Instant::now();
        let (outcome, workers) = self.backend.run(&model)?;
        let wall_time = start.elapsed().as_secs_f64();
        let mut figures = measure(&model, outcome.states());
        if let Some(mut all) = workers.first().cloned() {
            workers[1..].iter().for_each(|worker| all += worker);
            figures.push(("application_share", all.application_share()));
        }
        let facts = [
            ("model", json!(M::NAME)),
            ("preset", json!(name)),
            ("processes", json!(outcome.states().len())),
            ("units", json!(outcome.units())),
            ("windows", json!(outcome.windows())),
            ("events", json!(outcome.events())),
            ("digest", json!(outcome.digest().to_string())),
        ];
        let facts =
            facts.into_iter().chain(figures.iter().map(|&(key, value)| (key, json!(value))));
        if self.json {
            let workers = workers.iter().map(nats::timesheet_json).collect();
            let more = [
                ("wall_time", json!(wall_time)),
                ("workers", workers),
                ("parameters", json!(model)),
            ];
            return Ok(output::result(Value::from_iter(facts.chain(more)))?);
        }
        let rows = facts.map(|(key, value)| (key.replace('_', " "), readable(&value)));
        let rows: Vec<_> = rows.chain(workers.iter().map(nats::timesheet_row)).collect();
        Ok(output::result(output::table(&rows))?)
    }
}

/// Applies one `KEY=VALUE` to a model's fields, and returns the model that they now describe.
fn change<M: Portable>(parameters: &mut Value, pair: &str) -> Result<M, Diagnostic> {
    let refuse =
        |help: String| Diagnostic::error(format!("cannot set {}", quoted(pair))).help(help);
    let field = pair.split_once('=').and_then(|(key, text)| Some((parameters.get_mut(key)?, text)));
    let Some((field, text)) = field else {
        let keys = parameters.as_object().into_iter().flat_map(|fields| fields.keys());
        let keys: Vec<_> = keys.map(String::as_str).collect();
        return Err(refuse(format!("write KEY=VALUE, with one of {}", keys.join(", "))));
    };
    let kind = if field.is_f64() { "a number" } else { "a whole number, not negative or huge" };
    *field = match (field.is_f64(), text.parse::<u64>(), text.parse::<f64>()) {
        (false, Ok(whole), _) => whole.into(),
        // As in `1e6`.
        (false, _, Ok(number)) if number == f64::from(number as u32) => (number as u32).into(),
        (_, _, number) => number.ok().into(),
    };
    serde_json::from_value(parameters.clone()).map_err(|_| refuse(format!("it takes {kind}")))
}

fn readable(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        _ => value
            .as_f64()
            .filter(|_| value.is_f64())
            .map_or(value.to_string(), |x| format!("{x:.4}")),
    }
}
