//! Acting on running actions. An id that names nothing is ignored.

use std::num::NonZeroU32;

use gridloom_platform::HostId;

use super::{Action, Engine, Kind};
use crate::action::check_positive;
use crate::network::{Context, FlowId};
use crate::{ActionId, Date, Observation, Outcome, StartError};

impl Engine {
    #[inline]
    pub(super) fn find(&self, id: ActionId) -> Option<Action> {
        self.actions.get(id.index).filter(|action| action.generation == id.generation).copied()
    }

    pub(super) fn running(&self, id: ActionId) -> Option<(Kind, u32)> {
        self.find(id).filter(|action| action.is_running).map(|action| (action.kind, action.handle))
    }

    #[inline]
    pub(super) fn release(&mut self, id: ActionId, outcome: Outcome) {
        let action = &mut self.actions[id.index];
        action.generation = action.generation.checked_add(1).unwrap_or(NonZeroU32::MIN);
        action.is_running = false;
        if action.kind != Kind::Deadline {
            self.observers.tell(self.now, || Observation::Ended(id, outcome));
        }
        self.actions.release(id.index);
    }

    /// Stops an action. It gives no event, even if it has ended and its event is still unread.
    pub fn cancel(&mut self, id: ActionId) {
        if self.find(id).is_none() {
            return;
        }
        if self.is_observed()
            && !matches!(self.running(id), Some((Kind::Sleep | Kind::Deadline, _)))
        {
            let left = self.remaining(id);
            self.observers.tell(self.now, || Observation::Interrupted(id, left));
        }
        match self.running(id) {
            None => {}
            Some((Kind::Sleep | Kind::Deadline, handle)) => self.timers.remove(handle),
            Some((Kind::Computation, job)) => _ = self.cpus.cancel(self.now, job),
            Some((Kind::Disk, job)) => _ = self.disks.fluid.remove(self.now, job),
            Some((Kind::Parallel, task)) => {
                _ = self.parallel.as_mut().map(|parallel| parallel.remove(task))
            }
            Some((Kind::Transfer, flow)) => {
                let mut net =
                    Context { now: self.now, links: &self.links, endings: &mut self.endings };
                self.network.cancel(&mut net, FlowId(flow));
                self.post_endings();
            }
        }
        self.release(id, Outcome::Cancelled);
    }

    /// What an action has left to do: flops, bytes, seconds, or the fraction of a parallel task.
    pub fn remaining(&self, id: ActionId) -> f64 {
        self.remaining_at(id, self.now)
    }

    /// For a date no later than the next step.
    pub(crate) fn remaining_at(&self, id: ActionId, date: Date) -> f64 {
        match self.running(id) {
            None => 0.0,
            Some((Kind::Sleep | Kind::Deadline, handle)) => self.timers.date_of(handle).since(date),
            Some((Kind::Computation, job)) => self.cpus.fluid.remaining(date, job),
            Some((Kind::Disk, job)) => self.disks.fluid.remaining(date, job),
            Some((Kind::Parallel, task)) => {
                self.parallel.as_ref().map_or(0.0, |parallel| parallel.remaining(date, task))
            }
            Some((Kind::Transfer, flow)) => self.network.remaining(date, FlowId(flow)),
        }
    }

    /// The bytes that wait in the send buffer of a transfer's connection, under a model that has one.
    #[doc(hidden)]
    pub fn unsent(&self, id: ActionId) -> f64 {
        match self.running(id) {
            Some((Kind::Transfer, flow)) => self.network.unsent(FlowId(flow)),
            _ => 0.0,
        }
    }

    /// Pauses or resumes an action. Sleeps, deadlines and latencies run on.
    pub fn set_suspended(&mut self, id: ActionId, is_suspended: bool) {
        match self.running(id) {
            None | Some((Kind::Sleep | Kind::Deadline, _)) => {}
            Some((Kind::Computation, job)) => self.cpus.set_suspended(self.now, job, is_suspended),
            Some((Kind::Disk, job)) => self.disks.fluid.set_suspended(self.now, job, is_suspended),
            Some((Kind::Parallel, task)) => {
                self.parallel
                    .iter_mut()
                    .for_each(|parallel| parallel.set_suspended(self.now, task, is_suspended));
            }
            Some((Kind::Transfer, flow)) => {
                let mut net =
                    Context { now: self.now, links: &self.links, endings: &mut self.endings };
                self.network.set_suspended(&mut net, FlowId(flow), is_suspended);
                self.post_endings();
            }
        }
    }

    /// Changes the priority of a computation or a disk operation. Other actions have none.
    pub fn set_priority(&mut self, id: ActionId, priority: f64) -> Result<(), StartError> {
        check_positive("a priority", priority)?;
        match self.running(id) {
            Some((Kind::Computation, job)) => self.cpus.set_priority(self.now, job, priority),
            Some((Kind::Disk, job)) => {
                self.disks.fluid.set_penalty(self.now, job, priority.recip())
            }
            _ => {}
        }
        Ok(())
    }

    /// Moves what is left of a computation to another host. Under L07 it stays where it is.
    pub fn relocate(&mut self, id: ActionId, host: HostId) -> Result<(), StartError> {
        self.check_on(host)?;
        let Some((Kind::Computation, job)) = self.running(id) else { return Ok(()) };
        self.cpus.bound_of(job).map_or(Ok(()), |bound| self.allow_bound(host, bound))?;
        self.actions[id.index].handle = self.cpus.relocate(self.now, job, host);
        let left = self.remaining(id);
        self.observers.tell(self.now, || Observation::Relocated(id, host, left));
        Ok(())
    }

    /// Changes or removes the bound of a computation, in flops a second.
    pub fn set_bound(&mut self, id: ActionId, bound: Option<f64>) -> Result<(), StartError> {
        match self.running(id) {
            None => {}
            Some((Kind::Computation, job)) => {
                bound.map_or(Ok(()), |bound| self.allow_bound(self.cpus.host_of(job), bound))?;
                self.cpus.set_bound(self.now, job, bound);
            }
            Some(_) => {
                return Err(StartError::Unsupported(
                    "only a computation outside host/model:ptask_L07 has a bound".into(),
                ));
            }
        }
        Ok(())
    }
}
