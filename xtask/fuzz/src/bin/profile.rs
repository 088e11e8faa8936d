//! Profile files: what loads must print as itself, and integrate.
#![no_main]

use gridloom_msg::platform::Profile;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match Profile::load(gridloom_fuzz::as_file(bytes)) {
        Err(problem) => drop(problem.to_string()),
        Ok(profile) => {
            assert_eq!(Profile::parse(&profile.to_string()).as_ref(), Ok(&profile));
            for date in [0.0, 1.0, 12.5, 1e9, 1e300] {
                let found = profile.steps().map(|steps| {
                    (steps.at(date).ratio, steps.date_of_integral(steps.at(date).integral))
                });
                assert!(found.is_none_or(|(ratio, date)| ratio >= 0.0 && !date.is_nan()));
            }
        }
    }
});
