//! Jobs, and what became of them.

use crate::parts::{Share, SystemId};

/// Names a job. Jobs are numbered from 1, in the order they are submitted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct JobId(pub(crate) u64);

impl JobId {
    /// Its number.
    pub fn number(self) -> u64 {
        self.0
    }
}

/// A request for cores. Its times are seconds on cores of the reference speed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Job {
    /// Its name in the run.
    pub id: JobId,
    /// Its number in the log that it comes from, if any.
    pub log_number: Option<u64>,
    /// Its owner's place among the [users](crate::Results::users).
    pub user: usize,
    /// Where it was submitted. It is local there, and remote anywhere else.
    pub home: SystemId,
    /// When.
    pub submitted: f64,
    /// How many cores it needs at once, on any machines of one system.
    pub cores: u32,
    /// The most that its owner says it takes.
    pub estimate: f64,
    /// What it really takes. No built-in part looks at this.
    pub run_time: f64,
    /// Higher goes first in a queue.
    pub priority: i64,
    /// The bytes that go to the system before it is queued.
    pub input: f64,
    /// The bytes that go back after it has run.
    pub output: f64,
    /// How often it has lost a machine.
    pub restarts: u32,
    /// The part of `run_time` that checkpoints have saved.
    pub(crate) saved: f64,
    /// Its place among the scenario's workloads.
    pub(crate) workload: usize,
}

impl Job {
    /// Its cores times its run time.
    pub fn length(&self) -> f64 {
        f64::from(self.cores) * self.run_time
    }
}

/// How a job left the simulation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It ran to its end, and its output arrived.
    Completed,
    /// A policy refused it, or no system within reach could run it.
    Denied,
    /// Its machines or its transfers failed too often, or its machines never came back.
    Failed,
}

impl Outcome {
    pub(crate) const NAMES: [(&str, Self); 3] =
        [("completed", Self::Completed), ("denied", Self::Denied), ("failed", Self::Failed)];
}

/// The life of a job.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct JobRecord {
    /// The job.
    pub job: Job,
    /// How it left.
    pub outcome: Outcome,
    /// Where it was last.
    pub system: SystemId,
    /// When it left, which is after its output has arrived.
    pub left: f64,
    /// The start and end of the run that reached its end, if one did.
    pub run: Option<(f64, f64)>,
    /// The machines of that run.
    pub shares: Vec<Share>,
}
