//! Why a run did not end well.

use serde::{Deserialize, Serialize};

use crate::{Delay, ProcessId, Time};

/// Why a run did not end well.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model, or a setting, was refused.
    #[error("{0}")]
    Invalid(String),
    /// A message would have reached another unit sooner than the layout promised.
    #[error(
        "at tick {}, {from} sent a message to {to} with a delay of {}, but {}\n  \
         help: `connect` them in the layout with the least delay, or put them in one unit",
        at.ticks(), delay.ticks(), promise(*lookahead)
    )]
    #[non_exhaustive]
    Lookahead {
        /// The sender.
        from: ProcessId,
        /// The receiver.
        to: ProcessId,
        /// When it was sent.
        at: Time,
        /// The delay that it was given.
        delay: Delay,
        /// The least delay allowed, if their units are connected at all.
        lookahead: Option<Delay>,
    },
    /// A process panicked, or sent a message that cannot be delivered.
    #[error("at tick {}, {process} {cause}", at.ticks())]
    #[non_exhaustive]
    Process {
        /// Which one.
        process: ProcessId,
        /// When.
        at: Time,
        /// What it did.
        cause: String,
    },
    /// Threads or the NATS server could not be used. A run on NATS can be resumed.
    #[error("{0}")]
    Unavailable(String),
    /// Data could not be encoded, or what was stored is gone or damaged.
    #[error("{0}")]
    Data(String),
}

fn promise(lookahead: Option<Delay>) -> String {
    match lookahead {
        Some(least) => format!("the lookahead between their units is {}", least.ticks()),
        None => "their units are not connected".to_owned(),
    }
}
