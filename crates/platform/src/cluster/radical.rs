//! The numbers of a cluster's hosts.

use std::fmt;

use gridloom_text::{Diagnostic, quoted};

use crate::limits;

/// A list of numbers and inclusive ranges, such as `0-3,7`, kept in the written order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Radical {
    /// (rank of its first number, first number, last number) of each range.
    ranges: Vec<(u64, u64, u64)>,
}

impl Radical {
    /// The numbers from 0 to `count - 1`.
    pub fn first(count: u64) -> Self {
        Self { ranges: count.checked_sub(1).map(|last| (0, 0, last)).into_iter().collect() }
    }

    /// Reads a list such as `0-3,7`.
    pub fn parse(text: &str) -> Result<Self, Diagnostic> {
        let mut radical = Self::first(0);
        for part in text.split(',') {
            let (first, last) = part.split_once('-').unwrap_or((part, part));
            let range = first.trim().parse::<u64>().ok().zip(last.trim().parse().ok());
            let (first, last) = range.filter(|(first, last)| first <= last).ok_or_else(|| {
                Diagnostic::error(format!(
                    "radical {} has a bad part, {}",
                    quoted(text),
                    quoted(part)
                ))
                .help("list whole numbers and rising ranges, as in `0-3,7`")
            })?;
            if last - first >= limits::HOSTS - radical.count() {
                let message =
                    format!("radical {} lists more than {} hosts", quoted(text), limits::HOSTS);
                return Err(Diagnostic::error(message).help("check its ranges"));
            }
            radical.ranges.push((radical.count(), first, last));
        }
        Ok(radical)
    }

    /// How many numbers it lists.
    pub fn count(&self) -> u64 {
        self.ranges.last().map_or(0, |(rank, first, last)| rank + (last - first) + 1)
    }

    pub(crate) fn ranges(&self) -> impl Iterator<Item = (u64, u64)> {
        self.ranges.iter().map(|&(_, first, last)| (first, last))
    }

    pub(crate) fn number(&self, rank: u64) -> u64 {
        let (start, first, _) =
            self.ranges[self.ranges.partition_point(|range| range.0 <= rank) - 1];
        first + (rank - start)
    }

    pub(crate) fn rank(&self, number: u64) -> Option<u64> {
        let (start, first, _) =
            self.ranges.iter().find(|range| (range.1..=range.2).contains(&number))?;
        Some(start + (number - first))
    }

    /// Keeps the first `count` numbers.
    pub(crate) fn truncate(&mut self, count: u64) {
        self.ranges.retain(|range| range.0 < count);
        if let Some((rank, first, last)) = self.ranges.last_mut() {
            *last = (*last).min(first.saturating_add(count - *rank - 1));
        }
    }
}

impl fmt::Display for Radical {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let range = |(first, last)| {
            if first == last { format!("{first}") } else { format!("{first}-{last}") }
        };
        out.write_str(&self.ranges().map(range).collect::<Vec<_>>().join(","))
    }
}

/// Reads a number written as names have it: digits only, with no leading zero.
pub(crate) fn parse_canonical(digits: &str) -> Option<u64> {
    let is_canonical = matches!(digits.as_bytes(), [b'0'] | [b'1'..=b'9', ..]);
    digits.parse().ok().filter(|_| is_canonical)
}
