//! The five parts of a resource management system, each a trait, with the built-in choices.
//!
//! A job is submitted to a [`Trader`], which finds it a system with the help of the
//! [`InformationService`]s. There a [`Scheduler`] says when it starts, and a [`Dispatcher`] on which
//! machines. [`Monitor`]s hear of all that happens.

mod backfilling;
mod dispatcher;
mod information;
mod plan;
mod queue;
mod scheduler;
mod trader;

pub use backfilling::{Conservative, Easy};
pub use dispatcher::{Dispatcher, Fastest, FirstFit, FreeMachine, Machines, Share};
pub use information::{Cached, Change, InformationService, Monitor, Status};
pub use plan::Plan;
pub use queue::Waiting;
pub(crate) use queue::{Queue, Strategy};
pub use scheduler::{Fcfs, Scheduler, Snapshot};
pub use trader::{LeastLoaded, Market, Nearest, Offer, SystemId, Trader};
pub(crate) use trader::{has_taker, path};
