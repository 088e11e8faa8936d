//! Models and units with their types hidden, so that one worker can serve many kinds.

use std::rc::Rc;

use super::records::Parcel;
use crate::agenda::Event;
use crate::unit::Unit;
use crate::{Error, Layout, Portable, Time, codec};

/// Makes the empty unit with a given number.
pub(super) type UnitMaker = Box<dyn Fn(usize) -> Box<dyn HostedUnit>>;
/// Reads a model's description.
pub(super) type Loader = fn(&[u8]) -> Result<UnitMaker, Error>;

pub(super) fn load<M: Portable>(description: &[u8]) -> Result<UnitMaker, Error> {
    let model: M = codec::decode(description)?;
    let (layout, model) = (Rc::new(model.layout()?), Rc::new(model));
    Ok(Box::new(move |index| {
        let unit = Unit::new(&layout, index);
        Box::new(Hosted { model: Rc::clone(&model), layout: Rc::clone(&layout), unit })
    }))
}

/// A unit after a window, encoded.
pub(super) struct Export {
    pub(super) processes: Vec<u8>,
    pub(super) agenda: Vec<u8>,
    pub(super) next: Time,
    pub(super) parcels: Vec<Parcel<Vec<u8>>>,
}

pub(super) trait HostedUnit {
    fn restore(&mut self, processes: &[u8]) -> Result<(), Error>;
    /// Takes in a parcel's messages, or a stored agenda.
    fn receive(&mut self, messages: &[u8]) -> Result<(), Error>;
    fn advance(&mut self, bound: Time) -> Result<u64, Error>;
    /// Empties the outboxes, and leaves the unit ready for its next window.
    fn export(&mut self) -> Result<Export, Error>;
}

struct Hosted<M: Portable> {
    model: Rc<M>,
    layout: Rc<Layout>,
    unit: Unit<M>,
}

impl<M: Portable> HostedUnit for Hosted<M> {
    fn restore(&mut self, processes: &[u8]) -> Result<(), Error> {
        self.unit.processes = codec::decode(processes)?;
        Ok(())
    }

    fn receive(&mut self, messages: &[u8]) -> Result<(), Error> {
        let events: Vec<Event<M::Message>> = codec::decode(messages)?;
        events.into_iter().for_each(|event| self.unit.agenda.push(event));
        Ok(())
    }

    fn advance(&mut self, bound: Time) -> Result<u64, Error> {
        self.unit.advance(&self.model, &self.layout, bound)
    }

    fn export(&mut self) -> Result<Export, Error> {
        let mut parcels = Vec::new();
        for (to, earliest, outbox) in self.unit.outgoing(&self.layout) {
            parcels.push(Parcel { to, earliest, messages: codec::encode(outbox)? });
            outbox.clear();
        }
        Ok(Export {
            processes: codec::encode(&self.unit.processes)?,
            agenda: codec::encode(&self.unit.agenda.waiting())?,
            next: self.unit.agenda.next_time(),
            parcels,
        })
    }
}
