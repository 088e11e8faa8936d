//! The exact history of the first processes, for as long as it fits.

use std::sync::Arc;

use crate::OrderedSet;
use crate::document::{Gantt, Lane};
use crate::event::{Doing, Message, Who};

const MOST_LANES: usize = 500;
const MOST_SPANS: usize = 60_000;
const MOST_ARROWS: usize = 15_000;

#[derive(Default)]
pub(super) struct Lanes {
    gantt: Gantt,
    tasks: OrderedSet<Arc<str>>,
    spans: usize,
}

impl Lanes {
    pub(super) fn open(&mut self, who: Who, name: &str, host: usize) {
        *(if who.is_process { &mut self.gantt.processes } else { &mut self.gantt.stand_ins }) += 1;
        if self.gantt.lanes.len() < MOST_LANES {
            self.gantt.lanes.push(Lane { name: name.into(), host, spans: Vec::new() });
        }
    }

    #[inline]
    pub(super) fn span(
        &mut self,
        who: Who,
        (start, end): (f64, f64),
        doing: &Doing,
        category: usize,
    ) {
        let limit = self.gantt.exact_until.unwrap_or(f64::INFINITY);
        let Some(lane) = self.gantt.lanes.get_mut(who.number as usize).filter(|_| start < limit)
        else {
            return;
        };
        let task = doing.name.as_ref().map(|name| self.tasks.insert_full(name.clone()).0);
        lane.spans.push((start, end.min(limit), doing.state as usize, category, task));
        self.spans += 1;
        if self.spans == MOST_SPANS {
            self.gantt.exact_until = Some(end);
        }
    }

    #[inline]
    pub(super) fn arrow(&mut self, message: &Message, end: f64) {
        let [from, to] = [message.from, message.to].map(|who| who.number as usize);
        if self.gantt.arrows.len() < MOST_ARROWS && from.max(to) < MOST_LANES {
            self.gantt.arrows.push((message.start, end, from, to, message.bytes));
        }
    }

    pub(super) fn finish(self) -> Gantt {
        Gantt { tasks: self.tasks.iter().map(ToString::to_string).collect(), ..self.gantt }
    }
}
