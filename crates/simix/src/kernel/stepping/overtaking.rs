//! Mailboxes under MPI's rule: messages keep their order only if they have the same sender.
//!
//! Posting then commutes with everything, and each meeting of a send and a receive is a move. Only a
//! receive that several senders fit gives a choice.

use gridloom_lmm::collections::NIL;

use super::Stepper;
use super::effect::Object;
use super::ledger::{Act, Hold, Kind, entry};
use super::moves::What;
use crate::process::State;
use crate::request::Ticket;
use crate::{Filter, Operation, Payload, Preview};

/// All that was ever posted to one mailbox, since a receive that is over may still have missed a
/// message that is yet to be sent.
#[derive(Default)]
pub(super) struct Pool {
    sends: Vec<(u32, Preview, Option<Payload>)>,
    receives: Vec<(u32, Filter)>,
    /// The places of a send and a receive that fit, while older posts stand between them.
    pairs: Vec<(usize, usize)>,
}

impl Stepper<'_> {
    /// Whether the operation was a post.
    pub(super) fn post(&mut self, act: u32, ticket: Ticket, operation: &Operation) -> bool {
        let Act { owner, hold, .. } = *self.ledger.act(act);
        let (from, acts) = (self.ledger.actors[owner as usize].host, &self.ledger.acts);
        // If it has met one of this process's, that older post stands in the way for good.
        let is_spoken_for = |other: u32| {
            acts.get(acts[other as usize].peer as usize).is_some_and(|peer| peer.owner == owner)
        };
        match *operation {
            Operation::Send(mailbox, envelope) => {
                let (bytes, label) = (envelope.bytes, envelope.label);
                let Pool { sends, receives, pairs } = entry(&mut self.ledger.pools, mailbox.index);
                let fitting = receives.iter().enumerate().filter(|(_, (receive, filter))| {
                    filter.takes(label) && !is_spoken_for(*receive)
                });
                pairs.extend(fitting.map(|(place, _)| (sends.len(), place)));
                let payload = self.maestro.kernel_mut().slot(ticket).value.take();
                sends.push((act, Preview { bytes, label, from, has_arrived: true }, payload));
                self.ledger.stirred.push(mailbox.index);
                if hold == Hold::Detached {
                    (self.ledger.act(act).ticket, *self.ledger.in_slot(ticket)) = (None, NIL);
                    self.kernel().finish(ticket, State::Done, None);
                }
            }
            Operation::Receive(mailbox, filter) | Operation::Probe(mailbox, filter) => {
                let Pool { sends, receives, pairs } = entry(&mut self.ledger.pools, mailbox.index);
                let fitting = sends.iter().enumerate().filter(|(_, (send, preview, _))| {
                    filter.takes(preview.label) && !is_spoken_for(*send)
                });
                pairs.extend(fitting.map(|(place, _)| (place, receives.len())));
                receives.push((act, filter));
                self.ledger.stirred.push(mailbox.index);
            }
            _ => return false,
        }
        true
    }

    /// Offers the meetings that nothing stands in the way of any more.
    pub(super) fn pair_up(&mut self) {
        while let Some(mailbox) = self.ledger.stirred.pop() {
            let mut pool = std::mem::take(entry(&mut self.ledger.pools, mailbox));
            let mut pairs = std::mem::take(&mut pool.pairs);
            pairs.retain(|&(send, receive)| {
                let Some(causes) = self.clearance(&pool, send, receive) else { return true };
                let (send, receive) = (pool.sends[send].0, pool.receives[receive].0);
                match [self.ledger.act(send).ended, self.ledger.act(receive).ended] {
                    [NIL, NIL] => self.offer(What::Meet(send, receive), &causes),
                    rivals => self.miss(What::Meet(send, receive), &causes, &rivals),
                }
                false
            });
            self.ledger.pools[mailbox as usize] = Pool { pairs, ..pool };
        }
    }

    /// The steps that two posts need in order to meet, if all have happened.
    fn clearance(&self, pool: &Pool, send: usize, receive: usize) -> Option<Vec<u32>> {
        let act = |act: u32| &self.ledger.acts[act as usize];
        let (&(sent, Preview { label, .. }, _), (wanted, filter)) =
            (&pool.sends[send], pool.receives[receive]);
        let (sent, wanted) = (act(sent), act(wanted));
        let sends = pool.sends[..send].iter().rev().filter(|older| filter.takes(older.1.label));
        let sends = sends.map(|older| act(older.0)).filter(|older| older.owner == sent.owner);
        let receives = pool.receives[..receive].iter().rev().filter(|older| older.1.takes(label));
        let receives = receives
            .map(|older| act(older.0))
            .filter(|older| older.owner == wanted.owner && matches!(older.kind, Kind::Receive(_)));
        let cleared =
            sends.chain(receives).map(|older| Some(older.ended).filter(|&step| step != NIL));
        cleared.chain([Some(sent.started), Some(wanted.started)]).collect()
    }

    pub(super) fn meet(&mut self, send: u32, receive: u32) {
        let Act { kind, ticket, .. } = *self.ledger.act(receive);
        let Act { name, date, ticket: sent, .. } = *self.ledger.act(send);
        let (Kind::Receive(mailbox) | Kind::Peek(mailbox), Some(ticket)) = (kind, ticket) else {
            unreachable!("it was posted as a receive")
        };
        let is_peek = kind == Kind::Peek(mailbox);
        let mut sends = self.ledger.pools[mailbox as usize].sends.iter_mut();
        let (_, preview, payload) = sends.rfind(|post| post.0 == send).expect("it was posted");
        let result = if is_peek { Some(Payload::new(Some(*preview))) } else { payload.take() };
        let wanted = self.ledger.act(receive);
        (wanted.peer, wanted.date) = (send, wanted.date.max(date));
        self.end(receive);
        self.kernel().finish(ticket, State::Done, result);
        if is_peek {
            return self.effect.read(Object::Outcome(name));
        }
        self.link(send, receive);
        self.end(send);
        sent.into_iter().for_each(|ticket| self.kernel().finish(ticket, State::Done, None));
    }
}
