//! Batch schedulers and federated resource management, with real job logs and policies.
//!
//! ```
//! use gridloom_rms::{Scenario, Study};
//!
//! let text = r#"
//!     system = [{ address = "hpc1/rms1", machines = 2, cores = 4, scheduler = "easy" }]
//!     users = [{ name = "ada", system = "hpc1/rms1", jobs = 3, cores = 4, run_time = "1h" }]
//! "#;
//! let results = Study::new(Scenario::parse(text, "lab.toml")?, 0)?.simulate()?;
//!
//! // Two jobs start at once, and the third waits an hour for a machine.
//! assert_eq!(results.whole().mean_wait(), 1200.0);
//! assert_eq!(results.whole().makespan(), 7200.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Scenario`] describes systems, workloads and rules, and a [`Study`] runs it. Each part of a
//! system is a trait in [`parts`]; `examples/custom_parts.rs` replaces two of them. The model is that
//! of Dursun and Dağ, "A Generic Framework for Building Heterogeneous Simulations of Parallel and
//! Distributed Computing Systems".
//!
//! **Invariant:** one process, the manager, takes every decision, so results do not depend on
//! threads. Jobs and their data are processes of their own, on the public interface of `gridloom-msg`.
#![forbid(unsafe_code)]

mod charts;
mod job;
mod manager;
mod metrics;
pub mod parts;
mod policy;
mod results;
mod scenario;
mod study;
mod swf;
mod system;

pub use job::{Job, JobId, JobRecord, Outcome};
pub use metrics::Metrics;
pub use policy::{AuditEntry, Effect};
pub use results::Results;
pub use scenario::{Estimates, Scenario};
pub use study::Study;
pub use swf::{Log, Skip};

type Result<T = (), E = gridloom_text::Diagnostic> = std::result::Result<T, E>;

/// The value that a table gives to a name; `what` is for the error.
fn named<T: Copy>(table: &[(&str, T)], name: &str, what: &str) -> Result<T> {
    let found = table.iter().find(|(known, _)| *known == name);
    found.map(|(_, value)| *value).ok_or_else(|| {
        let known: Vec<_> = table.iter().map(|(known, _)| *known).collect();
        gridloom_text::Diagnostic::error(format!("unknown {what} {}", gridloom_text::quoted(name)))
            .help(gridloom_text::one_of(name, &known))
    })
}

fn name_of<T: PartialEq>(table: &[(&'static str, T)], value: T) -> &'static str {
    table.iter().find(|(_, known)| *known == value).expect("each value has a name").0
}

/// A panic elsewhere has already stopped the run.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
