//! What the running process can do. Outside a process these functions panic, but for [`in_order`],
//! [`remark`] and [`identity`].

use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use gridloom_lmm::collections::NIL;
use gridloom_platform::{HostId, Platform};

use crate::process::Stage;
use crate::request::Demand;
use crate::{
    Error, Exit, Handle, Operation, Payload, Postbox, ProcessId, Registry, Signal, green, turn,
};

/// Starts an operation. It takes effect when the process next blocks or ends, at the same date.
#[inline]
pub fn start(operation: Operation) -> Handle {
    Handle::open(operation, None)
}

/// Starts an operation that carries a payload.
#[inline]
pub fn start_with(operation: Operation, payload: Payload) -> Handle {
    Handle::open(operation, Some(payload))
}

/// Sends a request that needs no answer. Outside a process it does nothing; guards use a
/// [`postbox`].
pub fn signal(signal: Signal) {
    turn::try_with(|turn| turn.request(NIL, Demand::Signal(signal)));
}

/// Tells the observers, in order with this process's requests. With none, `news` is not called.
#[inline]
pub fn publish<T: Send + 'static>(news: impl FnOnce() -> T) {
    if turn::with(|turn| turn.commons.is_observed.load(std::sync::atomic::Ordering::Relaxed)) {
        let news = news();
        signal(Signal::Call(Box::new(move |kernel| kernel.engine.publish(&news))));
    }
}

/// The simulation's postbox.
pub fn postbox() -> Postbox {
    turn::with(|turn| Postbox(Arc::clone(&turn.commons.strays)))
}

/// Kills a process. If it is this one, it counts as killed even if it returns without waiting.
pub fn kill(process: ProcessId) {
    if process == id() {
        turn::with(|turn| {
            if turn.record.exit == Exit::Finished {
                turn.record.exit = Exit::Killed
            }
        });
    }
    start(Operation::Kill(process)).detach();
}

/// Runs `effect` in the order of the processes, even if they run on several threads: at once if
/// they do not, and otherwise when the maestro serves this process's requests.
pub fn in_order(effect: impl FnOnce() + Send + 'static) {
    let is_threaded = turn::try_with(|turn| {
        turn.veil.iter_mut().for_each(|veil| veil.shares_memory = true);
        turn.is_threaded
    });
    match is_threaded {
        Some(true) => signal(Signal::Call(Box::new(|_| effect()))),
        _ => effect(),
    }
}

/// Whether a model checker runs the process. If it is telling a counterexample, `remark` gives a
/// line of it. Outside a process this is false.
#[inline]
pub fn remark(remark: impl FnOnce() -> String) -> bool {
    let is_telling =
        turn::try_with(|turn| turn.veil.as_ref().map(|veil| veil.remarks.is_some())).flatten();
    if is_telling == Some(true) {
        let remark = remark();
        turn::with(|turn| turn.veil.as_mut()?.remarks.as_mut().map(|remarks| remarks.push(remark)));
    }
    is_telling.is_some()
}

/// Blocks a green process until `poll` is ready. If the process is killed meanwhile, this unwinds
/// its stack. A destructor that runs during unwinding cannot block, and gets [`Error::Cancelled`].
///
/// # Panics
/// In an async process, which has no stack to block on.
#[inline]
#[track_caller]
pub fn block_on<T>(
    mut poll: impl FnMut(&mut Context<'_>) -> Poll<Result<T, Error>>,
) -> Result<T, Error> {
    loop {
        if let Poll::Ready(result) = poll(&mut Context::from_waker(Waker::noop())) {
            return result;
        }
        let (is_green, is_alive) =
            turn::with(|turn| (turn.is_green, turn.record.stage == Stage::Alive));
        if std::thread::panicking() || !(is_alive || is_green) {
            return Err(Error::Cancelled);
        }
        assert!(is_green, "an async process cannot block: write `.await` in place of `.wait()`");
        if is_alive {
            green::pause();
        }
        if turn::with(|turn| turn.record.stage != Stage::Alive) {
            green::unwind();
        }
    }
}

/// The current date, in seconds.
#[inline]
pub fn now() -> f64 {
    turn::with(|turn| {
        turn.note_reading_of_time();
        turn.record.last_turn_at
    })
}

/// The process's id.
pub fn id() -> ProcessId {
    turn::with(|turn| turn.record.id(turn.index))
}

/// The process's name.
pub fn name() -> Arc<str> {
    turn::with(|turn| turn.record.name.clone().unwrap_or_default())
}

/// The host that the process is on.
#[inline]
pub fn host() -> HostId {
    turn::with(|turn| turn.record.host)
}

/// The platform.
pub fn platform() -> Platform {
    turn::with(|turn| turn.commons.platform.clone())
}

/// The date, the host's name and the process's name, or `None` outside a process. For logs.
pub fn identity() -> Option<(f64, String, Arc<str>)> {
    turn::try_with(|turn| {
        let host = turn.commons.platform.host(turn.record.host).name().into_owned();
        (turn.record.last_turn_at, host, turn.record.name.clone().unwrap_or_default())
    })
}

/// Lends the simulation's named objects to `borrower`.
pub fn registry<R>(borrower: impl FnOnce(&Registry) -> R) -> R {
    let commons = turn::with(|turn| Arc::clone(turn.commons));
    borrower(&commons.registry)
}

/// Calls `hook` when the process ends, after its destructors, last registered first.
pub fn on_exit(hook: impl FnOnce(Exit) + Send + 'static) {
    turn::with(|turn| turn.record.extras().exit_hooks.push(Box::new(hook)));
}

/// The next 64 bits of the process's own random stream, which follows from the simulation's seed
/// and the process's number.
#[inline]
pub fn random() -> u64 {
    turn::with(|turn| split_mix(&mut turn.record.random_state))
}

/// SplitMix64 (Steele, Lea and Flood, 2014): eight bytes of state, for each of millions of processes.
#[inline]
pub(crate) fn split_mix(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mixed = (*state ^ *state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ mixed >> 31
}
