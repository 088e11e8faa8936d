//! The HeteroSim paper's scalability test at a hundred times its size: a million users on 100,000
//! resources, with one job each and then with ten. It fails past 4 GB, or past 12 times the time.
//!
//!     cargo bench -p gridloom-rms --bench scale

use std::process::ExitCode;
use std::time::UNIX_EPOCH;

use gridloom_rms::{Outcome, Scenario, Study};

const USERS: u64 = 1_000_000;
const MOST_RATIO: f64 = 12.0;
const MOST_GIGABYTES: f64 = 4.0;
const LAYOUTS: [(&str, &str); 2] = [
    ("a system for each resource, as in the paper", "count = 100000, machines = 1"),
    ("one system of 100,000 resources", "machines = 100000"),
];

/// The seconds to read and set up, and to simulate. Ten users keep a resource 90% busy.
fn time(systems: &str, jobs: u64) -> (f64, f64) {
    let text = format!(
        r#"system = [{{ address = "grid/rms", {systems} }}]
        [[users]]
        name = "user"
        count = {USERS}
        system = "grid/rms"
        jobs = {jobs}
        start = {{ law = "exponential", mean = "10h" }}
        interval = {{ law = "exponential", mean = "10h" }}
        run_time = {{ law = "exponential", mean = "54m" }}"#
    );
    let start = clock();
    let study = Study::new(Scenario::parse(&text, "scale.toml").unwrap(), 0).unwrap();
    let ready = clock();
    let results = study.simulate().unwrap();
    assert_eq!(results.whole().count(Outcome::Completed), USERS * jobs);
    (ready - start, clock() - ready)
}

/// The seconds that this process has had a processor, which other programs disturb less than they do
/// the wall clock; where Linux does not tell, the wall clock.
fn clock() -> f64 {
    let account = std::fs::read_to_string("/proc/self/schedstat").unwrap_or_default();
    let nanoseconds = account.split_whitespace().next().and_then(|first| first.parse::<f64>().ok());
    nanoseconds.map_or_else(|| UNIX_EPOCH.elapsed().unwrap().as_secs_f64(), |count| count / 1e9)
}

/// The most memory that this process has held, where Linux tells it.
fn peak_gigabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? * 1024.0 / 1e9)
}

fn main() -> ExitCode {
    let mut is_met = true;
    for (layout, systems) in LAYOUTS {
        println!("{layout}");
        let [few, many] = [1, 10].map(|jobs| {
            let (setup, run) = time(systems, jobs);
            println!("  {:>8} jobs: {setup:.2} s to set up, {run:.2} s to run", USERS * jobs);
            (setup + run, run)
        });
        let ratio = many.0 / few.0;
        println!(
            "  ten times the jobs: {ratio:.1} times the time, {:.1} for the run alone",
            many.1 / few.1
        );
        is_met &= ratio <= MOST_RATIO;
    }
    if let Some(peak) = peak_gigabytes() {
        println!("peak memory: {peak:.2} GB");
        is_met &= peak < MOST_GIGABYTES;
    }
    if is_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
