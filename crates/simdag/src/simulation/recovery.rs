//! Carrying a fixed schedule through outages: what failed starts again when its hosts are back.

use gridloom_platform::HostId;
use gridloom_surf::Date;

use super::{Simulation, State};
use crate::{OrderedMap, TaskId, limits};

#[derive(Default)]
pub(super) struct Recovery {
    /// The tasks that wait for a host to come back.
    failed: Vec<TaskId>,
    last_failure: f64,
    retries: OrderedMap<TaskId, usize>,
}

impl Simulation {
    /// From now on, a task or transfer that a host's outage fails is [tried again](Self::retry) when
    /// its hosts are all back, up to [`limits::RETRIES`] times. With nothing else to do,
    /// [`finish`](Self::finish) waits [`limits::OUTAGE_SECONDS`] for that.
    pub fn retry_after_outages(&mut self) {
        self.recovery.get_or_insert_default();
    }

    /// How many times [`retry_after_outages`](Self::retry_after_outages) has had to act.
    pub fn retries(&self) -> usize {
        self.recovery.as_ref().map_or(0, |recovery| recovery.retries.values().sum())
    }

    pub(super) fn note_failure(&mut self, task: TaskId) {
        let Some(recovery) = &mut self.recovery else { return };
        if recovery.retries.get(&task).is_none_or(|&count| count < limits::RETRIES) {
            recovery.failed.push(task);
            recovery.last_failure = self.engine.now().seconds();
        }
    }

    pub(super) fn welcome_back(&mut self, host: HostId) {
        let Some(mut recovery) = self.recovery.take() else { return };
        recovery.failed.retain(|&task| {
            let hosts = self.hosts(task);
            let is_back = hosts.contains(&host) && hosts.iter().all(|&one| self.engine.is_on(one));
            if is_back && self.state(task) == State::Failed {
                *recovery.retries.entry(task).or_default() += 1;
                self.retry(task);
            }
            self.state(task) == State::Failed
        });
        self.recovery = Some(recovery);
    }

    /// Lets time pass until some host changes state. Returns false if waiting is of no use.
    pub(super) fn wait_for_hosts(&mut self) -> bool {
        let waiting = self.recovery.as_ref().filter(|recovery| !recovery.failed.is_empty());
        let Some(deadline) = waiting.map(|recovery| recovery.last_failure + limits::OUTAGE_SECONDS)
        else {
            return false;
        };
        let has_changed = self.engine.advance_until(Date::from_seconds(deadline));
        self.read_events();
        has_changed
    }
}
