//! Chord (Stoica et al., "Chord: a Scalable Peer-to-Peer Lookup Protocol for Internet
//! Applications", 2003), with one async process for each peer.
//!
//! Peers join, stabilise, fix their fingers, check their predecessor and look up random keys.
//! Lookups are recursive. A peer learns that another is gone when a message to it times out.
//!
//! ```
//! use gridloom_chord::Chord;
//! use gridloom_msg::Simulation;
//!
//! let chord = Chord::new(1000, 120.0);
//! let results = chord.run(&mut Simulation::new(chord.platform()?)?)?;
//! assert_eq!(results.lookups_correct, results.lookups);
//! assert!((4.0..6.0).contains(&results.mean_hops())); // about half of log2(1000)
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! **Invariant:** this crate uses only the public interface of `gridloom-msg`. Once started, a peer
//! knows only what messages told it; the true ring serves to judge its lookups.
#![forbid(unsafe_code)]

mod churn;
mod peer;
mod ring;
mod study;
mod table;

pub use study::{Chord, Results, Start};
