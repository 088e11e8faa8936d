//! The constant model: every transfer takes the same time, with no routes and no contention.

use std::collections::VecDeque;

use super::{Context, FlowId, NetworkModel, Transfer};
use crate::{ActionId, Date, StartError};

pub(crate) struct ConstantModel {
    delay: f64,
    /// Transfers end in the order they start, so a queue serves as the heap. A cancelled one stays
    /// as `None`.
    queue: VecDeque<(Date, f64, Option<ActionId>)>,
    /// The id of the transfer at the front.
    front: u32,
}

impl ConstantModel {
    pub(crate) fn new(delay: f64) -> Self {
        Self { delay, queue: VecDeque::new(), front: 0 }
    }

    fn position(&self, flow: FlowId) -> usize {
        flow.0.wrapping_sub(self.front) as usize
    }

    fn pop_if(
        &mut self,
        is_over: impl FnOnce(Date, Option<ActionId>) -> bool,
    ) -> Option<Option<ActionId>> {
        let (_, _, action) =
            self.queue.pop_front_if(|&mut (end, _, action)| is_over(end, action))?;
        self.front = self.front.wrapping_add(1);
        Some(action)
    }
}

impl NetworkModel for ConstantModel {
    fn start(&mut self, net: &mut Context<'_>, transfer: &Transfer) -> Result<FlowId, StartError> {
        let id = FlowId(self.front.wrapping_add(self.queue.len() as u32));
        self.queue.push_back((net.now.after(self.delay), transfer.bytes, Some(transfer.action)));
        Ok(id)
    }

    fn cancel(&mut self, _: &mut Context<'_>, flow: FlowId) {
        let position = self.position(flow);
        self.queue[position].2 = None;
    }

    fn remaining(&self, now: Date, flow: FlowId) -> f64 {
        let (end, bytes, _) = self.queue[self.position(flow)];
        if end > now { bytes * end.since(now) / self.delay } else { 0.0 }
    }

    fn next_date(&mut self, _: Date) -> Date {
        while self.pop_if(|_, action| action.is_none()).is_some() {}
        self.queue.front().map_or(Date::NEVER, |&(end, _, _)| end)
    }

    fn upcoming(&self, note: &mut dyn FnMut(ActionId)) {
        self.queue.iter().take(32).filter_map(|&(_, _, action)| action).for_each(note);
    }

    fn advance(&mut self, net: &mut Context<'_>, horizon: Date) {
        while let Some(action) = self.pop_if(|end, _| end <= horizon) {
            action.into_iter().for_each(|action| net.finish(action));
        }
    }
}
