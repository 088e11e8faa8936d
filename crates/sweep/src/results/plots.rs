//! The page of plots: each metric against each parameter that varies.

use std::path::Path;

use gridloom_report::{Axis, Chart, Section};
use gridloom_text::parse_number;
use indexmap::{IndexMap, IndexSet};

use super::{PointResults, Results};
use crate::{Result, Spec};

const MOST_METRICS: usize = 12;
const MOST_PARAMETERS: usize = 8;
const MOST_POINTS: usize = 2000;
const MOST_SERIES: usize = 8;
const MOST_ROWS: usize = 200;

pub(super) fn write(path: &Path, spec: &Spec, results: &Results) -> Result<()> {
    let stride = results.points.len().div_ceil(MOST_POINTS);
    let points: Vec<_> = results.points.iter().step_by(stride).collect();
    let varies =
        |&index: &usize| points.iter().any(|it| it.values[index] != points[0].values[index]);
    let varying: Vec<_> = (0..results.parameters.len()).filter(varies).collect();

    let mut means = Section::new("Means").note(format!(
        "Means with their 95% confidence intervals. Runs: {}, of which failed: {}.",
        results.runs,
        results.failures.len()
    ));
    if results.points.len() > MOST_ROWS
        || results.metrics.len() > MOST_METRICS
        || varying.len() > MOST_PARAMETERS
    {
        means = means.note("This page shows a part of the results; summary.csv has them all.");
    }
    let mut sections = Vec::new();
    let metrics = results.metrics.iter().enumerate().take(MOST_METRICS);
    for (metric, name) in metrics.filter(|_| !varying.is_empty()) {
        let plot = Plot { results, points: &points, varying: &varying, metric };
        let charts = varying.iter().take(MOST_PARAMETERS).map(|&across| plot.chart(across));
        sections.push(charts.fold(Section::new(name), Section::chart));
    }
    sections.push(means.table(results.table(MOST_METRICS).take(1 + MOST_ROWS)));
    let title = spec.path.file_stem().unwrap_or_default().to_string_lossy();
    Section::save_page(&sections, &title, path)
}

struct Plot<'a> {
    results: &'a Results,
    points: &'a [&'a PointResults],
    varying: &'a [usize],
    metric: usize,
}

impl Plot<'_> {
    /// Points that differ only along the axis are joined, if that makes few enough lines.
    fn chart(&self, across: usize) -> Chart {
        let (names, metric) = (&self.results.parameters, &self.results.metrics[self.metric]);
        let values: Vec<_> =
            self.points.iter().map(|point| point.values[across].as_str()).collect();
        let (axis, places) = axis(&names[across], &values);
        let mut series: IndexMap<_, Vec<_>> = IndexMap::new();
        for (point, x) in self.points.iter().zip(places) {
            let others = self.varying.iter().filter(|&&other| other != across);
            let label = others.map(|&other| format!("{} = {}", names[other], point.values[other]));
            let mark = point.estimates[self.metric]
                .map(|it| (x, it.mean, it.interval().unwrap_or(it.mean..=it.mean)));
            series.entry(label.collect::<Vec<_>>().join(", ")).or_default().extend(mark);
        }
        let chart =
            Chart::new(format!("{metric} by {}", names[across]), axis, Axis::linear(metric));
        if series.len() > MOST_SERIES {
            return chart.points(metric, series.into_values().flatten());
        }
        series.into_iter().fold(chart, |chart, (label, mut marks)| {
            let label = if label.is_empty() { metric } else { &label };
            marks.sort_by(|a, b| a.0.total_cmp(&b.0));
            chart.line(label, marks.iter().map(|mark| (mark.0, mark.1))).points(label, marks)
        })
    }
}

/// An axis that suits the values, and the place of each on it.
fn axis(name: &str, values: &[&str]) -> (Axis, Vec<f64>) {
    let Some(numbers) = values.iter().map(|it| parse_number(it)).collect::<Option<Vec<_>>>() else {
        let mut names = IndexSet::new();
        let places = values.iter().map(|&value| names.insert_full(value).0 as f64).collect();
        return (Axis::categories(name, names), places);
    };
    let mut sorted = numbers.clone();
    sorted.sort_by(f64::total_cmp);
    let (least, median, most) = (sorted[0], sorted[sorted.len() / 2], sorted[sorted.len() - 1]);
    // On a linear axis, half of such values would crowd into its first quarter.
    let is_logarithmic = least > 0.0 && most >= 30.0 * least && most >= 4.0 * median;
    (if is_logarithmic { Axis::log(name) } else { Axis::linear(name) }, numbers)
}
