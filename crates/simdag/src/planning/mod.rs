//! Scheduling ahead of time: a [`Problem`] goes to a [`Scheduler`], which fills in a [`Plan`].

mod network;
mod plan;
mod problem;
mod schedule;
mod timeline;

use gridloom_text::Diagnostic;

pub use self::plan::Plan;
pub use self::problem::{Dependency, Problem};
pub use self::schedule::{Schedule, Slot};
pub use self::timeline::Fit;

/// A heuristic that places every task before the run. [`heuristics`](crate::heuristics) has the
/// classic ones, and `examples/custom_scheduler.rs` writes a new one.
pub trait Scheduler {
    /// [Places](Plan::place) all the tasks, each after those that it waits for.
    fn schedule(&mut self, plan: &mut Plan<'_>) -> Result<(), Diagnostic>;
}
