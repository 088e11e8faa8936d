//! A scenario as a `pdes` model: each node is a logical process, and each hop an event.

mod host;
mod node;

use gridloom_pdes::{Context, Delay, Error, Layout, Model, Portable, ProcessId, Time};
use gridloom_scenario::Law;
use serde::{Deserialize, Serialize};

pub(crate) use self::host::Tally;
pub(crate) use self::node::MOST_CAPTURED;
pub use self::node::Node;
use crate::network::{Forwarding, Network};
use crate::routing::Notice;
use crate::settings::Tcp;
use crate::tcp::Segment;
use crate::time::Tick;
use crate::{Results, results};

/// Hosts are named by their nodes, which come first.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Source {
    /// With no size, it never ends.
    Flow {
        from: u32,
        to: u32,
        start: Tick,
        size: Option<u64>,
    },
    Constant {
        from: u32,
        to: u32,
        start: Tick,
        stop: Tick,
        payload: u16,
        rate: f64,
    },
    Web {
        clients: Vec<u32>,
        servers: Vec<u32>,
        think: Law,
        size: Law,
        request: u64,
    },
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Payload {
    Tcp(Segment),
    Udp(u16),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Packet {
    pub(crate) payload: Payload,
    pub(crate) from: u32,
    pub(crate) to: u32,
    /// Its place in the scenario's traffic.
    pub(crate) source: u32,
    /// The connection, as its opener numbers them.
    pub(crate) number: u32,
    /// Along the platform's routes, its place in the table of stops.
    pub(crate) stop: u32,
    pub(crate) is_from_opener: bool,
    pub(crate) hops: u8,
}

impl Packet {
    pub(crate) const UDP_HEADERS: u32 = 28;

    #[inline]
    pub(crate) fn bytes(&self) -> u32 {
        match self.payload {
            Payload::Tcp(segment) => segment.bytes(),
            Payload::Udp(length) => Self::UDP_HEADERS + u32::from(length),
        }
    }

    /// The numbers of its two ports, for records and captures.
    pub(crate) fn port_numbers(&self) -> [u16; 2] {
        let (opener, server) =
            (49_152 + (self.number % 16_384) as u16, 10_000 + (self.source % 30_000) as u16);
        if self.is_from_opener { [opener, server] } else { [server, opener] }
    }
}

/// One end of a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Socket {
    peer: u32,
    number: u32,
    is_opener: bool,
}

#[derive(Debug, Serialize, Deserialize)]
enum Happening {
    Arrival(Packet),
    Alarm(Socket),
    /// This source has something to do on this host, for the nth time.
    Turn(u32, u64),
    News(Notice),
    /// A router notices that the cable at this port has changed.
    Detection(u32, Notice),
    Installation,
}

/// What nodes send each other.
#[derive(Debug, Serialize, Deserialize)]
pub struct Event(Happening);

/// A [`Scenario`](crate::Scenario), routed and partitioned. It is a [`Model`], for any back end.
#[derive(Serialize, Deserialize)]
pub struct Traffic {
    pub(crate) network: Network,
    pub(crate) sources: Vec<Source>,
    /// Of each host that has traffic: its settings, and the sources that start on it.
    pub(crate) hosts: Vec<(Tcp, Vec<u32>)>,
    pub(crate) duration: Tick,
    pub(crate) seed: u64,
    pub(crate) keeps_records: bool,
    /// The partition of each node.
    pub(crate) units: Vec<u32>,
}

impl Traffic {
    /// Runs it on this machine.
    pub fn run(&self, threads: usize) -> Result<Results, Error> {
        self.prepare(threads);
        Ok(self.results(&gridloom_pdes::Simulation::new(self).threads(threads).run()?))
    }

    /// Works out the routers' first tables on so many threads, which a run on this machine would
    /// otherwise do one at a time.
    #[doc(hidden)]
    pub fn prepare(&self, threads: usize) {
        if let Forwarding::Protocols(protocols) = &self.network.forwarding {
            protocols.prepare(&self.network, self.hosts.len() as u32, threads.max(1));
        }
    }

    /// Makes sense of a run of it.
    pub fn results(&self, outcome: &gridloom_pdes::Outcome<Node>) -> Results {
        results::gather(self, outcome)
    }
}

impl Model for Traffic {
    type State = Node;
    type Message = Event;

    fn layout(&self) -> Result<Layout, Error> {
        let mut layout = Layout::new(self.units.iter().copied(), Time::from_ticks(self.duration))?;
        for (from, to, delay) in self.network.edges() {
            layout.connect(ProcessId::new(from), ProcessId::new(to), Delay::from_ticks(delay))?;
        }
        Ok(layout)
    }

    fn start(&self, context: &mut Context<Event>) -> Node {
        Node::start(&mut Turn::new(self, context))
    }

    #[inline]
    fn handle(&self, node: &mut Node, Event(happening): Event, context: &mut Context<Event>) {
        node.handle(happening, &mut Turn::new(self, context));
    }
}

impl Portable for Traffic {
    const NAME: &'static str = "packet";
    const VERSION: u32 = 1;
}

impl std::fmt::Debug for Traffic {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Traffic").field("nodes", &self.units.len()).finish_non_exhaustive()
    }
}

/// A node's means to act.
struct Turn<'a, 'b> {
    traffic: &'a Traffic,
    context: &'a mut Context<'b, Event>,
    me: u32,
    now: Tick,
}

impl<'a, 'b> Turn<'a, 'b> {
    #[inline]
    fn new(traffic: &'a Traffic, context: &'a mut Context<'b, Event>) -> Self {
        Self { traffic, me: context.process().index(), now: context.now().ticks(), context }
    }

    #[inline]
    fn send(&mut self, to: u32, date: Tick, happening: Happening) {
        self.context.send(
            ProcessId::new(to),
            Delay::from_ticks(date.saturating_sub(self.now)),
            Event(happening),
        );
    }

    fn schedule(&mut self, date: Tick, happening: Happening) {
        self.send(self.me, date, happening);
    }
}
