//! Datatypes, flattened into runs of bytes.

use crate::constants::{ERR_COUNT, ERR_NO_MEM};
use crate::error::{Outcome, ensure};

/// The most separate runs in one datatype.
const MAX_RUNS: usize = 1 << 26;
/// The most bytes that a datatype or a buffer spans, which keeps sums of them in range.
pub(crate) const MAX_BYTES: i128 = 1 << 60;

/// The arithmetic of a predefined type.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Signed,
    Unsigned,
    Real,
    Complex,
    Logical,
    Byte,
    /// A whole number and its index.
    SignedPair,
    /// A real number and its index.
    RealPair,
    Opaque,
    /// `MPI_LB` and `MPI_UB`.
    Bound,
}

use Kind::{Bound, Byte, Complex, Logical, Opaque, Real, RealPair, Signed, SignedPair, Unsigned};

/// Name, kind, and bytes of the value. A handle is its position, from 1.
#[rustfmt::skip]
pub(crate) const PREDEFINED: &[(&str, Kind, usize)] = &[
    ("LB", Bound, 0), ("UB", Bound, 0), ("BYTE", Byte, 1), ("PACKED", Opaque, 1),
    ("CHAR", Signed, 1), ("SIGNED_CHAR", Signed, 1), ("UNSIGNED_CHAR", Unsigned, 1),
    ("WCHAR", Opaque, 4), ("SHORT", Signed, 2), ("UNSIGNED_SHORT", Unsigned, 2),
    ("INT", Signed, 4), ("UNSIGNED", Unsigned, 4), ("LONG", Signed, 8),
    ("UNSIGNED_LONG", Unsigned, 8), ("LONG_LONG_INT", Signed, 8),
    ("UNSIGNED_LONG_LONG", Unsigned, 8), ("FLOAT", Real, 4), ("DOUBLE", Real, 8),
    ("LONG_DOUBLE", Real, 16), ("INT8_T", Signed, 1), ("INT16_T", Signed, 2),
    ("INT32_T", Signed, 4), ("INT64_T", Signed, 8), ("UINT8_T", Unsigned, 1),
    ("UINT16_T", Unsigned, 2), ("UINT32_T", Unsigned, 4), ("UINT64_T", Unsigned, 8),
    ("AINT", Signed, 8), ("OFFSET", Signed, 8), ("COUNT", Signed, 8), ("C_BOOL", Logical, 1),
    ("C_FLOAT_COMPLEX", Complex, 8), ("C_DOUBLE_COMPLEX", Complex, 16),
    ("C_LONG_DOUBLE_COMPLEX", Complex, 32), ("SHORT_INT", SignedPair, 2), ("2INT", SignedPair, 4),
    ("LONG_INT", SignedPair, 8), ("FLOAT_INT", RealPair, 4), ("DOUBLE_INT", RealPair, 8),
    ("LONG_DOUBLE_INT", RealPair, 16), ("CXX_BOOL", Logical, 1), ("CXX_FLOAT_COMPLEX", Complex, 8),
    ("CXX_DOUBLE_COMPLEX", Complex, 16), ("CXX_LONG_DOUBLE_COMPLEX", Complex, 32),
    ("CHARACTER", Opaque, 1), ("INTEGER", Signed, 4), ("LOGICAL", Logical, 4), ("REAL", Real, 4),
    ("DOUBLE_PRECISION", Real, 8), ("COMPLEX", Complex, 8), ("DOUBLE_COMPLEX", Complex, 16),
    ("INTEGER1", Signed, 1), ("INTEGER2", Signed, 2), ("INTEGER4", Signed, 4),
    ("INTEGER8", Signed, 8), ("REAL4", Real, 4), ("REAL8", Real, 8), ("COMPLEX8", Complex, 8),
    ("COMPLEX16", Complex, 16), ("2INTEGER", SignedPair, 4), ("INTEGER16", Opaque, 16),
    ("REAL16", Opaque, 16), ("COMPLEX32", Opaque, 32),
];

/// Adjacent basic elements of `unit` bytes each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Run {
    pub(crate) offset: isize,
    pub(crate) bytes: usize,
    unit: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    pub(crate) runs: Vec<Run>,
    pub(crate) size: usize,
    /// The least and the greatest offset that hold data.
    data: Option<(isize, isize)>,
    /// Bounds set by resizing or by markers, which win over the data's.
    lower: Option<isize>,
    upper: Option<isize>,
    alignment: usize,
    /// The padding that the last part brings.
    padded_end: Option<isize>,
    /// The row of [`PREDEFINED`] that all elements have, if they agree.
    pub(crate) element: Option<usize>,
}

impl Layout {
    pub(crate) fn predefined(row: usize) -> Self {
        let (name, kind, bytes) = PREDEFINED[row];
        if kind == Bound {
            return Self {
                lower: (name == "LB").then_some(0),
                upper: (name == "UB").then_some(0),
                ..Self::default()
            };
        }
        let mut layout = Self {
            size: bytes,
            alignment: if kind == Complex { bytes / 2 } else { bytes },
            element: Some(row),
            ..Self::default()
        };
        layout.push(Run { offset: 0, bytes, unit: bytes });
        let mut end = bytes;
        if matches!(kind, SignedPair | RealPair) {
            layout.push(Run { offset: bytes.max(4) as isize, bytes: 4, unit: 4 });
            (layout.size, layout.alignment, end) = (bytes + 4, bytes.max(4), bytes.max(4) + 4);
        }
        layout.data = Some((0, end as isize));
        layout.padded()
    }

    fn push(&mut self, run: Run) {
        match self.runs.last_mut() {
            Some(last)
                if last.unit == run.unit && last.offset + last.bytes as isize == run.offset =>
            {
                last.bytes += run.bytes
            }
            _ => self.runs.push(run),
        }
    }

    pub(crate) fn true_bounds(&self) -> (isize, isize) {
        self.data.unwrap_or_default()
    }

    pub(crate) fn lower_bound(&self) -> isize {
        self.lower.or(self.data.map(|data| data.0)).or(self.upper).unwrap_or(0)
    }

    pub(crate) fn extent(&self) -> isize {
        self.upper.or(self.padded_end).map_or(0, |upper| upper - self.lower_bound())
    }

    /// Whether consecutive elements form one run.
    pub(crate) fn is_dense(&self) -> bool {
        self.runs.len() == 1 && self.extent() == self.size as isize
    }

    /// Adds `count` consecutive elements of `part` at an offset.
    pub(crate) fn append(&mut self, part: &Self, offset: i128, count: usize) -> Outcome {
        self.repeat(part, offset, count, part.extent() as i128)
    }

    /// Adds `count` elements of `part`, `stride` bytes apart.
    pub(crate) fn repeat(
        &mut self,
        part: &Self,
        offset: i128,
        count: usize,
        stride: i128,
    ) -> Outcome {
        if count == 0 {
            return Ok(());
        }
        let size = self.size as i128 + count as i128 * part.size as i128;
        let reach = (count as i128 - 1) * stride;
        let farthest = offset.abs()
            + reach.abs()
            + (part.lower_bound() as i128).abs()
            + (part.true_bounds().1 as i128).abs();
        ensure!(
            size.max(farthest) < MAX_BYTES,
            ERR_COUNT,
            "the datatype would span over 2^60 bytes"
        );
        let (least, most) = ((offset + reach.min(0)) as isize, (offset + reach.max(0)) as isize);
        self.lower = part.lower.map(|lower| lower + least).into_iter().chain(self.lower).min();
        self.upper = part.upper.map(|upper| upper + most).max(self.upper);
        let Some((start, end)) = part.data else { return Ok(()) };
        self.element = part.element.filter(|_| self.size == 0 || self.element == part.element);
        let (low, high) = self.data.unwrap_or((isize::MAX, isize::MIN));
        self.data = Some((low.min(start + least), high.max(end + most)));
        self.padded_end = part.padded_end.map(|end| end + most).max(self.padded_end);
        (self.size, self.alignment) = (size as usize, self.alignment.max(part.alignment));
        if let [run] = part.runs[..]
            && stride == run.bytes as i128
        {
            self.push(Run {
                offset: run.offset + offset as isize,
                bytes: run.bytes * count,
                ..run
            });
            return Ok(());
        }
        let runs = count.saturating_mul(part.runs.len()).saturating_add(self.runs.len());
        ensure!(
            runs <= MAX_RUNS,
            ERR_NO_MEM,
            "the datatype would have over {MAX_RUNS} separate pieces"
        );
        for start in (0..count).map(|index| offset as isize + index as isize * stride as isize) {
            part.runs.iter().for_each(|run| self.push(Run { offset: run.offset + start, ..*run }));
        }
        Ok(())
    }

    /// Rounds the extent up as C does for a struct.
    pub(crate) fn padded(mut self) -> Self {
        if let Some((_, end)) = self.data {
            let (start, end) = (self.lower_bound(), end.max(self.padded_end.unwrap_or(end)));
            self.padded_end = Some(end + (start - end).rem_euclid(self.alignment as isize));
        }
        self
    }

    pub(crate) fn resized(self, lower: isize, extent: isize) -> Self {
        Self { lower: Some(lower), upper: Some(lower.saturating_add(extent)), ..self }
    }

    /// How many basic elements are in so many packed bytes, unless they end inside one.
    pub(crate) fn elements_in(&self, bytes: usize) -> Option<usize> {
        if self.size == 0 {
            return (bytes == 0).then_some(0);
        }
        let each: usize = self.runs.iter().map(|run| run.bytes / run.unit).sum();
        let (mut count, mut left) = (bytes / self.size * each, bytes % self.size);
        for run in &self.runs {
            let taken = left.min(run.bytes);
            if !taken.is_multiple_of(run.unit) {
                return None;
            }
            (count, left) = (count + taken / run.unit, left - taken);
        }
        Some(count)
    }

    /// The packed bytes of so many basic elements.
    pub(crate) fn bytes_of(&self, elements: usize) -> usize {
        let each = self.elements_in(self.size).unwrap_or(0).max(1);
        let (mut bytes, mut left) = ((elements / each).saturating_mul(self.size), elements % each);
        for run in &self.runs {
            let taken = left.min(run.bytes / run.unit);
            (bytes, left) = (bytes.saturating_add(taken * run.unit), left - taken);
        }
        bytes
    }

    /// Visits the offset and length of the pieces that hold the first `bytes` of an array.
    pub(crate) fn walk(&self, mut bytes: usize, mut visit: impl FnMut(isize, usize)) {
        if self.is_dense() && bytes > 0 {
            return visit(self.runs[0].offset, bytes);
        }
        let (mut start, extent) = (0isize, self.extent());
        while bytes > 0 && self.size > 0 {
            for run in &self.runs {
                let taken = bytes.min(run.bytes);
                visit(start.wrapping_add(run.offset), taken);
                bytes -= taken;
                if bytes == 0 {
                    return;
                }
            }
            start = start.wrapping_add(extent);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        /// The reference lists the offset of every byte, as the standard's type map does.
        #[test]
        fn nested_strides_visit_the_bytes_of_the_type_map(
            levels in prop::collection::vec((-8..8isize, 1..4usize, -3..6isize), 1..5), count in 1..4isize,
        ) {
            let short = PREDEFINED.iter().position(|row| row.0 == "SHORT").unwrap();
            let (mut layout, mut map) = (Layout::predefined(short), vec![0, 1]);
            for (offset, copies, stride) in levels {
                let part = std::mem::take(&mut layout);
                layout.repeat(&part, offset as i128, copies, 2 * stride as i128).unwrap();
                map = (0..copies as isize).flat_map(|copy| map.iter().map(move |byte| byte + offset + 2 * stride * copy)).collect();
            }
            let extent = map.iter().max().unwrap() + 1 - map.iter().min().unwrap();
            prop_assert_eq!((layout.size, layout.extent()), (map.len(), extent));
            let expected: Vec<_> = (0..count).flat_map(|index| map.iter().map(move |byte| byte + index * extent)).collect();
            let mut visited = Vec::new();
            layout.walk(expected.len(), |start, bytes| visited.extend(start..start + bytes as isize));
            prop_assert_eq!(layout.elements_in(expected.len()), Some(expected.len() / 2));
            prop_assert_eq!(visited, expected);
        }
    }
}
