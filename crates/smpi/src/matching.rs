//! Which receive takes which message. MPI's ordering rule lives here, and nowhere else: the oldest
//! that fits wins, on both sides.

use std::collections::VecDeque;

use crate::constants::{ANY_SOURCE, ANY_TAG};
use crate::content::{Content, Target};

/// What a message carries and a receive asks for. A source is a rank in the communicator.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Label {
    /// Even for the program's messages; the next odd number for the communicator's collectives.
    pub(crate) context: u32,
    pub(crate) source: i32,
    pub(crate) tag: i32,
}

impl Label {
    fn takes(self, message: Self) -> bool {
        self.context == message.context
            && (self.source == message.source || self.source == ANY_SOURCE)
            && (self.tag == message.tag || self.tag == ANY_TAG)
    }
}

/// A message that no receive has taken yet.
pub(crate) struct Offer {
    pub(crate) label: Label,
    /// The private channel on which it travels.
    pub(crate) channel: u64,
    pub(crate) bytes: usize,
    pub(crate) content: Content,
    pub(crate) sender: u32,
    /// It is already on its way.
    pub(crate) is_eager: bool,
    /// The sender waits for it to be taken.
    pub(crate) holds_sender: bool,
}

/// A receive that has no message yet.
pub(crate) struct Request {
    pub(crate) wanted: Label,
    pub(crate) channel: u64,
    pub(crate) target: Option<Target>,
}

/// What waits at one rank.
#[derive(Default)]
pub(crate) struct Inbox {
    pub(crate) offers: VecDeque<Offer>,
    pub(crate) receives: VecDeque<Request>,
    pub(crate) probe: Option<Label>,
    /// The rank has ended, and its buffers may be gone.
    pub(crate) is_closed: bool,
}

impl Inbox {
    /// Removes the receive that takes this message.
    pub(crate) fn take_receive(&mut self, message: Label) -> Option<Request> {
        let index = self.receives.iter().position(|receive| receive.wanted.takes(message))?;
        let receive = self.receives.remove(index)?;
        Some(Request { target: receive.target.filter(|_| !self.is_closed), ..receive })
    }

    /// Queues a message, and says whether it ends a blocking probe.
    pub(crate) fn offer(&mut self, offer: Offer) -> bool {
        let is_awaited = self.probe.take_if(|wanted| wanted.takes(offer.label)).is_some();
        self.offers.push_back(offer);
        is_awaited
    }

    /// The message that a receive would take.
    pub(crate) fn find(&self, wanted: Label) -> Option<&Offer> {
        self.offers.iter().find(|offer| wanted.takes(offer.label))
    }

    /// Removes that message.
    pub(crate) fn take_offer(&mut self, wanted: Label) -> Option<Offer> {
        let index = self.offers.iter().position(|offer| wanted.takes(offer.label))?;
        self.offers.remove(index)
    }

    /// Withdraws a message or a receive, if it has not met the other side.
    pub(crate) fn withdraw(&mut self, channel: u64) -> bool {
        let before = self.offers.len() + self.receives.len();
        self.offers.retain(|offer| offer.channel != channel);
        self.receives.retain(|receive| receive.channel != channel);
        self.offers.len() + self.receives.len() < before
    }
}
