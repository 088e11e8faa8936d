//! The protocol: one peer's event loop.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll};

use gridloom_msg::{Activity, Process, Result};

use crate::ring::Peer;
use crate::study::Shared;
use crate::table::{SUCCESSORS, Table};

const MESSAGE_BYTES: f64 = 100.0;
const HIGHEST_FINGER: u8 = 63;

/// 16 bytes, which a mailbox carries without allocating.
#[derive(Clone)]
pub(crate) enum Message {
    Find {
        key: u64,
        origin: Peer,
        hops: u8,
        purpose: Purpose,
    },
    Found {
        key: u64,
        owner: Peer,
        hops: u8,
        purpose: Purpose,
    },
    /// "I take you for my successor; tell me your neighbours."
    Stabilise {
        from: Peer,
    },
    Neighbours {
        from: Peer,
        predecessor: Peer,
        successors: Box<[Peer; SUCCESSORS]>,
    },
    Ping,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Join,
    Lookup,
    Finger(u8),
}

#[derive(Clone, Copy)]
enum Chore {
    Stabilise,
    FixFinger,
    CheckPredecessor,
    Lookup,
}

enum Event {
    Received(Message),
    Undelivered(Peer, Option<Message>),
    Tick,
}

struct Node {
    p: Process,
    shared: Arc<Shared>,
    table: Table,
    has_joined: bool,
    /// A newcomer fixes its fingers one after the other, without waiting for the period.
    is_catching_up: bool,
    next_finger: u8,
    /// The key of the lookup that awaits its answer.
    lookup: Option<u64>,
    /// The next date of each `Chore`.
    due: [f64; 4],
    /// Each send under way, with its destination and what to pass on elsewhere if it fails.
    sends: Vec<(Activity<()>, Peer, Option<Message>)>,
}

pub(crate) async fn run(p: Process, shared: Arc<Shared>, me: Peer) -> Result {
    let mailbox = shared.mailboxes.get(me as usize);
    p.listen(mailbox);
    let mut node = Node::new(p, shared, me);
    let (mut inbox, mut timer) = (p.recv(mailbox), p.sleep_until(node.next_chore().1));
    loop {
        match poll_fn(|context| node.poll_event(context, &mut inbox, &mut timer)).await {
            Event::Received(message) => node.handle(message),
            Event::Undelivered(peer, message) => node.recover(peer, message),
            Event::Tick => {
                node.do_chore();
                timer = p.sleep_until(node.next_chore().1);
            }
        }
    }
}

impl Node {
    fn new(p: Process, shared: Arc<Shared>, me: Peer) -> Self {
        let (has_joined, study) = (shared.ring.is_member(me), &shared.study);
        let table = if has_joined {
            Table::converged(shared.hash, me, &shared.ring)
        } else {
            Table::alone(shared.hash, me)
        };
        // Random phases keep the peers from all speaking at once.
        let first = |from: f64, period: f64| from + period * p.random().uniform();
        let due = [
            first(p.now(), if has_joined { study.stabilise_period } else { 0.0 }),
            first(p.now(), study.finger_period),
            first(p.now(), study.predecessor_period),
            first(p.now().max(study.warm_up()), study.lookup_period),
        ];
        let (next_finger, lookup, sends) =
            (HIGHEST_FINGER - p.random().below(study.finger_count()) as u8, None, Vec::new());
        Self {
            p,
            shared,
            table,
            has_joined,
            is_catching_up: false,
            next_finger,
            lookup,
            due,
            sends,
        }
    }

    fn poll_event(
        &mut self,
        context: &mut Context<'_>,
        inbox: &mut Activity<Message>,
        timer: &mut Activity<()>,
    ) -> Poll<Event> {
        while let Poll::Ready(received) = Pin::new(&mut *inbox).poll(context) {
            *inbox = self.p.recv(self.shared.mailboxes.get(self.table.me as usize));
            // A receive fails only if its sender died on the way.
            if let Ok(message) = received {
                return Poll::Ready(Event::Received(message));
            }
        }
        for at in (0..self.sends.len()).rev() {
            if let Poll::Ready(result) = Pin::new(&mut self.sends[at].0).poll(context) {
                let (_, peer, message) = self.sends.swap_remove(at);
                if result.is_err() {
                    return Poll::Ready(Event::Undelivered(peer, message));
                }
            }
        }
        Pin::new(timer).poll(context).map(|_| Event::Tick)
    }

    fn send(&mut self, to: Peer, message: Message) {
        let copy = matches!(message, Message::Find { .. }).then(|| message.clone());
        let send = self.p.send(self.shared.mailboxes.get(to as usize), message, MESSAGE_BYTES);
        self.sends.push((send.timeout(self.shared.study.timeout), to, copy));
        self.shared.tally.messages.fetch_add(1, Relaxed);
    }

    fn next_chore(&self) -> (Chore, f64) {
        let chores = [Chore::Stabilise, Chore::FixFinger, Chore::CheckPredecessor, Chore::Lookup];
        chores.into_iter().zip(self.due).min_by(|a, b| a.1.total_cmp(&b.1)).expect("there are four")
    }

    fn do_chore(&mut self) {
        let ((chore, _), study) = (self.next_chore(), &self.shared.study);
        let periods = [
            study.stabilise_period,
            study.finger_period,
            study.predecessor_period,
            study.lookup_period,
        ];
        self.due[chore as usize] += periods[chore as usize];
        match chore {
            Chore::Stabilise if !self.has_joined => self.ask_to_join(),
            Chore::Lookup if !self.has_joined => {
                _ = self.shared.tally.skipped.fetch_add(1, Relaxed)
            }
            _ if !self.has_joined => {}
            Chore::Stabilise => self.stabilise(),
            Chore::FixFinger => self.fix_finger(),
            Chore::CheckPredecessor if self.table.predecessor == self.table.me => {}
            Chore::CheckPredecessor => self.send(self.table.predecessor, Message::Ping),
            Chore::Lookup => self.look_up(),
        }
    }

    fn ask_to_join(&mut self) {
        let request = Message::Find {
            key: self.table.id(),
            origin: self.table.me,
            hops: 0,
            purpose: Purpose::Join,
        };
        // A bootstrap service knows some member; the newcomer knows nothing else.
        let contact =
            self.shared.ring.successors(self.p.random().bits()).find(|&peer| peer != self.table.me);
        match contact {
            Some(contact) => self.send(contact, request),
            None => self.join(self.table.me),
        }
    }

    fn join(&mut self, successor: Peer) {
        (self.has_joined, self.is_catching_up, self.next_finger) = (true, true, HIGHEST_FINGER);
        self.table.set_successors([successor]);
        let (shared, me) = (self.shared.clone(), self.table.me);
        self.p.control(move |_| shared.ring.set_member(me, true)).detach();
        self.shared.tally.joins.fetch_add(1, Relaxed);
        self.stabilise();
        self.fix_finger();
    }

    fn stabilise(&mut self) {
        if self.table.successor() == self.table.me {
            self.table.set_successors([self.table.predecessor]);
        }
        if self.table.successor() != self.table.me {
            self.send(self.table.successor(), Message::Stabilise { from: self.table.me });
        }
    }

    fn fix_finger(&mut self) {
        if self.next_finger > HIGHEST_FINGER || self.table.finger_key(self.next_finger).is_none() {
            self.next_finger = HIGHEST_FINGER;
            if std::mem::take(&mut self.is_catching_up) {
                return;
            }
        }
        let finger = self.next_finger;
        self.next_finger = finger.wrapping_sub(1);
        if let Some(key) = self.table.finger_key(finger) {
            self.route(key, self.table.me, 0, Purpose::Finger(finger));
        }
    }

    /// A lookup that has no answer by the next one has timed out.
    fn look_up(&mut self) {
        let key = self.p.random().bits();
        if self.lookup.replace(key).is_some() {
            self.shared.tally.timed_out.fetch_add(1, Relaxed);
        }
        self.route(key, self.table.me, 0, Purpose::Lookup);
    }

    fn route(&mut self, key: u64, origin: Peer, hops: u8, purpose: Purpose) {
        if !self.table.precedes(key) {
            // Each hop comes strictly closer, so only a badly torn ring gets this far.
            if let Some(hops) = hops.checked_add(1) {
                self.send(self.table.next_hop(key), Message::Find { key, origin, hops, purpose });
            }
            return;
        }
        // A peer that rejoins may still be listed here from its previous life.
        let is_stale = purpose == Purpose::Join && self.table.successor() == origin;
        let owner = if is_stale { self.table.successors[1] } else { self.table.successor() };
        let answer = Message::Found { key, owner, hops, purpose };
        if origin == self.table.me { self.handle(answer) } else { self.send(origin, answer) }
    }

    fn handle(&mut self, message: Message) {
        match message {
            Message::Found { owner, purpose: Purpose::Join, .. }
                if !self.has_joined && owner != self.table.me =>
            {
                self.join(owner)
            }
            _ if !self.has_joined => {}
            Message::Find { key, origin, hops, purpose } => self.route(key, origin, hops, purpose),
            Message::Found { key, owner, hops, purpose: Purpose::Lookup } => {
                self.judge(key, owner, hops)
            }
            Message::Found { owner, purpose: Purpose::Finger(finger), .. } => {
                self.table.set_finger(finger, owner);
                if self.is_catching_up {
                    self.fix_finger();
                }
            }
            Message::Stabilise { from } => self.meet_predecessor(from),
            Message::Neighbours { from, predecessor, successors }
                if from == self.table.successor() =>
            {
                let is_closer = self.table.is_between(predecessor, self.table.me, from);
                let closer = is_closer.then_some(predecessor);
                self.table.set_successors(
                    closer
                        .into_iter()
                        .chain([from])
                        .chain(successors.into_iter().filter(|&peer| peer != from)),
                );
                if is_closer {
                    self.stabilise();
                }
            }
            Message::Found { .. } | Message::Neighbours { .. } | Message::Ping => {}
        }
    }

    fn meet_predecessor(&mut self, from: Peer) {
        let Table { me, predecessor, successors, .. } = self.table;
        if self.table.is_between(from, predecessor, me) {
            self.table.predecessor = from;
        } else if from != predecessor {
            // Either the caller is behind the times, or the predecessor is gone.
            self.send(predecessor, Message::Ping);
        }
        let predecessor = self.table.predecessor;
        self.send(
            from,
            Message::Neighbours { from: me, predecessor, successors: Box::new(successors) },
        );
    }

    fn recover(&mut self, gone: Peer, message: Option<Message>) {
        let was_successor = self.table.successor() == gone;
        self.table.forget(gone);
        if !self.has_joined {
            return;
        }
        if self.table.successor() == self.table.me {
            // Carrying on alone would start a second ring.
            self.has_joined = false;
            return self.ask_to_join();
        }
        if was_successor {
            self.stabilise();
        }
        if let Some(Message::Find { key, origin, hops, purpose }) = message {
            self.route(key, origin, hops.saturating_sub(1), purpose);
        }
    }

    fn judge(&mut self, key: u64, owner: Peer, hops: u8) {
        if self.lookup.take_if(|awaited| *awaited == key).is_some() {
            let (tally, truth) = (&self.shared.tally, self.shared.ring.successors(key).next());
            tally.answered.fetch_add(1, Relaxed);
            tally.correct.fetch_add((truth == Some(owner)).into(), Relaxed);
            tally.hops.fetch_add(hops.into(), Relaxed);
        }
    }
}
