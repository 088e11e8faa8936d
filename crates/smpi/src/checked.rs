//! Messages under the model checker, which must see every match in order to try the others.
//!
//! Each rank has one mailbox there, a label packs MPI's envelope, and the kernel matches.

use gridloom_msg::{Activity, Envelope, Filter, Mailbox, Preview};

use crate::constants::{ANY_SOURCE, ANY_TAG};
use crate::endpoint::{Endpoint, Message};
use crate::error::{Fail, Outcome};
use crate::matching::Label;

const TAG_BITS: u32 = 31;
const SOURCE_BITS: u32 = 12;
const TAGS: u64 = (1 << TAG_BITS) - 1;
const SOURCES: u64 = ((1 << SOURCE_BITS) - 1) << TAG_BITS;

/// The most ranks in a job that is model checked.
pub const MAX_CHECKED_RANKS: usize = 1 << SOURCE_BITS;

fn pack(Label { context, source, tag }: Label) -> u64 {
    u64::from(context) << (TAG_BITS + SOURCE_BITS)
        | ((source as u64) << TAG_BITS & SOURCES)
        | (tag as u64 & TAGS)
}

/// The label and size of a message that a probe has seen.
pub(crate) fn unpack(Preview { label, bytes, .. }: Preview) -> (Label, usize) {
    let context = (label >> (TAG_BITS + SOURCE_BITS)) as u32;
    (
        Label {
            context,
            source: ((label & SOURCES) >> TAG_BITS) as i32,
            tag: (label & TAGS) as i32,
        },
        bytes as usize,
    )
}

fn filter(wanted: Label) -> Filter {
    let any = |is_any: bool, bits: u64| if is_any { bits } else { 0 };
    Filter::masked(
        pack(wanted),
        !any(wanted.source == ANY_SOURCE, SOURCES) & !any(wanted.tag == ANY_TAG, TAGS),
    )
}

impl Endpoint {
    fn mailbox(&self, rank: u32) -> Mailbox<Message> {
        self.world.mailboxes.get(rank as usize)
    }

    pub(crate) fn send_checked(&self, to: u32, message: Message) -> Outcome<Activity<()>> {
        if message.label.context >> (64 - TAG_BITS - SOURCE_BITS) != 0 {
            return Err(Fail::Fatal(
                "a checked program can make at most a million communicators".into(),
            ));
        }
        let envelope = Envelope::new(message.bytes as f64).label(pack(message.label));
        Ok(self.process.send(self.mailbox(to), message, envelope))
    }

    pub(crate) fn receive_checked(&self, wanted: Label) -> Activity<Message> {
        self.process.recv_matching(self.mailbox(self.rank), filter(wanted))
    }

    /// Ends once there is such a message.
    pub(crate) fn probe_checked(&self, wanted: Label) -> Activity<Option<Preview>> {
        self.process.probe_matching(self.mailbox(self.rank), filter(wanted))
    }
}
