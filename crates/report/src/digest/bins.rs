//! Amounts over time, in a fixed number of bins that widen as the run goes on.

use crate::document::Series;
use crate::entry;

/// A power of two, so that doubling is exact. About a nanosecond.
const FIRST_WIDTH: f64 = 1.0 / (1u64 << 30) as f64;
/// A stored bin is a whole number up to this, relative to the largest of its series.
const STORED_SCALE: f64 = 9999.0;

#[derive(Clone, Copy)]
pub(super) struct Grid {
    pub(super) width: f64,
    per_second: f64,
    count: usize,
}

impl Grid {
    pub(super) fn new(count: usize) -> Self {
        Self { width: FIRST_WIDTH, per_second: FIRST_WIDTH.recip(), count }
    }

    /// Widens the bins until they reach `date`, and returns how many times they doubled.
    #[inline]
    pub(super) fn cover(&mut self, date: f64) -> u32 {
        let mut doublings = 0;
        while date > self.width * self.count as f64 {
            self.double();
            doublings += 1;
        }
        doublings
    }

    pub(super) fn double(&mut self) {
        (self.width, self.per_second) = (self.width * 2.0, self.per_second / 2.0);
    }

    /// The boundaries of bins from one date until just before another.
    #[inline]
    pub(super) fn boundaries(self, from: f64, until: f64) -> impl Iterator<Item = f64> {
        let [first, end] = [from, until].map(|date| {
            let below = (date * self.per_second) as i32;
            below + i32::from(f64::from(below) * self.width < date)
        });
        (first..end).map(move |bin| f64::from(bin) * self.width)
    }

    /// How many bins a run that ends at `date` fills.
    pub(super) fn filled(self, date: f64) -> usize {
        ((date / self.width).ceil() as usize).max(1)
    }
}

/// For each place and each of `PARTS` parts, such as categories, a row of bins.
#[derive(Default)]
pub(super) struct Table<const PARTS: usize>(Vec<[Vec<f64>; PARTS]>);

impl<const PARTS: usize> Table<PARTS>
where
    [Vec<f64>; PARTS]: Default,
{
    /// Spreads an amount evenly between two dates.
    #[inline]
    pub(super) fn add(
        &mut self,
        grid: Grid,
        (place, part): (usize, usize),
        (from, to): (f64, f64),
        amount: f64,
    ) {
        let row = &mut entry(&mut self.0, place)[part];
        let (from, to) = (from * grid.per_second, to * grid.per_second);
        // Most amounts fall inside one bin that is already there.
        let bin = from as i32;
        if to <= f64::from(bin) + 1.0
            && let Some(sum) = row.get_mut(bin as usize)
        {
            return *sum += amount;
        }
        Self::spread(row, grid.count, (from, to), amount);
    }

    #[inline(never)]
    fn spread(row: &mut Vec<f64>, count: usize, (from, to): (f64, f64), amount: f64) {
        // An interval that ends on a boundary leaves the next bin alone.
        let last = (to as usize - usize::from(to > 0.0 && to == to as usize as f64)).min(count - 1);
        let first = (from as usize).min(last);
        if first == last {
            return *entry(row, last) += amount;
        }
        let whole = amount / (to - from);
        *entry(row, last) += whole * (to - last as f64);
        row[first] += whole * ((first + 1) as f64 - from);
        row[first + 1..last].iter_mut().for_each(|bin| *bin += whole);
    }

    pub(super) fn widen(&mut self, doublings: u32) {
        for row in self.0.iter_mut().flatten().filter(|row| row.len() > 1) {
            for bin in 1..row.len() {
                let amount = std::mem::take(&mut row[bin]);
                row[bin >> doublings.min(16)] += amount;
            }
            row.truncate(row.len().div_ceil(1 << doublings.min(16)));
        }
    }

    pub(super) fn size(&self) -> usize {
        self.0.iter().flatten().map(Vec::len).sum()
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = (usize, usize, &[f64])> {
        let parts = self.0.iter().enumerate().flat_map(|(place, parts)| {
            parts.iter().enumerate().map(move |(part, row)| (place, part, row.as_slice()))
        });
        parts.filter(|(.., row)| !row.is_empty())
    }

    /// For amounts that are not negative.
    pub(super) fn store(&self) -> Vec<Series> {
        let stored = self.rows().filter_map(|(place, part, row)| {
            let first = row.iter().position(|&amount| amount > 0.0)?;
            let most = row.iter().copied().fold(0.0, f64::max);
            let shape =
                row[first..].iter().map(|amount| (amount / most * STORED_SCALE).round() as u16);
            Some(Series { place, part, total: row.iter().sum(), first, shape: shape.collect() })
        });
        stored.collect()
    }
}
