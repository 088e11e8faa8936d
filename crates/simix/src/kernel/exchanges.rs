//! The life of a message or a direct transfer, from its posting to its arrival or failure.

use gridloom_lmm::collections::NIL;
use gridloom_platform::HostId;
use gridloom_surf::ActionId;

use super::mailbox::Side;
use super::{Fact, Kernel, ProcessNews, Tag};
use crate::process::State;
use crate::request::Ticket;
use crate::{Envelope, Error, Payload};

pub(super) const NOBODY: Ticket = Ticket { process: NIL, slot: NIL };

pub(super) struct Exchange {
    pub(super) payload: Option<Payload>,
    pub(super) bytes: f64,
    /// Infinite for no limit.
    pub(super) rate: f64,
    /// The message's label, or until there is a message, the pattern of the receive's filter.
    pub(super) label: u64,
    pub(super) mask: u64,
    pub(super) sender: Ticket,
    pub(super) receiver: Ticket,
    pub(super) from: HostId,
    pub(super) to: HostId,
    /// `NIL` for a direct transfer.
    pub(super) mailbox: u32,
    pub(super) previous: u32,
    pub(super) next: u32,
    pub(super) phase: Phase,
    /// Taken over from a detached send whose process has ended.
    pub(super) deadline: Option<ActionId>,
    pub(super) queue: Option<Side>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    Posted,
    Moving(ActionId),
    /// At a permanent receiver that has not asked for it yet.
    Arrived,
}

impl Exchange {
    #[inline]
    pub(super) fn new(mailbox: u32, host: HostId) -> Self {
        Self {
            payload: None,
            bytes: 0.0,
            rate: f64::INFINITY,
            label: 0,
            mask: 0,
            sender: NOBODY,
            receiver: NOBODY,
            from: host,
            to: host,
            mailbox,
            previous: NIL,
            next: NIL,
            phase: Phase::Posted,
            deadline: None,
            queue: None,
        }
    }

    #[inline]
    pub(super) fn limit_rate(&mut self, rate: Option<f64>) {
        self.rate = rate.map_or(self.rate, |rate| rate.min(self.rate));
    }

    /// Whether this waiting receive takes such a message.
    #[inline]
    pub(super) fn takes(&self, envelope: Envelope) -> bool {
        envelope.label & self.mask == self.label
    }

    pub(super) fn action(&self) -> Option<ActionId> {
        if let Phase::Moving(action) = self.phase { Some(action) } else { None }
    }

    #[inline]
    fn sides(&self) -> impl Iterator<Item = Ticket> + use<> {
        [self.sender, self.receiver].into_iter().filter(|side| side.process != NIL)
    }
}

impl Kernel {
    pub(super) fn transfer(
        &mut self,
        ticket: Ticket,
        from: HostId,
        to: HostId,
        envelope: Envelope,
    ) -> Result<(), Error> {
        gridloom_surf::Engine::check_size(envelope.bytes, envelope.rate)?;
        let mut exchange =
            Exchange { sender: ticket, to, bytes: envelope.bytes, ..Exchange::new(NIL, from) };
        exchange.limit_rate(envelope.rate);
        let index = self.exchanges.insert(exchange);
        self.slot(ticket).state = State::Exchanging(index);
        self.direct_transfers.extend([(from, index), (to, index)]);
        self.depart(index);
        Ok(())
    }

    /// Puts the bytes on the network, between the hosts that the two sides are on now.
    #[inline]
    pub(super) fn depart(&mut self, index: u32) {
        let exchange = &mut self.exchanges[index];
        let mut is_suspended = false;
        for (side, host) in
            [(exchange.sender, &mut exchange.from), (exchange.receiver, &mut exchange.to)]
        {
            if let Some(record) = self.records.get(side.process) {
                is_suspended |= record.is_suspended;
                *host = if exchange.mailbox == NIL { *host } else { record.host };
            }
        }
        let Exchange { from, to, bytes, rate, .. } = *exchange;
        if !self.engine.is_on(from) || !self.engine.is_on(to) {
            return self.break_off(index, Error::NetworkFailure);
        }
        match self.engine.transfer(
            from,
            to,
            bytes,
            rate.is_finite().then_some(rate),
            Tag::Exchange(index).encode(),
        ) {
            Ok(action) => {
                exchange.phase = Phase::Moving(action);
                if is_suspended {
                    self.engine.set_suspended(action, true);
                }
                let Exchange { sender, receiver, .. } = *exchange;
                if sender != NOBODY {
                    self.tell(sender.process, |id, _| ProcessNews::Uses(id, action));
                }
                if receiver != NOBODY {
                    self.tell(receiver.process, |id, _| ProcessNews::Receives(id, action));
                }
            }
            Err(error) => self.break_off(index, error.into()),
        }
    }

    /// A transfer moves only while neither side is suspended.
    pub(super) fn refresh_suspension(&mut self, index: u32) {
        let exchange = &self.exchanges[index];
        let is_suspended = exchange.sides().any(|side| self.records[side.process].is_suspended);
        exchange
            .action()
            .into_iter()
            .for_each(|action| self.engine.set_suspended(action, is_suspended));
    }

    #[inline]
    pub(super) fn arrived(&mut self, index: u32) {
        let exchange = &mut self.exchanges[index];
        // With no process at one end, nothing noticed earlier that its host had gone off.
        let is_lost = |side: Ticket, host| side == NOBODY && !self.engine.is_on(host);
        if is_lost(exchange.sender, exchange.from) || is_lost(exchange.receiver, exchange.to) {
            return self.break_off(index, Error::NetworkFailure);
        }
        exchange.phase = Phase::Arrived;
        if let Some(deadline) = exchange.deadline.take() {
            self.engine.cancel(deadline);
        }
        let (sender, is_awaited) =
            (std::mem::replace(&mut exchange.sender, NOBODY), exchange.queue.is_none());
        if sender != NOBODY {
            self.finish(sender, State::Done, None);
        }
        if is_awaited {
            self.hand_over(index);
        }
    }

    #[inline]
    pub(super) fn hand_over(&mut self, index: u32) {
        let (receiver, payload) = (self.exchanges[index].receiver, self.discard(index));
        if receiver != NOBODY {
            self.finish(receiver, State::Done, payload);
        }
    }

    #[inline]
    fn discard(&mut self, index: u32) -> Option<Payload> {
        let exchange = &mut self.exchanges[index];
        if exchange.mailbox == NIL {
            self.direct_transfers.remove(&(exchange.from, index));
            self.direct_transfers.remove(&(exchange.to, index));
        }
        let payload = exchange.payload.take();
        self.exchanges.release(index);
        payload
    }

    /// Ends an exchange, with this error for whoever is still part of it.
    pub(super) fn break_off(&mut self, index: u32, error: Error) {
        self.log(Fact::Broken(index));
        self.dequeue(index);
        let exchange = &self.exchanges[index];
        let sides = exchange.sides();
        exchange
            .action()
            .into_iter()
            .chain(exchange.deadline)
            .for_each(|action| self.engine.cancel(action));
        self.discard(index);
        sides.for_each(|side| self.fail(side, error.clone()));
    }

    /// One side gives up. If the other is there, it sees a network failure.
    pub(super) fn walk_out(&mut self, index: u32, leaver: Ticket) {
        let exchange = &mut self.exchanges[index];
        *(if exchange.sender == leaver { &mut exchange.sender } else { &mut exchange.receiver }) =
            NOBODY;
        self.break_off(index, Error::NetworkFailure);
    }

    /// Lets a detached send go on without its process. Returns false if `ticket` is the receiver.
    pub(super) fn orphan(&mut self, index: u32, ticket: Ticket) -> bool {
        if self.exchanges[index].sender != ticket {
            return false;
        }
        let seconds_left =
            self.slot(ticket).deadline.map(|deadline| self.engine.remaining(deadline));
        let tag = Tag::ExchangeDeadline(index).encode();
        let exchange = &mut self.exchanges[index];
        exchange.deadline =
            seconds_left.and_then(|seconds| self.engine.deadline(seconds, tag).ok());
        exchange.sender = NOBODY;
        if exchange.phase == Phase::Posted {
            exchange.from = self.records[ticket.process].host;
        }
        self.log(Fact::Orphaned(ticket));
        self.finish(ticket, State::Done, None);
        if self.records[ticket.process].is_suspended {
            self.refresh_suspension(index);
        }
        true
    }

    pub(super) fn cut_direct_transfers(&mut self, host: HostId) {
        while let Some(&(_, index)) = self.direct_transfers.range((host, 0)..=(host, NIL)).next() {
            self.break_off(index, Error::NetworkFailure);
        }
    }
}
