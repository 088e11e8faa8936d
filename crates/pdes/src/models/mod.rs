//! Ready-made models. Each starts from a preset, whose fields can then be changed.

mod phold;
mod shock;
mod torus;

use std::fmt::Debug;
use std::ops::RangeInclusive;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoroshiro128PlusPlus as Random;

pub use phold::{Phold, Player};
pub use shock::{Cell, Exchange, Shock};
pub use torus::{Movement, Queue, Torus};

use crate::{Delay, Error, ProcessId};

/// Each process has its own stream. Its state is small, since workers store one for each process.
fn stream(seed: u64, process: ProcessId) -> Random {
    let key = u128::from(seed) << 32 | u128::from(process.index());
    Random::from_seed(xxhash_rust::xxh3::xxh3_128(&key.to_le_bytes()).to_le_bytes())
}

/// With mean 1. `libm` gives the same bits on every machine, which the system's `ln` does not.
#[inline]
fn exponential(random: &mut Random) -> f64 {
    -libm::log(1.0 - random.random::<f64>())
}

/// The torus and PHOLD count in nanoseconds.
#[inline]
fn delay(seconds: f64) -> Delay {
    Delay::from_ticks((seconds * 1e9 + 0.5) as u64)
}

/// From one tick to 31 years.
const SECONDS: RangeInclusive<f64> = 1e-9..=1e9;

/// The most jobs, messages or ions, so that a slip of the finger does not exhaust memory.
const MOST_THINGS: u32 = 200_000_000;

fn check<T: PartialOrd + Debug>(
    name: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), Error> {
    if range.contains(&value) {
        return Ok(());
    }
    let (least, most) = range.into_inner();
    Err(Error::Invalid(format!("`{name}` is {value:?}, but must be from {least:?} to {most:?}")))
}

/// The unit of each of `processes`, in equal runs.
fn blocks(processes: u32, units: u32) -> impl Iterator<Item = u32> {
    let units = u64::from(units.min(processes));
    (0..processes).map(move |process| (u64::from(process) * units / u64::from(processes)) as u32)
}
