//! Keeping the panics of explored executions off the terminal.

use std::cell::{Cell, RefCell};
use std::panic;
use std::sync::Once;

thread_local! {
    static IS_QUIET: Cell<bool> = const { Cell::new(false) };
    static PLACE: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// While it lives, this thread notes where it first panics, and prints nothing if it is quiet.
pub(crate) struct Watch {
    was_quiet: bool,
}

impl Watch {
    pub(crate) fn new(is_quiet: bool) -> Self {
        static HOOK: Once = Once::new();
        HOOK.call_once(|| {
            let usual = panic::take_hook();
            panic::set_hook(Box::new(move |panic| {
                let place = panic.location().map(ToString::to_string);
                let _ = PLACE.try_with(|first| first.replace(first.take().or(place)));
                if !IS_QUIET.get() {
                    usual(panic);
                }
            }));
        });
        PLACE.take();
        Self { was_quiet: IS_QUIET.replace(is_quiet) }
    }

    pub(crate) fn place(&self) -> Option<String> {
        PLACE.take()
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        IS_QUIET.set(self.was_quiet);
        // A panic of the checker itself must not pass in silence.
        if let Some(place) = self.place().filter(|_| std::thread::panicking()) {
            eprintln!("the model checker panicked at {place}");
        }
    }
}

pub(crate) fn message(panic: &(dyn std::any::Any + Send)) -> &str {
    let text = panic.downcast_ref::<&str>().copied();
    text.or(panic.downcast_ref::<String>().map(String::as_str)).unwrap_or("(no message)")
}
