//! A scheduler and a monitor of your own, beside EASY backfilling.
//!
//!     cargo run -p gridloom-rms --example custom_parts

use std::sync::mpsc;

use gridloom_rms::parts::{Change, Monitor, Scheduler, Snapshot, Status, Waiting};
use gridloom_rms::{Scenario, Study};

const SCENARIO: &str = r#"
[[system]]
address = "lab/cluster"
machines = 16
cores = 4

[[users]]
name = "user"
count = 10
system = "lab/cluster"
jobs = 200
interval = { law = "exponential", mean = "3h" }
run_time = { law = "exponential", mean = "1h" }
cores = [1, 2, 4, 8, 16, 64]
"#;

/// Starts whatever fits, and promises nothing: wide jobs can starve.
struct Greedy;

impl Scheduler for Greedy {
    fn select(&mut self, system: &Snapshot<'_>) -> Vec<Waiting> {
        let (mut plan, mut chosen) = (system.plan(), Vec::new());
        for job in system.queue() {
            if plan.fits_now(job) {
                plan.book(job, system.now());
                chosen.push(*job);
            }
        }
        chosen
    }
}

struct QueueLengths(mpsc::Sender<u64>);

impl Monitor for QueueLengths {
    fn observe(&mut self, _: f64, _: Change<'_>, status: Status) {
        self.0.send(status.waiting_jobs).expect("main listens");
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for name in ["easy", "greedy"] {
        let mut study = Study::new(Scenario::parse(SCENARIO, "lab.toml")?, 0)?;
        if name == "greedy" {
            study.set_scheduler("lab/cluster", Greedy)?;
        }
        let (sender, lengths) = mpsc::channel();
        study.add_monitor("lab/cluster", QueueLengths(sender))?;
        let results = study.simulate()?;
        println!(
            "{name:6}  mean wait {:6.0} s, longest wait {:6.0} s, longest queue {}",
            results.whole().mean_wait(),
            results.whole().max_wait(),
            lengths.iter().max().unwrap_or(0),
        );
    }
    Ok(())
}
