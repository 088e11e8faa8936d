//! The congestion window: NewReno (RFC 5681) and CUBIC (RFC 9438).

use serde::{Deserialize, Serialize};

use crate::settings::Algorithm;
use crate::time::{Tick, seconds};

const CUBIC_C: f64 = 0.4;
const CUBIC_BETA: f64 = 0.7;

/// All sizes are in segments.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Congestion {
    algorithm: Algorithm,
    pub(super) window: f64,
    pub(super) threshold: f64,
    /// CUBIC's W_max, and the window before the last reduction.
    peak: f64,
    prior: f64,
    epoch: Option<Epoch>,
}

/// One stage of congestion avoidance under CUBIC.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Epoch {
    start: Tick,
    /// K: the seconds until the curve is back at the peak.
    climb: f64,
    /// W_est: where Reno would be.
    reno: f64,
}

impl Congestion {
    pub(super) fn new(algorithm: Algorithm, window: f64) -> Self {
        Self { algorithm, window, threshold: f64::MAX, peak: 0.0, prior: 0.0, epoch: None }
    }

    pub(super) fn grow(&mut self, acked: f64, now: Tick, round_trip: Tick) {
        self.window += match self.algorithm {
            // RFC 5681 (2) and (3)
            _ if self.window < self.threshold => acked.min(1.0),
            Algorithm::NewReno => 1.0 / self.window,
            Algorithm::Cubic | Algorithm::PureCubic => self.cubic_increase(acked, now, round_trip),
        };
    }

    fn cubic_increase(&mut self, acked: f64, now: Tick, round_trip: Tick) -> f64 {
        let window = self.window;
        let epoch = self.epoch.get_or_insert_with(|| {
            self.peak = self.peak.max(window);
            Epoch { start: now, climb: libm::cbrt((self.peak - window) / CUBIC_C), reno: window }
        });
        let alpha = if epoch.reno >= self.prior {
            1.0
        } else {
            3.0 * (1.0 - CUBIC_BETA) / (1.0 + CUBIC_BETA)
        };
        epoch.reno += alpha * acked / window;
        let curve = |date: Tick| {
            let offset = seconds(date - epoch.start) - epoch.climb;
            CUBIC_C * offset * offset * offset + self.peak
        };
        // Section 4.3, then 4.2 and 4.4.
        if curve(now) < epoch.reno && self.algorithm == Algorithm::Cubic {
            return (epoch.reno - window).max(0.0);
        }
        (curve(now + round_trip).clamp(window, 1.5 * window) - window) / window * acked.min(2.0)
    }

    /// Sets the threshold after a loss, with so much in flight.
    pub(super) fn reduce(&mut self, flight: f64) {
        let factor = if self.algorithm == Algorithm::NewReno { 0.5 } else { CUBIC_BETA };
        // Fast convergence, section 4.7: a flow whose peaks fall makes room for newcomers.
        self.peak = if flight < self.peak { flight * (1.0 + CUBIC_BETA) / 2.0 } else { flight };
        (self.threshold, self.prior, self.epoch) = ((flight * factor).max(2.0), flight, None);
    }

    /// Starts slowly again, after a timeout or a silence (section 4.8).
    pub(super) fn restart(&mut self, window: f64) {
        (self.window, self.peak, self.epoch) = (self.window.min(window), 0.0, None);
    }
}
