//! Where the bytes of a plan's work area lie.

use super::{Plan, Span, Step};
use crate::constants::ERR_NO_MEM;
use crate::error::{Outcome, ensure};
use crate::foreign::{Out, Void};

/// Parts of it may be the program's own buffers, which spares copying them in and out.
pub(crate) struct Area {
    /// In rising order.
    borrowed: Vec<(Span, Out<Void>)>,
    /// The rest, with no gaps.
    own: Vec<u8>,
}

impl Plan {
    /// Whether a buffer of the program's can stand for this part of the area.
    pub(crate) fn can_borrow(&self, part: &Span, is_writable: bool) -> bool {
        let fits = |span: &Span, writes: bool| {
            let is_inside = part.start <= span.start && span.end <= part.end;
            span.is_empty()
                || span.end <= part.start
                || part.end <= span.start
                || (is_inside && (is_writable || !writes))
        };
        !part.is_empty()
            && self.steps.iter().all(|step| match step {
                Step::Send(_, span) => fits(span, false),
                Step::Receive(_, span) => fits(span, true),
                Step::Copy(from, to) => fits(from, false) && fits(&(*to..to + from.len()), true),
                Step::Reduce(..) => false,
                Step::Wait => true,
            })
    }
}

impl Area {
    /// `own` holds the input, unless that is borrowed.
    pub(crate) fn new(
        plan: &Plan,
        mut own: Vec<u8>,
        borrowed: Vec<(Span, Out<Void>)>,
    ) -> Outcome<Self> {
        let size = plan.area - borrowed.iter().map(|part| part.0.len()).sum::<usize>();
        ensure!(
            own.try_reserve_exact(size - own.len()).is_ok(),
            ERR_NO_MEM,
            "no room for {size} bytes"
        );
        own.resize(size, 0);
        Ok(Self { borrowed, own })
    }

    /// The address of a span, which holds as long as the area lives.
    pub(super) fn place(&mut self, span: &Span) -> Out<Void> {
        let mut skipped = 0;
        for (part, start) in self.borrowed.iter().take_while(|part| part.0.start <= span.start) {
            if span.start < part.end {
                return start.shifted((span.start - part.start) as isize);
            }
            skipped += part.len();
        }
        Out::to(self.own.as_mut_ptr().expose_provenance() + span.start - skipped)
    }

    /// The operands of a reduction, whose plan borrows nothing.
    pub(super) fn operands(&mut self, from: Span, into: usize) -> [&mut [u8]; 2] {
        let into = into..into + from.len();
        self.own.get_disjoint_mut([from, into]).expect("operands never overlap")
    }

    /// The output, unless it is already in the program's buffer.
    pub(crate) fn output(&mut self, span: &Span) -> &[u8] {
        if self.borrowed.iter().any(|part| part.0 == *span) || span.is_empty() {
            return &[];
        }
        let start = self.place(span).address() - self.own.as_ptr().addr();
        &self.own[start..start + span.len()]
    }
}
