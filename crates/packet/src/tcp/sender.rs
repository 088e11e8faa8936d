//! The sending half of a connection: what to send next, and how to recover from losses, with
//! selective acknowledgements (RFC 6675) or without (RFC 6582).

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::congestion::Congestion;
use super::ranges::Ranges;
use super::timeout::Timeout;
use crate::settings::Tcp;
use crate::time::{NEVER, Tick};

const DUPLICATES_FOR_A_LOSS: u32 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Phase {
    Open,
    /// Fast recovery, and whether a partial acknowledgement has come.
    Recovery(bool),
    /// After a timeout.
    Loss,
}

/// Bytes are numbered from 0, and the FIN takes the number after the last.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Sender {
    /// What the application has written, the FIN included.
    pub(super) written: u64,
    pub(super) acked: u64,
    next: u64,
    /// One past the highest number ever sent.
    pub(super) highest: u64,
    mss: u64,
    peer_window: u64,
    initial_window: f64,
    uses_sack: bool,
    congestion: Congestion,
    phase: Phase,
    /// `highest` when the last loss was found.
    recover: Option<u64>,
    duplicates: u32,
    must_resend: bool,
    sacked: Ranges,
    /// Below these, what is not acknowledged counts as lost, and has been sent again.
    lost_to: u64,
    resent_to: u64,
    /// The end of the segment whose round trip is being measured, and when it left.
    timed: Option<(u64, Tick)>,
    last_sent: Tick,
    pub(super) timeout: Timeout,
    pub(super) deadline: Tick,
    pub(super) timeouts_in_a_row: u32,
    pub(super) retransmissions: u64,
}

impl Sender {
    pub(super) fn new(settings: &Tcp) -> Self {
        let initial_window = settings.initial_window.into();
        Self {
            written: 0,
            acked: 0,
            next: 0,
            highest: 0,
            mss: settings.mss.into(),
            peer_window: 0,
            initial_window,
            uses_sack: settings.sack,
            congestion: Congestion::new(settings.congestion, initial_window),
            phase: Phase::Open,
            recover: None,
            duplicates: 0,
            must_resend: false,
            sacked: Ranges::default(),
            lost_to: 0,
            resent_to: 0,
            timed: None,
            last_sent: NEVER,
            timeout: Timeout::new(settings.min_rto),
            deadline: NEVER,
            timeouts_in_a_row: 0,
            retransmissions: 0,
        }
    }

    pub(super) fn agree(&mut self, window: u32, mss: u16, sack: bool) {
        self.peer_window = window.into();
        self.mss = self.mss.min(mss.into()).min(self.peer_window);
        self.uses_sack &= sack;
    }

    pub(super) fn uses_sack(&self) -> bool {
        self.uses_sack
    }

    fn segments(&self, bytes: u64) -> f64 {
        bytes as f64 / self.mss as f64
    }

    /// The bytes that are thought to be in the network.
    fn pipe(&self) -> u64 {
        let unsacked_below = |end: u64| {
            if end <= self.acked { 0 } else { end - self.acked - self.sacked.count_below(end) }
        };
        self.next - self.acked - self.sacked.total() - unsacked_below(self.lost_to)
            + unsacked_below(self.resent_to)
    }

    /// The numbers to send now, if the windows allow any. `has_fin` says that the last one written
    /// is no byte.
    pub(super) fn next_segment(&mut self, now: Tick, has_fin: bool) -> Option<Range<u64>> {
        if self.acked == self.highest && now.saturating_sub(self.last_sent) > self.timeout.value {
            // RFC 5681, section 4.1
            self.congestion.restart(self.initial_window);
        }
        let segment = |start: u64, end: u64| {
            let full = start + self.mss;
            start..end.min(if has_fin && full + 1 == self.written { self.written } else { full })
        };
        let fresh = segment(self.next, self.written);
        let has_fresh = !fresh.is_empty()
            && fresh.end - u64::from(has_fin && fresh.end == self.written)
                <= self.acked + self.peer_window;
        let numbers = if std::mem::take(&mut self.must_resend) {
            segment(self.acked, self.sacked.gap(self.acked).end.min(self.highest))
        } else {
            // Without SACK, the first two duplicates each let a new segment go (RFC 3042).
            let is_limited = !self.uses_sack && self.phase == Phase::Open;
            let window = self.congestion.window
                + if is_limited { self.duplicates.min(2).into() } else { 0.0 };
            if (self.pipe() + self.mss) as f64 > window * self.mss as f64 {
                return None;
            }
            let hole = self.sacked.gap(self.resent_to.max(self.acked));
            // Rules 1 and 3 of NextSeg, then rule 2.
            let suspect_to =
                if has_fresh { self.lost_to } else { self.lost_to.max(self.sacked.end()) };
            if self.phase != Phase::Open && hole.start < suspect_to {
                segment(hole.start, hole.end.min(self.highest))
            } else {
                Some(fresh).filter(|_| has_fresh)?
            }
        };
        self.note_sent(&numbers, now);
        Some(numbers)
    }

    fn note_sent(&mut self, numbers: &Range<u64>, now: Tick) {
        if numbers.start < self.highest {
            self.retransmissions += 1;
            self.resent_to = if self.uses_sack { numbers.end } else { 0 };
            // Karn's rule: its acknowledgement would be ambiguous, and would hold up later ones.
            self.timed = None;
        } else {
            self.timed.get_or_insert((numbers.end, now));
        }
        (self.next, self.highest, self.last_sent) =
            (self.next.max(numbers.end), self.highest.max(numbers.end), now);
        if self.deadline == NEVER {
            self.deadline = now.saturating_add(self.timeout.value);
        }
    }

    /// `is_bare` says that the acknowledgement came with no data.
    pub(super) fn acknowledge(&mut self, ack: u64, block: Range<u64>, is_bare: bool, now: Tick) {
        let sacked_before = self.sacked.total();
        if !block.is_empty() && block.start > self.acked {
            self.sacked.insert(block);
        }
        if ack > self.acked {
            self.advance(ack, now);
        } else if ack < self.highest
            && if self.uses_sack {
                self.sacked.total() > sacked_before
            } else {
                is_bare && ack == self.acked
            }
        {
            self.duplicates += 1;
            if !self.uses_sack && matches!(self.phase, Phase::Recovery(_)) {
                self.congestion.window += 1.0;
            }
        }
        if self.sacked.total() > 0 {
            let lost_to =
                self.sacked.start_of_last(u64::from(DUPLICATES_FOR_A_LOSS - 1) * self.mss);
            self.lost_to = self.lost_to.max(lost_to.unwrap_or(0));
        }
        // Without SACK, duplicates at `recover` may come from needless retransmissions.
        let is_new = self.uses_sack || self.recover.is_none_or(|recover| self.acked > recover);
        if self.phase == Phase::Open
            && is_new
            && (self.duplicates >= DUPLICATES_FOR_A_LOSS || self.lost_to > self.acked)
        {
            self.congestion
                .reduce(self.segments(self.next - self.acked).min(self.congestion.window));
            let inflation = if self.uses_sack { 0 } else { DUPLICATES_FOR_A_LOSS };
            self.congestion.window = self.congestion.threshold + f64::from(inflation);
            (self.phase, self.recover, self.must_resend) =
                (Phase::Recovery(false), Some(self.highest), true);
        }
    }

    fn advance(&mut self, ack: u64, now: Tick) {
        let ack = self.sacked.advance(ack);
        let segments = self.segments(ack - self.acked);
        (self.acked, self.next, self.duplicates, self.timeouts_in_a_row) =
            (ack, self.next.max(ack), 0, 0);
        match self.timed.take_if(|timed| ack >= timed.0) {
            Some((_, sent)) => self.timeout.measure(now - sent),
            None => self.timeout.restore(),
        }
        let (is_whole, mut deadline) = (
            self.recover.is_none_or(|recover| ack >= recover),
            now.saturating_add(self.timeout.value),
        );
        match self.phase {
            Phase::Recovery(_) if is_whole => self.congestion.window = self.congestion.threshold,
            Phase::Recovery(_) if self.uses_sack => {}
            Phase::Recovery(has_had_partial) => {
                // RFC 6582, step 3. Only the first resets the timer, so that a timeout takes over
                // from one repair in each round trip.
                self.congestion.window = (self.congestion.window - segments).max(0.0) + 1.0;
                (self.phase, self.must_resend) = (Phase::Recovery(true), true);
                deadline = if has_had_partial { self.deadline } else { deadline };
            }
            // A window that the peer's would not let it use must not grow.
            _ if self.congestion.window >= self.segments(self.peer_window) => {}
            _ => self.congestion.grow(segments, now, self.timeout.round_trip()),
        }
        if is_whole {
            (self.phase, self.must_resend) = (Phase::Open, false);
        }
        self.deadline = if ack == self.highest { NEVER } else { deadline };
    }

    /// RFC 5681 (4), and RFC 6298, section 5.
    pub(super) fn time_out(&mut self, now: Tick) {
        match self.phase {
            Phase::Open => self
                .congestion
                .reduce(self.segments(self.next - self.acked).min(self.congestion.window)),
            Phase::Recovery(_) => self.congestion.reduce(self.congestion.threshold),
            Phase::Loss => {}
        }
        self.congestion.restart(1.0);
        self.congestion.window = 1.0;
        (self.phase, self.recover, self.timed) = (Phase::Loss, Some(self.highest), None);
        (self.duplicates, self.must_resend, self.resent_to) = (0, false, 0);
        if self.uses_sack {
            self.lost_to = self.highest;
        } else {
            self.next = self.acked;
        }
        self.timeouts_in_a_row += 1;
        self.timeout.back_off();
        self.deadline = now.saturating_add(self.timeout.value);
    }
}
