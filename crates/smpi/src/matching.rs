//! Which receive takes which message. MPI's ordering rule lives here, and nowhere else: the oldest
//! that fits wins, on both sides.

use std::collections::VecDeque;

use crate::constants::{ANY_SOURCE, ANY_TAG};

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
#[derive(Clone, Copy, Debug)]
pub(crate) struct Offer {
    pub(crate) label: Label,
    /// The private channel on which its bytes go.
    pub(crate) channel: u64,
    pub(crate) bytes: usize,
    pub(crate) sender: u32,
    /// It is already on its way.
    pub(crate) is_eager: bool,
    /// The sender waits for it to be taken.
    pub(crate) holds_sender: bool,
}

/// What waits at one rank.
#[derive(Default)]
pub(crate) struct Inbox {
    pub(crate) offers: VecDeque<Offer>,
    pub(crate) receives: VecDeque<(Label, u64)>,
    pub(crate) probe: Option<Label>,
}

impl Inbox {
    /// The channel of the receive that takes this message.
    pub(crate) fn take_receive(&mut self, message: Label) -> Option<u64> {
        let index = self.receives.iter().position(|(wanted, _)| wanted.takes(message))?;
        self.receives.remove(index).map(|(_, channel)| channel)
    }

    /// Queues a message, and says whether it ends a blocking probe.
    pub(crate) fn offer(&mut self, offer: Offer) -> bool {
        self.offers.push_back(offer);
        self.probe.take_if(|wanted| wanted.takes(offer.label)).is_some()
    }

    /// The message that a receive would take; it leaves the queue if `claims`.
    pub(crate) fn find(&mut self, wanted: Label, claims: bool) -> Option<Offer> {
        let index = self.offers.iter().position(|offer| wanted.takes(offer.label))?;
        if claims { self.offers.remove(index) } else { Some(self.offers[index]) }
    }

    /// Withdraws a message or a receive, if it has not met the other side.
    pub(crate) fn withdraw(&mut self, channel: u64) -> bool {
        let before = self.offers.len() + self.receives.len();
        self.offers.retain(|offer| offer.channel != channel);
        self.receives.retain(|receive| receive.1 != channel);
        self.offers.len() + self.receives.len() < before
    }
}
