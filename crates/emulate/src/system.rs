//! Helpers over system calls, with the few that `rustix` has no safe form of.
#![expect(unsafe_code, reason = "calls into the C library; the crate denies it elsewhere")]

use std::os::fd::OwnedFd;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::buffer::spare_capacity;
use rustix::event::{Timespec, epoll};
use rustix::process::Pid;

const MOST_EVENTS_AT_ONCE: usize = 256;

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Makes Ctrl-C and SIGTERM end this process's emulations with a [`Summary`](crate::Summary).
///
/// It replaces the handlers of both signals. No child is left behind with or without it.
pub fn catch_interrupts() {
    extern "C" fn note(_: libc::c_int) {
        IS_INTERRUPTED.store(true, Ordering::Relaxed);
    }
    for signal in [libc::SIGINT, libc::SIGTERM] {
        // SAFETY: `note` has a handler's signature, and an atomic store is safe in a handler.
        unsafe { libc::signal(signal, note as extern "C" fn(_) as libc::sighandler_t) };
    }
}

pub(crate) fn is_interrupted() -> bool {
    IS_INTERRUPTED.load(Ordering::Relaxed)
}

/// The real seconds that all the threads of a process have run; `None` once it is gone.
pub(crate) fn cpu_time(process: Pid) -> Option<f64> {
    let (mut clock, mut time) = (0, libc::timespec { tv_sec: 0, tv_nsec: 0 });
    // SAFETY: the call writes only to `clock`, which outlives it.
    let has_clock = unsafe { libc::clock_getcpuclockid(process.as_raw_pid(), &mut clock) } == 0;
    // SAFETY: the call writes only to `time`, which outlives it.
    let has_time = has_clock && unsafe { libc::clock_gettime(clock, &mut time) } == 0;
    has_time.then_some(time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9)
}

/// The keys of what an epoll set has ready now.
pub(crate) fn ready(set: &OwnedFd) -> impl Iterator<Item = u64> + use<> {
    let mut events = Vec::with_capacity(MOST_EVENTS_AT_ONCE);
    // If it is interrupted, the events are still there for the next call.
    let _ = epoll::wait(set, spare_capacity(&mut events), Some(&Timespec::default()));
    events.into_iter().map(|event| event.data.u64())
}
