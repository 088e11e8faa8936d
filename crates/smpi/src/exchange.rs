//! A send or a receive under way.

use std::fmt;

use gridloom_msg::{Activity, Handle};

use crate::constants::{ANY_SOURCE, ANY_TAG};
use crate::endpoint::Message;
use crate::matching::Label;
use crate::world::WORLD_CONTEXT;

pub(crate) struct Exchange {
    pub(crate) channel: u64,
    /// The rank at which it is matched.
    pub(crate) inbox: u32,
    /// Of the message, or what the receive asks for.
    pub(crate) label: Label,
    /// Its line in the recorded trace.
    pub(crate) line: Option<usize>,
    pub(crate) side: Side,
}

pub(crate) enum Side {
    /// With no activity if the sender need not wait, and the size.
    Send(Option<Activity<()>>, usize),
    /// With the bytes, if the send came first and they could not be put in place.
    Receive(Activity<Message>, Vec<u8>),
    /// It ended while it was being cancelled.
    Received(Box<Message>),
}

impl Exchange {
    /// What it still waits for.
    pub(crate) fn pending(&self) -> Option<&Handle> {
        let handle = match &self.side {
            Side::Send(activity, _) => activity.as_ref()?.as_ref(),
            Side::Receive(activity, _) => activity.as_ref(),
            Side::Received(_) => return None,
        };
        Some(handle).filter(|handle| !handle.needs_no_wait())
    }

    pub(crate) fn wait(&self) -> Wait {
        match self.side {
            Side::Send(_, bytes) => Wait::Receiver(self.inbox, bytes, self.label),
            _ => Wait::Message(self.label),
        }
    }
}

/// What a rank waits for, to explain a deadlock.
#[derive(Clone, Copy)]
pub(crate) enum Wait {
    Message(Label),
    /// A rank of the world, and the size.
    Receiver(u32, usize, Label),
}

impl fmt::Display for Wait {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Message(label) | Self::Receiver(.., label)) = *self;
        match (*self, label.source) {
            (Self::Receiver(rank, bytes, _), _) => {
                write!(out, "rank {rank} to receive {bytes} bytes")?
            }
            (_, ANY_SOURCE) => out.write_str("a message from any rank")?,
            (_, source) if label.context & !1 == WORLD_CONTEXT => {
                write!(out, "a message from rank {source}")?
            }
            (_, source) => write!(out, "a message from rank {source} of its communicator")?,
        }
        match (label.context % 2, label.tag) {
            (1, _) => Ok(()),
            (_, ANY_TAG) => out.write_str(" with any tag"),
            (_, tag) => write!(out, " with tag {tag}"),
        }
    }
}
