//! The draws that synthesis needs, from streams that are the same on every machine.

use gridloom_scenario::{Law, Stream, stream};
use rand::{Rng, RngExt};
use rand_distr::{Exp1, StandardNormal};

/// Each stage has its own stream, so that editing the edge rules does not change the hosts.
#[derive(Clone, Copy)]
pub(crate) enum Stage {
    Graph,
    Vertices,
    Edges,
    Selection,
    Fit,
}

pub(crate) struct Random(Stream);

impl Random {
    pub(crate) fn new(seed: u64, stage: Stage) -> Self {
        Self(stream(seed, stage as u8, 0))
    }

    pub(crate) fn draw(&mut self, law: Law) -> f64 {
        law.draw(&mut self.0)
    }

    /// Uniform in (0, 1), both ends left out.
    pub(crate) fn unit(&mut self) -> f64 {
        ((self.0.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    pub(crate) fn chance(&mut self, probability: f64) -> bool {
        self.unit() < probability
    }

    pub(crate) fn below(&mut self, end: usize) -> usize {
        ((u128::from(self.0.next_u64()) * end as u128) >> 64) as usize
    }

    /// Of mean 1.
    pub(crate) fn exponential(&mut self) -> f64 {
        self.0.sample(Exp1)
    }

    /// Of mean 0 and variance 1.
    pub(crate) fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    pub(crate) fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }
}
