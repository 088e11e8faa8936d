//! Bringing the processes that are about to wake into the cache, a link of the chain at a time.

use gridloom_lmm::collections::prefetch;

use super::{Kernel, Tag};
use crate::body::Code;

impl Kernel {
    #[inline]
    pub(crate) fn look_ahead(&mut self) {
        if self.engine.look_ahead(&mut self.upcoming) {
            self.warm_upcoming();
        }
    }

    fn warm_upcoming(&self) {
        let tags = || self.upcoming.iter().map(|&tag| Tag::decode(tag));
        let process = |tag| match tag {
            Tag::Activity(ticket) | Tag::Deadline(ticket) => self.records.get(ticket.process),
            Tag::Exchange(exchange) => self.records.get(self.exchanges[exchange].receiver.process),
            _ => None,
        };
        for tag in tags() {
            match tag {
                Tag::Exchange(exchange) => prefetch(&self.exchanges[exchange]),
                _ => process(tag).into_iter().for_each(prefetch),
            }
        }
        tags().filter(|tag| matches!(tag, Tag::Exchange(_))).filter_map(process).for_each(prefetch);
        for record in tags().filter_map(process) {
            if let Code::Movable(future) = &record.code {
                prefetch(&**future);
            }
            if record.slots.spilled() {
                prefetch(&*record.slots);
            }
        }
    }
}
