//! Probability laws, and the random streams that they draw from.

use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Distribution, Exp1, Gamma, StandardNormal};
pub(crate) use rand_xoshiro::SplitMix64 as Stream;

/// What a stream is for. Each use has its own, so that changing a policy changes no host.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Speed = 1,
    Availability,
    Server,
    Network,
    BackOff,
}

pub(crate) fn stream(seed: u64, purpose: Purpose, index: usize) -> Stream {
    let mixed = |value: u64| Stream::seed_from_u64(value).next_u64();
    Stream::seed_from_u64(mixed(mixed(seed) ^ ((purpose as u64) << 56) ^ index as u64))
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Law {
    Constant(f64),
    Uniform { min: f64, max: f64 },
    Weibull { shape: f64, scale: f64 },
    LogNormal { median: f64, sigma: f64 },
}

impl Law {
    pub(crate) fn draw(self, random: &mut Stream) -> f64 {
        match self {
            Self::Constant(value) => value,
            Self::Uniform { min, max } => min + (max - min) * random.random::<f64>(),
            Self::Weibull { shape, scale } => scale * libm::pow(Exp1.sample(random), 1.0 / shape),
            Self::LogNormal { median, sigma } => {
                median * libm::exp(sigma * random.sample::<f64, _>(StandardNormal))
            }
        }
    }

    pub(crate) fn mean(self) -> f64 {
        match self {
            Self::Constant(value) => value,
            Self::Uniform { min, max } => (min + max) / 2.0,
            Self::Weibull { shape, scale } => scale * libm::tgamma(1.0 + 1.0 / shape),
            Self::LogNormal { median, sigma } => median * libm::exp(sigma * sigma / 2.0),
        }
    }

    /// What is left of the interval that covers an arbitrary date. Long intervals cover more
    /// dates, so that one has the density x·f(x)/mean, and the date falls uniformly within it.
    pub(crate) fn draw_remainder(self, random: &mut Stream) -> f64 {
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
        };
        covering * random.random::<f64>()
    }
}
