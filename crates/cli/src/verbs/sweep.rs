//! `gridloom sweep`.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use gridloom_sweep::{Campaign, Estimate, Event, Results, Spec};
use gridloom_text::Diagnostic;
use serde_json::{Map, Value, json};

use crate::failure::Failure;
use crate::output::{self, counted};
use crate::progress::Bar;

/// Run a verb or your own simulator over many parameters and seeds, here or on Slurm
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// The campaign's description, in TOML
    #[arg(required_unless_present = "task")]
    spec: Option<PathBuf>,
    /// The folder of the results; a campaign that it already holds is resumed
    #[arg(short, long, value_name = "DIR", required_unless_present_any = ["task", "dry_run"])]
    output: Option<PathBuf>,
    /// Where the runs take place
    #[arg(long, value_enum, default_value = "local")]
    on: Place,
    /// The most runs at once; by default one for each core, and no limit on Slurm
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    jobs: Option<u16>,
    /// Make again the runs that are stored as failed
    #[arg(long)]
    retry_failed: bool,
    /// Discard the stored runs, and start afresh
    #[arg(long)]
    restart: bool,
    /// Print the command of each run, and run nothing
    #[arg(long, conflicts_with = "json")]
    dry_run: bool,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// What a task of a Slurm job runs
    #[arg(long, hide = true, exclusive = true)]
    task: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Place {
    /// This machine
    Local,
    /// Job arrays, on a cluster whose nodes see the spec, the folder and this program
    Slurm,
}

const SHOWN_POINTS: usize = 40;
const SHOWN_METRICS: usize = 4;
const SHOWN_FAILURES: usize = 3;

const EXAMPLES: &str = r#"A spec:
  command = ["gridloom", "chord", "--peers", "{peers}", "--duration", "5m", "--seed", "{seed}", "--json"]
  replications = 10
  [parameters]
  peers = [100, 1000, 10000]

Examples:
  gridloom sweep platforms/campaigns/chord.toml -o chord
  gridloom sweep platforms/campaigns/mm1.toml -o mm1 --on slurm
  gridloom sweep platforms/campaigns/cable.toml --dry-run"#;

impl Arguments {
    pub(crate) fn run(self) -> Result<(), Failure> {
        if let Some(task) = self.task {
            return Ok(gridloom_sweep::run_task(task)?);
        }
        let spec = Spec::load(self.spec.unwrap_or_default())?;
        let Some(folder) = self.output.filter(|_| !self.dry_run) else {
            return Ok(spec.commands().try_for_each(output::result)?);
        };
        let program = std::env::current_exe()
            .map_err(|error| Diagnostic::error(format!("cannot find this program: {error}")))?;
        let bar = Bar::new();
        let results = Campaign::new(&spec, &folder)
            .gridloom(program)
            .jobs(self.jobs.and_then(|jobs| NonZeroUsize::new(jobs.into())))
            .on_slurm(self.on == Place::Slurm)
            .retry_failed(self.retry_failed)
            .restart(self.restart)
            .run(|event| match (event, &bar) {
                (Event::Progress { done, total, .. }, Some(bar)) => {
                    bar.set(done as f64 / total as f64)
                }
                (Event::Note(note), Some(bar)) => bar.note(&note),
                (Event::Note(note), None) => output::note(note),
                _ => {}
            })?;
        drop(bar);
        match self.json {
            true => output::result(to_json(&results))?,
            false => output::result(summary(&results, &folder))?,
        }
        output::problems(&results.warnings);
        report_failures(&results, &folder)
    }
}

fn summary(results: &Results, folder: &Path) -> String {
    let rows: Vec<_> = results.table(SHOWN_METRICS).take(1 + SHOWN_POINTS).collect();
    let is_whole = results.points.len() <= SHOWN_POINTS && results.metrics.len() <= SHOWN_METRICS;
    format!(
        "{}\n\n{} at {}: {} already stored, {} failed\n{} in {}",
        output::columns(&rows),
        counted(results.runs, "run"),
        counted(results.points.len(), "point"),
        results.reused,
        results.failures.len(),
        if is_whole { "tables and plots are" } else { "the whole table and the plots are" },
        folder.display()
    )
}

fn report_failures(results: &Results, folder: &Path) -> Result<(), Failure> {
    if results.failures.is_empty() {
        return Ok(());
    }
    for failure in results.failures.iter().take(SHOWN_FAILURES) {
        let error = failure.error.replace('\n', "\n  ");
        output::note(format_args!("failed: {}\n  {error}", failure.command));
    }
    output::note(format_args!(
        "error: {} failed\n  help: {} lists them; --retry-failed makes them again",
        counted(results.failures.len(), "run"),
        folder.join("failures.csv").display()
    ));
    Err(Failure::Status(3))
}

fn to_json(results: &Results) -> Value {
    let estimate = |estimate: &Estimate| {
        let (low, high) = estimate.interval().map(|interval| interval.into_inner()).unzip();
        json!({
            "runs": estimate.runs,
            "mean": estimate.mean,
            "sd": estimate.deviation,
            "ci_low": low,
            "ci_high": high,
        })
    };
    let points = results.points.iter().map(|point| {
        let values = point.values.iter().map(|value| json!(value));
        let estimates = point.estimates.iter().map(|found| json!(found.as_ref().map(estimate)));
        json!({
            "parameters": results.parameters.iter().cloned().zip(values).collect::<Map<_, _>>(),
            "replications": point.replications,
            "precise": point.is_precise,
            "metrics": results.metrics.iter().cloned().zip(estimates).collect::<Map<_, _>>(),
        })
    });
    let failures = results.failures.iter().map(|failure| {
        json!({
            "point": failure.point,
            "replication": failure.replication,
            "command": failure.command,
            "error": failure.error,
        })
    });
    json!({
        "runs": results.runs,
        "reused": results.reused,
        "failed": results.failures.len(),
        "points": points.collect::<Vec<_>>(),
        "failures": failures.collect::<Vec<_>>(),
    })
}
