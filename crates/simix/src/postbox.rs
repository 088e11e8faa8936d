//! A way to the maestro for guards that are dropped outside a turn.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use gridloom_lmm::collections::NIL;

use crate::request::Demand;
use crate::{Signal, turn};

/// Signals sent from outside any turn, as when the kernel drops a message that holds a permit.
#[derive(Default)]
pub(crate) struct Strays {
    is_waiting: AtomicBool,
    signals: Mutex<Vec<Signal>>,
}

impl Strays {
    #[inline]
    pub(crate) fn take(&self) -> Option<Vec<Signal>> {
        self.is_waiting.load(Ordering::Acquire).then(|| {
            self.is_waiting.store(false, Ordering::Release);
            std::mem::take(&mut *self.signals.lock().unwrap_or_else(PoisonError::into_inner))
        })
    }
}

/// Sends signals to one simulation from anywhere, for the destructors of guards.
#[derive(Clone)]
pub struct Postbox(pub(crate) Arc<Strays>);

impl Postbox {
    /// In a process of that simulation, this is [`current::signal`](crate::current::signal).
    /// Elsewhere, the signal is served before the clock next moves.
    pub fn signal(&self, signal: Signal) {
        let is_home = turn::try_with(|turn| Arc::ptr_eq(&turn.commons.strays, &self.0));
        if is_home == Some(true) {
            return turn::with(|turn| turn.request(NIL, Demand::Signal(signal)));
        }
        self.0.signals.lock().unwrap_or_else(PoisonError::into_inner).push(signal);
        self.0.is_waiting.store(true, Ordering::Release);
    }
}

impl std::fmt::Debug for Postbox {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("Postbox")
    }
}
