//! The running process's way to its own record, through a thread-local pointer.
//!
//! Handles and process tokens then hold no reference, which keeps futures small and `Send`. The
//! pointer is set only during a turn, so simulations share nothing through it.
#![expect(
    unsafe_code,
    reason = "lends a `&mut Turn` down the stack; the crate denies it elsewhere"
)]

use std::cell::Cell;
use std::ptr;

use gridloom_platform::Platform;

use crate::Registry;
use crate::postbox::Strays;
use crate::process::Record;
use crate::request::{Demand, Request, Ticket};
use crate::stepping::Veil;

/// What all the processes of a simulation may read at any time.
pub(crate) struct Commons {
    pub(crate) platform: Platform,
    pub(crate) registry: Registry,
    pub(crate) is_observed: std::sync::atomic::AtomicBool,
    pub(crate) has_read_time: std::sync::atomic::AtomicBool,
    pub(crate) strays: std::sync::Arc<Strays>,
}

pub(crate) struct Turn<'a> {
    pub(crate) index: u32,
    pub(crate) record: &'a mut Record,
    pub(crate) requests: &'a mut Vec<Request>,
    pub(crate) commons: &'a std::sync::Arc<Commons>,
    pub(crate) is_green: bool,
    /// Whether other processes may be running at this very moment.
    pub(crate) is_threaded: bool,
    /// Under a model checker.
    pub(crate) veil: Option<&'a mut Veil>,
}

impl Turn<'_> {
    /// A model checker tries one value of such a reading, and must say so.
    #[inline]
    pub(crate) fn note_reading_of_time(&self) {
        if self.veil.is_some() {
            self.commons.has_read_time.store(true, std::sync::atomic::Ordering::Relaxed);
        }
    }
    #[inline]
    pub(crate) fn request(&mut self, slot: u32, demand: Demand) {
        self.requests.push(Request { ticket: Ticket { process: self.index, slot }, demand });
    }
}

thread_local! {
    static CURRENT: Cell<*mut ()> = const { Cell::new(ptr::null_mut()) };
}

/// Puts a pointer back, on return and on unwinding alike.
struct Restore(*mut ());

impl Drop for Restore {
    #[inline]
    fn drop(&mut self) {
        CURRENT.set(self.0);
    }
}

/// Runs `code` with `turn` as the current turn of this thread.
#[inline]
pub(crate) fn enter<R>(turn: &mut Turn<'_>, code: impl FnOnce() -> R) -> R {
    let _outer = Restore(CURRENT.replace(ptr::from_mut(turn).cast()));
    code()
}

/// Lends the current turn to `borrower`, which must not switch stacks. `None` outside a turn.
#[inline(always)]
pub(crate) fn try_with<R>(borrower: impl FnOnce(&mut Turn<'_>) -> R) -> Option<R> {
    let lent = Restore(CURRENT.replace(ptr::null_mut()));
    // SAFETY: a non-null pointer comes from `enter`, which is still running further up this thread
    // and holds the only `&mut` to the turn. It is taken out of the cell while the reference lives,
    // so there is no second one. `borrower` accepts any lifetime, so nothing borrowed escapes it, and
    // no caller in this crate switches stacks inside it, so `enter` cannot return meanwhile.
    let turn = unsafe { lent.0.cast::<Turn<'_>>().as_mut() };
    turn.map(borrower)
}

#[inline(always)]
#[track_caller]
pub(crate) fn with<R>(borrower: impl FnOnce(&mut Turn<'_>) -> R) -> R {
    try_with(borrower).expect("this can only be called by a simulated process, on its own thread")
}
