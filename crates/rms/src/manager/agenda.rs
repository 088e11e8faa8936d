//! What is known to be due at a later date.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::parts::SystemId;

/// At one date, they come in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Due {
    /// The end of an outage, by the place of its cause.
    Repair(u32),
    Failure(u32),
    /// A reservation opens or closes.
    Window(SystemId),
    /// By the place of its source.
    Submission(u32),
}

/// Dates are never negative, so they are in the same order as their bits.
#[derive(Default)]
pub(super) struct Agenda(BinaryHeap<Reverse<(u64, Due)>>);

impl Agenda {
    pub(super) fn add(&mut self, date: f64, due: Due) {
        self.0.push(Reverse((date.abs().to_bits(), due)));
    }

    /// Infinite if nothing is due.
    pub(super) fn next_date(&self) -> f64 {
        self.0.peek().map_or(f64::INFINITY, |Reverse((date, _))| f64::from_bits(*date))
    }

    pub(super) fn take_due(&mut self, now: f64) -> Option<(f64, Due)> {
        let date = self.next_date();
        if date <= now { self.0.pop().map(|Reverse((_, due))| (date, due)) } else { None }
    }
}
