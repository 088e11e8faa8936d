//! One execution, from building the simulation to judging its end.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use gridloom_msg::{Fault, RunError};
use gridloom_simix::stepping::{Effect, Move, Rules, Spare, Stepper};
use gridloom_text::Diagnostic;

use crate::panics::{self, Watch};
use crate::subject::{Judge, describe};
use crate::{Built, Kind, Subject};

/// What all executions share.
#[derive(Clone, Copy)]
pub(crate) struct Program<'a> {
    pub(crate) build: &'a (dyn Fn() -> Built<Subject> + Sync),
    pub(crate) rules: &'a Rules,
    pub(crate) max_steps: usize,
    pub(crate) has_read_time: &'a AtomicBool,
}

/// Decides the order of one execution.
pub(crate) trait Pilot {
    /// Whether the steps are put into words, and panics printed.
    const NARRATES: bool = false;

    /// The place of the next move, or `None` to give the execution up.
    fn pick(&mut self, moves: &[Move]) -> Option<usize>;

    /// Hears what that move did.
    fn observe(&mut self, _effect: &Effect) {}

    fn is_quiet(&self) -> bool {
        true
    }
}

/// The move that an uneventful execution makes, among those allowed. Oldest first is fair.
pub(crate) fn usual(moves: &[Move], is_allowed: impl Fn(&Move) -> bool) -> Option<usize> {
    let mut best: Option<(usize, u8)> = None;
    for (place, offered) in moves.iter().enumerate().filter(|(_, offered)| is_allowed(offered)) {
        match offered.delay() {
            0 => return Some(place),
            delay if best.is_none_or(|best| delay < best.1) => best = Some((place, delay)),
            _ => {}
        }
    }
    best.map(|best| best.0)
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Failure {
    pub(crate) kind: Kind,
    pub(crate) text: String,
    /// The process that failed, if one did.
    pub(crate) culprit: Option<String>,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Ending {
    Passed,
    Failed(Failure),
    GivenUp,
    TooLong,
}

pub(crate) struct Execution {
    pub(crate) ending: Ending,
    pub(crate) has_tired: bool,
}

/// One thread's means to run executions.
#[derive(Default)]
pub(crate) struct Executor {
    spare: Option<Spare>,
    /// The ids of the moves of the latest execution.
    pub(crate) trail: Vec<u64>,
}

impl Executor {
    pub(crate) fn run<P: Pilot>(
        &mut self,
        program: Program<'_>,
        pilot: &mut P,
    ) -> Result<Execution, Diagnostic> {
        let Subject { simulation, judge } = (program.build)()
            .map_err(|error| Diagnostic::error(format!("cannot build the simulation: {error}")))?;
        let mut stepper =
            Stepper::new(simulation.into(), program.rules, self.spare.take().unwrap_or_default())?;
        if P::NARRATES {
            stepper.narrate();
        }
        let watch = Watch::new(pilot.is_quiet());
        self.trail.clear();
        let ended = loop {
            if let Some(ending) = stepper.ending() {
                break Ok(ending);
            } else if self.trail.len() >= program.max_steps {
                break Err(Ending::TooLong);
            }
            let Some(place) = pilot.pick(stepper.moves()) else { break Err(Ending::GivenUp) };
            self.trail.push(stepper.moves()[place].id());
            pilot.observe(stepper.step(place));
        };
        if stepper.has_read_time() {
            program.has_read_time.store(true, Relaxed);
        }
        let has_tired = stepper.has_tired();
        self.spare = Some(stepper.close());
        let ending = ended.map_or_else(|ending| ending, |ending| conclude(ending, judge, &watch));
        Ok(Execution { ending, has_tired })
    }
}

fn conclude(ending: Result<(), RunError>, judge: Option<Judge>, watch: &Watch) -> Ending {
    let (kind, culprit) = match &ending {
        Ok(()) => (Kind::FinalCheck, None),
        Err(RunError::Process { process, fault, .. }) => {
            let is_panic = matches!(fault, Fault::Panicked(_));
            (if is_panic { Kind::Panic } else { Kind::Error }, Some(process.clone()))
        }
        Err(_) => (Kind::Deadlock, None),
    };
    let judged = match judge {
        Some(judge) => catch_unwind(AssertUnwindSafe(|| judge(ending))).unwrap_or_else(|panic| {
            Err(format!("the final check panicked: {}", panics::message(&*panic)))
        }),
        None => ending.map_err(|error| describe(&error)),
    };
    let Err(mut text) = judged else { return Ending::Passed };
    if let Some(place) = watch.place().filter(|_| matches!(kind, Kind::Panic | Kind::FinalCheck)) {
        text = format!("{text}\n  at {place}");
    }
    Ending::Failed(Failure { kind, text, culprit })
}
