//! Schedulers that let a job pass others if it does not delay them.

use indexmap::IndexMap;

use super::{Fcfs, Scheduler, Snapshot, Waiting};
use crate::JobId;

/// EASY backfilling: the first job that cannot start is promised its earliest date, and later jobs
/// start now if they keep that promise.
#[derive(Clone, Copy, Debug)]
pub struct Easy;

impl Scheduler for Easy {
    fn select(&mut self, system: &Snapshot<'_>) -> Vec<Waiting> {
        let (now, mut chosen) = (system.now(), Fcfs.select(system));
        let mut free = system.free_cores() - chosen.iter().map(Waiting::cores).sum::<u32>();
        let mut others = system.queue().skip(chosen.len());
        if free == 0 || system.queue().len() <= chosen.len() + 1 {
            return chosen;
        }
        let (mut plan, mut is_promised) = (system.plan(), false);
        chosen.iter().for_each(|job| plan.book(job, now));
        while free > 0
            && let Some(job) = others.next()
        {
            if plan.fits_now(job) {
                plan.book(job, now);
                free -= job.cores;
                chosen.push(*job);
            } else if !is_promised && let Some(start) = plan.earliest(job, now) {
                plan.book(job, start);
                is_promised = true;
            }
        }
        chosen
    }
}

/// Conservative backfilling: each job is promised a date when it is queued, and that date only
/// gets later if a machine fails or a job overruns its estimate.
#[derive(Clone, Debug, Default)]
pub struct Conservative {
    promises: IndexMap<JobId, f64>,
}

impl Scheduler for Conservative {
    fn select(&mut self, system: &Snapshot<'_>) -> Vec<Waiting> {
        let (now, in_order) = (system.now(), Fcfs.select(system));
        if in_order.len() == system.queue().len() {
            self.promises.clear();
            return in_order;
        }
        // Promises are booked first, soonest first, so that one that has become impossible slips.
        let mut jobs: Vec<_> =
            system.queue().map(|job| (job, self.promises.get(&job.id).copied())).collect();
        let mut promised: Vec<_> =
            jobs.iter_mut().filter_map(|(job, start)| Some(((*start)?, *job, start))).collect();
        promised.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut plan = system.plan();
        for (promise, job, start) in promised {
            *start = plan.earliest(job, promise).inspect(|start| plan.book(job, *start));
        }

        // Then each moves up into what early ends have freed, and only then do newcomers get a date.
        jobs.sort_by_key(|(_, start)| start.is_none());
        self.promises.clear();
        let mut chosen = Vec::new();
        for (job, booked) in jobs {
            booked.into_iter().for_each(|start| plan.cancel(job, start));
            let Some(start) = plan.earliest(job, now) else { continue };
            plan.book(job, start);
            if start == now {
                chosen.push(*job);
            } else {
                self.promises.insert(job.id, start);
            }
        }
        chosen
    }
}
