//! Scenarios whose outcome is derived by hand, or published.

mod availability;
mod client;
mod errors;
mod network;
mod properties;
mod server;

use gridloom_text::Diagnostic;
use gridloom_volunteer::{Results, Scenario, Study};

const HOUR: f64 = 3600.0;

/// Messages take no time, and a host asks for a task only when it needs one.
const IDEAL: &str = "network.delay = 0\nclient.buffer = 0\n";

fn load_with(text: &str, files: &[(&str, &[u8])]) -> Result<Scenario, Diagnostic> {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    Scenario::parse(text, folder.path().join("s.toml"))
}

fn run_with(text: &str, files: &[(&str, &[u8])]) -> Results {
    Study::new(load_with(text, files).unwrap(), 0).unwrap().simulate().unwrap()
}

fn run(text: &str) -> Results {
    run_with(text, &[])
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} should be {expected} ± {tolerance}");
}
