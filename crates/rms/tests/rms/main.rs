//! Scenarios whose schedules are worked out by hand, properties, and real logs.

mod errors;
mod failures;
mod federation;
mod logs;
mod policies;
mod properties;
mod reference;
mod scheduling;

use gridloom_msg::{Config, Simulation};
use gridloom_rms::{Results, Scenario, Study};

/// A system `d/a`, with more keys.
fn system(keys: &str) -> String {
    format!("[[system]]\naddress = 'd/a'\n{keys}\n")
}

/// One job of a user of its own, submitted to `d/a` unless `keys` names a system.
fn job(name: &str, at: u32, cores: u32, run_time: u32, keys: &str) -> String {
    let home = if keys.contains("system") { "" } else { "system = 'd/a'" };
    format!(
        "[[users]]\nname = '{name}'\nstart = {at}\ncores = {cores}\nrun_time = {run_time}\n{home}\n{keys}\n"
    )
}

/// Jobs of (submission, cores, run time).
fn jobs(list: &[(u32, u32, u32)]) -> String {
    let one = |(rank, &(at, cores, run))| job(&format!("u{rank}"), at, cores, run, "");
    list.iter().enumerate().map(one).collect()
}

fn study(text: &str) -> Study {
    let mut study = Study::new(Scenario::parse(text, "s.toml").unwrap(), 0).unwrap();
    study.keep_records();
    study
}

/// Under the raw network model, a transfer takes its latency plus its bytes over its bandwidth.
fn play(study: Study) -> Results {
    let mut config = Config::new();
    config.set("network/model", "raw").unwrap();
    let mut sim = Simulation::builder(study.platform()).config(config).build().unwrap();
    study.run(&mut sim).unwrap()
}

fn run(text: &str) -> Results {
    play(study(text))
}

/// In the order of submission; -1 for a job that never ran to its end.
fn starts(results: &Results) -> Vec<f64> {
    results.jobs().iter().map(|record| record.run.map_or(-1.0, |run| run.0)).collect()
}

/// Where each job ended.
fn places(results: &Results) -> Vec<&str> {
    let addresses: Vec<_> = results.systems().map(|(address, _)| address).collect();
    results.jobs().iter().map(|record| addresses[record.system.index()]).collect()
}
