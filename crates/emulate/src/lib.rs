//! Unmodified Linux programs on a simulated platform, after Liu, Xia and Chien, "Validating and
//! Scaling the MicroGrid".
//!
//! An [`Emulation`] starts each actor of a deployment as a real program. A preloaded library gives
//! it its host's name and a scaled clock, and hands its sockets to the emulator, which delivers
//! the bytes when the network model says so and holds each host to its speed.
//!
//! ```no_run
//! use gridloom_emulate::Emulation;
//! use gridloom_platform::{Deployment, Platform};
//! use gridloom_surf::Config;
//!
//! let platform = Platform::load("platforms/emulation/wan.xml")?;
//! let deployment = Deployment::load("platforms/emulation/download.deployment.xml")?;
//! let mut emulation = Emulation::new(&platform, &deployment, &Config::new(), "logs")?;
//! emulation.set_rate(0.5)?;
//! for program in emulation.run(|warning| eprintln!("{warning}"))?.programs {
//!     println!("{} ended at {:?}", program.function, program.end);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! It needs Linux 5.3 or later with the GNU C library, and no privilege. It is no sandbox.
//!
//! **Invariants:** `carrier` alone speaks to the network model, and does no I/O; the engine's
//! clock never passes the programs'; and every process descends from a keeper (`c/keeper.c`), which
//! kills it when the emulator is gone.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

mod carrier;
mod clock;
mod control;
mod cpu;
mod directory;
mod emulation;
mod executable;
mod launcher;
mod paths;
mod programs;
mod rate;
mod session;
mod sockets;
mod summary;
mod system;

pub use emulation::Emulation;
pub use summary::{Ending, Program, Summary};
pub use system::catch_interrupts;
