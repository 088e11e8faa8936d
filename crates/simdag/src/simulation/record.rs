//! The state of each task, and the counts that it follows from.

use gridloom_platform::HostId;
use petgraph::Direction;

use super::Simulation;
use crate::TaskId;

/// Where a task is in its life.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// It has no host, and waits for tasks that have not ended. A transfer that is left to find its
    /// own hosts stays so until it starts.
    Waiting,
    /// It has no host, and waits for nothing else, but for the transfers that need to know it.
    Schedulable,
    /// It has its hosts, and starts when all that it waits for is done.
    Assigned,
    /// It has started.
    Running,
    /// It has ended.
    Done,
    /// A host or link that it needed was off. It can be assigned or tried again.
    Failed,
}

impl State {
    pub(super) fn bit(self) -> u8 {
        1 << self as u8
    }

    pub(super) fn has_started(self) -> bool {
        matches!(self, Self::Running | Self::Done | Self::Failed)
    }
}

/// A task entered a state.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// The task.
    pub task: TaskId,
    /// The state, which it may have left since.
    pub state: State,
    /// In seconds.
    pub date: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Nowhere,
    Host(HostId),
    /// The hosts are in `Simulation::teams`.
    Team,
    /// The ends that a transfer took from its sender and its receiver.
    Route([HostId; 2]),
    /// The ends that the caller gave a transfer.
    FixedRoute([HostId; 2]),
}

#[derive(Clone, Copy)]
pub(super) struct Record {
    pub(super) start: f64,
    pub(super) end: f64,
    pub(super) place: Place,
    /// Its predecessors that are not done, and the task before it on its core.
    pub(super) unfinished: u32,
    /// Its predecessors for which `blocks` holds.
    pub(super) blockers: u32,
    /// While it runs, its rank in `Simulation::running`.
    pub(super) running_rank: u32,
    /// The task that a schedule runs next on its core.
    pub(super) next_on_core: Option<TaskId>,
    pub(super) state: State,
    /// A bit for each state that is watched.
    pub(super) watched: u8,
}

impl Record {
    pub(super) const NEW: Self = Self {
        start: 0.0,
        end: 0.0,
        place: Place::Nowhere,
        unfinished: 0,
        blockers: 0,
        running_rank: 0,
        next_on_core: None,
        state: State::Waiting,
        watched: 0,
    };
}

/// What a task adds to the `unfinished` and `blockers` of each of its successors.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Hold {
    is_unfinished: bool,
    is_blocker: bool,
}

impl Simulation {
    pub(super) fn count_dependencies(&mut self) {
        for task in self.workflow.tasks() {
            self.records[task.index()].unfinished = self.workflow.predecessors(task).count() as u32;
        }
        for task in self.workflow.tasks() {
            let blockers = self.workflow.predecessors(task).filter(|&before| self.blocks(before));
            self.records[task.index()].blockers = blockers.count() as u32;
            self.settle(task);
        }
    }

    /// Whether it keeps its successors from being schedulable. A transfer that could start does not,
    /// since it may need their host to do so.
    fn blocks(&self, task: TaskId) -> bool {
        let record = &self.records[task.index()];
        record.state != State::Done
            && (record.unfinished > 0 || !self.workflow.work(task).is_transfer())
    }

    pub(super) fn hold(&self, task: TaskId) -> Hold {
        Hold { is_unfinished: self.state(task) != State::Done, is_blocker: self.blocks(task) }
    }

    /// Applies `edit` to a task, and passes on to its successors what that changes for them.
    pub(super) fn update(&mut self, task: TaskId, edit: impl FnOnce(&mut Self)) {
        let old = self.hold(task);
        edit(self);
        let new = self.hold(task);
        if old != new {
            let mut successors = self.workflow.walk(task, Direction::Outgoing);
            while let Some(after) = successors(&self.workflow) {
                self.replace_hold(after, old, new);
            }
        }
    }

    /// One of the predecessors of `task` held it by `old`, and now does by `new`.
    pub(super) fn replace_hold(&mut self, task: TaskId, old: Hold, new: Hold) {
        let record = &mut self.records[task.index()];
        record.blockers = record.blockers + u32::from(new.is_blocker) - u32::from(old.is_blocker);
        if old.is_unfinished != new.is_unfinished {
            // This recurses once at most: the successors' own `unfinished` does not move.
            self.update(task, |sim| {
                let unfinished = &mut sim.records[task.index()].unfinished;
                *unfinished =
                    *unfinished + u32::from(new.is_unfinished) - u32::from(old.is_unfinished);
            });
        }
        self.settle(task);
    }

    /// Gives a task that has not started the state that its place and its counts call for.
    pub(super) fn settle(&mut self, task: TaskId) {
        let record = &self.records[task.index()];
        if record.state.has_started() {
            return;
        }
        let is_transfer = self.workflow.work(task).is_transfer();
        let is_placed = record.place != Place::Nowhere;
        if record.unfinished == 0 && (is_placed || is_transfer) {
            self.candidates.push_back(task);
        }
        let state = match record.blockers {
            _ if is_placed => State::Assigned,
            0 if !is_transfer => State::Schedulable,
            _ => State::Waiting,
        };
        self.enter(task, state);
    }

    pub(super) fn enter(&mut self, task: TaskId, state: State) {
        let record = &mut self.records[task.index()];
        if std::mem::replace(&mut record.state, state) == state {
            return;
        }
        self.is_at_watch_point |= record.watched & state.bit() != 0;
        record.watched &= !state.bit();
        if let Some(changes) = &mut self.changes {
            changes.push(Change { task, state, date: self.engine.now().seconds() });
        }
    }
}
