//! The retransmission timeout (RFC 6298).

use serde::{Deserialize, Serialize};

use crate::time::{SECOND, Tick};

const LONGEST: Tick = 60 * SECOND;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Timeout {
    /// The smoothed round trip and its variation, once one has been measured.
    estimate: Option<(Tick, Tick)>,
    least: Tick,
    pub(super) value: Tick,
}

impl Timeout {
    pub(super) fn new(least: Tick) -> Self {
        Self { estimate: None, least, value: SECOND.max(least) }
    }

    pub(super) fn round_trip(&self) -> Tick {
        self.estimate.map_or(0, |estimate| estimate.0)
    }

    pub(super) fn measure(&mut self, sample: Tick) {
        // (2.2) and (2.3)
        self.estimate =
            Some(self.estimate.map_or((sample, sample / 2), |(smoothed, variation)| {
                ((7 * smoothed + sample) / 8, (3 * variation + smoothed.abs_diff(sample)) / 4)
            }));
        self.restore();
    }

    /// Undoes the backing off. The least value is the clock's granularity too, as in Linux, so that
    /// a steady round trip never times out.
    pub(super) fn restore(&mut self) {
        if let Some((smoothed, variation)) = self.estimate {
            self.value =
                (smoothed + (4 * variation).max(self.least)).min(LONGEST.max(2 * smoothed));
        }
    }

    /// (5.5)
    pub(super) fn back_off(&mut self) {
        self.value = self.value.saturating_mul(2).min(LONGEST.max(self.value));
    }
}
