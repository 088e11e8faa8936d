//! Requests, and how they advance. A receive's data reaches the program's buffer here.

use super::prelude::*;
use super::underway::Underway;
use crate::endpoint::Exchange;
use crate::foreign::CType;

/// `MPI_Status`.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Status {
    pub(super) source: i32,
    pub(super) tag: i32,
    pub(super) error: i32,
    pub(super) cancelled: i32,
    pub(super) bytes: i64,
}

impl CType for Status {
    fn spelling() -> String {
        "MPI_Status".into()
    }
}

impl Status {
    pub(super) const EMPTY: Self =
        Self { source: ANY_SOURCE, tag: ANY_TAG, error: SUCCESS, cancelled: 0, bytes: 0 };
    pub(super) const NO_PEER: Self = Self { source: PROC_NULL, ..Self::EMPTY };

    /// Leaves the error field alone, as MPI asks of most calls.
    pub(super) fn report(self, place: Out<Self>) -> Outcome {
        if place.is_null() { Ok(()) } else { place.set(Self { error: place.get()?.error, ..self }) }
    }
}

#[derive(Default)]
pub(super) enum State {
    #[default]
    Inactive,
    /// With the buffer of a receive.
    Exchanging(Exchange, Option<Region>),
    Collective(Box<Underway>),
    Done(Status, Outcome),
}

type Starter = Box<dyn Fn(&Rank) -> Outcome<State>>;

pub(super) struct Request {
    pub(super) comm: Rc<Comm>,
    /// What a persistent request starts.
    pub(super) starter: Option<Starter>,
    pub(super) state: RefCell<State>,
}

impl Request {
    pub(super) fn new(comm: Rc<Comm>, state: State) -> Rc<Self> {
        Rc::new(Self { comm, starter: None, state: state.into() })
    }

    pub(super) fn persistent(
        comm: Rc<Comm>,
        starter: impl Fn(&Rank) -> Outcome<State> + 'static,
    ) -> Self {
        Self { comm, starter: Some(Box::new(starter)), state: RefCell::default() }
    }

    pub(super) fn is_active(&self) -> bool {
        !matches!(*self.state.borrow(), State::Inactive)
    }

    pub(super) fn is_done(&self) -> bool {
        matches!(*self.state.borrow(), State::Done(..))
    }
}

impl Rank {
    /// Takes a request as far as it goes without waiting.
    fn advance(&self, request: &Request) -> Outcome {
        let (status, outcome) = match request.state.take() {
            State::Exchanging(exchange, buffer) if exchange.pending().is_none() => {
                match (self.endpoint.finish(exchange), buffer) {
                    (Ok(Some(message)), Some(buffer)) => {
                        let (bytes, room, label) = (message.bytes, buffer.bytes(), message.label);
                        buffer.unpack(self, &message.data);
                        let status = Status {
                            source: label.source,
                            tag: label.tag,
                            bytes: bytes.min(room) as i64,
                            ..Status::EMPTY
                        };
                        let cause = || {
                            format!(
                                "message truncated: rank {} sent {bytes} bytes with tag {}, and the buffer holds {room}",
                                label.source, label.tag
                            )
                        };
                        (
                            status,
                            if bytes > room {
                                Err(Fail::Error(ERR_TRUNCATE, cause()))
                            } else {
                                Ok(())
                            },
                        )
                    }
                    (ended, _) => (Status::EMPTY, ended.map(drop)),
                }
            }
            State::Collective(mut underway) => match underway.advance(self) {
                Ok(false) => {
                    request.state.replace(State::Collective(underway));
                    return Ok(());
                }
                Err(stop @ (Fail::Leave | Fail::Fatal(_))) => return Err(stop),
                ended => (Status::EMPTY, ended.map(drop)),
            },
            unchanged => {
                request.state.replace(unchanged);
                return Ok(());
            }
        };
        request.state.replace(State::Done(status, outcome));
        Ok(())
    }

    /// Advances these requests, and those in the background.
    pub(super) fn progress(&self, requests: &[Rc<Request>]) -> Outcome {
        let background = self.background.borrow().clone();
        requests.iter().chain(&background).try_for_each(|request| self.advance(request))?;
        self.background.borrow_mut().retain(|request| request.is_active() && !request.is_done());
        Ok(())
    }

    /// Waits until `extra`, one of the requests or one in the background can advance.
    pub(super) fn pause(
        &self,
        requests: &[Rc<Request>],
        extra: Option<&gridloom_msg::Handle>,
    ) -> Outcome {
        let background = self.background.borrow().clone();
        let states: Vec<_> =
            requests.iter().chain(&background).map(|request| request.state.borrow()).collect();
        let awaited = states.iter().filter_map(|state| match &**state {
            State::Exchanging(exchange, _) => Some(exchange.pending()),
            State::Collective(underway) => Some(underway.run.pending()),
            State::Inactive | State::Done(..) => None,
        });
        match awaited.chain(extra.map(Some)).collect::<Option<Vec<_>>>() {
            Some(awaited) => self.endpoint.block(&awaited),
            None => Ok(()),
        }
    }

    /// Waits until one of the requests is done, unless none is active.
    pub(super) fn wait_for_any(&self, requests: &[Rc<Request>]) -> Outcome {
        self.polls.set(0);
        loop {
            self.progress(requests)?;
            if requests.iter().any(|request| request.is_done())
                || !requests.iter().any(|request| request.is_active())
            {
                return Ok(());
            }
            self.pause(requests, None)?;
        }
    }

    /// Looks once, and again after a delay that grows while looks fail: a polling loop must let
    /// time pass, and should take few turns.
    pub(super) fn poll(
        &self,
        delay: f64,
        requests: &[Rc<Request>],
        is_ready: impl Fn() -> bool,
    ) -> Outcome<bool> {
        const SHORTEST: f64 = 1e-8;
        self.progress(requests)?;
        if !is_ready() {
            self.polls.update(|polls| polls.saturating_add(1));
            self.endpoint.delay(delay.max(SHORTEST) * f64::from(self.polls.get()))?;
            self.progress(requests)?;
        }
        let is_ready = is_ready();
        if is_ready {
            self.polls.set(0);
        }
        Ok(is_ready)
    }

    /// Takes the result of a request that is done or inactive.
    pub(super) fn harvest(&self, request: &Request, status: Out<Status>) -> Outcome {
        let State::Done(result, outcome) = request.state.take() else {
            return Status::EMPTY.report(status);
        };
        if outcome.is_err() {
            self.blamed.replace(Some(request.comm.clone()));
        }
        result.report(status).and(outcome)
    }

    pub(super) fn complete(&self, request: &Rc<Request>, status: Out<Status>) -> Outcome {
        self.wait_for_any(std::slice::from_ref(request))?;
        self.harvest(request, status)
    }
}
