//! Time-independent traces of MPI programs.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Err(problem) = gridloom_smpi::Trace::load([gridloom_fuzz::as_file(bytes)]) {
        drop(problem.to_string());
    }
});
