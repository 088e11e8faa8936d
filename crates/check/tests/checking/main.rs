//! The model checker, through its public interface.

mod counts;
mod failures;
mod outcomes;
mod reference;
mod scripts;

use std::sync::LazyLock;

use gridloom_check::{Built, Checker, Report};
use gridloom_msg::{Platform, Simulation};

static PLATFORM: LazyLock<Platform> = LazyLock::new(|| {
    let cluster =
        r#"<cluster id="c" prefix="n" suffix="" radical="0-19" speed="1Gf" bw="1GBps" lat="1ms"/>"#;
    Platform::from_xml(&format!(r#"<platform version="4.1">{cluster}</platform>"#)).unwrap()
});

/// Checks the processes that `populate` spawns on hosts `n0` to `n19`.
fn check(checker: Checker, populate: impl Fn(&mut Simulation) -> Built<()> + Sync) -> Report {
    let report = checker.check(|| {
        let mut sim = Simulation::new(PLATFORM.clone())?;
        populate(&mut sim)?;
        Ok(sim)
    });
    report.unwrap()
}
