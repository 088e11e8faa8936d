//! Task graphs: try a scheduling heuristic on a workflow, with no processes to write.
//!
//! A [`Workflow`] comes from a DAX, WfFormat or DOT file, or from code. To schedule it ahead of
//! time, make a [`Problem`] of it and have a [`Scheduler`] plan it. The plan takes each transfer to
//! be alone on the network; a [`Simulation`] then shows what contention makes of it.
//!
//! ```
//! use gridloom_simdag::{Config, Platform, Problem, Simulation, Work, Workflow, heuristics::Heft};
//!
//! let platform = Platform::from_xml(
//!     r#"<platform version="4.1">
//!          <cluster id="c" prefix="n" suffix="" radical="0-1" speed="1Gf" bw="1GBps" lat="0s"/>
//!        </platform>"#,
//! )?;
//! let mut workflow = Workflow::new();
//! let split = workflow.add("split", Work::Sequential(1e9))?;
//! for name in ["left", "right"] {
//!     let half = workflow.add(name, Work::Sequential(4e9))?;
//!     workflow.add_dependency(split, half);
//! }
//!
//! let config = Config::new();
//! let schedule = Problem::new(&workflow, &platform, &config)?.plan(&mut Heft)?;
//! let mut sim = Simulation::new(workflow, &platform, &config)?;
//! schedule.apply(&mut sim)?;
//! // One second for `split`, then four for the halves, side by side.
//! assert_eq!(sim.finish()?, 5.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! To decide while the workflow runs, drive the [`Simulation`] yourself: assign some tasks, step,
//! and assign or add more.
//!
//! **Invariant:** `simdag` has no processes. A task that runs is one `surf` action, whose tag
//! [names the task](TaskId::from_tag).
#![forbid(unsafe_code)]

mod bound;
mod estimate;
pub mod heuristics;
pub mod limits;
mod load;
mod placement;
mod planning;
mod simulation;
mod work;
mod workflow;

pub use bound::lower_bound;
pub use gridloom_platform::{self as platform, HostId, Platform};
pub use gridloom_surf::{self as surf, Config, Observer};
pub use gridloom_text::{Diagnostic, Diagnostics};
pub use load::Loader;
pub use placement::Placement;
pub use planning::{Dependency, Fit, Plan, Problem, Schedule, Scheduler, Slot};
pub use simulation::{Change, Simulation, State};
pub use work::{Matrix, Work};
pub use workflow::{TaskId, Workflow};

/// Iterates in insertion order, so that its order may reach a result.
type OrderedMap<K, V> = indexmap::IndexMap<K, V, foldhash::fast::RandomState>;
