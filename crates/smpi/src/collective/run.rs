//! Carrying out a plan, as far as it goes without waiting.

use std::collections::VecDeque;

use gridloom_simix::Handle;

use super::{Plan, Span, Step};
use crate::constants::{ERR_COUNT, ERR_NO_MEM, ERR_TRUNCATE};
use crate::endpoint::{Endpoint, Exchange, Mode};
use crate::error::{Outcome, ensure};
use crate::matching::Label;
use crate::world::Members;

pub(crate) struct Run {
    steps: std::vec::IntoIter<Step>,
    /// Empty if only sizes matter.
    pub(crate) area: Vec<u8>,
    peers: Members,
    label: Label,
    started: VecDeque<(Exchange, Span)>,
    is_waiting: bool,
}

impl Run {
    /// `turn` is the communicator's context, and how many collectives it has had.
    pub(crate) fn new(
        plan: Plan,
        input: Option<Vec<u8>>,
        peers: Members,
        turn: (u32, u32),
    ) -> Outcome<Self> {
        let size = if input.is_some() { plan.area } else { 0 };
        let mut area = input.unwrap_or_default();
        ensure!(
            area.try_reserve_exact(size - area.len()).is_ok(),
            ERR_NO_MEM,
            "no room for {size} bytes"
        );
        area.resize(size, 0);
        let label = Label {
            context: turn.0 + 1,
            source: plan.me as i32,
            tag: (turn.1 & i32::MAX as u32) as i32,
        };
        Ok(Self {
            steps: plan.steps.into_iter(),
            area,
            peers,
            label,
            started: VecDeque::new(),
            is_waiting: false,
        })
    }

    /// What must end before it can advance.
    pub(crate) fn pending(&self) -> Option<&Handle> {
        self.started.front().and_then(|(exchange, _)| exchange.pending())
    }

    /// Whether it has ended.
    pub(crate) fn advance(
        &mut self,
        endpoint: &Endpoint,
        reduce: &dyn Fn(&[u8], &mut [u8]) -> Outcome,
    ) -> Outcome<bool> {
        let has_data = !self.area.is_empty();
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
            match self.steps.next() {
                None => return Ok(true),
                Some(Step::Wait) => self.is_waiting = true,
                Some(Step::Send(to, span)) => {
                    let data = self.area.get(span.clone()).unwrap_or_default().to_vec();
                    let is_blocking = matches!(self.steps.as_slice().first(), Some(Step::Wait))
                        && self.started.is_empty();
                    let send = endpoint.send(
                        self.peers[to],
                        self.label,
                        span.len(),
                        data,
                        Mode::Standard,
                        is_blocking,
                    )?;
                    self.started.push_back((send, span));
                }
                Some(Step::Receive(from, span)) => {
                    self.started.push_back((
                        endpoint.receive(Label { source: from as i32, ..self.label }),
                        span,
                    ));
                }
                Some(Step::Copy(from, to)) if has_data => self.area.copy_within(from, to),
                Some(Step::Reduce(from, into)) if has_data && !from.is_empty() => {
                    let into = into..into + from.len();
                    let [from, into] =
                        self.area.get_disjoint_mut([from, into]).expect("operands never overlap");
                    reduce(from, into)?;
                }
                Some(Step::Copy(..) | Step::Reduce(..)) => {}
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
        if let Some(place) = self.area.get_mut(span).filter(|_| !message.data.is_empty()) {
            place.copy_from_slice(&message.data);
        }
        Ok(())
    }
}
