//! The interface that programs are written against.

use std::collections::{BTreeMap, VecDeque};
use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use gridloom_text::quoted;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::endpoint::{INBOX_FRAMES, Parcel};
use crate::frame::{self, Head};
use crate::{Endpoint, Error, Result};

/// The most bytes of messages that wait while a node is in a blocking call.
const MOST_DEFERRED: usize = 256 << 20;

/// Something that nodes send.
pub trait Message: Serialize + DeserializeOwned + 'static {
    /// Tells it from the program's other messages.
    const NAME: &str;
    /// What a call gives back; `()` if nothing.
    type Reply: Serialize + DeserializeOwned + 'static;
}

/// Who sent a message. It may be kept, to [reply](Node::reply) later.
#[derive(Debug)]
pub struct Caller<M> {
    name: Arc<str>,
    call: Option<u64>,
    message: PhantomData<M>,
}

impl<M> Caller<M> {
    /// The sender's name.
    pub fn name(&self) -> &str {
        &self.name
    }
}

/// Names a timer, to [cancel](Node::cancel) it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timer(u64);

/// Gives `None` if the body is not of its type.
type Handler<S> = Rc<dyn Fn(&mut S, &mut Node<S>, Arc<str>, Option<u64>, &[u8]) -> Option<Result>>;
type Action<S> = Box<dyn FnOnce(&mut S, &mut Node<S>) -> Result>;
type Continuation<S> = Box<dyn FnOnce(&mut S, &mut Node<S>, Result<&[u8]>) -> Result>;

struct Pending<S> {
    peer: String,
    timer: Timer,
    then: Continuation<S>,
}

/// One node of a distributed program, whose handlers and timers share a state `S`.
///
/// They run one at a time, from [`serve`](Self::serve), which stops at the first that fails.
/// Durations are seconds.
pub struct Node<S> {
    endpoint: Endpoint,
    handlers: BTreeMap<&'static str, Handler<S>>,
    /// By the bits of their dates, which sort as the dates do, and their numbers.
    agenda: BTreeMap<(u64, u64), Action<S>>,
    dates: BTreeMap<u64, u64>,
    calls: BTreeMap<u64, Pending<S>>,
    deferred: VecDeque<Parcel>,
    deferred_bytes: usize,
    /// Numbers calls and timers.
    count: u64,
    is_stopped: bool,
}

impl<S: 'static> Node<S> {
    /// A node with no handler.
    pub fn new(endpoint: Endpoint) -> Self {
        let (handlers, agenda, dates, calls, deferred) = Default::default();
        let count = endpoint.first_call;
        Self {
            endpoint,
            handlers,
            agenda,
            dates,
            calls,
            deferred,
            deferred_bytes: 0,
            count,
            is_stopped: false,
        }
    }

    /// The name that other nodes know it by.
    pub fn name(&self) -> &str {
        self.endpoint.name()
    }

    /// The simulated date, or the seconds since its sockets were opened.
    pub fn now(&self) -> f64 {
        self.endpoint.backend.now()
    }

    /// Handles messages of this type from now on, in place of any earlier handler.
    pub fn on<M: Message>(
        &mut self,
        handler: impl Fn(&mut S, &mut Self, M, Caller<M>) -> Result + 'static,
    ) {
        let handle = move |state: &mut S, node: &mut Self, name, call, body: &[u8]| {
            Some(handler(
                state,
                node,
                frame::decode(body)?,
                Caller { name, call, message: PhantomData },
            ))
        };
        self.handlers.insert(M::NAME, Rc::new(handle));
    }

    /// Sends a message, and waits for nothing.
    pub fn send<M: Message>(&mut self, to: &str, message: &M) -> Result {
        self.post(to, &Head::Request(M::NAME.into(), None), message)
    }

    /// Answers a call. It does nothing if the message was only [sent](Self::send), or if the
    /// caller is gone or does not read: the caller's timeout covers those. A reply that is too
    /// large becomes a refusal.
    pub fn reply<M: Message>(&mut self, caller: Caller<M>, reply: &M::Reply) -> Result {
        let Some(call) = caller.call else { return Ok(()) };
        match self.answer(&caller.name, &Head::Reply(call), reply) {
            Err(Error::Invalid(cause)) => {
                self.answer(&caller.name, &Head::Refusal(call, cause), &())
            }
            other => other,
        }
    }

    /// Sends a message and waits for its reply. No handler or timer runs meanwhile, so two nodes
    /// that call each other at once both time out: use [`call_then`](Self::call_then) there.
    pub fn call<M: Message>(&mut self, to: &str, message: &M, timeout: f64) -> Result<M::Reply> {
        let (deadline, call) = (self.date_in(timeout)?, self.next_number());
        self.post(to, &Head::Request(M::NAME.into(), Some(call)), message)?;
        let mut overdue = 0;
        while let Some(parcel) = self.receive(deadline, &mut overdue)? {
            match frame::split(&parcel.1).filter(|_| *parcel.0 == *to) {
                Some((Head::Reply(number), body)) if number == call => {
                    return decode_reply(to, body);
                }
                Some((Head::Refusal(number, cause), _)) if number == call => {
                    return Err(Error::Refused { peer: to.into(), cause });
                }
                Some((Head::Mismatch(cause), _)) => {
                    return Err(Error::Incompatible { peer: to.into(), cause });
                }
                _ => self.defer(parcel),
            }
        }
        Err(Error::Timeout(to.into()))
    }

    /// Sends a message, and has `then` run once, with the reply or with why there is none.
    pub fn call_then<M: Message>(
        &mut self,
        to: &str,
        message: &M,
        timeout: f64,
        then: impl FnOnce(&mut S, &mut Self, Result<M::Reply>) -> Result + 'static,
    ) -> Result {
        let (deadline, call, peer) = (self.date_in(timeout)?, self.next_number(), to.to_owned());
        self.post(to, &Head::Request(M::NAME.into(), Some(call)), message)?;
        let give_up = move |state: &mut S, node: &mut Self| match node.calls.remove(&call) {
            Some(Pending { peer, then, .. }) => then(state, node, Err(Error::Timeout(peer))),
            None => Ok(()),
        };
        let timer = self.schedule(Timer(call), deadline, Box::new(give_up));
        let then = move |state: &mut S, node: &mut Self, body: Result<&[u8]>| {
            then(state, node, body.and_then(|body| decode_reply(&peer, body)))
        };
        self.calls.insert(call, Pending { peer: to.into(), timer, then: Box::new(then) });
        Ok(())
    }

    /// Has `action` run once, so many seconds from now.
    pub fn after(
        &mut self,
        seconds: f64,
        action: impl FnOnce(&mut S, &mut Self) -> Result + 'static,
    ) -> Result<Timer> {
        let (date, timer) = (self.date_in(seconds)?, Timer(self.next_number()));
        Ok(self.schedule(timer, date, Box::new(action)))
    }

    /// Has `action` run once in each period. Those that a busy node misses are skipped.
    pub fn every(
        &mut self,
        period: f64,
        action: impl Fn(&mut S, &mut Self) -> Result + 'static,
    ) -> Result<Timer> {
        if period < 1e-6 {
            return Err(Error::Invalid(format!("a period must be at least 1e-6 s, not {period}")));
        }
        let (date, timer) = (self.date_in(period)?, Timer(self.next_number()));
        Ok(self.repeat(timer, date, period, Rc::new(action)))
    }

    fn repeat<F>(&mut self, timer: Timer, date: f64, period: f64, action: Rc<F>) -> Timer
    where
        F: Fn(&mut S, &mut Self) -> Result + 'static,
    {
        let again = move |state: &mut S, node: &mut Self| {
            let missed = ((node.now() - date) / period).floor().max(0.0);
            node.repeat(timer, date + (missed + 1.0) * period, period, action.clone());
            action(state, node)
        };
        self.schedule(timer, date, Box::new(again))
    }

    /// Stops a timer, if it has not run out.
    pub fn cancel(&mut self, Timer(number): Timer) {
        self.dates.remove(&number).map(|date| self.agenda.remove(&(date, number)));
    }

    /// Runs `work`. In a simulation that [measures](crate::Simulated::machine_speed), the node's
    /// host then computes for as long as that would have taken it.
    pub fn measure<T>(&mut self, work: impl FnOnce() -> T) -> Result<T> {
        let (start, result) = (Instant::now(), work());
        self.endpoint.backend.charge(start.elapsed().as_secs_f64(), 0.0).map(|()| result)
    }

    /// In a simulation, has the node's host compute so many flops. For real, it does nothing.
    pub fn compute(&mut self, flops: f64) -> Result {
        if !(0.0..f64::INFINITY).contains(&flops) {
            return Err(Error::Invalid(format!("a computation cannot have {flops} flops")));
        }
        self.endpoint.backend.charge(0.0, flops)
    }

    /// Makes [`serve`](Self::serve) return, once the handler or timer under way has.
    pub fn stop(&mut self) {
        self.is_stopped = true;
    }

    /// Runs handlers and timers until one calls [`stop`](Self::stop).
    pub fn serve(&mut self, state: &mut S) -> Result {
        let mut overdue = 0;
        while !std::mem::take(&mut self.is_stopped) {
            let next = self.agenda.keys().next().map_or(f64::INFINITY, |key| f64::from_bits(key.0));
            let parcel = match self.deferred.pop_front() {
                Some(parcel) => Some(parcel).inspect(|parcel| self.deferred_bytes -= cost(parcel)),
                None => self.receive(next, &mut overdue)?,
            };
            if let Some(parcel) = parcel {
                self.handle(state, parcel)?;
            } else if let Some(((_, number), action)) = self.agenda.pop_first() {
                self.dates.remove(&number);
                action(state, self)?;
            }
        }
        Ok(())
    }

    /// As [`serve`](Self::serve), for at most so many seconds.
    pub fn serve_for(&mut self, state: &mut S, seconds: f64) -> Result {
        let timer = self.after(seconds, |_, node| {
            node.stop();
            Ok(())
        })?;
        let served = self.serve(state);
        self.cancel(timer);
        served
    }

    /// What came while the node was busy goes before a date that has passed, but a flood must not
    /// put that date off for ever. `overdue` counts the frames that have gone first.
    fn receive(&mut self, until: f64, overdue: &mut usize) -> Result<Option<Parcel>> {
        *overdue = if self.now() < until { 0 } else { *overdue + 1 };
        let parcel =
            if *overdue > INBOX_FRAMES { None } else { self.endpoint.backend.receive(until)? };
        if parcel.is_none() {
            *overdue = 0;
        }
        Ok(parcel)
    }

    fn fail_calls(&mut self, state: &mut S, peer: &str, cause: &str) -> Result {
        let failed: Vec<_> = self.calls.extract_if(.., |_, pending| pending.peer == peer).collect();
        failed.into_iter().try_for_each(|(_, Pending { peer, timer, then })| {
            self.cancel(timer);
            then(state, self, Err(Error::Incompatible { peer, cause: cause.into() }))
        })
    }

    /// Nothing that a peer sends makes this fail; only the program's own code does.
    fn handle(&mut self, state: &mut S, (from, frame): Parcel) -> Result {
        let (call, outcome) = match frame::split(&frame) {
            Some((Head::Request(name, call), body)) => {
                return self.dispatch(state, from, &name, call, body);
            }
            Some((Head::Reply(call), body)) => (call, Ok(body)),
            Some((Head::Refusal(call, cause), _)) => {
                (call, Err(Error::Refused { peer: from.to_string(), cause }))
            }
            Some((Head::Mismatch(cause), _)) => return self.fail_calls(state, &from, &cause),
            None => {
                tracing::warn!("{} sent a frame that is no message", quoted(&from));
                return Ok(());
            }
        };
        // A reply may come after its timeout.
        let is_awaited = self.calls.get(&call).is_some_and(|pending| *pending.peer == *from);
        let Some(pending) = is_awaited.then(|| self.calls.remove(&call)).flatten() else {
            return Ok(());
        };
        self.cancel(pending.timer);
        (pending.then)(state, self, outcome)
    }

    fn dispatch(
        &mut self,
        state: &mut S,
        from: Arc<str>,
        name: &str,
        call: Option<u64>,
        body: &[u8],
    ) -> Result {
        let cause = match self
            .handlers
            .get(name)
            .cloned()
            .map(|handler| handler(state, self, from.clone(), call, body))
        {
            Some(Some(result)) => return result,
            Some(None) => {
                format!("message {} has another type here, or is nested too deep", quoted(name))
            }
            None => format!("there is no handler for message {}", quoted(name)),
        };
        tracing::warn!("from {}: {cause}", quoted(&from));
        if let Some(call) = call {
            drop(self.answer(&from, &Head::Refusal(call, cause), &()));
        }
        Ok(())
    }

    fn defer(&mut self, parcel: Parcel) {
        if self.deferred_bytes + cost(&parcel) > MOST_DEFERRED {
            return tracing::warn!(
                "a message from {} is lost: too many came during a call",
                quoted(&parcel.0)
            );
        }
        self.deferred_bytes += cost(&parcel);
        self.deferred.push_back(parcel);
    }

    fn post(&mut self, to: &str, head: &Head, body: &impl Serialize) -> Result {
        let frame = frame::encode(head, body, self.endpoint.max_frame)?;
        self.endpoint.backend.send(to, frame)
    }

    fn answer(&mut self, to: &str, head: &Head, body: &impl Serialize) -> Result {
        match self.post(to, head, body) {
            Err(Error::UnknownPeer(_) | Error::Backlog(_) | Error::Incompatible { .. }) => Ok(()),
            other => other,
        }
    }

    fn schedule(&mut self, timer: Timer, date: f64, action: Action<S>) -> Timer {
        self.dates.insert(timer.0, date.to_bits());
        self.agenda.insert((date.to_bits(), timer.0), action);
        timer
    }

    fn date_in(&self, seconds: f64) -> Result<f64> {
        let refusal = || Error::Invalid(format!("a duration cannot be {seconds}"));
        (seconds >= 0.0).then(|| self.now() + seconds).ok_or_else(refusal)
    }

    fn next_number(&mut self) -> u64 {
        self.count += 1;
        self.count
    }
}

fn cost(parcel: &Parcel) -> usize {
    size_of::<Parcel>() + parcel.1.len()
}

fn decode_reply<T: DeserializeOwned>(peer: &str, body: &[u8]) -> Result<T> {
    frame::decode(body).ok_or_else(|| Error::Refused {
        peer: peer.into(),
        cause: "its reply has another type".into(),
    })
}

impl<S> std::fmt::Debug for Node<S> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Node").field("name", &self.endpoint.name).finish_non_exhaustive()
    }
}
