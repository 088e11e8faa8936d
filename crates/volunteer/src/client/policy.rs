//! Which tasks a client runs, and whom it asks for more.

use smallvec::SmallVec;

use super::state::{Host, Schedule};

/// A client's decisions. One value serves all the hosts, and each call gets the state of one.
pub trait ClientPolicy: Send + Sync + 'static {
    /// Gives the cores to tasks. It is called when a task becomes runnable or ends, when the host
    /// comes back, and at the end of each time slice. A task that loses its core keeps its progress.
    fn schedule(&self, host: &Host, schedule: &mut Schedule<'_>);

    /// Chooses a project to ask for work now, if any. One that cannot be asked is ignored.
    ///
    /// By default, as Anderson and McLeod do: of the projects that lack work, the one with the
    /// greatest long-term debt plus shortfall. One with a deadline at risk is asked only if a core
    /// is idle, and one that has had a period more than its share only if the buffer is short.
    fn fetch(&self, host: &Host) -> Option<Fetch> {
        let forecast = host.forecast();
        let is_idle = forecast.idle_cores > 0;
        let is_short = is_idle || forecast.shortfall > 0.0;
        let projects = host.projects().iter().zip(forecast.projects()).enumerate();
        let eligible = projects.filter(|(_, (project, outlook))| {
            let is_overworked = project.long_term_debt < -host.period();
            let lacks_work = outlook.shortfall > 0.0 || outlook.tasks == 0;
            project.can_fetch
                && (is_idle || outlook.tasks_at_risk == 0)
                && (is_short || (lacks_work && !is_overworked))
        });
        let (index, (project, outlook)) = eligible.min_by(|(_, a), (_, b)| {
            (b.0.long_term_debt + b.1.shortfall).total_cmp(&(a.0.long_term_debt + a.1.shortfall))
        })?;
        Some(Fetch::new(index, outlook.shortfall.max(forecast.shortfall * project.share)))
    }

    /// The longest time, in seconds, before the policy is called again; at least 1 s is taken.
    /// By default, the host's period.
    fn time_slice(&self, host: &Host) -> f64 {
        host.period()
    }
}

/// A request for work.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fetch {
    /// The index of the project to ask.
    pub project: usize,
    /// How long the tasks should keep one core busy.
    pub seconds: f64,
}

impl Fetch {
    /// Asks for so many seconds of one core, and for one task at least.
    pub fn new(project: usize, seconds: f64) -> Self {
        Self { project, seconds }
    }
}

/// BOINC's scheduler, after Anderson and McLeod, "Local Scheduling for Volunteer Computing":
/// earliest deadline first among the projects with a deadline at risk, then [`RoundRobin`].
#[derive(Clone, Copy, Debug, Default)]
pub struct DebtScheduler;

impl ClientPolicy for DebtScheduler {
    fn schedule(&self, host: &Host, schedule: &mut Schedule<'_>) {
        let mut at_risk: SmallVec<[usize; 8]> =
            host.forecast().projects().iter().map(|project| project.tasks_at_risk).collect();
        while !schedule.is_full() {
            let urgent = schedule.candidates().filter(|(_, task)| at_risk[task.project()] > 0);
            let earliest = urgent.min_by(|a, b| a.1.deadline().total_cmp(&b.1.deadline()));
            let Some((index, task)) = earliest else { break };
            at_risk[task.project()] -= 1;
            schedule.run_urgently(index);
        }
        RoundRobin.schedule(host, schedule);
    }

    fn time_slice(&self, host: &Host) -> f64 {
        // With one project and a task in reserve, nothing is worth changing before a task ends.
        let has_reserve =
            host.tasks().iter().filter(|task| task.is_runnable()).count() > host.cores();
        if host.projects().len() == 1 && has_reserve { f64::INFINITY } else { host.period() }
    }
}

/// Weighted round-robin, blind to deadlines: each core goes to the project with the greatest
/// short-term debt, less a period for each core that it already has.
#[derive(Clone, Copy, Debug, Default)]
pub struct RoundRobin;

impl ClientPolicy for RoundRobin {
    fn schedule(&self, host: &Host, schedule: &mut Schedule<'_>) {
        let cores = host.cores() as f64;
        // What each project will be owed at the end of the slice, if it gets no further core.
        let mut debts: SmallVec<[f64; 8]> = (host.projects().iter())
            .map(|project| project.short_term_debt + project.share * cores * host.period())
            .collect();
        for &(task, _) in &schedule.chosen {
            debts[host.tasks()[task].project()] -= host.period();
        }
        while !schedule.is_full() {
            let neediest = schedule.candidates().min_by(|(_, a), (_, b)| {
                let by_debt = debts[b.project()].total_cmp(&debts[a.project()]);
                by_debt.then(b.is_running().cmp(&a.is_running()))
            });
            let Some((index, task)) = neediest else { break };
            debts[task.project()] -= host.period();
            schedule.run(index);
        }
    }
}

/// Always runs the tasks with the earliest deadlines. Only work fetch then keeps the shares.
#[derive(Clone, Copy, Debug, Default)]
pub struct EarliestDeadline;

impl ClientPolicy for EarliestDeadline {
    fn schedule(&self, _: &Host, schedule: &mut Schedule<'_>) {
        let mut tasks: SmallVec<[_; 8]> = schedule.candidates().collect();
        tasks.sort_by(|a, b| a.1.deadline().total_cmp(&b.1.deadline()));
        tasks.iter().for_each(|&(index, _)| schedule.run_urgently(index));
    }
}
