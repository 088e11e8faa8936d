//! `gridloom fit last-mile`.

use std::path::PathBuf;

use clap::Args;
use gridloom_platform::units::Quantity::{Bandwidth, Speed};
use gridloom_synth::fit::{Accuracy, LastMile, PairFormat, Pairs, Peer};
use gridloom_text::Location;
use serde_json::{Value, json};

use super::percent;
use crate::failure::Failure;
use crate::output;
use crate::progress;

/// Estimate each host's upload and download bandwidth from measurements between pairs
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// Rows of sender, receiver and bandwidth, or a square matrix with a row for each sender
    measurements: PathBuf,
    /// How many other hosts each one is measured with; the remaining pairs test the fit
    #[arg(long, alias = "neighbors", value_name = "K", default_value_t = 16, value_parser = clap::value_parser!(u32).range(1..))]
    neighbours: u32,
    /// Write the platform
    #[arg(short, long, value_name = "XML")]
    output: Option<PathBuf>,
    /// The speed of the platform's hosts
    #[arg(long, default_value = "1Gf", value_parser = |text: &str| Speed.parse(text))]
    speed: f64,
    /// Seed the choice of neighbours
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// The column of the senders, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    from: Option<String>,
    /// The column of the receivers
    #[arg(long, value_name = "COLUMN")]
    to: Option<String>,
    /// The column of the bandwidths
    #[arg(long, value_name = "COLUMN")]
    bandwidth: Option<String>,
    /// The unit of the bandwidths, such as bps, Mbps (bits) or MBps (bytes)
    #[arg(long)]
    unit: Option<String>,
    /// Keep only the rows that have this text in this column
    #[arg(long = "where", value_name = "COLUMN=TEXT", value_parser = condition)]
    conditions: Vec<(String, String)>,
    /// Round-trip times, as a matrix or as rows, to fit Vivaldi coordinates
    #[arg(long, value_name = "FILE")]
    rtt: Option<PathBuf>,
    /// The unit of the round-trip times, such as s or ms
    #[arg(long, value_name = "UNIT", requires = "rtt")]
    rtt_unit: Option<String>,
    /// The column of their senders
    #[arg(long, value_name = "COLUMN", requires = "rtt")]
    rtt_from: Option<String>,
    /// The column of their receivers
    #[arg(long, value_name = "COLUMN", requires = "rtt")]
    rtt_to: Option<String>,
    /// The column of the round-trip times
    #[arg(long, value_name = "COLUMN", requires = "rtt")]
    rtt_column: Option<String>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

const EXAMPLES: &str = "\
Examples:
  gridloom fit last-mile platforms/recipes/bandwidths.csv \\
      --neighbours 6 -o peers.xml";

fn condition(text: &str) -> Result<(String, String), &'static str> {
    let (column, text) = text.split_once('=').ok_or("expected COLUMN=TEXT")?;
    Ok((column.into(), text.into()))
}

fn pair_format(columns: [Option<String>; 3], unit: Option<String>) -> PairFormat {
    let mut format = PairFormat::default();
    [format.source_column, format.destination_column, format.value_column] = columns;
    format.unit = unit;
    format
}

impl Arguments {
    pub(super) fn run(self) -> Result<(), Failure> {
        output::check_outputs(
            self.output.as_deref(),
            self.rtt.as_deref().into_iter().chain([&*self.measurements]),
        )?;
        let mut format = pair_format([self.from, self.to, self.bandwidth], self.unit);
        format.conditions = self.conditions;
        let bandwidths = Pairs::load_bandwidths(&self.measurements, &format)?;
        let mut model = progress::during("fitting", || {
            LastMile::fit(&bandwidths, self.neighbours as usize, self.seed)
        })?;
        let mut ignored = bandwidths.ignored();
        if let Some(path) = &self.rtt {
            let format = pair_format([self.rtt_from, self.rtt_to, self.rtt_column], self.rtt_unit);
            let round_trips = Pairs::load_round_trips(path, &format)?;
            ignored += round_trips.ignored();
            model = progress::during("placing the hosts", || model.with_round_trips(&round_trips))
                .map_err(|error| error.at(Location::file(path)))?;
        }
        if let Some(path) = &self.output {
            model.to_platform(self.speed)?.save(path)?;
        }
        Ok(output::result(if self.json {
            as_json(&model, ignored).to_string()
        } else {
            summary(&model, ignored)
        })?)
    }
}

fn summary(model: &LastMile, ignored: usize) -> String {
    let range = |side: fn(&Peer) -> f64| {
        let values = model.peers().iter().map(side);
        let (min, max) = (values.clone().fold(f64::MAX, f64::min), values.fold(0.0, f64::max));
        format!("{} to {}", Bandwidth.display(min), Bandwidth.display(max))
    };
    let mut rows = vec![
        ("Hosts", model.peers().len().to_string()),
        ("Upload", range(|peer| peer.upload)),
        ("Download", range(|peer| peer.download)),
    ];
    for (title, accuracy) in
        [("Bandwidths", Some(model.accuracy())), ("Round trips", model.latency_accuracy())]
    {
        let Some(accuracy) = accuracy else { continue };
        rows.push((
            title,
            format!(
                "{} used, {} unseen",
                output::counted(accuracy.used_pairs, "pair"),
                accuracy.unseen_pairs
            ),
        ));
        rows.push((
            "",
            match accuracy.median_error.zip(accuracy.baseline_error) {
                Some((error, baseline)) => format!(
                    "median error {} on unseen pairs; a constant gives {}",
                    percent(error),
                    percent(baseline)
                ),
                None => "no pair is left to test the fit; lower --neighbours to keep some".into(),
            },
        ));
    }
    if ignored > 0 {
        rows.push((
            "Ignored",
            format!(
                "{} (missing, not positive, or from a host to itself)",
                output::counted(ignored, "value")
            ),
        ));
    }
    output::table(&rows)
}

fn as_json(model: &LastMile, ignored: usize) -> Value {
    let errors = |Accuracy { median_error, baseline_error, used_pairs, unseen_pairs, .. }| json!({ "median_error": median_error, "baseline_error": baseline_error, "used_pairs": used_pairs, "unseen_pairs": unseen_pairs });
    let peers = model.peers().iter().map(|peer| {
        json!({ "name": peer.name, "upload": peer.upload, "download": peer.download, "coordinates": peer.coordinates })
    });
    let mut report = errors(model.accuracy());
    report["ignored"] = ignored.into();
    report["round_trips"] = model.latency_accuracy().map(errors).into();
    report["hosts"] = peers.collect();
    report
}
