//! The messages that wait in one unit, soonest first.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

use crate::{Layout, ProcessId, Time};

/// Orders messages of one date: the sender in the high bits, its count of messages in the rest.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Stamp(u64);

impl Stamp {
    const COUNT_BITS: u32 = u64::BITS - Layout::MOST_PROCESSES.ilog2();

    pub(crate) fn first_of(sender: ProcessId) -> Self {
        Self(u64::from(sender.index()) << Self::COUNT_BITS)
    }

    /// Returns this stamp and moves on to the sender's next, unless it has none left.
    #[inline]
    pub(crate) fn take(&mut self) -> Option<Self> {
        let taken = *self;
        (taken.0.trailing_ones() < Self::COUNT_BITS).then(|| {
            self.0 += 1;
            taken
        })
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Event<M> {
    pub(crate) time: Time,
    pub(crate) stamp: Stamp,
    /// The receiver's rank in its unit.
    pub(crate) rank: u32,
    pub(crate) message: M,
}

/// An event whose message is in a slot, so that sifting moves 24 bytes whatever the model.
struct Entry(Event<u32>);

impl Entry {
    #[inline]
    fn key(&self) -> u128 {
        u128::from(self.0.time.ticks()) << 64 | u128::from(self.0.stamp.0)
    }
}

impl Ord for Entry {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.key().cmp(&self.key())
    }
}

impl PartialOrd for Entry {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }

    /// What the heap sifts with. Spelled out, it compiles to a subtraction with no branch.
    #[inline]
    fn le(&self, other: &Self) -> bool {
        other.key() <= self.key()
    }
}

impl PartialEq for Entry {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Entry {}

pub(crate) struct Agenda<M> {
    heap: BinaryHeap<Entry>,
    slots: Vec<Option<M>>,
    free: Vec<u32>,
}

impl<M> Agenda<M> {
    pub(crate) fn new() -> Self {
        Self { heap: BinaryHeap::new(), slots: Vec::new(), free: Vec::new() }
    }

    pub(crate) fn next_time(&self) -> Time {
        self.heap.peek().map_or(Time::NEVER, |entry| entry.0.time)
    }

    #[inline]
    pub(crate) fn push(&mut self, Event { time, stamp, rank, message }: Event<M>) {
        let slot = self.free.pop().unwrap_or_else(|| {
            self.slots.push(None);
            u32::try_from(self.slots.len() - 1).expect("under 2^32 messages wait in one unit")
        });
        self.slots[slot as usize] = Some(message);
        self.heap.push(Entry(Event { time, stamp, rank, message: slot }));
    }

    #[inline]
    pub(crate) fn pop_before(&mut self, bound: Time) -> Option<Event<M>> {
        if self.next_time() >= bound {
            return None;
        }
        let Entry(Event { time, stamp, rank, message: slot }) = self.heap.pop()?;
        self.free.push(slot);
        let message = self.slots[slot as usize].take().expect("an entry's slot is full");
        Some(Event { time, stamp, rank, message })
    }

    #[cfg(feature = "nats")]
    pub(crate) fn waiting(&self) -> Vec<Event<&M>> {
        let lend = |&Entry(Event { time, stamp, rank, message: slot }): &Entry| {
            let message = self.slots[slot as usize].as_ref().expect("an entry's slot is full");
            Event { time, stamp, rank, message }
        };
        self.heap.iter().map(lend).collect()
    }
}
