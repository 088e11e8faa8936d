//! The volunteers' machines: how fast they are, and when they are available.

pub(crate) mod fta;
pub(crate) mod list;
mod timeline;

use std::sync::Arc;

use gridloom_msg::platform::Profile;
use gridloom_scenario::Law;
use gridloom_text::Diagnostic;

pub(crate) use self::timeline::Timeline;
use crate::random::{Purpose, stream};
use crate::scenario::{SPAN, SPEED};

#[derive(Clone, Copy)]
pub(crate) struct Machine {
    /// Flops a second of one core.
    pub(crate) speed: f64,
    pub(crate) cores: u32,
}

#[derive(Clone)]
pub(crate) enum Hardware {
    Drawn { speed: Law, cores: u32 },
    Listed(Arc<[Machine]>),
}

impl Hardware {
    pub(crate) fn machine(&self, seed: u64, host: usize) -> Machine {
        match *self {
            Self::Drawn { speed, cores } => {
                let speed = speed.draw(&mut stream(seed, Purpose::Speed, host));
                Machine { speed: speed.clamp(SPEED.1, SPEED.2), cores }
            }
            Self::Listed(ref machines) => machines[host % machines.len()],
        }
    }

    pub(crate) fn listed(&self) -> Option<usize> {
        if let Self::Listed(machines) = self { Some(machines.len()) } else { None }
    }
}

#[derive(Clone)]
pub(crate) enum Availability {
    Always,
    Drawn { on: Law, off: Law },
    Traces(Arc<[Trace]>),
}

impl Availability {
    pub(crate) fn listed(&self) -> Option<usize> {
        if let Self::Traces(traces) = self { Some(traces.len()) } else { None }
    }

    pub(crate) fn trace(&self, host: usize) -> Option<&Trace> {
        if let Self::Traces(traces) = self { Some(&traces[host % traces.len()]) } else { None }
    }
}

/// The fraction of a host that is available, through time.
pub(crate) struct Trace {
    pub(crate) name: Box<str>,
    /// The level before the first change.
    initial: f64,
    /// Dates in order, each with the level from then on.
    changes: Vec<(f64, f64)>,
    period: Option<f64>,
}

impl Trace {
    pub(crate) fn from_profile(name: &str, profile: &Profile) -> Result<Self, Diagnostic> {
        let steps = profile.steps().ok_or_else(|| {
            Diagnostic::error("the profile is stochastic")
                .help("give its laws as `availability.on` and `availability.off`")
        })?;
        if steps.points().is_empty() {
            return Err(Diagnostic::error("the profile is empty")
                .help("write `0 1` in it for a host that is always on"));
        }
        if let Some((date, value)) = steps.points().iter().find(|(_, value)| *value > 1.0) {
            return Err(Diagnostic::error(format!(
                "the profile has the value {value} at {date} s"
            ))
            .help("give the available fraction of the host, from 0 (off) to 1"));
        }
        if steps.period().is_some_and(|period| period < SPAN.1) {
            return Err(Diagnostic::error("the profile repeats more than once a second")
                .help("write its dates in seconds"));
        }
        let changes = steps.points().to_vec();
        Ok(Self { name: name.into(), initial: 1.0, changes, period: steps.period() })
    }

    /// The change of that rank, counting through the repeats.
    fn change(&self, rank: usize) -> Option<(f64, f64)> {
        let Some(period) = self.period else { return self.changes.get(rank).copied() };
        let pass = rank.checked_div(self.changes.len())?;
        let (date, level) = self.changes[rank % self.changes.len()];
        Some((date + pass as f64 * period, level))
    }
}
