//! The unchanging network of a scenario: nodes, their ports, and how packets find their way.

mod graph;
mod paths;

use gridloom_platform::{LinkId, Platform};
use gridloom_text::Diagnostic;
use serde::{Deserialize, Serialize};

pub(crate) use self::paths::{Path, Paths};
use crate::NONE;
use crate::port::Line;
use crate::routing::Protocols;
use crate::settings::{Queue, Settings};
use crate::time::{Tick, ticks};

#[derive(Serialize, Deserialize)]
pub(crate) struct Network {
    pub(crate) names: Vec<String>,
    /// Where each node's ports start, and then their count.
    pub(crate) first_ports: Vec<u32>,
    pub(crate) ports: Vec<PortSpec>,
    pub(crate) forwarding: Forwarding,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Forwarding {
    /// The platform's own routes. Each link is a node with one port.
    Paths(Paths),
    Protocols(Protocols),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct PortSpec {
    pub(crate) line: Line,
    /// The number of the platform's link; the same for both halves of a cable.
    pub(crate) cable: u32,
    /// Under protocols, the far node, and which of its ports leads back.
    pub(crate) to: u32,
    pub(crate) back: u32,
    pub(crate) outages: Vec<(Tick, Tick)>,
    pub(crate) is_captured: bool,
}

impl PortSpec {
    fn new(platform: &Platform, id: LinkId, bandwidth: f64, queue: Queue) -> Self {
        let link = platform.link(id);
        let queue = queue.with_properties(link.properties());
        let line = Line::new(bandwidth, ticks(link.latency()), queue);
        Self {
            line,
            cable: cable_of(platform, id),
            to: NONE,
            back: NONE,
            outages: Vec::new(),
            is_captured: false,
        }
    }

    /// Whether it is down at any time from `first` to `last`.
    #[inline]
    pub(crate) fn fails_within(&self, first: Tick, last: Tick) -> bool {
        self.outages.iter().any(|&(down, up)| down <= last && first < up)
    }
}

pub(crate) fn cable_of(platform: &Platform, link: LinkId) -> u32 {
    platform.link(link).twin().map_or(link.index(), |twin| twin.index().min(link.index())) as u32
}

/// A link's name, or that of either half of a split-duplex one.
pub(crate) fn find_cable(platform: &Platform, name: &str) -> Result<u32, Diagnostic> {
    let link = platform
        .find_link(name)
        .or_else(|error| platform.find_link(&format!("{name}_UP")).map_err(|_| error));
    link.map(|link| cable_of(platform, link))
}

impl Network {
    #[inline]
    pub(crate) fn ports_of(&self, node: u32) -> &[PortSpec] {
        &self.ports
            [self.first_ports[node as usize] as usize..self.first_ports[node as usize + 1] as usize]
    }

    /// Each pair of nodes of which one may send to the other, with the least delay. It may repeat.
    pub(crate) fn edges(&self) -> Vec<(u32, u32, Tick)> {
        match &self.forwarding {
            Forwarding::Paths(paths) => paths.edges(self),
            Forwarding::Protocols(_) => (0..self.names.len() as u32)
                .flat_map(|node| {
                    self.ports_of(node).iter().map(move |port| (node, port.to, port.line.latency))
                })
                .collect(),
        }
    }

    /// The nodes from one host to another while nothing has failed, both included.
    pub(crate) fn trace(&self, from: u32, to: u32) -> Vec<u32> {
        match &self.forwarding {
            Forwarding::Paths(paths) => {
                std::iter::once(from).chain(paths.stops(paths.between(from, to))).collect()
            }
            Forwarding::Protocols(protocols) => protocols.trace(self, from, to),
        }
    }
}
