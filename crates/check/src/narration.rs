//! Running an execution again, to put it into words or to see that it repeats.

use gridloom_simix::stepping::{Effect, Move};
use gridloom_text::Diagnostic;

use crate::execution::{Ending, Executor, Failure, Pilot, Program, usual};
use crate::schedule::Schedule;
use crate::{Bound, Counterexample, Kind, Step, Verdict};

struct Narrator<F> {
    pick: F,
    is_quiet: bool,
    schedule: Schedule,
    steps: Vec<Step>,
}

impl<F: FnMut(&[Move]) -> Option<usize>> Narrator<F> {
    fn run(program: Program<'_>, is_quiet: bool, pick: F) -> Result<(Self, Ending), Diagnostic> {
        let mut narrator =
            Self { pick, is_quiet, schedule: Schedule::default(), steps: Vec::new() };
        let ending = Executor::default().run(program, &mut narrator)?.ending;
        Ok((narrator, ending))
    }

    fn accuse(self, Failure { kind, text, .. }: Failure) -> Verdict {
        Verdict::Failed(Counterexample {
            kind,
            failure: text,
            steps: self.steps,
            schedule: self.schedule.to_string(),
        })
    }
}

impl<F: FnMut(&[Move]) -> Option<usize>> Pilot for Narrator<F> {
    const NARRATES: bool = true;

    fn pick(&mut self, moves: &[Move]) -> Option<usize> {
        let place = (self.pick)(moves)?;
        self.schedule.push(place, moves.get(place)?.id());
        Some(place)
    }

    fn observe(&mut self, effect: &Effect) {
        self.steps.extend(effect.story().iter().cloned().map(|(who, what)| Step { who, what }));
    }

    fn is_quiet(&self) -> bool {
        self.is_quiet
    }
}

/// Tells what these moves do. Unless they fail as `expected`, the program is not deterministic.
pub(crate) fn narrate(
    program: Program<'_>,
    mut trail: &[u64],
    expected: Option<Kind>,
) -> Result<Verdict, Diagnostic> {
    let (narrator, ending) = Narrator::run(program, true, |moves| {
        let id = *trail.split_off_first()?;
        moves.iter().position(|offered| offered.id() == id)
    })?;
    Ok(match ending {
        Ending::Failed(failure) if Some(failure.kind) == expected => narrator.accuse(failure),
        _ => Verdict::Nondeterministic(narrator.steps),
    })
}

pub(crate) fn replay(program: Program<'_>, schedule: &Schedule) -> Result<Verdict, Diagnostic> {
    let (mut places, unbounded) = (schedule.places(), Program { max_steps: usize::MAX, ..program });
    let (narrator, ending) = Narrator::run(unbounded, false, |_| places.next())?;
    if narrator.schedule != *schedule {
        return Err(Diagnostic::error("the schedule does not fit this program")
            .help("replay it with the program and the options that gave it, or search again"));
    }
    Ok(match ending {
        Ending::Failed(failure) => narrator.accuse(failure),
        _ => Verdict::Incomplete(vec![Bound::Replay]),
    })
}

/// Makes the usual moves, and notes what each does.
#[derive(Default)]
struct Witness(Vec<u64>);

impl Pilot for Witness {
    fn pick(&mut self, moves: &[Move]) -> Option<usize> {
        usual(moves, |_| true)
    }

    fn observe(&mut self, effect: &Effect) {
        self.0.push(effect.digest());
    }
}

/// Runs the usual execution twice, and gives the moves up to the first that differs.
pub(crate) fn find_divergence(program: Program<'_>) -> Result<Option<Vec<u64>>, Diagnostic> {
    let (mut executor, mut first, mut second) =
        (Executor::default(), Witness::default(), Witness::default());
    let has_failed = |ending| matches!(ending, Ending::Failed(_));
    let is_alike = has_failed(executor.run(program, &mut first)?.ending)
        == has_failed(executor.run(program, &mut second)?.ending);
    let common =
        first.0.iter().zip(&second.0).take_while(|(first, second)| first == second).count();
    executor.trail.truncate(common);
    Ok((!is_alike || first.0 != second.0).then_some(executor.trail))
}
