//! Job logs, read and then run on a small cluster.
#![no_main]

use gridloom_rms::{Log, Outcome, Scenario, Study};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match Log::load(gridloom_fuzz::as_file(bytes)) {
        Err(problem) => drop(problem.to_string()),
        Ok(log) => {
            let results = Study::new(Scenario::cluster(log, 16).unwrap(), 0).unwrap().simulate();
            let whole = results.unwrap().whole().clone();
            assert_eq!(whole.count(Outcome::Completed), whole.jobs());
        }
    }
});
