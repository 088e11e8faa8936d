//! One host's availability, read forwards on demand. Nothing here is an event of the simulation.

use rand::RngExt;

use super::Availability;
use crate::random::{Purpose, Stream, stream};
use crate::scenario::{SPAN, Scenario};

/// A cursor on the stretch from `since` to `until`, during which `level` of the host is available.
pub(crate) struct Timeline {
    host: usize,
    level: f64,
    since: f64,
    until: f64,
    /// The integral of the level up to `since`.
    earlier: f64,
    /// In a trace, the rank of the change at `until`.
    rank: usize,
    random: Stream,
}

impl Timeline {
    pub(crate) fn new(availability: &Availability, seed: u64, host: usize) -> Self {
        let mut random = stream(seed, Purpose::Availability, host);
        let (level, until) = match (availability, availability.trace(host)) {
            (_, Some(trace)) => {
                (trace.initial, trace.change(0).map_or(f64::INFINITY, |(date, _)| date))
            }
            // Starting in the steady state keeps short runs from seeing all hosts come on at once.
            (Availability::Drawn { on, off }, _) => {
                if random.random::<f64>() * (on.mean() + off.mean()) < on.mean() {
                    (1.0, on.draw_remainder(&mut random))
                } else {
                    (0.0, off.draw_remainder(&mut random))
                }
            }
            _ => (1.0, f64::INFINITY),
        };
        Self { host, level, since: 0.0, until, earlier: 0.0, rank: 0, random }
    }

    pub(crate) fn level(&self) -> f64 {
        self.level
    }

    pub(crate) fn next_change(&self) -> f64 {
        self.until
    }

    /// The seconds of availability from 0 to `date`, which is in the current stretch.
    pub(crate) fn available_time(&self, date: f64) -> f64 {
        self.earlier + self.level * (date - self.since)
    }

    /// Moves to the stretch that holds `date`.
    pub(crate) fn seek(&mut self, availability: &Availability, date: f64) {
        while self.until <= date {
            self.earlier = self.available_time(self.until);
            self.since = self.until;
            if let Some(trace) = availability.trace(self.host) {
                self.level = trace.change(self.rank).map_or(self.level, |(_, level)| level);
                self.rank += 1;
                let next = trace.change(self.rank).map_or(f64::INFINITY, |(date, _)| date);
                self.until = next.max(self.since);
            } else if let Availability::Drawn { on, off } = availability {
                self.level = 1.0 - self.level;
                let law = if self.level > 0.0 { on } else { off };
                self.until += law.draw(&mut self.random).max(SPAN.1);
            }
        }
    }

    /// Moves to the first date from `date` on at which the host is available, or else to the end
    /// of the run, and returns it.
    pub(crate) fn seek_available(&mut self, scenario: &Scenario, mut date: f64) -> f64 {
        loop {
            date = date.min(scenario.duration);
            self.seek(&scenario.availability, date);
            if self.level > 0.0 || date == scenario.duration {
                return date;
            }
            date = self.until;
        }
    }
}
