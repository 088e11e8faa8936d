//! The way of a job from a queue to its end: schedulers, dispatchers, and its process.

use std::sync::Arc;

use gridloom_msg::{Process, ProcessId, Result};
use gridloom_text::{Diagnostic, quoted};

use super::admission::Step;
use super::enforcement::Verdict;
use super::{Manager, processes, tell};
use crate::Outcome;
use crate::parts::{Change, Share, Snapshot, SystemId, Waiting};
use crate::policy::Event;

/// A job's hold on cores.
pub(super) struct Attempt {
    process: ProcessId,
    start: f64,
    end: Option<f64>,
    /// When the plan has the cores back.
    expected_end: f64,
    shares: Vec<Share>,
    /// The place of the reservation that it runs in.
    window: Option<usize>,
}

impl Attempt {
    /// Its dates and its machines, if it reached its end.
    pub(super) fn into_run(self) -> Option<((f64, f64), Vec<Share>)> {
        Some(((self.start, self.end?), self.shares))
    }
}

impl Manager {
    pub(super) async fn schedule(&mut self, p: Process, id: SystemId) -> Result {
        for (job, window) in self.state.systems[id.index()].take_reserved(self.now) {
            self.start(p, id, job, Some(window)).await?;
        }
        let system = &mut self.state.systems[id.index()];
        if system.queue.jobs().len() == 0 {
            return Ok(());
        }
        let chosen = self.setup.schedulers[id.index()].select(&Snapshot { now: self.now, system });
        let cores: u64 = chosen.iter().map(|job| u64::from(job.cores)).sum();
        if cores > system.machines.free_cores().into()
            || !chosen.iter().all(|job| system.queue.remove(job))
        {
            let help = "choose jobs of the queue, each once, that fit in the free cores together";
            return Err(self.faulty("scheduler", id, "chose jobs that cannot start", help).into());
        }
        for job in chosen {
            self.start(p, id, job, None).await?;
        }
        Ok(())
    }

    async fn start(
        &mut self,
        p: Process,
        id: SystemId,
        waiting: Waiting,
        window: Option<usize>,
    ) -> Result {
        let Waiting { slot, cores, .. } = waiting;
        let verdict = self.enforce(p, Event::Start, id, slot).await?;
        self.state.systems[id.index()].end_wait(cores);
        if !self.is_kept(slot, verdict.unwrap_or(Verdict::Admit)) {
            // Its cores may now go to another job.
            self.touched.insert(id);
            return Ok(());
        }
        let (job, system) = (&self.jobs[slot].job, &mut self.state.systems[id.index()]);
        let shares = self.setup.dispatchers[id.index()].place(job, &system.machines);
        let is_sound = shares.iter().all(|share| system.machines.take(slot, *share))
            && shares.iter().map(|share| share.cores).sum::<u32>() == cores;
        if !is_sound {
            let help = "choose free cores that add up to the job's, with no machine twice";
            return Err(self.faulty("dispatcher", id, "misplaced a job", help).into());
        }
        let expected_end = match window.map(|window| &mut system.reservations[window]) {
            // The cores go back to the reservation, not to other jobs.
            Some(window) => {
                window.idle_cores -= cores;
                window.end
            }
            None => self.now + waiting.duration,
        };
        system.running.insert((expected_end.to_bits(), job.id), cores);
        tell(&mut self.setup, &self.state, self.now, id, Change::Started(job, &shares));

        let spec = self.scenario.system(id);
        let hosts =
            shares.iter().map(|share| (spec.machines[share.machine].host, share.cores)).collect();
        let flops = (job.run_time - job.saved) * self.scenario.reference_speed;
        let category = self.is_observed.then(|| self.scenario.address(job.home).to_owned());
        let inbox = self.inbox.clone();
        let body = move |p: Process| {
            category.into_iter().for_each(|category| p.set_category(&category));
            processes::compute(p, inbox, slot, hosts, flops)
        };
        let spawned = p.spawn_async(self.process_name("job", slot), spec.front, body);
        let process = spawned.await?;
        self.jobs[slot].attempt = Some(Box::new(Attempt {
            process,
            start: self.now,
            end: None,
            expected_end,
            shares,
            window,
        }));
        self.busy_jobs += 1;
        Ok(())
    }

    pub(super) async fn end_attempt(
        &mut self,
        p: Process,
        slot: usize,
        process: ProcessId,
        end: f64,
    ) -> Result {
        // In real time, a failure can be dealt with before the news of an earlier end.
        let attempt = self.jobs.all[slot].as_ref().and_then(|live| live.attempt.as_ref());
        if attempt.is_none_or(|attempt| attempt.process != process) {
            return Ok(());
        }
        let mut attempt = self.release(slot);
        let live = &mut self.jobs[slot];
        tell(
            &mut self.setup,
            &self.state,
            self.now,
            live.system,
            Change::Ended(&live.job, &attempt.shares),
        );
        attempt.end = Some(end.max(attempt.start));
        live.attempt = Some(attempt);
        let output = live.job.output;
        if self.start_transfer(p, slot, output) { Ok(()) } else { self.complete(p, slot).await }
    }

    /// Stops a job that has lost a machine, and queues it again.
    pub(super) fn interrupt(&mut self, p: Process, slot: usize) {
        let Attempt { process, start, shares, .. } = *self.release(slot);
        p.kill(process);
        let live = &mut self.jobs[slot];
        let (job, id, spec) = (&mut live.job, live.system, self.scenario.system(live.system));
        if let Some(period) = spec.checkpoint {
            let speeds = shares.iter().map(|share| spec.machines[share.machine].speed);
            let rate = speeds.fold(f64::INFINITY, f64::min) / self.scenario.reference_speed;
            let checkpointed = ((self.now - start) / period).floor() * period;
            job.saved = (job.saved + checkpointed * rate).min(job.run_time);
        }
        job.restarts += 1;
        tell(&mut self.setup, &self.state, self.now, id, Change::Interrupted(job, &shares));
        if job.restarts > self.scenario.max_restarts {
            self.leave(slot, Outcome::Failed);
        } else {
            self.state.systems[id.index()].begin_wait(job.cores);
            self.steps.push_back(Step::Queue(slot));
        }
    }

    fn release(&mut self, slot: usize) -> Box<Attempt> {
        let live = &mut self.jobs[slot];
        let attempt = live.attempt.take().expect("the job runs");
        let system = &mut self.state.systems[live.system.index()];
        attempt.shares.iter().for_each(|share| system.machines.give_back(slot, *share));
        system.running.remove(&(attempt.expected_end.to_bits(), live.job.id));
        if let Some(window) = attempt.window {
            system.reservations[window].idle_cores += live.job.cores;
        }
        self.touched.insert(live.system);
        self.busy_jobs -= 1;
        self.note_progress();
        attempt
    }

    pub(super) fn process_name(&self, kind: &str, slot: usize) -> Arc<str> {
        format!("{kind} {}", self.jobs[slot].job.id.number()).into()
    }

    fn faulty(&self, part: &str, system: SystemId, deed: &str, help: &str) -> Diagnostic {
        let system = quoted(self.scenario.address(system));
        Diagnostic::error(format!("the {part} of {system} {deed}")).help(help)
    }
}
