//! Ending activities, and following what the kernel does in consequence.

use gridloom_lmm::collections::NIL;
use gridloom_surf::Outcome;
use gridloom_text::quoted;

use super::Stepper;
use super::effect::{Object, Reach, name};
use super::ledger::{Act, Actor, Kind, Progress, Stand, entry};
use super::moves::What;
use crate::Error;
use crate::kernel::Tag;
use crate::process::{Stage, State};
use crate::request::Ticket;

/// What the kernel writes in its journal, while a stepper runs it.
#[derive(Clone, Copy)]
pub(crate) enum Fact {
    Spawned(u32),
    /// A process has a start or kill date.
    Dated(u32, f64),
    Struck(u32),
    /// With whether it succeeded.
    Finished(Ticket, bool),
    /// A send goes on without its process.
    Orphaned(Ticket),
    /// This exchange has failed.
    Broken(u32),
    /// It joined the queue of this mutex, condition variable, semaphore or barrier.
    Queued(Ticket, u32),
    /// This mutex or semaphore got a permit.
    Supplied(u32),
    /// This mailbox gained or lost its permanent receiver.
    Rerouted(u32),
    /// A guard was dropped outside a turn.
    Stray,
}

impl Stepper<'_> {
    /// Writes the journal that the kernel would have kept while the simulation was built.
    pub(super) fn adopt_processes(&mut self) {
        let kernel = self.maestro.kernel_mut();
        let mut facts = Vec::with_capacity(32);
        for index in kernel.oldest_first(|record| record.serial > 0) {
            let record = &kernel.records[index];
            let timer = record.extras.as_ref().and_then(|extras| extras.timer);
            facts.push(Fact::Spawned(index));
            facts.extend(timer.map(|timer| Fact::Dated(index, kernel.engine.remaining(timer))));
            facts.extend((record.stage == Stage::Dying).then_some(Fact::Struck(index)));
        }
        kernel.journal = Some(facts);
    }

    pub(super) fn read_journal(&mut self) {
        let Some(journal) = self.maestro.kernel_mut().journal.as_mut().filter(|it| !it.is_empty())
        else {
            return;
        };
        let mut facts = std::mem::replace(journal, std::mem::take(&mut self.ledger.facts));
        facts.drain(..).for_each(|fact| self.follow_fact(fact));
        self.ledger.facts = facts;
    }

    fn follow_fact(&mut self, fact: Fact) {
        match fact {
            Fact::Spawned(index) => self.enrol(index),
            Fact::Dated(index, date) => {
                let actor = self.ledger.actor_at[index as usize];
                self.offer_timer(What::Ring(actor, date), actor, date - self.date, true);
            }
            Fact::Struck(index) => self.strike(self.ledger.actor_at[index as usize]),
            Fact::Finished(ticket, has_succeeded) => match *self.ledger.in_slot(ticket) {
                NIL => {}
                act if has_succeeded => self.succeed(act),
                act => {
                    // What fails has not taken the time that it would have.
                    let failed = self.ledger.act(act);
                    (failed.has_failed, failed.date) =
                        (true, if failed.has_timed_out { failed.date } else { 0.0 });
                    self.end(act)
                }
            },
            Fact::Orphaned(ticket) => {
                let send = std::mem::replace(self.ledger.in_slot(ticket), NIL);
                self.ledger.act(send).ticket = None;
            }
            Fact::Broken(exchange) => {
                let send = self.ledger.send_at.get(exchange as usize).copied();
                // A receive that waited alone has left an earlier send's entry there.
                if let Some(send) = send.filter(|&send| self.ledger.act(send).exchange == exchange)
                {
                    self.touch_sites(send);
                    self.ledger.act(send).exchange = NIL;
                    self.end(send);
                }
            }
            Fact::Queued(ticket, primitive) => {
                let (act, site) = (*self.ledger.in_slot(ticket), self.primitive_name(primitive));
                self.ledger.act(act).queued = self.now;
                self.effect.write(Object::Demand(site));
            }
            Fact::Supplied(primitive) => {
                let site = self.primitive_name(primitive);
                self.effect.write(Object::Supply(site));
                entry(&mut self.ledger.stocks, primitive).releases.push((self.now, self.date));
            }
            Fact::Rerouted(mailbox) => {
                let site = self.mailbox_name(mailbox);
                self.effect.write(Object::Supply(site));
            }
            Fact::Stray => self.effect.reach = Reach::Global,
        }
    }

    fn enrol(&mut self, index: u32) {
        let record = &self.maestro.kernel().records[index];
        *entry(&mut self.ledger.actor_at, index) = self.ledger.actors.len() as u32;
        self.effect.write(Object::Births);
        let (queue, slots, unseen, awaited) =
            self.ledger.retired.pop().map_or_else(Default::default, |mut old| {
                [&mut old.slots, &mut old.unseen, &mut old.awaited]
                    .into_iter()
                    .for_each(Vec::clear);
                (old.queue, old.slots, old.unseen, old.awaited)
            });
        self.ledger.actors.push(Actor {
            index,
            name: record.name.clone().unwrap_or_default(),
            host: record.host,
            stand: Stand::Unborn,
            clock: self.date,
            last: NIL,
            struck: NIL,
            queue,
            slots,
            act_count: 0,
            unseen,
            awaited,
            misses: 0,
            naps: 0,
        });
    }

    fn strike(&mut self, actor: u32) {
        self.touch_process(actor);
        self.close_wait(actor);
        self.withdraw(|what| matches!(what, What::Start(it) | What::Ring(it, _) if it == actor));
        let victim = self.ledger.actor(actor);
        // Killed before the first step, it needs nothing, which `NIL` cannot say here.
        victim.struck = if self.now == NIL { 0 } else { self.now };
        if std::mem::replace(&mut victim.stand, Stand::Busy) != Stand::Busy {
            let causes = [victim.last, self.now];
            self.offer(What::Unwind(actor), &causes);
        }
    }

    fn succeed(&mut self, act: u32) {
        let Act { kind, peer, started, queued, progress, .. } = *self.ledger.act(act);
        if progress != Progress::Pending {
            return;
        }
        let (partner, date) = match kind {
            Kind::Take(primitive, permits) => self.take_permit(primitive, permits),
            Kind::Await(_, mutex) => self.take_permit(mutex, 1),
            Kind::Barrier(_) => (NIL, 0.0),
            Kind::Join(actor) => (self.ledger.actor(actor).last, self.ledger.actor(actor).clock),
            Kind::Receive(_) => {
                let send = self.ledger.act(peer);
                send.exchange = NIL;
                (if send.is_eager { send.ended } else { NIL }, send.date)
            }
            _ => return self.end(act),
        };
        let granted = self.ledger.act(act);
        granted.date = granted.date.max(date);
        if matches!(kind, Kind::Receive(_)) && partner == NIL {
            return self.grant(act);
        }
        granted.progress = Progress::Granted;
        self.offer(What::Grant(act), &[self.now, started, queued, partner]);
    }

    /// The release that supplied the next permit, unless it is one of the first.
    fn take_permit(&mut self, primitive: u32, permits: u32) -> (u32, f64) {
        let stock = entry(&mut self.ledger.stocks, primitive);
        stock.grants += 1;
        let release = (stock.grants - 1).checked_sub(permits as usize);
        release.map_or((NIL, 0.0), |release| stock.releases[release])
    }

    pub(super) fn grant(&mut self, act: u32) {
        let Act { owner, kind, peer, .. } = *self.ledger.act(act);
        match kind {
            Kind::Take(primitive, _) | Kind::Await(_, primitive) => {
                self.say(owner, |stepper| format!("gets {}", stepper.describe_primitive(primitive)))
            }
            Kind::Receive(mailbox) => self.say(owner, |stepper| {
                let sender =
                    &stepper.ledger.actors[stepper.ledger.acts[peer as usize].owner as usize];
                format!(
                    "receives from {} in {}",
                    quoted(&sender.name),
                    stepper.describe_mailbox(mailbox)
                )
            }),
            _ => {}
        }
        self.end(act);
    }

    /// Makes the end of an act visible.
    pub(super) fn end(&mut self, act: u32) {
        let ending = self.ledger.act(act);
        if std::mem::replace(&mut ending.progress, Progress::Ended) == Progress::Ended {
            return;
        }
        ending.ended = self.now;
        let (name, owner, kind) = (ending.name, ending.owner, ending.kind);
        let lost_waits = std::mem::take(&mut ending.lost_waits);
        self.effect.write(Object::Outcome(name));
        self.withdraw(|what| match what {
            What::End(it) | What::Expire(it, _) => it == act,
            What::Meet(send, receive) => send == act || receive == act,
            _ => false,
        });
        for (since, winner) in lost_waits {
            self.miss(What::Wake(act), &[since, self.now], &[winner]);
        }
        let waiter = self.ledger.actor(owner);
        if waiter.awaited.contains(&act) {
            let causes = [waiter.last, self.now];
            self.offer(What::Wake(act), &causes);
        }
        if let Kind::Send(mailbox) | Kind::Receive(mailbox) | Kind::Peek(mailbox) = kind
            && self.kernel().lets_overtake
        {
            self.ledger.stirred.push(mailbox);
        }
    }

    /// Ends a sleep, some work or a transfer, as the engine would.
    pub(super) fn end_action(&mut self, act: u32) {
        let Act { ticket, kind, exchange, peer, is_eager, date, .. } = *self.ledger.act(act);
        self.date = date;
        if kind == Kind::Remote {
            self.effect.read(Object::AnyHost);
        }
        let kernel = self.maestro.kernel_mut();
        let (action, tag) = match (kernel.exchanges.get(exchange), ticket) {
            (Some(moving), _) => {
                self.effect.read(Object::Host(moving.from.index()));
                self.effect.read(Object::Host(moving.to.index()));
                (moving.action(), Tag::Exchange(exchange))
            }
            (None, Some(ticket)) => (kernel.action_of(ticket), Tag::Activity(ticket)),
            (None, None) => unreachable!("only a transfer outlives its slot"),
        };
        action.into_iter().for_each(|action| kernel.engine.cancel(action));
        kernel.action_ended(tag, Outcome::Finished);
        if peer != NIL && !is_eager {
            self.ledger.act(act).date = date.max(self.ledger.act(peer).date);
        }
        self.end(act);
        if peer == NIL && !is_eager {
            self.ledger.act(act).exchange = NIL;
        }
    }

    pub(super) fn expire(&mut self, act: u32, date: f64) {
        self.touch(act);
        let Act { ticket, owner, kind, progress, exchange, .. } = *self.ledger.act(act);
        if progress != Progress::Pending {
            return;
        }
        let state = ticket.map(|ticket| self.kernel().slot(ticket).state);
        // A deadline no longer applies once the notification has come.
        if matches!((kind, state), (Kind::Await(..), Some(State::Queuing(_)))) {
            return;
        }
        self.say(owner, |stepper| format!("times out on {}", stepper.describe(act)));
        let late = self.ledger.act(act);
        (late.has_timed_out, late.date, self.date) = (true, date, date);
        match ticket {
            Some(ticket) => self.kernel().abort(ticket, Error::Timeout),
            None if exchange != NIL => self.kernel().break_off(exchange, Error::NetworkFailure),
            None => self.end(act),
        }
    }

    /// Notes all that stopping an act would depend on, even if it is too late to stop it.
    pub(super) fn touch(&mut self, act: u32) {
        let Act { name, progress, peer, .. } = *self.ledger.act(act);
        self.effect.write(Object::Outcome(name));
        if progress != Progress::Ended {
            self.touch_sites(act);
            if let Some(peer) = self.ledger.acts.get(peer as usize) {
                self.effect.write(Object::Outcome(peer.name));
            }
        }
    }

    pub(super) fn touch_sites(&mut self, act: u32) {
        let sites = match self.ledger.acts[act as usize].kind {
            Kind::Send(mailbox) | Kind::Receive(mailbox)
                if !self.maestro.kernel().lets_overtake =>
            {
                [self.mailbox_name(mailbox); 2]
            }
            Kind::Take(primitive, _) | Kind::Barrier(primitive) => {
                [self.primitive_name(primitive); 2]
            }
            Kind::Await(condvar, mutex) => {
                [self.primitive_name(condvar), self.primitive_name(mutex)]
            }
            Kind::Join(actor) => [name(30, actor.into()); 2],
            _ => return,
        };
        for site in sites {
            self.effect.write(Object::Demand(site));
            self.effect.write(Object::Supply(site));
        }
    }

    pub(super) fn touch_process(&mut self, actor: u32) {
        self.effect.write(Object::Process(actor));
        for place in 0..self.ledger.actor(actor).unseen.len() {
            self.touch(self.ledger.actors[actor as usize].unseen[place]);
        }
    }

    /// The registry numbers names as they are first used, which depends on the order of turns.
    pub(super) fn mailbox_name(&mut self, mailbox: u32) -> u64 {
        let known = entry(&mut self.ledger.mailbox_names, mailbox);
        if *known == 0 {
            *known = self.maestro.kernel().registry().hash_mailbox(mailbox);
        }
        *known
    }

    pub(super) fn primitive_name(&mut self, primitive: u32) -> u64 {
        let known = entry(&mut self.ledger.primitive_names, primitive);
        if *known == 0 {
            *known = self.maestro.kernel().registry().hash_primitive(primitive);
        }
        *known
    }
}
