//! Mutexes, condition variables, semaphores and barriers. Each serves its waiters in order.

use std::collections::VecDeque;

use super::{Fact, Kernel};
use crate::process::{Fate, State};
use crate::request::Ticket;
use crate::{BarrierId, CondvarId, Error, MutexId, Payload, ProcessId, SemaphoreId};

#[derive(Default)]
pub(super) struct Primitive {
    pub(super) queue: VecDeque<Ticket>,
    /// Of a mutex.
    pub(super) holder: Option<u32>,
    /// Of a semaphore: permits added less permits taken.
    balance: i64,
}

impl Kernel {
    fn primitive(&mut self, index: u32) -> &mut Primitive {
        if self.primitives.len() <= index as usize {
            self.primitives.resize_with(index as usize + 1, Primitive::default);
        }
        &mut self.primitives[index as usize]
    }

    fn queue_up(&mut self, ticket: Ticket, primitive: u32) {
        self.log(Fact::Queued(ticket, primitive));
        self.slot(ticket).state = State::Queuing(primitive);
        self.primitive(primitive).queue.push_back(ticket);
    }

    pub(super) fn leave_queue(&mut self, primitive: u32, ticket: Ticket) {
        let queue = &mut self.primitive(primitive).queue;
        // Timeouts take the oldest and kills often the newest, so both ends are tried first.
        if queue.pop_front_if(|oldest| *oldest == ticket).is_none() {
            queue
                .iter()
                .rposition(|&waiter| waiter == ticket)
                .map(|position| queue.remove(position));
        }
    }

    /// The oldest waiter that will read its result; what is granted to another would be lost.
    fn next_waiter(&mut self, primitive: u32) -> Option<Ticket> {
        loop {
            let ticket = self.primitive(primitive).queue.pop_front()?;
            if self.slot(ticket).fate == Fate::Held {
                return Some(ticket);
            }
            self.fail(ticket, Error::Cancelled);
        }
    }

    pub(super) fn lock(&mut self, ticket: Ticket, mutex: MutexId) {
        self.queue_up(ticket, mutex.index);
        self.pass_on(mutex);
    }

    pub(super) fn unlock(&mut self, mutex: MutexId, process: u32) {
        if self.primitive(mutex.index).holder.take_if(|holder| *holder == process).is_some() {
            self.records[process].extras().mutexes.retain(|&held| held != mutex);
            self.log(Fact::Supplied(mutex.index));
            self.pass_on(mutex);
        }
    }

    pub(super) fn unlock_for(&mut self, mutex: MutexId, holder: ProcessId) {
        if self.records.get(holder.index).is_some_and(|record| record.serial == holder.serial) {
            self.unlock(mutex, holder.index);
        }
    }

    fn pass_on(&mut self, mutex: MutexId) {
        if self.primitive(mutex.index).holder.is_none()
            && let Some(ticket) = self.next_waiter(mutex.index)
        {
            self.primitive(mutex.index).holder = Some(ticket.process);
            self.records[ticket.process].extras().mutexes.push(mutex);
            self.finish(ticket, State::Locked(mutex), Some(Payload::new(mutex)));
        }
    }

    pub(super) fn listen(
        &mut self,
        ticket: Ticket,
        condvar: CondvarId,
        mutex: MutexId,
        holder: ProcessId,
    ) {
        self.queue_up(ticket, condvar.index);
        self.slot(ticket).state = State::Listening(condvar.index, mutex);
        self.unlock_for(mutex, holder);
    }

    pub(super) fn notify(&mut self, condvar: CondvarId, count: usize) {
        for _ in 0..count {
            let Some(ticket) = self.next_waiter(condvar.index) else { return };
            let State::Listening(_, mutex) = self.slot(ticket).state else {
                unreachable!("it was queued by `listen`")
            };
            // Timing out from here on would swallow the notification.
            self.slot(ticket)
                .deadline
                .take()
                .into_iter()
                .for_each(|deadline| self.engine.cancel(deadline));
            self.lock(ticket, mutex);
        }
    }

    pub(super) fn acquire(&mut self, ticket: Ticket, semaphore: SemaphoreId) {
        self.queue_up(ticket, semaphore.index);
        self.grant_permit(semaphore);
    }

    pub(super) fn release(&mut self, semaphore: SemaphoreId) {
        self.primitive(semaphore.index).balance += 1;
        self.log(Fact::Supplied(semaphore.index));
        self.grant_permit(semaphore);
    }

    fn grant_permit(&mut self, semaphore: SemaphoreId) {
        if self.primitive(semaphore.index).balance + i64::from(semaphore.permits) > 0
            && let Some(ticket) = self.next_waiter(semaphore.index)
        {
            self.primitive(semaphore.index).balance -= 1;
            self.finish(ticket, State::Acquired(semaphore), Some(Payload::new(semaphore)));
        }
    }

    pub(super) fn arrive(&mut self, last: Ticket, barrier: BarrierId) {
        self.queue_up(last, barrier.index);
        if self.primitive(barrier.index).queue.len() >= barrier.parties as usize {
            while let Some(ticket) = self.primitive(barrier.index).queue.pop_front() {
                self.finish(ticket, State::Done, Some(Payload::new(ticket == last)));
            }
        }
    }
}
