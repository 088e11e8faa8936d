//! `gridloom worker`.

use std::time::Duration;

use clap::Args;
use gridloom_pdes::models::{Phold, Shock, Torus};
use gridloom_pdes::nats::Worker;

use crate::failure::Failure;
use crate::options::{bytes, real_time};
use crate::{nats, output};

/// Lend one core to the parallel simulations on a NATS server
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// The server, which must have JetStream
    #[arg(long, value_name = "URL")]
    nats: String,
    /// What reports call this worker; random by default
    #[arg(long)]
    name: Option<String>,
    /// Keep this much of the work units between leases
    #[arg(long, value_name = "SIZE", value_parser = bytes, default_value = "1GB")]
    cache: f64,
    /// Stop after this long without work, and print where the time went
    #[arg(long, value_name = "TIME", value_parser = real_time)]
    exit_when_idle: Option<Duration>,
    /// Print that as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    access: nats::Access,
}

const EXAMPLES: &str = "\
Start one for each core. A worker only connects outward, and may be killed at any moment.
A login is taken from the URL, from NATS_USER and NATS_PASSWORD, or from NATS_TOKEN.

Examples:
  gridloom worker --nats nats://127.0.0.1:4222
  gridloom worker --nats tls://nats.example.org --creds me.creds \\
      --exit-when-idle 10m";

impl Arguments {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let mut worker = Worker::new(self.access.server(&self.nats))
            .model::<Torus>()
            .model::<Shock>()
            .model::<Phold>()
            .model::<gridloom_packet::Traffic>()
            .cache(self.cache as usize)
            .on_notice(|notice| output::note(notice));
        worker = self.name.into_iter().fold(worker, Worker::name);
        worker = self.exit_when_idle.into_iter().fold(worker, Worker::exit_when_idle);
        let timesheet = worker.run()?;
        Ok(if self.json {
            output::result(nats::timesheet_json(&timesheet))
        } else {
            output::result(output::table(&[nats::timesheet_row(&timesheet)]))
        }?)
    }
}
