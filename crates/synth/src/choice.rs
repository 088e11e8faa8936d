//! Where the values of promoted vertices and edges come from.

use gridloom_platform::Profile;
use gridloom_scenario::Law;
use gridloom_text::Location;

use crate::random::Random;
use crate::{Diagnostic, Result, limits};

#[derive(Clone, Debug)]
pub(crate) enum Choice {
    Law(Law),
    OneOf(Vec<f64>),
}

impl Choice {
    pub(crate) fn constant(value: f64) -> Self {
        Self::Law(Law::Constant(value))
    }

    pub(crate) fn draw(&self, random: &mut Random) -> f64 {
        match *self {
            Self::Law(Law::Constant(value)) => value,
            Self::Law(law) => rounded(random.draw(law)),
            Self::OneOf(ref values) => values[random.below(values.len())],
        }
    }

    /// At least 1. A uniform law gives each whole number, both ends included, the same chance.
    pub(crate) fn draw_count(&self, random: &mut Random) -> u32 {
        let count = match *self {
            Self::Law(Law::Uniform { min, max }) => {
                (min + (max - min + 1.0) * random.unit()).floor()
            }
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
        phases: Vec<(Choice, Choice)>,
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
