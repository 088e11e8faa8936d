//! The platform's links as ports, each made when a transfer first needs it.

use gridloom_platform::{HostId, LinkId, Platform, Route, Router, Sharing};
use gridloom_surf::StartError;
use gridloom_surf::network::{LinkState, Links};

use crate::OrderedMap;
use crate::port::{Line, Port};
use crate::random::{Purpose, Random};
use crate::settings::{Queue, Settings};
use crate::time::{Tick, ticks};

/// A route, as packets take it.
pub(super) struct Way {
    pub(super) ports: Vec<u32>,
    /// What coordinates add.
    pub(super) delay: Tick,
    /// The least bandwidth of its fatpipes. These have no queue, and hold each connection to it.
    pub(super) ceiling: f64,
}

impl Way {
    pub(super) fn reversed(&self) -> Self {
        Self { ports: self.ports.iter().rev().copied().collect(), ..*self }
    }
}

struct Crossing {
    port: Port,
    line: Line,
    ceiling: f64,
    random: Random,
}

pub(super) struct Fabric {
    platform: Platform,
    router: Router,
    route: Route,
    queue: Queue,
    seed: u64,
    crossings: OrderedMap<LinkId, Crossing>,
}

impl Fabric {
    pub(super) fn new(platform: &Platform, queue: Queue, seed: u64) -> Self {
        let (router, route, crossings) =
            (Router::new(platform), Route::default(), OrderedMap::default());
        Self { platform: platform.clone(), router, route, queue, seed, crossings }
    }

    pub(super) fn find_route(&mut self, from: HostId, to: HostId) -> Result<(), StartError> {
        Ok(self.router.find(from, to, &mut self.route)?)
    }

    pub(super) fn way(
        &mut self,
        links: &Links,
        from: HostId,
        to: HostId,
    ) -> Result<Way, StartError> {
        self.find_route(from, to)?;
        let mut ports = Vec::with_capacity(self.route.links().len());
        for link in self.route.links().to_vec() {
            let state =
                Some(links.get(link)).filter(|state| state.is_on).ok_or(StartError::LinkOff)?;
            let known = self.crossings.get_index_of(&link);
            ports.push(known.unwrap_or_else(|| {
                let ((line, ceiling), random) =
                    (self.line(link, state), Random::new(self.seed, Purpose::Node, link.index()));
                self.crossings
                    .insert_full(link, Crossing { port: Port::default(), line, ceiling, random })
                    .0
            }) as u32);
        }
        Ok(Way {
            ceiling: self.ceiling(&ports),
            ports,
            delay: ticks(self.route.distance_latency()),
        })
    }

    fn line(&self, link: LinkId, state: LinkState) -> (Line, f64) {
        let queue = self.queue.with_properties(self.platform.link(link).properties());
        let (shared, ceiling) = match state.sharing {
            Sharing::Fatpipe if state.bandwidth > 0.0 => (f64::INFINITY, state.bandwidth),
            _ => (state.bandwidth, f64::INFINITY),
        };
        (Line::new(shared, ticks(state.latency), queue), ceiling)
    }

    pub(super) fn ceiling(&self, ports: &[u32]) -> f64 {
        ports
            .iter()
            .map(|&port| self.crossings[port as usize].ceiling)
            .fold(f64::INFINITY, f64::min)
    }

    /// Follows a change of a link, and gives its port if it has one.
    pub(super) fn refresh(&mut self, link: LinkId, state: LinkState) -> Option<u32> {
        let (port, changed) = (self.crossings.get_index_of(&link)?, self.line(link, state));
        let crossing = &mut self.crossings[port];
        (crossing.line, crossing.ceiling) = changed;
        Some(port as u32)
    }

    /// When a packet reaches the far end, if it does.
    #[inline]
    pub(super) fn cross(&mut self, port: u32, now: Tick, bytes: u32) -> Option<Tick> {
        let Crossing { port, line, random, .. } = &mut self.crossings[port as usize];
        port.transmit(line, now, bytes, random)
            .ok()
            .map(|leaves| leaves.saturating_add(line.latency))
    }
}
