//! Hands the signals of a crash to the program that is running, which may end its rank alone.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::sync::{Once, OnceLock};

pub(super) type Handler = unsafe extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);

const SIGNALS: [c_int; 4] = [libc::SIGSEGV, libc::SIGBUS, libc::SIGFPE, libc::SIGILL];

static EARLIER: [OnceLock<libc::sigaction>; SIGNALS.len()] = [const { OnceLock::new() }; _];

thread_local! {
    /// Of the program that last ran on this thread. Programs stay loaded.
    static PROGRAM: Cell<Option<Handler>> = const { Cell::new(None) };
}

/// Call it from a green process, so that the handler of stack overflows is already in place.
pub(super) fn watch(program: Handler) {
    static INSTALLED: Once = Once::new();
    PROGRAM.set(Some(program));
    INSTALLED.call_once(|| {
        for (signal, earlier) in SIGNALS.into_iter().zip(&EARLIER) {
            // SAFETY: all zeros is a valid `sigaction`, with an empty mask.
            let [mut ours, mut theirs]: [libc::sigaction; 2] = unsafe { std::mem::zeroed() };
            ours.sa_sigaction = (on_signal as Handler as *const ()).expose_provenance();
            // The program leaves the handler by a jump, which would leave the signal blocked.
            ours.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_NODEFER;
            // SAFETY: both are valid, and the handler has the type that `SA_SIGINFO` asks for.
            unsafe { libc::sigaction(signal, &ours, &mut theirs) };
            earlier.get_or_init(|| theirs);
        }
    });
}

unsafe extern "C" fn on_signal(signal: c_int, details: *mut libc::siginfo_t, context: *mut c_void) {
    if let Some(program) = PROGRAM.get() {
        // SAFETY: the arguments are the kernel's. It jumps only out of the program's own code, and
        // this frame has nothing to drop.
        unsafe { program(signal, details, context) };
    }
    let earlier =
        SIGNALS.iter().position(|&known| known == signal).and_then(|at| EARLIER[at].get());
    match earlier.filter(|earlier| {
        earlier.sa_flags & libc::SA_SIGINFO != 0 && earlier.sa_sigaction > libc::SIG_IGN
    }) {
        Some(earlier) => {
            let address = std::ptr::with_exposed_provenance::<()>(earlier.sa_sigaction);
            // SAFETY: with `SA_SIGINFO`, a handler has this type.
            let handler = unsafe { std::mem::transmute::<*const (), Handler>(address) };
            // SAFETY: it gets what the kernel would have given it.
            unsafe { handler(signal, details, context) };
        }
        None => {
            // SAFETY: any signal may get its default action back.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
            // SAFETY: `raise` has no precondition.
            unsafe { libc::raise(signal) };
        }
    }
}
