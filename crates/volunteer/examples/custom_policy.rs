//! Policies of your own: do they bring a batch back sooner?
//!
//! `cargo run --release -p gridloom-volunteer --example custom_policy`

use std::collections::BTreeSet;

use gridloom_volunteer::{ClientPolicy, Host, Offer, Scenario, Schedule, ServerPolicy, Study};

const SCENARIO: &str = r#"
duration = "20d"

[hosts]
count = 200
speed = { law = "lognormal", median = "1Gf", sigma = 0.6 }

[availability]
on = { law = "exponential", mean = "8h" }
off = { law = "exponential", mean = "8h" }

[[project]]
name = "Background"
task_time = "12h"
deadline = "14d"

[[project]]
name = "Urgent"
task_time = "2h"
deadline = "1d"
batch = [{ at = "2d", units = 2000 }]
"#;

/// A client that runs whichever tasks are closest to their end. It keeps the default work fetch.
struct ShortestFirst;

impl ClientPolicy for ShortestFirst {
    fn schedule(&self, _: &Host, schedule: &mut Schedule<'_>) {
        let mut tasks: Vec<_> = schedule.candidates().collect();
        tasks.sort_by(|a, b| a.1.remaining().total_cmp(&b.1.remaining()));
        tasks.iter().for_each(|&(index, _)| schedule.run(index));
    }
}

/// A server that gives a second try only to hosts whose last task came back within six hours.
#[derive(Default)]
struct ReissueToProven {
    proven: BTreeSet<usize>,
}

impl ServerPolicy for ReissueToProven {
    fn accepts(&mut self, offer: &Offer) -> bool {
        !offer.is_reissue || self.proven.contains(&offer.host)
    }

    fn task_returned(&mut self, host: usize, turnaround: f64) {
        if turnaround < 6.0 * 3600.0 {
            self.proven.insert(host);
        } else {
            self.proven.remove(&host);
        }
    }

    fn deadline_missed(&mut self, host: usize) {
        self.proven.remove(&host);
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let scenario = Scenario::parse(SCENARIO, "custom_policy")?;
    // The same seed gives both studies the same hosts.
    let (standard, mut custom) = (Study::new(scenario.clone(), 0)?, Study::new(scenario, 0)?);
    custom.set_client_policy(ShortestFirst);
    custom.set_server_policy("Urgent", ReissueToProven::default())?;
    for (name, study) in [("built-in", standard), ("custom", custom)] {
        let results = study.simulate()?;
        let urgent = &results.projects[1];
        let hours = urgent.batches[0].response_time.ok_or("the batch did not finish")? / 3600.0;
        println!(
            "{name}: batch done in {hours:.1} h, {} deadlines missed",
            urgent.missed_deadlines
        );
    }
    Ok(())
}
