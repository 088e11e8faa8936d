//! PHOLD, the usual stress test of parallel simulators.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::{MOST_THINGS, Random, SECONDS, blocks, check, delay, exponential, stream};
use crate::{Context, Error, Layout, Model, Portable, ProcessId, Time};

/// Every unit is connected to every other, so the cost of a window grows as the square of this.
const MOST_UNITS: u32 = 256;

/// A fixed number of messages, each passed on after a random delay. Times are in seconds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Phold {
    /// How many processes.
    pub processes: u32,
    /// How many messages each starts with.
    pub messages: u32,
    /// The chance that a message goes to a process drawn from all, rather than to its sender.
    pub remote: f64,
    /// The fixed part of each delay.
    pub lookahead: f64,
    /// The mean of the exponential part.
    pub mean_delay: f64,
    /// How long the run lasts.
    pub duration: f64,
    /// How many work units; results do not depend on it.
    pub units: u32,
    /// Seeds the random choices.
    pub seed: u64,
}

/// The state of one process of [`Phold`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Player {
    random: Random,
    /// Folds in the dates and senders of all that came, so that the digest notices their order.
    history: u64,
}

impl Phold {
    /// 4,096 processes with 4 messages each.
    pub fn standard() -> Self {
        Self {
            processes: 4096,
            messages: 4,
            remote: 0.25,
            lookahead: 1.0,
            mean_delay: 1.0,
            duration: 2000.0,
            units: 16,
            seed: 0,
        }
    }

    /// A size that runs in an instant.
    pub fn small() -> Self {
        Self { processes: 64, duration: 50.0, units: 4, ..Self::standard() }
    }

    fn pass_on(&self, random: &mut Random, context: &mut Context<ProcessId>) {
        let wait = delay(self.lookahead + self.mean_delay * exponential(random));
        if random.random::<f64>() < self.remote {
            let to = ProcessId::new(random.random_range(0..self.processes));
            context.send(to, wait, context.process());
        } else {
            context.schedule(wait, context.process());
        }
    }
}

impl Model for Phold {
    type State = Player;
    type Message = ProcessId;

    fn layout(&self) -> Result<Layout, Error> {
        check("processes", self.processes, 1..=Layout::MOST_PROCESSES)?;
        check("messages", self.messages, 1..=MOST_THINGS / self.processes)?;
        check("remote", self.remote, 0.0..=1.0)?;
        check("lookahead", self.lookahead, SECONDS)?;
        check("mean_delay", self.mean_delay, 0.0..=*SECONDS.end())?;
        check("duration", self.duration, SECONDS)?;
        check("units", self.units, 1..=MOST_UNITS)?;
        let end = Time::ZERO + delay(self.duration);
        let mut layout = Layout::new(blocks(self.processes, self.units), end)?;
        let firsts: Vec<_> = layout.members.iter().map(|members| members[0]).collect();
        for &from in &firsts {
            firsts.iter().try_for_each(|&to| layout.connect(from, to, delay(self.lookahead)))?;
        }
        Ok(layout)
    }

    fn start(&self, context: &mut Context<ProcessId>) -> Player {
        let mut random = stream(self.seed, context.process());
        (0..self.messages).for_each(|_| self.pass_on(&mut random, context));
        Player { random, history: 0 }
    }

    #[inline]
    fn handle(&self, player: &mut Player, sender: ProcessId, context: &mut Context<ProcessId>) {
        let seen = context.now().ticks() ^ u64::from(sender.index());
        player.history = player.history.wrapping_mul(31).wrapping_add(seen);
        self.pass_on(&mut player.random, context);
    }
}

impl Portable for Phold {
    const NAME: &'static str = "phold";
    const VERSION: u32 = 1;
}
