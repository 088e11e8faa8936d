//! Simulate processes that compute and talk on a platform, with SimGrid's timings.
//!
//! ```
//! use gridloom_msg::{Platform, Simulation};
//!
//! let platform = Platform::from_xml(
//!     r#"<platform version="4.1"><zone id="lab" routing="Full">
//!          <host id="alice" speed="1Gf"/> <host id="bob" speed="2Gf"/>
//!          <link id="cable" bandwidth="100MBps" latency="1ms"/>
//!          <route src="alice" dst="bob"><link_ctn id="cable"/></route>
//!        </zone></platform>"#,
//! )?;
//! let mut sim = Simulation::new(platform)?;
//! let jobs = sim.mailbox::<f64>("jobs");
//!
//! sim.spawn("master", "alice", move |p| p.send(jobs, 4e9, 1e8).wait())?;
//! sim.spawn_async("worker", "bob", async move |p| {
//!     let flops = p.recv(jobs).timeout(60.0).await?;
//!     p.execute(flops).await
//! })?;
//!
//! // 13.01 latencies, 1e8 bytes at 0.97·100 MB/s / 1.05, then 4e9 flops at 2 Gflop/s.
//! let expected = 0.01301 + 1.05 / 0.97 + 2.0;
//! assert!((sim.run()?.end_time() - expected).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # One interface, two ways to wait
//!
//! Each method of [`Process`] starts an [`Activity`] and returns it. A *green* process is plain
//! blocking code, and calls [`Activity::wait`]. An *async* process awaits, and costs a tenth of the
//! memory. Both kinds run together and talk to each other.
//!
//! # Guarantees
//!
//! - A [`Simulation`] is a value: many can run in one program, in a loop or on threads.
//! - The same inputs and seed give the same results, with any number of threads.
//! - Failure is a value: a dead host, a cut link or a timeout is an [`Error`] to match on. A
//!   process that returns an error, or panics, stops the run with a [`RunError`] that names it.
//! - A killed process runs its destructors, and frees its mutexes and permits.
//!
//! Dates and durations are `f64` seconds, sizes are bytes, and work is flops. Read [`Process`] next,
//! then the crate's `examples`.
#![forbid(unsafe_code)]

mod activity;
mod deploy;
pub mod log;
mod mailbox;
mod process;
mod random;
mod simulation;
mod spawn;
mod sync;
mod waiting;
mod world;

pub use activity::Activity;
pub use gridloom_platform as platform;
pub use gridloom_platform::{Actor, Deployment, DiskId, HostId, LinkId, Platform};
pub use gridloom_simix::{
    Envelope, Error, Exit, Fault, Filter, Handle, Kernel, Preview, ProcessId, ProcessNews,
    Progress, RunError, Stuck,
};
pub use gridloom_surf as surf;
pub use gridloom_surf::{Computation, Config, Observer, ParallelTask};
pub use gridloom_text::{Diagnostic, Diagnostics};
pub use mailbox::{Mailbox, Mailboxes};
pub use process::Process;
pub use random::Random;
pub use simulation::{Simulation, SimulationBuilder, Summary};
pub use spawn::{HostRef, ProcessBuilder, Restarting, Spawner};
pub use sync::{Barrier, Condvar, Mutex, MutexGuard, Permit, Semaphore};
pub use waiting::{WaitAll, WaitAny};

/// What a process returns, and what its activities give.
pub type Result<T = (), E = Error> = std::result::Result<T, E>;
