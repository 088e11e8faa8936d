//! `gridloom fit`.

mod last_mile;
mod ping_pong;

use clap::{Args, Subcommand};

use crate::failure::Failure;

/// Fit a network model to measurements
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    model: Model,
}

#[derive(Subcommand)]
enum Model {
    LastMile(last_mile::Arguments),
    #[command(alias = "ping-pong")]
    Pingpong(ping_pong::Arguments),
}

const EXAMPLES: &str = "\
Examples:
  gridloom fit pingpong platforms/recipes/pingpong.csv --segments 3
  gridloom fit last-mile platforms/recipes/bandwidths.csv \\
      --neighbours 6 -o platform.xml";

impl Arguments {
    pub(crate) fn run(self) -> Result<(), Failure> {
        match self.model {
            Model::LastMile(arguments) => arguments.run(),
            Model::Pingpong(arguments) => arguments.run(),
        }
    }
}

fn percent(ratio: f64) -> String {
    format!("{:.2}%", 100.0 * ratio)
}
