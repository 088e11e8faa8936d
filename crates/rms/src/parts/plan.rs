//! Free cores over the time to come.

use super::Waiting;

/// How many cores will be free from now on, if jobs take as long as they say.
#[derive(Clone, Debug)]
pub struct Plan {
    /// From each date until the next, the free cores. Failures can leave fewer than were reserved,
    /// so it may be negative.
    steps: Vec<(f64, i64)>,
}

impl Plan {
    /// `releases` are in order of date. A job that is overdue is taken to end in a moment.
    pub(crate) fn new(now: f64, free: u32, releases: impl Iterator<Item = (f64, u32)>) -> Self {
        let (mut steps, mut free) = (vec![(now, i64::from(free))], i64::from(free));
        for (date, cores) in releases {
            let date = date.max(now.next_up());
            free += i64::from(cores);
            steps.pop_if(|last| last.0 == date);
            steps.push((date, free));
        }
        Self { steps }
    }

    /// Whether the job's cores are free from now until its end.
    pub fn fits_now(&self, job: &Waiting) -> bool {
        let end = end(job, self.steps[0].0);
        self.steps.iter().take_while(|step| step.0 < end).all(|step| step.1 >= job.cores.into())
    }

    /// The first date, from `from` on, at which the job can start. There is none while too many
    /// machines are down.
    pub fn earliest(&self, job: &Waiting, from: f64) -> Option<f64> {
        let mut start = from.max(self.steps[0].0);
        for (index, &(date, free)) in self.steps.iter().enumerate().skip(self.step_at(start)) {
            if date >= end(job, start) {
                break;
            }
            if free < job.cores.into() {
                start = self.steps.get(index + 1)?.0;
            }
        }
        Some(start)
    }

    /// Sets the job's cores aside from `start`.
    pub fn book(&mut self, job: &Waiting, start: f64) {
        self.add(start, end(job, start), -i64::from(job.cores));
    }

    /// Undoes [`book`](Self::book).
    pub fn cancel(&mut self, job: &Waiting, start: f64) {
        self.add(start, end(job, start), job.cores.into());
    }

    pub(crate) fn add(&mut self, start: f64, end: f64, cores: i64) {
        let [first, last] = [start, end].map(|date| self.split(date.max(self.steps[0].0)));
        self.steps[first..last].iter_mut().for_each(|step| step.1 += cores);
    }

    fn step_at(&self, date: f64) -> usize {
        self.steps.partition_point(|step| step.0 <= date) - 1
    }

    /// The step that starts at `date`, made if need be.
    fn split(&mut self, date: f64) -> usize {
        let index = self.step_at(date);
        if self.steps[index].0 == date {
            return index;
        }
        self.steps.insert(index + 1, (date, self.steps[index].1));
        index + 1
    }
}

/// However short a job is, it holds its cores at its start.
fn end(job: &Waiting, start: f64) -> f64 {
    (start + job.duration).max(start.next_up())
}
