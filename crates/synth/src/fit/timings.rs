//! The results of a ping-pong benchmark.

use std::collections::BTreeMap;
use std::path::Path;

use gridloom_platform::units::Quantity;
use gridloom_text::{Location, parse_number, quoted, read_to_string};

use crate::sheet::{Sheet, words};
use crate::statistics::median;
use crate::{Diagnostic, Result};

const SIZES: [&str; 6] = ["size", "bytes", "length", "len", "msg_size", "nbytes"];
const TIMES: [&str; 9] =
    ["time", "duration", "latency", "rtt", "t", "seconds", "usec", "elapsed", "delay"];
const USABLE_TIMES: std::ops::RangeInclusive<f64> = 1e-12..=1e9;
const LARGEST_SIZE: u64 = 1 << 50;

/// What a measured time covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trip {
    /// One message.
    OneWay,
    /// A message and an answer of the same size.
    RoundTrip,
}

/// What a file of timings may not say itself. A column is given by name, or by number from 1.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TimingFormat {
    /// The column of the message sizes.
    pub size_column: Option<String>,
    /// The column of the times.
    pub time_column: Option<String>,
    /// Such as `us`.
    pub time_unit: Option<String>,
    /// What the times cover.
    pub trip: Option<Trip>,
}

/// For each message size, the median of its one-way times.
#[derive(Clone, Debug)]
pub struct Timings {
    pub(super) points: Vec<(u64, f64)>,
    samples: usize,
}

impl Timings {
    /// From (bytes, one-way seconds) samples, in any order.
    pub fn new(samples: impl IntoIterator<Item = (u64, f64)>) -> Result<Self> {
        let mut by_size = BTreeMap::<u64, Vec<f64>>::new();
        for (size, time) in samples {
            if !USABLE_TIMES.contains(&time) || size > LARGEST_SIZE {
                return Err(Diagnostic::error(format!(
                    "a message of {size} bytes cannot take {time} s"
                ))
                .help("give positive times, in seconds"));
            }
            by_size.entry(size).or_default().push(time);
        }
        let samples = by_size.values().map(Vec::len).sum();
        let points = by_size.into_iter().filter_map(|(size, times)| Some((size, median(times)?)));
        Ok(Self { points: points.collect(), samples })
    }

    /// Reads SKaMPI's output, or a table with a column of sizes and one of times.
    pub fn load(path: impl AsRef<Path>, format: &TimingFormat) -> Result<Self> {
        let (path, text) = (path.as_ref(), read_to_string(&path)?);
        let is_skampi = text.lines().any(|line| line.trim_start().starts_with("count="));
        let samples = if is_skampi {
            skampi(path, &text, format)?
        } else {
            table(&Sheet::parse(path, &text)?, format)?
        };
        Self::new(samples).map_err(|error| error.at(Location::file(path)))
    }

    /// Each size in bytes, in rising order, with its one-way time in seconds.
    pub fn points(&self) -> &[(u64, f64)] {
        &self.points
    }

    /// How many measurements there were, repeats included.
    pub fn samples(&self) -> usize {
        self.samples
    }
}

impl Trip {
    fn one_way(self, time: f64) -> f64 {
        if self == Self::RoundTrip { time / 2.0 } else { time }
    }
}

fn whole_size(size: f64) -> Option<u64> {
    (size >= 0.0 && size.fract() == 0.0 && size <= LARGEST_SIZE as f64).then_some(size as u64)
}

/// Rows are `count= COUNT BYTES MICROSECONDS …`, and SKaMPI's ping-pongs time the round trip.
fn skampi(path: &Path, text: &str, format: &TimingFormat) -> Result<Vec<(u64, f64)>> {
    if format.size_column.is_some()
        || format.time_column.is_some()
        || format.time_unit.as_ref().is_some_and(|unit| unit != "us")
    {
        return Err(Diagnostic::error(
            "this is SKaMPI's output, whose columns and units are fixed",
        )
        .at(Location::file(path))
        .help("leave out --size, --time and --unit"));
    }
    let (mut samples, mut benchmark) = (Vec::new(), None);
    for (line, number) in text.lines().map(str::trim).zip(1..) {
        let error = |message: String| {
            Diagnostic::error(message).at(Location::in_line(path, number, line, 0..line.len()))
        };
        if let Some(name) =
            line.strip_prefix("# begin result").map(|name| name.trim().trim_matches('"'))
        {
            if *benchmark.get_or_insert(name) != name {
                return Err(error("a second benchmark starts here".into())
                    .help("keep the results of one ping-pong in the file"));
            }
            if !name.to_lowercase().contains("pingpong") && format.trip.is_none() {
                return Err(error(format!("{} may not be a ping-pong", quoted(name)))
                    .help("if it is one, give --round-trip or --one-way"));
            }
        } else if !line.is_empty() && !line.starts_with('#') {
            let sample = line.strip_prefix("count=").and_then(|row| {
                // The error that follows the time shows that the time itself was not cut short.
                let [_, size, time, _] = row
                    .split_whitespace()
                    .take(4)
                    .map(parse_number)
                    .collect::<Option<Vec<_>>>()?[..]
                else {
                    return None;
                };
                let time = format.trip.unwrap_or(Trip::RoundTrip).one_way(time * 1e-6);
                whole_size(size).zip(Some(time).filter(|time| USABLE_TIMES.contains(time)))
            });
            samples.push(sample.ok_or_else(|| {
                error("this is not a result of SKaMPI".into())
                    .help("a row is `count= COUNT BYTES TIME ERROR …`; start a comment with `#`")
            })?);
        }
    }
    Ok(samples)
}

fn table(sheet: &Sheet, format: &TimingFormat) -> Result<Vec<(u64, f64)>> {
    let sizes =
        sheet.column(format.size_column.as_deref(), "message sizes", "--size", &SIZES, (2, 0))?;
    let times = sheet.column(format.time_column.as_deref(), "times", "--time", &TIMES, (2, 1));
    let by_unit = sheet.only_column_of(Quantity::Time).filter(|_| format.time_column.is_none());
    let times = times.or_else(|error| by_unit.ok_or(error))?;
    if sizes == times {
        return Err(sheet
            .error(None, "sizes and times cannot share a column")
            .help("give --size and --time different columns"));
    }
    let byte = sheet.unit(sizes, Quantity::Size, None, "")?;
    let second = sheet.unit(times, Quantity::Time, format.time_unit.as_deref(), "--unit")?;
    let title = words(sheet.title(times)).collect::<String>().to_lowercase();
    let hints = [
        ("oneway", Trip::OneWay),
        ("half", Trip::OneWay),
        ("rtt/2", Trip::OneWay),
        ("roundtrip", Trip::RoundTrip),
        ("rtt", Trip::RoundTrip),
    ];
    let stated = hints.into_iter().find(|hint| title.contains(hint.0)).map(|hint| hint.1);
    let trip = format.trip.or(stated).ok_or_else(|| {
        sheet
            .error(None, "the file does not say whether a time covers one message or two")
            .help("give --one-way or --round-trip")
    })?;
    let samples = sheet.body().iter().map(|row| {
        let size = sheet.amount(row, sizes, Some(Quantity::Size), byte)?.and_then(whole_size);
        let time =
            sheet.amount(row, times, Some(Quantity::Time), second)?.map(|time| trip.one_way(time));
        Ok((
            size.ok_or_else(|| sheet.bad_cell(row, sizes, "a whole number of bytes"))?,
            time.filter(|time| USABLE_TIMES.contains(time))
                .ok_or_else(|| sheet.bad_cell(row, times, "a positive time, or remove the row"))?,
        ))
    });
    samples.collect()
}
