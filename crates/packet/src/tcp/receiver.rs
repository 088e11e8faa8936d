//! The receiving half of a connection: reassembly, and when to acknowledge (RFC 5681, section 4.2).

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::ranges::Ranges;
use crate::time::{NEVER, Tick};

/// The application reads at once, so the window stays wide open.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Receiver {
    pub(super) next: u64,
    early: Ranges,
    /// The early stretch that the latest segment joined.
    pub(super) block: Range<u64>,
    /// The number of the FIN, once it has come.
    pub(super) end: Option<u64>,
    /// When an acknowledgement is owed.
    pub(super) deadline: Tick,
}

impl Receiver {
    pub(super) fn new() -> Self {
        Self { next: 0, early: Ranges::default(), block: 0..0, end: None, deadline: NEVER }
    }

    pub(super) fn has_ended(&self) -> bool {
        self.end.is_some_and(|end| self.next > end)
    }

    pub(super) fn take(&mut self, numbers: Range<u64>, is_last: bool, now: Tick, delay: Tick) {
        let is_in_order = numbers.start == self.next && self.early.total() == 0;
        // A connection's first segment is answered at once, or a first window of one would stall.
        let may_wait = is_in_order && !is_last && self.deadline == NEVER && self.next > 0;
        self.deadline = if may_wait { now + delay } else { now };
        self.end = self.end.or(is_last.then(|| numbers.end - 1));
        if numbers.start <= self.next {
            self.next = self.early.advance(self.next.max(numbers.end));
        } else {
            self.block = self.early.insert(numbers);
        }
    }
}
