//! The work units that a project has begun and not finished with.

use std::ops::{Index, IndexMut};

use smallvec::SmallVec;

#[derive(Clone, Copy)]
pub(super) struct UnitId(u32);

#[derive(Default)]
pub(super) struct Unit {
    pub(super) flops: f64,
    pub(super) first_sent: f64,
    /// The time spent on its right results, which is wasted if it is given up.
    pub(super) cpu_time: f64,
    pub(super) batch: u32,
    /// Those that hold a copy or have returned one, and so may not get another.
    pub(super) hosts: SmallVec<[u32; 4]>,
    pub(super) unsent: u32,
    pub(super) sent: u32,
    pub(super) in_progress: u32,
    pub(super) returned: u32,
    pub(super) right: u32,
    pub(super) is_queued: bool,
    /// Validated or given up.
    pub(super) is_settled: bool,
}

impl Unit {
    /// How many more copies a quorum takes, if all those under way agree.
    pub(super) fn copies_missing(&self, quorum: u32) -> u32 {
        // Results are compared only once there are enough. Wrong ones all differ.
        let agreeing = if self.returned < quorum { self.returned } else { self.right.max(1) };
        quorum.saturating_sub(agreeing + self.in_progress + self.unsent)
    }
}

/// Places are reused, so that memory follows the work in progress and not the length of the run.
#[derive(Default)]
pub(super) struct Units {
    all: Vec<Unit>,
    vacant: Vec<UnitId>,
}

impl Units {
    pub(super) fn add(&mut self, unit: Unit) -> UnitId {
        if let Some(id) = self.vacant.pop() {
            self[id] = unit;
            return id;
        }
        self.all.push(unit);
        UnitId(self.all.len() as u32 - 1)
    }

    /// To call each time a task or the queue lets go of the unit.
    pub(super) fn release(&mut self, id: UnitId) {
        let unit = &self[id];
        if unit.is_settled && !unit.is_queued && unit.in_progress == 0 {
            self.vacant.push(id);
        }
    }
}

impl Index<UnitId> for Units {
    type Output = Unit;

    fn index(&self, id: UnitId) -> &Unit {
        &self.all[id.0 as usize]
    }
}

impl IndexMut<UnitId> for Units {
    fn index_mut(&mut self, id: UnitId) -> &mut Unit {
        &mut self.all[id.0 as usize]
    }
}
