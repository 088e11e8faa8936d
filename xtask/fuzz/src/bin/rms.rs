//! Scenarios of resource management, with their rules.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Err(problem) = gridloom_rms::Scenario::load(gridloom_fuzz::as_file(bytes)) {
        drop(problem.to_string());
    }
});
