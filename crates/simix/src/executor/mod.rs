//! Giving processes their turns, on one thread or on several.

mod crew;
mod runner;

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Instant;

use gridloom_lmm::collections::Slab;

use self::crew::Crew;
pub(crate) use self::runner::{Runner, panic_message};
use crate::process::Record;
use crate::request::Request;
use crate::turn::Commons;

/// A round is shared if its turns take this long each and in all, in seconds: well above the cost
/// of moving a record to another core, and of waking a thread.
const HEAVY_TURN: f64 = 2e-6;
const HEAVY_ROUND: f64 = 20e-6;
/// Reading the clock costs as much as a light turn, so light rounds are timed only now and then.
const TURNS_BETWEEN_TIMINGS: usize = 64;

pub(crate) struct Executor {
    runner: Runner,
    crew: Option<Crew>,
    /// A running mean of the seconds that a turn takes. It decides where code runs, nothing else.
    turn_cost: f64,
    untimed_turns: usize,
}

impl Executor {
    pub(crate) fn new(commons: &Arc<Commons>, threads: NonZeroUsize) -> Self {
        let crew = Crew::hire(commons, threads.get() - 1);
        let runner = Runner::new(commons.clone(), crew.is_some());
        Self { runner, crew, turn_cost: HEAVY_ROUND, untimed_turns: 0 }
    }

    /// Appends the requests of the round's processes, in the order of the round.
    #[inline]
    pub(crate) fn play(
        &mut self,
        records: &mut Slab<Record>,
        round: &[u32],
        now: f64,
        requests: &mut Vec<Request>,
    ) {
        let mut timing = None;
        if let Some(crew) = &mut self.crew {
            let is_heavy = round.len() > 1
                && self.turn_cost >= HEAVY_TURN
                && self.turn_cost * round.len() as f64 >= HEAVY_ROUND;
            if is_heavy
                || round
                    .iter()
                    .any(|&index| crew.home_of(&records[index]).is_some_and(|thread| thread > 0))
            {
                let cost = crew.play(&mut self.runner, records, round, is_heavy, now, requests);
                return cost.into_iter().for_each(|cost| self.note_cost(cost));
            }
            self.untimed_turns += round.len();
            timing =
                (round.len() > 1 && self.untimed_turns >= TURNS_BETWEEN_TIMINGS).then(Instant::now);
        }
        for &index in round {
            self.runner.give_turn(index, &mut records[index], now, requests);
        }
        if let Some(start) = timing {
            self.note_cost(start.elapsed().as_secs_f64() / round.len() as f64);
        }
    }

    fn note_cost(&mut self, cost: f64) {
        // One slow turn, such as a page fault, must not send many light rounds to the crew.
        self.turn_cost = 0.5 * self.turn_cost + 0.5 * cost.min(2.0 * HEAVY_ROUND);
        self.untimed_turns = 0;
    }
}
