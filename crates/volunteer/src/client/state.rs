//! What a client knows, as its policy sees it, and the debts that it keeps.

use smallvec::SmallVec;

use super::task::Task;
use crate::hosts::Machine;

/// A short-term debt only orders the next few periods, so it is kept within a day.
const MOST_SHORT_TERM_DEBT: f64 = 86_400.0;

/// A host as its client knows it. Times are in seconds.
pub struct Host {
    pub(super) now: f64,
    pub(super) machine: Machine,
    pub(super) availability: f64,
    pub(super) buffer: f64,
    pub(super) period: f64,
    pub(super) tasks: Vec<Task>,
    pub(super) projects: SmallVec<[Attachment; 1]>,
}

/// A host's dealings with one project. Times are in seconds of one core.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Attachment {
    /// Its fraction of all the resource shares.
    pub share: f64,
    /// What it is owed by the projects that have a runnable task; 0 while it has none.
    pub short_term_debt: f64,
    /// What it is owed by the projects that have, or could send, work.
    pub long_term_debt: f64,
    /// What the host has computed for it.
    pub cpu_time: f64,
    /// Whether it may be asked for work: it is not backed off, and allows more tasks.
    pub can_fetch: bool,
    pub(super) tasks: u32,
    pub(super) retry_date: f64,
    pub(super) failures: u32,
    /// Whether its last reply said so, in which case reports wait too.
    pub(super) is_down: bool,
    pub(super) lost_time: f64,
    pub(super) aborted_time: f64,
    pub(super) urgent_time: f64,
}

impl Host {
    /// The current date.
    pub fn now(&self) -> f64 {
        self.now
    }

    /// How many tasks can run at once.
    pub fn cores(&self) -> usize {
        self.machine.cores as usize
    }

    /// The fraction of the time that it has been available so far, counting one available hour
    /// before the start.
    pub fn availability(&self) -> f64 {
        self.availability
    }

    /// For how long it should have work in store: the scenario's `client.buffer`.
    pub fn buffer(&self) -> f64 {
        self.buffer
    }

    /// The time slice: the scenario's `client.period`.
    pub fn period(&self) -> f64 {
        self.period
    }

    /// Its tasks in order of arrival, until they are reported.
    pub fn tasks(&self) -> &[Task] {
        &self.tasks
    }

    /// Its projects, in the scenario's order.
    pub fn projects(&self) -> &[Attachment] {
        &self.projects
    }

    /// Gives each running task `work` seconds of a core.
    ///
    /// Debts follow the computing that was done, never the time that passed: counting the time
    /// that a host was away would charge it all to the project that happened to be running.
    pub(super) fn advance(&mut self, work: f64) {
        let mut is_runnable = SmallVec::<[bool; 16]>::from_elem(false, self.projects.len());
        let mut total = 0.0;
        for task in self.tasks.iter_mut().filter(|task| task.is_runnable()) {
            is_runnable[task.project()] = true;
            if task.is_running() {
                let (work, project) = (work.min(task.remaining()), task.project());
                let project = &mut self.projects[project];
                task.progress += work;
                total += work;
                project.cpu_time += work;
                project.urgent_time += if task.is_urgent { work } else { 0.0 };
                project.short_term_debt -= work;
                project.long_term_debt -= work;
            }
        }
        let competes = |project: &Attachment| project.tasks > 0 || project.can_fetch;
        let (mut runnable_shares, mut competing_shares) = (0.0, 0.0);
        for (project, &is_runnable) in self.projects.iter().zip(&is_runnable) {
            runnable_shares += if is_runnable { project.share } else { 0.0 };
            competing_shares += if competes(project) { project.share } else { 0.0 };
        }
        let short_term = self.projects.iter().zip(&is_runnable).filter(|(_, runnable)| **runnable);
        // What the runnable projects were given, and the debts of those that left, are shared out.
        let unowned: f64 = short_term.map(|(project, _)| -project.short_term_debt).sum();
        for (project, &is_runnable) in self.projects.iter_mut().zip(&is_runnable) {
            if competes(project) {
                project.long_term_debt += total * project.share / competing_shares;
            }
            project.short_term_debt = match is_runnable {
                true => (project.short_term_debt + unowned * project.share / runnable_shares)
                    .clamp(-MOST_SHORT_TERM_DEBT, MOST_SHORT_TERM_DEBT),
                false => 0.0,
            };
        }
    }
}

/// The tasks that a [`ClientPolicy`](crate::ClientPolicy) gives the cores to, by their index in
/// [`Host::tasks`]. A task that is not runnable, is already there or finds no core is left out.
pub struct Schedule<'a> {
    host: &'a Host,
    /// Each task, and whether it is urgent.
    pub(super) chosen: SmallVec<[(usize, bool); 8]>,
    /// For each task of the host.
    pub(super) is_chosen: SmallVec<[bool; 16]>,
}

impl<'a> Schedule<'a> {
    pub(super) fn new(host: &'a Host) -> Self {
        Self {
            host,
            chosen: SmallVec::new(),
            is_chosen: SmallVec::from_elem(false, host.tasks.len()),
        }
    }

    /// Gives a core to a task.
    pub fn run(&mut self, task: usize) {
        self.add(task, false);
    }

    /// Gives a core to a task because of a deadline. This counts as time in deadline mode.
    pub fn run_urgently(&mut self, task: usize) {
        self.add(task, true);
    }

    /// Whether every core has a task.
    pub fn is_full(&self) -> bool {
        self.chosen.len() == self.host.cores()
    }

    /// The runnable tasks that have no core yet, with their indices.
    pub fn candidates(&self) -> impl Iterator<Item = (usize, &'a Task)> {
        self.host.tasks.iter().enumerate().filter(|&(index, _)| self.is_candidate(index))
    }

    fn is_candidate(&self, task: usize) -> bool {
        self.host.tasks.get(task).is_some_and(Task::is_runnable) && !self.is_chosen[task]
    }

    fn add(&mut self, task: usize, is_urgent: bool) {
        if !self.is_full() && self.is_candidate(task) {
            self.chosen.push((task, is_urgent));
            self.is_chosen[task] = true;
        }
    }
}
