//! Scenarios of packet traffic, routed and partitioned but not run.
#![no_main]

use gridloom_packet::{Scenario, Weighting};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // Large networks are valid, and slow.
    let is_large = |line: &[u8]| line.iter().filter(|byte| byte.is_ascii_digit()).count() > 3;
    let generates = bytes.windows(8).any(|word| word == b"generate");
    if generates && bytes.split(|byte| b"\n,".contains(byte)).any(is_large) {
        return;
    }
    match Scenario::load(gridloom_fuzz::as_file(bytes)) {
        Err(problems) => drop(problems.to_string()),
        Ok(scenario) => drop(scenario.study().partitions(3, Weighting::Place).build()),
    }
});
