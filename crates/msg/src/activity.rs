//! The handle that every operation returns.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use gridloom_simix::{Handle, Kernel, Operation, Payload, current};

use crate::{Result, WaitAny};

/// Something that a process has started, and that will give a `T` or an [`Error`](crate::Error).
///
/// It is already under way: keep it to overlap it with other work, and [`wait`](Self::wait) or
/// `.await` when you need the result. **Dropping it cancels it**; [`detach`](Self::detach) lets it
/// go on alone. Only the process that started it can use it.
#[must_use = "dropping an activity cancels it; call `.wait()`, `.await` or `.detach()`"]
pub struct Activity<T> {
    handle: Handle,
    decode: fn(Option<Payload>) -> T,
}

impl Activity<()> {
    #[inline]
    pub(crate) fn plain(handle: Handle) -> Self {
        Self { handle, decode: drop }
    }
}

impl<T: Send + 'static> Activity<T> {
    #[inline]
    pub(crate) fn typed(handle: Handle) -> Self {
        Self { handle, decode: unwrap }
    }

    /// Has the maestro run `call`.
    pub(crate) fn call(call: impl FnOnce(&mut Kernel) -> Result<T> + Send + 'static) -> Self {
        Self::typed(current::start(Operation::Call(Box::new(|kernel| {
            call(kernel).map(Payload::new)
        }))))
    }
}

#[inline]
pub(crate) fn unwrap<T: 'static>(payload: Option<Payload>) -> T {
    payload.and_then(Payload::take).expect("a mailbox is used only in the simulation that made it")
}

impl<T> Activity<T> {
    pub(crate) fn decoded(handle: Handle, decode: fn(Option<Payload>) -> T) -> Self {
        Self { handle, decode }
    }

    /// Blocks a green process until the activity ends.
    ///
    /// # Panics
    /// In an async process, which must `.await` instead.
    #[inline]
    #[track_caller]
    pub fn wait(mut self) -> Result<T> {
        current::block_on(|context| Pin::new(&mut self).poll(context))
    }

    /// Gives up with [`Error::Timeout`](crate::Error::Timeout) if it has not ended `seconds` from
    /// now. That cancels it; a peer in mid-transfer sees a network failure. To wait a while and
    /// keep the activity, use [`ready`](Self::ready). Of two timeouts, the earlier holds.
    #[inline]
    pub fn timeout(self, seconds: f64) -> Self {
        self.handle.set_deadline(seconds);
        self
    }

    /// Waits for the end without taking the result: `activity.ready().timeout(5.0).await`.
    #[inline]
    pub fn ready(&self) -> WaitAny<'_, Handle> {
        WaitAny::new(std::slice::from_ref(&self.handle))
    }

    /// Whether it has ended, well or not. Time passes only while a process waits, so a loop on
    /// this must also sleep or compute.
    #[doc(alias = "test")]
    #[inline]
    pub fn is_done(&self) -> bool {
        self.handle.is_done()
    }

    /// Stops it, as soon as this process next waits; until then it is not done. Its result is then
    /// [`Error::Cancelled`](crate::Error::Cancelled), unless it had already ended.
    pub fn cancel(&self) {
        self.handle.cancel();
    }

    /// Lets it go on with nobody waiting for it. A send or a transfer even outlives its process;
    /// anything else ends with it.
    #[inline]
    pub fn detach(self) {
        self.handle.detach();
    }

    /// Asks what it has left to do: flops, bytes, seconds, or the fraction of a parallel task.
    pub fn remaining(&self) -> Activity<f64> {
        Activity::typed(self.handle.remaining())
    }

    /// Changes the priority of a computation or a disk operation.
    pub fn set_priority(&self, priority: f64) -> Activity<()> {
        Activity::plain(self.handle.set_priority(priority))
    }

    /// Changes or removes the bound of a computation, in flops a second.
    pub fn set_bound(&self, bound: Option<f64>) -> Activity<()> {
        Activity::plain(self.handle.set_bound(bound))
    }
}

impl<T> Future for Activity<T> {
    type Output = Result<T>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Result<T>> {
        self.handle.poll(context).map_ok(self.decode)
    }
}

/// Forgets the type of the result, so that [`wait_any`](crate::Process::wait_any) can take
/// activities of different types.
impl<T> AsRef<Handle> for Activity<T> {
    fn as_ref(&self) -> &Handle {
        &self.handle
    }
}

impl<T> fmt::Debug for Activity<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Activity").finish_non_exhaustive()
    }
}
