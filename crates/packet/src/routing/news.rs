//! What a router has heard of cables, and whom it tells.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Protocols;
use super::tables::Tables;
use crate::network::PortSpec;
use crate::time::{SECOND, Tick};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Delays {
    /// Until the routers at its ends notice that a cable has changed.
    pub(crate) detection: Tick,
    /// From the first news until a router has its new tables.
    pub(crate) computation: Tick,
    /// For news to pass from one system to the next.
    pub(crate) border: Tick,
}

impl Default for Delays {
    fn default() -> Self {
        Self { detection: SECOND / 20, computation: SECOND / 10, border: 5 * SECOND }
    }
}

/// That a cable has changed for the nth time: it is down if n is odd.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Notice {
    pub(crate) cable: u32,
    pub(crate) change: u32,
    /// It joins two systems, so all systems must hear.
    pub(crate) is_border: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct View {
    /// The latest notice of each cable, in their order.
    pub(crate) heard: Vec<Notice>,
    /// The cables that its tables avoid, in order.
    pub(super) down: Vec<u32>,
    pub(crate) is_computing: bool,
    #[serde(skip)]
    pub(super) tables: Option<Arc<Tables>>,
}

impl View {
    /// Whether it is news.
    pub(crate) fn hear(&mut self, notice: Notice) -> bool {
        match self.heard.binary_search_by_key(&notice.cable, |heard| heard.cable) {
            Ok(place) if self.heard[place].change >= notice.change => return false,
            Ok(place) => self.heard[place] = notice,
            Err(place) => self.heard.insert(place, notice),
        }
        true
    }

    /// Forwards from now on by what it has heard.
    pub(crate) fn install(&mut self) {
        self.down = self
            .heard
            .iter()
            .filter(|heard| heard.change % 2 == 1)
            .map(|heard| heard.cable)
            .collect();
        (self.is_computing, self.tables) = (false, None);
    }
}

impl Protocols {
    /// Whether a port joins two routers, and if so, whether it joins two systems.
    pub(crate) fn is_border(&self, node: u32, port: &PortSpec) -> Option<bool> {
        let is_inner = !self.is_stub(node) && !self.is_stub(port.to);
        is_inner.then(|| self.places[node as usize].system != self.places[port.to as usize].system)
    }

    /// How long a notice takes over a port, if it goes that way.
    pub(crate) fn relay(&self, node: u32, port: &PortSpec, notice: Notice) -> Option<Tick> {
        match self.is_border(node, port)? {
            false => Some(port.line.latency),
            true => notice.is_border.then(|| port.line.latency.saturating_add(self.delays.border)),
        }
    }
}
