//! Making a failing execution short.

use gridloom_simix::stepping::{Effect, Move};
use gridloom_text::Diagnostic;

use crate::execution::{Ending, Executor, Failure, Pilot, Program, usual};
use crate::order::Order;

/// Shortening stops after so many executions, or so many steps in all.
const MOST_ATTEMPTS: usize = 1000;
const MOST_STEPS: usize = 2_000_000;

/// Makes those of the listed moves that are on offer when their turn comes, then the usual ones.
struct Improviser<'a> {
    list: &'a [u64],
    order: &'a mut Order,
    /// For each step, whether it is a timeout or a crash.
    mishaps: Vec<bool>,
}

impl Pilot for Improviser<'_> {
    fn pick(&mut self, moves: &[Move]) -> Option<usize> {
        let listed = std::iter::from_fn(|| self.list.split_off_first())
            .find_map(|&id| moves.iter().position(|offered| offered.id() == id));
        let place = listed.or_else(|| usual(moves, |_| true))?;
        self.mishaps.push(moves[place].delay() > 1);
        Some(place)
    }

    fn observe(&mut self, effect: &Effect) {
        self.order.add(effect);
    }
}

struct Shortener<'a> {
    program: Program<'a>,
    failure: &'a Failure,
    executor: Executor,
    order: Order,
    best: Vec<u64>,
    /// Of the best: its mishaps, then its length.
    cost: (usize, usize),
    attempts: usize,
    steps: usize,
}

impl Shortener<'_> {
    /// Keeps what these moves lead to, if it fails alike and is simpler.
    fn attempt(&mut self, list: &[u64]) -> Result<bool, Diagnostic> {
        self.order.clear();
        let mut pilot = Improviser { list, order: &mut self.order, mishaps: Vec::new() };
        let (ending, mishaps) =
            (self.executor.run(self.program, &mut pilot)?.ending, pilot.mishaps);
        let trail = &self.executor.trail;
        (self.attempts, self.steps) = (self.attempts + 1, self.steps + trail.len());
        let Ending::Failed(Failure { kind, culprit, .. }) = ending else { return Ok(false) };
        // A process's failure needs only the steps that happen before it.
        let is_needed = |&step: &usize| {
            culprit.is_none() || self.order.precedes(step as u32, trail.len() as u32 - 1)
        };
        let needed: Vec<_> = (0..trail.len()).filter(is_needed).collect();
        let cost = (needed.iter().filter(|&&step| mishaps[step]).count(), needed.len());
        let is_better =
            cost < self.cost && (kind, &culprit) == (self.failure.kind, &self.failure.culprit);
        if is_better {
            (self.best, self.cost) = (needed.into_iter().map(|step| trail[step]).collect(), cost);
        }
        Ok(is_better)
    }
}

/// Leaves out stretches of moves, long ones first, for as long as the failure stays.
pub(crate) fn shorten(
    program: Program<'_>,
    failure: &Failure,
    trail: Vec<u64>,
) -> Result<Vec<u64>, Diagnostic> {
    let (executor, order, cost) = (Executor::default(), Order::default(), (usize::MAX, 0));
    let mut it = Shortener {
        program,
        failure,
        executor,
        order,
        best: trail.clone(),
        cost,
        attempts: 0,
        steps: 0,
    };
    it.attempt(&trail)?;
    let mut length = it.best.len();
    while length > 0 {
        let mut start = 0;
        while start < it.best.len() && it.attempts < MOST_ATTEMPTS && it.steps < MOST_STEPS {
            let rest = it.best.get(start + length..).unwrap_or_default();
            if !it.attempt(&[&it.best[..start], rest].concat())? {
                start += length;
            }
        }
        length /= 2;
    }
    Ok(it.best)
}
