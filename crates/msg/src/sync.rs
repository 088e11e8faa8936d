//! Mutexes, condition variables, semaphores and barriers, in simulated time.
//!
//! Each is a small `Copy` name, takes no time and no network, and serves its waiters in order.

use gridloom_simix::{
    BarrierId, CondvarId, MutexId, Operation, Payload, Postbox, ProcessId, SemaphoreId, Signal,
    current,
};
use gridloom_text::Diagnostic;

use crate::activity::unwrap;
use crate::{Activity, Process, Simulation};

/// A lock that one process holds at a time. It is not re-entrant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Mutex(MutexId);

/// The hold on a [`Mutex`]. Dropping it unlocks, in any process, and so does the end of the
/// process that locked.
#[derive(Debug)]
#[must_use = "dropping the guard unlocks the mutex"]
pub struct MutexGuard(Option<(MutexId, ProcessId, Postbox)>);

impl MutexGuard {
    fn granted(id: Option<Payload>) -> Self {
        Self(Some((unwrap(id), current::id(), current::postbox())))
    }
}

impl Mutex {
    /// Waits for the lock.
    pub fn lock(self) -> Activity<MutexGuard> {
        Activity::decoded(current::start(Operation::Lock(self.0)), MutexGuard::granted)
    }

    /// Takes the lock if it is free now, and otherwise gives [`Error::Timeout`](crate::Error::Timeout).
    pub fn try_lock(self) -> Activity<MutexGuard> {
        self.lock().timeout(0.0)
    }
}

impl Drop for MutexGuard {
    fn drop(&mut self) {
        if let Some((mutex, holder, postbox)) = self.0.take() {
            postbox.signal(Signal::Unlock(mutex, holder));
        }
    }
}

/// A place to wait until another process says that something has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Condvar(CondvarId);

impl Condvar {
    /// Unlocks, waits for a notification, and locks again. After an error, such as a timeout, the
    /// mutex is not held. A timeout no longer applies once the notification has come.
    pub fn notified(self, mut guard: MutexGuard) -> Activity<MutexGuard> {
        let (mutex, holder, _) = guard.0.take().expect("a guard is emptied only as it is consumed");
        Activity::decoded(
            current::start(Operation::Await(self.0, mutex, holder)),
            MutexGuard::granted,
        )
    }

    /// Wakes the oldest waiter, if there is one.
    pub fn notify_one(self) {
        current::signal(Signal::Notify(self.0, 1));
    }

    /// Wakes all the waiters.
    pub fn notify_all(self) {
        current::signal(Signal::Notify(self.0, usize::MAX));
    }
}

/// A stock of permits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Semaphore(SemaphoreId);

/// One permit of a [`Semaphore`]. Dropping it gives it back, also when the process is killed.
#[derive(Debug)]
#[must_use = "dropping the permit gives it back; call `.consume()` to use it up"]
pub struct Permit(Option<(SemaphoreId, Postbox)>);

impl Semaphore {
    /// Waits for a permit.
    pub fn acquire(self) -> Activity<Permit> {
        Activity::decoded(current::start(Operation::Acquire(self.0)), |id| {
            Permit(Some((unwrap(id), current::postbox())))
        })
    }

    /// Adds a permit.
    pub fn release(self) {
        current::signal(Signal::Release(self.0));
    }
}

impl Permit {
    /// Uses the permit up, as a consumer does with a producer's.
    pub fn consume(mut self) {
        self.0 = None;
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        if let Some((semaphore, postbox)) = self.0.take() {
            postbox.signal(Signal::Release(semaphore));
        }
    }
}

/// A meeting point for a fixed number of processes. It can be used again and again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Barrier(BarrierId);

impl Barrier {
    /// Waits for the other parties. The last to arrive gets `true`. A process that dies or times
    /// out while it waits no longer counts as having arrived.
    pub fn arrive(self) -> Activity<bool> {
        Activity::typed(current::start(Operation::Arrive(self.0)))
    }
}

/// Two parts of one program disagree about a name, which is a bug and no event to handle.
#[track_caller]
pub(crate) fn agreed<T>(found: Result<T, Diagnostic>) -> T {
    match found {
        Ok(id) => id,
        Err(conflict) => panic!("{conflict}"),
    }
}

macro_rules! constructors {
    ($($owner:ident),*) => {$(
        /// Named objects. Asking again for a name, from anywhere, gives the same object.
        impl $owner {
            /// The mailbox of that name.
            ///
            /// # Panics
            /// If the name was first used with another type of message.
            #[track_caller]
            pub fn mailbox<T: Send + 'static>(&self, name: &str) -> crate::Mailbox<T> {
                crate::Mailbox::named(self.with_registry(|registry| registry.mailbox::<T>(name)))
            }

            /// A new series of mailboxes. `name` is called only for reports, such as a deadlock's.
            pub fn mailboxes<T: Send + 'static>(
                &self,
                count: usize,
                name: impl Fn(usize) -> String + Send + 'static,
            ) -> crate::Mailboxes<T> {
                self.with_registry(|registry| crate::Mailboxes::new(registry, count, name))
            }

            /// The mutex of that name.
            pub fn mutex(&self, name: &str) -> Mutex {
                Mutex(self.with_registry(|registry| registry.mutex(name)))
            }

            /// The condition variable of that name.
            pub fn condvar(&self, name: &str) -> Condvar {
                Condvar(self.with_registry(|registry| registry.condvar(name)))
            }

            /// The semaphore of that name, which starts with so many permits.
            ///
            /// # Panics
            /// If the name was first used with another number.
            #[track_caller]
            pub fn semaphore(&self, name: &str, permits: u32) -> Semaphore {
                Semaphore(agreed(self.with_registry(|registry| registry.semaphore(name, permits))))
            }

            /// The barrier of that name, for so many processes.
            ///
            /// # Panics
            /// If the name was first used with another number.
            #[track_caller]
            pub fn barrier(&self, name: &str, parties: u32) -> Barrier {
                Barrier(agreed(self.with_registry(|registry| registry.barrier(name, parties))))
            }
        }
    )*};
}
constructors!(Simulation, Process);
