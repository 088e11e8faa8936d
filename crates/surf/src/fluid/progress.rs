//! Remaining amounts, virtual clocks and completion dates.

use gridloom_lmm::collections::{Forest, NIL, Node, Slab};
use gridloom_platform::Profile;
use gridloom_platform::profile::{Reading, Steps};

use super::{Fluid, Job};
use crate::Date;

/// The integral of a group's level.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    /// As of `since`.
    reading: f64,
    level: f64,
    since: Date,
    bend: u32,
    /// Heap of jobs, by the reading at which they finish.
    pub(super) members: u32,
    is_stale: bool,
}

impl Clock {
    const IDLE: Self = Self {
        reading: 0.0,
        level: 0.0,
        since: Date::ZERO,
        bend: NIL,
        members: NIL,
        is_stale: false,
    };
}

struct Members<'a, T>(&'a mut Slab<Job<T>>);

impl<T> Forest for Members<'_, T> {
    #[inline]
    fn node(&mut self, item: u32) -> &mut Node {
        &mut self.0[item].node
    }
}

/// Speed profiles. One scales all the rates on its host alike, which only bends that host's time.
#[derive(Default)]
pub(super) struct Bends(Vec<Profile>);

impl Bends {
    pub(super) fn add(&mut self, profile: &Profile) -> u32 {
        self.0.push(profile.clone());
        self.0.len() as u32 - 1
    }

    #[inline]
    fn steps(&self, bend: u32) -> Option<&Steps> {
        self.0.get(bend as usize)?.steps()
    }

    /// Full-speed seconds between two dates.
    #[inline]
    fn elapsed(&self, bend: u32, from: Date, to: Date) -> f64 {
        let Some(steps) = self.steps(bend).filter(|_| from != to) else { return to.since(from) };
        match steps.at(from.seconds()) {
            start if to.seconds() <= start.until => start.ratio * to.since(from),
            start => steps.at(to.seconds()).integral - start.integral,
        }
    }

    /// When `amount` has drained at `rate` for each full-speed second.
    #[inline]
    fn date_after(&self, bend: u32, from: Date, amount: f64, rate: f64) -> Date {
        if amount <= 0.0 {
            return from;
        }
        let span = amount / rate.abs();
        self.steps(bend)
            .map_or_else(|| from.after(span), |steps| Self::bent_date(steps, from, span))
    }

    #[inline(never)]
    fn bent_date(steps: &Steps, from: Date, span: f64) -> Date {
        // Within one step the date keeps its full precision, which an integral from 0 would not.
        let Reading { ratio, until: change, integral, .. } = steps.at(from.seconds());
        if ratio > 0.0 && from.seconds() + span / ratio < change {
            return from.after(span / ratio);
        }
        let date = steps.date_of_integral(integral + span);
        Date::from_seconds(date.max(change)).max(from)
    }
}

impl<T: Copy> Fluid<T> {
    pub(crate) fn remaining(&self, now: Date, job: u32) -> f64 {
        let job = &self.jobs[job];
        let remaining = match self.clocks.get(job.clock as usize) {
            Some(clock) => (job.node.key() - self.reading(clock, now)) / job.penalty,
            None if job.rate == 0.0 || job.since >= now => job.remaining,
            None => job.remaining - job.rate * self.bends.elapsed(job.bend, job.since, now),
        };
        remaining.max(0.0)
    }

    #[inline]
    fn reading(&self, clock: &Clock, now: Date) -> f64 {
        clock.reading + clock.level * self.bends.elapsed(clock.bend, clock.since, now)
    }

    #[inline]
    pub(super) fn due_date(&self, clock: &Clock) -> Date {
        self.jobs.get(clock.members).map_or(Date::NEVER, |first| {
            self.bends.date_after(
                clock.bend,
                clock.since,
                first.node.key() - clock.reading,
                clock.level,
            )
        })
    }

    /// Books a job's progress and stops it, until it is given a rate again.
    #[inline]
    pub(super) fn halt(&mut self, now: Date, job: u32) {
        if !self.jobs[job].is_delayed {
            self.book(now, job);
            self.agenda.remove(2 * job);
        }
    }

    /// As `halt`, but leaves the job's own date in the agenda.
    #[inline]
    fn book(&mut self, now: Date, job: u32) {
        let Job { rate, clock, .. } = self.jobs[job];
        if rate != 0.0 || clock != NIL {
            let remaining = self.remaining(now, job);
            self.leave_clock(job);
            let job = &mut self.jobs[job];
            (job.remaining, job.rate) = (remaining, 0.0);
        }
    }

    #[inline]
    pub(super) fn unschedule(&mut self, job: u32) {
        self.leave_clock(job);
        self.agenda.remove(2 * job);
    }

    #[inline]
    fn leave_clock(&mut self, job: u32) {
        let clock = std::mem::replace(&mut self.jobs[job].clock, NIL);
        if clock != NIL {
            Members(&mut self.jobs).remove(&mut self.clocks[clock as usize].members, job);
            self.mark_stale(clock);
        }
    }

    #[inline]
    fn mark_stale(&mut self, clock: u32) {
        if !std::mem::replace(&mut self.clocks[clock as usize].is_stale, true) {
            self.stale_clocks.push(clock);
        }
    }

    #[inline]
    pub(super) fn run_alone(&mut self, now: Date, index: u32, rate: f64) {
        let job = &mut self.jobs[index];
        (job.rate, job.since) = (rate, now);
        self.agenda.set(2 * index, self.bends.date_after(job.bend, now, job.remaining, rate));
    }

    /// Solves, and gives a new date to what the solver changed.
    pub(super) fn settle(&mut self, now: Date) {
        self.system.solve();
        self.is_settled = true;
        let moved = self.system.moved_variables().len();
        let job_at = |fluid: &Self, at: usize| {
            let variable = fluid.system.moved_variables()[at];
            (variable, fluid.job_of_variable[variable.index()])
        };
        // Leave at the old levels, change the levels, join at the new ones.
        for at in 0..moved {
            self.book(now, job_at(self, at).1);
        }
        for at in 0..self.system.changed_groups().len() {
            let group = self.system.changed_groups()[at];
            self.change_level(now, group.index(), self.system.level(group));
        }
        for at in 0..moved {
            let (variable, job) = job_at(self, at);
            match self.system.group(variable) {
                Some(group) => self.join_clock(now, job, group.index(), self.system.level(group)),
                None if self.jobs[job].is_delayed => {}
                None => self.run_alone(now, job, self.system.rate(variable)),
            }
        }
        while let Some(index) = self.stale_clocks.pop() {
            self.clocks[index as usize].is_stale = false;
            self.agenda.set(2 * index + 1, self.due_date(&self.clocks[index as usize]));
        }
        if let Some(touched) = &mut self.touched {
            let uses =
                self.system.changed_variables().flat_map(|variable| self.system.uses(variable));
            touched.extend(uses.map(|(constraint, _)| constraint));
        }
    }

    #[inline]
    fn change_level(&mut self, now: Date, index: usize, level: f64) {
        let Some(clock) = self.clocks.get(index).filter(|clock| clock.members != NIL) else {
            return;
        };
        let mut reading = self.reading(clock, now);
        // A reading far ahead of what this level adds would swallow the digits that dates need.
        if reading > 1e3 * level * now.seconds() {
            Members(&mut self.jobs).shift(clock.members, -reading);
            reading = 0.0;
        }
        self.clocks[index] = Clock { reading, level, since: now, ..*clock };
        self.mark_stale(index as u32);
    }

    #[inline]
    fn join_clock(&mut self, now: Date, job: u32, index: usize, level: f64) {
        if self.clocks.len() <= index {
            self.clocks.resize(index + 1, Clock::IDLE);
        }
        let Job { remaining, penalty, bend, .. } = self.jobs[job];
        let clock = &mut self.clocks[index];
        if clock.members == NIL {
            *clock = Clock { reading: 0.0, level, since: now, bend, ..*clock };
        }
        let finish = self.reading(&self.clocks[index], now) + remaining * penalty;
        Members(&mut self.jobs).insert(&mut self.clocks[index].members, job, finish);
        self.jobs[job].clock = index as u32;
        self.agenda.remove(2 * job);
        self.mark_stale(index as u32);
    }
}
