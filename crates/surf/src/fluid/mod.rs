//! Amounts that drain at the rates that `lmm` gives them. CPUs, flows and disks are all this.
//!
//! A job outside any group has its own rate and its own date in the agenda. The members of a group
//! share one virtual clock, the integral of the group's level, and each is due when the clock
//! reaches `clock at joining + remaining·penalty`. A change of level then moves one date, not theirs.

mod admission;
mod progress;

use gridloom_lmm::collections::{NIL, Node, Slab, prefetch};
use gridloom_lmm::{ConstraintId, System, VariableId};
use gridloom_platform::Profile;

use self::admission::Admission;
use self::progress::{Bends, Clock};
use crate::agenda::Agenda;
use crate::{ActionId, Date};

/// A job to start, with what its model wants to remember of it.
pub(crate) struct NewJob<T> {
    pub(crate) action: ActionId,
    pub(crate) amount: f64,
    pub(crate) penalty: f64,
    pub(crate) details: T,
}

#[derive(Clone, Copy)]
pub(crate) struct Job<T> {
    /// As of `since`; while in a group, `node` has it instead.
    remaining: f64,
    rate: f64,
    pub(crate) penalty: f64,
    since: Date,
    /// In the heap of its group's clock.
    node: Node,
    clock: u32,
    /// The speed profile that bends its time, or `NIL`.
    bend: u32,
    /// `None` while it has a resource to itself and the solver need not know.
    variable: Option<VariableId>,
    pub(crate) action: ActionId,
    is_delayed: bool,
    pub(crate) is_suspended: bool,
    pub(crate) details: T,
}

pub(crate) struct Fluid<T> {
    pub(crate) system: System,
    jobs: Slab<Job<T>>,
    job_of_variable: Vec<u32>,
    /// By group.
    clocks: Vec<Clock>,
    stale_clocks: Vec<u32>,
    /// Job `j` has id `2j`, and clock `c` has id `2c + 1`.
    agenda: Agenda,
    bends: Bends,
    admission: Option<Admission>,
    is_settled: bool,
    /// While someone watches, the constraints whose load may have changed.
    pub(crate) touched: Option<Vec<ConstraintId>>,
}

impl<T: Copy> Fluid<T> {
    pub(crate) fn new(concurrency_limit: Option<u32>) -> Self {
        Self {
            system: System::new(),
            jobs: Slab::default(),
            job_of_variable: Vec::new(),
            clocks: Vec::new(),
            stale_clocks: Vec::new(),
            agenda: Agenda::default(),
            bends: Bends::default(),
            admission: concurrency_limit.map(Admission::new),
            is_settled: true,
            touched: None,
        }
    }

    #[inline]
    pub(crate) fn job(&mut self, job: u32) -> &mut Job<T> {
        &mut self.jobs[job]
    }

    pub(crate) fn details(&self, job: u32) -> &T {
        &self.jobs[job].details
    }

    /// Those of removed jobs too.
    pub(crate) fn job_ids(&self) -> std::ops::Range<u32> {
        self.jobs.indices()
    }

    pub(crate) fn add_bend(&mut self, profile: &Profile) -> u32 {
        self.bends.add(profile)
    }

    /// The jobs that use a constraint, running or not.
    pub(crate) fn users(&self, constraint: ConstraintId) -> impl Iterator<Item = u32> {
        self.system.users(constraint).map(|variable| self.job_of_variable[variable.index()])
    }

    /// The rate of a job that is outside the solver.
    pub(crate) fn solo_rate(&self, job: u32) -> f64 {
        self.jobs[job].rate
    }

    #[inline]
    fn insert(&mut self, now: Date, new: NewJob<T>, bend: u32) -> u32 {
        self.jobs.insert(Job {
            remaining: new.amount,
            rate: 0.0,
            penalty: new.penalty,
            since: now,
            node: Node::DETACHED,
            clock: NIL,
            bend,
            variable: None,
            action: new.action,
            is_delayed: false,
            is_suspended: false,
            details: new.details,
        })
    }

    /// Starts a job outside the solver, at a fixed rate from a date that may be ahead.
    #[inline]
    pub(crate) fn start_solo(&mut self, start: Date, new: NewJob<T>, bend: u32, rate: f64) -> u32 {
        let job = self.insert(start, new, bend);
        self.run_alone(start, job, rate);
        job
    }

    /// Starts a job that waits `delay` seconds and then shares the given constraints.
    #[inline]
    pub(crate) fn start(
        &mut self,
        now: Date,
        new: NewJob<T>,
        delay: f64,
        bound: Option<f64>,
        uses: &[(ConstraintId, f64)],
    ) -> u32 {
        let job = self.insert(now, new, NIL);
        if delay > 0.0 {
            self.jobs[job].is_delayed = true;
            self.agenda.set(2 * job, now.after(delay));
        }
        self.share(now, job, bound, uses);
        job
    }

    /// Hands a solo job over to the solver.
    #[inline]
    pub(crate) fn share(
        &mut self,
        now: Date,
        job: u32,
        bound: Option<f64>,
        uses: &[(ConstraintId, f64)],
    ) {
        let Job { since, .. } = self.jobs[job];
        if since > now {
            (self.jobs[job].is_delayed, self.jobs[job].rate) = (true, 0.0);
            self.agenda.set(2 * job, since);
        }
        let variable = self.system.add_variable(0.0, bound, uses);
        if self.job_of_variable.len() <= variable.index() {
            self.job_of_variable.resize(variable.index() + 1, NIL);
        }
        self.job_of_variable[variable.index()] = job;
        self.jobs[job].variable = Some(variable);
        self.refresh(now, job);
    }

    /// Changes the rate of a solo job, or the bound of one in the solver.
    pub(crate) fn set_limit(&mut self, now: Date, job: u32, limit: Option<f64>) {
        self.halt(now, job);
        match self.jobs[job].variable {
            Some(variable) => {
                self.system.set_bound(variable, limit);
                self.is_settled = false;
            }
            None if self.jobs[job].is_suspended => self.run_alone(now, job, 0.0),
            None => self.run_alone(now, job, limit.unwrap_or(f64::INFINITY)),
        }
    }

    pub(crate) fn set_penalty(&mut self, now: Date, job: u32, penalty: f64) {
        if self.jobs[job].variable.is_some() {
            self.halt(now, job);
        }
        self.jobs[job].penalty = penalty;
        self.refresh(now, job);
    }

    /// A solo job then needs `set_limit`. A delay runs on while its job is suspended.
    pub(crate) fn set_suspended(&mut self, now: Date, job: u32, is_suspended: bool) {
        self.jobs[job].is_suspended = is_suspended;
        self.refresh(now, job);
    }

    /// Stops bending a job's time. It then needs `set_limit`.
    pub(crate) fn straighten(&mut self, now: Date, job: u32) {
        self.halt(now, job);
        self.jobs[job].bend = NIL;
    }

    pub(crate) fn set_capacity(&mut self, constraint: ConstraintId, capacity: f64) {
        self.system.set_capacity(constraint, capacity);
        self.is_settled = false;
    }

    /// Tells the solver whether a job runs, and with which penalty.
    #[inline]
    fn refresh(&mut self, now: Date, job: u32) {
        let Job { variable: Some(variable), is_delayed: false, is_suspended, penalty, .. } =
            self.jobs[job]
        else {
            return;
        };
        self.halt(now, job);
        let runs = match is_suspended {
            true => {
                self.give_way(now, job, variable);
                false
            }
            false => self
                .admission
                .as_mut()
                .is_none_or(|admission| admission.admit(&self.system, job, variable)),
        };
        self.system.set_penalty(variable, if runs { penalty } else { 0.0 });
        self.is_settled = false;
    }

    /// Lets queued jobs take the places that this one held.
    #[inline]
    fn give_way(&mut self, now: Date, job: u32, variable: VariableId) {
        if let Some(admission) = &mut self.admission {
            for next in admission.leave(&self.system, job, variable) {
                self.refresh(now, next);
            }
        }
    }

    /// Takes a job out, finished or not. Its record lasts until the next start.
    #[inline]
    pub(crate) fn remove(&mut self, now: Date, job: u32) -> &mut Job<T> {
        self.unschedule(job);
        if let Some(variable) = self.jobs[job].variable {
            self.give_way(now, job, variable);
            if let Some(touched) = &mut self.touched {
                touched.extend(self.system.uses(variable).map(|(constraint, _)| constraint));
            }
            self.system.remove_variable(variable);
            self.is_settled = false;
        }
        self.jobs.release(job);
        &mut self.jobs[job]
    }

    /// The jobs with dates of their own that are about to come up, with their records on the way.
    pub(crate) fn upcoming(&self) -> impl Iterator<Item = &Job<T>> + Clone {
        let jobs = self.agenda.soonest().filter(|id| id % 2 == 0).map(|id| &self.jobs[id / 2]);
        jobs.clone().for_each(prefetch);
        jobs
    }

    /// Solves what changed, and returns the next date at which something happens.
    #[inline]
    pub(crate) fn next_date(&mut self, now: Date) -> Date {
        if !self.is_settled {
            self.settle(now);
        }
        self.agenda.next_date()
    }

    /// Takes out a job that finishes by `horizon`, and ends the delays that come before it.
    #[inline]
    pub(crate) fn pop_finished(&mut self, now: Date, horizon: Date) -> Option<&mut Job<T>> {
        loop {
            let id = self.agenda.due(horizon)?;
            let index = id / 2;
            if id % 2 == 1 {
                let clock = &self.clocks[index as usize];
                // The entry may be that of a member which has just left.
                let date = self.due_date(clock);
                if date <= horizon {
                    return Some(self.remove(now, clock.members));
                }
                self.agenda.set(id, date);
            } else if self.jobs[index].is_delayed && self.jobs[index].remaining > 0.0 {
                self.jobs[index].is_delayed = false;
                self.refresh(now, index);
            } else {
                return Some(self.remove(now, index));
            }
        }
    }
}
