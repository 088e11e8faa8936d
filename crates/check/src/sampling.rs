//! Random executions, for programs too large to exhaust.

use gridloom_simix::stepping::Move;
use gridloom_text::Diagnostic;

use crate::Bound;
use crate::crew::{BATCH, Crew, Finding, Outcome};
use crate::execution::{Ending, Executor, Pilot, Program};

pub(crate) fn sample(
    crew: &mut Crew<'_>,
    program: Program<'_>,
    seed: u64,
) -> Result<(), Diagnostic> {
    let mut next = 0;
    while crew.may_go_on() {
        let numbers = next..next + crew.allowance().min(BATCH) as u64;
        next = numbers.end;
        crew.run(numbers.collect(), |executor: &mut Executor, number| {
            let execution = executor.run(program, &mut Gambler::new(mix(mix(seed) ^ number)))?;
            let finding = match &execution.ending {
                Ending::Failed(failure) => {
                    Some(Finding::Failure(failure.clone(), executor.trail.clone()))
                }
                _ => None,
            };
            Ok(Outcome { execution, finding, result: () })
        })?;
    }
    crew.bounds = vec![Bound::Sampling];
    Ok(())
}

/// The finaliser of SplitMix64.
pub(crate) fn mix(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}

/// Gives each move a random priority when it comes on offer, and makes the highest. A move then
/// waits for n others with a chance of about 1/n; with a fresh draw at each step it would be 2⁻ⁿ.
struct Gambler {
    state: u64,
    /// The ids and priorities of the moves on offer, in their order.
    known: Vec<(u64, u64)>,
    scratch: Vec<(u64, u64)>,
    /// Timeouts and crashes get a priority lower by so many bits, or they would nearly always be early.
    reluctance: u32,
}

impl Gambler {
    fn new(seed: u64) -> Self {
        Self { state: seed, known: Vec::new(), scratch: Vec::new(), reluctance: (seed % 8) as u32 }
    }
}

impl Pilot for Gambler {
    fn pick(&mut self, moves: &[Move]) -> Option<usize> {
        let mut known = &self.known[..];
        self.scratch.clear();
        for offered in moves {
            let priority = match known.iter().position(|known| known.0 == offered.id()) {
                Some(place) => {
                    let priority = known[place].1;
                    known = &known[place + 1..];
                    priority
                }
                None => {
                    self.state = mix(self.state);
                    self.state >> if offered.delay() > 1 { self.reluctance } else { 0 }
                }
            };
            self.scratch.push((offered.id(), priority));
        }
        std::mem::swap(&mut self.known, &mut self.scratch);
        let place = (0..moves.len()).max_by_key(|&place| self.known[place].1)?;
        self.known.remove(place);
        Some(place)
    }
}
