//! A work unit and its event loop, which every back end shares.

use std::panic::{AssertUnwindSafe, catch_unwind};

use serde::{Deserialize, Serialize};

use crate::agenda::{Agenda, Event, Stamp};
use crate::{Context, Error, Layout, Model, ProcessId, Time};

#[derive(Serialize, Deserialize)]
pub(crate) struct Process<S> {
    stamp: Stamp,
    pub(crate) state: S,
}

pub(crate) struct Unit<M: Model> {
    index: usize,
    /// By rank. Empty until the first window.
    pub(crate) processes: Vec<Process<M::State>>,
    pub(crate) agenda: Agenda<M::Message>,
    /// One for each of the unit's channels.
    outboxes: Vec<Vec<Event<M::Message>>>,
}

impl<M: Model> Unit<M> {
    pub(crate) fn new(layout: &Layout, index: usize) -> Self {
        let outboxes = layout.channels[index].iter().map(|_| Vec::new()).collect();
        Self { index, processes: Vec::new(), agenda: Agenda::new(), outboxes }
    }

    /// Handles the messages dated before `bound`, and returns how many there were.
    pub(crate) fn advance(
        &mut self,
        model: &M,
        layout: &Layout,
        bound: Time,
    ) -> Result<u64, Error> {
        let mut context = Context {
            layout,
            unit: self.index,
            agenda: &mut self.agenda,
            outboxes: &mut self.outboxes,
            now: Time::ZERO,
            rank: 0,
            stamp: Stamp::first_of(ProcessId::new(0)),
            fault: None,
        };
        let processes = &mut self.processes;
        // A unit that has failed is thrown away, so nothing sees what the panic left half done.
        let ran = catch_unwind(AssertUnwindSafe(|| {
            start(model, processes, &mut context);
            handle_until(bound, model, processes, &mut context)
        }));
        let events = ran.unwrap_or_else(|panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
            context.fail(format!("panicked: {text}"));
            0
        });
        context.fault.map_or(Ok(events), Err)
    }

    /// The outboxes that hold something: the unit that each is for, its earliest date, and itself.
    pub(crate) fn outgoing(
        &mut self,
        layout: &Layout,
    ) -> impl Iterator<Item = (usize, Time, &mut Vec<Event<M::Message>>)> {
        layout.channels[self.index].iter().zip(&mut self.outboxes).filter_map(
            |(channel, outbox)| {
                Some((channel.to, outbox.iter().map(|event| event.time).min()?, outbox))
            },
        )
    }
}

fn start<M: Model>(
    model: &M,
    processes: &mut Vec<Process<M::State>>,
    context: &mut Context<M::Message>,
) {
    let unstarted = &context.layout.members[context.unit][processes.len()..];
    processes.reserve_exact(unstarted.len());
    for &process in unstarted {
        (context.rank, context.stamp) = (processes.len() as u32, Stamp::first_of(process));
        let state = model.start(context);
        processes.push(Process { stamp: context.stamp, state });
    }
}

fn handle_until<M: Model>(
    bound: Time,
    model: &M,
    processes: &mut [Process<M::State>],
    context: &mut Context<M::Message>,
) -> u64 {
    let mut events = 0;
    while context.fault.is_none()
        && let Some(event) = context.agenda.pop_before(bound)
    {
        let process = &mut processes[event.rank as usize];
        (context.now, context.rank, context.stamp) = (event.time, event.rank, process.stamp);
        model.handle(&mut process.state, event.message, context);
        process.stamp = context.stamp;
        events += 1;
    }
    events
}
