//! A process's hold on one of its activities.

use std::task::{Context, Poll};

use gridloom_lmm::collections::NIL;

use crate::process::{Fate, State};
use crate::request::{Demand, Ticket};
use crate::turn::{self, Turn};
use crate::{Error, Kernel, Operation, Payload, Signal};

/// An activity of the running process. Dropping it cancels the activity.
///
/// Its methods panic if another process calls them, or once its result has been taken.
#[derive(Debug)]
#[must_use = "dropping a handle cancels its activity; wait for it, or detach it"]
pub struct Handle {
    /// `NIL` once the result has been taken.
    slot: u32,
    /// The low bits of the process's number.
    owner: u32,
}

impl Handle {
    #[inline]
    pub(crate) fn open(operation: Operation, payload: Option<Payload>) -> Self {
        turn::with(|turn| {
            let slot = turn.record.open_slot(payload);
            turn.request(slot, Demand::Start(operation));
            Self { slot, owner: turn.record.serial as u32 }
        })
    }

    #[inline]
    #[track_caller]
    fn with<R>(&self, borrower: impl FnOnce(&mut Turn<'_>) -> R) -> R {
        assert!(self.slot != NIL, "the result of this activity has already been taken");
        let result =
            turn::with(|turn| (turn.record.serial as u32 == self.owner).then(|| borrower(turn)));
        result.expect("an activity can only be used by the process that started it")
    }

    /// Whether the activity has ended, well or not.
    #[inline]
    pub fn is_done(&self) -> bool {
        self.with(|turn| {
            !turn.record.slots[self.slot as usize].state.is_pending()
                || turn.veil.as_mut().is_some_and(|veil| veil.test(turn.record, self.slot))
        })
    }

    /// As [`is_done`](Self::is_done), for code that waits if the answer is no. Under a model checker
    /// it is yes only after a wait, which spares exploring both answers.
    #[inline]
    #[doc(hidden)]
    pub fn needs_no_wait(&self) -> bool {
        self.with(|turn| !turn.record.slots[self.slot as usize].state.is_pending())
    }

    /// As [`is_done`](Self::is_done), and if not, has the process woken when it is.
    #[inline]
    pub fn poll_done(&self, context: &mut Context<'_>) -> bool {
        let is_done = self.with(|turn| self.check_or_mark(turn));
        if !is_done {
            self.keep_waker(context);
        }
        is_done
    }

    #[inline]
    fn check_or_mark(&self, turn: &mut Turn<'_>) -> bool {
        let number = turn.record.turn;
        let slot = &mut turn.record.slots[self.slot as usize];
        slot.awaited_in = number;
        !slot.state.is_pending()
    }

    /// Our own waker has no data; another comes from a combinator such as `FuturesUnordered`.
    #[inline]
    fn keep_waker(&self, context: &mut Context<'_>) {
        if !context.waker().data().is_null() {
            let waker = context.waker().clone();
            let _replaced = self.with(|turn| {
                let wakers = &mut turn.record.extras().wakers;
                let earlier = wakers.iter().position(|(slot, _)| *slot == self.slot);
                wakers.push((self.slot, waker));
                earlier.map(|position| wakers.swap_remove(position))
            });
        }
    }

    /// Takes the result if there is one, and otherwise has the process woken when there is.
    #[inline]
    pub fn poll(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<Payload>, Error>> {
        let ended =
            self.with(|turn| self.check_or_mark(turn).then(|| turn.record.close_slot(self.slot)));
        let Some((state, value)) = ended else {
            self.keep_waker(context);
            return Poll::Pending;
        };
        self.slot = NIL;
        Poll::Ready(match state {
            State::Failed => Err(value.and_then(Payload::take).unwrap_or(Error::Cancelled)),
            _ => Ok(value),
        })
    }

    /// Cancels the activity with [`Error::Timeout`] if it has not ended within `seconds` from now.
    #[inline]
    pub fn set_deadline(&self, seconds: f64) {
        self.ask_if_pending(Demand::Deadline(seconds));
    }

    /// Cancels the activity, whose result will be [`Error::Cancelled`] unless it has just ended.
    pub fn cancel(&self) {
        self.ask_if_pending(Demand::Cancel);
    }

    #[inline]
    fn ask_if_pending(&self, demand: Demand) {
        self.with(|turn| {
            if turn.record.slots[self.slot as usize].state.is_pending() {
                turn.request(self.slot, demand);
            }
        });
    }

    /// Lets the activity go on with nobody waiting for it. A send or a transfer then even outlives
    /// its process.
    #[inline]
    pub fn detach(mut self) {
        let _unread = self.with(|turn| let_go(turn, self.slot, Fate::Detached));
        self.slot = NIL;
    }

    /// Starts asking what the activity has left to do. The answer is an `f64`.
    pub fn remaining(&self) -> Handle {
        turn::with(|turn| turn.note_reading_of_time());
        self.call(|kernel, ticket| {
            Ok(Payload::new(ticket.map_or(0.0, |ticket| kernel.remaining(ticket))))
        })
    }

    /// Starts changing the priority of a computation or a disk operation.
    pub fn set_priority(&self, priority: f64) -> Handle {
        self.call(move |kernel, ticket| {
            let action = ticket.and_then(|ticket| kernel.action_of(ticket));
            action.map_or(Ok(()), |action| kernel.engine.set_priority(action, priority))?;
            Ok(Payload::new(()))
        })
    }

    /// Starts changing the bound of a computation.
    pub fn set_bound(&self, bound: Option<f64>) -> Handle {
        self.call(move |kernel, ticket| {
            let action = ticket.and_then(|ticket| kernel.action_of(ticket));
            action.map_or(Ok(()), |action| kernel.engine.set_bound(action, bound))?;
            Ok(Payload::new(()))
        })
    }

    /// Passes the ticket only if the activity is pending: a finished one's slot may soon be reused.
    fn call(
        &self,
        call: impl FnOnce(&mut Kernel, Option<Ticket>) -> Result<Payload, Error> + Send + 'static,
    ) -> Handle {
        let ticket = (!self.needs_no_wait())
            .then(|| self.with(|turn| Ticket { process: turn.index, slot: self.slot }));
        Self::open(Operation::Call(Box::new(move |kernel| call(kernel, ticket))), None)
    }
}

impl AsRef<Handle> for Handle {
    fn as_ref(&self) -> &Handle {
        self
    }
}

impl Drop for Handle {
    #[inline]
    fn drop(&mut self) {
        if self.slot != NIL {
            let is_mine = |turn: &Turn<'_>| turn.record.serial as u32 == self.owner;
            let _unread = turn::try_with(|turn| {
                is_mine(turn).then(|| let_go(turn, self.slot, Fate::Abandoned))
            });
        }
    }
}

/// Returns any unread value, whose destructor is the user's code and must run outside the borrow.
fn let_go(turn: &mut Turn<'_>, index: u32, fate: Fate) -> Option<Payload> {
    let slot = &mut turn.record.slots[index as usize];
    if slot.state.is_pending() {
        (slot.fate, slot.awaited_in) = (fate, 0);
        if fate == Fate::Abandoned {
            turn.request(index, Demand::Cancel);
        }
        return None;
    }
    let (state, value) = turn.record.close_slot(index);
    match state {
        State::Locked(mutex) => {
            turn.request(NIL, Demand::Signal(Signal::Unlock(mutex, turn.record.id(turn.index))))
        }
        State::Acquired(semaphore) => turn.request(NIL, Demand::Signal(Signal::Release(semaphore))),
        _ => {}
    }
    value
}
