//! Values that change with time: the speed of a host, the state or the bandwidth of a link.

mod parse;
mod steps;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use gridloom_text::{Diagnostic, read_to_string};

pub(crate) use self::parse::Dialect;
pub use self::steps::{Reading, Steps};
use crate::{HostId, LinkId};

/// What a [`Profile`] drives. One on a half of a split-duplex link drives both halves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Varying {
    /// A ratio of the host's nominal speed.
    Speed(HostId),
    /// On while the value is above 0.
    HostState(HostId),
    /// In bytes a second.
    Bandwidth(LinkId),
    /// In seconds.
    Latency(LinkId),
    /// On while the value is above 0.
    LinkState(LinkId),
}

/// A series of dated values, listed or drawn at random. Clones share it.
///
/// It prints in the format of a profile file.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile(Arc<Series>);

/// The content of a [`Profile`].
#[derive(Clone, Debug, PartialEq)]
pub enum Series {
    /// Dates and values are given.
    Listed(Steps),
    /// Dates and values are drawn during the run.
    Drawn(Draws),
}

/// A stochastic profile.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Draws {
    /// For each event, the law of the delay since the previous one and the law of the value.
    pub events: Vec<(Law, Law)>,
    /// If the events repeat, the pause between two passes.
    pub loop_after: Option<f64>,
}

/// A probability law.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Law {
    /// Always this value.
    Constant(f64),
    /// Between these two values.
    Uniform(f64, f64),
    /// With this rate, the inverse of the mean.
    Exponential(f64),
    /// With this mean and standard deviation.
    Normal(f64, f64),
}

impl Law {
    /// Draws a value from numbers that are uniform in (0, 1). A negative draw counts as 0.
    pub fn draw(self, mut uniform: impl FnMut() -> f64) -> f64 {
        let value = match self {
            Self::Constant(value) => value,
            Self::Uniform(low, high) => low + (high - low) * uniform(),
            Self::Exponential(rate) => -uniform().ln() / rate,
            Self::Normal(mean, deviation) => {
                let radius = (-2.0 * uniform().ln()).sqrt();
                mean + deviation * radius * (std::f64::consts::TAU * uniform()).cos()
            }
        };
        if value > 0.0 { value.min(f64::MAX) } else { 0.0 }
    }
}

impl Profile {
    /// A profile of `(date, value)` points that recur every `period` seconds, if one is given.
    ///
    /// Dates must not decrease or pass the period; nothing may be negative.
    pub fn new(
        points: impl IntoIterator<Item = (f64, f64)>,
        period: Option<f64>,
    ) -> Result<Self, Diagnostic> {
        Ok(Self(Arc::new(Series::Listed(Steps::new(points.into_iter().collect(), period)?))))
    }

    /// Reads a profile file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        Dialect::default().parse(&read_to_string(&path)?, path.as_ref(), 1)
    }

    /// Reads the text of a profile file.
    pub fn parse(text: &str) -> Result<Self, Diagnostic> {
        Dialect::default().parse(text, Path::new("<profile>"), 1)
    }

    /// What the profile holds.
    pub fn series(&self) -> &Series {
        &self.0
    }

    /// Its dates and values, unless they are drawn at random.
    #[inline]
    pub fn steps(&self) -> Option<&Steps> {
        match &*self.0 {
            Series::Listed(steps) => Some(steps),
            Series::Drawn(_) => None,
        }
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.series() {
            Series::Listed(steps) => {
                steps
                    .points()
                    .iter()
                    .try_for_each(|(date, value)| writeln!(out, "{date} {value}"))?;
                steps.period().map_or(Ok(()), |period| writeln!(out, "PERIODICITY {period}"))
            }
            Series::Drawn(Draws { events, loop_after }) => {
                writeln!(out, "STOCHASTIC{}", if loop_after.is_some() { " LOOP" } else { "" })?;
                events.iter().try_for_each(|(delay, value)| writeln!(out, "{delay} {value}"))?;
                let pause = loop_after.filter(|&pause| pause > 0.0);
                pause.map_or(Ok(()), |pause| writeln!(out, "LOOPAFTER {pause}"))
            }
        }
    }
}

impl fmt::Display for Law {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constant(value) => write!(out, "DET {value}"),
            Self::Uniform(low, high) => write!(out, "UNIF {low} {high}"),
            Self::Exponential(rate) => write!(out, "EXP {rate}"),
            Self::Normal(mean, deviation) => write!(out, "NORM {mean} {deviation}"),
        }
    }
}
