//! Assigning tasks and changing the graph, before or during a run.

use gridloom_platform::HostId;
use gridloom_text::Diagnostic;
use petgraph::Direction;

use super::record::{Hold, Place, Record};
use super::{Simulation, State};
use crate::{TaskId, Work};

impl Simulation {
    /// Adds a task.
    pub fn add(&mut self, name: &str, work: Work) -> Result<TaskId, Diagnostic> {
        let task = self.workflow.add(name, work)?;
        self.records.push(Record::NEW);
        self.settle(task);
        Ok(task)
    }

    /// Makes `after`, which must not be running or done, wait for `before`. Refuses a cycle.
    pub fn add_dependency(&mut self, before: TaskId, after: TaskId) -> Result<(), Diagnostic> {
        self.check_dependency(before, after)?;
        self.connect(before, after);
        Ok(())
    }

    /// Adds a transfer that follows `from` and that `to` waits for.
    pub fn add_transfer(
        &mut self,
        name: &str,
        from: TaskId,
        to: TaskId,
        bytes: f64,
    ) -> Result<TaskId, Diagnostic> {
        self.check_dependency(from, to)?;
        let transfer = self.add(name, Work::Transfer(bytes))?;
        self.connect(from, transfer);
        self.connect(transfer, to);
        Ok(transfer)
    }

    /// Removes one dependency, and says whether there was one.
    pub fn remove_dependency(&mut self, before: TaskId, after: TaskId) -> bool {
        let was_there = self.workflow.remove_dependency(before, after);
        if was_there {
            self.replace_hold(after, self.hold(before), Hold::default());
            // A transfer that is left with one receiver now knows where to go.
            self.settle(before);
        }
        was_there
    }

    /// Gives a host to a task that is not running or done. If it had another one, the inputs that
    /// were sent there are sent again; so are those that failed.
    pub fn assign(&mut self, task: TaskId, host: HostId) -> Result<(), Diagnostic> {
        self.assign_many(task, &[host])
    }

    /// Gives hosts to a parallel task, whose inputs and outputs go through the first; or a source
    /// and a destination to a transfer. A parallel task on several hosts needs the setting
    /// `host/model:ptask_L07`.
    pub fn assign_many(&mut self, task: TaskId, hosts: &[HostId]) -> Result<(), Diagnostic> {
        self.check_unstarted(task)?;
        let place = self.place_for(task, hosts)?;
        self.teams.swap_remove(&task);
        if place == Place::Team {
            self.teams.insert(task, hosts.to_vec());
        }
        self.reset(task, place);
        self.redirect_inputs(task);
        Ok(())
    }

    /// Gives `host` to each [storage](Work::Storage) task that has none.
    pub fn assign_storage(&mut self, host: HostId) -> Result<(), Diagnostic> {
        for task in self.workflow.tasks() {
            if matches!(self.workflow.work(task), Work::Storage) && self.hosts(task).is_empty() {
                self.assign(task, host)?;
            }
        }
        Ok(())
    }

    /// Takes back the hosts of a task that is not running or done.
    pub fn unassign(&mut self, task: TaskId) -> Result<(), Diagnostic> {
        self.check_unstarted(task)?;
        self.teams.swap_remove(&task);
        self.reset(task, Place::Nowhere);
        Ok(())
    }

    /// Lets a task that failed start again in the same place. Other tasks are left as they are.
    pub fn retry(&mut self, task: TaskId) {
        if self.state(task) == State::Failed {
            match self.records[task.index()].place {
                Place::Route(_) => self.reset(task, Place::Nowhere),
                place => self.reset(task, place),
            }
            self.redirect_inputs(task);
        }
    }

    /// Keeps `after` from starting until `before` is done, without touching the workflow.
    pub(crate) fn queue_on_core(&mut self, before: TaskId, after: TaskId) {
        if let Some(earlier) = self.records[before.index()].next_on_core.replace(after) {
            self.leave_queue(earlier);
        }
        self.records[after.index()].unfinished += 1;
    }

    pub(super) fn leave_queue(&mut self, task: TaskId) {
        self.records[task.index()].unfinished -= 1;
        self.settle(task);
    }

    fn connect(&mut self, before: TaskId, after: TaskId) {
        self.workflow.add_dependency(before, after);
        self.replace_hold(after, Hold::default(), self.hold(before));
        // A transfer that had no receiver now knows where to go.
        self.settle(before);
    }

    fn check_dependency(&self, before: TaskId, after: TaskId) -> Result<(), Diagnostic> {
        self.check_unstarted(after)?;
        self.workflow.path(after, before).map_or(Ok(()), |way| Err(self.workflow.cycle_error(&way)))
    }

    fn check_unstarted(&self, task: TaskId) -> Result<(), Diagnostic> {
        if matches!(self.state(task), State::Running | State::Done) {
            let task = self.workflow.describe(task);
            return Err(Diagnostic::error(format!("{task} has already started"))
                .help("change a task before it starts or after it fails"));
        }
        Ok(())
    }

    fn place_for(&self, task: TaskId, hosts: &[HostId]) -> Result<Place, Diagnostic> {
        let wanted = match (self.workflow.work(task), hosts) {
            (Work::Transfer(_), &[from, to]) => return Ok(Place::FixedRoute([from, to])),
            (Work::Transfer(_), _) => "a source and a destination".into(),
            (Work::Matrix(matrix), _) if matrix.flops().len() != hosts.len() => {
                format!("{} hosts", matrix.flops().len())
            }
            (Work::PerHost(flops), [host]) if host.index() >= flops.len() => {
                format!("one of the first {} hosts, which it has flops for", flops.len())
            }
            (_, &[host]) => return Ok(Place::Host(host)),
            (Work::Amdahl { .. } | Work::Matrix(_), [_, _, ..]) => return Ok(Place::Team),
            _ => "one host".into(),
        };
        let task = self.workflow.describe(task);
        Err(Diagnostic::error(format!("{task} cannot run on these {} host(s)", hosts.len()))
            .help(format!("give it {wanted}")))
    }

    /// Gives a task a new place, and forgets that it ever started.
    fn reset(&mut self, task: TaskId, place: Place) {
        self.update(task, |sim| {
            if sim.state(task) == State::Running {
                let action = sim.leave_running(task);
                sim.engine.cancel(action);
            }
            let record = &mut sim.records[task.index()];
            record.place = place;
            if record.state.has_started() {
                record.state = State::Waiting;
            }
            sim.settle(task);
        });
    }

    fn redirect_inputs(&mut self, task: TaskId) {
        let host = self.hosts(task).first().copied();
        let mut predecessors = self.workflow.walk(task, Direction::Incoming);
        while let Some(input) = predecessors(&self.workflow) {
            let record = &self.records[input.index()];
            // A transfer that has since got a second receiver could not find its way again.
            let can_resend = self.workflow.ends(input).is_some();
            let has_failed = record.state == State::Failed;
            match record.place {
                Place::Route([_, to]) if can_resend && (has_failed || Some(to) != host) => {
                    self.reset(input, Place::Nowhere);
                }
                Place::Nowhere if record.unfinished == 0 => self.settle(input),
                _ => {}
            }
        }
    }
}
