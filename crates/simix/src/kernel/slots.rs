//! Ending activities, and waking the processes that wait for them.

use gridloom_surf::ActionId;

use super::{Fact, Kernel};
use crate::process::{Fate, Slot, Stage, State};
use crate::request::Ticket;
use crate::{Error, Fault, Payload};

impl Kernel {
    #[inline]
    pub(super) fn slot(&mut self, ticket: Ticket) -> &mut Slot {
        &mut self.records[ticket.process].slots[ticket.slot as usize]
    }

    /// Ends an activity that the kernel no longer refers to.
    #[inline]
    pub(super) fn finish(&mut self, ticket: Ticket, state: State, value: Option<Payload>) {
        self.log(Fact::Finished(ticket, state != State::Failed));
        let record = &mut self.records[ticket.process];
        let slot = &mut record.slots[ticket.slot as usize];
        if let Some(deadline) = slot.deadline.take() {
            self.engine.cancel(deadline);
        }
        if slot.fate != Fate::Held {
            record.close_slot(ticket.slot);
            return;
        }
        (slot.state, slot.value) = (state, value);
        if record.awaits(ticket.slot) {
            self.wake(ticket.process);
        }
    }

    pub(super) fn fail(&mut self, ticket: Ticket, error: Error) {
        // Nobody will read this result, and a mistake in the program must not pass unseen.
        if self.slot(ticket).fate == Fate::Detached && matches!(error, Error::Invalid(_)) {
            self.report(ticket.process, Fault::Returned(error.clone()));
        }
        self.finish(ticket, State::Failed, Some(Payload::new(error)));
    }

    /// Stops a pending activity, wherever it stands.
    pub(super) fn abort(&mut self, ticket: Ticket, error: Error) {
        match self.slot(ticket).state {
            State::Acting(action, _) => self.engine.cancel(action),
            State::Exchanging(exchange) => self.walk_out(exchange, ticket),
            State::Joining(process) => {
                self.records[process].extras().joiners.retain(|&joiner| joiner != ticket)
            }
            State::Queuing(primitive) | State::Listening(primitive, _) => {
                self.leave_queue(primitive, ticket)
            }
            _ => {}
        }
        self.fail(ticket, error);
    }

    /// Stops all that a process has under way, but for its detached sends and transfers.
    pub(super) fn abort_all(&mut self, process: u32) {
        for slot in 0..self.records[process].slots.len() as u32 {
            let ticket = Ticket { process, slot };
            let Slot { state, fate, .. } = *self.slot(ticket);
            match state {
                State::Exchanging(exchange)
                    if fate == Fate::Detached && self.orphan(exchange, ticket) => {}
                _ if state.is_pending() => self.abort(ticket, Error::Cancelled),
                _ => {}
            }
        }
    }

    #[inline]
    pub(super) fn wake(&mut self, process: u32) {
        let record = &mut self.records[process];
        if matches!(record.stage, Stage::Alive | Stage::Dying)
            && !std::mem::replace(&mut record.is_queued, true)
        {
            self.ready.push_back(process);
        }
    }

    /// The engine's action behind an activity, if it has one yet.
    pub(crate) fn action_of(&mut self, ticket: Ticket) -> Option<ActionId> {
        match self.slot(ticket).state {
            State::Acting(action, _) => Some(action),
            State::Exchanging(exchange) => self.exchanges[exchange].action(),
            _ => None,
        }
    }

    pub(crate) fn remaining(&mut self, ticket: Ticket) -> f64 {
        match (self.action_of(ticket), self.slot(ticket).state) {
            (Some(action), _) => self.engine.remaining(action),
            (None, State::Exchanging(exchange)) => self.exchanges[exchange].bytes,
            (None, _) => 0.0,
        }
    }
}
