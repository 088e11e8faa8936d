//! Time in whole ticks, so that sums are exact on any machine.

/// A tenth of a nanosecond: fine enough for an acknowledgement at 400 Gbit/s, and good for 58 years.
pub(crate) type Tick = u64;

pub(crate) const SECOND: Tick = 10_000_000_000;
pub(crate) const NEVER: Tick = Tick::MAX;

pub(crate) fn ticks(seconds: f64) -> Tick {
    (seconds * SECOND as f64).round() as Tick
}

pub(crate) fn seconds(ticks: Tick) -> f64 {
    ticks as f64 / SECOND as f64
}
