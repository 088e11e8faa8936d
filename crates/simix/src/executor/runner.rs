//! One thread's part: it resumes processes, and keeps those that are pinned to it.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use gridloom_lmm::collections::{NIL, Slab};

use crate::body::{Code, LocalFuture, Recipe};
use crate::green::{Green, Stacks};
use crate::process::{Record, Stage};
use crate::request::{Demand, Request};
use crate::stepping::Veil;
use crate::turn::{self, Commons, Turn};
use crate::{Exit, Fault};

enum Pinned {
    Green(Green),
    Local(LocalFuture),
    Vacant,
}

pub(crate) struct Runner {
    commons: Arc<Commons>,
    is_threaded: bool,
    table: Table,
    veil: Option<Box<Veil>>,
}

#[derive(Default)]
struct Table {
    pinned: Slab<Pinned>,
    stacks: Stacks,
}

impl Runner {
    pub(super) fn new(commons: Arc<Commons>, is_threaded: bool) -> Self {
        Self { commons, is_threaded, table: Table::default(), veil: None }
    }

    /// For a model checker, with the stacks of an earlier execution.
    pub(crate) fn stepped(commons: Arc<Commons>, stacks: Stacks) -> Self {
        Self {
            table: Table { stacks, ..Table::default() },
            veil: Some(Box::default()),
            ..Self::new(commons, false)
        }
    }

    pub(crate) fn veil(&mut self) -> &mut Veil {
        self.veil.get_or_insert_default()
    }

    pub(crate) fn take_stacks(&mut self) -> Stacks {
        std::mem::take(&mut self.table.stacks)
    }

    /// Runs a process until it blocks or ends.
    #[inline]
    pub(crate) fn give_turn(
        &mut self,
        index: u32,
        record: &mut Record,
        now: f64,
        requests: &mut Vec<Request>,
    ) {
        (record.turn, record.last_turn_at) = (record.turn.wrapping_add(1).max(1), now);
        if record.extras.is_some() {
            wake_combinators(record);
        }
        let (mut code, is_dying) = (std::mem::take(&mut record.code), record.stage == Stage::Dying);
        let mut turn = Turn {
            index,
            record,
            requests,
            commons: &self.commons,
            is_green: false,
            is_threaded: self.is_threaded,
            veil: self.veil.as_deref_mut(),
        };
        let step = turn::enter(&mut turn, || guarded(|| self.table.resume(&mut code, is_dying)));
        match step {
            Ok(Poll::Pending) => turn.record.code = code,
            Ok(Poll::Ready(())) => self.table.wind_up(&mut turn, code, None),
            Err(fault) => self.table.wind_up(&mut turn, code, Some(fault)),
        }
    }
}

impl Table {
    #[inline]
    fn resume(&mut self, code: &mut Code, is_dying: bool) -> Result<Poll<()>, Fault> {
        let context = &mut Context::from_waker(Waker::noop());

        let step = match code {
            Code::Movable(future) if !is_dying => future.as_mut().poll(context),
            Code::Unpinned(_) if !is_dying => {
                *code = self.pin(std::mem::take(code))?;
                return self.resume(code, is_dying);
            }
            Code::Pinned(place) => match &mut self.pinned[*place] {
                Pinned::Green(green) => {
                    turn::with(|turn| turn.is_green = true);
                    green.resume()?
                }
                Pinned::Local(future) if !is_dying => future.as_mut().poll(context),
                _ => Poll::Ready(Ok(())),
            },
            _ => Poll::Ready(Ok(())),
        };
        match step {
            Poll::Ready(ending) => ending.map(Poll::Ready).map_err(Fault::Returned),
            Poll::Pending => Ok(Poll::Pending),
        }
    }

    fn pin(&mut self, code: Code) -> Result<Code, Fault> {
        let Code::Unpinned(recipe) = code else { return Ok(code) };
        Ok(Code::Pinned(self.pinned.insert(match *recipe {
            Recipe::Green { function, stack_size } => {
                Pinned::Green(self.stacks.start(function, stack_size)?)
            }
            Recipe::Local(make) => Pinned::Local(make()),
        })))
    }

    /// Runs a process's destructors and exit hooks, which may still make requests.
    #[inline(never)]
    fn wind_up(&mut self, turn: &mut Turn<'_>, code: Code, mut fault: Option<Fault>) {
        (turn.record.stage, turn.is_green) = (Stage::Ended, false);
        let mut run = |turn: &mut Turn<'_>, step: &mut dyn FnMut(Exit)| {
            if fault.is_some() && turn.record.exit == Exit::Finished {
                turn.record.exit = Exit::Failed;
            }
            let exit = turn.record.exit;
            let result = turn::enter(turn, || {
                guarded(|| {
                    step(exit);
                    Ok(())
                })
            });
            fault = fault.take().or(result.err());
        };
        let mut code = Some(code);
        run(turn, &mut |_| self.discard(code.take()));
        while let mut hook @ Some(_) =
            turn.record.extras.as_mut().and_then(|extras| extras.exit_hooks.pop())
        {
            run(turn, &mut |exit| hook.take().into_iter().for_each(|hook| hook(exit)));
        }
        let lasting = turn.record.extras.as_ref().map(|extras| extras.life.exit_hooks.clone());
        for hook in lasting.into_iter().flatten().rev() {
            run(turn, &mut |exit| hook(exit));
        }
        turn.request(NIL, Demand::Exit(fault.map(Box::new)));
    }

    fn discard(&mut self, code: Option<Code>) {
        if let Some(Code::Pinned(place)) = code {
            self.pinned.release(place);
            if let Pinned::Green(green) = std::mem::replace(&mut self.pinned[place], Pinned::Vacant)
            {
                self.stacks.recycle(green);
            }
        }
    }
}

/// Turns a panic of the user's code into a fault. What it leaves behind is only dropped afterwards.
#[inline]
fn guarded<T>(code: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    catch_unwind(AssertUnwindSafe(code))
        .unwrap_or_else(|panic| Err(Fault::Panicked(panic_message(&*panic))))
}

pub(crate) fn panic_message(panic: &(dyn Any + Send)) -> String {
    let text = panic
        .downcast_ref::<&str>()
        .copied()
        .or_else(|| panic.downcast_ref::<String>().map(String::as_str));
    text.unwrap_or("(no message)").to_owned()
}

fn wake_combinators(record: &mut Record) {
    let Some(extras) = &mut record.extras else { return };
    let ended =
        extras.wakers.extract_if(.., |(slot, _)| !record.slots[*slot as usize].state.is_pending());
    ended.for_each(|(_, waker)| waker.wake());
}
