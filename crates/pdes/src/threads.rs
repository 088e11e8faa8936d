//! The back end for one machine. With one thread it is the sequential one.
//!
//! Threads meet once a window, and the last to come plans the next. Each then takes the units of
//! its own share, which are in its cache, and goes on to those that others have not reached.

use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::agenda::Event;
use crate::barrier::{Barrier, Seat, lock};
use crate::unit::Unit;
use crate::windows::Windows;
use crate::{Error, Layout, Model, Outcome, Simulation, Time};

/// The barrier orders the atomics between windows. The alignment keeps units off each other's
/// cache lines.
#[repr(align(128))]
struct Slot<M: Model> {
    /// The unit, and the events that it has handled or why it failed.
    work: Mutex<(Unit<M>, Result<u64, Error>)>,
    inbox: Mutex<Vec<Event<M::Message>>>,
    /// The earliest date in the agenda and the inbox. Senders lower it under the inbox's lock.
    next: AtomicU64,
    /// The end of the unit's window, or 0 if it has none or a thread has taken it.
    bound: AtomicU64,
}

#[derive(Default)]
struct Planner {
    windows: Windows,
    count: u64,
    has_failed: bool,
}

struct Crew<'a, M: Model> {
    simulation: &'a Simulation<'a, M>,
    layout: &'a Layout,
    slots: Vec<Slot<M>>,
    planner: Mutex<Planner>,
}

pub(crate) fn run<M: Model>(simulation: &Simulation<M>) -> Result<Outcome<M::State>, Error> {
    let layout = &simulation.model.layout()?;
    let slot = |index| Slot {
        work: Mutex::new((Unit::new(layout, index), Ok(0))),
        inbox: Mutex::default(),
        next: AtomicU64::new(0),
        bound: AtomicU64::new(0),
    };
    let slots = (0..layout.units()).map(slot).collect();
    let crew = Crew { simulation, layout, slots, planner: Mutex::default() };
    let threads = simulation.threads.clamp(1, layout.units());
    let barrier = Barrier::new(threads);
    std::thread::scope(|scope| {
        let (crew, seat) = (&crew, barrier.seat());
        for thread in 1..threads {
            let seat = barrier.seat();
            std::thread::Builder::new()
                .spawn_scoped(scope, move || crew.work(&seat, thread, threads))
                .map_err(|error| Error::Unavailable(format!("cannot start a thread: {error}")))?;
        }
        crew.work(&seat, 0, threads);
        Ok(())
    })?;
    let (mut events, mut units) = (0, Vec::new());
    for slot in &crew.slots {
        let (unit, handled) = &mut *lock(&slot.work);
        events += handled.clone()?;
        units.push(std::mem::take(&mut unit.processes));
    }
    Outcome::gather(layout, units, events, lock(&crew.planner).count)
}

impl<M: Model> Crew<'_, M> {
    fn work(&self, seat: &Seat, thread: usize, threads: usize) {
        let units = self.slots.len();
        let (first, end) = (thread * units / threads, (thread + 1) * units / threads);
        while seat.meet(|| self.plan()) {
            for index in (first..end).chain((0..first).rev()).chain((end..units).rev()) {
                let slot = &self.slots[index];
                if slot.bound.load(Relaxed) != 0
                    && let bound @ 1.. = slot.bound.swap(0, Relaxed)
                {
                    self.advance(slot, Time::from_ticks(bound));
                }
            }
        }
    }

    /// Returns whether there is another window.
    fn plan(&self) -> bool {
        let planner = &mut *lock(&self.planner);
        let next = self.slots.iter().map(|slot| Time::from_ticks(slot.next.load(Relaxed)));
        let earliest = planner.windows.plan(self.layout, next).filter(|_| !planner.has_failed);
        let Some(earliest) = earliest else { return false };
        for (slot, bound) in self.slots.iter().zip(&planner.windows.bounds) {
            if slot.next.load(Relaxed) < bound.ticks() {
                slot.bound.store(bound.ticks(), Relaxed);
            }
        }
        planner.count += 1;
        self.simulation.report(earliest, self.layout);
        true
    }

    fn advance(&self, slot: &Slot<M>, bound: Time) {
        let (unit, handled) = &mut *lock(&slot.work);
        {
            // What this window has already sent here is dated after `bound`, and does no harm.
            let mut inbox = lock(&slot.inbox);
            inbox.drain(..).for_each(|event| unit.agenda.push(event));
            slot.next.store(Time::NEVER.ticks(), Relaxed);
        }
        match (unit.advance(self.simulation.model, self.layout, bound), handled) {
            (Ok(events), Ok(total)) => *total += events,
            (failure, handled) => {
                *handled = failure;
                lock(&self.planner).has_failed = true;
            }
        }
        slot.next.fetch_min(unit.agenda.next_time().ticks(), Relaxed);
        for (to, earliest, outbox) in unit.outgoing(self.layout) {
            let mut inbox = lock(&self.slots[to].inbox);
            inbox.append(outbox);
            self.slots[to].next.fetch_min(earliest.ticks(), Relaxed);
        }
    }
}
