//! Which steps of an execution happen before which, and which could have gone the other way.
//!
//! Steps belong to no thread, so they are strung on *chains* as they come: each joins a chain whose
//! last step happens before it. A step's clock gives, for each chain, one more than the latest step
//! of that chain that happens before it.

use gridloom_simix::stepping::{Effect, Missed, Reach};

const NONE: u32 = u32::MAX;

struct Step {
    chain: u32,
    /// Where its clock ends in `clocks`.
    end: u32,
    /// One more than the latest step that happens before it.
    floor: u32,
}

/// The last write of an object, and the head of the list of reads since.
#[derive(Clone, Copy)]
struct Uses {
    write: u32,
    reads: u32,
}

#[derive(Default)]
pub(crate) struct Order {
    steps: Vec<Step>,
    clocks: Vec<u32>,
    tails: Vec<u32>,
    objects: hashbrown::HashTable<(u64, Uses)>,
    /// A step, and the next entry of its list.
    reads: Vec<(u32, u32)>,
    /// The latest step that has to do with all others, and how.
    wall: Option<(u32, Reach)>,
    clock: Vec<u32>,
    conflicts: Vec<u32>,
    races: Vec<u32>,
}

/// A race, and how to make it go the other way.
pub(crate) struct Reversal<'a> {
    order: &'a Order,
    /// The step to put off.
    pub(crate) loser: u32,
    /// The winner's clock, and its own number if it has been taken.
    past: &'a [u32],
    end: u32,
}

impl Reversal<'_> {
    /// The steps since the loser that the winner needs, each with whether it could come first.
    pub(crate) fn prelude(&self) -> impl Iterator<Item = (u32, bool)> {
        let Self { order, loser, past, end } = *self;
        let needed = (loser + 1..end).filter(move |&step| order.is_in(step, past));
        needed.map(move |step| (step, order.steps[step as usize].floor <= loser))
    }
}

impl Order {
    pub(crate) fn clear(&mut self) {
        self.steps.clear();
        self.clocks.clear();
        self.tails.clear();
        self.clock.clear();
        self.objects.clear();
        self.reads.clear();
        self.wall = None;
    }

    fn clock_of(&self, step: u32) -> std::ops::Range<usize> {
        let start = step.checked_sub(1).map_or(0, |before| self.steps[before as usize].end);
        start as usize..self.steps[step as usize].end as usize
    }

    fn is_in(&self, step: u32, clock: &[u32]) -> bool {
        clock.get(self.steps[step as usize].chain as usize).is_some_and(|&known| known > step)
    }

    /// Whether `earlier` happens before `later`, or is the same step.
    pub(crate) fn precedes(&self, earlier: u32, later: u32) -> bool {
        self.is_in(earlier, &self.clocks[self.clock_of(later)])
    }

    fn join(&mut self, step: u32) {
        let clock = self.clock_of(step);
        for (known, &other) in self.clock.iter_mut().zip(&self.clocks[clock]) {
            *known = other.max(*known);
        }
    }

    fn start_clock(&mut self, causes: &[u32]) {
        self.clock.fill(0);
        causes.iter().for_each(|&cause| self.join(cause));
    }

    pub(crate) fn add(&mut self, effect: &Effect) {
        let new = self.steps.len() as u32;
        self.start_clock(effect.causes());
        self.list_conflicts(new, effect);
        self.races.clear();
        let mut floor = effect.causes().iter().max().map_or(0, |cause| cause + 1);
        // Latest first: one that happens before another is no race of this step's.
        self.conflicts.sort_unstable();
        while let Some(other) = self.conflicts.pop() {
            if !self.is_in(other, &self.clock) {
                floor = floor.max(other + 1);
                let is_fixed =
                    effect.reach() == Reach::Barrier || self.wall == Some((other, Reach::Barrier));
                self.races.extend((!is_fixed).then_some(other));
                self.join(other);
            }
        }
        if effect.reach() != Reach::Local {
            self.wall = Some((new, effect.reach()));
        }
        let latest = floor.checked_sub(1).map(|latest| self.steps[latest as usize].chain as usize);
        let is_free = |&chain: &usize| self.clock[chain] > self.tails[chain];
        let free = latest.filter(is_free).or_else(|| (0..self.tails.len()).find(is_free));
        let chain = free.unwrap_or_else(|| {
            self.tails.push(new);
            self.clock.push(0);
            self.tails.len() - 1
        });
        (self.tails[chain], self.clock[chain]) = (new, new + 1);
        self.clocks.extend_from_slice(&self.clock);
        self.steps.push(Step { chain: chain as u32, end: self.clocks.len() as u32, floor });
    }

    fn list_conflicts(&mut self, new: u32, effect: &Effect) {
        self.conflicts.extend(self.wall.map(|wall| wall.0));
        if effect.reach() != Reach::Local {
            return self.conflicts.extend_from_slice(&self.tails);
        }
        for access in effect.accesses() {
            let object = access.object;
            let entry = self.objects.entry(object, |entry| entry.0 == object, |entry| entry.0);
            let uses =
                &mut entry.or_insert((object, Uses { write: NONE, reads: NONE })).into_mut().1;
            self.conflicts.extend((uses.write != NONE).then_some(uses.write));
            if !access.writes {
                self.reads.push((new, std::mem::replace(&mut uses.reads, self.reads.len() as u32)));
                continue;
            }
            let mut next = std::mem::replace(uses, Uses { write: new, reads: NONE }).reads;
            while let Some(&(read, rest)) = self.reads.get(next as usize) {
                self.conflicts.push(read);
                next = rest;
            }
        }
    }

    /// For each step that the latest one could have come before.
    pub(crate) fn reversals(&self) -> impl Iterator<Item = Reversal<'_>> {
        self.races.iter().map(|&loser| self.reversal(loser, self.steps.len() as u32 - 1))
    }

    pub(crate) fn has_races(&self) -> bool {
        !self.races.is_empty()
    }

    pub(crate) fn reversal(&self, loser: u32, winner: u32) -> Reversal<'_> {
        Reversal { order: self, loser, past: &self.clocks[self.clock_of(winner)], end: winner }
    }

    /// How to make a missed move after all, unless it needs one of its own rivals.
    pub(crate) fn rescue(&mut self, missed: Missed<'_>) -> Option<Reversal<'_>> {
        self.start_clock(missed.causes);
        let is_hopeless = missed.rivals.iter().any(|&rival| self.is_in(rival, &self.clock));
        let loser = missed.rivals.iter().copied().min().filter(|_| !is_hopeless)?;
        Some(Reversal { order: self, loser, past: &self.clock, end: self.steps.len() as u32 })
    }
}
