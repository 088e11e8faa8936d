//! A collector assumes that results come back in the order in which the work was handed out.

mod support;

use gridloom_check::{Built, Checker};
use gridloom_msg::{Platform, Simulation};

fn build(platform: &Platform, is_fixed: bool) -> Built {
    let mut sim = Simulation::new(platform.clone())?;
    let results = sim.mailbox::<(usize, usize)>("results");
    for part in 0..3 {
        sim.spawn(format!("worker {part}"), format!("n{}", part + 1), move |p| {
            p.execute(1e9 * (part + 1) as f64).wait()?;
            p.send(results, (part, part * part), 8.0).wait()
        })?;
    }
    sim.spawn("collector", "n0", move |p| {
        let mut squares = [0; 3];
        for arrival in 0..3 {
            let (part, square) = p.recv(results).wait()?;
            squares[if is_fixed { part } else { arrival }] = square;
        }
        assert_eq!(squares, [0, 1, 4]);
        Ok(())
    })?;
    Ok(sim)
}

#[cfg_attr(test, test)]
fn main() -> Built<()> {
    let platform = support::cluster()?;
    build(&platform, false)?.run()?;
    println!("A plain run passes.\n");

    let report = Checker::new().check(|| build(&platform, false))?;
    println!("{report}\n");
    assert!(report.counterexample().is_some());

    let report = Checker::new().check(|| build(&platform, true))?;
    println!("Once each result says which part it is:\n{report}");
    report.assert_verified();
    Ok(())
}
