//! What can go wrong for an activity, and for a whole run.

use std::fmt;
use std::sync::Arc;

use gridloom_platform::Diagnostic;
use gridloom_surf::StartError;
use gridloom_text::quoted;

/// Why an activity did not succeed. A process can match on it and go on.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Its deadline passed.
    #[error("timed out")]
    Timeout,
    /// A host that it needs is off.
    #[error("host failure: a host that the activity needs is off")]
    HostFailure,
    /// A link went off, or the other side died, gave up or timed out.
    #[error("network failure: a link went off, or the other side died or gave up")]
    NetworkFailure,
    /// It was cancelled, or its process is being killed.
    #[error("cancelled")]
    Cancelled,
    /// It can never work, because of a mistake such as a missing route or a negative amount.
    #[error(transparent)]
    Invalid(Arc<Diagnostic>),
    /// An error of the program's own; see [`Error::other`].
    #[error(transparent)]
    Other(Arc<Box<dyn std::error::Error + Send + Sync>>),
}

impl Error {
    /// Wraps any error, or a message, so that a process can return it.
    pub fn other(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Other(Arc::new(error.into()))
    }
}

impl From<Diagnostic> for Error {
    fn from(problem: Diagnostic) -> Self {
        Self::Invalid(Arc::new(problem))
    }
}

impl From<StartError> for Error {
    fn from(error: StartError) -> Self {
        match error {
            StartError::HostOff => Self::HostFailure,
            StartError::LinkOff => Self::NetworkFailure,
            StartError::NoRoute(error) => Diagnostic::from(*error).into(),
            StartError::InvalidAmount { .. } => Diagnostic::error(error.to_string())
                .help("amounts go from 0 to 1e100; rates, bounds and priorities must be above 0")
                .into(),
            other => Diagnostic::error(other.to_string()).into(),
        }
    }
}

/// Why a run stopped early.
#[derive(Clone)]
#[non_exhaustive]
pub enum RunError {
    /// Processes wait for things that will never happen. They have been killed.
    #[non_exhaustive]
    Deadlock {
        /// When the last thing happened.
        date: f64,
        /// The processes, oldest first.
        stuck: Vec<Stuck>,
    },
    /// One process went wrong. The others are as they were, and the run can be continued.
    #[non_exhaustive]
    Process {
        /// Its name.
        process: String,
        /// The name of its host.
        host: String,
        /// When.
        date: f64,
        /// What happened to it.
        fault: Fault,
    },
}

/// A process in a deadlock.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stuck {
    /// Its name.
    pub process: String,
    /// The name of its host.
    pub host: String,
    /// What it waits for, in words.
    pub waits_for: String,
    /// The date of its last move.
    pub since: f64,
}

/// What went wrong in a process.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// It returned this error, or detached an activity that was [`Error::Invalid`].
    #[error("failed: {0}")]
    Returned(Error),
    /// It panicked with this message.
    #[error("panicked: {0}")]
    Panicked(String),
    /// It needed more than these bytes of stack.
    #[error("overflowed its stack of {} KiB\n  help: give it a larger `stack_size`, or make it async", .0 / 1024)]
    StackOverflow(usize),
    /// The system had no room for its stack.
    #[error("could not get a stack: {0}\n  help: use async processes, which need none")]
    NoStack(String),
}

/// To the nanosecond.
fn rounded(date: f64) -> f64 {
    format!("{date:.9}").parse().unwrap_or(date)
}

impl fmt::Display for Stuck {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { process, host, waits_for, since } = self;
        let since = rounded(*since);
        write!(
            out,
            "process {} on host {} waits since {since} s for {waits_for}",
            quoted(process),
            quoted(host)
        )
    }
}

impl fmt::Display for RunError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Process { process, host, date, fault } => {
                let date = rounded(*date);
                write!(
                    out,
                    "at {date} s, process {} on host {} {fault}",
                    quoted(process),
                    quoted(host)
                )
            }
            Self::Deadlock { date, stuck } => {
                let date = rounded(*date);
                let subject = if stuck.len() == 1 { "process is" } else { "processes are" };
                write!(out, "deadlock at {date} s: {} {subject} stuck", stuck.len())?;
                stuck.iter().try_for_each(|stuck| write!(out, "\n  {stuck}"))
            }
        }
    }
}

// `main` and `unwrap` print errors through `Debug`, and that is where users read them.
impl fmt::Debug for RunError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl std::error::Error for RunError {}
