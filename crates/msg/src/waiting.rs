//! Waiting for several activities.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use gridloom_simix::{Handle, Operation, current};
use gridloom_text::Diagnostic;

use crate::{Activity, Error, Result};

/// Waits until one of some activities has ended, and gives its index, the lowest if several have.
/// The activities are left as they are: take the result from the one that ended.
#[must_use = "call `.wait()` or `.await`"]
#[derive(Debug)]
pub struct WaitAny<'a, A> {
    activities: &'a [A],
    timer: Option<Handle>,
    has_waited: bool,
}

impl<'a, A: AsRef<Handle>> WaitAny<'a, A> {
    #[inline]
    pub(crate) fn new(activities: &'a [A]) -> Self {
        Self { activities, timer: None, has_waited: false }
    }

    /// Gives up with [`Error::Timeout`] after `seconds`. The activities go on.
    #[inline]
    pub fn timeout(self, seconds: f64) -> Self {
        // A sleep of 0 ends at once, but a deadline of 0 lets what takes no time end first.
        let timer =
            current::start(Operation::Sleep(if seconds <= 0.0 { f64::INFINITY } else { seconds }));
        if seconds <= 0.0 {
            timer.set_deadline(0.0);
        }
        Self { timer: Some(timer), ..self }
    }

    /// Blocks a green process.
    #[track_caller]
    pub fn wait(mut self) -> Result<usize> {
        current::block_on(|context| Pin::new(&mut self).poll(context))
    }
}

impl<A: AsRef<Handle>> Future for WaitAny<'_, A> {
    type Output = Result<usize>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Result<usize>> {
        if let Some(index) =
            self.activities.iter().position(|activity| activity.as_ref().poll_done(context))
        {
            // A model checker hides endings until they are waited or tested for.
            let passed = &self.activities[..if self.has_waited { 0 } else { index }];
            let earlier = passed.iter().position(|activity| activity.as_ref().is_done());
            return Poll::Ready(Ok(earlier.unwrap_or(index)));
        }
        self.has_waited = true;
        let is_empty = self.activities.is_empty();
        match &mut self.timer {
            Some(timer) => timer.poll(context).map(|slept| slept.and(Err(Error::Timeout))),
            None if is_empty => {
                Poll::Ready(Err(Diagnostic::error("`wait_any` was given no activity").into()))
            }
            None => Poll::Pending,
        }
    }
}

/// Waits until all of some activities have ended, and gives their results in the same order.
#[must_use = "dropping this cancels the activities; call `.wait()` or `.await`"]
#[derive(Debug)]
pub struct WaitAll<T> {
    activities: Vec<Activity<T>>,
    results: Vec<Result<T>>,
}

impl<T> WaitAll<T> {
    pub(crate) fn new(activities: Vec<Activity<T>>) -> Self {
        Self { results: Vec::with_capacity(activities.len()), activities }
    }

    /// Cancels, with [`Error::Timeout`], those that have not ended after `seconds`.
    pub fn timeout(self, seconds: f64) -> Self {
        self.activities.iter().for_each(|activity| activity.as_ref().set_deadline(seconds));
        self
    }

    /// Blocks a green process.
    #[track_caller]
    pub fn wait(self) -> Vec<Result<T>> {
        self.activities.into_iter().map(Activity::wait).collect()
    }
}

// The results are never pinned.
impl<T> Unpin for WaitAll<T> {}

impl<T> Future for WaitAll<T> {
    type Output = Vec<Result<T>>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { activities, results } = &mut *self;
        while let Some(next) = activities.get_mut(results.len()) {
            results.push(ready!(Pin::new(next).poll(context)));
        }
        Poll::Ready(std::mem::take(results))
    }
}
