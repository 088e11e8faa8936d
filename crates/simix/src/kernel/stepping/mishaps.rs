//! Timers and crashes: what happens to processes, and not because of them.

use gridloom_lmm::collections::NIL;
use gridloom_platform::HostId;
use gridloom_text::quoted;

use super::Stepper;
use super::effect::{Object, Reach};
use super::ledger::{Kind, Progress, Stand};
use super::moves::What;

impl Stepper<'_> {
    /// Whether a timer of this actor's rings only when nothing else can happen. A process that polls
    /// or retries could do so for ever, so after a while it must wait for the others.
    pub(super) fn waits_for_lull(&mut self, actor: u32, seconds: f64, is_wait: bool) -> bool {
        if is_wait && seconds >= self.rules.long_wait {
            return true;
        }
        let owner = &mut self.ledger.actors[actor as usize];
        owner.naps += u32::from(self.maestro.kernel().records[owner.index].is_daemon);
        let is_tired = owner.misses >= self.rules.retries.max(1) || owner.naps > self.rules.retries;
        self.has_tired |= is_tired;
        is_tired
    }

    pub(super) fn offer_timer(&mut self, what: What, actor: u32, seconds: f64, is_wait: bool) {
        let timer = self.make_move(what, &[self.now]);
        if !self.waits_for_lull(actor, seconds, is_wait) {
            return self.put_up(timer);
        }
        let shortest = Some(self.rules.long_wait).filter(|long| long.is_finite()).unwrap_or(0.0);
        self.ledger.shelved.push((timer, self.lull_date + seconds.max(shortest)));
    }

    pub(super) fn offer_lull(&mut self) {
        let is_stalled = self.ledger.moves.is_empty() && !self.ledger.shelved.is_empty();
        if is_stalled && self.kernel().census[0] > 0 {
            self.offer(What::Lull, &[]);
        }
    }

    /// Long waits that are due within one long wait of the earliest may end in any order.
    pub(super) fn lull(&mut self) {
        self.effect.reach = Reach::Barrier;
        let earliest =
            self.ledger.shelved.iter().map(|timer| timer.1).fold(f64::INFINITY, f64::min);
        self.lull_date = earliest;
        for (timer, due) in std::mem::take(&mut self.ledger.shelved) {
            if due <= earliest || due - earliest < self.rules.long_wait {
                self.put_up(timer);
            } else {
                self.ledger.shelved.push((timer, due));
            }
        }
        self.offer_dooms(None);
    }

    /// Victims are picked in rising order, so that each set of them comes up once.
    pub(super) fn offer_dooms(&mut self, after: Option<HostId>) {
        if self.crashes_left == 0 {
            return;
        }
        let living = self.ledger.actors.iter().filter(|actor| actor.stand != Stand::Exited);
        let mut victims =
            self.rules.victims.clone().unwrap_or_else(|| living.map(|actor| actor.host).collect());
        victims.retain(|&host| Some(host) > after && self.maestro.kernel().engine.is_on(host));
        victims.sort_unstable();
        victims.dedup();
        let choices = std::iter::once(None).chain(victims.into_iter().map(Some));
        self.ledger.dooms = choices.map(|host| self.make_move(What::Doom(host), &[])).collect();
    }

    pub(super) fn doom(&mut self, host: Option<HostId>) {
        self.effect.reach = Reach::Barrier;
        for other in std::mem::take(&mut self.ledger.dooms) {
            self.miss(other.what, &[], &[self.now]);
        }
        if let Some(victim) = host {
            self.crashes_left -= 1;
            self.offer(What::Crash(victim), &[self.now]);
            self.offer_dooms(host);
        }
    }

    pub(super) fn set_host(&mut self, host: HostId, is_on: bool) {
        if self.tells_story {
            let name = format!("host {}", quoted(&self.kernel().platform().host(host).name()));
            self.effect.story.push((name, if is_on { "comes back on" } else { "crashes" }.into()));
        }
        self.date = self.lull_date;
        if is_on {
            self.effect.reach = Reach::Global;
        } else {
            self.touch_host(host);
            if self.rules.reboots {
                self.offer(What::Reboot(host), &[self.now]);
            }
        }
        self.kernel().with_engine(|engine| engine.set_on(host, is_on));
    }

    fn touch_host(&mut self, host: HostId) {
        self.effect.write(Object::Host(host.index()));
        self.effect.write(Object::AnyHost);
        for actor in 0..self.ledger.actors.len() as u32 {
            if self.ledger.actor(actor).host == host {
                self.touch_process(actor);
            }
        }
        // Messages that nobody on the host holds any more are lost with it too.
        for act in 0..self.ledger.acts.len() as u32 {
            let send = &self.ledger.acts[act as usize];
            let is_under_way =
                matches!(send.kind, Kind::Send(_)) && send.progress == Progress::Pending;
            let exchange =
                self.maestro.kernel().exchanges.get(if is_under_way { send.exchange } else { NIL });
            if exchange.is_some_and(|exchange| exchange.from == host || exchange.to == host) {
                self.touch(act);
            }
        }
    }

    pub(super) fn ring(&mut self, actor: u32, date: f64) {
        self.touch_process(actor);
        let due = self.ledger.actor(actor);
        let (index, is_unborn) = (due.index, due.stand == Stand::Unborn);
        if is_unborn {
            due.clock = due.clock.max(date);
        }
        self.date = date;
        self.say(actor, |_| {
            format!("reaches its {} date", if is_unborn { "start" } else { "kill" })
        });
        let kernel = self.kernel();
        let timer = kernel.records[index].extras().timer.take();
        timer.into_iter().for_each(|timer| kernel.engine.cancel(timer));
        kernel.timer_rang(index);
    }
}
