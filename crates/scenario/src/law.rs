//! Probability laws, and the random streams that they draw from.

use std::f64::consts::{SQRT_2, TAU};

use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Distribution, Exp1, Gamma, StandardNormal};

use crate::{Bounds, Entry, Result};

/// A random stream of eight bytes, the same on every machine, with the traits of `rand` 0.10.
pub type Stream = rand_xoshiro::SplitMix64;

/// The stream that one thing, such as host number `index`, has for one purpose. What is drawn from
/// one stream changes no other.
pub fn stream(seed: u64, purpose: u8, index: usize) -> Stream {
    let mixed = |value: u64| Stream::seed_from_u64(value).next_u64();
    Stream::seed_from_u64(mixed(mixed(seed) ^ (u64::from(purpose) << 56) ^ index as u64))
}

/// A probability law of amounts that are not negative.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant explains its parameters")]
pub enum Law {
    /// Always this amount.
    Constant(f64),
    /// Any amount from `min` to `max`.
    Uniform { min: f64, max: f64 },
    /// `P(X > x) = exp(-(x / scale)^shape)`. With a shape of 1 it is the exponential law.
    Weibull { shape: f64, scale: f64 },
    /// `ln X` is normal, with mean `ln median` and deviation `sigma`.
    LogNormal { median: f64, sigma: f64 },
    /// Normal, drawn again until it is positive. `mean` must be positive.
    Normal { mean: f64, deviation: f64 },
    /// `P(X > x) = (min / x)^shape` from `min` up. `shape` must be over 1, for there to be a mean.
    Pareto { min: f64, shape: f64 },
}

impl Law {
    /// Draws an amount.
    pub fn draw(self, random: &mut impl Rng) -> f64 {
        match self {
            Self::Constant(value) => value,
            Self::Uniform { min, max } => min + (max - min) * random.random::<f64>(),
            Self::Weibull { shape, scale } => scale * libm::pow(Exp1.sample(random), 1.0 / shape),
            Self::LogNormal { median, sigma } => {
                median * libm::exp(sigma * random.sample::<f64, _>(StandardNormal))
            }
            Self::Normal { mean, deviation } => loop {
                let value = mean + deviation * random.sample::<f64, _>(StandardNormal);
                if value > 0.0 || mean <= 0.0 {
                    break value.max(0.0);
                }
            },
            Self::Pareto { min, shape } => min * libm::exp(random.sample::<f64, _>(Exp1) / shape),
        }
    }

    /// The mean amount.
    pub fn mean(self) -> f64 {
        match self {
            Self::Constant(value) => value,
            Self::Uniform { min, max } => (min + max) / 2.0,
            Self::Weibull { shape, scale } => scale * libm::tgamma(1.0 + 1.0 / shape),
            Self::LogNormal { median, sigma } => median * libm::exp(sigma * sigma / 2.0),
            Self::Normal { mean, deviation } => {
                // Cutting off the negative tail raises the mean by σ·φ(z)/Φ(z).
                let z = mean / deviation;
                let density = libm::exp(-z * z / 2.0) / TAU.sqrt();
                mean + deviation * density / (libm::erfc(-z / SQRT_2) / 2.0)
            }
            Self::Pareto { min, shape } => min * shape / (shape - 1.0),
        }
    }

    /// What is left of the interval that covers an arbitrary date. Long intervals cover more
    /// dates, so that one has the density x·f(x)/mean, and the date falls uniformly within it.
    pub fn draw_remainder(self, random: &mut impl Rng) -> f64 {
        let covering = match self {
            Self::Constant(value) => value,
            Self::Uniform { min, max } => {
                Self::Uniform { min: min * min, max: max * max }.draw(random).sqrt()
            }
            Self::Weibull { shape, scale } => {
                let gamma = Gamma::new(1.0 + 1.0 / shape, 1.0).expect("a shape is positive");
                scale * libm::pow(gamma.sample(random), 1.0 / shape)
            }
            Self::LogNormal { sigma, .. } => self.draw(random) * libm::exp(sigma * sigma),
            Self::Normal { mean, deviation } => loop {
                let value = self.draw(random);
                if value >= random.random::<f64>() * (mean + 8.0 * deviation) || mean <= 0.0 {
                    break value;
                }
            },
            Self::Pareto { min, shape } => Self::Pareto { min, shape: shape - 1.0 }.draw(random),
        };
        covering * random.random::<f64>()
    }
}

impl Entry<'_> {
    /// It as an amount, or as a table that names a law of such amounts: `uniform` (`min`, `max`),
    /// `exponential` (`mean`), `weibull` (`shape`, `scale`), `lognormal` (`median`, `sigma`),
    /// `normal` (`mean`, `deviation`) or `pareto` (`min`, `shape`).
    pub fn law(&self, bounds: Bounds) -> Result<Law> {
        if !self.is_table() {
            return self.amount(bounds).map(Law::Constant);
        }
        let table = self.table()?;
        let example = format!("\"{}\"", bounds.0.map_or("1".into(), |unit| unit.format(bounds.1)));
        let amount = |key: &str, bounds: Bounds| table.require(key, &example)?.amount(bounds);
        let number = |key: &str, least: f64, most: f64| {
            table.require(key, "0.5")?.amount(Bounds(None, least, most))
        };
        let laws = ["uniform", "exponential", "weibull", "lognormal", "normal", "pareto"];
        let positive = Bounds(bounds.0, bounds.1.max(1e-12), bounds.2);
        Ok(match table.require("law", "\"exponential\"")?.choice(&laws)? {
            "uniform" => {
                table.allow(&["law", "min", "max"])?;
                let min = amount("min", Bounds(bounds.0, 0.0, bounds.2))?;
                Law::Uniform {
                    min,
                    max: amount("max", Bounds(bounds.0, min.max(bounds.1), bounds.2))?,
                }
            }
            "exponential" => {
                table.allow(&["law", "mean"])?;
                Law::Weibull { shape: 1.0, scale: amount("mean", bounds)? }
            }
            "weibull" => {
                table.allow(&["law", "shape", "scale"])?;
                Law::Weibull {
                    shape: number("shape", 0.05, 100.0)?,
                    scale: amount("scale", bounds)?,
                }
            }
            "normal" => {
                table.allow(&["law", "mean", "deviation"])?;
                Law::Normal {
                    mean: amount("mean", positive)?,
                    deviation: amount("deviation", Bounds(bounds.0, 0.0, bounds.2))?,
                }
            }
            "pareto" => {
                table.allow(&["law", "min", "shape"])?;
                Law::Pareto { min: amount("min", positive)?, shape: number("shape", 1.05, 1000.0)? }
            }
            _ => {
                table.allow(&["law", "median", "sigma"])?;
                Law::LogNormal {
                    median: amount("median", bounds)?,
                    sigma: number("sigma", 0.0, 10.0)?,
                }
            }
        })
    }
}
