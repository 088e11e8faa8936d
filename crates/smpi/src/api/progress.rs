//! Requests, and how they advance. A receive's data reaches the program's buffer here.

use gridloom_msg::Handle;
use smallvec::SmallVec;

use super::prelude::*;
use super::underway::Underway;
use crate::exchange::{Exchange, Wait};
use crate::foreign::CType;

/// The seconds that a fruitless test or probe takes under the model checker.
const CHECKED_LOOK: f64 = 1e-4;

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
                        self.endpoint
                            .process
                            .remark(|| format!("receives {}", Wait::Message(label)));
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
        requests.iter().try_for_each(|request| self.advance(request))?;
        if self.background.borrow().is_empty() {
            return Ok(());
        }
        let background = self.background.borrow().clone();
        background.iter().try_for_each(|request| self.advance(request))?;
        self.background.borrow_mut().retain(|request| request.is_active() && !request.is_done());
        Ok(())
    }

    /// Waits until one of `others`, of the requests or of those in the background can advance.
    pub(super) fn pause(&self, requests: &[Rc<Request>], others: &[&Handle]) -> Outcome {
        let background = self.background.borrow().clone();
        let states: SmallVec<[_; 2]> =
            requests.iter().chain(&background).map(|request| request.state.borrow()).collect();
        let exchanges = states.iter().filter_map(|state| match &**state {
            State::Exchanging(exchange, _) => Some(Some(exchange)),
            State::Collective(underway) => Some(underway.run.oldest()),
            State::Inactive | State::Done(..) => None,
        });
        if self.endpoint.world.tuning.is_checked && others.is_empty() {
            self.endpoint.waits.replace(exchanges.clone().flatten().map(Exchange::wait).collect());
        }
        let awaited =
            exchanges.map(|exchange| exchange?.pending()).chain(others.iter().copied().map(Some));
        awaited
            .collect::<Option<SmallVec<[_; 2]>>>()
            .map_or(Ok(()), |awaited| self.endpoint.block(&awaited))
    }

    /// A look under the model checker: whatever can end may do so before it gives up.
    pub(super) fn race(
        &self,
        requests: &[Rc<Request>],
        other: Option<&Handle>,
        is_ready: impl Fn() -> bool,
    ) -> Outcome<bool> {
        let mut timer = None;
        while !is_ready() {
            let timer = timer.get_or_insert_with(|| self.endpoint.process.sleep(CHECKED_LOOK));
            if timer.as_ref().needs_no_wait() {
                return Ok(false);
            }
            self.pause(requests, &other.into_iter().chain([timer.as_ref()]).collect::<Vec<_>>())?;
            self.progress(requests)?;
        }
        Ok(true)
    }

    /// Saves turns when all the requests are needed: by the time the latest ends, the others mostly
    /// have. It does nothing if something has to be done as each one ends.
    pub(super) fn wait_for_latest(&self, requests: &[Rc<Request>]) -> Outcome {
        let tuning = &self.endpoint.world.tuning;
        if tuning.is_checked
            || !tuning.receive_overhead.is_empty()
            || !self.background.borrow().is_empty()
        {
            return Ok(());
        }
        for request in requests.iter().rev() {
            if let State::Exchanging(exchange, _) = &*request.state.borrow()
                && let Some(handle) = exchange.pending()
            {
                self.endpoint.block(&[handle])?;
            }
        }
        Ok(())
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
            self.pause(requests, &[])?;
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
        if self.endpoint.world.tuning.is_checked {
            return self.race(requests, None, is_ready);
        } else if !is_ready() {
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
