//! Which processes there are, how they are grouped, and how soon one group can affect another.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Delay, Error, Time};

/// Names a logical process. They are numbered from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ProcessId(u32);

impl ProcessId {
    /// The process with this number.
    pub const fn new(index: u32) -> Self {
        Self(index)
    }

    /// Its number.
    pub const fn index(self) -> u32 {
        self.0
    }
}

impl fmt::Display for ProcessId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "process {}", self.0)
    }
}

/// A process's unit, and its position among the members of that unit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub(crate) unit: u32,
    pub(crate) rank: u32,
}

/// An edge of the lookahead graph.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Channel {
    pub(crate) to: usize,
    pub(crate) lookahead: Delay,
}

/// A model's processes, their work units, the lookahead graph between units, and the end date.
#[derive(Clone, Debug)]
pub struct Layout {
    pub(crate) places: Vec<Place>,
    pub(crate) members: Vec<Vec<ProcessId>>,
    /// For each unit, sorted by destination.
    pub(crate) channels: Vec<Vec<Channel>>,
    pub(crate) end: Time,
}

impl Layout {
    /// The most processes in one model.
    pub const MOST_PROCESSES: u32 = 1 << 24;
    /// The most work units in one model.
    pub const MOST_UNITS: u32 = 4096;

    /// Takes the unit of each process in turn, numbered from 0. Messages dated `end` or later are
    /// dropped. With [`Time::NEVER`], the run lasts until no message is left.
    pub fn new(units: impl IntoIterator<Item = u32>, end: Time) -> Result<Self, Error> {
        let (mut places, mut members) = (Vec::new(), Vec::<Vec<_>>::new());
        for (process, unit) in (0..).zip(units) {
            if process >= Self::MOST_PROCESSES || unit >= Self::MOST_UNITS {
                return Err(Error::Invalid(format!(
                    "a model may have at most {} processes in {} work units",
                    Self::MOST_PROCESSES,
                    Self::MOST_UNITS
                )));
            }
            members.resize_with(members.len().max(unit as usize + 1), Vec::new);
            places.push(Place { unit, rank: members[unit as usize].len() as u32 });
            members[unit as usize].push(ProcessId(process));
        }
        if places.is_empty() || end == Time::ZERO {
            return Err(Error::Invalid("a model needs a process, and an end after tick 0".into()));
        }
        Ok(Self { places, channels: vec![Vec::new(); members.len()], members, end })
    }

    /// Lets the unit of `from` send to the unit of `to`, with a delay of `lookahead` or more. The
    /// least of several promises holds. Within one unit any delay is allowed, and this does nothing.
    pub fn connect(
        &mut self,
        from: ProcessId,
        to: ProcessId,
        lookahead: Delay,
    ) -> Result<(), Error> {
        let unit_of = |process: ProcessId| match self.places.get(process.0 as usize) {
            Some(place) => Ok(place.unit as usize),
            None => Err(Error::Invalid(format!("cannot connect {process}, which does not exist"))),
        };
        let (source, target) = (unit_of(from)?, unit_of(to)?);
        if source == target {
            return Ok(());
        }
        if lookahead == Delay::ZERO {
            return Err(Error::Invalid(format!(
                "the lookahead from {from} to {to} is zero, so their units could never advance\n  \
                 help: put them in one unit"
            )));
        }
        let channels = &mut self.channels[source];
        match channels.binary_search_by_key(&target, |channel| channel.to) {
            Ok(known) => channels[known].lookahead = channels[known].lookahead.min(lookahead),
            Err(gap) => channels.insert(gap, Channel { to: target, lookahead }),
        }
        Ok(())
    }

    pub(crate) fn units(&self) -> usize {
        self.members.len()
    }
}
