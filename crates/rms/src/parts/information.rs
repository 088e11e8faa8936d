//! What a system tells others of itself, and what it tells its own monitors.

use super::Share;
use crate::Job;

/// The state of a system, in counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// On the machines that are up.
    pub cores: u32,
    /// Those of them that no job holds.
    pub free_cores: u32,
    /// The jobs that it has accepted and that do not run, with those whose input is on its way.
    pub waiting_jobs: u64,
    /// The cores that they need.
    pub waiting_cores: u64,
}

impl Status {
    /// The cores that are held or waited for, for each core that is up. With none up, it is the
    /// greatest number.
    pub fn load(&self) -> f64 {
        let wanted =
            (u64::from(self.cores.saturating_sub(self.free_cores)) + self.waiting_cores) as f64;
        if self.cores == 0 { f64::MAX } else { wanted / f64::from(self.cores) }
    }
}

/// Tells traders of the state of a system.
pub trait InformationService: Send + 'static {
    /// What a trader that asks at `now` is told.
    fn publish(&mut self, now: f64, actual: Status) -> Status;
}

/// Repeats its answer until that has reached a certain age.
#[derive(Clone, Debug, Default)]
pub struct Cached {
    lifetime: f64,
    expires: f64,
    answer: Status,
}

impl Cached {
    /// Answers live for this many seconds. With 0, they are always true.
    pub fn new(lifetime: f64) -> Self {
        Self { lifetime, ..Self::default() }
    }
}

impl InformationService for Cached {
    fn publish(&mut self, now: f64, actual: Status) -> Status {
        if now >= self.expires {
            (self.answer, self.expires) = (actual, now + self.lifetime);
        }
        self.answer
    }
}

/// Something that happened in a system. Machines are numbered from 0.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Change<'a> {
    /// A job joined the queue, maybe not for the first time.
    Queued(&'a Job),
    /// A job got these cores.
    Started(&'a Job, &'a [Share]),
    /// A job lost a machine, and gave back these cores.
    Interrupted(&'a Job, &'a [Share]),
    /// A job ran to its end, and gave back these cores.
    Ended(&'a Job, &'a [Share]),
    /// A machine failed.
    MachineDown(usize),
    /// A machine came back.
    MachineUp(usize),
}

/// Watches a system. The [metrics](crate::Metrics) are kept whatever monitors it has.
pub trait Monitor: Send + 'static {
    /// Called for each change, in order, with the state after it.
    fn observe(&mut self, now: f64, change: Change<'_>, status: Status);
}
