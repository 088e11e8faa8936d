//! Why a verb failed, and the exit status that says so.

use std::process::ExitCode;

use gridloom_msg::{Error, Fault, RunError};
use gridloom_text::{Diagnostic, Diagnostics};

use crate::output;

pub(crate) enum Failure {
    /// Empty if the problems have already been printed.
    Input(Diagnostics),
    Run(RunError),
    /// The exit status of a program that has spoken for itself.
    Status(u8),
}

impl Failure {
    /// A status whose low byte is 0 must still read as a failure.
    pub(crate) fn status(status: i32) -> Self {
        Self::Status((status as u8).max(1))
    }

    pub(crate) fn unless_zero(status: i32) -> Result<(), Self> {
        if status == 0 { Ok(()) } else { Err(Self::status(status)) }
    }

    pub(crate) fn report(self) -> ExitCode {
        match self {
            Self::Input(problems) => {
                output::problems(&problems);
                ExitCode::from(1)
            }
            Self::Status(status) => ExitCode::from(status),
            Self::Run(error) => {
                output::note(format_args!("error: {error}"));
                let is_input = matches!(
                    error,
                    RunError::Process { fault: Fault::Returned(Error::Invalid(_)), .. }
                );
                ExitCode::from(if is_input { 1 } else { 3 })
            }
        }
    }
}

impl From<Diagnostics> for Failure {
    fn from(problems: Diagnostics) -> Self {
        Self::Input(problems)
    }
}

impl From<Diagnostic> for Failure {
    fn from(problem: Diagnostic) -> Self {
        Self::Input(problem.into())
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(problem) => Diagnostic::clone(&problem).into(),
            other => Diagnostic::error(other.to_string()).into(),
        }
    }
}

impl From<RunError> for Failure {
    fn from(error: RunError) -> Self {
        Self::Run(error)
    }
}

impl From<gridloom_pdes::Error> for Failure {
    fn from(error: gridloom_pdes::Error) -> Self {
        use gridloom_pdes::Error::{Lookahead, Process};
        output::note(format_args!("error: {error}"));
        Self::Status(if matches!(error, Lookahead { .. } | Process { .. }) { 3 } else { 1 })
    }
}
