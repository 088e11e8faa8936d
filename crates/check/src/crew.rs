//! Running batches of executions on all threads, and keeping count against the bounds.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use gridloom_text::Diagnostic;

use crate::execution::{Ending, Execution, Failure};
use crate::{Bound, Progress};

/// Large enough to pay for starting threads.
pub(crate) const BATCH: usize = 256;
/// Quick executions are done before another thread would have started.
const ALONE_FOR: Duration = Duration::from_micros(200);
const BETWEEN_REPORTS: Duration = Duration::from_millis(100);

/// What ends the search, with the moves that led to it.
pub(crate) enum Finding {
    Failure(Failure, Vec<u64>),
    /// The program did not do what it had done after the same moves.
    Divergence(Vec<u64>),
}

pub(crate) struct Outcome<R> {
    pub(crate) execution: Execution,
    pub(crate) finding: Option<Finding>,
    pub(crate) result: R,
}

pub(crate) struct Crew<'a> {
    threads: usize,
    max_executions: u64,
    max_time: Duration,
    on_progress: Option<&'a dyn Fn(Progress)>,
    started: Instant,
    reported: Instant,
    pub(crate) executions: u64,
    pub(crate) redundant: u64,
    pub(crate) bounds: Vec<Bound>,
    pub(crate) finding: Option<Finding>,
}

impl<'a> Crew<'a> {
    pub(crate) fn new(
        threads: usize,
        max_executions: u64,
        max_time: Duration,
        on_progress: Option<&'a dyn Fn(Progress)>,
    ) -> Self {
        let (started, bounds) = (Instant::now(), Vec::new());
        Self {
            threads,
            max_executions,
            max_time,
            on_progress,
            started,
            reported: started,
            executions: 0,
            redundant: 0,
            bounds,
            finding: None,
        }
    }

    /// How many more executions may start.
    pub(crate) fn allowance(&self) -> usize {
        usize::try_from(self.max_executions - self.executions).unwrap_or(usize::MAX)
    }

    /// Asked while there is more to explore, so a no is a cut.
    pub(crate) fn may_go_on(&mut self) -> bool {
        if self.allowance() == 0 {
            self.cut(Bound::Executions);
        } else if self.started.elapsed() >= self.max_time {
            self.cut(Bound::Time);
        } else {
            return self.finding.is_none();
        }
        false
    }

    pub(crate) fn cut(&mut self, bound: Bound) {
        if let Err(place) = self.bounds.binary_search(&bound) {
            self.bounds.insert(place, bound);
        }
    }

    /// Gives the results in order. They stop short at the first finding, or when time is up.
    pub(crate) fn run<W: Default, T: Send, R: Send>(
        &mut self,
        batch: Vec<T>,
        work: impl Fn(&mut W, T) -> Result<Outcome<R>, Diagnostic> + Sync,
    ) -> Result<Vec<R>, Diagnostic> {
        let (size, begun, deadline) =
            (batch.len(), Instant::now(), self.started.checked_add(self.max_time));
        let (tasks, end) = (Mutex::new(batch.into_iter().enumerate()), AtomicUsize::new(size));
        let done = AtomicU64::new(self.executions);
        let take_one = |worker: &mut W, outcomes: &mut Vec<_>| {
            let (place, task) = tasks.lock().unwrap_or_else(PoisonError::into_inner).next()?;
            let now = Instant::now();
            if place >= end.load(Relaxed) || deadline.is_some_and(|deadline| now >= deadline) {
                return None;
            }
            let outcome = work(worker, task);
            match &outcome {
                Ok(Outcome { finding: None, execution, .. }) => {
                    done.fetch_add((execution.ending != Ending::GivenUp).into(), Relaxed);
                }
                _ => _ = end.fetch_min(place + 1, Relaxed),
            }
            outcomes.push((place, outcome));
            Some(now)
        };
        let help = || {
            let (mut worker, mut outcomes) = (W::default(), Vec::new());
            while take_one(&mut worker, &mut outcomes).is_some() {}
            outcomes
        };
        let mut outcomes = std::thread::scope(|scope| {
            let (mut worker, mut outcomes, mut helpers) = (W::default(), Vec::new(), None);
            while let Some(now) = take_one(&mut worker, &mut outcomes) {
                if now - begun >= ALONE_FOR {
                    let count = (self.threads - 1).min(size - outcomes.len());
                    helpers.get_or_insert_with(|| {
                        (0..count).map(|_| scope.spawn(help)).collect::<Vec<_>>()
                    });
                }
                self.report(now, done.load(Relaxed));
            }
            for helper in helpers.into_iter().flatten() {
                outcomes
                    .extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            outcomes
        });
        outcomes.sort_unstable_by_key(|outcome| outcome.0);
        let mut results = Vec::with_capacity(size);
        for (_, outcome) in outcomes {
            let Outcome { execution, finding, result } = outcome?;
            self.count(&execution);
            if finding.is_some() {
                self.finding = finding;
                return Ok(results);
            }
            results.push(result);
        }
        if results.len() < size {
            self.cut(Bound::Time);
        }
        Ok(results)
    }

    fn count(&mut self, execution: &Execution) {
        *(if execution.ending == Ending::GivenUp {
            &mut self.redundant
        } else {
            &mut self.executions
        }) += 1;
        if execution.ending == Ending::TooLong {
            self.cut(Bound::Depth);
        }
        if execution.has_tired {
            self.cut(Bound::Retries);
        }
    }

    fn report(&mut self, now: Instant, executions: u64) {
        if let Some(report) = self.on_progress.filter(|_| now - self.reported >= BETWEEN_REPORTS) {
            self.reported = now;
            report(Progress { executions, elapsed: now - self.started });
        }
    }
}
