//! Runs on workers that come and go, over NATS JetStream.
//!
//! A [`Coordinator`] plans windows and posts a lease for each unit that can advance. A [`Worker`]
//! takes one, fetches the unit, runs the window, stores the results beside the old ones, and
//! commits by replacing the unit's record with a compare-and-set. Nothing refers to results that
//! were not committed, so a rollback has nothing to undo.
//!
//! Neither side holds anything that cannot be rebuilt from JetStream. Both block their thread, and
//! must not be called from async code.
//!
//! ```no_run
//! use gridloom_pdes::nats::{Coordinator, Server, Worker};
//! use gridloom_pdes::{Simulation, models::Torus};
//!
//! let server = Server::new("nats://127.0.0.1:4222");
//! let for_worker = server.clone();
//! std::thread::spawn(move || Worker::new(for_worker).model::<Torus>().run());
//! let (outcome, _workers) = Coordinator::new(server).run(&Simulation::new(&Torus::coarse()))?;
//! println!("{}", outcome.digest());
//! # Ok::<(), gridloom_pdes::Error>(())
//! ```

mod cache;
mod coordinator;
mod hosted;
mod ledger;
mod records;
mod server;
mod shift;
mod store;
mod worker;

pub use coordinator::Coordinator;
pub use records::Timesheet;
pub use server::Server;
pub use worker::Worker;

/// Hears of things that a person may want to know, and that do not stop the work.
type Notify = Box<dyn Fn(&str) + Send + Sync>;
