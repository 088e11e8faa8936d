//! Setting up a run, and what comes out of it.

use std::fmt;

use serde::Serialize;
use xxhash_rust::xxh3::Xxh3;

use crate::unit::Process;
use crate::{Error, Layout, Model, Time, codec, threads};

/// A model, and how to run it. No setting here changes the results.
#[must_use = "a simulation does nothing until `.run()`"]
pub struct Simulation<'a, M> {
    pub(crate) model: &'a M,
    pub(crate) threads: usize,
    progress: Option<&'a (dyn Fn(f64) + Sync)>,
}

impl<'a, M: Model> Simulation<'a, M> {
    /// Starts with one thread.
    pub fn new(model: &'a M) -> Self {
        Self { model, threads: 1, progress: None }
    }

    /// Uses this many threads: at least one, and at most one for each unit.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Before each window, tells `progress` the share of simulated time that has passed.
    pub fn on_progress(self, progress: &'a (dyn Fn(f64) + Sync)) -> Self {
        Self { progress: Some(progress), ..self }
    }

    /// Runs the model on this machine.
    pub fn run(&self) -> Result<Outcome<M::State>, Error> {
        threads::run(self)
    }

    pub(crate) fn report(&self, now: Time, layout: &Layout) {
        if let Some(progress) = self.progress {
            progress(now.ticks() as f64 / layout.end.ticks() as f64);
        }
    }
}

/// A 128-bit hash of the final states, in the order of the processes. It prints as hexadecimal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Digest(u128);

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}

/// The result of a run.
#[derive(Clone, Debug)]
pub struct Outcome<S> {
    states: Vec<S>,
    digest: Digest,
    events: u64,
    units: usize,
    windows: u64,
}

impl<S: Serialize> Outcome<S> {
    pub(crate) fn gather(
        layout: &Layout,
        units: Vec<Vec<Process<S>>>,
        events: u64,
        windows: u64,
    ) -> Result<Self, Error> {
        let mut units: Vec<_> = units.into_iter().map(Vec::into_iter).collect();
        let (mut hasher, mut bytes) = (Xxh3::new(), Vec::new());
        let mut states = Vec::with_capacity(layout.places.len());
        for place in &layout.places {
            let lacking = || Error::Data(format!("unit {} lacks a process", place.unit));
            let state = units[place.unit as usize].next().ok_or_else(lacking)?.state;
            // The encoding says where it ends, so states need no separator.
            bytes.clear();
            codec::append(&state, &mut bytes)?;
            hasher.update(&bytes);
            states.push(state);
        }
        Ok(Self { states, digest: Digest(hasher.digest128()), events, units: units.len(), windows })
    }
}

impl<S> Outcome<S> {
    /// The final state of each process.
    pub fn states(&self) -> &[S] {
        &self.states
    }

    /// A hash of those states.
    pub fn digest(&self) -> Digest {
        self.digest
    }

    /// How many messages were handled.
    pub fn events(&self) -> u64 {
        self.events
    }

    /// How many work units there were.
    pub fn units(&self) -> usize {
        self.units
    }

    /// How many times the units were synchronised.
    pub fn windows(&self) -> u64 {
        self.windows
    }
}
