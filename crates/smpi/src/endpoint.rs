//! A rank's side of the network: the protocols, and the one place where it waits for others.
//!
//! `matching` decides who meets whom. The message then goes over a channel that only the two know.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use gridloom_msg::{Activity, Envelope, Filter, Handle, Mailbox, Permit, Process};

use crate::content::{Content, Target};
use crate::error::Outcome;
use crate::exchange::{Exchange, Side, Wait};
use crate::foreign::Image;
use crate::matching::{Label, Offer, Request};
use crate::world::World;

/// What goes over the network with each message, as measured on SimGrid.
const HEADER_BYTES: f64 = 16.0;

pub(crate) struct Message {
    pub(crate) label: Label,
    pub(crate) bytes: usize,
    /// Empty if only the size matters, or if the bytes are already in place.
    pub(crate) data: Vec<u8>,
    sender: u32,
    holds_sender: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mode {
    Standard,
    Synchronous,
    Buffered,
}

/// A message that a matched probe has set aside, or that a receive is about to take.
pub(crate) enum Claim {
    Aside {
        label: Label,
        channel: u64,
        is_eager: bool,
        data: Vec<u8>,
    },
    /// Under the model checker, setting aside is receiving.
    Started(Exchange),
}

pub(crate) struct Endpoint {
    pub(crate) process: Process,
    pub(crate) world: Arc<World>,
    pub(crate) rank: u32,
    pub(crate) program: Option<Arc<Image>>,
    /// The call under way; empty between calls.
    pub(crate) call: Cell<&'static str>,
    /// Off during a collective that has a line of its own.
    pub(crate) is_recording: Cell<bool>,
    /// Under the model checker, what it last waited for.
    pub(crate) waits: RefCell<Vec<Wait>>,
}

impl Endpoint {
    pub(crate) fn new(
        process: Process,
        world: Arc<World>,
        rank: u32,
        program: Option<Arc<Image>>,
    ) -> Self {
        let is_recording = Cell::new(world.is_recorded);
        Self {
            process,
            world,
            rank,
            program,
            call: Cell::new(""),
            is_recording,
            waits: RefCell::default(),
        }
    }

    /// Brings this rank's globals back, after others have run.
    pub(crate) fn resume(&self) {
        if let Some(program) = &self.program {
            program.switch_to(self.rank);
        }
    }

    /// Waits until one of these has ended.
    pub(crate) fn block(&self, awaited: &[&Handle]) -> Outcome {
        let ended = self.process.wait_any(awaited).wait();
        self.resume();
        Ok(ended.map(drop)?)
    }

    fn spend(&self, activity: Activity<()>) -> Outcome {
        self.block(&[activity.as_ref()])?;
        Ok(activity.wait()?)
    }

    /// A cost of the library itself, which a trace leaves out.
    pub(crate) fn delay(&self, seconds: f64) -> Outcome {
        if seconds > 0.0 { self.spend(self.process.sleep(seconds)) } else { Ok(()) }
    }

    pub(crate) fn sleep(&self, seconds: f64) -> Outcome {
        self.record(|| format!("sleep {seconds}"));
        self.spend(self.process.sleep(seconds))
    }

    pub(crate) fn compute(&self, flops: f64) -> Outcome {
        if flops == 0.0 {
            return Ok(());
        }
        self.record(|| format!("compute {flops}"));
        self.spend(self.process.execute(flops))
    }

    pub(crate) fn record(&self, line: impl FnOnce() -> String) -> Option<usize> {
        self.is_recording.get().then(|| self.world.state().log.add(self.rank, line()))
    }

    fn lane(&self, channel: u64) -> Mailbox<Message> {
        self.world.lanes.get(channel as usize % self.world.lanes.count())
    }

    /// Starts a send to a rank of the world.
    pub(crate) fn send(
        &self,
        to: u32,
        label: Label,
        bytes: usize,
        mut content: Content,
        mode: Mode,
        is_blocking: bool,
    ) -> Outcome<Exchange> {
        let tuning = &self.world.tuning;
        let is_small = |limit: f64| mode != Mode::Synchronous && (bytes as f64) < limit;
        let holds_sender = mode != Mode::Buffered && !is_small(tuning.detached_below);
        if !is_blocking {
            self.delay(tuning.isend_overhead.at(bytes))?;
        } else if !holds_sender {
            self.delay(tuning.send_overhead.at(bytes))?;
        }
        let (mut state, sender) = (self.world.state(), self.rank);
        state.messages += 1;
        let start = |channel, line, activity: Activity<()>| {
            let mut activity = Some(activity);
            activity.take_if(|_| !holds_sender).into_iter().for_each(Activity::detach);
            Exchange { channel, inbox: to, label, line, side: Side::Send(activity, bytes) }
        };
        if tuning.is_checked {
            state.unreceived.push((sender, to, label));
            let message =
                Message { label, bytes, data: content.deliver(bytes, None), sender, holds_sender };
            return Ok(start(0, None, self.send_checked(to, message)?));
        }
        let (channel, is_eager, data) = match state.inboxes[to as usize].take_receive(label) {
            Some(Request { channel, target, .. }) => {
                (channel, false, content.deliver(bytes, target))
            }
            None => {
                state.channels += 1;
                let (channel, is_eager) = (state.channels, is_small(tuning.eager_below));
                if is_eager || !holds_sender {
                    content.keep(bytes);
                }
                let offer =
                    Offer { label, channel, bytes, content, sender, is_eager, holds_sender };
                if state.inboxes[to as usize].offer(offer) {
                    state.bells[to as usize].release();
                }
                (channel, is_eager, Vec::new())
            }
        };
        let line = self.is_recording.get().then(|| {
            let action = match mode {
                Mode::Standard => "isend",
                Mode::Synchronous => "issend",
                Mode::Buffered => "ibsend",
            };
            let line = format!("{action} {to} {} {bytes}", state.log.tag(label));
            state.log.add(self.rank, line)
        });
        let mailbox =
            if is_eager { self.world.mailboxes.get(to as usize) } else { self.lane(channel) };
        let message = Message { label, bytes, data, sender, holds_sender };
        let envelope = Envelope::new(bytes as f64 + HEADER_BYTES).label(channel);
        Ok(start(channel, line, self.process.send(mailbox, message, envelope)))
    }

    /// Starts a receive, whose bytes go straight to `target` if it has one.
    pub(crate) fn receive(&self, wanted: Label, target: Option<Target>) -> Exchange {
        self.receive_claimed(self.claim(wanted, target).unwrap_or_else(|| {
            let mut state = self.world.state();
            state.channels += 1;
            let channel = state.channels;
            state.inboxes[self.rank as usize].receives.push_back(Request {
                wanted,
                channel,
                target,
            });
            Claim::Aside { label: wanted, channel, is_eager: false, data: Vec::new() }
        }))
    }

    /// Takes the message that a receive would, if it has been sent.
    pub(crate) fn claim(&self, wanted: Label, target: Option<Target>) -> Option<Claim> {
        if self.world.tuning.is_checked {
            let side = Side::Receive(self.receive_checked(wanted), Vec::new());
            return Some(Claim::Started(Exchange {
                channel: 0,
                inbox: self.rank,
                label: wanted,
                line: None,
                side,
            }));
        }
        let mut state = self.world.state();
        let Offer { label, channel, is_eager, bytes, sender, mut content, .. } =
            state.inboxes[self.rank as usize].take_offer(wanted)?;
        if matches!(content, Content::Lent(_)) && state.inboxes[sender as usize].is_closed {
            content = Content::Unknown;
        }
        Some(Claim::Aside { label, channel, is_eager, data: content.deliver(bytes, target) })
    }

    pub(crate) fn receive_claimed(&self, claim: Claim) -> Exchange {
        let (label, channel, is_eager, data) = match claim {
            Claim::Aside { label, channel, is_eager, data } => (label, channel, is_eager, data),
            Claim::Started(exchange) => return exchange,
        };
        let mailbox = if is_eager {
            self.world.mailboxes.get(self.rank as usize)
        } else {
            self.lane(channel)
        };
        let side = Side::Receive(self.process.recv_matching(mailbox, Filter::label(channel)), data);
        Exchange { channel, inbox: self.rank, label, line: self.record(String::new), side }
    }

    /// The label and size of the message that a receive would take.
    pub(crate) fn probe(&self, wanted: Label) -> Option<(Label, usize)> {
        let state = self.world.state();
        state.inboxes[self.rank as usize].find(wanted).map(|offer| (offer.label, offer.bytes))
    }

    /// Records that a probe has found such a message, if it has.
    pub(crate) fn record_probe(&self, wanted: Label) {
        let state = &mut *self.world.state();
        if let Some(offer) =
            state.inboxes[self.rank as usize].find(wanted).filter(|_| self.is_recording.get())
        {
            let line = format!("probe {} {}", offer.sender, state.log.tag(offer.label));
            state.log.add(self.rank, line);
        }
    }

    /// Ends when such a message is sent.
    pub(crate) fn watch(&self, wanted: Label) -> Activity<Permit> {
        let mut state = self.world.state();
        state.inboxes[self.rank as usize].probe = Some(wanted);
        state.bells[self.rank as usize].acquire()
    }

    /// Gives the exchange back if it is too late to cancel it.
    pub(crate) fn cancel(&self, exchange: Exchange) -> Outcome<Option<Exchange>> {
        let Some(handle) = exchange.pending().filter(|_| self.world.tuning.is_checked) else {
            return Ok((!self.withdraw(&exchange)).then_some(exchange));
        };
        handle.cancel();
        self.block(&[handle])?;
        let is_send = matches!(exchange.side, Side::Send(..));
        let side = match exchange.side {
            Side::Send(Some(send), bytes) => send.wait().ok().map(|()| Side::Send(None, bytes)),
            Side::Receive(receive, _) => {
                receive.wait().ok().map(|message| Side::Received(message.into()))
            }
            ended => Some(ended),
        };
        if is_send && side.is_none() {
            self.world.state().settle((self.rank, exchange.inbox, exchange.label));
        }
        Ok(side.map(|side| Exchange { side, ..exchange }))
    }

    /// Takes it out of the matching, and says whether it was still there.
    pub(crate) fn withdraw(&self, exchange: &Exchange) -> bool {
        let mut state = self.world.state();
        let is_withdrawn = state.inboxes[exchange.inbox as usize].withdraw(exchange.channel);
        if let Some(line) = exchange.line.filter(|_| is_withdrawn) {
            state.log.replace(self.rank, line, String::new());
        }
        is_withdrawn
    }

    /// Waits for the end, and gives the message of a receive.
    pub(crate) fn finish(&self, exchange: Exchange) -> Outcome<Option<Message>> {
        if let Some(awaited) = exchange.pending() {
            self.block(&[awaited])?;
        }
        let (label, from, message) = match exchange.side {
            Side::Send(activity, _) => {
                activity.map(Activity::wait).transpose()?;
                (exchange.label, self.rank, None)
            }
            Side::Received(message) => (message.label, message.sender, Some(*message)),
            Side::Receive(activity, data) => {
                let mut message = activity.wait()?;
                if !data.is_empty() {
                    message.data = data;
                }
                if !message.holds_sender {
                    self.delay(self.world.tuning.receive_overhead.at(message.bytes))?;
                }
                (message.label, message.sender, Some(message))
            }
        };
        if self.world.tuning.is_checked && message.is_some() {
            self.world.state().settle((from, self.rank, label));
        }
        if let Some(line) = exchange.line {
            let log = &mut self.world.state().log;
            let tag = log.tag(label);
            if let Some(message) = &message {
                log.replace(self.rank, line, format!("irecv {from} {tag} {}", message.bytes));
            }
            log.add_wait(self.rank, line, (from, exchange.inbox, tag));
        }
        Ok(message)
    }
}

impl Drop for Endpoint {
    fn drop(&mut self) {
        let mut state = self.world.state();
        state.inboxes[self.rank as usize].is_closed = true;
        if !self.call.get().is_empty() {
            state.stuck.push((self.rank, self.call.get(), self.waits.take()));
        }
    }
}
