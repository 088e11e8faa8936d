//! `gridloom fit pingpong`.

use std::path::PathBuf;

use clap::Args;
use gridloom_platform::units::Quantity::{Bandwidth, Time};
use gridloom_synth::fit::{PingPong, TimingFormat, Timings, Trip};
use gridloom_synth::limits::SEGMENTS;
use gridloom_text::{Location, write_whole};
use serde_json::{Value, json};

use super::percent;
use crate::failure::Failure;
use crate::output;

/// Fit a piece-wise linear model of a message's time against its size
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// SKaMPI's output, or a table of sizes in bytes and times
    measurements: PathBuf,
    /// How many linear pieces
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..=SEGMENTS as i64))]
    segments: u16,
    /// Write a platform of two hosts, alice and bob, with the fitted link and settings
    #[arg(short, long, value_name = "XML")]
    output: Option<PathBuf>,
    /// Plot the measurements and the models
    #[arg(long, value_name = "SVG")]
    plot: Option<PathBuf>,
    /// The column of the sizes, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    size: Option<String>,
    /// The column of the times
    #[arg(long, value_name = "COLUMN")]
    time: Option<String>,
    /// The unit of the times, such as s or us
    #[arg(long)]
    unit: Option<String>,
    /// A time covers one message
    #[arg(long)]
    one_way: bool,
    /// A time covers a message and its answer
    #[arg(long, conflicts_with = "one_way")]
    round_trip: bool,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

const EXAMPLES: &str = "\
Examples:
  gridloom fit pingpong platforms/recipes/pingpong.csv \\
      --plot fit.svg -o calibrated.xml
  gridloom fit pingpong platforms/recipes/pingpong.csv --segments 2 --json";

impl Arguments {
    pub(super) fn run(self) -> Result<(), Failure> {
        output::check_outputs(
            self.output.iter().chain(&self.plot).map(PathBuf::as_path),
            [&*self.measurements],
        )?;
        let mut format = TimingFormat::default();
        (format.size_column, format.time_column, format.time_unit) =
            (self.size, self.time, self.unit);
        format.trip =
            self.one_way.then_some(Trip::OneWay).or(self.round_trip.then_some(Trip::RoundTrip));
        let timings = Timings::load(&self.measurements, &format)?;
        let fit = |segments| {
            PingPong::fit(&timings, segments)
                .map_err(|error| error.at(Location::file(&self.measurements)))
        };
        let (model, affine) = (fit(self.segments.into())?, fit(1)?);
        if let Some(path) = &self.output {
            model.to_platform()?.save(path)?;
        }
        if let Some(path) = &self.plot {
            write_whole(path, |out| out.write_all(model.to_svg().as_bytes()))?;
        }
        Ok(output::result(if self.json {
            as_json(&timings, &model, &affine).to_string()
        } else {
            summary(&timings, &model, &affine)
        })?)
    }
}

fn summary(timings: &Timings, model: &PingPong, affine: &PingPong) -> String {
    let errors = |model: &PingPong| {
        format!(
            "mean error {}, worst {}",
            percent(model.mean_error()),
            percent(model.worst_error())
        )
    };
    let mut rows = vec![(
        "Measured".to_owned(),
        format!("{} times, {} sizes", timings.samples(), timings.points().len()),
    )];
    for segment in model.segments() {
        let line = format!(
            "{} + size / {}",
            Time.display(segment.latency),
            Bandwidth.display(segment.bandwidth)
        );
        rows.push((format!("From {} B", segment.from), line));
    }
    rows.extend([("This model".into(), errors(model)), ("Best affine".into(), errors(affine))]);
    let settings = model
        .settings()
        .into_iter()
        .map(|(key, value)| format!("  <prop id=\"{key}\" value=\"{value}\"/>\n"));
    format!(
        "{}\n\n<config>\n{}</config>\n<link id=\"link\" bandwidth=\"{}\" latency=\"{}\"/>",
        output::table(&rows),
        settings.collect::<String>(),
        Bandwidth.format(model.link_bandwidth()),
        Time.format(model.link_latency())
    )
}

fn as_json(timings: &Timings, model: &PingPong, affine: &PingPong) -> Value {
    let segments = model.segments().iter().map(|segment| json!({ "from": segment.from, "latency": segment.latency, "bandwidth": segment.bandwidth }));
    json!({
        "samples": timings.samples(),
        "sizes": timings.points().len(),
        "mean_error": model.mean_error(),
        "worst_error": model.worst_error(),
        "segments": Value::from_iter(segments),
        "affine": {
            "mean_error": affine.mean_error(),
            "worst_error": affine.worst_error(),
            "latency": affine.segments()[0].latency,
            "bandwidth": affine.segments()[0].bandwidth,
        },
        "link": { "bandwidth": model.link_bandwidth(), "latency": model.link_latency() },
        "config": Value::from_iter(model.settings()),
    })
}
