//! Waiting jobs, in the order of a strategy.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::JobId;

/// A job in a queue, as far as a [`Scheduler`](super::Scheduler) may know it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Waiting {
    pub(crate) id: JobId,
    pub(crate) slot: usize,
    pub(crate) cores: u32,
    pub(crate) priority: i64,
    pub(crate) is_local: bool,
    pub(crate) estimate: f64,
    pub(crate) duration: f64,
}

impl Waiting {
    /// Its name.
    pub fn id(&self) -> JobId {
        self.id
    }

    /// The cores that it needs.
    pub fn cores(&self) -> u32 {
        self.cores
    }

    /// The seconds to plan for: what is left of its estimate, on the system's slowest machine.
    pub fn duration(&self) -> f64 {
        self.duration
    }
}

/// The order of jobs of one priority. Ties go to the first submitted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Strategy {
    #[default]
    Equal,
    ShortestFirst,
    LongestFirst,
    LeastRemainingFirst,
    LocalFirst,
    RemoteFirst,
}

type Rank = (Reverse<i64>, u64, JobId);

impl Strategy {
    pub(crate) const NAMES: [(&str, Self); 6] = [
        ("equal", Self::Equal),
        ("shortest-first", Self::ShortestFirst),
        ("longest-first", Self::LongestFirst),
        ("least-remaining-first", Self::LeastRemainingFirst),
        ("local-first", Self::LocalFirst),
        ("remote-first", Self::RemoteFirst),
    ];

    pub(crate) fn named(name: &str) -> crate::Result<Self> {
        crate::named(&Self::NAMES, name, "strategy")
    }

    fn rank(self, job: &Waiting) -> Rank {
        // Numbers that are not negative are in the same order as their bits.
        let key = match self {
            Self::Equal => 0,
            Self::ShortestFirst => job.estimate.to_bits(),
            Self::LongestFirst => !job.estimate.to_bits(),
            Self::LeastRemainingFirst => job.duration.to_bits(),
            Self::LocalFirst => u64::from(!job.is_local),
            Self::RemoteFirst => u64::from(job.is_local),
        };
        (Reverse(job.priority), key, job.id)
    }
}

#[derive(Debug)]
pub(crate) struct Queue {
    strategy: Strategy,
    jobs: BTreeMap<Rank, Waiting>,
}

impl Queue {
    pub(crate) fn new(strategy: Strategy) -> Self {
        Self { strategy, jobs: BTreeMap::new() }
    }

    pub(crate) fn strategy(&self) -> Strategy {
        self.strategy
    }

    pub(crate) fn set_strategy(&mut self, strategy: Strategy) {
        let jobs = self.jobs.values().map(|job| (strategy.rank(job), *job)).collect();
        *self = Self { strategy, jobs };
    }

    pub(crate) fn insert(&mut self, job: Waiting) {
        self.jobs.insert(self.strategy.rank(&job), job);
    }

    /// Returns whether it was there.
    pub(crate) fn remove(&mut self, job: &Waiting) -> bool {
        self.jobs.remove(&self.strategy.rank(job)).is_some()
    }

    pub(crate) fn jobs(&self) -> impl ExactSizeIterator<Item = &Waiting> {
        self.jobs.values()
    }
}
