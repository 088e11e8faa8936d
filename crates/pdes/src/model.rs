//! What a model provides, and what it may do while it handles a message.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::agenda::{Agenda, Event, Stamp};
use crate::{Delay, Error, Layout, ProcessId, Time};

/// The unchanging description of a simulation, shared by all its units, and its behaviour.
///
/// All that changes must be in the states and the messages, random generators included.
pub trait Model: Sync {
    /// What one process remembers. Equal states must serialise alike, which a `HashMap` does not.
    type State: Serialize + DeserializeOwned + Send;
    /// What processes send. Messages are serialised only on workers.
    type Message: Serialize + DeserializeOwned + Send;

    /// Checks the description, and lays out the processes.
    fn layout(&self) -> Result<Layout, Error>;

    /// Makes the state of `context.process()` at tick 0, and sends its first messages.
    fn start(&self, context: &mut Context<Self::Message>) -> Self::State;

    /// Handles one message, which is one event.
    fn handle(
        &self,
        state: &mut Self::State,
        message: Self::Message,
        context: &mut Context<Self::Message>,
    );
}

/// A model whose description can be sent to workers. Each reads it once for a whole run.
pub trait Portable: Model + Serialize + DeserializeOwned + 'static {
    /// What workers know the model by.
    const NAME: &'static str;
    /// Raise it when behaviour or encoding changes. A worker serves only its own version.
    const VERSION: u32;
}

/// The date, the process whose turn it is, and its means to send.
///
/// A message that cannot be sent ends the run with an [`Error`] when the handler returns.
pub struct Context<'a, M> {
    pub(crate) layout: &'a Layout,
    pub(crate) unit: usize,
    pub(crate) agenda: &'a mut Agenda<M>,
    pub(crate) outboxes: &'a mut [Vec<Event<M>>],
    pub(crate) now: Time,
    pub(crate) rank: u32,
    pub(crate) stamp: Stamp,
    pub(crate) fault: Option<Error>,
}

impl<M> Context<'_, M> {
    /// The date of the message in hand.
    pub fn now(&self) -> Time {
        self.now
    }

    /// The process whose turn it is.
    pub fn process(&self) -> ProcessId {
        self.layout.members[self.unit][self.rank as usize]
    }

    /// Sends a message to this process itself.
    #[inline]
    pub fn schedule(&mut self, delay: Delay, message: M) {
        if let Some(event) = self.date(self.rank, delay, message) {
            self.agenda.push(event);
        }
    }

    /// Sends a message. Towards another unit, `delay` must be at least the lookahead.
    #[inline]
    pub fn send(&mut self, to: ProcessId, delay: Delay, message: M) {
        let Some(&place) = self.layout.places.get(to.index() as usize) else {
            return self.fail(format!("sent a message to {to}, which does not exist"));
        };
        if place.unit as usize == self.unit {
            if let Some(event) = self.date(place.rank, delay, message) {
                self.agenda.push(event);
            }
        } else if let Some(channel) = self.channel(to, place.unit as usize, delay)
            && let Some(event) = self.date(place.rank, delay, message)
        {
            self.outboxes[channel].push(event);
        }
    }

    /// `None` if the run ends before the message would arrive.
    #[inline]
    fn date(&mut self, rank: u32, delay: Delay, message: M) -> Option<Event<M>> {
        let Some(stamp) = self.stamp.take() else {
            self.fail("sent more than the limit of 2^40 messages".to_owned());
            return None;
        };
        let time = self.now + delay;
        (time < self.layout.end).then_some(Event { time, stamp, rank, message })
    }

    fn channel(&mut self, to: ProcessId, unit: usize, delay: Delay) -> Option<usize> {
        let channels = &self.layout.channels[self.unit];
        let found = channels.binary_search_by_key(&unit, |channel| channel.to).ok();
        let lookahead = found.map(|index| channels[index].lookahead);
        if lookahead.is_some_and(|least| delay >= least) {
            return found;
        }
        let (from, at) = (self.process(), self.now);
        self.fault.get_or_insert(Error::Lookahead { from, to, at, delay, lookahead });
        None
    }

    #[cold]
    pub(crate) fn fail(&mut self, cause: String) {
        let (process, at) = (self.process(), self.now);
        self.fault.get_or_insert(Error::Process { process, at, cause });
    }
}
