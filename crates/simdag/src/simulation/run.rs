//! Moving time: starting the tasks that can start, and ending those that `surf` has ended.

use gridloom_platform::HostId;
use gridloom_surf::{ActionId, Annotation, Date, Event, Outcome, ParallelTask, StartError};
use gridloom_text::{Diagnostic, quoted};

use super::record::Place;
use super::{Change, Simulation, State};
use crate::{TaskId, Work};

impl Simulation {
    /// Simulates until something changes, and returns the changes since the last call, in order.
    /// The first call gives the tasks that are schedulable at date 0. Returns `None` when nothing
    /// can happen any more.
    ///
    /// Fails if a task cannot start for another reason than an outage, such as a missing route.
    /// That task is then [`Failed`](State::Failed), and the simulation can go on.
    pub fn step(&mut self) -> Result<Option<Vec<Change>>, Diagnostic> {
        self.simulate(Date::NEVER, |sim| sim.changes.as_ref().is_some_and(|all| !all.is_empty()))?;
        Ok(Some(self.take_changes()).filter(|changes| !changes.is_empty()))
    }

    /// Simulates until a [watch point](Self::watch) is reached or nothing can happen any more, and
    /// returns the changes since the last call. Fails as [`step`](Self::step) does.
    pub fn run(&mut self) -> Result<Vec<Change>, Diagnostic> {
        self.simulate(Date::NEVER, |sim| sim.is_at_watch_point)?;
        Ok(self.take_changes())
    }

    /// As [`run`](Self::run), but stops at `date`, and goes there even with nothing to do.
    pub fn run_until(&mut self, date: f64) -> Result<Vec<Change>, Diagnostic> {
        self.simulate(Date::from_seconds(date), |sim| sim.is_at_watch_point)?;
        Ok(self.take_changes())
    }

    /// Runs to the end, past any watch point, and returns the makespan: the date at which the last
    /// task ended. Fails, and says why, if a task is left that is not done.
    pub fn finish(&mut self) -> Result<f64, Diagnostic> {
        self.changes = None;
        let mut outcome = self.simulate(Date::NEVER, |_| false);
        while outcome.is_ok() && self.wait_for_hosts() {
            outcome = self.simulate(Date::NEVER, |_| false);
        }
        (self.changes, self.is_at_watch_point) = (Some(Vec::new()), false);
        match outcome.err().or_else(|| self.why_unfinished()) {
            Some(error) => {
                self.engine.publish(&Annotation::Failure(error.message().into()));
                Err(error)
            }
            None => Ok(self.records.iter().map(|record| record.end).fold(0.0, f64::max)),
        }
    }

    fn take_changes(&mut self) -> Vec<Change> {
        self.is_at_watch_point = false;
        self.changes.replace(Vec::new()).unwrap_or_default()
    }

    fn simulate(&mut self, limit: Date, stop: impl Fn(&Self) -> bool) -> Result<(), Diagnostic> {
        while !stop(self) {
            while let Some(task) = self.candidates.pop_front() {
                self.try_start(task)?;
            }
            if stop(self) || !self.engine.advance_until(limit) {
                break;
            }
            self.read_events();
        }
        Ok(())
    }

    pub(super) fn read_events(&mut self) {
        while let Some(event) = self.engine.next_event() {
            match event {
                Event::Ended { tag, outcome, .. } => {
                    let task = TaskId::from_tag(tag);
                    self.leave_running(task);
                    let is_done = outcome == Outcome::Finished;
                    self.close(task, if is_done { State::Done } else { State::Failed });
                }
                Event::HostOff(host) => self.fail_transfers(host),
                Event::HostOn(host) => self.welcome_back(host),
                _ => {}
            }
        }
    }

    /// To `surf`, only links matter to a transfer.
    fn fail_transfers(&mut self, host: HostId) {
        let is_hit = |&task: &TaskId| {
            self.workflow.work(task).is_transfer() && self.hosts(task).contains(&host)
        };
        let mut hit: Vec<_> = self.running.iter().map(|&(task, _)| task).filter(is_hit).collect();
        hit.sort_unstable();
        for transfer in hit {
            let action = self.leave_running(transfer);
            self.engine.cancel(action);
            self.close(transfer, State::Failed);
        }
    }

    fn try_start(&mut self, task: TaskId) -> Result<(), Diagnostic> {
        let record = &self.records[task.index()];
        if record.state.has_started() || record.unfinished > 0 {
            return Ok(());
        }
        if record.place == Place::Nowhere {
            let host = |end| self.hosts(end).first().copied();
            let ends = self.workflow.ends(task).and_then(|(from, to)| host(from).zip(host(to)));
            let Some(ends) = ends else { return Ok(()) };
            self.records[task.index()].place = Place::Route(ends.into());
        }
        self.records[task.index()].start = self.now();
        match self.start_action(task) {
            Ok(action) => {
                self.records[task.index()].running_rank = self.running.len() as u32;
                self.running.push((task, action));
                self.enter(task, State::Running);
            }
            Err(error) => {
                self.close(task, State::Failed);
                if !matches!(error, StartError::HostOff | StartError::LinkOff) {
                    let task = self.workflow.describe(task);
                    let no_route = matches!(error, StartError::NoRoute(_)).then(|| {
                        "add the route, or place the two tasks on hosts that have one".into()
                    });
                    return Err(Diagnostic::error(format!("{task} cannot start: {error}"))
                        .or_help(no_route));
                }
            }
        }
        Ok(())
    }

    fn start_action(&mut self, task: TaskId) -> Result<ActionId, StartError> {
        let action = self.start_work(task)?;
        if self.engine.is_observed() {
            self.engine.publish(&Annotation::Name(action, self.workflow.name(task).into()));
            // A transfer is booked to its sender, or if that is the storage, to its receiver.
            let ends = self.workflow.ends(task).into_iter().flat_map(<[_; 2]>::from);
            let category = ends
                .chain([task])
                .map(|task| self.workflow.category(task))
                .find(|name| !name.is_empty());
            self.engine.publish(&Annotation::Category(action, category.unwrap_or_default().into()));
        }
        Ok(action)
    }

    fn start_work(&mut self, task: TaskId) -> Result<ActionId, StartError> {
        let (work, hosts, tag) = (self.workflow.work(task), self.hosts(task), task.0.into());
        match (work, hosts) {
            (&Work::Transfer(bytes), &[from, to]) => {
                if !self.engine.is_on(from) || !self.engine.is_on(to) {
                    return Err(StartError::HostOff);
                }
                self.engine.transfer(from, to, bytes, None, tag)
            }
            (_, &[host]) => self.engine.execute(host, work.flops_on(host).into(), tag),
            _ => {
                let flops: Vec<_> = (0..hosts.len()).map(|rank| work.share(hosts, rank)).collect();
                let bytes = if let Work::Matrix(matrix) = work { matrix.bytes() } else { &[] };
                let parallel = ParallelTask::from_matrix(hosts, &flops, bytes)?;
                self.engine.execute_parallel(&parallel, tag)
            }
        }
    }

    pub(super) fn leave_running(&mut self, task: TaskId) -> ActionId {
        let rank = self.records[task.index()].running_rank;
        let (_, action) = self.running.swap_remove(rank as usize);
        if let Some(&(moved, _)) = self.running.get(rank as usize) {
            self.records[moved.index()].running_rank = rank;
        }
        action
    }

    fn close(&mut self, task: TaskId, state: State) {
        self.records[task.index()].end = self.now();
        self.update(task, |sim| sim.enter(task, state));
        if state == State::Failed {
            self.note_failure(task);
        } else if let Some(next) = self.records[task.index()].next_on_core.take() {
            self.leave_queue(next);
        }
    }

    /// Blames the task that the others wait for.
    fn why_unfinished(&self) -> Option<Diagnostic> {
        let left = || self.workflow.tasks().filter(|&task| self.state(task) != State::Done);
        let blame = |task: &TaskId| {
            let record = &self.records[task.index()];
            match record.state {
                State::Failed => (0, record.end),
                State::Running => (1, record.start),
                State::Schedulable => (2, 0.0),
                _ => (3, record.unfinished.into()),
            }
        };
        let task = left().min_by(|a, b| {
            let (a, b) = (blame(a), blame(b));
            a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))
        })?;
        let platform = self.engine.platform();
        let names = self.hosts(task).iter().map(|&host| quoted(&platform.host(host).name()));
        let hosts = names.collect::<Vec<_>>().join(" and ");
        let (cause, help) = match self.state(task) {
            State::Failed => (
                format!("failed on {hosts} at {:.9} s", self.records[task.index()].end),
                "a link went off, or a host was not back for long enough; \
                 remove its state profile, or keep tasks away from it",
            ),
            State::Running => {
                (format!("never ends on {hosts}"), "give its hosts and links a speed above 0")
            }
            _ => ("cannot start".into(), "give hosts to it and to the tasks that it waits for"),
        };
        let (task, count) = (self.workflow.describe(task), left().count());
        let message = format!("{task} {cause}; tasks and transfers left undone: {count}");
        Some(Diagnostic::error(message).help(help))
    }
}
