//! Dining philosophers: each takes the fork on the left, then the one on the right.

mod support;

use gridloom_check::{Built, Checker, Counterexample, Kind};
use gridloom_msg::{Platform, Simulation};

const SEATS: usize = 5;

fn build(platform: &Platform, is_fixed: bool) -> Built {
    let mut sim = Simulation::new(platform.clone())?;
    for seat in 0..SEATS {
        let mut forks = [seat, (seat + 1) % SEATS];
        if is_fixed {
            forks.sort_unstable();
        }
        let [first, second] = forks.map(|fork| sim.mutex(&format!("fork {fork}")));
        sim.spawn_async(format!("philosopher {seat}"), "n0", async move |p| {
            p.sleep(60.0 * p.random().uniform()).await?;
            let _forks = (first.lock().await?, second.lock().await?);
            p.sleep(5.0).await
        })?;
    }
    Ok(sim)
}

#[cfg_attr(test, test)]
fn main() -> Built<()> {
    let platform = support::cluster()?;
    build(&platform, false)?.run()?;
    println!("A plain run passes.\n");

    let report = Checker::new().check(|| build(&platform, false))?;
    println!("{report}\n");
    assert_eq!(report.counterexample().map(Counterexample::kind), Some(Kind::Deadlock));

    let report = Checker::new().check(|| build(&platform, true))?;
    println!("Once all take the lower fork first:\n{report}");
    report.assert_verified();
    // Either neighbour may have each fork first, but the five choices cannot go round in a circle.
    assert_eq!(report.executions(), (1 << SEATS) - 2);
    Ok(())
}
