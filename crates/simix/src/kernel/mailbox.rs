//! Mailboxes: where sends and receives meet, oldest first.

use gridloom_lmm::collections::NIL;
use gridloom_surf::Engine;

use super::exchanges::{Exchange, NOBODY, Phase};
use super::{Fact, Kernel};
use crate::process::State;
use crate::request::Ticket;
use crate::{Envelope, Error, Filter, MailboxId, Preview, ProcessId};

/// Which side waits in a queue.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Sends,
    Receives,
}

#[derive(Clone, Copy)]
pub(super) struct Mailbox {
    /// The oldest exchange of each side's queue, which is a ring.
    oldest: [u32; 2],
    /// The permanent receiver, or `NIL`.
    receiver: u32,
}

impl Kernel {
    #[inline]
    fn mailbox(&mut self, index: u32) -> &mut Mailbox {
        if self.mailboxes.len() <= index as usize {
            self.mailboxes.resize(index as usize + 1, Mailbox { oldest: [NIL; 2], receiver: NIL });
        }
        &mut self.mailboxes[index as usize]
    }

    /// Makes a process the mailbox's permanent receiver until it ends: later sends start at once
    /// towards its host, without waiting for a receive. `None` goes back to rendez-vous.
    pub fn set_receiver(&mut self, mailbox: MailboxId, receiver: Option<ProcessId>) {
        let receiver = receiver.and_then(|id| self.index_of(id));
        self.mailbox(mailbox.index).receiver = receiver.unwrap_or(NIL);
        self.log(Fact::Rerouted(mailbox.index));
        if let Some(inboxes) = receiver.map(|receiver| &mut self.records[receiver].extras().inboxes)
            && !inboxes.contains(&mailbox)
        {
            inboxes.push(mailbox);
        }
    }

    pub(super) fn close_inbox(&mut self, mailbox: MailboxId, process: u32) {
        if self.mailbox(mailbox.index).receiver == process {
            self.set_receiver(mailbox, None);
        }
    }

    #[inline]
    pub(super) fn send(
        &mut self,
        ticket: Ticket,
        mailbox: MailboxId,
        envelope: Envelope,
    ) -> Result<(), Error> {
        Engine::check_size(envelope.bytes, envelope.rate)?;
        let from = self.records[ticket.process].host;
        let waiting = self.oldest(mailbox, Side::Receives, |receive| receive.takes(envelope));
        let index =
            waiting.unwrap_or_else(|| self.exchanges.insert(Exchange::new(mailbox.index, from)));
        let slot = self.slot(ticket);
        slot.state = State::Exchanging(index);
        let payload = slot.value.take();
        let exchange = &mut self.exchanges[index];
        (exchange.sender, exchange.from, exchange.payload) = (ticket, from, payload);
        (exchange.bytes, exchange.label) = (envelope.bytes, envelope.label);
        exchange.limit_rate(envelope.rate);
        if waiting.is_some() {
            self.dequeue(index);
            self.depart(index);
            return Ok(());
        }
        self.enqueue(index, Side::Sends);
        let receiver = self.mailbox(mailbox.index).receiver;
        if receiver != NIL {
            self.exchanges[index].to = self.records[receiver].host;
            self.depart(index);
        }
        Ok(())
    }

    #[inline]
    pub(super) fn receive(
        &mut self,
        ticket: Ticket,
        mailbox: MailboxId,
        filter: Filter,
    ) -> Result<(), Error> {
        Engine::check_size(0.0, filter.rate)?;
        let here = self.records[ticket.process].host;
        let waiting = self.oldest_send(mailbox, filter);
        let index = waiting.unwrap_or_else(|| {
            self.exchanges.insert(Exchange {
                mask: filter.mask,
                label: filter.pattern,
                ..Exchange::new(mailbox.index, here)
            })
        });
        self.slot(ticket).state = State::Exchanging(index);
        self.exchanges[index].receiver = ticket;
        self.exchanges[index].limit_rate(filter.rate);
        if waiting.is_none() {
            self.enqueue(index, Side::Receives);
            return Ok(());
        }
        self.dequeue(index);
        match self.exchanges[index].phase {
            Phase::Posted => self.depart(index),
            Phase::Moving(_) => {}
            Phase::Arrived => self.hand_over(index),
        }
        Ok(())
    }

    pub(super) fn probe(&mut self, mailbox: MailboxId, filter: Filter) -> Option<Preview> {
        let index = self.oldest_send(mailbox, filter)?;
        let Exchange { bytes, label, from, phase, sender, .. } = self.exchanges[index];
        let from = if sender != NOBODY && phase == Phase::Posted {
            self.records[sender.process].host
        } else {
            from
        };
        Some(Preview { bytes, label, from, has_arrived: phase == Phase::Arrived })
    }

    pub(super) fn has_receiver(&mut self, mailbox: MailboxId) -> bool {
        self.mailbox(mailbox.index).receiver != NIL
    }

    #[inline]
    pub(super) fn oldest_send(&mut self, mailbox: MailboxId, filter: Filter) -> Option<u32> {
        self.oldest(mailbox, Side::Sends, |send| filter.takes(send.label))
    }

    #[inline(always)]
    pub(super) fn oldest(
        &mut self,
        mailbox: MailboxId,
        side: Side,
        fits: impl Fn(&Exchange) -> bool,
    ) -> Option<u32> {
        let first = self.mailbox(mailbox.index).oldest[side as usize];
        let next = |&index: &u32| Some(self.exchanges[index].next).filter(|&next| next != first);
        std::iter::successors((first != NIL).then_some(first), next)
            .find(|&index| fits(&self.exchanges[index]))
    }

    #[inline]
    fn enqueue(&mut self, index: u32, side: Side) {
        let oldest =
            &mut self.mailboxes[self.exchanges[index].mailbox as usize].oldest[side as usize];
        let (previous, next) = match *oldest {
            NIL => {
                *oldest = index;
                (index, index)
            }
            first => (std::mem::replace(&mut self.exchanges[first].previous, index), first),
        };
        self.exchanges[previous].next = index;
        let exchange = &mut self.exchanges[index];
        (exchange.previous, exchange.next, exchange.queue) = (previous, next, Some(side));
    }

    #[inline]
    pub(super) fn dequeue(&mut self, index: u32) {
        let Some(side) = self.exchanges[index].queue.take() else { return };
        let Exchange { previous, next, mailbox, .. } = self.exchanges[index];
        self.exchanges[previous].next = next;
        self.exchanges[next].previous = previous;
        let oldest = &mut self.mailboxes[mailbox as usize].oldest[side as usize];
        if *oldest == index {
            *oldest = if next == index { NIL } else { next };
        }
    }
}
