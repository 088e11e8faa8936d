//! Time: how long computations, transfers and disk operations take when they share a platform.
//!
//! Start *actions* on an [`Engine`], [`advance`](Engine::advance) it, and read the [`Event`]s.
//!
//! ```
//! use gridloom_platform::Platform;
//! use gridloom_surf::{Computation, Config, Engine, Event};
//!
//! let platform = Platform::from_xml(
//!     r#"<platform version="4.1">
//!          <zone id="lab" routing="None"><host id="alice" speed="1Gf"/></zone>
//!        </platform>"#,
//! )?;
//! let alice = platform.find_host("alice")?;
//! let mut engine = Engine::new(&platform, &Config::new())?;
//! engine.execute(alice, Computation::new(1e9), 1)?;
//! engine.execute(alice, Computation::new(3e9), 2)?;
//!
//! let mut ends = Vec::new();
//! while engine.advance() {
//!     while let Some(Event::Ended { tag, .. }) = engine.next_event() {
//!         ends.push((tag, engine.now().seconds()));
//!     }
//! }
//! // They share the CPU until the short one ends; the long one then has 2e9 flops left.
//! assert_eq!(ends, [(1, 2.0), (2, 4.0)]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Updates are lazy: an action is touched only when its rate changes, and all those behind one
//! bottleneck are touched as one. A speed profile is integrated, so its points cost no events.
//!
//! The clock jumps to the earliest event, and all that is due within `precision/timing` of it
//! happens at that date, in this order: profile events and the failures that they cause, sleeps,
//! computations, disk operations, transfers, deadlines. Within each kind, the first started is first.
//!
//! **Invariant:** `surf` knows nothing of processes.
#![forbid(unsafe_code)]

mod action;
mod agenda;
mod config;
mod cpu;
mod date;
mod disk;
mod energy;
mod engine;
mod fluid;
pub mod network;
mod observe;
mod parallel;
mod player;
mod sparse;

pub use action::{ActionId, Computation, DiskAccess, Event, Outcome, ParallelTask, StartError};
pub use config::Config;
pub use date::Date;
pub use energy::EnergyMeter;
pub use engine::Engine;
pub use observe::{Annotation, Gauge, HasEngine, Observation, Observer, Work};

/// Iterates in insertion order, so that its order may reach a result.
type OrderedMap<K, V> = indexmap::IndexMap<K, V, foldhash::fast::RandomState>;
