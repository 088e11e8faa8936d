//! Starts a program under a keeper, with the shim preloaded.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus};

use gridloom_platform::Platform;
use rustix::fs::{MemfdFlags, memfd_create};

use crate::clock::Clock;
use crate::control::Control;
use crate::directory::{self, FIRST_ADDRESS};
use crate::programs::Role;

pub(crate) const SHIM: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/shim.so"));
const KEEPER: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/keeper"));

/// A file in memory: it needs no folder that allows execution, and no crash leaves it behind.
struct MemoryFile(File);

impl MemoryFile {
    fn new(name: &str, fill: impl FnOnce(&File) -> io::Result<()>) -> io::Result<Self> {
        let file = File::from(memfd_create(name, MemfdFlags::CLOEXEC)?);
        fill(&file).map(|()| Self(file))
    }

    fn path(&self) -> String {
        format!("/proc/{}/fd/{}", std::process::id(), self.0.as_raw_fd())
    }
}

pub(crate) struct Launcher {
    platform: Platform,
    shim: MemoryFile,
    keeper: MemoryFile,
    listing: MemoryFile,
}

impl Launcher {
    pub(crate) fn new(platform: &Platform) -> io::Result<Self> {
        Ok(Self {
            platform: platform.clone(),
            shim: MemoryFile::new("gridloom-shim", |mut file| file.write_all(SHIM))?,
            keeper: MemoryFile::new("keeper", |mut file| file.write_all(KEEPER))?,
            listing: MemoryFile::new("gridloom-info", |file| {
                directory::write_listing(platform, &mut BufWriter::new(file))
            })?,
        })
    }

    pub(crate) fn launch(
        &self,
        Role { actor, path, host, .. }: &Role,
        log: File,
        control: &Control,
        clock: Clock,
    ) -> io::Result<Keeper> {
        // `settings` in c/control.c reads this.
        let settings = format!(
            "{} {} {} {} {} {} {} {} {} {}",
            control.secret,
            control.channel,
            std::process::id(),
            clock.monotonic_start,
            clock.calendar_start,
            clock.rate.to_bits(),
            host.index(),
            FIRST_ADDRESS.to_bits(),
            self.platform.hosts().len(),
            actor.host,
        );
        let mut preload = std::ffi::OsString::from(self.shim.path());
        if let Some(others) = std::env::var_os("LD_PRELOAD") {
            preload.extend([":".into(), others]);
        }
        let (lifeline, far_end) = UnixStream::pair()?;
        lifeline.set_nonblocking(true)?;
        let mut command = Command::new(self.keeper.path());
        command.arg(preload).arg(path).arg(&actor.function).args(&actor.arguments);
        // A proxy is a machine outside the platform.
        for (name, _) in std::env::vars_os() {
            if name.as_encoded_bytes().to_ascii_lowercase().ends_with(b"_proxy") {
                command.env_remove(name);
            }
        }
        command.env("GRIDLOOM_EMULATION", settings).env("GRIDLOOM_INFO", self.listing.path());
        command.env("HOSTNAME", &actor.host);
        command.stdin(OwnedFd::from(far_end)).stdout(log.try_clone()?).stderr(log);
        Ok(Keeper { child: command.spawn()?, lifeline })
    }
}

/// The process that `c/keeper.c` runs. Dropping it kills the program's whole family.
pub(crate) struct Keeper {
    child: Child,
    lifeline: UnixStream,
}

impl Keeper {
    /// How the program ended, the first time that this is known.
    pub(crate) fn take_status(&mut self) -> Option<ExitStatus> {
        let mut status = [0; 4];
        match self.lifeline.read_exact(&mut status) {
            Ok(()) => Some(ExitStatus::from_raw(i32::from_ne_bytes(status))),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => None,
            // The keeper itself has died, and the program with it.
            Err(_) => self.child.wait().ok(),
        }
    }

    /// Starts the killing, without waiting for it.
    pub(crate) fn dismiss(&self) {
        // It fails only if the keeper has already gone.
        let _ = self.lifeline.shutdown(Shutdown::Write);
    }

    pub(crate) fn is_gone(&mut self) -> bool {
        !matches!(self.child.try_wait(), Ok(None))
    }
}

impl AsFd for Keeper {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.lifeline.as_fd()
    }
}

impl Drop for Keeper {
    fn drop(&mut self) {
        self.dismiss();
        let _ = self.child.wait();
    }
}
