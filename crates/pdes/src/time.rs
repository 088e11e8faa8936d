//! Simulated time is a whole number of ticks, so that sums are exact and ties are real ties.

use std::ops::{Add, Sub};

use serde::{Deserialize, Serialize};

/// A date, in ticks since the start. The model chooses what a tick stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Time(u64);

/// A span of simulated time, in ticks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Delay(u64);

impl Time {
    /// The start of every run.
    pub const ZERO: Self = Self(0);
    /// Later than any event. Sums stop here.
    pub const NEVER: Self = Self(u64::MAX);

    /// The date this many ticks after the start.
    pub const fn from_ticks(ticks: u64) -> Self {
        Self(ticks)
    }

    /// The ticks since the start.
    pub const fn ticks(self) -> u64 {
        self.0
    }
}

impl Delay {
    /// No time at all.
    pub const ZERO: Self = Self(0);

    /// A span of this many ticks.
    pub const fn from_ticks(ticks: u64) -> Self {
        Self(ticks)
    }

    /// Its length in ticks.
    pub const fn ticks(self) -> u64 {
        self.0
    }
}

impl Add<Delay> for Time {
    type Output = Self;

    #[inline]
    fn add(self, delay: Delay) -> Self {
        Self(self.0.saturating_add(delay.0))
    }
}

/// Zero if `earlier` is in fact later.
impl Sub for Time {
    type Output = Delay;

    #[inline]
    fn sub(self, earlier: Self) -> Delay {
        Delay(self.0.saturating_sub(earlier.0))
    }
}
