//! Bringing the processes that are about to wake into the cache, a link of the chain at a time.

use gridloom_lmm::collections::{NIL, prefetch};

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
        for tag in tags() {
            if let Tag::Exchange(exchange) = tag {
                prefetch(&self.exchanges[exchange]);
            }
        }
        let processes = tags().flat_map(|tag| match tag {
            Tag::Activity(ticket) | Tag::Deadline(ticket) => [ticket.process, NIL],
            Tag::Exchange(index) => {
                [self.exchanges[index].sender.process, self.exchanges[index].receiver.process]
            }
            _ => [NIL; 2],
        });
        let records = processes.filter_map(|process| self.records.get(process));
        records.clone().for_each(prefetch);
        for record in records {
            if let Code::Movable(future) = &record.code {
                prefetch(&**future);
            }
            if record.slots.spilled() {
                prefetch(&*record.slots);
            }
        }
    }
}
