//! A finished plan.

use gridloom_platform::HostId;
use gridloom_text::Diagnostic;

use crate::{OrderedMap, Simulation, TaskId};

/// Where and when a task is planned to run.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Slot {
    /// The task.
    pub task: TaskId,
    /// Its host.
    pub host: HostId,
    /// Which of the host's cores, from 0.
    pub core: u32,
    /// In seconds.
    pub start: f64,
    /// In seconds.
    pub end: f64,
}

/// A core and a turn for every computation of a workflow.
#[derive(Clone, Debug, PartialEq)]
pub struct Schedule {
    slots: Vec<Slot>,
    storage: HostId,
    makespan: f64,
}

impl Schedule {
    /// `slots` are in the order of placing.
    pub(super) fn new(mut slots: Vec<Slot>, storage: HostId, makespan: f64) -> Self {
        // The sort is stable, so that even tasks which take no time follow those that they wait
        // for. The turns on the cores then cannot form a cycle with the dependencies.
        slots.sort_by(|a, b| a.start.total_cmp(&b.start).then(a.end.total_cmp(&b.end)));
        Self { slots, storage, makespan }
    }

    /// The slots, earliest start first.
    pub fn slots(&self) -> &[Slot] {
        &self.slots
    }

    /// When the plan expects the last task to end and the last result to be stored.
    pub fn makespan(&self) -> f64 {
        self.makespan
    }

    /// Assigns the tasks of a simulation of the same workflow, none of which has a host yet. Each
    /// core runs its tasks one at a time in the planned order, as early as their inputs allow.
    pub fn apply(&self, sim: &mut Simulation) -> Result<(), Diagnostic> {
        let mut last_on_core = OrderedMap::default();
        for slot in &self.slots {
            sim.assign(slot.task, slot.host)?;
            if let Some(before) = last_on_core.insert((slot.host, slot.core), slot.task) {
                sim.queue_on_core(before, slot.task);
            }
        }
        sim.assign_storage(self.storage)
    }
}
