//! DAX, WfFormat and DOT files.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match gridloom_simdag::Loader::new().load(gridloom_fuzz::as_file(bytes)) {
        Err(problem) => drop(problem.to_string()),
        Ok(workflow) => drop(workflow.warnings().to_string()),
    }
});
