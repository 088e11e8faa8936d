//! Replays action files: who computes, sleeps and sends what, in which order.
//!
//! ```
//! use gridloom_msg::{Platform, Simulation};
//! use gridloom_replay::{ActionFile, Script};
//!
//! let folder = tempfile::tempdir()?;
//! let actions = folder.path().join("actions.txt");
//! std::fs::write(&actions, "n0 compute 1e9\nn0 send n1 1e6\nn1 recv n0")?;
//! let xml = r#"<platform version="4.1">
//!     <cluster id="c" prefix="n" suffix="" radical="0-1" speed="1Gf" bw="1GBps" lat="1us"/>
//! </platform>"#;
//!
//! let mut sim = Simulation::new(Platform::from_xml(xml)?)?;
//! let script = Script::new(&mut sim, Some(ActionFile::load(actions)?), None)?;
//! let replay = script.start(&mut sim, false)?;
//! assert!((1.001..1.002).contains(&sim.run()?.end_time())); // a second, then about a millisecond
//! assert_eq!(replay.actions_ended(), 3);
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
