//! A schedule in the making.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use gridloom_platform::HostId;
use gridloom_text::Diagnostic;

use super::timeline::{Opening, Timeline};
use crate::{Dependency, Fit, Problem, Schedule, Slot, TaskId};

/// A schedule in the making. It keeps track of when each core is busy and when data arrives.
pub struct Plan<'a> {
    problem: &'a Problem<'a>,
    /// In the order of placing.
    slots: Vec<Slot>,
    /// By task index, its rank in `slots`.
    ranks: Vec<Option<u32>>,
    /// By task index, the computations that it waits for and that have no place yet.
    unplaced: Vec<u32>,
    ready: BTreeSet<TaskId>,
    /// By host index.
    timelines: Vec<Timeline>,
}

impl<'a> Plan<'a> {
    pub(super) fn new(problem: &'a Problem<'a>) -> Self {
        let count = |task| {
            problem.inputs(task).iter().filter(|input| !problem.is_storage(input.before())).count()
        };
        let unplaced: Vec<_> = problem.workflow().tasks().map(|task| count(task) as u32).collect();
        let ready = problem.tasks().iter().copied().filter(|task| unplaced[task.index()] == 0);
        Self {
            problem,
            slots: Vec::new(),
            ranks: vec![None; unplaced.len()],
            ready: ready.collect(),
            unplaced,
            timelines: vec![Timeline::default(); problem.platform().hosts().len()],
        }
    }

    /// The tasks, the hosts and the costs.
    pub fn problem(&self) -> &'a Problem<'a> {
        self.problem
    }

    /// The tasks that can be placed now, since all that they wait for has been; lowest id first.
    pub fn ready(&self) -> impl ExactSizeIterator<Item = TaskId> {
        self.ready.iter().copied()
    }

    /// Where and when a task has been placed.
    pub fn slot(&self, task: TaskId) -> Option<Slot> {
        self.ranks[task.index()].map(|rank| self.slots[rank as usize])
    }

    /// When all the inputs of a [ready](Self::ready) task would be on `host`.
    ///
    /// # Panics
    /// If it waits for a task that has no place yet.
    pub fn data_ready(&self, task: TaskId, host: HostId) -> f64 {
        let arrival = |input: &Dependency| {
            let (from, sent) = match self.slot(input.before()) {
                Some(slot) => (slot.host, slot.end),
                None if self.problem.is_storage(input.before()) => {
                    (self.problem.storage_host(), 0.0)
                }
                None => panic!("{} is not ready", self.problem.workflow().describe(task)),
            };
            sent + self.problem.communication(input, from, host)
        };
        self.problem.inputs(task).iter().map(arrival).fold(0.0, f64::max)
    }

    /// When a [ready](Self::ready) task would end if it were placed on `host` now.
    ///
    /// # Panics
    /// If it waits for a task that has no place yet.
    pub fn finish_time(&self, task: TaskId, host: HostId, fit: Fit) -> f64 {
        self.try_out(task, host, self.data_ready(task, host), fit).1
    }

    /// The host on which a [ready](Self::ready) task would end first; of equals, the first.
    pub fn earliest_host(&self, task: TaskId, fit: Fit) -> HostId {
        self.host_minimising(|host| self.finish_time(task, host, fit))
    }

    /// The host of least `cost`; of equals, the first.
    pub fn host_minimising(&self, mut cost: impl FnMut(HostId) -> f64) -> HostId {
        let costs = self.problem.hosts().iter().map(|&host| (cost(host), host));
        costs.min_by(|a, b| a.0.total_cmp(&b.0)).expect("a problem has a host").1
    }

    /// Places a task on the core of `host` where it can start first.
    ///
    /// # Panics
    /// If the task is not [ready](Self::ready).
    pub fn place(&mut self, task: TaskId, host: HostId, fit: Fit) -> Slot {
        let was_ready = self.ready.remove(&task);
        assert!(was_ready, "{} is not ready", self.problem.workflow().describe(task));
        let (opening, end) = self.try_out(task, host, self.data_ready(task, host), fit);
        self.timelines[host.index()].book(opening, end);
        let slot = Slot { task, host, core: opening.core as u32, start: opening.start, end };
        self.ranks[task.index()] = Some(self.slots.len() as u32);
        self.slots.push(slot);
        for next in self.problem.outputs(task).iter().map(Dependency::after) {
            self.unplaced[next.index()] -= 1;
            if self.unplaced[next.index()] == 0 && !self.problem.is_storage(next) {
                self.ready.insert(next);
            }
        }
        slot
    }

    /// List scheduling: until none is left, takes the ready task of highest `priority`, or of equals
    /// the lowest id, and places it on the host that `choose` gives.
    pub fn place_all(
        &mut self,
        fit: Fit,
        priority: impl Fn(TaskId) -> f64,
        mut choose: impl FnMut(&Self, TaskId) -> HostId,
    ) {
        let entry = |task| (ordered_bits(priority(task)), Reverse(task));
        let mut queue: BinaryHeap<_> = self.ready().map(entry).collect();
        while let Some((_, Reverse(task))) = queue.pop() {
            self.place(task, choose(self, task), fit);
            queue.extend(self.freed_by(task).map(entry));
        }
    }

    /// The tasks that placing `task`, just now, has made ready.
    pub(crate) fn freed_by(&self, task: TaskId) -> impl Iterator<Item = TaskId> {
        let successors = self.problem.outputs(task).iter().map(Dependency::after);
        successors.filter(|next| self.ready.contains(next))
    }

    /// As `finish_time`, for a caller that has kept the date of `data_ready`.
    pub(crate) fn finish_time_from(&self, task: TaskId, host: HostId, ready: f64, fit: Fit) -> f64 {
        self.try_out(task, host, ready, fit).1
    }

    fn try_out(&self, task: TaskId, host: HostId, ready: f64, fit: Fit) -> (Opening, f64) {
        let seconds = self.problem.computation(task, host);
        let cores = self.problem.platform().host(host).cores();
        let opening = self.timelines[host.index()].find(cores, ready, seconds, fit);
        (opening, opening.start + seconds)
    }

    pub(super) fn finish(self) -> Result<Schedule, Diagnostic> {
        let (workflow, storage) = (self.problem.workflow(), self.problem.storage_host());
        if let Some(task) = self.ready().next() {
            let task = workflow.describe(task);
            return Err(Diagnostic::error(format!("the scheduler did not place {task}"))
                .help("go on until `Plan::ready` is empty"));
        }
        let stores = workflow.tasks().filter(|&task| self.problem.is_storage(task));
        let stored = stores.map(|task| self.data_ready(task, storage));
        let makespan = self.slots.iter().map(|slot| slot.end).chain(stored).fold(0.0, f64::max);
        Ok(Schedule::new(self.slots, storage, makespan))
    }
}

/// An integer that sorts as `f64::total_cmp` does.
fn ordered_bits(number: f64) -> u64 {
    if number.is_sign_negative() { !number.to_bits() } else { number.to_bits() | 1 << 63 }
}
