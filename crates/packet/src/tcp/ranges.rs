//! Sets of sequence numbers.

use std::collections::VecDeque;
use std::ops::Range;

use serde::{Deserialize, Serialize};

/// Ranges in rising order, no two of which touch.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Ranges {
    ranges: VecDeque<Range<u64>>,
    total: u64,
}

impl Ranges {
    pub(super) fn total(&self) -> u64 {
        self.total
    }

    pub(super) fn end(&self) -> u64 {
        self.ranges.back().map_or(0, |last| last.end)
    }

    /// Gives the range that it has become part of.
    pub(super) fn insert(&mut self, mut new: Range<u64>) -> Range<u64> {
        let first = self.ranges.partition_point(|range| range.end < new.start);
        let last = self.ranges.partition_point(|range| range.start <= new.end);
        for merged in self.ranges.drain(first..last) {
            new = new.start.min(merged.start)..new.end.max(merged.end);
            self.total -= merged.end - merged.start;
        }
        self.total += new.end - new.start;
        self.ranges.insert(first, new.clone());
        new
    }

    /// Forgets what lies below `start`, and the range that follows it with no gap. Gives its end.
    pub(super) fn advance(&mut self, mut start: u64) -> u64 {
        while let Some(first) = self.ranges.pop_front_if(|first| first.start <= start) {
            start = start.max(first.end);
            self.total -= first.end - first.start;
        }
        start
    }

    /// How many members lie below `end`.
    pub(super) fn count_below(&self, end: u64) -> u64 {
        let split = self.ranges.partition_point(|range| range.start < end);
        // From the nearer side.
        if split <= self.ranges.len() / 2 {
            return self.ranges.range(..split).map(|range| range.end.min(end) - range.start).sum();
        }
        self.total
            - self
                .ranges
                .range(split - 1..)
                .map(|range| range.end - range.start.max(end).min(range.end))
                .sum::<u64>()
    }

    /// The first stretch from `start` on that has no member.
    pub(super) fn gap(&self, start: u64) -> Range<u64> {
        let next = self.ranges.partition_point(|range| range.start <= start);
        let start = next.checked_sub(1).map_or(start, |before| start.max(self.ranges[before].end));
        start..self.ranges.get(next).map_or(u64::MAX, |range| range.start)
    }

    /// The start of the highest range that has, with those above it, over `count` members.
    pub(super) fn start_of_last(&self, count: u64) -> Option<u64> {
        let mut above = 0;
        let mut downward = self.ranges.iter().rev();
        downward
            .find(|range| {
                above += range.end - range.start;
                above > count
            })
            .map(|range| range.start)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn ranges_match_a_table_of_members(inserts in prop::collection::vec((0..90u64, 1..8u64), 0..15), at in 0..99u64) {
            let (mut ranges, mut table) = (Ranges::default(), [false; 100]);
            for (start, length) in inserts {
                ranges.insert(start..start + length);
                table[start as usize..(start + length) as usize].fill(true);
            }
            let count = |range: Range<u64>| range.filter(|&member| table[member as usize]).count() as u64;
            let first = |start: u64, is_member| (start..100).find(|&member| table[member as usize] == is_member);
            prop_assert_eq!((ranges.total(), ranges.count_below(at)), (count(0..100), count(0..at)));
            let hole = first(at, false).unwrap();
            prop_assert_eq!(ranges.gap(at), hole..first(hole, true).unwrap_or(u64::MAX));
            prop_assert_eq!((ranges.advance(at), ranges.total()), (hole, count(hole..100)));
        }
    }
}
