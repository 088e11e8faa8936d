//! How far each unit may safely go.
//!
//! A unit cannot act before `wake(u) = min(next(u), bound(u))`, where `next(u)` is the date of the
//! first message that waits for it, and no new message can reach it before
//! `bound(u) = min over channels v → u of wake(v) + lookahead(v, u)`.
//! These are shortest paths. Lookaheads are positive, so the earliest unit can always advance.
//!
//! Taken in full, these bounds let two neighbours leapfrog: one runs two lookaheads, from one behind
//! the other to one ahead, while the other waits, and then they swap. So a bound that is within two
//! lookaheads of the earliest date is cut to one, which keeps busy units abreast.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::{Delay, Layout, Time};

#[derive(Default)]
pub(crate) struct Windows {
    /// For each unit, the date before which it may handle messages.
    pub(crate) bounds: Vec<Time>,
    wake: Vec<Time>,
    /// For each unit, the least lookahead of the channels into it.
    least: Vec<Option<Delay>>,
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
        if self.least.is_empty() {
            self.least.resize(layout.units(), None);
            for channel in layout.channels.iter().flatten() {
                let least = self.least[channel.to].get_or_insert(channel.lookahead);
                *least = channel.lookahead.min(*least);
            }
        }
        for (bound, least) in self.bounds.iter_mut().zip(&self.least) {
            if let Some(least) = *least
                && *bound <= earliest + least + least
            {
                *bound = (earliest + least).min(*bound);
            }
        }
        Some(earliest)
    }
}
