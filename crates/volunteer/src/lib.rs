//! A BOINC volunteer-computing simulator for millions of volatile hosts.
//!
//! ```
//! use gridloom_volunteer::{Scenario, Study};
//!
//! let text = r#"
//!     duration = "10.5h"
//!     hosts = { count = 3, speed = "2Gf" }
//!     project = [{ name = "primes", task_time = "2h", deadline = "1d" }]
//! "#;
//! let results = Study::new(Scenario::parse(text, "primes.toml")?, 0)?.simulate()?;
//!
//! // A task takes 2 h at 1 Gflop/s, so each of the three hosts ends one an hour.
//! assert_eq!(results.projects[0].completed, 30);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Scenario`] describes hosts, projects and a network. A [`Study`] runs it, with the scenario's
//! policies or with your own [`ClientPolicy`] and [`ServerPolicy`]; `examples/custom_policy.rs`
//! has one of each.
//!
//! The same scenario and seed give the same [`Results`] on any number of threads. A host's speed
//! and availability depend only on the seed and its number, so policies compare on the same hosts.
//!
//! **Invariant:** this crate uses only the public interface of `gridloom-msg`.
#![forbid(unsafe_code)]

mod client;
mod hosts;
mod network;
mod protocol;
mod random;
mod results;
mod scenario;
mod server;
mod study;

pub use client::forecast::{Forecast, ProjectForecast};
pub use client::policy::{ClientPolicy, DebtScheduler, EarliestDeadline, Fetch, RoundRobin};
pub use client::state::{Attachment, Host, Schedule};
pub use client::task::Task;
pub use results::{BatchResults, HostResults, ProjectResults, Results, Waste};
pub use scenario::Scenario;
pub use server::policy::{DeadlineAware, FirstCome, Offer, ServerPolicy};
pub use study::Study;
