//! Unmodified Linux programs on a simulated platform, after Liu, Xia and Chien, "Validating and
//! Scaling the MicroGrid".
//!
//! An [`Emulation`] starts each actor of a deployment as a real program. A preloaded library gives
//! it its host's name and a scaled clock, and hands its sockets to the emulator, which delivers
//! the bytes when the network model says so and holds each host to its speed.
//!
//! ```
//! use gridloom_emulate::Emulation;
//! use gridloom_platform::Platform;
//! use gridloom_surf::Config;
//!
//! let platform = Platform::from_xml(r#"<platform version="4.1">
//!     <zone id="z" routing="None"><host id="h" speed="1Mf"/></zone>
//!     <actor host="h" function="sleep"><argument value="10"/></actor>
//! </platform>"#)?;
//! let logs = tempfile::tempdir()?;
//! let mut emulation = Emulation::new(&platform, platform.deployment(), &Config::new(), logs.path())?;
//! emulation.set_rate(50.0)?; // ten virtual seconds in a fifth of a real one
//! let summary = emulation.run(|warning| eprintln!("{warning}"))?;
//! assert!(summary.programs[0].status == Some(0) && summary.end_time >= 10.0);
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
