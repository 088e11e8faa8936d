//! The record of a process, with the slots that hold its activities.

use std::sync::Arc;
use std::task::Waker;

use gridloom_lmm::collections::NIL;
use gridloom_platform::HostId;
use gridloom_surf::ActionId;
use smallvec::SmallVec;

use crate::body::{Code, Life};
use crate::request::Ticket;
use crate::{MailboxId, MutexId, Payload, SemaphoreId};

/// Names a process. Places are reused; the serial number tells a dead process from its successor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ProcessId {
    pub(crate) serial: u64,
    pub(crate) index: u32,
    /// The same in all the lives of a process that restarts; 0 for others.
    pub(crate) line: u32,
}

impl ProcessId {
    /// A small number that no other living process has, to index a table with.
    #[inline]
    #[doc(hidden)]
    pub fn slot(self) -> usize {
        self.index as usize
    }

    /// Its rank in order of creation, from 1.
    pub fn number(self) -> u64 {
        self.serial
    }
}

/// How a process ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Exit {
    /// It returned `Ok`.
    Finished,
    /// It returned an error or panicked.
    Failed,
    /// It was killed: on request, at its kill date, as a last daemon, or in a deadlock.
    Killed,
    /// Its host went off.
    HostFailed,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stage {
    /// Its start date is ahead.
    Scheduled,
    /// It starts when its host comes on.
    Dormant,
    Alive,
    /// It has been killed, and gets one more turn to unwind.
    Dying,
    /// It has had its last turn, or the place is vacant.
    Ended,
}

pub(crate) struct Record {
    pub(crate) code: Code,
    pub(crate) slots: SmallVec<[Slot; 1]>,
    pub(crate) free_slot: u32,
    /// Counts its turns, from 1, so that the marks of earlier waits need no clearing.
    pub(crate) turn: u32,
    pub(crate) host: HostId,
    pub(crate) stage: Stage,
    pub(crate) exit: Exit,
    pub(crate) is_daemon: bool,
    /// Whether it counts among the processes that keep daemons alive, or among the daemons.
    pub(crate) is_counted: bool,
    pub(crate) is_on_host: bool,
    pub(crate) is_queued: bool,
    pub(crate) is_suspended: bool,
    /// It became ready while suspended.
    pub(crate) is_owed_a_turn: bool,
    pub(crate) last_turn_at: f64,
    pub(crate) serial: u64,
    pub(crate) random_state: u64,
    /// Its neighbours among the processes of its host.
    pub(crate) previous: u32,
    pub(crate) next: u32,
    pub(crate) name: Option<Arc<str>>,
    pub(crate) extras: Option<Box<Extras>>,
}

/// What most processes never need.
#[derive(Default)]
pub(crate) struct Extras {
    pub(crate) life: Life,
    pub(crate) waits_for_host: bool,
    /// Until its start, then until its kill date.
    pub(crate) timer: Option<ActionId>,
    pub(crate) exit_hooks: Vec<Box<dyn FnOnce(Exit) + Send>>,
    pub(crate) joiners: Vec<Ticket>,
    pub(crate) mutexes: Vec<MutexId>,
    pub(crate) inboxes: Vec<MailboxId>,
    /// The wakers of combinators that poll only the futures that they hear from, by slot.
    pub(crate) wakers: Vec<(u32, Waker)>,
}

pub(crate) struct Slot {
    pub(crate) state: State,
    /// The turn in which the process last waited for it.
    pub(crate) awaited_in: u32,
    pub(crate) deadline: Option<ActionId>,
    /// A message on its way out, a result, or the `Error` of a failure.
    pub(crate) value: Option<Payload>,
    pub(crate) fate: Fate,
}

/// Who will read a slot's result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fate {
    Held,
    /// Nobody, but the activity goes on.
    Detached,
    /// Nobody, and its cancellation is on the way.
    Abandoned,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum State {
    Free {
        next: u32,
    },
    Requested,
    Acting(ActionId, Act),
    /// One side of this exchange.
    Exchanging(u32),
    Joining(u32),
    /// In the queue of this mutex, semaphore or barrier.
    Queuing(u32),
    /// In the queue of this condition variable, to take the mutex afterwards.
    Listening(u32, MutexId),
    Done,
    /// Done, with something to give back if nobody reads the result.
    Locked(MutexId),
    Acquired(SemaphoreId),
    Failed,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Act {
    LocalComputation,
    Computation,
    Sleep,
    Disk,
}

impl State {
    #[inline]
    pub(crate) fn is_pending(self) -> bool {
        !matches!(
            self,
            Self::Free { .. } | Self::Done | Self::Locked(_) | Self::Acquired(_) | Self::Failed
        )
    }
}

impl Record {
    pub(crate) fn vacant() -> Self {
        Self {
            code: Code::Gone,
            slots: SmallVec::new(),
            free_slot: NIL,
            turn: 1,
            host: HostId::from_index(0),
            stage: Stage::Ended,
            exit: Exit::Finished,
            is_daemon: false,
            is_counted: false,
            is_on_host: false,
            is_queued: false,
            is_suspended: false,
            is_owed_a_turn: false,
            last_turn_at: 0.0,
            serial: 0,
            random_state: 0,
            previous: NIL,
            next: NIL,
            name: None,
            extras: None,
        }
    }

    pub(crate) fn id(&self, index: u32) -> ProcessId {
        let line = self.extras.as_ref().map_or(0, |extras| extras.life.line);
        ProcessId { index, serial: self.serial, line }
    }

    pub(crate) fn name(&self) -> &str {
        self.name.as_deref().unwrap_or_default()
    }

    pub(crate) fn extras(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }

    #[inline]
    pub(crate) fn open_slot(&mut self, value: Option<Payload>) -> u32 {
        let slot = Slot {
            state: State::Requested,
            awaited_in: 0,
            deadline: None,
            value,
            fate: Fate::Held,
        };
        let index = self.free_slot;
        match self.slots.get_mut(index as usize) {
            Some(free) => {
                let State::Free { next } = free.state else {
                    unreachable!("only free slots are chained")
                };
                (*free, self.free_slot) = (slot, next);
                index
            }
            None => {
                self.slots.push(slot);
                self.slots.len() as u32 - 1
            }
        }
    }

    /// Frees a slot, and returns its last state and its value.
    #[inline]
    pub(crate) fn close_slot(&mut self, index: u32) -> (State, Option<Payload>) {
        let free = State::Free { next: std::mem::replace(&mut self.free_slot, index) };
        let slot = &mut self.slots[index as usize];
        (std::mem::replace(&mut slot.state, free), slot.value.take())
    }

    /// Whether the process is blocked on this slot.
    #[inline]
    pub(crate) fn awaits(&self, slot: u32) -> bool {
        self.slots[slot as usize].awaited_in == self.turn
            || self
                .extras
                .as_ref()
                .is_some_and(|extras| extras.wakers.iter().any(|waker| waker.0 == slot))
    }
}
