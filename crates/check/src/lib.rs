//! A model checker: it runs a simulated program in every order that matters, and shows the one that
//! goes wrong.
//!
//! ```
//! use gridloom_check::Checker;
//! use gridloom_msg::{Platform, Simulation};
//!
//! let platform = Platform::from_xml(
//!     r#"<platform version="4.1">
//!          <cluster id="c" prefix="n" suffix="" radical="0-2" speed="1Gf" bw="1GBps" lat="1ms"/>
//!        </platform>"#,
//! )?;
//! let report = Checker::new().check(|| {
//!     let mut sim = Simulation::new(platform.clone())?;
//!     let inbox = sim.mailbox::<u32>("inbox");
//!     sim.spawn("early", "n1", move |p| p.send(inbox, 1, 8.0).wait())?;
//!     sim.spawn("late", "n2", move |p| {
//!         p.sleep(1.0).wait()?;
//!         p.send(inbox, 2, 8.0).wait()
//!     })?;
//!     sim.spawn("reader", "n0", move |p| {
//!         assert_eq!(p.recv(inbox).wait()?, 1, "the first message");
//!         p.recv(inbox).wait().map(drop)
//!     })?;
//!     Ok(sim)
//! })?;
//! // Every plain run passes, but nothing makes `early` send within a second.
//! let bug = report.counterexample().expect("`late` can overtake");
//! assert!(bug.to_string().contains("receives from `late`"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! In a `#[test]`, end with [`Report::assert_verified`]. [`Checker`] has the options, and [`Subject`]
//! adds a check of the final state.
//!
//! The search is stateless, with source sets and sleep sets (Abdulla, Aronis, Jonsson and Sagonas,
//! *Optimal Dynamic Partial Order Reduction*, 2014). It completes one execution for each class of
//! orders that differ only in steps that commute.
//!
//! **Invariant:** the verdict is [`Verdict::Verified`] only if no bound left anything out. Unless the
//! time runs out, a report does not depend on the number of threads.
#![forbid(unsafe_code)]

mod checker;
mod crew;
mod execution;
mod narration;
mod order;
mod panics;
mod report;
mod sampling;
mod schedule;
mod search;
mod shorten;
mod subject;
mod tree;

pub use checker::{Checker, Progress};
pub use report::{Bound, Counterexample, Kind, Report, Step, Verdict};
pub use subject::Subject;

/// What the closure that builds a simulation returns.
pub type Built<S = gridloom_msg::Simulation> = Result<S, Box<dyn std::error::Error>>;
