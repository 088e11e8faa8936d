//! Hosts and their CPUs (Cas01): one shared constraint of `cores·speed`, and no thread above `speed`.

use gridloom_lmm::ConstraintId;
use gridloom_lmm::collections::{NIL, prefetch};
use gridloom_platform::{HostId, Platform};

use crate::action::Endings;
use crate::fluid::{Fluid, Job, NewJob};
use crate::sparse::Sparse;
use crate::{ActionId, Computation, Date, Outcome};

#[derive(Clone, Copy)]
pub(crate) struct Cpu {
    /// Of one core at the current pstate.
    pub(crate) nominal_speed: f64,
    /// From a profile that is played event by event; 1 under one that is integrated.
    pub(crate) ratio: f64,
    pub(crate) cores: u32,
    pub(crate) pstate: u32,
    /// The integrated profile, or `NIL`.
    bend: u32,
    jobs: u32,
    /// The only job, while it runs outside the solver; else `NIL`.
    solo: u32,
    constraint: Option<ConstraintId>,
    pub(crate) is_on: bool,
}

impl Cpu {
    fn initial(platform: &Platform, host: HostId) -> Self {
        let host = platform.host(host);
        Self {
            nominal_speed: host.speed(),
            ratio: 1.0,
            cores: host.cores(),
            pstate: host.pstate() as u32,
            bend: NIL,
            jobs: 0,
            solo: NIL,
            constraint: None,
            is_on: true,
        }
    }

    #[inline]
    pub(crate) fn speed(&self) -> f64 {
        self.nominal_speed * self.ratio
    }

    pub(crate) fn capacity(&self) -> f64 {
        self.speed() * f64::from(self.cores)
    }

    /// The rate of a job that has the CPU to itself.
    #[inline]
    fn limit(&self, task: &Task) -> f64 {
        task.bound.min(self.speed() * f64::from(task.threads.min(self.cores)))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Task {
    host: HostId,
    threads: u32,
    bound: f64,
}

pub(crate) struct Cpus {
    platform: Platform,
    cpus: Sparse<Cpu>,
    pub(crate) fluid: Fluid<Task>,
    /// While someone watches, the hosts whose load may have changed.
    pub(crate) touched: Option<Vec<HostId>>,
}

impl Cpus {
    pub(crate) fn new(platform: &Platform, concurrency_limit: Option<u32>) -> Self {
        let (cpus, fluid) = (Sparse::new(platform.hosts().len()), Fluid::new(concurrency_limit));
        Self { platform: platform.clone(), cpus, fluid, touched: None }
    }

    pub(crate) fn get(&self, host: HostId) -> Cpu {
        self.cpus.get(host.index()).copied().unwrap_or_else(|| Cpu::initial(&self.platform, host))
    }

    #[inline]
    pub(crate) fn is_on(&self, host: HostId) -> bool {
        self.cpus.get(host.index()).is_none_or(|cpu| cpu.is_on)
    }

    /// The record of a host that is about to change.
    #[inline]
    pub(crate) fn edit(&mut self, host: HostId) -> &mut Cpu {
        if let Some(touched) = &mut self.touched {
            touched.push(host);
        }
        self.cpus.get_or_insert_with(host.index(), || Cpu::initial(&self.platform, host))
    }

    /// Applies the host's speed profile by integration. It must have no job yet.
    pub(crate) fn integrate_profile(&mut self, host: HostId) {
        let profile = self.platform.host(host).speed_profile().expect("only hosts with a profile");
        let bend = self.fluid.add_bend(profile);
        self.edit(host).bend = bend;
    }

    #[inline]
    pub(crate) fn is_integrated(&self, host: HostId) -> bool {
        self.cpus.get(host.index()).is_some_and(|cpu| cpu.bend != NIL)
    }

    /// Stops integrating the host's profile. It then needs `update`.
    pub(crate) fn stop_integrating(&mut self, now: Date, host: HostId) {
        self.jobs(host).into_iter().for_each(|job| self.fluid.straighten(now, job));
        self.edit(host).bend = NIL;
    }

    #[inline]
    pub(crate) fn start(
        &mut self,
        now: Date,
        action: ActionId,
        host: HostId,
        work: &Computation,
    ) -> u32 {
        let threads = f64::from(work.threads);
        let (priority, bound) =
            if work.threads > 1 { (threads, None) } else { (work.priority, work.bound) };
        let task = Task { host, threads: work.threads, bound: bound.unwrap_or(f64::INFINITY) };
        self.admit(
            now,
            NewJob {
                action,
                amount: work.flops * threads,
                penalty: priority.recip(),
                details: task,
            },
        )
    }

    /// Moves what a job has left to another host, and returns its new name.
    pub(crate) fn relocate(&mut self, now: Date, job: u32, host: HostId) -> u32 {
        let (amount, Job { penalty, is_suspended, .. }) =
            (self.fluid.remaining(now, job), *self.fluid.job(job));
        let details = Task { host, ..*self.fluid.details(job) };
        let action = self.cancel(now, job);
        let job = self.admit(now, NewJob { action, amount, penalty, details });
        self.set_suspended(now, job, is_suspended);
        job
    }

    pub(crate) fn bound_of(&self, job: u32) -> Option<f64> {
        Some(self.fluid.details(job).bound).filter(|bound| bound.is_finite())
    }

    #[inline]
    fn admit(&mut self, now: Date, new: NewJob<Task>) -> u32 {
        let (task, host) = (new.details, new.details.host);
        let cpu = *self.edit(host);
        let job = self.fluid.start_solo(now, new, cpu.bend, cpu.limit(&task));
        let (solo, constraint) = match cpu.jobs {
            0 => (job, cpu.constraint),
            _ => (NIL, Some(self.share(now, &cpu, job))),
        };
        *self.edit(host) = Cpu { jobs: cpu.jobs + 1, solo, constraint, ..cpu };
        job
    }

    /// Hands a newcomer to the solver, and the job that was alone so far.
    fn share(&mut self, now: Date, cpu: &Cpu, newcomer: u32) -> ConstraintId {
        let constraint =
            cpu.constraint.unwrap_or_else(|| self.fluid.system.add_constraint(cpu.capacity()));
        for job in [cpu.solo, newcomer].into_iter().filter(|&job| job != NIL) {
            let limit = cpu.limit(self.fluid.details(job));
            self.fluid.share(now, job, Some(limit), &[(constraint, 1.0)]);
        }
        constraint
    }

    pub(crate) fn cancel(&mut self, now: Date, job: u32) -> ActionId {
        let Job { action, details: task, .. } = *self.fluid.remove(now, job);
        self.forget(task);
        action
    }

    #[inline]
    fn forget(&mut self, task: Task) {
        let cpu = self.edit(task.host);
        (cpu.jobs, cpu.solo) = (cpu.jobs - 1, NIL);
    }

    #[inline]
    pub(crate) fn collect(&mut self, now: Date, horizon: Date, endings: &mut Endings) {
        while let Some(&mut Job { action, details: task, .. }) =
            self.fluid.pop_finished(now, horizon)
        {
            self.forget(task);
            endings.push((action, Outcome::Finished));
        }
    }

    pub(crate) fn upcoming(&self, mut note: impl FnMut(ActionId)) {
        for job in self.fluid.upcoming() {
            self.cpus.get(job.details.host.index()).into_iter().for_each(prefetch);
            note(job.action);
        }
    }

    pub(crate) fn fail_all(&mut self, now: Date, host: HostId, endings: &mut Endings) {
        for job in self.jobs(host) {
            endings.cut_short(
                self.fluid.remaining(now, job),
                self.cancel(now, job),
                Outcome::HostFailed,
            );
        }
    }

    pub(crate) fn host_of(&self, job: u32) -> HostId {
        self.fluid.details(job).host
    }

    pub(crate) fn set_suspended(&mut self, now: Date, job: u32, is_suspended: bool) {
        self.fluid.set_suspended(now, job, is_suspended);
        self.limit(now, job);
    }

    pub(crate) fn set_priority(&mut self, now: Date, job: u32, priority: f64) {
        if self.fluid.details(job).threads == 1 {
            self.fluid.set_penalty(now, job, priority.recip());
            self.limit(now, job);
        }
    }

    pub(crate) fn set_bound(&mut self, now: Date, job: u32, bound: Option<f64>) {
        if self.fluid.details(job).threads == 1 {
            self.fluid.job(job).details.bound = bound.unwrap_or(f64::INFINITY);
            self.limit(now, job);
        }
    }

    fn limit(&mut self, now: Date, job: u32) {
        let task = *self.fluid.details(job);
        let limit = self.edit(task.host).limit(&task);
        self.fluid.set_limit(now, job, Some(limit));
    }

    /// Follows a change of the host's speed.
    pub(crate) fn update(&mut self, now: Date, host: HostId) {
        let cpu = self.get(host);
        if let Some(constraint) = cpu.constraint {
            self.fluid.set_capacity(constraint, cpu.capacity());
        }
        match cpu.solo {
            NIL => self.jobs(host).into_iter().for_each(|job| self.limit(now, job)),
            solo => self.limit(now, solo),
        }
    }

    pub(crate) fn is_busy(&self, host: HostId) -> bool {
        self.get(host).jobs > 0
    }

    /// Flops a second being delivered, on a host whose profile is not integrated.
    pub(crate) fn load(&self, host: HostId) -> f64 {
        match self.get(host) {
            Cpu { solo: NIL, constraint, .. } => {
                constraint.map_or(0.0, |id| self.fluid.system.load(id))
            }
            Cpu { solo, .. } => self.fluid.solo_rate(solo),
        }
    }

    fn jobs(&self, host: HostId) -> Vec<u32> {
        match self.get(host) {
            Cpu { solo: NIL, constraint, .. } => {
                constraint.into_iter().flat_map(|id| self.fluid.users(id)).collect()
            }
            Cpu { solo, .. } => vec![solo],
        }
    }
}
