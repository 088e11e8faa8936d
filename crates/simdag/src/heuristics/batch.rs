//! Schedulers that compare all the ready tasks at each step, by when each would end at best.

use gridloom_platform::HostId;
use gridloom_text::Diagnostic;

use super::check_table;
use crate::{Fit, Plan, Scheduler, TaskId};

/// Places first the ready task that can end soonest.
#[derive(Clone, Copy, Debug, Default)]
pub struct MinMin;

/// Places first the ready task whose earliest end is the latest.
#[derive(Clone, Copy, Debug, Default)]
pub struct MaxMin;

/// Places first the ready task that would lose the most on its second-best host.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sufferage;

impl Scheduler for MinMin {
    fn schedule(&mut self, plan: &mut Plan<'_>) -> Result<(), Diagnostic> {
        place_by_urgency(plan, |best, _| -best)
    }
}

impl Scheduler for MaxMin {
    fn schedule(&mut self, plan: &mut Plan<'_>) -> Result<(), Diagnostic> {
        place_by_urgency(plan, |best, _| best)
    }
}

impl Scheduler for Sufferage {
    fn schedule(&mut self, plan: &mut Plan<'_>) -> Result<(), Diagnostic> {
        place_by_urgency(plan, |best, second| if second > best { second - best } else { 0.0 })
    }
}

/// A ready task, with when it would end on each host.
struct Candidate {
    task: TaskId,
    /// In the order of the hosts.
    ends: Vec<f64>,
    /// The rank of the first host with the earliest end.
    best: usize,
    /// The earliest end on the other hosts.
    second: f64,
}

impl Candidate {
    fn new(plan: &Plan<'_>, task: TaskId) -> Self {
        let end = |&host: &HostId| plan.finish_time(task, host, Fit::Append);
        let ends = plan.problem().hosts().iter().map(end).collect();
        let mut candidate = Self { task, ends, best: 0, second: f64::INFINITY };
        candidate.rank_hosts();
        candidate
    }

    fn rank_hosts(&mut self) {
        (self.best, self.second) = (0, f64::INFINITY);
        for (rank, &end) in self.ends.iter().enumerate().skip(1) {
            self.second = self.second.min(end.max(self.ends[self.best]));
            if end < self.ends[self.best] {
                self.best = rank;
            }
        }
    }

    /// A task was appended to a host. Ends there can only move later, and those elsewhere stay.
    fn refresh(&mut self, plan: &Plan<'_>, rank: usize) {
        let (host, old) = (plan.problem().hosts()[rank], self.ends[rank]);
        // The old end still accounts for the arrival of the data.
        let new = old.max(plan.finish_time_from(self.task, host, 0.0, Fit::Append));
        self.ends[rank] = new;
        if new > old && old <= self.second {
            self.rank_hosts();
        }
    }
}

/// `urgency` gets a task's earliest end, and its earliest end on another host.
fn place_by_urgency(plan: &mut Plan<'_>, urgency: fn(f64, f64) -> f64) -> Result<(), Diagnostic> {
    let hosts = plan.problem().hosts();
    check_table(plan.ready().len(), hosts.len())?;
    let mut candidates: Vec<_> = plan.ready().map(|task| Candidate::new(plan, task)).collect();
    let key = |candidate: &Candidate| urgency(candidate.ends[candidate.best], candidate.second);
    while let Some((chosen, _)) = (candidates.iter().enumerate())
        .max_by(|(_, a), (_, b)| key(a).total_cmp(&key(b)).then(b.task.cmp(&a.task)))
    {
        let Candidate { task, best, .. } = candidates.swap_remove(chosen);
        plan.place(task, hosts[best], Fit::Append);
        candidates.iter_mut().for_each(|candidate| candidate.refresh(plan, best));
        check_table(plan.ready().len(), hosts.len())?;
        candidates.extend(plan.freed_by(task).map(|task| Candidate::new(plan, task)));
    }
    Ok(())
}
