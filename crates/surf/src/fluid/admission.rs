//! `maxmin/concurrency-limit`: so many jobs at a time on each constraint, and the others queue.

use std::collections::VecDeque;

use gridloom_lmm::{ConstraintId, System, VariableId};

use crate::OrderedMap;

pub(super) struct Admission {
    limit: u32,
    /// For each constraint, how many jobs run, and those that found it full.
    gates: OrderedMap<ConstraintId, (u32, VecDeque<(u32, VariableId)>)>,
    /// For each job known here, the constraint that it queues at, or `None` if it runs.
    jobs: OrderedMap<u32, Option<ConstraintId>>,
}

impl Admission {
    pub(super) fn new(limit: u32) -> Self {
        Self { limit, gates: OrderedMap::default(), jobs: OrderedMap::default() }
    }

    /// Whether the job may run. If not, it queues.
    pub(super) fn admit(&mut self, system: &System, job: u32, variable: VariableId) -> bool {
        if let Some(queue) = self.jobs.get(&job) {
            return queue.is_none();
        }
        let is_full =
            |gate: &ConstraintId| self.gates.get(gate).is_some_and(|gate| gate.0 >= self.limit);
        let full = counted(system, variable).find(is_full);
        match full {
            Some(gate) => self.gates[&gate].1.push_back((job, variable)),
            None => counted(system, variable)
                .for_each(|gate| self.gates.entry(gate).or_default().0 += 1),
        }
        self.jobs.insert(job, full);
        full.is_none()
    }

    /// Forgets a job, and returns those that are admitted in its place.
    pub(super) fn leave(&mut self, system: &System, job: u32, variable: VariableId) -> Vec<u32> {
        let mut admitted = Vec::new();
        match self.jobs.swap_remove(&job) {
            None => {}
            Some(Some(gate)) => self.gates[&gate].1.retain(|&(queued, _)| queued != job),
            Some(None) => {
                counted(system, variable).for_each(|gate| self.gates[&gate].0 -= 1);
                for gate in counted(system, variable) {
                    while self.gates[&gate].0 < self.limit
                        && let Some((next, variable)) = self.gates[&gate].1.pop_front()
                    {
                        self.jobs.swap_remove(&next);
                        admitted.extend(self.admit(system, next, variable).then_some(next));
                    }
                }
            }
        }
        admitted
    }
}

/// Light uses, such as cross-traffic, take no place.
fn counted(system: &System, variable: VariableId) -> impl Iterator<Item = ConstraintId> {
    system.uses(variable).filter(|&(_, weight)| weight >= 1.0).map(|(constraint, _)| constraint)
}
