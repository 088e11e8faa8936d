//! What a run gives back.

use std::path::PathBuf;

use gridloom_platform::HostId;

/// How a run went.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// In the order of the deployment. A program that restarts is listed once for each life.
    pub programs: Vec<Program>,
    /// The virtual date at which the run ended, in seconds.
    pub end_time: f64,
    /// The real seconds that it took.
    pub wall_time: f64,
    /// The most virtual seconds by which the emulator was late.
    pub greatest_lag: f64,
    /// Whether this machine failed to keep the rate, so that durations may be too long.
    pub fell_behind: bool,
    /// Whether a signal ended the run; see [`catch_interrupts`](crate::catch_interrupts).
    pub was_interrupted: bool,
}

/// One life of one actor.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Program {
    /// As the deployment names it.
    pub function: String,
    /// Its virtual host.
    pub host: HostId,
    /// The file that has its standard output and error.
    pub log: PathBuf,
    /// A virtual date, if it started.
    pub start: Option<f64>,
    /// A virtual date, if it started.
    pub end: Option<f64>,
    /// As a shell gives it, if it started: its exit code, or 128 plus the number of a signal.
    pub status: Option<i32>,
    /// Why it ended.
    pub ending: Ending,
}

impl Program {
    /// Whether it ended by itself with a status other than 0.
    pub fn has_failed(&self) -> bool {
        matches!(self.ending, Ending::Exit | Ending::Signal) && self.status != Some(0)
    }
}

/// Why a program ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// It exited.
    Exit,
    /// A signal that did not come from the emulator killed it.
    Signal,
    /// Its `kill_time` came.
    KillTime,
    /// Its host went off.
    HostOff,
    /// The run ended first: it is a daemon, or the run was interrupted.
    EndOfRun,
    /// It never started.
    NotStarted,
}

impl Ending {
    /// Such as `kill_time`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exit => "exit",
            Self::Signal => "signal",
            Self::KillTime => "kill_time",
            Self::HostOff => "host_off",
            Self::EndOfRun => "end_of_run",
            Self::NotStarted => "not_started",
        }
    }
}
