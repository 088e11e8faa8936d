//! Serving one request, and noting what it touches before the kernel does.

use gridloom_lmm::collections::NIL;
use gridloom_text::quoted;

use super::Stepper;
use super::effect::{Object, Reach, name};
use super::ledger::{Act, Hold, Kind, Progress, Stand, entry};
use super::moves::What;
use crate::kernel::exchanges::Phase;
use crate::kernel::mailbox::Side;
use crate::process::State;
use crate::request::{Demand, Request, Ticket};
use crate::{Envelope, Error, Filter, MailboxId, Operation, Payload, ProcessId, Signal};

impl Stepper<'_> {
    pub(super) fn serve_next(&mut self, actor: u32, pick: usize) {
        self.enter(actor);
        let (request, act) = self.ledger.actor(actor).queue.pop_front().expect("it was on offer");
        match &request.demand {
            Demand::Start(Operation::Choose(count)) if *count > 0 => {
                self.withdraw(|what| matches!(what, What::Serve(other, _) if other == actor));
                if self.ledger.act(act).progress == Progress::Pending {
                    self.say(actor, |_| format!("chooses {pick} from 0..{count}"));
                    self.kernel().finish(request.ticket, State::Done, Some(Payload::new(pick)));
                }
            }
            // Its process has been killed since.
            Demand::Start(_) if self.ledger.act(act).progress != Progress::Pending => {}
            Demand::Start(_) => self.start(act, request),
            Demand::Cancel => self.cancel(act, request.ticket),
            Demand::Deadline(_) if self.ledger.act(act).progress != Progress::Pending => {
                self.touch(act)
            }
            Demand::Deadline(_) => {
                self.touch(act);
                self.kernel().serve(request);
            }
            Demand::Signal(signal) => {
                self.note_signal(actor, signal);
                self.kernel().serve(request);
            }
            Demand::Exit(fault) => {
                if fault.is_none() && self.ledger.actor(actor).struck == NIL {
                    self.say(actor, |_| "ends".into());
                }
                self.touch_process(actor);
                self.effect.write(Object::Supply(name(30, actor.into())));
                self.ledger.actor(actor).stand = Stand::Exited;
                self.withdraw(|what| matches!(what, What::Ring(other, _) if other == actor));
                self.kernel().serve(request);
            }
        }
    }

    fn note_signal(&mut self, actor: u32, signal: &Signal) {
        let (verb, primitive) = match *signal {
            Signal::Unlock(mutex, holder) if actor_of(holder) == actor => ("unlocks", mutex.index),
            Signal::Release(semaphore) => ("releases", semaphore.index),
            Signal::Notify(condvar, _) => {
                let site = self.primitive_name(condvar.index);
                self.effect.write(Object::Demand(site));
                ("notifies", condvar.index)
            }
            Signal::Unlock(mutex, _) => {
                self.effect.reach = Reach::Global;
                ("unlocks", mutex.index)
            }
            Signal::Call(_) => return self.effect.reach = Reach::Global,
        };
        self.say(actor, |stepper| format!("{verb} {}", stepper.describe_primitive(primitive)));
    }

    fn start(&mut self, act: u32, request: Request) {
        let Request { ticket, demand: Demand::Start(operation) } = &request else { return };
        let (ticket, owner) = (*ticket, self.ledger.act(act).owner);
        let (kind, seconds) = self.inspect(act, owner, operation);
        let started = self.ledger.act(act);
        (started.kind, started.started, started.date) = (kind, self.now, self.date);
        self.say_start(act, operation);
        if self.kernel().lets_overtake && self.post(act, ticket, operation) {
            return;
        }
        let partner = self.find_partner(act, operation);
        self.kernel().serve(request);
        match (kind, self.kernel().slot(ticket).state) {
            (_, State::Acting(..)) if seconds.is_finite() => {
                self.ledger.act(act).date += seconds;
                self.offer_timer(What::End(act), owner, seconds, kind == Kind::Sleep);
            }
            (Kind::Remote, State::Exchanging(exchange)) => {
                self.ledger.act(act).exchange = exchange;
                *entry(&mut self.ledger.send_at, exchange) = act;
                self.offer(What::End(act), &[self.now]);
            }
            (Kind::Send(_), _) => self.follow(act, partner),
            (Kind::Receive(_), _) if partner != NIL => self.follow(partner, act),
            _ => {}
        }
    }

    /// The kind of an operation, and the seconds by which it advances its process's clock.
    fn inspect(&mut self, act: u32, owner: u32, operation: &Operation) -> (Kind, f64) {
        let kind = match operation {
            Operation::Sleep(seconds) => return (Kind::Sleep, seconds.max(0.0)),
            Operation::SleepUntil(date) => return (Kind::Sleep, (date - self.date).max(0.0)),
            Operation::Execute(None, work) => {
                let host = self.ledger.actor(owner).host;
                let speed = self.kernel().engine.speed(host);
                return (Kind::Computation, if speed > 0.0 { work.flops / speed } else { 0.0 });
            }
            Operation::Execute(..)
            | Operation::ExecuteParallel(_)
            | Operation::Transfer(..)
            | Operation::Disk(..) => {
                self.effect.read(Object::AnyHost);
                Kind::Remote
            }
            Operation::Send(mailbox, envelope) => {
                self.effect.mix(name(envelope.label, envelope.bytes.to_bits()));
                Kind::Send(mailbox.index)
            }
            Operation::Receive(mailbox, _) => Kind::Receive(mailbox.index),
            Operation::Probe(mailbox, _) => Kind::Peek(mailbox.index),
            Operation::Lock(mutex) => Kind::Take(mutex.index, 1),
            Operation::Acquire(semaphore) => Kind::Take(semaphore.index, semaphore.permits),
            Operation::Await(condvar, mutex, _) => Kind::Await(condvar.index, mutex.index),
            Operation::Arrive(barrier) => Kind::Barrier(barrier.index),
            Operation::Join(process) => Kind::Join(actor_of(*process)),
            Operation::Listen(_) | Operation::Choose(_) => Kind::Instant,
            Operation::Spawn(birth) => {
                self.effect.read(Object::Host(birth.0.host.index()));
                Kind::Instant
            }
            Operation::Kill(process) if process.line == 0 => {
                self.touch_process(actor_of(*process));
                Kind::Instant
            }
            Operation::Kill(_) | Operation::Call(_) => {
                self.effect.reach = Reach::Global;
                Kind::Instant
            }
        };
        self.effect.mix(self.ledger.acts[act as usize].name);
        (kind, 0.0)
    }

    /// The act that a send or a receive is about to meet. The two sides of a mailbox commute: who
    /// meets whom depends only on the order of the sends and on that of the receives.
    fn find_partner(&mut self, act: u32, operation: &Operation) -> u32 {
        match *operation {
            Operation::Send(mailbox, envelope) => self.find_receive(act, mailbox, envelope),
            Operation::Receive(mailbox, filter) => {
                let site = self.mailbox_name(mailbox.index);
                self.effect.write(Object::Demand(site));
                self.find_send(mailbox, filter)
            }
            Operation::Probe(mailbox, filter) => {
                let (site, send) =
                    (self.mailbox_name(mailbox.index), self.find_send(mailbox, filter));
                self.effect.read(Object::Demand(site));
                self.effect.read(Object::Supply(site));
                let owner = self.ledger.act(act).owner;
                self.count_look(owner, send != NIL);
                if let Some(send) = self.ledger.acts.get(send as usize) {
                    self.effect.read(Object::Outcome(send.name));
                }
                self.say(owner, |stepper| {
                    let found = if send == NIL { "nothing" } else { "a message" };
                    format!("finds {found} in {}", stepper.describe_mailbox(mailbox.index))
                });
                NIL
            }
            _ => NIL,
        }
    }

    fn find_send(&mut self, mailbox: MailboxId, filter: Filter) -> u32 {
        let found = self.kernel().oldest_send(mailbox, filter);
        found.map_or(NIL, |exchange| self.ledger.send_at[exchange as usize])
    }

    fn find_receive(&mut self, send: u32, mailbox: MailboxId, envelope: Envelope) -> u32 {
        let site = self.mailbox_name(mailbox.index);
        self.effect.write(Object::Supply(site));
        let kernel = self.maestro.kernel_mut();
        let waiting = kernel.oldest(mailbox, Side::Receives, |receive| receive.takes(envelope));
        let exchange = waiting.unwrap_or_else(|| kernel.exchanges.next_index());
        let sent = self.ledger.act(send);
        (sent.exchange, sent.is_eager) = (exchange, kernel.has_receiver(mailbox));
        *entry(&mut self.ledger.send_at, exchange) = send;
        waiting.map_or(NIL, |exchange| *self.ledger.in_slot(kernel.exchanges[exchange].receiver))
    }

    /// Offers the arrival of a message, if the post under way has set it moving.
    fn follow(&mut self, send: u32, receive: u32) {
        let Act { exchange, is_eager, started, progress, .. } = *self.ledger.act(send);
        if receive != NIL {
            self.link(send, receive);
        }
        let asked = self
            .ledger
            .acts
            .get(receive as usize)
            .filter(|_| !is_eager)
            .map_or(NIL, |it| it.started);
        let is_moving = progress == Progress::Pending
            && self
                .kernel()
                .exchanges
                .get(exchange)
                .is_some_and(|it| matches!(it.phase, Phase::Moving(_)));
        if is_moving && (!is_eager || started == self.now) {
            self.offer(What::End(send), &[started, asked]);
        }
    }

    pub(super) fn link(&mut self, send: u32, receive: u32) {
        (self.ledger.act(send).peer, self.ledger.act(receive).peer) = (receive, send);
    }

    fn cancel(&mut self, act: u32, ticket: Ticket) {
        let Act { owner, hold, progress, kind, .. } = *self.ledger.act(act);
        if hold == Hold::Seen {
            return;
        }
        self.touch(act);
        if progress == Progress::Pending {
            if kind != Kind::Sleep {
                self.say(owner, |stepper| format!("gives up {}", stepper.describe(act)));
            }
            self.kernel().abort(ticket, Error::Cancelled);
        }
        if hold == Hold::Dropped {
            self.ledger.act(act).date = 0.0;
            self.see(act);
            let kernel = self.kernel();
            match kernel.records[ticket.process].close_slot(ticket.slot).0 {
                State::Locked(mutex) => kernel.unlock(mutex, ticket.process),
                State::Acquired(semaphore) => kernel.release(semaphore),
                _ => {}
            }
        }
    }

    /// Setting a deadline concerns no other process, so it is part of the step before it.
    pub(super) fn set_deadlines(&mut self, actor: u32) {
        while let Some(&(Request { demand: Demand::Deadline(seconds), .. }, act)) =
            self.ledger.actor(actor).queue.front()
            && !seconds.is_nan()
        {
            self.ledger.actor(actor).queue.pop_front();
            let limited = self.ledger.act(act);
            limited.deadlines += 1;
            let (ended, what) = (limited.ended, What::Expire(act, self.date + seconds.max(0.0)));
            if seconds == f64::INFINITY {
            } else if ended == NIL {
                self.offer_timer(what, actor, seconds, true);
            } else if !self.waits_for_lull(actor, seconds, true) {
                self.miss(what, &[self.now], &[ended]);
            }
        }
    }

    fn say_start(&mut self, act: u32, operation: &Operation) {
        if !self.tells_story {
            return;
        }
        let name =
            |process: &ProcessId| quoted(&self.ledger.actors[actor_of(*process) as usize].name);
        let text = match (operation, self.ledger.acts[act as usize].kind) {
            (Operation::Send(_, Envelope { label: label @ 1.., .. }), Kind::Send(mailbox)) => {
                format!("sends to {}, with label {label}", self.describe_mailbox(mailbox))
            }
            (_, Kind::Send(mailbox)) => format!("sends to {}", self.describe_mailbox(mailbox)),
            (_, Kind::Take(primitive, _)) => {
                format!("asks for {}", self.describe_primitive(primitive))
            }
            (_, Kind::Await(condvar, _)) => {
                format!("waits on {}", self.describe_primitive(condvar))
            }
            (_, Kind::Barrier(barrier)) => {
                format!("arrives at {}", self.describe_primitive(barrier))
            }
            (Operation::Spawn(birth), _) => format!("spawns {}", quoted(&birth.0.name)),
            (Operation::Kill(process), _) => format!("kills {}", name(process)),
            (Operation::Call(_), _) => "reads or changes the simulation".into(),
            _ => return,
        };
        let owner = self.ledger.act(act).owner;
        self.say(owner, |_| text);
    }
}

fn actor_of(process: ProcessId) -> u32 {
    process.serial as u32 - 1
}
