//! What a process can ask of the maestro.

use std::any::Any;

use gridloom_platform::{DiskId, HostId};
use gridloom_surf::{Computation, DiskAccess, ParallelTask};
use smallbox::space::S2;
use smallbox::{SmallBox, smallbox};

use crate::{
    BarrierId, Body, CondvarId, Error, Fault, Kernel, MailboxId, MutexId, ProcessId, ProcessSpec,
    SemaphoreId,
};

/// A value of any type, moved and never cloned. It needs no allocation if an `Option` of it fits in
/// 16 bytes.
pub struct Payload(SmallBox<dyn Any + Send, S2>);

impl Payload {
    /// Wraps a value.
    #[inline]
    pub fn new<T: Send + 'static>(value: T) -> Self {
        // The `Option` lets `take` move it out with a copy of known size.
        Self(smallbox!(Some(value)))
    }

    /// The value, if it has this type.
    #[inline]
    pub fn take<T: 'static>(mut self) -> Option<T> {
        self.0.downcast_mut().and_then(Option::take)
    }
}

/// The outside of a message. A bare `f64` converts to one, as its size.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Envelope {
    /// The simulated size, which has nothing to do with the payload's.
    pub bytes: f64,
    /// The most bytes a second to send it at.
    pub rate: Option<f64>,
    /// What a [`Filter`] looks at; 0 by default.
    pub label: u64,
}

impl Envelope {
    /// A message of this size.
    #[inline]
    pub fn new(bytes: f64) -> Self {
        Self { bytes, rate: None, label: 0 }
    }

    /// Sets the most bytes a second to send it at.
    #[must_use]
    pub fn rate(self, bytes_per_second: f64) -> Self {
        Self { rate: Some(bytes_per_second), ..self }
    }

    /// Sets the label.
    #[must_use]
    pub fn label(self, label: u64) -> Self {
        Self { label, ..self }
    }
}

impl From<f64> for Envelope {
    #[inline]
    fn from(bytes: f64) -> Self {
        Self::new(bytes)
    }
}

/// Which messages a receive takes, and how fast. The default takes any.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Filter {
    pub(crate) mask: u64,
    pub(crate) pattern: u64,
    pub(crate) rate: Option<f64>,
}

impl Filter {
    /// Takes only messages with this label.
    pub fn label(label: u64) -> Self {
        Self::masked(label, u64::MAX)
    }

    /// Takes only messages whose label agrees with `pattern` on the bits set in `mask`.
    pub fn masked(pattern: u64, mask: u64) -> Self {
        Self { mask, pattern: pattern & mask, rate: None }
    }

    #[inline]
    pub(crate) fn takes(self, label: u64) -> bool {
        label & self.mask == self.pattern
    }

    /// Sets the most bytes a second to receive at.
    #[must_use]
    pub fn rate(self, bytes_per_second: f64) -> Self {
        Self { rate: Some(bytes_per_second), ..self }
    }
}

/// A message that waits in a mailbox.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Preview {
    /// Its simulated size.
    pub bytes: f64,
    /// Its label.
    pub label: u64,
    /// The host that it comes from.
    pub from: HostId,
    /// Whether it has reached a permanent receiver, so that receiving it takes no time.
    pub has_arrived: bool,
}

pub(crate) type Call = Box<dyn FnOnce(&mut Kernel) -> Result<Payload, Error> + Send>;

/// Something to start and later wait for. Unless stated, its result has no payload.
#[non_exhaustive]
pub enum Operation {
    /// Compute on a host; `None` is the process's own, and follows it if it migrates.
    Execute(Option<HostId>, Computation),
    /// Run a parallel task.
    ExecuteParallel(Box<ParallelTask>),
    /// Let these seconds pass.
    Sleep(f64),
    /// Wait for this date.
    SleepUntil(f64),
    /// Send the payload given to [`current::start_with`](crate::current::start_with).
    Send(MailboxId, Envelope),
    /// Receive the oldest message that the filter takes. Gives its payload.
    Receive(MailboxId, Filter),
    /// Look for the message that `Receive` would take. Gives an `Option<Preview>`.
    Probe(MailboxId, Filter),
    /// Move bytes from a host to a host, with no process at either end.
    Transfer(HostId, HostId, Envelope),
    /// Read or write these bytes.
    Disk(DiskId, DiskAccess, f64),
    /// Wait until a process has ended.
    Join(ProcessId),
    /// Take a mutex. Gives its id.
    Lock(MutexId),
    /// Give up a mutex that this process locked, wait for a notification, and take the mutex
    /// again. Gives its id.
    Await(CondvarId, MutexId, ProcessId),
    /// Take a permit. Gives the semaphore's id.
    Acquire(SemaphoreId),
    /// Wait for the other parties. Gives `true` to the last to arrive and `false` to the others.
    Arrive(BarrierId),
    /// Become the mailbox's [permanent receiver](Kernel::set_receiver).
    Listen(MailboxId),
    /// Create a process. Gives its id.
    Spawn(Box<(ProcessSpec, Body)>),
    /// Kill a process; [`current::kill`](crate::current::kill) also covers the process itself.
    Kill(ProcessId),
    /// Give a `usize` below this one: at random, or each in turn under a model checker.
    Choose(usize),
    /// Have the maestro run a function, which takes no simulated time. Gives what it returns.
    Call(Call),
}

/// A request that needs no answer. It is served even if its process is being killed.
#[non_exhaustive]
pub enum Signal {
    /// Give up a mutex, if that process holds it.
    Unlock(MutexId, ProcessId),
    /// Add a permit.
    Release(SemaphoreId),
    /// Wake up to this many waiters, oldest first.
    Notify(CondvarId, usize),
    /// Have the maestro run a function.
    Call(Box<dyn FnOnce(&mut Kernel) + Send>),
}

/// One activity: a slot of a process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ticket {
    pub(crate) process: u32,
    pub(crate) slot: u32,
}

pub(crate) struct Request {
    pub(crate) ticket: Ticket,
    pub(crate) demand: Demand,
}

pub(crate) enum Demand {
    Start(Operation),
    Deadline(f64),
    Cancel,
    Signal(Signal),
    /// The process has had its last turn.
    Exit(Option<Box<Fault>>),
}
