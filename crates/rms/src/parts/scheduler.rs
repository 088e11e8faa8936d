//! Choosing which jobs start.

use super::{Plan, Waiting};
use crate::system::System;

/// Decides when the jobs of a system start.
pub trait Scheduler: Send + 'static {
    /// The jobs of the queue that start now. They must fit in the free cores together.
    ///
    /// It is called while jobs wait, once all that is due at a date has happened, if any of that
    /// touched the system.
    fn select(&mut self, system: &Snapshot<'_>) -> Vec<Waiting>;
}

/// A system as its scheduler sees it.
#[derive(Debug)]
pub struct Snapshot<'a> {
    pub(crate) now: f64,
    pub(crate) system: &'a System,
}

impl Snapshot<'_> {
    /// The date.
    pub fn now(&self) -> f64 {
        self.now
    }

    /// The waiting jobs, by priority and then in the order of the system's strategy.
    pub fn queue(&self) -> impl ExactSizeIterator<Item = &Waiting> {
        self.system.queue.jobs()
    }

    /// The cores that no job holds. A reservation may still claim them: see [`plan`](Self::plan).
    pub fn free_cores(&self) -> u32 {
        self.system.machines.free_cores()
    }

    /// What running jobs and advance reservations leave free. It costs a look at each of them.
    pub fn plan(&self) -> Plan {
        let releases = self.system.running.iter();
        let releases = releases.map(|(&(date, _), &cores)| (f64::from_bits(date), cores));
        let mut plan = Plan::new(self.now, self.free_cores(), releases);
        for window in self.system.windows(self.now) {
            plan.add(window.start, window.end, -i64::from(window.idle_cores));
        }
        plan
    }
}

/// Starts jobs in the order of the queue, and stops at the first that does not fit.
#[derive(Clone, Copy, Debug)]
pub struct Fcfs;

impl Scheduler for Fcfs {
    fn select(&mut self, system: &Snapshot<'_>) -> Vec<Waiting> {
        let mut free = system.free_cores();
        // With no reservation ahead, cores that are free now stay free.
        let mut plan = system.system.windows(system.now).next().map(|_| system.plan());
        let take = |job: &&Waiting| {
            let fits = job.cores <= free && plan.as_ref().is_none_or(|plan| plan.fits_now(job));
            if fits {
                free -= job.cores;
                plan.iter_mut().for_each(|plan| plan.book(job, system.now));
            }
            fits
        };
        system.queue().take_while(take).copied().collect()
    }
}
