//! Textbook schedulers, which share no code with the real ones.

use gridloom_rms::{Job, Results};

/// When the head of the queue can start at the latest, and the cores that it then leaves over.
pub(crate) fn shadow(running: &[(f64, &Job)], free: u32, head: &Job) -> (f64, u32) {
    let free_at = |date: f64| {
        let over = running.iter().filter(|(start, job)| start + job.estimate <= date);
        free + over.map(|(_, job)| job.cores).sum::<u32>()
    };
    let ends = running.iter().map(|(start, job)| start + job.estimate);
    let date = ends.filter(|end| free_at(*end) >= head.cores).fold(f64::INFINITY, f64::min);
    (date, free_at(date) - head.cores)
}

/// The starts of the same jobs under FCFS or, if it `backfills`, under EASY.
pub(crate) fn starts(results: &Results, mut free: u32, backfills: bool) -> Vec<f64> {
    let mut coming = results.jobs().iter().map(|record| &record.job).peekable();
    let (mut queue, mut running) = (Vec::<&Job>::new(), Vec::<(f64, &Job)>::new());
    let mut starts = vec![f64::NAN; results.jobs().len()];
    loop {
        let ends = running.iter().map(|(start, job)| start + job.run_time);
        let Some(now) = ends.chain(coming.peek().map(|job| job.submitted)).reduce(f64::min) else {
            return starts;
        };
        let ended = running.extract_if(.., |(start, job)| *start + job.run_time <= now);
        free += ended.map(|(_, job)| job.cores).sum::<u32>();
        queue.extend(std::iter::from_fn(|| coming.next_if(|job| job.submitted <= now)));

        let (mut place, mut promise) = (0, None);
        while let Some(&job) = queue.get(place).filter(|_| backfills || place == 0) {
            let may_start = job.cores <= free
                && match &mut promise {
                    Some((date, _)) if now + job.estimate <= *date => true,
                    Some((_, spare)) => {
                        u32::checked_sub(*spare, job.cores).map(|left| *spare = left).is_some()
                    }
                    None => true,
                };
            if may_start {
                free -= job.cores;
                starts[job.id.number() as usize - 1] = now;
                running.push((now, queue.remove(place)));
            } else {
                promise = promise.or_else(|| Some(shadow(&running, free, job)));
                place += 1;
            }
        }
    }
}

/// With exact estimates, conservative backfilling gives each job in turn its first free seconds.
pub(crate) fn conservative_starts(results: &Results, cores: u32) -> Vec<f64> {
    let mut free = vec![cores; 10_000];
    let place = |job: &Job| {
        let seconds = |start: usize| start..start + job.run_time as usize;
        let fits = |start: &usize| free[seconds(*start)].iter().all(|free| *free >= job.cores);
        let start = (job.submitted as usize..).find(fits).unwrap();
        free[seconds(start)].iter_mut().for_each(|free| *free -= job.cores);
        start as f64
    };
    results.jobs().iter().map(|record| &record.job).map(place).collect()
}
