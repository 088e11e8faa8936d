//! TCP, from the RFCs. A connection does no I/O: it is told of segments and of the date, and is
//! then asked for the segments that it wants to send. They carry sizes, not data.

mod congestion;
mod ranges;
mod receiver;
mod sender;
#[cfg(test)]
mod tests;
mod timeout;

use serde::{Deserialize, Serialize};

use self::receiver::Receiver;
use self::sender::Sender;
use crate::settings::Tcp;
use crate::time::{NEVER, Tick};

/// A connection is given up after so many timeouts in a row, as in Linux.
const MOST_SYN_TIMEOUTS: u32 = 6;
const MOST_TIMEOUTS: u32 = 15;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Segment {
    Syn {
        is_answer: bool,
        window: u32,
        mss: u16,
        sack: bool,
    },
    /// A `block` that is not empty is a selective acknowledgement, as offsets from `ack`.
    Data {
        seq: u64,
        ack: u64,
        block: [u32; 2],
        length: u16,
        is_last: bool,
    },
    Reset,
}

impl Segment {
    /// Of IP and TCP together.
    pub(crate) fn header_bytes(&self) -> u32 {
        match self {
            Self::Syn { .. } | Self::Data { block: [_, 1..=u32::MAX], .. } => 52,
            _ => 40,
        }
    }

    pub(crate) fn bytes(&self) -> u32 {
        self.header_bytes() + if let Self::Data { length, .. } = *self { length.into() } else { 0 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Stage {
    /// Whether it answers a SYN, and when its own left, if it need not be sent again.
    Opening {
        is_answer: bool,
        sent: Option<Tick>,
    },
    Established,
    Aborted,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Connection {
    settings: Tcp,
    stage: Stage,
    sender: Sender,
    receiver: Receiver,
    has_fin: bool,
    /// The date of the earliest wake-up that the owner has promised.
    alarm: Tick,
}

impl Connection {
    /// One that will send a SYN, unless it is first given one.
    pub(crate) fn new(settings: Tcp) -> Self {
        let (stage, sender) =
            (Stage::Opening { is_answer: false, sent: None }, Sender::new(&settings));
        Self { settings, stage, sender, receiver: Receiver::new(), has_fin: false, alarm: NEVER }
    }

    pub(crate) fn write(&mut self, bytes: u64) {
        self.sender.written += bytes;
    }

    /// The bytes that have been written, in all.
    pub(crate) fn written(&self) -> u64 {
        self.sender.written
    }

    /// Those of them that have never been sent.
    pub(crate) fn unsent(&self) -> u64 {
        self.sender.written - self.sender.highest
    }

    /// Says that nothing more will be written.
    pub(crate) fn close(&mut self) {
        self.sender.written += u64::from(!std::mem::replace(&mut self.has_fin, true));
    }

    /// The bytes that have arrived in order.
    pub(crate) fn received(&self) -> u64 {
        self.receiver.next - u64::from(self.receiver.has_ended())
    }

    pub(crate) fn has_peer_closed(&self) -> bool {
        self.receiver.has_ended()
    }

    pub(crate) fn is_aborted(&self) -> bool {
        self.stage == Stage::Aborted
    }

    /// Whether it can be forgotten, once it has sent what it wants to.
    pub(crate) fn is_over(&self) -> bool {
        self.is_aborted()
            || (self.has_fin && self.has_peer_closed() && self.sender.acked == self.sender.written)
    }

    /// How many segments it has sent again since the last call.
    pub(crate) fn take_retransmissions(&mut self) -> u64 {
        std::mem::take(&mut self.sender.retransmissions)
    }

    pub(crate) fn receive(&mut self, segment: Segment, now: Tick) {
        match (segment, self.stage) {
            (_, Stage::Aborted) => {}
            (Segment::Reset, _) => self.stage = Stage::Aborted,
            (Segment::Syn { is_answer, window, mss, sack }, Stage::Opening { sent, .. }) => {
                self.sender.agree(window, mss, sack);
                self.stage = Stage::Opening { is_answer: true, sent: None };
                if is_answer {
                    self.establish(sent, now);
                    self.receiver.deadline = now;
                }
            }
            (Segment::Syn { .. }, Stage::Established) => self.receiver.deadline = now,
            (Segment::Data { .. }, Stage::Opening { is_answer: false, .. }) => {}
            (Segment::Data { seq, ack, block, length, is_last }, stage) => {
                if let Stage::Opening { sent, .. } = stage {
                    self.establish(sent, now);
                }
                let numbers = seq..seq + u64::from(length) + u64::from(is_last);
                let block = ack + u64::from(block[0])..ack + u64::from(block[1]);
                self.sender.acknowledge(ack, block, numbers.is_empty(), now);
                if !numbers.is_empty() {
                    self.receiver.take(numbers, is_last, now, self.settings.delayed_ack);
                }
            }
        }
    }

    fn establish(&mut self, sent: Option<Tick>, now: Tick) {
        if let (Some(sent), 0) = (sent, std::mem::take(&mut self.sender.timeouts_in_a_row)) {
            self.sender.timeout.measure(now - sent);
        }
        (self.stage, self.sender.deadline) = (Stage::Established, NEVER);
    }

    /// Answers a wake-up.
    pub(crate) fn ring(&mut self, now: Tick) {
        if now >= self.alarm {
            self.alarm = NEVER;
        }
        let sender = &mut self.sender;
        match &mut self.stage {
            _ if now < sender.deadline => {}
            Stage::Opening { sent, .. } if sender.timeouts_in_a_row < MOST_SYN_TIMEOUTS => {
                sender.timeouts_in_a_row += 1;
                sender.timeout.back_off();
                *sent = None;
            }
            Stage::Established if sender.timeouts_in_a_row < MOST_TIMEOUTS => sender.time_out(now),
            stage => *stage = Stage::Aborted,
        }
    }

    /// The next segment to send. Ask until there is none, then for the [alarm](Self::next_alarm).
    #[inline]
    pub(crate) fn poll(&mut self, now: Tick) -> Option<Segment> {
        let numbers = match &mut self.stage {
            Stage::Opening { is_answer, sent: sent @ None } => {
                (*sent, self.sender.deadline) =
                    (Some(now), now.saturating_add(self.sender.timeout.value));
                let Tcp { window, mss, .. } = self.settings;
                return Some(Segment::Syn {
                    is_answer: *is_answer,
                    window,
                    mss,
                    sack: self.sender.uses_sack(),
                });
            }
            Stage::Established => self.sender.next_segment(now, self.has_fin),
            _ => return None,
        };
        let Receiver { next: ack, ref block, deadline, .. } = self.receiver;
        let highest = self.sender.highest;
        let numbers = numbers.or((deadline <= now).then_some(highest..highest))?;
        let is_last = self.has_fin && !numbers.is_empty() && numbers.end == self.sender.written;
        let has_block = self.sender.uses_sack() && block.start > ack;
        let block =
            [block.start, block.end].map(|edge| if has_block { (edge - ack) as u32 } else { 0 });
        self.receiver.deadline = NEVER;
        let length = (numbers.end - numbers.start - u64::from(is_last)) as u16;
        Some(Segment::Data { seq: numbers.start, ack, block, length, is_last })
    }

    /// A date at which [`ring`](Self::ring) must be called, unless an earlier call is promised.
    /// Deadlines mostly move later, so this is far rarer than their changes.
    #[inline]
    pub(crate) fn next_alarm(&mut self) -> Option<Tick> {
        let deadline = self.sender.deadline.min(self.receiver.deadline);
        if deadline >= self.alarm || self.is_aborted() {
            return None;
        }
        self.alarm = deadline;
        Some(deadline)
    }
}
