//! The completion heap: at most one date for each id, any of which can be moved.

use gridloom_lmm::collections::NIL;

use crate::Date;

/// Four children fill one cache line and halve the depth.
const ARITY: usize = 4;
const LARGE: usize = 2048;

#[derive(Debug, Default)]
pub(crate) struct Agenda {
    /// A date's key with the id in its low bits, so that one comparison orders two entries.
    heap: Vec<u128>,
    positions: Vec<u32>,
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

    /// The top four levels of a heap too large for the cache: a fair guess at what comes next.
    pub(crate) fn soonest(&self) -> impl Iterator<Item = u32> + Clone {
        let count =
            if self.heap.len() > LARGE { 1 + ARITY + ARITY.pow(2) + ARITY.pow(3) } else { 0 };
        self.heap[..count].iter().map(|&entry| entry as u32)
    }

    pub(crate) fn date_of(&self, id: u32) -> Date {
        let entry = self.positions.get(id as usize).and_then(|&at| self.heap.get(at as usize));
        entry.map_or(Date::NEVER, |&entry| Date::from_key(entry))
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
        let entry = date.key() | u128::from(id);
        match self.positions[id as usize] {
            NIL => {
                self.heap.push(entry);
                self.sift_up(self.heap.len() - 1, entry);
            }
            at => self.replace(at as usize, entry),
        }
    }

    #[inline]
    pub(crate) fn remove(&mut self, id: u32) {
        let Some(position) = self.positions.get_mut(id as usize).filter(|at| **at != NIL) else {
            return;
        };
        let at = std::mem::replace(position, NIL) as usize;
        let last = self.heap.pop().expect("a positioned id is in the heap");
        if at < self.heap.len() {
            self.replace(at, last);
        }
    }

    fn replace(&mut self, mut at: usize, entry: u128) {
        if entry < self.heap[at] {
            return self.sift_up(at, entry);
        }
        loop {
            let first = ARITY * at + 1;
            let (child, least) = match self.heap.get(first..).unwrap_or_default() {
                [] => break,
                &[a, b, c, d, ..] => {
                    // Which child is least cannot be predicted, so it is chosen without branches.
                    let pick = |x: (usize, u128), y: (usize, u128)| {
                        std::hint::select_unpredictable(y.1 < x.1, y, x)
                    };
                    pick(pick((first, a), (first + 1, b)), pick((first + 2, c), (first + 3, d)))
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
    use proptest::prelude::*;

    use super::*;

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
