//! Running a simulation one step at a time, in any order that some platform could produce.
//!
//! This is where a model checker takes the maestro's place. The kernel is the usual one, but the
//! clock stands still: a [`Stepper`] lists what could happen next, and does what it is told. A step
//! is a turn of a process, one request served, or the end of one activity.
//!
//! **Invariant:** two steps whose [`Effect`]s do not conflict, and of which neither causes the
//! other, give the same state in either order. A move that another step takes away is reported as
//! [`Missed`], even if it would only have become possible later.

mod effect;
mod endings;
mod ledger;
mod mishaps;
mod moves;
mod overtaking;
mod requests;
mod story;
mod turns;

use gridloom_lmm::collections::NIL;
use gridloom_platform::HostId;
use gridloom_text::Diagnostic;

pub use self::effect::{Access, Effect, Missed, Reach};
pub(crate) use self::endings::Fact;
use self::ledger::Ledger;
pub use self::moves::Move;
use self::moves::What;
pub(crate) use self::turns::Veil;
use crate::executor::Runner;
use crate::green::Stacks;
use crate::process::Stage;
use crate::{Kernel, Maestro, RunError};

/// What may happen besides the reordering of steps.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rules {
    /// How many hosts may crash in one execution.
    pub crashes: usize,
    /// Which ones; `None` for any that has a process.
    pub victims: Option<Vec<HostId>>,
    /// Whether a crashed host comes back on, at any later point.
    pub reboots: bool,
    /// After so many fruitless polls or timeouts in a row, or so many sleeps of a daemon, the
    /// process's timers ring only when nothing else can happen.
    pub retries: u32,
    /// Sleeps and timeouts of at least these seconds end only when nothing else can happen.
    pub long_wait: f64,
}

impl Default for Rules {
    fn default() -> Self {
        Self { crashes: 0, victims: None, reboots: false, retries: 3, long_wait: f64::INFINITY }
    }
}

/// Stacks and tables that one execution hands on to the next.
#[derive(Default)]
pub struct Spare {
    stacks: Stacks,
    ledger: Ledger,
    effect: Effect,
}

/// One execution of a simulation, under outside control.
pub struct Stepper<'a> {
    maestro: Maestro,
    runner: Runner,
    rules: &'a Rules,
    ledger: Ledger,
    effect: Effect,
    /// The number of the step under way; `NIL` before the first.
    now: u32,
    /// The date of that step, as its process sees it.
    date: f64,
    /// Advances only in lulls, and orders the long waits.
    lull_date: f64,
    crashes_left: usize,
    has_suspended: bool,
    has_tired: bool,
    tells_story: bool,
}

impl<'a> Stepper<'a> {
    /// Takes over a simulation that has not run yet.
    pub fn new(mut maestro: Maestro, rules: &'a Rules, spare: Spare) -> Result<Self, Diagnostic> {
        if maestro.progress().turns > 0 || maestro.kernel().now() > 0.0 {
            return Err(Diagnostic::error("the simulation has already run")
                .help("only build it and spawn its processes; the checker runs it"));
        }
        let Spare { stacks, ledger, effect } = spare;
        let runner = Runner::stepped(maestro.kernel().commons.clone(), stacks);
        maestro.kernel_mut().deliver_events();
        let mut stepper = Self {
            maestro,
            runner,
            rules,
            ledger,
            effect,
            now: NIL,
            date: 0.0,
            lull_date: 0.0,
            crashes_left: rules.crashes,
            has_suspended: false,
            has_tired: false,
            tells_story: false,
        };
        stepper.adopt_processes();
        stepper.effect.reach = Reach::Global;
        stepper.settle();
        stepper.offer_dooms(None);
        Ok(stepper)
    }

    /// Has later steps put what they do into words, in [`Effect::story`].
    pub fn narrate(&mut self) {
        self.tells_story = true;
    }

    /// What could happen next, oldest first.
    #[inline]
    pub fn moves(&self) -> &[Move] {
        if self.ledger.dooms.is_empty() { &self.ledger.moves } else { &self.ledger.dooms }
    }

    /// Makes the move at this place of [`moves`](Self::moves). Steps are numbered from 0.
    pub fn step(&mut self, place: usize) -> &Effect {
        let Ledger { moves, dooms, .. } = &mut self.ledger;
        let chosen = if dooms.is_empty() { moves } else { dooms }.remove(place);
        self.now = self.now.wrapping_add(1);
        self.ledger.history.push(chosen.causes);
        self.effect.restart(chosen.causes);
        match chosen.what {
            What::Start(actor) | What::Unwind(actor) => self.give_turn(actor),
            What::Wake(act) => self.wake_for(act),
            What::Serve(actor, pick) => self.serve_next(actor, pick),
            What::End(act) => self.end_action(act),
            What::Grant(act) => self.grant(act),
            What::Expire(act, date) => self.expire(act, date),
            What::Meet(send, receive) => self.meet(send, receive),
            What::Ring(actor, date) => self.ring(actor, date),
            What::Doom(host) => self.doom(host),
            What::Crash(host) => self.set_host(host, false),
            What::Reboot(host) => self.set_host(host, true),
            What::Lull => self.lull(),
        }
        self.settle();
        &self.effect
    }

    /// Draws the consequences of what the kernel has just done.
    fn settle(&mut self) {
        self.kernel().deliver_events();
        self.read_journal();
        self.pair_up();
        self.offer_turns();
        if self.effect.reach == Reach::Global {
            self.refresh_processes();
        }
        self.offer_lull();
    }

    /// How the execution has ended, if it has.
    #[inline]
    pub fn ending(&self) -> Option<Result<(), RunError>> {
        let kernel = self.maestro.kernel();
        if let Some(fault) = kernel.faults.front() {
            return Some(Err(fault.clone()));
        }
        self.moves().is_empty().then(|| match kernel.census[0] {
            0 => Ok(()),
            _ => {
                let date = self.ledger.actors.iter().map(|actor| actor.clock).fold(0.0, f64::max);
                Err(RunError::Deadlock { date, stuck: kernel.stuck_processes() })
            }
        })
    }

    /// Whether [`Rules::retries`] has held a process back, so that some orders were left out.
    pub fn has_tired(&self) -> bool {
        self.has_tired
    }

    /// Whether a process has read the date, or what an activity has left to do.
    pub fn has_read_time(&self) -> bool {
        self.maestro.kernel().commons.has_read_time.load(std::sync::atomic::Ordering::Relaxed)
    }

    /// Kills the processes that are left, and lets each unwind.
    pub fn close(mut self) -> Spare {
        self.wind_down();
        self.ledger.clear();
        self.effect.lists.clear();
        let (ledger, effect) = (std::mem::take(&mut self.ledger), std::mem::take(&mut self.effect));
        Spare { stacks: self.runner.take_stacks(), ledger, effect }
    }

    fn wind_down(&mut self) {
        let kernel = self.maestro.kernel_mut();
        (kernel.journal, kernel.is_closing) = (None, true);
        for actor in &mut self.ledger.actors {
            actor.queue.drain(..).for_each(|(request, _)| kernel.serve(request));
        }
        let requests = &mut self.ledger.requests;
        while kernel.process_count() > 0 {
            kernel.kill_all();
            let dying = kernel.oldest_first(|record| record.stage == Stage::Dying);
            if dying.is_empty() {
                break;
            }
            for index in dying {
                self.runner.give_turn(index, &mut kernel.records[index], self.date, requests);
                requests.drain(..).for_each(|request| kernel.serve(request));
            }
        }
        kernel.ready.clear();
    }

    fn kernel(&mut self) -> &mut Kernel {
        self.maestro.kernel_mut()
    }
}

impl Drop for Stepper<'_> {
    fn drop(&mut self) {
        self.wind_down();
    }
}
