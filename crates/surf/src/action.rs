//! What can be started on an [`Engine`](crate::Engine), and how it ends.

use std::num::NonZeroU32;

use gridloom_platform::{HostId, RouteError};

/// Names a running action. Once it has ended or been cancelled, the id names nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ActionId {
    pub(crate) index: u32,
    pub(crate) generation: NonZeroU32,
}

impl ActionId {
    /// A small number that no other running action has, to index a table with.
    #[inline]
    #[doc(hidden)]
    pub fn slot(self) -> usize {
        self.index as usize
    }
}

/// Work for one host's CPU.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Computation {
    /// For each thread.
    pub flops: f64,
    /// Its share of a busy CPU, relative to the others; 1 by default.
    pub priority: f64,
    /// The most flops a second that it may get.
    pub bound: Option<f64>,
    /// How many cores it can use at once. With more than one, priority and bound are ignored.
    pub threads: u32,
}

impl Computation {
    /// One thread, with priority 1 and no bound.
    #[inline]
    pub fn new(flops: f64) -> Self {
        Self { flops, priority: 1.0, bound: None, threads: 1 }
    }

    /// Sets the priority: twice the priority, twice the share.
    #[must_use]
    pub fn priority(self, priority: f64) -> Self {
        Self { priority, ..self }
    }

    /// Sets the most flops a second that it may get.
    #[must_use]
    pub fn bound(self, flops_per_second: f64) -> Self {
        Self { bound: Some(flops_per_second), ..self }
    }

    /// Runs the same flops on each of several threads.
    #[must_use]
    pub fn threads(self, threads: u32) -> Self {
        Self { threads, ..self }
    }
}

impl From<f64> for Computation {
    #[inline]
    fn from(flops: f64) -> Self {
        Self::new(flops)
    }
}

/// Which way a disk operation goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DiskAccess {
    /// From the disk.
    Read,
    /// To the disk.
    Write,
}

/// Computations and transfers on several hosts that progress together, at the pace of the slowest.
/// It needs the setting `host/model:ptask_L07`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ParallelTask {
    pub(crate) computations: Vec<(HostId, f64)>,
    pub(crate) transfers: Vec<(HostId, HostId, f64)>,
}

impl ParallelTask {
    /// A task with nothing to do yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a computation.
    #[must_use]
    pub fn compute(mut self, host: HostId, flops: f64) -> Self {
        self.computations.push((host, flops));
        self
    }

    /// Adds a transfer.
    #[must_use]
    pub fn transfer(mut self, from: HostId, to: HostId, bytes: f64) -> Self {
        self.transfers.push((from, to, bytes));
        self
    }

    /// SimGrid's form: flops for each host, and a row-major matrix of bytes from each to each.
    /// An empty list stands for zeros. As in SimGrid, a task on one host only computes.
    pub fn from_matrix(hosts: &[HostId], flops: &[f64], bytes: &[f64]) -> Result<Self, StartError> {
        let count = hosts.len();
        if ![0, count].contains(&flops.len()) || ![0, count * count].contains(&bytes.len()) {
            return Err(StartError::Unsupported(format!(
                "a task on {count} hosts needs {count} flop counts and {} byte counts, not {} and {}",
                count * count,
                flops.len(),
                bytes.len()
            )));
        }
        let flops = flops.iter().copied().chain(std::iter::repeat(0.0));
        let cells = bytes.iter().enumerate().filter(|(_, bytes)| **bytes != 0.0 && count > 1);
        Ok(Self {
            computations: hosts.iter().copied().zip(flops).collect(),
            transfers: cells
                .map(|(cell, &bytes)| (hosts[cell / count], hosts[cell % count], bytes))
                .collect(),
        })
    }

    /// The (host, flops) pairs.
    pub fn computations(&self) -> &[(HostId, f64)] {
        &self.computations
    }

    /// The (from, to, bytes) triples.
    pub fn transfers(&self) -> &[(HostId, HostId, f64)] {
        &self.transfers
    }
}

/// Why an action could not start, or a resource could not be changed.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    /// A host that it needs is off.
    #[error("the host is off")]
    HostOff,
    /// A link on its way is off.
    #[error("a link of the route is off")]
    LinkOff,
    /// The platform does not join its two hosts.
    #[error(transparent)]
    NoRoute(Box<RouteError>),
    /// A number is negative, not finite, or zero where that has no meaning.
    #[error("{what} cannot be {value}")]
    #[non_exhaustive]
    InvalidAmount {
        /// What the number measures.
        what: &'static str,
        /// The number.
        value: f64,
    },
    /// The models in use cannot do this; the text says what to do instead.
    #[error("{0}")]
    Unsupported(String),
}

impl From<RouteError> for StartError {
    fn from(error: RouteError) -> Self {
        Self::NoRoute(Box::new(error))
    }
}

/// Far above anything physical, and low enough that no sum or product of a few overflows.
const LARGEST_AMOUNT: f64 = 1e100;

#[inline]
pub(crate) fn check_amount(what: &'static str, value: f64) -> Result<(), StartError> {
    if (0.0..=LARGEST_AMOUNT).contains(&value) {
        Ok(())
    } else {
        Err(StartError::InvalidAmount { what, value })
    }
}

#[inline]
pub(crate) fn check_positive(what: &'static str, value: f64) -> Result<(), StartError> {
    let range = LARGEST_AMOUNT.recip()..=LARGEST_AMOUNT;
    if range.contains(&value) { Ok(()) } else { Err(StartError::InvalidAmount { what, value }) }
}

/// How an action ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// All its work is done.
    Finished,
    /// A host that it used went off.
    HostFailed,
    /// A link that it used went off.
    LinkFailed,
    /// It was cancelled. Only observers hear of this.
    Cancelled,
}

/// Something that happened at the current date.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// An action ended.
    #[non_exhaustive]
    Ended {
        /// Its id, which now names nothing.
        action: ActionId,
        /// The number that it was started with.
        tag: u64,
        /// How it ended.
        outcome: Outcome,
    },
    /// A host went off. The failures of its actions follow.
    HostOff(HostId),
    /// A host came back on.
    HostOn(HostId),
}

/// The actions that models have ended, and that the engine has yet to report.
#[derive(Default)]
pub(crate) struct Endings {
    pub(crate) list: Vec<(ActionId, Outcome)>,
    /// What those that failed had left to do.
    pub(crate) leftovers: Vec<(ActionId, f64)>,
}

impl Endings {
    #[inline]
    pub(crate) fn push(&mut self, ending: (ActionId, Outcome)) {
        self.list.push(ending);
    }

    pub(crate) fn cut_short(&mut self, left: f64, action: ActionId, outcome: Outcome) {
        self.leftovers.push((action, left));
        self.push((action, outcome));
    }
}
