//! Running sums over jobs. Each job costs the same, however many came before.

use indexmap::IndexMap;
use serde_json::{Map, Value};

use crate::parts::SystemId;
use crate::{Job, JobRecord, Outcome};

/// Shorter runs count as this many seconds in a slowdown, or they would swamp its mean.
const SLOWDOWN_BOUND: f64 = 10.0;

/// Figures for the jobs of a user, of a system or of the whole run.
///
/// Means, extremes and the makespan cover completed jobs, and are 0 while there is none. Times are
/// seconds, and [lengths](Job::length) are core-seconds.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Metrics {
    jobs: u64,
    completed: u64,
    denied: u64,
    failed: u64,
    remote: u64,
    restarts: u64,
    wait: f64,
    max_wait: f64,
    execution: f64,
    slowdown: f64,
    total_length: f64,
    current_jobs: u64,
    current_length: f64,
    completed_length: f64,
    min_length: f64,
    max_length: f64,
    core_seconds: f64,
    first_submission: f64,
    last_end: f64,
}

impl Metrics {
    /// The jobs submitted or, for a system, those whose life ended there.
    pub fn jobs(&self) -> u64 {
        self.jobs
    }

    /// How many of them left in this way.
    pub fn count(&self, outcome: Outcome) -> u64 {
        match outcome {
            Outcome::Completed => self.completed,
            Outcome::Denied => self.denied,
            Outcome::Failed => self.failed,
        }
    }

    /// The completed jobs that ran elsewhere than where they were submitted.
    pub fn remote(&self) -> u64 {
        self.remote
    }

    /// How often jobs lost a machine.
    pub fn restarts(&self) -> u64 {
        self.restarts
    }

    /// From submission to the last start: the paper's AWT.
    pub fn mean_wait(&self) -> f64 {
        self.mean(self.wait)
    }

    /// The longest wait.
    pub fn max_wait(&self) -> f64 {
        self.max_wait
    }

    /// From the last start to the end: the paper's AET.
    pub fn mean_execution(&self) -> f64 {
        self.mean(self.execution)
    }

    /// The mean of `max(1, (wait + execution) / max(execution, 10 s))`.
    pub fn mean_bounded_slowdown(&self) -> f64 {
        self.mean(self.slowdown)
    }

    /// The paper's AJL.
    pub fn mean_length(&self) -> f64 {
        self.mean(self.completed_length)
    }

    /// Of the shortest job.
    pub fn min_length(&self) -> f64 {
        self.min_length
    }

    /// Of the longest job.
    pub fn max_length(&self) -> f64 {
        self.max_length
    }

    /// Of all the [`jobs`](Self::jobs): the paper's cumulative TJL.
    pub fn total_length(&self) -> f64 {
        self.total_length
    }

    /// From the first submission until the last job has left.
    pub fn makespan(&self) -> f64 {
        self.last_end - self.first_submission
    }

    fn mean(&self, sum: f64) -> f64 {
        sum / self.completed.max(1) as f64
    }

    /// The share of `cores` that completed jobs held, over `span` seconds.
    pub(crate) fn load_ratio(&self, cores: u64, span: f64) -> f64 {
        if cores == 0 || span == 0.0 { 0.0 } else { self.core_seconds / (cores as f64 * span) }
    }

    /// Under the names that rules, JSON and CSV give them.
    pub(crate) fn figures(&self) -> Map<String, Value> {
        let counts = [
            ("jobs", self.jobs),
            ("completed", self.completed),
            ("denied", self.denied),
            ("failed", self.failed),
            ("remote", self.remote),
            ("restarts", self.restarts),
        ];
        let amounts = [
            ("mean_wait", self.mean_wait()),
            ("max_wait", self.max_wait),
            ("mean_execution", self.mean_execution()),
            ("mean_bounded_slowdown", self.mean_bounded_slowdown()),
            ("mean_length", self.mean_length()),
            ("min_length", self.min_length),
            ("max_length", self.max_length),
            ("total_length", self.total_length),
            ("current_length", self.current_length),
            ("makespan", self.makespan()),
        ];
        let counts = counts.into_iter().map(|(name, count)| (name.into(), count.into()));
        counts.chain(amounts.map(|(name, amount)| (name.into(), amount.into()))).collect()
    }

    fn enter(&mut self, job: &Job) {
        self.jobs += 1;
        self.total_length += job.length();
    }

    fn hold(&mut self, job: &Job) {
        self.current_jobs += 1;
        self.current_length += job.length();
    }

    fn release(&mut self, job: &Job) {
        self.current_jobs -= 1;
        // Rounding must not leave a rule to see work where there is none.
        self.current_length =
            if self.current_jobs == 0 { 0.0 } else { self.current_length - job.length() };
    }

    fn leave(&mut self, record: &JobRecord) {
        let (job, length) = (&record.job, record.job.length());
        self.restarts += u64::from(job.restarts);
        match (record.outcome, record.run) {
            (Outcome::Completed, Some((start, end))) => {
                if self.completed == 0 {
                    (self.min_length, self.first_submission) = (length, job.submitted);
                }
                let (wait, execution) = (start - job.submitted, end - start);
                self.completed += 1;
                self.remote += u64::from(record.system != job.home);
                self.wait += wait;
                self.max_wait = self.max_wait.max(wait);
                self.execution += execution;
                self.slowdown += ((wait + execution) / execution.max(SLOWDOWN_BOUND)).max(1.0);
                self.completed_length += length;
                self.min_length = self.min_length.min(length);
                self.max_length = self.max_length.max(length);
                self.core_seconds += f64::from(job.cores) * execution;
                self.first_submission = self.first_submission.min(job.submitted);
                self.last_end = self.last_end.max(record.left);
            }
            (Outcome::Denied, _) => self.denied += 1,
            _ => self.failed += 1,
        }
    }

    /// Counts a job whose arrival was not counted.
    pub(crate) fn add(&mut self, record: &JobRecord) {
        self.enter(&record.job);
        self.leave(record);
    }
}

#[derive(Debug, Default)]
pub(crate) struct Ledger {
    pub(crate) whole: Metrics,
    pub(crate) users: Vec<Metrics>,
    pub(crate) systems: Vec<Metrics>,
    /// For each user at each system. Only policies read it, so it is kept only for them.
    pub(crate) visits: Option<IndexMap<(usize, SystemId), Metrics>>,
}

impl Ledger {
    pub(crate) fn enter(&mut self, job: &Job) {
        for metrics in [&mut self.whole, &mut self.users[job.user]] {
            metrics.enter(job);
            metrics.hold(job);
        }
        self.at(job.home, job, |metrics| metrics.hold(job));
    }

    pub(crate) fn forward(&mut self, job: &Job, from: SystemId, to: SystemId) {
        self.at(from, job, |metrics| metrics.release(job));
        self.at(to, job, |metrics| metrics.hold(job));
    }

    pub(crate) fn leave(&mut self, record: &JobRecord) {
        let job = &record.job;
        for metrics in [&mut self.whole, &mut self.users[job.user]] {
            metrics.leave(record);
            metrics.release(job);
        }
        self.at(record.system, job, |metrics| {
            metrics.add(record);
            metrics.release(job);
        });
    }

    /// Changes the figures of a system, and those of the job's owner there.
    fn at(&mut self, system: SystemId, job: &Job, change: impl Fn(&mut Metrics)) {
        change(&mut self.systems[system.index()]);
        if let Some(visits) = &mut self.visits {
            change(visits.entry((job.user, system)).or_default());
        }
    }
}
