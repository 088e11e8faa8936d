//! The way of a job from its submission to a queue: traders, policies, and its input.

use gridloom_msg::{Process, Result};
use gridloom_text::{Diagnostic, quoted};

use super::enforcement::Verdict;
use super::{Live, Manager, processes, tell};
use crate::parts::{Change, Market, SystemId, Waiting, path};
use crate::policy::Event;
use crate::{Job, Outcome};

/// What the job in a slot does next.
pub(super) enum Step {
    /// It has reached a system, and has these left to reach, the next one last.
    Arrive(usize, Vec<SystemId>),
    Queue(usize),
}

impl Manager {
    pub(super) fn submit(&mut self, job: Job) {
        self.state.ledger.enter(&job);
        let live = Live { system: job.home, job, ruled_out: Vec::new(), attempt: None };
        self.steps.push_back(Step::Arrive(self.jobs.insert(live), Vec::new()));
        self.note_progress();
    }

    pub(super) async fn take_steps(&mut self, p: Process) -> Result {
        while let Some(step) = self.steps.pop_front() {
            match step {
                Step::Arrive(slot, way) => self.arrive(p, slot, way).await?,
                Step::Queue(slot) => self.queue(p, slot).await?,
            }
        }
        Ok(())
    }

    async fn arrive(&mut self, p: Process, slot: usize, way: Vec<SystemId>) -> Result {
        let here = self.jobs[slot].system;
        let verdict = match self.enforce(p, Event::Submit, here, slot).await? {
            Some(verdict) => verdict,
            None if !way.is_empty() => {
                self.move_on(slot, way);
                return Ok(());
            }
            None => self.trade(p, slot).await?,
        };
        if self.is_kept(slot, verdict) {
            let job = &self.jobs[slot].job;
            self.state.systems[here.index()].begin_wait(job.cores);
            if !self.start_transfer(p, slot, job.input) {
                self.steps.push_back(Step::Queue(slot));
            }
        }
        Ok(())
    }

    /// Asks the trader, again if the system that it chooses hides from the job.
    async fn trade(&mut self, p: Process, slot: usize) -> Result<Verdict> {
        if self.window_for(slot).is_some() {
            return Ok(Verdict::Admit);
        }
        loop {
            let Live { job, system: here, ruled_out, .. } = &self.jobs[slot];
            let (scenario, here) = (&*self.scenario, *here);
            let (systems, information) = (&self.state.systems, &mut self.setup.information);
            let mut market =
                Market { scenario, systems, information, now: self.now, here, job, ruled_out };
            let Some(choice) = self.setup.traders[here.index()].route(job, &mut market) else {
                return Ok(Verdict::Deny);
            };
            if choice == here && scenario.can_run(here, job) {
                return Ok(Verdict::Admit);
            }
            let is_offered = |_: &_| scenario.can_run(choice, job) && !ruled_out.contains(&choice);
            let way = path(scenario, here, choice).filter(is_offered).ok_or_else(|| {
                let system = quoted(scenario.address(here));
                Diagnostic::error(format!(
                    "the trader of {system} chose a system that made no offer"
                ))
                .help("choose among `Market::offers`")
            })?;
            match self.enforce(p, Event::Query, choice, slot).await? {
                Some(Verdict::Deny) => self.jobs[slot].ruled_out.push(choice),
                _ => return Ok(Verdict::Forward(way)),
            }
        }
    }

    /// Carries a verdict out. Returns whether the job stays where it is.
    pub(super) fn is_kept(&mut self, slot: usize, verdict: Verdict) -> bool {
        match verdict {
            Verdict::Admit => return true,
            Verdict::Deny => drop(self.leave(slot, Outcome::Denied)),
            Verdict::Forward(way) => {
                let live = &mut self.jobs[slot];
                live.ruled_out.push(live.system);
                self.move_on(slot, way);
            }
        }
        false
    }

    fn move_on(&mut self, slot: usize, mut way: Vec<SystemId>) {
        let (live, next) = (&mut self.jobs[slot], way.pop().expect("a way has a next system"));
        self.state.ledger.forward(&live.job, live.system, next);
        live.system = next;
        self.steps.push_back(Step::Arrive(slot, way));
    }

    async fn queue(&mut self, p: Process, slot: usize) -> Result {
        let (here, cores) = (self.jobs[slot].system, self.jobs[slot].job.cores);
        let verdict = self.enforce(p, Event::Queue, here, slot).await?;
        if !self.is_kept(slot, verdict.unwrap_or(Verdict::Admit)) {
            self.state.systems[here.index()].end_wait(cores);
            return Ok(());
        }
        let (job, window) = (&self.jobs[slot].job, self.window_for(slot));
        let waiting = Waiting {
            id: job.id,
            slot,
            cores,
            priority: job.priority,
            is_local: job.home == here,
            estimate: job.estimate,
            duration: self.duration(slot),
        };
        let system = &mut self.state.systems[here.index()];
        match window {
            Some(window) => system.reservations[window].waiting.push(waiting),
            None => system.queue.insert(waiting),
        }
        self.touched.insert(here);
        tell(&mut self.setup, &self.state, self.now, here, Change::Queued(job));
        Ok(())
    }

    /// What is left of the job's estimate, on the slowest machine of its system.
    fn duration(&self, slot: usize) -> f64 {
        let Live { job, system, .. } = &self.jobs[slot];
        let slowness = self.scenario.reference_speed / self.scenario.system(*system).slowest_speed;
        (job.estimate - job.saved) * slowness
    }

    /// The place of the job's reservation in its system, if it can still run in it.
    fn window_for(&self, slot: usize) -> Option<usize> {
        let Live { job, system, .. } = &self.jobs[slot];
        let (owner, place) = self.scenario.workloads[job.workload].reservation?;
        let window = &self.state.systems[owner.index()].reservations[place];
        let fits = job.cores <= window.cores
            && self.now.max(window.start) + self.duration(slot) <= window.end;
        (owner == *system && fits && self.scenario.can_run(owner, job)).then_some(place)
    }

    /// Sends the job's input to its system or, once it has run, its output back. Returns whether
    /// there is anything to wait for.
    pub(super) fn start_transfer(&mut self, p: Process, slot: usize, bytes: f64) -> bool {
        let live = &self.jobs[slot];
        let (origin, front) =
            (self.scenario.origin(&live.job), self.scenario.system(live.system).front);
        if bytes == 0.0 || origin == front {
            return false;
        }
        let (kind, cargo) = match live.attempt {
            None => ("input", (origin, front, bytes)),
            Some(_) => ("output", (front, origin, bytes)),
        };
        let (inbox, retries) = (self.inbox.clone(), self.scenario.max_restarts);
        let body = move |p: Process| {
            p.set_category(kind);
            processes::transfer(p, inbox, slot, cargo, retries)
        };
        p.spawn_async(self.process_name(kind, slot), front, body).detach();
        self.busy_jobs += 1;
        true
    }

    pub(super) async fn end_transfer(
        &mut self,
        p: Process,
        slot: usize,
        has_arrived: bool,
    ) -> Result {
        self.busy_jobs -= 1;
        self.note_progress();
        let live = &self.jobs[slot];
        match (has_arrived, live.attempt.is_some()) {
            (true, true) => self.complete(p, slot).await?,
            (true, false) => self.steps.push_back(Step::Queue(slot)),
            (false, has_run) => {
                if !has_run {
                    self.state.systems[live.system.index()].end_wait(live.job.cores);
                }
                self.leave(slot, Outcome::Failed);
            }
        }
        Ok(())
    }
}
