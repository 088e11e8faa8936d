//! Green processes: blocking code on stacks of its own, switched by the `generator` crate.

mod stack;

use std::panic::resume_unwind;
use std::task::Poll;

use self::stack::Stack;
use crate::body::{Ending, GreenFunction};
use crate::executor::panic_message;
use crate::{Fault, OrderedMap};

/// The payload that unwinds a killed process.
struct Killed;

/// Goes back to the maestro, until the process's next turn.
#[inline]
pub(crate) fn pause() {
    generator::co_yield_with(Step::Paused);
}

/// Unwinds the running process. This skips the panic hook, so nothing is printed.
pub(crate) fn unwind() -> ! {
    resume_unwind(Box::new(Killed))
}

enum Step {
    Paused,
    Ended(Ending),
}

pub(crate) struct Green(Stack);

impl Green {
    #[inline]
    pub(crate) fn resume(&mut self) -> Result<Poll<Ending>, Fault> {
        let size = self.0.size();
        let coroutine = self.0.coroutine();
        match coroutine.resume() {
            Some(Step::Paused) => Ok(Poll::Pending),
            Some(Step::Ended(ending)) => Ok(Poll::Ready(ending)),
            None if coroutine.is_overflowed() => Err(Fault::StackOverflow(size)),
            None => match coroutine.get_panic_data() {
                Some(panic) if !panic.is::<Killed>() => {
                    Err(Fault::Panicked(panic_message(&*panic)))
                }
                _ => Ok(Poll::Ready(Ok(()))),
            },
        }
    }
}

/// The stacks of finished processes, by size. They are reused and not unmapped: a hole among merged
/// stacks would cost one of the kernel's few mappings.
#[derive(Default)]
pub(crate) struct Stacks(OrderedMap<usize, Vec<Stack>>);

impl Stacks {
    pub(crate) fn start(&mut self, function: GreenFunction, size: usize) -> Result<Green, Fault> {
        let size = Stack::round(size);
        let spare = self.0.get_mut(&size).and_then(Vec::pop);
        let mut stack = spare.map_or_else(|| Stack::new(size), Ok).map_err(Fault::NoStack)?;
        stack.coroutine().init_code(move || Step::Ended(function()));
        Ok(Green(stack))
    }

    pub(crate) fn recycle(&mut self, Green(mut stack): Green) {
        if !stack.coroutine().is_overflowed() {
            self.0.entry(stack.size()).or_default().push(stack);
        }
    }
}

impl Drop for Stacks {
    fn drop(&mut self) {
        // In order of address, each one comes off the end of a mapping and splits none.
        let mut all: Vec<Stack> = self.0.drain(..).flat_map(|(_, stacks)| stacks).collect();
        all.sort_unstable_by_key(Stack::address);
    }
}
