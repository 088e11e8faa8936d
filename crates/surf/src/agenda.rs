//! The completion heap: at most one date for each id, any of which can be moved.
//!
//! A large heap waits for memory at each level, so only the earliest sixteenth or so of a large
//! agenda is kept in order. The rest lies in an unsorted backlog, which is skimmed again each time
//! the heap runs dry, at a cost of some sixteen sequential reads for each entry.

use gridloom_lmm::collections::NIL;

use crate::Date;

/// Four children fill one cache line and halve the depth.
const ARITY: usize = 4;
/// An agenda up to this size stays in the cache, and is all heap.
const SMALL: usize = 2048;
const SKIMMED_SHARE: usize = 16;
/// Marks a position as one in the backlog.
const IN_BACKLOG: u32 = 1 << 31;

#[derive(Debug)]
pub(crate) struct Agenda {
    /// A date's key with the id in its low bits, so that one comparison orders two entries.
    /// It is empty only if the backlog is.
    heap: Vec<u128>,
    /// The entries above `threshold`.
    backlog: Vec<u128>,
    threshold: u128,
    /// A heap that grows past this is split again.
    roomiest: usize,
    positions: Vec<u32>,
}

impl Default for Agenda {
    fn default() -> Self {
        let (heap, backlog, positions) = Default::default();
        Self { heap, backlog, threshold: u128::MAX, roomiest: SMALL, positions }
    }
}

impl Agenda {
    /// The earliest date, which is `Date::NEVER` if there is none.
    #[inline]
    pub(crate) fn next_date(&self) -> Date {
        self.heap.first().map_or(Date::NEVER, |&entry| Date::from_key(entry))
    }

    /// The earliest id, if its date is not after `horizon`.
    #[inline]
    pub(crate) fn due(&self, horizon: Date) -> Option<u32> {
        let first = self.heap.first()?;
        (*first <= horizon.key() | u128::from(u32::MAX)).then_some(*first as u32)
    }

    /// The top levels of the heap: a fair guess at what comes next.
    pub(crate) fn soonest(&self) -> impl Iterator<Item = u32> + Clone {
        let count =
            1 + ARITY + ARITY.pow(2) + if self.backlog.is_empty() { 0 } else { ARITY.pow(3) };
        self.heap.iter().take(count).map(|&entry| entry as u32)
    }

    pub(crate) fn date_of(&self, id: u32) -> Date {
        match self.positions.get(id as usize) {
            None | Some(&NIL) => Date::NEVER,
            Some(&at) if at < IN_BACKLOG => Date::from_key(self.heap[at as usize]),
            Some(&at) => Date::from_key(self.backlog[(at - IN_BACKLOG) as usize]),
        }
    }

    /// Gives `id` a date; `Date::NEVER` takes it out.
    #[inline]
    pub(crate) fn set(&mut self, id: u32, date: Date) {
        if date.seconds() == f64::INFINITY {
            return self.remove(id);
        }
        if self.positions.len() <= id as usize {
            self.positions.resize(id as usize + 1, NIL);
        }
        let (entry, at) = (date.key() | u128::from(id), self.positions[id as usize]);
        if at < IN_BACKLOG && entry <= self.threshold {
            return self.replace(at as usize, entry);
        }
        self.remove(id);
        if entry > self.threshold {
            return self.shelve(entry);
        }
        self.push(entry);
        if self.heap.len() > self.roomiest {
            self.split();
        }
    }

    #[inline]
    pub(crate) fn remove(&mut self, id: u32) {
        if self.positions.get(id as usize).is_some_and(|&at| at != NIL) {
            self.take_out(id);
        }
    }

    fn take_out(&mut self, id: u32) {
        let at = std::mem::replace(&mut self.positions[id as usize], NIL);
        if at >= IN_BACKLOG {
            return self.unshelve((at - IN_BACKLOG) as usize);
        }
        let last = self.heap.pop().expect("a positioned id is in the heap");
        if (at as usize) < self.heap.len() {
            self.replace(at as usize, last);
        } else if self.heap.is_empty() && self.threshold != u128::MAX {
            self.skim();
        }
    }

    #[inline]
    fn push(&mut self, entry: u128) {
        self.heap.push(entry);
        self.sift_up(self.heap.len() - 1, entry);
    }

    #[inline]
    fn shelve(&mut self, entry: u128) {
        self.positions[entry as u32 as usize] = IN_BACKLOG + self.backlog.len() as u32;
        self.backlog.push(entry);
    }

    #[inline]
    fn unshelve(&mut self, at: usize) {
        self.backlog.swap_remove(at);
        if let Some(&moved) = self.backlog.get(at) {
            self.positions[moved as u32 as usize] = IN_BACKLOG + at as u32;
        }
    }

    #[cold]
    fn split(&mut self) {
        while let Some(entry) = self.heap.pop() {
            self.shelve(entry);
        }
        self.skim();
    }

    /// Moves the earliest entries of the backlog to the empty heap.
    #[cold]
    fn skim(&mut self) {
        const SAMPLE: usize = 16 * SKIMMED_SHARE;
        let count = self.backlog.len();
        self.threshold = u128::MAX;
        if count > SMALL / 2 {
            let mut sample: [u128; SAMPLE] =
                std::array::from_fn(|rank| self.backlog[rank * count / SAMPLE]);
            self.threshold = *sample.select_nth_unstable(SAMPLE / SKIMMED_SHARE).1;
        }
        for at in (0..count).rev() {
            let entry = self.backlog[at];
            if entry <= self.threshold {
                self.unshelve(at);
                self.push(entry);
            }
        }
        self.roomiest = SMALL.max(2 * self.heap.len()).max(4 * count / SKIMMED_SHARE);
    }

    fn replace(&mut self, mut at: usize, entry: u128) {
        if entry < self.heap[at] {
            return self.sift_up(at, entry);
        }
        loop {
            let first = ARITY * at + 1;
            let (child, least) = match self.heap.get(first..).unwrap_or_default() {
                [] => break,
                [_, _, _, _, ..] => {
                    // Which child is least cannot be predicted, so it is computed without branches.
                    let four = &self.heap[first..first + ARITY];
                    let (left, right) =
                        (usize::from(four[1] < four[0]), 2 + usize::from(four[3] < four[2]));
                    let least =
                        std::hint::select_unpredictable(four[right] < four[left], right, left);
                    (first + least, four[least])
                }
                few => (first..)
                    .zip(few.iter().copied())
                    .min_by_key(|child| child.1)
                    .expect("not empty"),
            };
            if entry < least {
                break;
            }
            self.put(at, least);
            at = child;
        }
        self.put(at, entry);
    }

    #[inline]
    fn sift_up(&mut self, mut at: usize, entry: u128) {
        while at > 0 && entry < self.heap[(at - 1) / ARITY] {
            self.put(at, self.heap[(at - 1) / ARITY]);
            at = (at - 1) / ARITY;
        }
        self.put(at, entry);
    }

    #[inline]
    fn put(&mut self, at: usize, entry: u128) {
        self.heap[at] = entry;
        self.positions[entry as u32 as usize] = at as u32;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_large_agenda_matches_an_ordered_set_as_it_grows_and_drains() {
        let (mut agenda, mut set, mut dates) =
            (Agenda::default(), BTreeSet::new(), vec![Date::NEVER; 20_000]);
        let mut random = rand_mt::Mt::new(1);
        for step in 0..200_000u32 {
            let first = set.first().copied();
            assert_eq!(agenda.due(Date::NEVER), first.map(|(_, id)| id), "at step {step}");
            let pops = random.next_u32() % 10 < if step / 50_000 % 2 == 0 { 2 } else { 8 };
            let (id, date) = match first {
                Some((_, id)) if pops => (id, Date::NEVER),
                _ => (
                    random.next_u32() % 20_000,
                    Date::from_seconds(f64::from(step / 20 + random.next_u32() % 1000)),
                ),
            };
            assert_eq!(agenda.date_of(id), dates[id as usize]);
            set.remove(&(std::mem::replace(&mut dates[id as usize], date), id));
            set.extend((date != Date::NEVER).then_some((date, id)));
            agenda.set(id, date);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        /// Near 1e9 the offsets are far below an `f64` step, so the dates' errors order them.
        #[test]
        fn the_first_entry_is_the_earliest(
            edits in prop::collection::vec((0..60u32, prop::option::weighted(0.7, 0..50u8)), 1..300),
        ) {
            let date = |offset: u8| Date::from_seconds(1e9).after(f64::from(offset) * 1e-8);
            let (mut agenda, mut table) = (Agenda::default(), [None; 60]);
            for (id, offset) in edits {
                agenda.set(id, offset.map_or(Date::NEVER, date));
                table[id as usize] = offset;
                let first = (0..60).filter_map(|id| Some((table[id as usize]?, id))).min();
                prop_assert_eq!(agenda.due(Date::NEVER), first.map(|(_, id)| id));
                prop_assert_eq!(agenda.next_date(), first.map_or(Date::NEVER, |(at, _)| date(at)));
            }
        }
    }
}
