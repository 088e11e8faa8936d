//! The maestro: it runs simulated processes, serves their requests, and lets `surf` move the clock.
//!
//! A *round* gives a turn to the processes that are ready, up to 1,024 of them in the order they
//! became ready. Each runs until it blocks, queueing requests. The maestro then serves the requests,
//! process by process in that same order. Only when no process is ready does time advance.
//!
//! This crate is untyped and small, for building programming interfaces on. To write a simulation,
//! use `gridloom-msg`.
//!
//! ```
//! use gridloom_simix::{Body, Maestro, Operation, ProcessSpec, current};
//! use gridloom_surf::{Config, Date, Engine};
//!
//! let xml = r#"<platform version="4.1"><host id="alice" speed="1Gf"/></platform>"#;
//! let platform = gridloom_platform::Platform::from_xml(xml)?;
//! let mut maestro = Maestro::new(Engine::new(&platform, &Config::new())?, 0);
//! let body = Body::green(|| {
//!     let mut work = current::start(Operation::Execute(None, 2e9.into()));
//!     current::block_on(|context| work.poll(context)).map(drop)
//! });
//! maestro.kernel_mut().spawn(ProcessSpec::new("worker", platform.find_host("alice")?), body)?;
//! maestro.run(Date::NEVER)?;
//! assert_eq!(maestro.kernel().now(), 2.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! **Invariant:** only the maestro changes shared state; during its turn a process touches nothing
//! but its own record. So a round can run on several threads and give the same bits.

mod body;
pub mod current;
mod error;
mod executor;
mod green;
mod handle;
mod kernel;
mod maestro;
mod postbox;
mod process;
mod registry;
mod request;
mod turn;

pub use body::{Body, ProcessSpec};
pub use error::{Error, Fault, RunError, Stuck};
pub use handle::Handle;
pub use kernel::{Kernel, ProcessNews, stepping};
pub use maestro::{Maestro, Progress};
pub use postbox::Postbox;
pub use process::{Exit, ProcessId};
pub use registry::{BarrierId, CondvarId, MailboxId, MutexId, Registry, SemaphoreId};
pub use request::{Envelope, Filter, Operation, Payload, Preview, Signal};

/// Iterates in insertion order, so that its order may reach a result.
type OrderedMap<K, V> = indexmap::IndexMap<K, V, foldhash::fast::RandomState>;
