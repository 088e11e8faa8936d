//! `gridloom chord`.

use std::mem::ManuallyDrop;

use clap::{Args, ValueEnum};
use gridloom_chord::Chord;
use serde_json::json;

use crate::failure::Failure;
use crate::options::{self, seconds};
use crate::output;
use crate::progress::Bar;
use crate::recording::Recording;

/// Simulate the Chord peer-to-peer lookup protocol
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// How many peers
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MOST_PEERS))]
    peers: u32,
    /// How long lookups are made for: seconds, or with a unit such as 10m
    #[arg(long, value_name = "TIME", value_parser = seconds)]
    duration: f64,
    /// How the ring comes to be
    #[arg(long, value_enum, default_value = "stable")]
    start: Start,
    /// Make peers fail after a session of this mean length, and join again
    #[arg(long, value_name = "TIME", value_parser = seconds)]
    churn: Option<f64>,
    /// How long a failed peer stays away
    #[arg(long, value_name = "TIME", value_parser = seconds, default_value = "60s")]
    downtime: f64,
    /// Between two lookups of a peer, and so how long one may take
    #[arg(long, value_name = "TIME", value_parser = seconds, default_value = "60s")]
    lookup_period: f64,
    /// After which a message that has not arrived marks its receiver as gone
    #[arg(long, value_name = "TIME", value_parser = seconds, default_value = "5s")]
    timeout: f64,
    #[command(flatten)]
    run: options::Run,
    #[command(flatten)]
    recording: Recording,
}

#[derive(Clone, Copy, ValueEnum)]
enum Start {
    /// Every peer begins with the tables that the protocol converges to
    Stable,
    /// All join one peer through the protocol, in a warm-up that comes before the duration
    Join,
}

const MOST_PEERS: i64 = 20_000_000;

const EXAMPLES: &str = "\
Each peer has its own host, with an access link of 10 Mbit/s and 2 ms.

Examples:
  gridloom chord --peers 10000 --duration 10m
  gridloom chord --peers 1000 --duration 1h --start join --churn 30m --json
  gridloom chord --peers 10000 --duration 10m \\
      --cfg network/model:Constant,network/latency-factor:0.05";

impl Arguments {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let mut chord = Chord::new(self.peers, self.duration);
        chord.start = match self.start {
            Start::Stable => gridloom_chord::Start::Stable,
            Start::Join => gridloom_chord::Start::Join,
        };
        (chord.seed, chord.mean_session, chord.downtime) =
            (self.run.seed, self.churn, self.downtime);
        (chord.lookup_period, chord.timeout) = (self.lookup_period, self.timeout);
        output::check_outputs(self.recording.files(), [])?;
        let platform = chord.platform()?;
        chord.check(&platform)?;
        // The program ends right after, and killing millions of peers would only delay that.
        let mut sim = ManuallyDrop::new(self.run.builder(platform)?.build()?);
        let end_time = chord.end_time();
        let bar = Bar::follow(&mut sim, move |progress| progress.now / end_time);
        let title = format!("Chord with {}", output::counted(self.peers as usize, "peer"));
        let results = self.recording.around(&mut sim, &title, |sim| chord.run(sim))??;
        drop(bar);
        if self.run.json {
            return Ok(output::result(json!({
                "peers": self.peers,
                "end_time": end_time,
                "lookups": results.lookups,
                "lookups_correct": results.lookups_correct,
                "lookups_timed_out": results.lookups_timed_out,
                "lookups_skipped": results.lookups_skipped,
            "mean_hops": results.mean_hops(),
                "messages": results.messages,
                "joins": results.joins,
                "departures": results.departures,
            }))?);
        }
        let skipped = (results.lookups_skipped > 0).then(|| {
            format!("; {} more were due from peers outside the ring", results.lookups_skipped)
        });
        let wrong = results.lookups - results.lookups_correct - results.lookups_timed_out;
        Ok(output::result(output::table(&[
            ("peers", self.peers.to_string()),
            ("end time", format!("{end_time:.3} s")),
            (
                "lookups",
                format!(
                    "{}: {} correct, {wrong} wrong, {} timed out{}",
                    results.lookups,
                    results.lookups_correct,
                    results.lookups_timed_out,
                    skipped.unwrap_or_default()
                ),
            ),
            (
                "mean hops",
                format!(
                    "{:.3}, where half of log2(N) is {:.3}",
                    results.mean_hops(),
                    f64::from(self.peers).log2() / 2.0
                ),
            ),
            ("messages", results.messages.to_string()),
            ("joins", results.joins.to_string()),
            ("departures", results.departures.to_string()),
        ]))?)
    }
}
