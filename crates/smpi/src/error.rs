//! How an MPI call fails.

use crate::constants::ERR_OTHER;

#[derive(Clone, Debug)]
pub(crate) enum Fail {
    /// An error class and its cause, for the error handler.
    Error(i32, String),
    /// Stops the job, whatever the handler.
    Fatal(String),
    /// The rank is on its way out.
    Leave,
}

pub(crate) type Outcome<T = ()> = Result<T, Fail>;

impl From<gridloom_msg::Error> for Fail {
    fn from(error: gridloom_msg::Error) -> Self {
        Self::Error(ERR_OTHER, error.to_string())
    }
}

/// Returns an error of this class unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $class:expr, $($cause:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::Fail::Error($class, format!($($cause)+)));
        }
    };
}
pub(crate) use ensure;
