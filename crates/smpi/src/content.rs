//! Getting a message's bytes from one rank's memory to another's, with one copy where possible.
//!
//! The bytes move when a send meets its receive, well before the simulated transfer ends. MPI
//! forbids a program to touch either buffer meanwhile, so it cannot tell.

use crate::foreign::{In, Out, Void};

/// The bytes of a message that has not met its receive.
#[derive(Default)]
pub(crate) enum Content {
    /// Only the size matters.
    #[default]
    Unknown,
    /// Still in the sender's buffer, which stays as it is until the send ends.
    Lent(In<Void>),
    Owned(Vec<u8>),
}

/// A buffer that any rank may fill: in one piece, and not among the globals that take turns.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub(crate) start: Out<Void>,
    pub(crate) room: usize,
}

impl Content {
    /// Ends a loan, by copying.
    pub(crate) fn keep(&mut self, bytes: usize) {
        if let Self::Lent(_) = self {
            *self = Self::Owned(std::mem::take(self).deliver(bytes, None));
        }
    }

    /// Fills the target. With none, gives the bytes, which the receiver must put in place itself.
    pub(crate) fn deliver(self, bytes: usize, target: Option<Target>) -> Vec<u8> {
        let mut left = Vec::new();
        match (self, target) {
            (Self::Unknown, _) => {}
            (Self::Lent(source), None) => source.append_to(bytes, &mut left),
            (Self::Lent(source), Some(target)) => {
                target.start.copy_from(source, bytes.min(target.room))
            }
            (Self::Owned(data), None) => left = data,
            (Self::Owned(data), Some(target)) => {
                target.start.write(&data[..data.len().min(target.room)])
            }
        }
        left
    }
}
