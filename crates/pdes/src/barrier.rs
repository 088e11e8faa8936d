//! Where threads meet between windows.
//!
//! A window can be shorter than a sleep and a wake-up in the kernel, so a thread spins at first,
//! then yields, and sleeps only if the wait goes on.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

const SPINS: u32 = 500;
/// Waking a thread can take a virtual machine longer than a window lasts.
const YIELDING: Duration = Duration::from_millis(2);
const CLOSED: u64 = u64::MAX;

/// Poison is ignored: a thread that panics closes the barrier, and its panic is passed on.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
pub(crate) struct Barrier {
    parties: usize,
    arrived: AtomicUsize,
    round: AtomicU64,
    has_sleepers: Mutex<bool>,
    alarm: Condvar,
}

/// Closes the barrier when dropped, so that nobody waits for a thread that has gone.
pub(crate) struct Seat<'a>(&'a Barrier);

impl Barrier {
    pub(crate) fn new(parties: usize) -> Self {
        Self { parties, ..Self::default() }
    }

    pub(crate) fn seat(&self) -> Seat<'_> {
        Seat(self)
    }

    fn open(&self, round: u64) {
        let mut has_sleepers = lock(&self.has_sleepers);
        self.round.fetch_max(round, Release);
        if std::mem::take(&mut *has_sleepers) {
            self.alarm.notify_all();
        }
    }

    fn wait_out(&self, round: u64) {
        let is_over = || self.round.load(Acquire) != round;
        for _ in 0..SPINS {
            if is_over() {
                return;
            }
            std::hint::spin_loop();
        }
        let start = Instant::now();
        while start.elapsed() < YIELDING {
            if is_over() {
                return;
            }
            std::thread::yield_now();
        }
        let mut has_sleepers = lock(&self.has_sleepers);
        while !is_over() {
            *has_sleepers = true;
            has_sleepers = self.alarm.wait(has_sleepers).unwrap_or_else(PoisonError::into_inner);
        }
    }
}

impl Seat<'_> {
    /// Waits for all. The last to come runs `go_on` alone, and all return its answer.
    pub(crate) fn meet(&self, go_on: impl FnOnce() -> bool) -> bool {
        let barrier = self.0;
        let round = barrier.round.load(Acquire);
        if round == CLOSED {
            return false;
        }
        if barrier.arrived.fetch_add(1, AcqRel) + 1 == barrier.parties {
            barrier.arrived.store(0, Relaxed);
            barrier.open(if go_on() { round + 1 } else { CLOSED });
        } else {
            barrier.wait_out(round);
        }
        barrier.round.load(Acquire) != CLOSED
    }
}

impl Drop for Seat<'_> {
    fn drop(&mut self) {
        self.0.open(CLOSED);
    }
}
