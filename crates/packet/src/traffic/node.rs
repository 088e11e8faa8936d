//! A node: it forwards packets, and as a router passes on news of cables.

use serde::{Deserialize, Serialize};

use super::host::Host;
use super::{Happening, Packet, Turn};
use crate::network::{Forwarding, PortSpec};
use crate::port::{Mishap, Port};
use crate::random::{Purpose, Random};
use crate::records::Records;
use crate::routing::{Notice, Protocols, View};
use crate::time::Tick;

/// At one port; 56 bytes each.
pub(crate) const MOST_CAPTURED: usize = 10_000_000;

/// The state of a host, a router or a link.
#[derive(Clone, Serialize, Deserialize)]
pub struct Node {
    ports: Vec<Port>,
    pub(super) random: Random,
    view: View,
    pub(crate) events: u64,
    pub(crate) transmitted: u64,
    /// By [`Mishap`].
    pub(crate) drops: [u64; 4],
    pub(crate) host: Option<Box<Host>>,
    pub(crate) records: Option<Box<Records>>,
    pub(crate) captured: Vec<(Tick, Packet)>,
}

impl Node {
    pub(super) fn start(turn: &mut Turn<'_, '_>) -> Self {
        let (traffic, ports) = (turn.traffic, turn.traffic.network.ports_of(turn.me));
        let mut node = Self {
            ports: vec![Port::default(); ports.len()],
            random: Random::new(traffic.seed, Purpose::Node, turn.me as usize),
            view: View::default(),
            events: 0,
            transmitted: 0,
            drops: [0; 4],
            host: None,
            records: traffic.keeps_records.then(Box::default),
            captured: Vec::new(),
        };
        node.start_sources(turn);
        if let Forwarding::Protocols(protocols) = &traffic.network.forwarding {
            for (place, port) in (0..).zip(ports) {
                let Some(is_border) = protocols.is_border(turn.me, port) else { continue };
                for (change, date) in
                    (1..).zip(port.outages.iter().flat_map(|&(down, up)| [down, up]))
                {
                    let notice = Notice { cable: port.cable, change, is_border };
                    turn.schedule(
                        date.saturating_add(protocols.delays.detection),
                        Happening::Detection(place, notice),
                    );
                }
            }
        }
        node
    }

    #[inline]
    pub(super) fn handle(&mut self, happening: Happening, turn: &mut Turn<'_, '_>) {
        self.events += 1;
        match (happening, &turn.traffic.network.forwarding) {
            (Happening::Arrival(packet), _) => {
                if let Some(records) = &mut self.records {
                    records.note(&packet, turn.now);
                }
                if packet.to == turn.me {
                    self.deliver(packet, turn)
                } else {
                    self.forward(packet, turn)
                }
            }
            (Happening::Alarm(socket), _) => self.ring(socket, turn),
            (Happening::Turn(source, count), _) => self.take_turn(source, count, turn),
            (Happening::Installation, _) => self.view.install(),
            (Happening::News(notice), Forwarding::Protocols(protocols)) => {
                self.hear(notice, protocols, turn)
            }
            (Happening::Detection(place, notice), Forwarding::Protocols(protocols)) => {
                // Neighbours that meet again exchange all they know.
                let port = &turn.traffic.network.ports_of(turn.me)[place as usize];
                self.view.heard.iter().for_each(|&heard| relay(heard, port, protocols, turn));
                self.hear(notice, protocols, turn);
            }
            (_, Forwarding::Paths(_)) => unreachable!("only routers hear news"),
        }
    }

    #[inline]
    pub(super) fn forward(&mut self, mut packet: Packet, turn: &mut Turn<'_, '_>) {
        let network = &turn.traffic.network;
        let (place, next) = match &network.forwarding {
            Forwarding::Paths(paths) => {
                packet.stop += 1;
                (0, Some(paths.stops[packet.stop as usize]))
            }
            // Routers that disagree may send a packet round in circles for a while.
            Forwarding::Protocols(protocols) => {
                match protocols.next_port(network, &mut self.view, turn.me, packet.to) {
                    Some(place) if packet.hops < u8::MAX => (place as usize, None),
                    _ => return self.drops[Mishap::NoRoute as usize] += 1,
                }
            }
        };
        packet.hops = packet.hops.saturating_add(1);
        let spec = &network.ports_of(turn.me)[place];
        match self.transmit(place, spec, &packet, turn.now) {
            Ok(arrival) => turn.send(next.unwrap_or(spec.to), arrival, Happening::Arrival(packet)),
            Err(mishap) => self.drops[mishap as usize] += 1,
        }
    }

    #[inline]
    fn transmit(
        &mut self,
        place: usize,
        spec: &PortSpec,
        packet: &Packet,
        now: Tick,
    ) -> Result<Tick, Mishap> {
        if spec.fails_within(now, now) {
            return Err(Mishap::Outage);
        }
        let leaves =
            self.ports[place].transmit(&spec.line, now, packet.bytes(), &mut self.random)?;
        let arrival = leaves.saturating_add(spec.line.latency);
        if spec.fails_within(now, arrival) {
            return Err(Mishap::Outage);
        }
        self.transmitted += 1;
        if spec.is_captured && self.captured.len() < MOST_CAPTURED {
            self.captured.push((leaves, *packet));
        }
        Ok(arrival)
    }

    fn hear(&mut self, notice: Notice, protocols: &Protocols, turn: &mut Turn<'_, '_>) {
        if !self.view.hear(notice) {
            return;
        }
        turn.traffic
            .network
            .ports_of(turn.me)
            .iter()
            .for_each(|port| relay(notice, port, protocols, turn));
        if !std::mem::replace(&mut self.view.is_computing, true) {
            turn.schedule(
                turn.now.saturating_add(protocols.delays.computation),
                Happening::Installation,
            );
        }
    }
}

/// Routers' own messages pass the queues, and take no room in them.
fn relay(notice: Notice, port: &PortSpec, protocols: &Protocols, turn: &mut Turn<'_, '_>) {
    let arrival =
        protocols.relay(turn.me, port, notice).map(|delay| turn.now.saturating_add(delay));
    if let Some(arrival) = arrival.filter(|&arrival| !port.fails_within(turn.now, arrival)) {
        turn.send(port.to, arrival, Happening::News(notice));
    }
}

impl std::fmt::Debug for Node {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Node").field("events", &self.events).finish_non_exhaustive()
    }
}
