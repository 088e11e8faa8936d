//! How far each unit may safely go.
//!
//! A unit cannot act before `wake(u) = min(next(u), bound(u))`, where `next(u)` is the date of the
//! first message that waits for it, and no new message can reach it before
//! `bound(u) = min over channels v → u of wake(v) + lookahead(v, u)`.
//! These are shortest paths. Lookaheads are positive, so the earliest unit can always advance.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::{Layout, Time};

#[derive(Default)]
pub(crate) struct Windows {
    /// For each unit, the date before which it may handle messages.
    pub(crate) bounds: Vec<Time>,
    wake: Vec<Time>,
    frontier: BinaryHeap<Reverse<(Time, usize)>>,
}

impl Windows {
    /// Sets the bounds from each unit's next date. Returns the earliest, or `None` at the end.
    pub(crate) fn plan(
        &mut self,
        layout: &Layout,
        next: impl Iterator<Item = Time>,
    ) -> Option<Time> {
        self.wake.clear();
        self.wake.extend(next);
        self.bounds.clear();
        self.bounds.resize(layout.units(), layout.end);
        let waiting = self.wake.iter().copied().zip(0..).filter(|&(time, _)| time < layout.end);
        self.frontier.extend(waiting.map(Reverse));
        let &Reverse((earliest, _)) = self.frontier.peek()?;
        while let Some(Reverse((time, unit))) = self.frontier.pop() {
            if time > self.wake[unit] {
                continue;
            }
            for channel in &layout.channels[unit] {
                let arrival = time + channel.lookahead;
                self.bounds[channel.to] = self.bounds[channel.to].min(arrival);
                if arrival < self.wake[channel.to] {
                    self.wake[channel.to] = arrival;
                    self.frontier.push(Reverse((arrival, channel.to)));
                }
            }
        }
        Some(earliest)
    }
}
