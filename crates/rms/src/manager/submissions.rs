//! Making jobs as they are due, so that only live ones take memory.

use gridloom_scenario::{Law, Stream, stream};
use rand::RngExt;

use super::agenda::{Agenda, Due};
use crate::parts::SystemId;
use crate::scenario::{Habits, Jobs};
use crate::{Estimates, Job, JobId, Scenario};

const PURPOSE: u8 = 1;
/// A law with a long tail can draw anything; this is over 300 years.
const LONGEST_DRAW: f64 = 1e10;
const SHORTEST_RUN: f64 = 1e-3;

/// A synthetic user, or a log. Each has its own stream, so policies compare on the same jobs.
struct Source {
    workload: u32,
    /// Of a synthetic user, its place in its workload.
    rank: u32,
    submitted: u32,
    random: Stream,
}

pub(super) struct Submissions {
    sources: Vec<Source>,
    made: u64,
    total: u64,
}

impl Submissions {
    pub(super) fn new(scenario: &Scenario, seed: u64, agenda: &mut Agenda) -> Self {
        let mut sources = Vec::new();
        for (place, workload) in scenario.workloads.iter().enumerate() {
            let count = match &workload.jobs {
                Jobs::Drawn(users, _) => users.len() as u32,
                Jobs::Logged(..) => 1,
            };
            for rank in (0..count).filter(|_| workload.job_count() > 0) {
                let mut random = stream(seed, PURPOSE, place << 24 | rank as usize);
                let date = match &workload.jobs {
                    Jobs::Drawn(_, habits) => seconds(habits.start, &mut random),
                    Jobs::Logged(log, _) => log.jobs[0].submitted,
                };
                agenda.add(date, Due::Submission(sources.len() as u32));
                sources.push(Source { workload: place as u32, rank, submitted: 0, random });
            }
        }
        Self { sources, made: 0, total: scenario.job_count() }
    }

    pub(super) fn are_pending(&self) -> bool {
        self.made < self.total
    }

    /// Makes the job that is due, and puts the source's next one on the agenda.
    pub(super) fn take(
        &mut self,
        scenario: &Scenario,
        date: f64,
        place: u32,
        agenda: &mut Agenda,
    ) -> Job {
        let Source { workload, rank, submitted, random } = &mut self.sources[place as usize];
        let (index, workload) = (*workload as usize, &scenario.workloads[*workload as usize]);
        self.made += 1;
        *submitted += 1;
        let (user, log_number, (cores, run_time, estimate), next) = match &workload.jobs {
            Jobs::Drawn(users, habits) => {
                let size = draw_size(habits, random);
                let next =
                    (*submitted < habits.jobs).then(|| date + seconds(habits.interval, random));
                ((users.start, *rank as usize), None, size, next)
            }
            Jobs::Logged(log, users) => {
                let job = log.jobs[*submitted as usize - 1];
                let first = users.values().next().copied().unwrap_or(0);
                let next = log.jobs.get(*submitted as usize).map(|next| next.submitted);
                let size = (job.cores, job.run_time, job.requested_time);
                ((first, users[&job.user] - first), job.number, size, next)
            }
        };
        next.into_iter().for_each(|date| agenda.add(date, Due::Submission(place)));
        let (first_user, rank) = user;
        Job {
            id: JobId(self.made),
            log_number,
            user: first_user + rank,
            home: SystemId(workload.homes.start + (rank % workload.homes.len()) as u32),
            submitted: date,
            cores,
            estimate: if workload.estimates == Estimates::Exact { run_time } else { estimate },
            run_time,
            priority: workload.priority,
            input: workload.input.draw(random),
            output: workload.output.draw(random),
            restarts: 0,
            saved: 0.0,
            workload: index,
        }
    }
}

pub(super) fn seconds(law: Law, random: &mut Stream) -> f64 {
    law.draw(random).min(LONGEST_DRAW)
}

/// Cores, run time and estimate.
fn draw_size(habits: &Habits, random: &mut Stream) -> (u32, f64, f64) {
    let cores = match habits.cores.len() {
        0 => 1.0,
        choices => habits.cores[random.random_range(0..choices)].draw(random),
    };
    let run_time = seconds(habits.run_time, random).max(SHORTEST_RUN);
    let estimate = run_time * habits.overestimate.draw(random).max(1.0);
    ((cores.round() as u32).max(1), run_time, estimate)
}
