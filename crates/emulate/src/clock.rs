//! The virtual clock, which `c/clock.c` computes in the same way inside each program.

use rustix::time::{ClockId, clock_gettime};

#[derive(Clone, Copy)]
pub(crate) struct Clock {
    /// Virtual seconds for each real one.
    pub(crate) rate: f64,
    /// What the real clocks read at date 0, in nanoseconds.
    pub(crate) monotonic_start: i64,
    pub(crate) calendar_start: i64,
}

fn read(clock: ClockId) -> i64 {
    let time = clock_gettime(clock);
    time.tv_sec * 1_000_000_000 + time.tv_nsec
}

impl Clock {
    pub(crate) fn start(rate: f64) -> Self {
        let [monotonic_start, calendar_start] = [ClockId::Monotonic, ClockId::Realtime].map(read);
        Self { rate, monotonic_start, calendar_start }
    }

    /// Real seconds since the start.
    pub(crate) fn elapsed(&self) -> f64 {
        (read(ClockId::Monotonic) - self.monotonic_start) as f64 * 1e-9
    }

    pub(crate) fn now(&self) -> f64 {
        self.elapsed() * self.rate
    }
}
