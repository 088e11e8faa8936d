//! The file that describes a campaign.

mod command;
mod parameters;

use std::path::{Path, PathBuf};

use gridloom_platform::units::Quantity;
use gridloom_scenario::{Bounds, Document, Entry, Files, Table};
use gridloom_text::{Diagnostic, Location, Source, quoted, read_to_string};
use indexmap::IndexSet;

pub(crate) use self::command::Recipe;
use crate::runner::Run;
use crate::schedule::Until;
use crate::{Result, design, slurm};

const VERSION: u32 = 1;
const MOST_RUNS: u32 = 1_000_000;
const TIMEOUT: Bounds = Bounds(Some(Quantity::Time), 1e-3, 1e9);

/// A campaign's description: a command, its parameters, a design and the replications.
/// `docs/campaigns.md` lists the keys.
#[derive(Debug)]
pub struct Spec {
    pub(crate) path: PathBuf,
    pub(crate) text: String,
    pub(crate) recipe: Recipe,
    /// Files and folders that the user listed, from the spec's folder.
    pub(crate) inputs: Vec<String>,
    pub(crate) parameters: Vec<String>,
    /// The value of each parameter at each point.
    pub(crate) points: Vec<Vec<String>>,
    /// Empty for all that the runs print.
    pub(crate) metrics: Vec<String>,
    pub(crate) seed: u64,
    has_common_seeds: bool,
    pub(crate) replications: u32,
    pub(crate) until: Option<Until>,
    pub(crate) slurm: slurm::Settings,
}

impl Spec {
    /// Reads and checks a spec. Its relative paths start at its own folder.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let source = Source::new(path.as_ref(), read_to_string(&path)?);
        let document = Document::parse(&source, VERSION)?;
        let top = document.top();
        top.allow(&[
            "version",
            "command",
            "metrics",
            "inputs",
            "seed",
            "seeds",
            "replications",
            "timeout",
            "parameters",
            "design",
            "templates",
            "until",
            "slurm",
        ])?;
        let seed = top.count_or("seed", 0..=u32::MAX, 0)?.into();
        let seeds = top.get("seeds").map(|entry| entry.choice(&["common", "independent"]));
        let until = top.get("until").map(|entry| read_until(&entry.table()?)).transpose()?;
        let replications = match &until {
            Some(until) => {
                top.count_or("replications", 2..=until.most, until.most.min(5)).map_err(
                    |error| error.help("with [until], give from 2 to its `max_replications`"),
                )?
            }
            None => top.count_or("replications", 1..=MOST_RUNS, 1)?,
        };
        let most_replications = until.as_ref().map_or(replications, |until| until.most);
        let parameters = top.section("parameters")?.entries();
        let points = parameters::points(&top, &parameters, seed, most_replications)?;
        let mut files = Files::beside(source.path());
        let recipe = Recipe::read(&top, &mut files, &parameters, &points, most_replications > 1)?;
        let input = |entry: &Entry<'_>| files.find(entry).and_then(|_| entry.word());
        let metrics = list(&top, "metrics")?.iter().map(Entry::word).collect::<Result<Vec<_>>>()?;
        let metrics: IndexSet<_> = metrics.into_iter().collect();
        Ok(Self {
            path: source.path().into(),
            text: source.text().into(),
            recipe,
            inputs: list(&top, "inputs")?.iter().map(input).collect::<Result<_>>()?,
            parameters: parameters.iter().map(|(name, _)| name.to_string()).collect(),
            points,
            metrics: metrics.into_iter().collect(),
            seed,
            has_common_seeds: seeds.transpose()? != Some("independent"),
            replications,
            until,
            slurm: read_slurm(&top.section("slurm")?)?,
        })
    }

    /// The command of each run that is sure to be made, quoted as for a shell.
    pub fn commands(&self) -> impl Iterator<Item = String> {
        let runs = (0..self.points.len()).flat_map(|point| self.runs(point, self.replications));
        runs.map(|run| {
            let command = self.recipe.shown(&run);
            if self.recipe.templates.is_empty() {
                return command;
            }
            let values = self
                .parameters
                .iter()
                .zip(&run.values)
                .map(|(name, value)| format!(" {name}={}", value.escape_debug()));
            format!("{command}  # with{} seed={}", values.collect::<String>(), run.seed)
        })
    }

    /// The first `count` replications of a point.
    pub(crate) fn runs(&self, point: usize, count: u32) -> impl Iterator<Item = Run> {
        let values = &self.points[point];
        let id = design::point_id(&self.parameters, values);
        let family = if self.has_common_seeds { self.seed } else { self.seed ^ id };
        (1..=count).map(move |replication| {
            let seed = design::seed(family, replication);
            Run { key: format!("{id:016x}-{seed}"), seed, values: values.clone() }
        })
    }

    /// Where the runs start.
    pub(crate) fn folder(&self) -> Result<PathBuf> {
        let path = std::path::absolute(&self.path).map_err(|error| {
            Diagnostic::error(format!("cannot find the spec's folder: {error}"))
                .at(Location::file(&self.path))
        })?;
        Ok(path.parent().unwrap_or(&path).into())
    }
}

/// The items of a list that may be left out.
fn list<'a>(table: &Table<'a>, key: &str) -> Result<Vec<Entry<'a>>> {
    let Some(entry) = table.get(key) else { return Ok(Vec::new()) };
    let help = "put each word between quotes, and all between brackets: [\"a\", \"b\"]";
    entry.items().ok_or_else(|| entry.error("expected a list").help(help))
}

fn read_until(table: &Table<'_>) -> Result<Until> {
    table.allow(&["metric", "relative", "absolute", "max_replications"])?;
    if table.get("absolute").is_none() {
        table.require("relative", "0.05")?;
    }
    Ok(Until {
        metric: table.require("metric", "\"end_time\"")?.word()?,
        relative: table.amount_or("relative", Bounds(None, 0.0, 1.0), 0.0)?,
        absolute: table.amount_or("absolute", Bounds(None, 0.0, 1e100), 0.0)?,
        most: table.count_or("max_replications", 2..=MOST_RUNS, 100)?,
    })
}

fn read_slurm(table: &Table<'_>) -> Result<slurm::Settings> {
    table.allow(&["options", "runs_per_task", "max_array_size"])?;
    let option = |entry: &Entry<'_>| {
        let text = entry.text()?;
        let name = text.split('=').next().unwrap_or(text);
        if !name.starts_with("--") || name.contains(char::is_whitespace) {
            return Err(entry
                .error(format!("{} is not one long option of sbatch", quoted(text)))
                .help("write each like \"--partition=short\""));
        }
        if slurm::RESERVED_OPTIONS.contains(&name) {
            let help = "leave it out: the campaign names, places and follows its own jobs";
            return Err(entry.error(format!("`{name}` cannot be set")).help(help));
        }
        Ok(text.to_owned())
    };
    let count = |key| table.get(key).map(|entry| entry.count(1..=MOST_RUNS)).transpose();
    Ok(slurm::Settings {
        options: list(table, "options")?.iter().map(option).collect::<Result<_>>()?,
        runs_per_task: count("runs_per_task")?.map(|count| count as usize),
        max_array_size: count("max_array_size")?.map_or(usize::MAX, |count| count as usize),
    })
}
