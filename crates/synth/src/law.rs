//! Where the values of promoted vertices and edges come from.

use gridloom_platform::Profile;
use gridloom_text::Location;

use crate::random::Random;
use crate::{Diagnostic, Result, limits};

#[derive(Clone, Debug)]
pub(crate) enum Law {
    Constant(f64),
    Uniform(f64, f64),
    Normal { mean: f64, deviation: f64 },
    LogNormal { median: f64, sigma: f64 },
    Exponential { mean: f64 },
    Weibull { scale: f64, shape: f64 },
    Pareto { least: f64, shape: f64 },
    OneOf(Vec<f64>),
}

impl Law {
    pub(crate) fn draw(&self, random: &mut Random) -> f64 {
        let value = match *self {
            Self::Constant(value) => return value,
            Self::OneOf(ref values) => return values[random.below(values.len())],
            Self::Uniform(low, high) => low + (high - low) * random.unit(),
            // The mean is positive, so more than half of the draws are.
            Self::Normal { mean, deviation } => loop {
                let value = mean + deviation * random.normal();
                if value > 0.0 {
                    break value;
                }
            },
            Self::LogNormal { median, sigma } => median * libm::exp(sigma * random.normal()),
            Self::Exponential { mean } => mean * random.exponential(),
            Self::Weibull { scale, shape } => scale * libm::pow(random.exponential(), 1.0 / shape),
            Self::Pareto { least, shape } => least * libm::pow(random.unit(), -1.0 / shape),
        };
        rounded(value)
    }

    /// At least 1. A uniform law gives each whole number, both ends included, the same chance.
    pub(crate) fn draw_count(&self, random: &mut Random) -> u32 {
        let count = match *self {
            Self::Uniform(low, high) => (low + (high - low + 1.0) * random.unit()).floor(),
            _ => self.draw(random).round(),
        };
        count.clamp(1.0, limits::CLUSTER_HOSTS as f64) as u32
    }
}

/// Keeps six digits, so that files stay readable.
pub(crate) fn rounded(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}

/// How a resource's state or speed changes with time.
#[derive(Clone, Debug)]
pub(crate) enum Availability {
    OneOf(Vec<Profile>),
    /// The (value, duration) phases follow one another in turn, and all repeats after `period`.
    Drawn {
        phases: Vec<(Law, Law)>,
        period: f64,
        at: Location,
    },
}

impl Availability {
    /// `points_so_far` counts those of the whole platform.
    pub(crate) fn draw(&self, random: &mut Random, points_so_far: &mut usize) -> Result<Profile> {
        let (phases, period, at) = match self {
            Self::OneOf(profiles) => return Ok(profiles[random.below(profiles.len())].clone()),
            Self::Drawn { phases, period, at } => (phases, *period, at),
        };
        let (mut points, mut date) = (Vec::new(), 0.0);
        for (value, duration) in phases.iter().cycle() {
            if date >= period {
                break;
            }
            *points_so_far += 1;
            if *points_so_far > limits::PROFILE_POINTS {
                let most = limits::PROFILE_POINTS;
                return Err(Diagnostic::error(format!("the profiles need over {most} points"))
                    .at(at.clone())
                    .help("shorten the `period`, or lengthen the phases"));
            }
            points.push((date, value.draw(random).min(1.0)));
            date += duration.draw(random);
        }
        Profile::new(points, Some(period)).map_err(|error| error.at(at.clone()))
    }
}
