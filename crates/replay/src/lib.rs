//! Replays action files: who computes, sleeps and sends what, in which order.
//!
//! ```text
//! # PROCESS ACTION ARGUMENTS
//! alice compute 1e9
//! alice send bob 1e6
//! bob recv alice
//! ```
//!
//! ```no_run
//! use gridloom_msg::{Platform, Simulation};
//! use gridloom_replay::{ActionFile, Script};
//!
//! let mut sim = Simulation::new(Platform::load("platform.xml")?)?;
//! let script = Script::new(&mut sim, Some(ActionFile::read("actions.txt")?), None)?;
//! let replay = script.start(&mut sim, false)?;
//! sim.run()?;
//! println!("{} actions ended", replay.actions_ended());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A process goes on after a failed action, and dies with its host.
//!
//! **Invariant:** this crate uses only the public interface of `gridloom-msg`.
#![forbid(unsafe_code)]

mod action;
mod cast;
mod file;
mod link;
mod play;
mod script;

pub use file::ActionFile;
pub use play::{Ending, Replay};
pub use script::Script;

/// Iterates in insertion order, so that its order may reach a result.
type OrderedMap<K, V> = indexmap::IndexMap<K, V, foldhash::fast::RandomState>;
