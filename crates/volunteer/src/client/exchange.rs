//! A client's exchanges with schedulers: it reports its results and asks for work in one request.

use gridloom_msg::{Activity, Process, Result};
use rand::RngExt;

use super::task::{NEGLIGIBLE, Stage, Task};
use super::{Client, Way, transfer};
use crate::protocol::{Assignment, MESSAGE_BYTES, Reply, Report, Request};

pub(super) struct Exchange {
    project: usize,
    /// Seconds of one core, if the request asks for work.
    wanted: Option<f64>,
    /// The request on its way or, once there is a reply, that.
    pub(super) message: Activity<()>,
    reply: Option<Reply>,
}

impl Client {
    pub(super) fn begin_exchange(&mut self, p: Process) {
        if self.exchange.is_some() {
            return;
        }
        let host = &self.host;
        let can_report = |task: &&Task| {
            let project = &host.projects[task.project()];
            task.stage == Stage::ToReport && (!project.is_down || project.retry_date <= host.now)
        };
        let report = host.tasks.iter().find(can_report).map(Task::project);
        let fetch = self.shared.scenario.client.policy.fetch(host).filter(|fetch| {
            host.projects.get(fetch.project).is_some_and(|project| project.can_fetch)
        });
        // Reports go first, since they have deadlines.
        let Some(project) = report.or(fetch.map(|fetch| fetch.project)) else { return };
        let wanted = fetch.filter(|fetch| fetch.project == project).map(|fetch| fetch.seconds);
        let message = transfer(p, &self.shared, project, Way::ToServer, MESSAGE_BYTES);
        self.exchange = Some(Exchange { project, wanted, message, reply: None });
    }

    /// Has a request that has arrived served, or acts on a reply that has.
    pub(super) async fn continue_exchange(&mut self, p: Process) -> Result {
        let arrived = self.exchange.take_if(|exchange| exchange.message.is_done());
        let Some(Exchange { project, wanted, message, reply }) = arrived else { return Ok(()) };
        message.await?;
        match reply {
            None => {
                let (request, shared) = (self.request(project, wanted), self.shared.clone());
                // The maestro serves calls in process order, whatever the number of threads.
                let served =
                    p.control(move |kernel| shared.server(project).serve(kernel.now(), &request));
                let reply = served.await?;
                if matches!(reply, Reply::Work(_)) {
                    self.forget_reported(project);
                }
                let message = transfer(p, &self.shared, project, Way::FromServer, MESSAGE_BYTES);
                self.exchange = Some(Exchange { project, wanted, message, reply: Some(reply) });
            }
            Some(Reply::Down) => self.back_off(project, true),
            Some(Reply::Work(work)) if work.is_empty() && wanted.is_some() => {
                self.back_off(project, false);
            }
            Some(Reply::Work(work)) => {
                let attachment = &mut self.host.projects[project];
                attachment.is_down = false;
                if wanted.is_some() {
                    attachment.failures = 0;
                }
                work.iter().for_each(|assignment| self.accept(project, assignment));
            }
        }
        Ok(())
    }

    fn request(&self, project: usize, wanted: Option<f64>) -> Request {
        let tasks = self.host.tasks.iter().filter(|task| task.project() == project);
        let finished = tasks.clone().filter(|task| task.stage == Stage::ToReport);
        let held = self.host.projects[project].tasks - finished.clone().count() as u32;
        let room = self.shared.scenario.projects[project].max_tasks - held;
        Request {
            host: self.index,
            machine: self.host.machine,
            availability: self.host.availability,
            queued: tasks.map(Task::remaining).sum(),
            wanted: wanted.map_or(0.0, |seconds| seconds.max(NEGLIGIBLE)),
            room,
            reports: finished
                .map(|task| Report { serial: task.serial, cpu_time: task.length })
                .collect(),
        }
    }

    fn forget_reported(&mut self, project: usize) {
        let is_reported =
            |task: &mut Task| task.project() == project && task.stage == Stage::ToReport;
        let count = self.host.tasks.extract_if(.., is_reported).count();
        self.host.projects[project].tasks -= count as u32;
        self.reported += count as u64;
    }

    /// The delay doubles at each failure in a row. It is drawn from its upper half, so that the
    /// hosts that one outage turned away do not all come back together.
    fn back_off(&mut self, project: usize, is_down: bool) {
        let (settings, attachment) =
            (&self.shared.scenario.client, &mut self.host.projects[project]);
        let delay = settings.min_backoff * (1u64 << attachment.failures.min(60)) as f64;
        let delay = delay.min(settings.max_backoff) * (1.0 + self.jitter.random::<f64>()) / 2.0;
        attachment.retry_date = self.host.now + delay;
        attachment.failures = attachment.failures.saturating_add(1);
        attachment.is_down = is_down;
    }

    fn accept(&mut self, project: usize, assignment: &Assignment) {
        let input = self.shared.scenario.projects[project].input_size;
        let stage = self.stage_for(input, Stage::Downloading, Stage::Runnable);
        self.host.tasks.push(Task {
            project: project as u32,
            serial: assignment.serial,
            deadline: assignment.deadline,
            length: assignment.flops / self.host.machine.speed,
            progress: 0.0,
            bytes_left: input,
            stage,
            is_urgent: false,
            activity: None,
        });
        self.host.projects[project].tasks += 1;
        if stage == Stage::Runnable {
            self.slice_end = 0.0;
        }
    }
}
