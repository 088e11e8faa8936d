//! A random stream that can be stored.

use gridloom_scenario::{Law, Stream, stream};
use rand::{Rng, RngExt, SeedableRng};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Node = 1,
    Placement,
    Topology,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Random(u64);

impl Random {
    pub(crate) fn new(seed: u64, purpose: Purpose, index: usize) -> Self {
        Self(stream(seed, purpose as u8, index).next_u64())
    }

    /// A generator of its own for each draw, so that the state stays one number.
    fn split(&mut self) -> Stream {
        let mut generator = Stream::seed_from_u64(self.0);
        self.0 = generator.next_u64();
        generator
    }

    /// From 0 up to, but not including, 1.
    pub(crate) fn unit(&mut self) -> f64 {
        self.split().random()
    }

    pub(crate) fn below(&mut self, end: usize) -> usize {
        (self.unit() * end as f64) as usize
    }

    pub(crate) fn draw(&mut self, law: Law) -> f64 {
        law.draw(&mut self.split())
    }

    pub(crate) fn draw_remainder(&mut self, law: Law) -> f64 {
        law.draw_remainder(&mut self.split())
    }
}
