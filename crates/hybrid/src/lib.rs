//! Hybrid simulation for any `gridloom-msg` program: pace a run to the wall clock, and let real
//! programs take part in it.
//!
//! ```
//! use std::process::Command;
//!
//! use gridloom_hybrid::{Connection, Pacer, Peer};
//! use gridloom_msg::{Platform, Simulation};
//! use serde_json::json;
//!
//! let xml = r#"<platform version="4.1"><host id="alice" speed="1Gf"/></platform>"#;
//! let mut sim = Simulation::new(Platform::from_xml(xml)?)?;
//! Pacer::attach(&mut sim, 3600.0)?; // an hour a second
//!
//! let peer = Peer::builder(Connection::spawn(&mut Command::new("cat"))?).build()?;
//! let echo = peer.clone();
//! sim.spawn_async("caller", "alice", async move |p| {
//!     p.sleep(60.0).await?;
//!     assert_eq!(echo.ask(p, &json!({ "load": 3 })).await?, json!({ "load": 3 }));
//!     Ok(())
//! })?;
//! // In lock-step, the simulated clock stands still while the program thinks.
//! assert_eq!(sim.run()?.end_time(), 60.0);
//! assert_eq!(peer.finish()?.received, 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Connection`] reaches a program, and a [`Peer`] exchanges JSON with it, in lock-step or in
//! real time. Processes [`ask`](Peer::ask) it, or it [becomes](Peer::embody) a process itself.
//! Exchanges can be [recorded](PeerBuilder::record) and [replayed](Peer::replay).
//!
//! **Invariant:** every wait for a program has a limit, so one that dies, stalls or sends garbage
//! gives an error and never a hang.
#![forbid(unsafe_code)]

mod connection;
mod entity;
mod http;
mod live;
mod pace;
mod peer;
mod tape;
mod wire;

pub use connection::{Connection, Listener};
pub use entity::Message;
pub use pace::{Lag, Pacer};
pub use peer::{Peer, PeerBuilder, Traffic};

type Result<T = (), E = gridloom_text::Diagnostic> = std::result::Result<T, E>;

/// A panic elsewhere has already stopped the run, and what is left is still worth reporting.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
