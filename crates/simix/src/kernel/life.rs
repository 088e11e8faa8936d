//! Processes from spawn to exit, and what hosts' failures do to them.

use gridloom_lmm::collections::NIL;
use gridloom_platform::{Diagnostic, HostId};
use gridloom_surf::Date;

use super::{Fact, Kernel, ProcessNews, Tag};
use crate::body::Life;
use crate::current::split_mix;
use crate::process::{Act, Extras, Record, Stage, State};
use crate::request::Ticket;
use crate::{Body, Error, Exit, Fault, ProcessId, ProcessSpec, RunError};

impl Kernel {
    /// Creates a process. Fails with [`Error::HostFailure`] if it should start now on a host that
    /// is off.
    pub fn spawn(&mut self, spec: ProcessSpec, body: Body) -> Result<ProcessId, Error> {
        let ProcessSpec {
            name,
            host,
            is_daemon,
            start_at,
            waits_for_host,
            waits_for_boot,
            mut life,
        } = spec;
        if host.index() >= self.residents.len()
            || [start_at, life.kill_at].iter().flatten().any(|date| date.is_nan())
        {
            return Err(Diagnostic::error(
                "the process has a host of another platform, or a date that is not a number",
            )
            .into());
        }
        let start_at = start_at.filter(|&date| date > self.now());
        if start_at.is_none() && !waits_for_host && !self.engine.is_on(host) {
            return Err(Error::HostFailure);
        }
        self.spawned += 1;
        let serial = self.spawned;
        if life.respawn.is_some() && life.line == 0 {
            self.line_count += 1;
            life.line = self.line_count;
        }
        let line = life.line;
        let is_plain = life.kill_at.is_none()
            && life.respawn.is_none()
            && life.exit_hooks.is_empty()
            && start_at.is_none();
        let index = self.records.insert(Record {
            code: body.0,
            name: Some(name),
            host,
            is_daemon,
            serial,
            stage: Stage::Scheduled,
            last_turn_at: self.now(),
            random_state: split_mix(&mut (split_mix(&mut { self.seed }) ^ serial)),
            extras: (!is_plain)
                .then(|| Box::new(Extras { life, waits_for_host, ..Extras::default() })),
            ..Record::vacant()
        });
        self.log(Fact::Spawned(index));
        if line != 0 {
            self.lines.insert(line, index);
        }
        match start_at {
            Some(date) => {
                self.count(index, !is_daemon);
                self.set_timer(index, date);
            }
            None if waits_for_boot => self.await_boot(index),
            None => self.launch(index),
        }
        Ok(ProcessId { index, serial, line })
    }

    fn set_timer(&mut self, process: u32, date: f64) {
        let timer =
            self.engine.sleep_until(Date::from_seconds(date), Tag::Process(process).encode());
        self.records[process].extras().timer = Some(timer);
        self.log(Fact::Dated(process, date));
    }

    pub(super) fn timer_rang(&mut self, process: u32) {
        let record = &mut self.records[process];
        let may_start = record.extras().waits_for_host || self.engine.is_on(record.host);
        match record.stage {
            Stage::Scheduled if may_start => self.launch(process),
            Stage::Scheduled => self.strike(process, Exit::HostFailed),
            _ => self.strike(process, Exit::Killed),
        }
    }

    /// Starts a process now, or when its host comes on.
    fn launch(&mut self, process: u32) {
        let record = &mut self.records[process];
        if !self.engine.is_on(record.host) {
            return self.await_boot(process);
        }
        record.stage = Stage::Alive;
        let kill_at = record.extras.as_ref().and_then(|extras| extras.life.kill_at);
        if let Some(date) = kill_at.filter(|&date| date > self.now()) {
            self.set_timer(process, date);
        }
        self.count(process, true);
        self.move_in(process);
        self.wake(process);
        self.tell(process, |id, record| {
            ProcessNews::Started(id, record.name().into(), record.host)
        });
    }

    fn await_boot(&mut self, process: u32) {
        let record = &mut self.records[process];
        record.stage = Stage::Dormant;
        self.dormant.insert((record.host, record.serial, process));
        self.count(process, false);
    }

    fn count(&mut self, process: u32, counts: bool) {
        let record = &mut self.records[process];
        let tally = &mut self.census[usize::from(record.is_daemon)];
        *tally = *tally + usize::from(counts)
            - usize::from(std::mem::replace(&mut record.is_counted, counts));
    }

    fn move_in(&mut self, process: u32) {
        let record = &mut self.records[process];
        let newest = std::mem::replace(&mut self.residents[record.host.index()], process + 1)
            .wrapping_sub(1);
        (record.previous, record.next, record.is_on_host) = (newest, NIL, true);
        if newest != NIL {
            self.records[newest].next = process;
        }
    }

    fn move_out(&mut self, process: u32) {
        if !std::mem::take(&mut self.records[process].is_on_host) {
            return;
        }
        let Record { previous, next, host, .. } = self.records[process];
        match next {
            NIL => self.residents[host.index()] = previous.wrapping_add(1),
            _ => self.records[next].previous = previous,
        }
        if previous != NIL {
            self.records[previous].next = next;
        }
    }

    /// The place of a process that has not been killed and has not ended.
    pub(super) fn index_of(&self, id: ProcessId) -> Option<u32> {
        let record = self.records.get(id.index).filter(|record| record.serial == id.serial)?;
        (!matches!(record.stage, Stage::Dying | Stage::Ended)).then_some(id.index)
    }

    /// Whether a process has neither ended nor been killed. It may have yet to start.
    pub fn is_alive(&self, process: ProcessId) -> bool {
        self.index_of(process).is_some()
    }

    /// The host of a living process.
    pub fn host_of(&self, process: ProcessId) -> Option<HostId> {
        self.index_of(process).map(|index| self.records[index].host)
    }

    /// The processes that run on a host, in the order they came.
    pub fn processes_on(&self, host: HostId) -> Vec<ProcessId> {
        let listed = |index: u32| self.records.get(index).map(|record| record.id(index));
        let newest = listed(self.residents[host.index()].wrapping_sub(1));
        let mut all: Vec<_> =
            std::iter::successors(newest, |id| listed(self.records[id.index].previous)).collect();
        all.reverse();
        all
    }

    /// How many processes run or have a start date.
    pub fn process_count(&self) -> usize {
        self.records.live() - self.dormant.len()
    }

    /// Kills a process. Its activities stop now; its destructors and exit hooks run at this date.
    ///
    /// A process that restarts is ended for good by the id of any of its lives.
    pub fn kill(&mut self, process: ProcessId) {
        match self.records.get(process.index).filter(|record| record.serial == process.serial) {
            // It killed itself and returned: what it asked for afterwards is not served.
            Some(Record { stage: Stage::Ended, exit: Exit::Killed, .. }) => {
                self.abort_all(process.index)
            }
            Some(record) if record.stage == Stage::Ended => {
                self.records[process.index].extras().life.respawn = None
            }
            Some(_) => self.strike(process.index, Exit::Killed),
            None => {}
        }
        self.lines
            .get(&process.line)
            .copied()
            .into_iter()
            .for_each(|heir| self.strike(heir, Exit::Killed));
    }

    pub(super) fn strike(&mut self, process: u32, exit: Exit) {
        let record = &mut self.records[process];
        match record.stage {
            Stage::Dying | Stage::Ended => return,
            Stage::Dormant => _ = self.dormant.remove(&(record.host, record.serial, process)),
            Stage::Scheduled | Stage::Alive => {}
        }
        (record.stage, record.exit) = (Stage::Dying, exit);
        if record.is_daemon {
            self.count(process, false);
        }
        self.log(Fact::Struck(process));
        self.withdraw(process);
        self.wake(process);
    }

    /// Takes a process out of everything that could still act on it.
    fn withdraw(&mut self, process: u32) {
        self.move_out(process);
        self.abort_all(process);
        let Some(extras) = &mut self.records[process].extras else { return };
        extras.timer.take().into_iter().for_each(|timer| self.engine.cancel(timer));
        for mailbox in std::mem::take(&mut extras.inboxes) {
            self.close_inbox(mailbox, process);
        }
    }

    /// Frees a process that has had its last turn, and all that it still held.
    pub(super) fn bury(&mut self, process: u32, fault: Option<Fault>) {
        fault.into_iter().for_each(|fault| self.report(process, fault));
        self.withdraw(process);
        self.count(process, false);
        if self.records[process].exit == Exit::Finished {
            self.prepare_restart(process);
        }
        self.tell(process, |id, record| ProcessNews::Exited(id, record.exit));
        if let Some(extras) = self.records[process].extras.take() {
            if self.lines.get(&extras.life.line) == Some(&process) {
                self.lines.remove(&extras.life.line);
            }
            extras.mutexes.into_iter().for_each(|mutex| self.unlock(mutex, process));
            extras.joiners.into_iter().for_each(|joiner| self.finish(joiner, State::Done, None));
        }
        // The name's count lies elsewhere in memory, and can wait until this place is reused.
        self.records[process] =
            Record { name: self.records[process].name.take(), ..Record::vacant() };
        self.records.release(process);
    }

    pub(super) fn report(&mut self, process: u32, fault: Fault) {
        let record = &self.records[process];
        let (process, host) =
            (record.name().into(), self.platform().host(record.host).name().into());
        self.faults.push_back(RunError::Process { process, host, date: self.now(), fault });
    }

    pub(super) fn join(&mut self, ticket: Ticket, target: ProcessId) {
        if self.records.get(target.index).is_none_or(|record| record.serial != target.serial) {
            return self.finish(ticket, State::Done, None);
        }
        self.records[target.index].extras().joiners.push(ticket);
        self.slot(ticket).state = State::Joining(target.index);
    }

    /// Suspends a process, with its computations, transfers and disk operations, or resumes it.
    /// Its sleeps and deadlines run on, and it learns of their end when it is resumed.
    pub fn set_suspended(&mut self, process: ProcessId, is_suspended: bool) {
        let Some(index) = self.index_of(process) else { return };
        if std::mem::replace(&mut self.records[index].is_suspended, is_suspended) == is_suspended {
            return;
        }
        for slot in 0..self.records[index].slots.len() {
            match self.records[index].slots[slot].state {
                State::Acting(action, _) => self.engine.set_suspended(action, is_suspended),
                State::Exchanging(exchange) => self.refresh_suspension(exchange),
                _ => {}
            }
        }
        if !is_suspended && std::mem::take(&mut self.records[index].is_owed_a_turn) {
            self.wake(index);
        }
        self.tell(index, |id, _| ProcessNews::Suspended(id, is_suspended));
    }

    /// Moves a process to another host, with the computations that it runs on its own host.
    /// Transfers under way keep their routes. Fails with [`Error::HostFailure`] if `host` is off.
    pub fn migrate(&mut self, process: ProcessId, host: HostId) -> Result<(), Error> {
        if !self.engine.is_on(host) {
            return Err(Error::HostFailure);
        }
        let Some(index) = self.index_of(process) else { return Ok(()) };
        self.move_out(index);
        let earlier = std::mem::replace(&mut self.records[index].host, host);
        match self.records[index].stage {
            Stage::Alive => self.move_in(index),
            _ if self.dormant.remove(&(earlier, process.serial, index)) => self.launch(index),
            _ => {}
        }
        for slot in &self.records[index].slots {
            if let State::Acting(action, Act::LocalComputation) = slot.state {
                self.engine.relocate(action, host)?;
            }
        }
        self.tell(index, |id, _| ProcessNews::Migrated(id, host));
        Ok(())
    }

    pub(super) fn host_went_off(&mut self, host: HostId) {
        self.cut_direct_transfers(host);
        for ProcessId { index, .. } in self.processes_on(host) {
            if self.records[index].stage == Stage::Alive {
                self.strike(index, Exit::HostFailed);
                self.prepare_restart(index);
            }
        }
    }

    fn prepare_restart(&mut self, process: u32) {
        let record = &mut self.records[process];
        let Some(life) = record.extras.as_mut().map(|extras| &mut extras.life) else { return };
        let Some(mut respawn) = life.respawn.take() else { return };
        let body = respawn();
        let life = Life {
            line: life.line,
            kill_at: life.kill_at,
            respawn: Some(respawn),
            exit_hooks: life.exit_hooks.clone(),
        };
        let spec = ProcessSpec {
            is_daemon: record.is_daemon,
            waits_for_boot: true,
            life,
            ..ProcessSpec::new(record.name(), record.host)
        };
        self.spawn(spec.wait_for_host(), body).expect("its first life had the same host and dates");
    }

    pub(super) fn host_came_on(&mut self, host: HostId) {
        let sleepers: Vec<_> =
            self.dormant.extract_if((host, 0, 0)..=(host, u64::MAX, NIL), |_| true).collect();
        sleepers.into_iter().for_each(|(_, _, process)| self.launch(process));
    }

    #[inline]
    pub(crate) fn dismiss_lone_daemons(&mut self) -> bool {
        let are_alone = self.census[0] == 0 && self.census[1] > 0;
        if are_alone {
            self.kill_all();
        }
        are_alone && !self.ready.is_empty()
    }

    /// Kills, oldest first, every process that has started or has a start date.
    pub(crate) fn kill_all(&mut self) {
        let is_daemons_only = self.census[0] == 0 && !self.is_closing;
        for index in self.oldest_first(|record| {
            record.stage == Stage::Alive || (record.stage == Stage::Scheduled && !is_daemons_only)
        }) {
            self.strike(index, Exit::Killed);
        }
    }

    pub(super) fn oldest_first(&self, is_wanted: impl Fn(&Record) -> bool) -> Vec<u32> {
        let mut found: Vec<_> =
            self.records.indices().filter(|&index| is_wanted(&self.records[index])).collect();
        found.sort_by_key(|&index| self.records[index].serial);
        found
    }

    pub(crate) fn has_unfinished_processes(&self) -> bool {
        self.census != [0, 0]
    }
}
