//! The client: one process for each host, which sleeps whenever nothing can change its mind.

mod exchange;
pub(crate) mod forecast;
pub(crate) mod policy;
pub(crate) mod state;
pub(crate) mod task;

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::Poll;

use gridloom_msg::{Activity, Computation, HostId, Process, Result};

use self::exchange::Exchange;
use self::state::{Attachment, Host, Schedule};
use self::task::{NEGLIGIBLE, Stage};
use crate::hosts::Timeline;
use crate::network::Network;
use crate::random::{Purpose, Stream, stream};
use crate::results::Account;
use crate::scenario::SPAN;
use crate::study::Shared;

/// The estimate of availability starts from this many available seconds.
const PRESUMED_UPTIME: f64 = 3600.0;

pub(crate) struct Client {
    shared: Arc<Shared>,
    index: u32,
    host: Host,
    timeline: Timeline,
    /// The fraction of the host that the running computations were started with.
    level: f64,
    /// When the policy next gives out the cores.
    slice_end: f64,
    /// At most one is under way.
    exchange: Option<Exchange>,
    alarm: Option<(f64, Activity<()>)>,
    jitter: Stream,
    reported: u64,
}

/// Every computation of a study starts here.
fn compute(
    p: Process,
    shared: &Shared,
    project: usize,
    flops: f64,
    flops_per_second: f64,
) -> Activity<()> {
    p.set_category(&shared.scenario.projects[project].name);
    p.execute(Computation::new(flops).bound(flops_per_second))
}

/// Every transfer of a study starts here.
fn transfer(p: Process, shared: &Shared, project: usize, way: Way, bytes: f64) -> Activity<()> {
    let server = HostId::from_index(shared.scenario.hosts as usize + project);
    p.set_category(&shared.scenario.projects[project].name);
    match way {
        Way::ToServer => p.transfer(p.host(), server, bytes),
        Way::FromServer => p.transfer(server, p.host(), bytes),
    }
}

#[derive(Clone, Copy)]
enum Way {
    ToServer,
    FromServer,
}

impl Client {
    pub(crate) fn new(shared: Arc<Shared>, index: u32) -> Self {
        let (scenario, seed) = (&shared.scenario, shared.seed);
        let attach = |share| Attachment { share, ..Attachment::default() };
        let host = Host {
            now: 0.0,
            machine: scenario.hardware.machine(seed, index as usize),
            availability: 1.0,
            buffer: scenario.client.buffer,
            period: scenario.client.period,
            tasks: Vec::new(),
            projects: scenario.projects.iter().map(|project| attach(project.share)).collect(),
        };
        Self {
            timeline: Timeline::new(&scenario.availability, seed, index as usize),
            jitter: stream(seed, Purpose::BackOff, index as usize),
            shared,
            index,
            host,
            level: 0.0,
            slice_end: 0.0,
            exchange: None,
            alarm: None,
            reported: 0,
        }
    }

    pub(crate) async fn run(&mut self, p: Process) -> Result {
        let end = self.shared.scenario.duration;
        loop {
            self.catch_up(p);
            self.end_stages().await?;
            if self.host.now >= end {
                self.file_accounts();
                return Ok(());
            }
            if self.timeline.level() == 0.0 {
                self.shut_down().await?;
                let back = self.timeline.seek_available(&self.shared.scenario, self.host.now);
                self.set_alarm(p, back);
                self.wait(false).await;
                continue;
            }
            self.continue_exchange(p).await?;
            self.abort_late_tasks();
            self.review_projects();
            self.give_cores(p);
            self.move_files(p);
            self.begin_exchange(p);
            let date = self.next_decision();
            self.set_alarm(p, date);
            self.wait(true).await;
        }
    }

    /// Credits the computing done since the last turn.
    fn catch_up(&mut self, p: Process) {
        // The clock may stop a hair before an alarm, which must not be set again for ever.
        let rung = self.alarm.take_if(|(_, alarm)| alarm.is_done()).map_or(0.0, |(date, _)| date);
        let now = p.now().max(rung).max(self.host.now).min(self.shared.scenario.duration);
        self.host.advance((now - self.host.now) * self.level);
        self.host.now = now;
        self.timeline.seek(&self.shared.scenario.availability, now);
        self.host.availability =
            (self.timeline.available_time(now) + PRESUMED_UPTIME) / (now + PRESUMED_UPTIME);
    }

    /// The stage after which a task has a file of `bytes` moved, or the next if there is no need.
    fn stage_for(&self, bytes: f64, moving: Stage, moved: Stage) -> Stage {
        let has_flows = matches!(self.shared.scenario.network, Network::Flows { .. });
        if has_flows && bytes > 0.0 { moving } else { moved }
    }

    async fn end_stages(&mut self) -> Result {
        for index in 0..self.host.tasks.len() {
            let task = &mut self.host.tasks[index];
            match task.activity.take_if(|activity| activity.is_done()) {
                Some(activity) => activity.await?,
                None if task.is_running() && task.remaining() < NEGLIGIBLE => task.activity = None,
                None => continue,
            }
            let output = self.shared.scenario.projects[task.project()].output_size;
            let stage = task.stage;
            let next = match stage {
                Stage::Downloading => Stage::Runnable,
                Stage::Runnable => self.stage_for(output, Stage::Uploading, Stage::ToReport),
                Stage::Uploading | Stage::ToReport => Stage::ToReport,
            };
            let task = &mut self.host.tasks[index];
            (task.stage, task.bytes_left) = (next, output);
            if task.is_computed() {
                task.progress = task.length;
            }
            if stage != Stage::Uploading {
                self.slice_end = 0.0;
            }
        }
        Ok(())
    }

    /// Tasks go back to their checkpoints, and files will resume where they stopped.
    async fn shut_down(&mut self) -> Result {
        for task in &mut self.host.tasks {
            let activity = task.activity.take();
            if task.is_runnable() {
                let checkpoint = self.shared.scenario.projects[task.project()].checkpoint;
                let lost = task.roll_back(checkpoint);
                self.host.projects[task.project()].lost_time += lost;
            } else if let Some(transfer) = activity {
                let remaining = transfer.remaining();
                task.bytes_left = remaining.await?;
            }
        }
        self.level = 0.0;
        Ok(())
    }

    fn abort_late_tasks(&mut self) {
        if !self.shared.scenario.client.aborts_late {
            return;
        }
        let Host { now, tasks, projects, .. } = &mut self.host;
        for task in tasks.extract_if(.., |task| !task.is_computed() && task.deadline <= *now) {
            let project = &mut projects[task.project()];
            project.aborted_time += task.progress;
            project.tasks -= 1;
            self.slice_end = 0.0;
        }
    }

    fn review_projects(&mut self) {
        for (attachment, project) in
            self.host.projects.iter_mut().zip(&self.shared.scenario.projects)
        {
            attachment.can_fetch =
                attachment.retry_date <= self.host.now && attachment.tasks < project.max_tasks;
        }
    }

    fn give_cores(&mut self, p: Process) {
        let has_changed_pace = self.level != self.timeline.level();
        if self.host.now < self.slice_end && !has_changed_pace {
            return;
        }
        self.level = self.timeline.level();
        let policy = &self.shared.scenario.client.policy;
        let mut schedule = Schedule::new(&self.host);
        policy.schedule(&self.host, &mut schedule);
        let (Schedule { chosen, is_chosen, .. }, speed) = (schedule, self.host.machine.speed);
        for (task, is_chosen) in self.host.tasks.iter_mut().zip(is_chosen) {
            if task.is_runnable() && (has_changed_pace || !is_chosen) {
                task.activity = None;
            }
        }
        for (index, is_urgent) in chosen {
            let task = &mut self.host.tasks[index];
            let (project, flops) = (task.project(), task.remaining().max(0.0) * speed);
            task.is_urgent = is_urgent;
            task.activity.get_or_insert_with(|| {
                compute(p, &self.shared, project, flops, speed * self.level)
            });
        }
        self.slice_end = self.host.now + policy.time_slice(&self.host).max(SPAN.1);
    }

    /// One file moves at a time in each direction, oldest task first.
    fn move_files(&mut self, p: Process) {
        for (stage, way) in
            [(Stage::Downloading, Way::FromServer), (Stage::Uploading, Way::ToServer)]
        {
            let mut waiting = self.host.tasks.iter_mut().filter(|task| task.stage == stage);
            if let Some(first) = waiting.next()
                && first.activity.is_none()
                && waiting.all(|task| task.activity.is_none())
            {
                first.activity =
                    Some(transfer(p, &self.shared, first.project(), way, first.bytes_left));
            }
        }
    }

    /// The next date at which to look again, if no activity ends before.
    fn next_decision(&mut self) -> f64 {
        let (Host { now, tasks, projects, .. }, scenario) = (&self.host, &self.shared.scenario);
        let retries = projects.iter().map(|project| project.retry_date).filter(|date| date > now);
        let retry = retries.fold(scenario.duration, f64::min);
        if self.exchange.is_none() && tasks.iter().all(|task| task.stage == Stage::ToReport) {
            // An idle host has nothing to suspend, so it sleeps through its changes of state.
            let could_fetch = projects.iter().any(|project| project.can_fetch);
            let date = if could_fetch { retry.min(self.slice_end) } else { retry };
            return self.timeline.seek_available(scenario, date);
        }
        let abortable =
            tasks.iter().filter(|task| scenario.client.aborts_late && !task.is_computed());
        let dates = [retry, self.slice_end, self.timeline.next_change()];
        abortable.map(|task| task.deadline).chain(dates).fold(f64::INFINITY, f64::min)
    }

    fn set_alarm(&mut self, p: Process, date: f64) {
        if self.alarm.as_ref().is_none_or(|(set, _)| *set != date) {
            self.alarm = Some((date, p.sleep_until(date)));
        }
    }

    /// Waits for the alarm or, on a host that is on, for any activity to end.
    fn wait(&mut self, is_on: bool) -> impl Future<Output = ()> {
        poll_fn(move |context| {
            let alarm = self.alarm.iter().map(|(_, alarm)| alarm);
            let message = self.exchange.iter().filter(|_| is_on).map(|exchange| &exchange.message);
            let work = self.host.tasks.iter().filter_map(|task| task.activity.as_ref());
            let mut activities = alarm.chain(message).chain(work);
            match activities
                .any(|activity| Pin::new(&mut activity.ready()).poll(context).is_ready())
            {
                true => Poll::Ready(()),
                false => Poll::Pending,
            }
        })
    }

    fn file_accounts(&self) {
        let accounts = self.host.projects.iter().map(|project| Account {
            cpu_time: project.cpu_time,
            lost_time: project.lost_time,
            aborted_time: project.aborted_time,
            urgent_time: project.urgent_time,
        });
        let availability = self.timeline.available_time(self.host.now) / self.host.now;
        self.shared.ledger().file(self.index as usize, availability, self.reported, accounts);
    }
}
