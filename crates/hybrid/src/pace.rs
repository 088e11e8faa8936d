//! Holding the simulated clock back to the wall clock.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use gridloom_msg::Simulation;
use gridloom_msg::surf::{Observation, Observer};
use gridloom_text::Diagnostic;

use crate::{Result, lock};

/// Keeps a run at a fixed ratio to the wall clock. Clones share it.
///
/// It changes how long a run takes, never its results. A run that falls behind skips nothing: it
/// goes at full speed until it has caught up.
#[derive(Clone, Debug)]
pub struct Pacer {
    ratio: f64,
    state: Arc<Mutex<State>>,
}

#[derive(Debug, Default)]
struct State {
    /// When the simulated clock first moved, and from what date.
    origin: Option<(Instant, f64)>,
    lag: Lag,
    steps: u64,
}

/// How long after it was due the simulated clock reached its dates, in seconds of the wall clock.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Lag {
    /// At the latest date.
    pub last: f64,
    /// Over all the dates at which something happened.
    pub mean: f64,
    /// At the worst of them.
    pub max: f64,
}

impl Pacer {
    /// Paces `sim` at `ratio` simulated seconds for each real one, from when its clock next moves.
    pub fn attach(sim: &mut Simulation, ratio: f64) -> Result<Self> {
        if !(ratio.is_normal() && ratio > 0.0) {
            return Err(Diagnostic::error(format!("a run cannot be paced at {ratio}"))
                .help("give simulated seconds for each real second, above 0: 1 is real time"));
        }
        let pacer = Self { ratio, state: Arc::default() };
        sim.subscribe(Brake(pacer.clone()));
        Ok(pacer)
    }

    /// Simulated seconds for each real one.
    pub(crate) fn ratio(&self) -> f64 {
        self.ratio
    }

    /// The lag so far.
    pub fn lag(&self) -> Lag {
        lock(&self.state).lag
    }

    fn wait_for(&self, now: f64, until: f64) {
        let (started, first_date) = *lock(&self.state).origin.get_or_insert((Instant::now(), now));
        let late = || started.elapsed().as_secs_f64() - (until - first_date) / self.ratio;
        let early = (-late()).max(0.0);
        std::thread::sleep(Duration::try_from_secs_f64(early).unwrap_or(Duration::MAX));

        let (last, mut state) = (late().max(0.0), lock(&self.state));
        state.steps += 1;
        let Lag { mean, max, .. } = state.lag;
        state.lag =
            Lag { last, mean: mean + (last - mean) / state.steps as f64, max: max.max(last) };
    }
}

struct Brake(Pacer);

impl Observer for Brake {
    fn observe(&mut self, now: f64, observation: &Observation<'_>) {
        if let Observation::Advancing(until, _) = *observation
            && until > now
        {
            self.0.wait_for(now, until);
        }
    }
}
