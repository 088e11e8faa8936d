//! The CSV files and the manifest. Nothing in them tells when or where the runs took place.

use std::io::{self, Write};
use std::path::Path;

use gridloom_text::{escape, write_whole};
use serde_json::{Map, Value, json};

use super::{Results, Rows};
use crate::store::Identity;
use crate::{Result, Spec};

const MANIFEST_VERSION: u32 = 1;
const RUN: [&str; 3] = ["point", "replication", "seed"];
const STATUS: [&str; 2] = ["status", "run"];
const SUMMARY: [&str; 6] = ["metric", "runs", "mean", "sd", "ci_low", "ci_high"];
const FAILURE: [&str; 2] = ["command", "error"];

/// Whether one of the tables has a column of this name, whatever the spec.
pub(crate) fn is_column(name: &str) -> bool {
    [&RUN[..], &STATUS, &SUMMARY, &FAILURE].iter().any(|columns| columns.contains(&name))
}

fn write_row(out: &mut dyn Write, groups: [&[impl AsRef<str>]; 3]) -> io::Result<()> {
    let cells = groups.into_iter().flatten().map(|cell| escape::csv(cell.as_ref()));
    writeln!(out, "{}", cells.collect::<Vec<_>>().join(","))
}

fn write_header(
    out: &mut dyn Write,
    first: &[&str],
    parameters: &[String],
    last: &[&str],
) -> io::Result<()> {
    write_row(out, [first, &parameters.iter().map(String::as_str).collect::<Vec<_>>(), last])
}

fn run_cells(point: usize, replication: usize, seed: u32) -> [String; 3] {
    [point.to_string(), replication.to_string(), seed.to_string()]
}

pub(super) fn write_runs(
    path: &Path,
    spec: &Spec,
    rows: &Rows<'_>,
    columns: &[&str],
) -> Result<()> {
    // Programs often print back their parameters and their seed.
    let heading = |&name: &&str| {
        let mut taken = RUN.into_iter().chain(STATUS).chain(spec.parameters.iter().map(|it| &**it));
        if taken.any(|other| other == name) { format!("result.{name}") } else { name.into() }
    };
    let headings: Vec<String> = columns.iter().map(heading).collect();
    let last: Vec<_> = STATUS.into_iter().chain(headings.iter().map(String::as_str)).collect();
    write_whole(path, |out| {
        write_header(out, &RUN, &spec.parameters, &last)?;
        for (point, runs) in (1..).zip(rows) {
            for (replication, (run, record)) in (1..).zip(runs) {
                let status = if record.measures().is_some() { "ok" } else { "failed" };
                let cell = |name: &&str| match record.measures().and_then(|all| all.get(*name)) {
                    Some(Value::String(text)) => text.clone(),
                    number => number.map(Value::to_string).unwrap_or_default(),
                };
                let cells = [status.into(), run.key.clone()].into_iter();
                let cells: Vec<_> = cells.chain(columns.iter().map(cell)).collect();
                write_row(out, [&run_cells(point, replication, run.seed), &run.values, &cells])?;
            }
        }
        Ok(())
    })
}

pub(super) fn write_summary(path: &Path, results: &Results) -> Result<()> {
    let cell = |number: Option<f64>| number.map(|it| format!("{it:?}")).unwrap_or_default();
    write_whole(path, |out| {
        write_header(out, &RUN[..1], &results.parameters, &SUMMARY)?;
        for (number, point) in (1..).zip(&results.points) {
            for (metric, estimate) in results.metrics.iter().zip(&point.estimates) {
                let interval = estimate.and_then(|it| it.interval()).map(|it| it.into_inner());
                let cells = [
                    metric.clone(),
                    estimate.map_or(0, |it| it.runs).to_string(),
                    cell(estimate.map(|it| it.mean)),
                    cell(estimate.and_then(|it| it.deviation)),
                    cell(interval.map(|(low, _)| low)),
                    cell(interval.map(|(_, high)| high)),
                ];
                write_row(out, [&[format!("{number}")], &point.values, &cells])?;
            }
        }
        Ok(())
    })
}

pub(super) fn write_failures(path: &Path, results: &Results, rows: &Rows<'_>) -> Result<()> {
    write_whole(path, |out| {
        write_header(out, &RUN, &results.parameters, &FAILURE)?;
        results.failures.iter().try_for_each(|failure| {
            let (run, _) = &rows[failure.point - 1][failure.replication - 1];
            let first = run_cells(failure.point, failure.replication, run.seed);
            write_row(out, [&first, &run.values, &[failure.command.clone(), failure.error.clone()]])
        })
    })
}

pub(super) fn write_manifest(
    path: &Path,
    spec: &Spec,
    rows: &Rows<'_>,
    identity: &Identity,
) -> Result<()> {
    let points = (1..).zip(rows.iter().zip(&spec.points)).map(|(point, (runs, values))| {
        let values = values.iter().map(|value| Value::from(value.as_str()));
        let parameters: Map<_, _> = spec.parameters.iter().cloned().zip(values).collect();
        let seeds: Vec<_> = runs.iter().map(|(run, _)| run.seed).collect();
        json!({ "point": point, "parameters": parameters, "seeds": seeds })
    });
    let manifest = json!({
        "version": MANIFEST_VERSION,
        "gridloom": env!("CARGO_PKG_VERSION"),
        "spec": spec.text,
        "programs": identity.programs,
        "inputs": identity.files,
        "seed": spec.seed,
        "points": points.collect::<Vec<_>>(),
    });
    write_whole(path, |out| writeln!(out, "{manifest:#}"))
}
