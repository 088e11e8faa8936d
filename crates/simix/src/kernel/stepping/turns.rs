//! Giving a process its turn, and showing it only the endings that it waited or tested for.
//!
//! A turn that could see every ending would conflict with every step that ends one of its activities.

use gridloom_lmm::collections::NIL;

use super::Stepper;
use super::effect::{Object, name};
use super::ledger::{Act, Hold, Kind, Progress, Stand};
use super::moves::What;
use crate::Operation;
use crate::process::{Fate, Record, Stage, State};
use crate::request::{Demand, Request};

/// What a turn may not see, and what it did that leaves no request.
#[derive(Default)]
pub(crate) struct Veil {
    /// Slots that look pending and are not: their states, and whether a test would show them.
    hidden: Vec<(u32, State, bool)>,
    tested: Vec<u32>,
    pub(crate) shares_memory: bool,
    pub(crate) remarks: Option<Vec<String>>,
}

impl Veil {
    /// Whether a slot that looks pending has ended. If so, it now looks it.
    #[cold]
    pub(crate) fn test(&mut self, record: &mut Record, slot: u32) -> bool {
        self.tested.push(slot);
        let place = self.hidden.iter().position(|hidden| hidden.0 == slot && hidden.2);
        place
            .map(|place| record.slots[slot as usize].state = self.hidden.swap_remove(place).1)
            .is_some()
    }
}

impl Stepper<'_> {
    /// Makes this step one of the actor's own.
    pub(super) fn enter(&mut self, actor: u32) {
        self.effect.write(Object::Process(actor));
        self.ledger.idle.push(actor);
        let entered = self.ledger.actor(actor);
        (entered.stand, entered.last, self.date) = (Stand::Busy, self.now, entered.clock);
    }

    pub(super) fn wake_for(&mut self, winner: u32) {
        let Act { owner, kind, deadlines, has_timed_out, has_failed, .. } =
            *self.ledger.act(winner);
        let is_choice = self.ledger.actor(owner).awaited.len() > 1;
        if has_failed && !has_timed_out {
            self.say(owner, |stepper| {
                format!("learns that {} has failed", stepper.describe(winner))
            });
        } else if is_choice {
            self.say(owner, |stepper| format!("wakes for {}", stepper.describe(winner)));
        }
        if is_choice || deadlines > 0 {
            self.count_look(owner, !has_timed_out && kind != Kind::Sleep);
        }
        self.see(winner);
        if is_choice {
            // What had to end before this turn cannot look pending in it, though MPI lets it.
            for place in 0..self.ledger.actor(owner).awaited.len() {
                let other = self.ledger.actor(owner).awaited[place];
                let ended = self.ledger.act(other).ended;
                if ended != NIL
                    && !self.kernel().lets_overtake
                    && self.effect.needs(&self.ledger.history, ended)
                {
                    self.see(other);
                }
            }
            self.close_wait(owner);
        }
        self.ledger.actor(owner).awaited.clear();
        self.give_turn(owner);
    }

    /// Rules out the other ways in which a wait could have ended.
    pub(super) fn close_wait(&mut self, actor: u32) {
        let waiter = self.ledger.actor(actor);
        let (awaited, since) = (std::mem::take(&mut waiter.awaited), waiter.last);
        for &act in &awaited {
            let act = self.ledger.act(act);
            if act.progress != Progress::Ended {
                act.lost_waits.push((since, self.now));
            }
        }
        self.withdraw(|what| matches!(what, What::Wake(act) if awaited.contains(&act)));
    }

    pub(super) fn count_look(&mut self, actor: u32, is_fruitful: bool) {
        let misses = &mut self.ledger.actor(actor).misses;
        *misses = if is_fruitful { 0 } else { misses.saturating_add(1) };
    }

    pub(super) fn see(&mut self, act: u32) {
        let seen = self.ledger.act(act);
        seen.hold = Hold::Seen;
        let (owner, date) = (seen.owner, seen.date);
        let owner = self.ledger.actor(owner);
        owner.unseen.retain(|unseen| *unseen != act);
        owner.clock = owner.clock.max(date);
    }

    pub(super) fn give_turn(&mut self, actor: u32) {
        self.enter(actor);
        let player = &self.ledger.actors[actor as usize];
        let (index, veil) = (player.index, self.runner.veil());
        let record = &mut self.maestro.kernel_mut().records[index];
        for act in player.unseen.iter().map(|&act| &self.ledger.acts[act as usize]) {
            if let Some(ticket) = act.ticket
                && act.hold == Hold::Kept
                && act.progress != Progress::Pending
            {
                let state = &mut record.slots[ticket.slot as usize].state;
                let state = std::mem::replace(state, State::Requested);
                veil.hidden.push((ticket.slot, state, act.progress == Progress::Ended));
            }
        }
        veil.remarks = self.tells_story.then(Vec::new);
        self.runner.give_turn(index, record, player.clock, &mut self.ledger.requests);
        let veil = self.runner.veil();
        for (slot, state, _) in veil.hidden.drain(..) {
            record.slots[slot as usize].state = state;
        }
        if std::mem::take(&mut veil.shares_memory) {
            self.effect.write(Object::Shared);
        }
        let remarks = veil.remarks.take();
        if !veil.tested.is_empty() {
            self.note_tests(actor);
        }
        remarks.into_iter().flatten().for_each(|remark| self.quote(actor, remark));
        self.note_releases(actor);
        self.note_requests(actor);
    }

    fn note_tests(&mut self, actor: u32) {
        let (mut tested, mut is_fruitful) = (std::mem::take(&mut self.runner.veil().tested), None);
        for slot in tested.drain(..) {
            let act = self.ledger.actor(actor).slots.get(slot as usize).copied().unwrap_or(NIL);
            let Some(&Act { hold: Hold::Kept, name, progress, .. }) =
                self.ledger.acts.get(act as usize)
            else {
                continue;
            };
            self.effect.read(Object::Outcome(name));
            let is_done = progress == Progress::Ended;
            let verdict = if is_done { "done" } else { "not done" };
            self.say(actor, |stepper| format!("finds {} {verdict}", stepper.describe(act)));
            is_fruitful = is_fruitful.max(Some(is_done));
            if is_done {
                self.see(act);
            }
        }
        self.runner.veil().tested = tested;
        is_fruitful.into_iter().for_each(|is_fruitful| self.count_look(actor, is_fruitful));
    }

    /// Follows the handles that the turn let go of. Dropping one takes effect only when its
    /// cancellation is served, so until then the kernel must think it held.
    fn note_releases(&mut self, actor: u32) {
        for place in (0..self.ledger.actor(actor).unseen.len()).rev() {
            let act = self.ledger.actor(actor).unseen[place];
            let Act { ticket: Some(ticket), hold: Hold::Kept, kind, progress, .. } =
                *self.ledger.act(act)
            else {
                continue;
            };
            let slot = self.kernel().slot(ticket);
            let hold = match (slot.fate, kind) {
                (Fate::Held, _) => continue,
                (Fate::Abandoned, _) => Hold::Dropped,
                // Nothing is granted to a waiter that will not read it.
                (Fate::Detached, Kind::Take(..) | Kind::Await(..)) => {
                    self.ledger.requests.insert(0, Request { ticket, demand: Demand::Cancel });
                    Hold::Dropped
                }
                (Fate::Detached, _) => Hold::Detached,
            };
            self.ledger.act(act).hold = hold;
            if hold == Hold::Dropped {
                self.kernel().slot(ticket).fate = Fate::Held;
                continue;
            }
            if progress != Progress::Pending {
                self.kernel().records[ticket.process].close_slot(ticket.slot);
            }
            if matches!(kind, Kind::Send(_)) {
                self.ledger.actor(actor).unseen.remove(place);
            }
        }
    }

    fn note_requests(&mut self, actor: u32) {
        let mut requests = std::mem::take(&mut self.ledger.requests);
        for request in requests.drain(..) {
            let act = match &request.demand {
                Demand::Start(operation) => self.open_act(actor, &request, operation),
                Demand::Deadline(_) | Demand::Cancel => *self.ledger.in_slot(request.ticket),
                Demand::Signal(_) | Demand::Exit(_) => NIL,
            };
            self.effect.mix(request.ticket.slot.into());
            self.ledger.actor(actor).queue.push_back((request, act));
        }
        self.ledger.requests = requests;
    }

    fn open_act(
        &mut self,
        actor: u32,
        &Request { ticket, .. }: &Request,
        operation: &Operation,
    ) -> u32 {
        let fate = &mut self.kernel().slot(ticket).fate;
        let hold = match *fate {
            Fate::Held => Hold::Kept,
            Fate::Detached => Hold::Detached,
            Fate::Abandoned => {
                *fate = Fate::Held;
                Hold::Dropped
            }
        };
        let act = self.ledger.acts.len() as u32;
        let owner = self.ledger.actor(actor);
        owner.act_count += 1;
        if !(hold == Hold::Detached && matches!(operation, Operation::Send(..))) {
            owner.unseen.push(act);
        }
        let name = name(0, u64::from(actor) << 32 | u64::from(owner.act_count));
        self.ledger.acts.push(Act::new(name, actor, ticket, hold));
        *self.ledger.in_slot(ticket) = act;
        act
    }

    /// Offers the next move of each process that has just started, moved or been killed.
    pub(super) fn offer_turns(&mut self) {
        while let Some(index) = self.kernel().ready.pop_front() {
            let record = &mut self.kernel().records[index];
            record.is_queued = false;
            let (stage, actor) = (record.stage, self.ledger.actor_at[index as usize]);
            if stage == Stage::Alive && self.ledger.actor(actor).stand == Stand::Unborn {
                self.ledger.actor(actor).stand = Stand::Born;
                self.offer(What::Start(actor), &[self.now]);
            }
        }
        while let Some(actor) = self.ledger.idle.pop() {
            self.offer_next(actor);
        }
    }

    fn offer_next(&mut self, actor: u32) {
        self.set_deadlines(actor);
        let next = &mut self.ledger.actors[actor as usize];
        let (last, struck) = (next.last, next.struck);
        if let Some((request, _)) = next.queue.front() {
            let picks = match request.demand {
                Demand::Start(Operation::Choose(count)) if struck == NIL => count.max(1),
                _ => 1,
            };
            (0..picks).for_each(|pick| self.offer(What::Serve(actor, pick), &[last]));
        } else if next.stand == Stand::Exited {
        } else if struck != NIL {
            self.offer(What::Unwind(actor), &[last, struck]);
        } else {
            next.stand = Stand::Waiting;
            let (record, acts) = (&self.maestro.kernel().records[next.index], &self.ledger.acts);
            let is_awaited = |&act: &u32| {
                let Act { ticket, hold, .. } = acts[act as usize];
                hold == Hold::Kept && ticket.is_some_and(|ticket| record.awaits(ticket.slot))
            };
            next.awaited.extend(next.unseen.iter().copied().filter(is_awaited));
            for place in 0..next.awaited.len() {
                let act = self.ledger.actor(actor).awaited[place];
                let ended = self.ledger.act(act).ended;
                if ended != NIL {
                    self.offer(What::Wake(act), &[last, ended]);
                }
            }
        }
    }
}
