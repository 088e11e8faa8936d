//! What a campaign found, and the files that say so.

mod plots;
mod tables;

use gridloom_text::{Diagnostic, Diagnostics, did_you_mean, quoted};
use indexmap::IndexSet;

pub(crate) use self::tables::is_column;
use crate::runner::Run;
use crate::store::{Identity, Outcome, Record, Store};
use crate::{Estimate, Result, Spec};

/// The files that a campaign writes at its end.
pub(crate) const OUTPUTS: [&str; 5] =
    ["runs.csv", "summary.csv", "failures.csv", "manifest.json", "plots.html"];
const MOST_METRICS: usize = 1000;

/// What a campaign found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Results {
    /// The names of the parameters.
    pub parameters: Vec<String>,
    /// The names of the metrics that are numbers.
    pub metrics: Vec<String>,
    /// The points, in the order of the design.
    pub points: Vec<PointResults>,
    /// How many runs the campaign has, with those that failed.
    pub runs: usize,
    /// How many of them were already stored.
    pub reused: usize,
    /// The runs that gave no result.
    pub failures: Vec<FailedRun>,
    /// What should make a reader doubt the results.
    pub warnings: Diagnostics,
}

/// What was found at one point of the design.
#[derive(Debug)]
#[non_exhaustive]
pub struct PointResults {
    /// The value of each parameter.
    pub values: Vec<String>,
    /// How many runs it has, with those that failed.
    pub replications: usize,
    /// For each metric, unless no run gave it.
    pub estimates: Vec<Option<Estimate>>,
    /// Whether its interval is as narrow as the spec's `[until]` asks, if it has one.
    pub is_precise: Option<bool>,
}

/// A run that gave no result.
#[derive(Debug)]
#[non_exhaustive]
pub struct FailedRun {
    /// Its point, counted from 1.
    pub point: usize,
    /// Its replication, counted from 1.
    pub replication: usize,
    /// Its command, quoted as for a shell.
    pub command: String,
    /// How it ended, then the last of its standard error.
    pub error: String,
}

/// The runs of each point.
type Rows<'a> = [Vec<(Run, &'a Record)>];

pub(crate) fn write(
    spec: &Spec,
    counts: &[u32],
    store: &Store,
    identity: &Identity,
) -> Result<Results> {
    let stored = |(point, &count): (usize, &u32)| {
        spec.runs(point, count).filter_map(|run| store.get(&run.key).map(|it| (run, it))).collect()
    };
    let rows: Vec<Vec<_>> = counts.iter().enumerate().map(stored).collect();
    let mut warnings = Diagnostics::default();
    let columns = columns(spec, &rows, &mut warnings);
    let mut results = summarise(spec, &rows, &columns, warnings);
    results.warn(spec, store.damaged_lines);
    let [runs, summary, failures, manifest, page] = OUTPUTS.map(|name| store.folder().join(name));
    tables::write_runs(&runs, spec, &rows, &columns)?;
    tables::write_summary(&summary, &results)?;
    tables::write_failures(&failures, &results, &rows)?;
    tables::write_manifest(&manifest, spec, &rows, identity)?;
    plots::write(&page, spec, &results)?;
    Ok(results)
}

/// The names of the values that go in the tables.
fn columns<'a>(spec: &'a Spec, rows: &Rows<'a>, warnings: &mut Diagnostics) -> Vec<&'a str> {
    let measures = rows.iter().flatten().filter_map(|(_, record)| record.measures());
    let printed: IndexSet<_> = measures.flat_map(|it| it.keys().map(String::as_str)).collect();
    let mut columns: IndexSet<_> = spec.metrics.iter().map(String::as_str).collect();
    if columns.is_empty() {
        columns.extend(printed.iter().take(MOST_METRICS));
        if printed.len() > MOST_METRICS {
            let message = format!("the tables have the first {MOST_METRICS} values printed");
            warnings.push(Diagnostic::warning(message).help("choose among them with `metrics`"));
        }
    }
    columns.extend(spec.until.iter().map(|until| until.metric.as_str()));
    for name in columns.iter().filter(|name| !printed.is_empty() && !printed.contains(*name)) {
        warnings.push(
            Diagnostic::warning(format!("no run printed the metric {}", quoted(name)))
                .help(format!(
                    "the first that runs print are {}",
                    printed.iter().take(10).map(|name| quoted(name)).collect::<Vec<_>>().join(", ")
                ))
                .or_help(did_you_mean(name, &printed)),
        );
    }
    columns.into_iter().collect()
}

fn summarise(spec: &Spec, rows: &Rows<'_>, columns: &[&str], warnings: Diagnostics) -> Results {
    let records = || rows.iter().flatten().map(|(_, record)| record);
    let numeric = columns.iter().filter(|name| records().any(|it| it.number(name).is_some()));
    let metrics: Vec<_> = numeric.map(|name| name.to_string()).collect();
    let (mut points, mut failures) = (Vec::new(), Vec::new());
    for (point, (runs, values)) in (1..).zip(rows.iter().zip(&spec.points)) {
        let estimate = |name: &String| Estimate::of(runs.iter().filter_map(|it| it.1.number(name)));
        let until = spec.until.as_ref();
        points.push(PointResults {
            values: values.clone(),
            replications: runs.len(),
            estimates: metrics.iter().map(estimate).collect(),
            is_precise: until
                .map(|until| estimate(&until.metric).is_some_and(|e| until.is_met(&e))),
        });
        for (replication, (run, record)) in (1..).zip(runs) {
            if let Outcome::Failed(error) | Outcome::Interrupted(error) = &record.outcome {
                let (command, error) = (spec.recipe.shown(run), error.clone());
                failures.push(FailedRun { point, replication, command, error });
            }
        }
    }
    Results {
        parameters: spec.parameters.clone(),
        metrics,
        points,
        runs: records().count(),
        reused: records().filter(|record| record.attempts == 0).count(),
        failures,
        warnings,
    }
}

impl Results {
    /// A header, then a row for each point: its values, its runs, and its first `metrics` metrics
    /// as `mean ± half-width`.
    #[doc(hidden)]
    pub fn table(&self, metrics: usize) -> impl Iterator<Item = Vec<String>> {
        let names = self.metrics.iter().take(metrics).cloned();
        let header = self.parameters.iter().cloned().chain(["runs".into()]).chain(names).collect();
        let rows = self.points.iter().map(move |point| {
            let estimates = point.estimates.iter().take(metrics);
            let cells = estimates.map(|estimate| match estimate {
                Some(estimate) if estimate.runs < point.replications => {
                    format!("{} (of {})", rounded(estimate), estimate.runs)
                }
                Some(estimate) => rounded(estimate),
                None => "-".into(),
            });
            let values = point.values.iter().cloned().chain([point.replications.to_string()]);
            values.chain(cells).collect()
        });
        std::iter::once(header).chain(rows)
    }

    fn warn(&mut self, spec: &Spec, damaged_lines: usize) {
        if damaged_lines > 0 {
            let message = format!("damaged lines in the store, not used: {damaged_lines}");
            self.warnings.push(Diagnostic::warning(message).help("their runs were made again"));
        }
        let loose = self.points.iter().filter(|point| point.is_precise == Some(false)).count();
        if let Some(until) =
            spec.until.as_ref().filter(|until| loose > 0 && self.metrics.contains(&until.metric))
        {
            let (metric, all) = (quoted(&until.metric), self.points.len());
            let message = format!("{metric} is less precise than asked at {loose} of {all} points");
            let help = "raise `until.max_replications`; the stored runs are kept";
            self.warnings.push(Diagnostic::warning(message).help(help));
        }
    }
}

/// To two digits of the half-width, or to six of a mean that has none.
fn rounded(estimate: &Estimate) -> String {
    let (mean, half) = (estimate.mean, estimate.half_width().filter(|&half| half > 0.0));
    let decimals = |digits: f64, value: f64| digits - 1.0 - libm::log10(value.abs()).floor();
    match half.map(|half| (half, decimals(2.0, half))) {
        Some((half, places)) if places > 9.0 || mean.abs().max(half) > 1e12 => {
            format!("{mean:.5e} ± {half:.1e}")
        }
        Some((half, places)) => format!("{mean:.0$} ± {half:.0$}", places as usize),
        None if mean.fract() == 0.0 && mean.abs() < 1e15 => mean.to_string(),
        None => format!("{:?}", format!("{mean:.5e}").parse().unwrap_or(mean)),
    }
}
