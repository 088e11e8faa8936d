//! The string that replays an execution, such as `1-9f3a61c2-a4bCa2`.
//!
//! After the version and a checksum of the moves come their places among the moves on offer. A
//! place is written in base 26, with capitals for all digits but the last, and then how often it
//! repeats, if it does.

use std::fmt;

use gridloom_text::{Diagnostic, quoted};

use crate::sampling::mix;

const VERSION: &str = "1";

#[derive(Debug, Default, PartialEq)]
pub(crate) struct Schedule {
    /// Places, and how many times in a row.
    runs: Vec<(usize, usize)>,
    checksum: u32,
}

impl Schedule {
    pub(crate) fn push(&mut self, place: usize, id: u64) {
        self.checksum = mix(id ^ u64::from(self.checksum)) as u32;
        match self.runs.last_mut() {
            Some((last, count)) if *last == place => *count += 1,
            _ => self.runs.push((place, 1)),
        }
    }

    pub(crate) fn places(&self) -> impl Iterator<Item = usize> {
        self.runs.iter().flat_map(|&(place, count)| std::iter::repeat_n(place, count))
    }

    pub(crate) fn parse(text: &str) -> Result<Self, Diagnostic> {
        let malformed = || {
            Diagnostic::error(format!("{} is not a schedule", quoted(text)))
                .help("copy the whole string from the end of a counterexample")
        };
        let parts: Vec<_> = text.trim().split('-').collect();
        let [version, checksum, places] = parts[..] else { return Err(malformed()) };
        if version != VERSION && version.parse::<u32>().is_ok() {
            return Err(Diagnostic::error(format!(
                "the schedule has version {version}, and this Gridloom reads version {VERSION}"
            ))
            .help("upgrade Gridloom"));
        }
        let checksum = u32::from_str_radix(checksum, 16).ok().filter(|_| version == VERSION);
        let schedule = checksum.zip(parse_runs(places.as_bytes()));
        schedule.map(|(checksum, runs)| Self { runs, checksum }).ok_or_else(malformed)
    }
}

fn parse_runs(mut text: &[u8]) -> Option<Vec<(usize, usize)>> {
    let mut runs = Vec::new();
    while !text.is_empty() {
        let last = text.iter().position(|letter| !letter.is_ascii_uppercase())?;
        let letters =
            text.split_off(..=last).filter(|letters| letters[last].is_ascii_lowercase())?;
        let place = letters.iter().try_fold(0usize, |place, letter| {
            place.checked_mul(26)?.checked_add((letter.to_ascii_lowercase() - b'a').into())
        })?;
        let digits =
            text.split_off(..text.iter().take_while(|digit| digit.is_ascii_digit()).count())?;
        runs.push((
            place,
            if digits.is_empty() { 1 } else { str::from_utf8(digits).ok()?.parse().ok()? },
        ));
    }
    Some(runs)
}

impl fmt::Display for Schedule {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{VERSION}-{:08x}-", self.checksum)?;
        for &(place, count) in &self.runs {
            for power in (0..=place.max(1).ilog(26)).rev() {
                let first = if power == 0 { b'a' } else { b'A' };
                write!(out, "{}", char::from(first + (place / 26usize.pow(power) % 26) as u8))?;
            }
            if count > 1 {
                write!(out, "{count}")?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn places_are_letters_and_repeats_are_numbers() {
        let schedule = Schedule::parse(" 1-0000002a-a3bCa2\n").unwrap();
        assert_eq!(schedule.places().collect::<Vec<_>>(), [0, 0, 0, 1, 52, 52]);
        assert_eq!(schedule.to_string(), "1-0000002a-a3bCa2");
    }

    #[test]
    fn other_text_is_refused() {
        for text in [
            "",
            "1-2a",
            "1-zz-a",
            "1-2a-aB",
            "1-2a-3",
            "1-2a-é",
            "x-2a-a",
            "1-2a-a99999999999999999999999",
        ] {
            assert!(
                Schedule::parse(text).unwrap_err().message().contains("not a schedule"),
                "{text}"
            );
        }
        assert!(Schedule::parse("2-2a-a").unwrap_err().message().contains("version 2"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn a_schedule_reads_back(places in prop::collection::vec(prop_oneof![0..3usize, 0..100_000usize], 0..40)) {
            let mut schedule = Schedule::default();
            places.iter().for_each(|&place| schedule.push(place, place as u64));
            let read = Schedule::parse(&schedule.to_string()).unwrap();
            prop_assert_eq!(read.places().collect::<Vec<_>>(), places);
            prop_assert_eq!(read, schedule);
        }
    }
}
