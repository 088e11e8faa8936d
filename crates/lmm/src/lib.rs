//! Max-min fair sharing: given capacities and who uses them, how fast does each user go?
//!
//! A *variable* has a rate, a *penalty* (twice the penalty, half the share), an optional *bound*,
//! and a *weight* on each *constraint* that it uses. After [`System::solve`],
//!
//! - `Σ weight·rate ≤ capacity` on every shared constraint,
//! - `weight·rate ≤ capacity` for each user of a fatpipe, and `rate ≤ bound`,
//! - no rate can rise without lowering another whose *level*, `penalty·rate`, is no larger.
//!
//! A [coupled fatpipe](System::add_coupled_fatpipe) gives up that last property, as SimGrid's does.
//!
//! ```
//! use gridloom_lmm::System;
//!
//! let mut system = System::new();
//! let (wide, narrow) = (system.add_constraint(10.0), system.add_constraint(2.0));
//! let near = system.add_variable(1.0, None, &[(wide, 1.0)]);
//! let far = system.add_variable(1.0, None, &[(wide, 1.0), (narrow, 1.0)]);
//! system.solve();
//! assert_eq!((system.rate(near), system.rate(far)), (8.0, 2.0));
//!
//! system.remove_variable(far);
//! system.solve();
//! assert_eq!(system.changed_variables().collect::<Vec<_>>(), [near]);
//! assert_eq!(system.rate(near), 10.0);
//! ```
//!
//! # Cost follows change
//!
//! `solve` repairs the previous solution. All the variables that one constraint holds back share
//! its level and form a *group*, which the solver moves as a whole: when one of `n` users of a
//! bottleneck comes or goes, it does `O(log n)` work although `n` rates change. To keep that cost,
//! follow [`System::changed_groups`] and [`System::moved_variables`] and not
//! [`System::changed_variables`], which lists every rate.
//!
//! Constraints hold to about 1e-13 of their capacity. The same calls give the same bits.
//!
//! **Invariant:** `lmm` knows nothing of time, hosts or links; `surf` gives the numbers meaning.

pub mod collections;
mod edit;
mod fatpipe;
mod ids;
mod placement;
mod query;
mod solve;
mod state;
mod sum;

pub use ids::{ConstraintId, GroupId, VariableId};
pub use state::System;
