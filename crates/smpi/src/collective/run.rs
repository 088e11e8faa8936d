//! Carrying out a plan, as far as it goes without waiting.

use std::collections::VecDeque;

use gridloom_msg::Handle;

use super::{Area, Plan, Span, Step};
use crate::constants::{ERR_COUNT, ERR_TRUNCATE};
use crate::content::{Content, Target};
use crate::endpoint::{Endpoint, Mode};
use crate::error::{Outcome, ensure};
use crate::exchange::Exchange;
use crate::matching::Label;
use crate::world::Members;

type Reduce<'a> = &'a dyn Fn(&[u8], &mut [u8]) -> Outcome;

pub(crate) struct Run {
    steps: std::vec::IntoIter<Step>,
    /// `None` if only sizes matter.
    pub(crate) area: Option<Area>,
    peers: Members,
    label: Label,
    started: VecDeque<(Exchange, Span)>,
    is_waiting: bool,
}

impl Run {
    /// `turn` is the communicator's context, and how many collectives it has had.
    pub(crate) fn new(plan: Plan, area: Option<Area>, peers: Members, turn: (u32, u32)) -> Self {
        let label = Label {
            context: turn.0 + 1,
            source: plan.me as i32,
            tag: (turn.1 & i32::MAX as u32) as i32,
        };
        let steps = plan.steps.into_iter();
        Self { steps, area, peers, label, started: VecDeque::new(), is_waiting: false }
    }

    /// What must end before it can advance.
    pub(crate) fn pending(&self) -> Option<&Handle> {
        self.oldest()?.pending()
    }

    pub(crate) fn oldest(&self) -> Option<&Exchange> {
        self.started.front().map(|started| &started.0)
    }

    /// Whether it has ended. After an error, no other rank refers to its area.
    pub(crate) fn advance(&mut self, endpoint: &Endpoint, reduce: Reduce<'_>) -> Outcome<bool> {
        self.take_steps(endpoint, reduce).inspect_err(|_| {
            let pending = self.started.iter().filter(|(exchange, _)| exchange.pending().is_some());
            pending.for_each(|(exchange, _)| _ = endpoint.withdraw(exchange));
        })
    }

    fn take_steps(&mut self, endpoint: &Endpoint, reduce: Reduce<'_>) -> Outcome<bool> {
        loop {
            while self.is_waiting {
                if self.pending().is_some() {
                    return Ok(false);
                }
                match self.started.pop_front() {
                    Some((exchange, span)) => self.finish(endpoint, exchange, span)?,
                    None => self.is_waiting = false,
                }
            }
            match (self.steps.next(), &mut self.area) {
                (None, _) => return Ok(true),
                (Some(Step::Wait), _) => self.is_waiting = true,
                (Some(Step::Send(to, span)), area) => {
                    let content = area.as_mut().map(|area| Content::Lent(area.place(&span).cast()));
                    let is_blocking = matches!(self.steps.as_slice().first(), Some(Step::Wait))
                        && self.started.is_empty();
                    let send = endpoint.send(
                        self.peers[to],
                        self.label,
                        span.len(),
                        content.unwrap_or_default(),
                        Mode::Standard,
                        is_blocking,
                    )?;
                    self.started.push_back((send, span));
                }
                (Some(Step::Receive(from, span)), area) => {
                    let target =
                        |area: &mut Area| Target { start: area.place(&span), room: span.len() };
                    let wanted = Label { source: from as i32, ..self.label };
                    let receive = endpoint.receive(wanted, area.as_mut().map(target));
                    self.started.push_back((receive, span));
                }
                (Some(Step::Copy(from, to)), Some(area)) => {
                    let source = area.place(&from).cast();
                    area.place(&(to..to + from.len())).copy_from(source, from.len());
                }
                (Some(Step::Reduce(from, into)), Some(area)) if !from.is_empty() => {
                    let [from, into] = area.operands(from, into);
                    reduce(from, into)?;
                }
                (Some(Step::Copy(..) | Step::Reduce(..)), _) => {}
            }
        }
    }

    fn finish(&mut self, endpoint: &Endpoint, exchange: Exchange, span: Span) -> Outcome {
        let Some(message) = endpoint.finish(exchange)? else { return Ok(()) };
        // The sizes in traces are often loose, and there is no data to lose.
        ensure!(
            message.bytes == span.len() || endpoint.program.is_none(),
            if message.bytes > span.len() { ERR_TRUNCATE } else { ERR_COUNT },
            "mismatched collectives: rank {} sent {} bytes where {} were expected",
            message.label.source,
            message.bytes,
            span.len()
        );
        self.area.iter_mut().for_each(|area| area.place(&span).write(&message.data));
        Ok(())
    }
}
