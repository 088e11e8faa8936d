//! What a process does: compute, sleep, talk and use disks.

use std::sync::Arc;

use gridloom_simix::{Handle, Operation, Payload, Registry, current};
use gridloom_surf::{Annotation, DiskAccess};

use crate::{
    Activity, Computation, DiskId, Envelope, Exit, Filter, HostId, HostRef, Mailbox, ParallelTask,
    Platform, Preview, ProcessId, ProcessNews, Random, WaitAll, WaitAny,
};

/// The running process's access to the simulation. Every process gets one as its argument.
///
/// It holds nothing, so copy it freely into your own types and functions. Its methods panic when
/// no simulated process is running, as on a thread that you started yourself.
#[derive(Clone, Copy, Debug)]
pub struct Process(pub(crate) ());

/// Who and where.
impl Process {
    /// The current date, in seconds.
    #[inline]
    pub fn now(self) -> f64 {
        current::now()
    }

    /// Its id.
    pub fn id(self) -> ProcessId {
        current::id()
    }

    /// Its name.
    pub fn name(self) -> Arc<str> {
        current::name()
    }

    /// The host that it is on.
    #[inline]
    pub fn host(self) -> HostId {
        current::host()
    }

    /// The name of the host that it is on.
    pub fn host_name(self) -> String {
        self.platform().host(self.host()).name().into()
    }

    /// The platform, as declared. [`control`](Self::control) gives the current state of its parts.
    pub fn platform(self) -> Platform {
        current::platform()
    }

    /// Its own random stream.
    #[inline]
    pub fn random(self) -> Random {
        Random(())
    }

    /// Chooses a number below `count`: at random in a plain run, and each in turn under the model
    /// checker.
    pub fn choose(self, count: usize) -> Activity<usize> {
        Activity::typed(current::start(Operation::Choose(count)))
    }

    /// Calls `hook` when the process ends, however it does, last registered first.
    pub fn on_exit(self, hook: impl FnOnce(Exit) + Send + 'static) {
        current::on_exit(hook);
    }

    /// Runs `effect` at this date, in the order of the processes even when they run on several
    /// threads. Use it to print, or to change results that processes share.
    pub fn in_order(self, effect: impl FnOnce() + Send + 'static) {
        current::in_order(effect);
    }

    pub(crate) fn with_registry<R>(self, borrower: impl FnOnce(&Registry) -> R) -> R {
        current::registry(borrower)
    }
}

/// Words for traces and reports. They cost nothing when no observer listens.
impl Process {
    /// Books what this process starts from now on under a category, such as a project or a type of
    /// task. A message has the category that its sender has when the transfer starts.
    #[inline]
    pub fn set_category(self, category: &str) {
        current::publish(|| ProcessNews::Category(self.id(), category.into()));
    }

    /// Adds a line to a counterexample of the model checker, as [logs](crate::log) do too. In any
    /// other run, `remark` is not called.
    #[inline]
    pub fn remark(self, remark: impl FnOnce() -> String) {
        current::remark(remark);
    }

    /// Records the value of a variable of the whole run, such as the length of a queue.
    #[inline]
    pub fn set_variable(self, name: &str, value: f64) {
        current::publish(|| Annotation::Variable(None, name.into(), value));
    }

    /// Records the value of a variable of this process's host. A report charts the sum over hosts.
    #[inline]
    pub fn set_host_variable(self, name: &str, value: f64) {
        current::publish(|| Annotation::Variable(Some(self.host()), name.into(), value));
    }
}

/// Computing, sleeping and disks.
impl Process {
    /// Computes on its own host: so many flops, or a [`Computation`] with a priority, a bound or
    /// threads.
    #[inline]
    pub fn execute(self, work: impl Into<Computation>) -> Activity<()> {
        start(Operation::Execute(None, work.into()))
    }

    /// Computes on another host. It fails with [`Error::HostFailure`](crate::Error::HostFailure)
    /// if that host is or goes off.
    pub fn execute_on(self, host: impl HostRef, work: impl Into<Computation>) -> Activity<()> {
        self.on_host(host, |host| start(Operation::Execute(Some(host), work.into())))
    }

    /// Runs a task that spans hosts. It needs the setting `host/model:ptask_L07`.
    pub fn execute_parallel(self, task: ParallelTask) -> Activity<()> {
        start(Operation::ExecuteParallel(Box::new(task)))
    }

    /// Lets time pass. With 0, the other ready processes run first, at the same date.
    #[inline]
    pub fn sleep(self, seconds: f64) -> Activity<()> {
        start(Operation::Sleep(seconds))
    }

    /// Waits for a date, if it is not past.
    #[inline]
    pub fn sleep_until(self, date: f64) -> Activity<()> {
        start(Operation::SleepUntil(date))
    }

    /// Reads from a disk; [`Host::find_disk`](crate::platform::Host::find_disk) gives its id.
    pub fn read(self, disk: DiskId, bytes: f64) -> Activity<()> {
        start(Operation::Disk(disk, DiskAccess::Read, bytes))
    }

    /// Writes to a disk.
    pub fn write(self, disk: DiskId, bytes: f64) -> Activity<()> {
        start(Operation::Disk(disk, DiskAccess::Write, bytes))
    }

    /// An unknown name becomes the activity's error.
    pub(crate) fn on_host<T: Send + 'static>(
        self,
        host: impl HostRef,
        start: impl FnOnce(HostId) -> Activity<T>,
    ) -> Activity<T> {
        host.resolve(current::platform)
            .map_or_else(|unknown| Activity::call(|_| Err(unknown)), start)
    }
}

/// Talking.
impl Process {
    /// Sends `message`, which is moved and never copied, as if it had the size given: so many
    /// bytes, or an [`Envelope`] with a rate or a label.
    ///
    /// The transfer starts when a receive meets it, and ends for both sides at once. Wait for it
    /// for a blocking send, keep it for an overlapped one, or [`detach`](Activity::detach) it.
    #[inline]
    pub fn send<T: Send + 'static>(
        self,
        mailbox: Mailbox<T>,
        message: T,
        size: impl Into<Envelope>,
    ) -> Activity<()> {
        Activity::plain(current::start_with(
            Operation::Send(mailbox.id, size.into()),
            Payload::new(message),
        ))
    }

    /// Receives the oldest message of a mailbox.
    #[inline]
    pub fn recv<T: Send + 'static>(self, mailbox: Mailbox<T>) -> Activity<T> {
        self.recv_matching(mailbox, Filter::default())
    }

    /// Receives the oldest message that `filter` takes.
    #[inline]
    pub fn recv_matching<T: Send + 'static>(
        self,
        mailbox: Mailbox<T>,
        filter: Filter,
    ) -> Activity<T> {
        Activity::typed(current::start(Operation::Receive(mailbox.id, filter)))
    }

    /// Looks, without waiting, for the message that [`recv`](Self::recv) would take.
    pub fn probe<T>(self, mailbox: Mailbox<T>) -> Activity<Option<Preview>> {
        self.probe_matching(mailbox, Filter::default())
    }

    /// Looks, without waiting, for the oldest message that `filter` takes.
    pub fn probe_matching<T>(
        self,
        mailbox: Mailbox<T>,
        filter: Filter,
    ) -> Activity<Option<Preview>> {
        Activity::typed(current::start(Operation::Probe(mailbox.id, filter)))
    }

    /// Becomes the mailbox's permanent receiver, until it ends: later sends start at once towards
    /// its host, and their messages wait there, to be received in the order they were sent.
    pub fn listen<T>(self, mailbox: Mailbox<T>) {
        start(Operation::Listen(mailbox.id)).detach();
    }

    /// Moves bytes between two hosts at once, with no process at either end.
    pub fn transfer(
        self,
        from: impl HostRef,
        to: impl HostRef,
        size: impl Into<Envelope>,
    ) -> Activity<()> {
        self.on_host(from, |from| {
            self.on_host(to, |to| start(Operation::Transfer(from, to, size.into())))
        })
    }

    /// Waits until one of `activities` has ended, and gives its index. For activities of different
    /// types, pass `&[a.as_ref(), b.as_ref()]`.
    ///
    /// ```
    /// # fn body(p: gridloom_msg::Process) -> gridloom_msg::Result {
    /// let mut pending = vec![p.execute(3e9), p.execute(1e9)];
    /// while !pending.is_empty() {
    ///     let first = p.wait_any(&pending).wait()?;
    ///     pending.remove(first).wait()?;
    /// }
    /// # Ok(()) }
    /// ```
    #[inline]
    pub fn wait_any<A: AsRef<Handle>>(self, activities: &[A]) -> WaitAny<'_, A> {
        WaitAny::new(activities)
    }

    /// Waits until all of `activities` have ended, and gives each one's result.
    pub fn wait_all<T>(self, activities: impl IntoIterator<Item = Activity<T>>) -> WaitAll<T> {
        WaitAll::new(activities.into_iter().collect())
    }
}

#[inline]
pub(crate) fn start(operation: Operation) -> Activity<()> {
    Activity::plain(current::start(operation))
}
