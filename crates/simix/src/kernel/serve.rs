//! Serving requests, and passing on what the engine reports.
//!
//! The model checker calls these too. With two callers they would not be inlined unless forced, which
//! costs a message 4% more instructions.

use std::panic::{AssertUnwindSafe, catch_unwind};

use gridloom_surf::{ActionId, Date, Event, Outcome, StartError};
use gridloom_text::Diagnostic;

use super::{Fact, Kernel, ProcessNews, Tag};
use crate::current::split_mix;
use crate::executor::panic_message;
use crate::process::{Act, State};
use crate::request::{Demand, Request, Ticket};
use crate::{Error, Exit, Fault, Operation, Payload, Signal};

impl Kernel {
    #[inline(always)]
    pub(crate) fn serve(&mut self, Request { ticket, demand }: Request) {
        match demand {
            // A process that was killed earlier in this round has no pending slot left.
            Demand::Start(_) | Demand::Deadline(_) | Demand::Cancel
                if !self.slot(ticket).state.is_pending() => {}
            Demand::Start(_)
                if self.is_closing || self.records[ticket.process].exit == Exit::HostFailed =>
            {
                self.fail(ticket, Error::Cancelled);
            }
            Demand::Start(operation) => {
                self.start(ticket, operation).unwrap_or_else(|error| self.fail(ticket, error))
            }
            Demand::Deadline(seconds) => self.set_deadline(ticket, seconds),
            Demand::Cancel => self.abort(ticket, Error::Cancelled),
            Demand::Signal(Signal::Call(call)) => _ = self.call_for(ticket.process, call),
            Demand::Signal(signal) => self.obey(signal),
            Demand::Exit(fault) => self.bury(ticket.process, fault.map(|fault| *fault)),
        }
    }

    fn obey(&mut self, signal: Signal) {
        match signal {
            Signal::Unlock(mutex, holder) => self.unlock_for(mutex, holder),
            Signal::Release(semaphore) => self.release(semaphore),
            Signal::Notify(condvar, count) => self.notify(condvar, count),
            Signal::Call(call) => call(self),
        }
    }

    /// Runs a closure of a process. A panic in it is that process's, and ends it.
    fn call_for<T>(&mut self, process: u32, call: impl FnOnce(&mut Self) -> T) -> Option<T> {
        let panic = match catch_unwind(AssertUnwindSafe(|| call(self))) {
            Ok(result) => return Some(result),
            Err(panic) => panic,
        };
        self.report(process, Fault::Panicked(panic_message(&*panic)));
        self.strike(process, Exit::Failed);
        self.records[process].exit = Exit::Failed;
        self.abort_all(process);
        None
    }

    #[inline(always)]
    fn start(&mut self, ticket: Ticket, operation: Operation) -> Result<(), Error> {
        let tag = Tag::Activity(ticket).encode();
        match operation {
            Operation::Execute(host, work) => {
                let act = if host.is_some() { Act::Computation } else { Act::LocalComputation };
                let action = self.engine.execute(
                    host.unwrap_or(self.records[ticket.process].host),
                    work,
                    tag,
                );
                self.act(ticket, action, act)?;
            }
            Operation::ExecuteParallel(task) => {
                let action = self.engine.execute_parallel(&task, tag);
                self.act(ticket, action, Act::Computation)?;
            }
            Operation::Sleep(seconds) if seconds <= 0.0 => self.finish(ticket, State::Done, None),
            Operation::SleepUntil(date) if date <= self.now() => {
                self.finish(ticket, State::Done, None)
            }
            Operation::SleepUntil(date) if !date.is_nan() => {
                let action = self.engine.sleep_until(Date::from_seconds(date), tag);
                self.act(ticket, Ok(action), Act::Sleep)?;
            }
            Operation::Sleep(seconds) | Operation::SleepUntil(seconds) => {
                let action = self.engine.sleep(seconds, tag);
                self.act(ticket, action, Act::Sleep)?;
            }
            Operation::Disk(disk, access, bytes) => {
                let action = self.engine.access_disk(disk, access, bytes, tag);
                self.act(ticket, action, Act::Disk)?;
            }
            Operation::Send(mailbox, envelope) => self.send(ticket, mailbox, envelope)?,
            Operation::Receive(mailbox, filter) => self.receive(ticket, mailbox, filter)?,
            Operation::Probe(mailbox, filter) => {
                let preview = self.probe(mailbox, filter);
                self.finish(ticket, State::Done, Some(Payload::new(preview)));
            }
            Operation::Transfer(from, to, envelope) => self.transfer(ticket, from, to, envelope)?,
            Operation::Join(process) => self.join(ticket, process),
            Operation::Lock(mutex) => self.lock(ticket, mutex),
            Operation::Await(condvar, mutex, holder) => self.listen(ticket, condvar, mutex, holder),
            Operation::Acquire(semaphore) => self.acquire(ticket, semaphore),
            Operation::Arrive(barrier) => self.arrive(ticket, barrier),
            rare => return self.start_rare(ticket, rare),
        }
        Ok(())
    }

    #[inline(never)]
    fn start_rare(&mut self, ticket: Ticket, operation: Operation) -> Result<(), Error> {
        let result = match operation {
            Operation::Listen(mailbox) => {
                self.set_receiver(mailbox, Some(self.records[ticket.process].id(ticket.process)));
                None
            }
            Operation::Spawn(birth) => Some(self.spawn(birth.0, birth.1).map(Payload::new)),
            Operation::Kill(process) => {
                self.kill(process);
                None
            }
            Operation::Choose(0) => {
                return Err(Diagnostic::error("there is nothing to choose from").into());
            }
            Operation::Choose(count) => {
                let bits = split_mix(&mut self.records[ticket.process].random_state);
                Some(Ok(Payload::new(((u128::from(bits) * count as u128) >> 64) as usize)))
            }
            Operation::Call(call) => self.call_for(ticket.process, call),
            _ => unreachable!("`start` serves the others"),
        };
        // It may have killed its own process.
        if self.slot(ticket).state.is_pending() {
            self.finish(ticket, State::Done, result.transpose()?);
        }
        Ok(())
    }

    #[inline]
    fn act(
        &mut self,
        ticket: Ticket,
        action: Result<ActionId, StartError>,
        act: Act,
    ) -> Result<(), StartError> {
        let action = action?;
        self.slot(ticket).state = State::Acting(action, act);
        if self.records[ticket.process].is_suspended {
            self.engine.set_suspended(action, true);
        }
        self.tell(ticket.process, |id, _| ProcessNews::Uses(id, action));
        Ok(())
    }

    /// Of two deadlines, the earlier holds.
    fn set_deadline(&mut self, ticket: Ticket, seconds: f64) {
        if let Some(earlier) = self.slot(ticket).deadline {
            if self.engine.remaining(earlier) <= seconds {
                return;
            }
            self.engine.cancel(earlier);
        }
        match self.engine.deadline(seconds, Tag::Deadline(ticket).encode()) {
            Ok(deadline) => self.slot(ticket).deadline = Some(deadline),
            Err(error) => self.abort(ticket, error.into()),
        }
    }

    #[inline(always)]
    pub(crate) fn deliver_events(&mut self) {
        while let Some(event) = self.engine.next_event() {
            match event {
                Event::Ended { tag, outcome, .. } => self.action_ended(Tag::decode(tag), outcome),
                Event::HostOff(host) => self.host_went_off(host),
                Event::HostOn(host) => self.host_came_on(host),
                _ => {}
            }
        }
        while let Some(signals) = self.commons.strays.take() {
            self.log(Fact::Stray);
            signals.into_iter().for_each(|signal| self.obey(signal));
        }
    }

    #[inline(always)]
    pub(super) fn action_ended(&mut self, tag: Tag, outcome: Outcome) {
        let failure = match outcome {
            Outcome::Finished => None,
            Outcome::HostFailed => Some(Error::HostFailure),
            _ => Some(Error::NetworkFailure),
        };
        match (tag, failure) {
            (Tag::Activity(ticket), None) => self.finish(ticket, State::Done, None),
            (Tag::Activity(ticket), Some(error)) => self.fail(ticket, error),
            (Tag::Exchange(exchange), None) => self.arrived(exchange),
            (Tag::Exchange(exchange), Some(error)) => self.break_off(exchange, error),
            (Tag::ExchangeDeadline(exchange), _) => self.break_off(exchange, Error::NetworkFailure),
            (Tag::Deadline(ticket), _) => self.abort(ticket, Error::Timeout),
            (Tag::Process(process), _) => self.timer_rang(process),
        }
    }
}
