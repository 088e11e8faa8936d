//! Unmodified MPI programs on a simulated cluster.
//!
//! A [`Compiler`] builds a C or C++ program against Gridloom's `mpi.h`. A [`Job`] runs its ranks as
//! green processes, or replays a [`Trace`] of them. It needs Linux with the GNU C library.
//!
//! ```
//! use gridloom_msg::Platform;
//! use gridloom_smpi::{Compiler, Job, Program, Settings};
//!
//! let folder = tempfile::tempdir()?;
//! let [source, binary] = ["nap.c", "nap"].map(|name| folder.path().join(name));
//! std::fs::write(&source, "#include <mpi.h>\n#include <unistd.h>
//!     int main(void) { MPI_Init(0, 0); sleep(60); MPI_Barrier(MPI_COMM_WORLD); return MPI_Finalize(); }")?;
//! Compiler::c().run(&[source.into(), "-o".into(), binary.clone().into()])?;
//!
//! let platform = Platform::from_xml(r#"<platform version="4.1">
//!     <cluster id="c" prefix="n" suffix="" radical="0-3" speed="1Gf" bw="1GBps" lat="1us"/>
//! </platform>"#)?;
//! let hosts: Vec<_> = platform.hosts().map(|host| host.id()).collect();
//! let mut job = Job::new(platform, Settings::new())?;
//! job.launch(&mut Program::load(binary)?, &[], &hosts)?.start(job.simulation())?;
//! let ending = job.simulation().run();
//! assert_eq!(job.conclude(ending)?.end_time().round(), 60.0);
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
pub use foreign::{Input, Program, Silence, flush_output};
pub use hostfile::read_hostfile;
pub use job::{Job, MAX_RANKS, Ranks};
pub use replay::Trace;
pub use settings::Settings;

type Map<K, V> = indexmap::IndexMap<K, V, foldhash::fast::FixedState>;
