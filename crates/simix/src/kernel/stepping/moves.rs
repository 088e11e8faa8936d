//! The moves on offer: their names, and how they come and go.

use gridloom_lmm::collections::NIL;
use gridloom_platform::HostId;

use super::Stepper;
use super::effect::{Steps, name};
use super::ledger::{Kind, Stand};
use crate::process::Stage;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum What {
    /// An actor's first turn, and its last if it was killed.
    Start(u32),
    Unwind(u32),
    /// The turn in which a process sees that this act has ended.
    Wake(u32),
    /// An actor's next request, with the answer if that is a choice.
    Serve(u32, usize),
    /// The end of the sleep, work or transfer of an act.
    End(u32),
    Grant(u32),
    /// The deadline of an act, or an actor's start or kill date.
    Expire(u32, f64),
    Ring(u32, f64),
    /// A send and a receive, where messages overtake.
    Meet(u32, u32),
    /// Picks one more host that will crash before the next lull, or no more.
    Doom(Option<HostId>),
    Crash(HostId),
    Reboot(HostId),
    /// Nothing else can happen, so the earliest long waits may end.
    Lull,
}

/// Something that could happen next.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    id: u64,
    delay: u8,
    pub(super) what: What,
    pub(super) causes: Steps,
}

impl Move {
    /// Names it among the moves on offer, alike in every execution. Its bits are well mixed.
    #[inline]
    pub fn id(&self) -> u64 {
        self.id
    }

    /// How late an uneventful execution makes it: 0 for most, then timers, timeouts and crashes.
    #[inline]
    pub fn delay(&self) -> u8 {
        self.delay
    }
}

impl Stepper<'_> {
    #[inline(always)]
    pub(super) fn make_move(&mut self, what: What, causes: &[u32]) -> Move {
        let causes = self.effect.list(causes);
        let act = |act: u32| &self.ledger.acts[act as usize];
        let host = |host: HostId| host.index() as u64 + 1;
        let (id, delay) = match what {
            What::Start(actor) => (name(11, actor.into()), 0),
            What::Unwind(actor) => (name(12, actor.into()), 0),
            What::Wake(woken) => (name(13, act(woken).name), 0),
            What::Serve(actor, pick) => (name(name(14, actor.into()), pick as u64), 0),
            What::End(ended) => {
                (name(15, act(ended).name), (act(ended).kind == Kind::Sleep).into())
            }
            What::Grant(granted) => (name(16, act(granted).name), 0),
            What::Expire(late, date) => (name(name(17, act(late).name), date.to_bits()), 2),
            What::Ring(actor, date) => (name(name(18, actor.into()), date.to_bits()), 2),
            What::Meet(send, receive) => (name(name(19, act(send).name), act(receive).name), 0),
            What::Doom(doomed) => (name(20, doomed.map_or(0, host)), 0),
            What::Crash(victim) => (name(21, host(victim)), 3),
            What::Reboot(victim) => (name(22, host(victim)), 1),
            What::Lull => (name(23, 0), 0),
        };
        Move { id, delay, what, causes }
    }

    #[inline(always)]
    pub(super) fn offer(&mut self, what: What, causes: &[u32]) {
        let offered = self.make_move(what, causes);
        self.put_up(offered);
    }

    #[inline(always)]
    pub(super) fn put_up(&mut self, offered: Move) {
        if self.has_suspended && self.is_frozen(offered.what) {
            self.ledger.frozen.push(offered);
        } else {
            self.ledger.moves.push(offered);
        }
    }

    /// Reports a move that earlier steps have ruled out before it could be offered.
    pub(super) fn miss(&mut self, what: What, causes: &[u32], rivals: &[u32]) {
        let Move { id, causes, .. } = self.make_move(what, causes);
        let rivals = self.effect.list(rivals);
        self.effect.missed.push((id, causes, rivals));
    }

    /// Takes away the moves that the step under way rules out.
    pub(super) fn withdraw(&mut self, is_gone: impl Fn(What) -> bool) {
        while let Some(place) = self.ledger.moves.iter().position(|offered| is_gone(offered.what)) {
            let (gone, rivals) = (self.ledger.moves.remove(place), self.effect.list(&[self.now]));
            self.effect.missed.push((gone.id, gone.causes, rivals));
        }
        self.ledger.shelved.retain(|(shelved, _)| !is_gone(shelved.what));
        self.ledger.frozen.retain(|frozen| !is_gone(frozen.what));
    }

    fn is_frozen(&self, what: What) -> bool {
        let is_suspended = |actor: u32| {
            let actor = &self.ledger.actors[actor as usize];
            let record = &self.maestro.kernel().records[actor.index];
            actor.stand != Stand::Exited && record.is_suspended && record.stage == Stage::Alive
        };
        let act = |act: u32| &self.ledger.acts[act as usize];
        match what {
            What::Start(actor) => is_suspended(actor),
            What::Wake(woken) => is_suspended(act(woken).owner),
            What::End(ended) if act(ended).kind != Kind::Sleep => [ended, act(ended).peer]
                .iter()
                .any(|&side| side != NIL && is_suspended(act(side).owner)),
            _ => false,
        }
    }

    /// Catches up with a step that may have moved, suspended or resumed any process.
    pub(super) fn refresh_processes(&mut self) {
        for actor in self.ledger.actors.iter_mut().filter(|actor| actor.stand != Stand::Exited) {
            let record = &self.maestro.kernel().records[actor.index];
            actor.host = record.host;
            self.has_suspended |= record.is_suspended;
        }
        if !self.has_suspended {
            return;
        }
        let frozen = std::mem::take(&mut self.ledger.frozen);
        for offered in std::mem::take(&mut self.ledger.moves) {
            if self.is_frozen(offered.what) {
                let rivals = self.effect.list(&[self.now]);
                self.effect.missed.push((offered.id, offered.causes, rivals));
            }
            self.put_up(offered);
        }
        for Move { what, causes, .. } in frozen {
            self.offer(what, &[self.effect.steps(causes), &[self.now]].concat());
        }
    }
}
