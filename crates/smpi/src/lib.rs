//! Unmodified MPI programs on a simulated cluster.
//!
//! A [`Compiler`] builds a C or C++ program against Gridloom's `mpi.h`. A [`Job`] runs its ranks as
//! green processes, or replays a [`Trace`] of them. It needs Linux with the GNU C library.
//!
//! ```no_run
//! use gridloom_msg::Platform;
//! use gridloom_smpi::{Compiler, Job, Program, Settings};
//!
//! Compiler::c().run(&["ring.c".into(), "-o".into(), "ring".into()])?;
//! let mut settings = Settings::new();
//! settings.apply("smpi/simulate-computation:no")?;
//! let mut job = Job::new(Platform::load("platforms/cluster.xml")?, settings)?;
//! let hosts: Vec<_> = job.simulation().platform().hosts().map(|host| host.id()).collect();
//! job.launch(&mut Program::load("ring")?, &[], &hosts)?.start(job.simulation())?;
//! let ending = job.simulation().run();
//! println!("{} s", job.conclude(ending)?.end_time());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! **Invariants:** messages meet receives only in `matching`, or under a model checker in the
//! kernel; a rank waits for others only in
//! `Endpoint::block`; and only a rank itself touches its globals, since those of all ranks take
//! turns at one address.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

mod api;
mod checked;
mod collective;
mod compiler;
mod constants;
mod content;
mod datatype;
mod ending;
mod endpoint;
mod error;
mod exchange;
mod foreign;
mod hostfile;
mod job;
mod matching;
mod record;
mod reduction;
mod replay;
mod settings;
mod world;

pub use checked::MAX_CHECKED_RANKS;
pub use compiler::Compiler;
pub use ending::{JobError, Summary};
pub use foreign::{Program, Silence, flush_output};
pub use hostfile::read_hostfile;
pub use job::{Job, MAX_RANKS, Ranks};
pub use replay::Trace;
pub use settings::Settings;

type Map<K, V> = indexmap::IndexMap<K, V, foldhash::fast::FixedState>;
