//! Dates with more precision than an `f64`.

use std::cmp::Ordering;
use std::fmt;

/// An instant of simulated time, in seconds from the start.
///
/// It keeps the rounding error of its `f64`, for 77 bits in all, so that short durations still add
/// up late in a long run: at date 1e9 an `f64` alone moves in steps of 119 ns.
///
/// ```
/// use gridloom_surf::Date;
///
/// let start = Date::from_seconds(1e9);
/// let end = (0..1000).fold(start, |date, _| date.after(10e-9));
/// assert!((end.since(start) - 10e-6).abs() < 1e-11);
/// ```
#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
pub struct Date {
    rounded: f64,
    error: f32,
}

impl Date {
    /// The start of a run.
    pub const ZERO: Self = Self { rounded: 0.0, error: 0.0 };
    /// Later than every other date.
    pub const NEVER: Self = Self { rounded: f64::INFINITY, error: 0.0 };

    /// The date so many seconds after the start. A negative number gives the start.
    #[inline]
    pub fn from_seconds(seconds: f64) -> Self {
        Self { rounded: if seconds > 0.0 { seconds } else { 0.0 }, error: 0.0 }
    }

    /// The nearest `f64`.
    #[inline]
    pub fn seconds(self) -> f64 {
        self.rounded
    }

    /// The date a duration later. A negative duration counts as 0.
    #[inline]
    #[must_use]
    pub fn after(self, seconds: f64) -> Self {
        let seconds = if seconds > 0.0 { seconds } else { 0.0 };
        let sum = self.rounded + seconds;
        // Beyond this the error would overflow an `f32`, and nobody misses it.
        if sum > 1e50 {
            return Self::from_seconds(sum);
        }
        let taken = sum - self.rounded;
        let error = (self.rounded - (sum - taken)) + (seconds - taken) + f64::from(self.error);
        let rounded = sum + error;
        // Adding 0 turns -0 into 0, so that equal dates have equal bits.
        Self { rounded, error: (error - (rounded - sum)) as f32 + 0.0 }
    }

    /// The seconds from `earlier` to this date.
    #[inline]
    pub fn since(self, earlier: Self) -> f64 {
        (self.rounded - earlier.rounded) + (f64::from(self.error) - f64::from(earlier.error))
    }

    /// An integer that orders as the date does, with its low 32 bits free.
    #[inline]
    pub(crate) fn key(self) -> u128 {
        let bits = self.error.to_bits();
        let ordered = bits ^ (((bits as i32) >> 31) as u32 | 1 << 31);
        u128::from(self.rounded.to_bits()) << 64 | u128::from(ordered) << 32
    }

    #[inline]
    pub(crate) fn from_key(key: u128) -> Self {
        let ordered = (key >> 32) as u32;
        let bits = ordered ^ (((!ordered as i32) >> 31) as u32 | 1 << 31);
        Self { rounded: f64::from_bits((key >> 64) as u64), error: f32::from_bits(bits) }
    }
}

impl PartialEq for Date {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Date {}

impl PartialOrd for Date {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Date {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(&other.key())
    }
}

impl fmt::Debug for Date {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} s", self.seconds())
    }
}
