//! The platform of a scenario, and the network model of plain delays.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use gridloom_msg::Platform;
use gridloom_msg::platform::{HostSpec, LinkSpec, PlatformBuilder, Routing, ZoneId};
use gridloom_msg::surf::network::{Context, FlowId, NetworkModel, Transfer};
use gridloom_msg::surf::{ActionId, Date, StartError};
use gridloom_scenario::Law;
use gridloom_text::Diagnostic;

use crate::Scenario;
use crate::random::{Purpose, Stream, stream};

#[derive(Clone, Copy)]
pub(crate) enum Network {
    /// Each message takes this time, and files travel with the messages.
    Delay(Law),
    /// Each host and each server has a link in each direction.
    Flows { download: f64, upload: f64, latency: f64, server_bandwidth: f64 },
}

/// The volunteers' hosts in order, then one for the server of each project.
pub(crate) fn platform(scenario: &Scenario, seed: u64) -> Result<Platform, Diagnostic> {
    let mut builder = PlatformBuilder::new();
    let has_links = matches!(scenario.network, Network::Flows { .. });
    let routing = if has_links { Routing::Cluster } else { Routing::None };
    let zone = builder.zone(ZoneId::WORLD, "internet", routing)?;
    let volunteers = (0..scenario.hosts as usize).map(|host| {
        let machine = scenario.hardware.machine(seed, host);
        (HostSpec::new(format!("host-{host}"), machine.speed).cores(machine.cores), false)
    });
    let servers = scenario.projects.iter();
    let servers =
        servers.map(|project| (HostSpec::new(format!("server-{}", project.name), 1e9), true));
    for (host, is_server) in volunteers.chain(servers) {
        let Network::Flows { download, upload, latency, server_bandwidth } = scenario.network
        else {
            builder.host(zone, host)?;
            continue;
        };
        let (upload, download, latency) = match is_server {
            true => (server_bandwidth, server_bandwidth, 0.0),
            false => (upload, download, latency),
        };
        let name = host.name.clone();
        let (up, down) = (format!("{name}-up"), format!("{name}-down"));
        builder.host(zone, host)?;
        builder.link(zone, LinkSpec::new(&up, upload, latency))?;
        builder.link(zone, LinkSpec::new(&down, download, latency))?;
        builder.host_link(&name, &up, &down)?;
    }
    builder.build()
}

/// Every transfer takes a time drawn from one law, whatever its size, with no contention.
pub(crate) struct Delays {
    law: Law,
    random: Stream,
    /// By date of arrival, then by rank of departure.
    arrivals: BinaryHeap<Reverse<(Date, u64, u32)>>,
    departures: u64,
    /// A cancelled transfer keeps its place, as `None`, until its date.
    flows: Vec<Option<(ActionId, f64)>>,
    vacant: Vec<u32>,
}

impl Delays {
    pub(crate) fn new(law: Law, seed: u64) -> Self {
        let (random, arrivals) = (stream(seed, Purpose::Network, 0), BinaryHeap::new());
        Self { law, random, arrivals, departures: 0, flows: Vec::new(), vacant: Vec::new() }
    }
}

impl NetworkModel for Delays {
    fn start(&mut self, net: &mut Context<'_>, transfer: &Transfer) -> Result<FlowId, StartError> {
        let flow = self.vacant.pop().unwrap_or_else(|| {
            self.flows.push(None);
            self.flows.len() as u32 - 1
        });
        self.flows[flow as usize] = Some((transfer.action, transfer.bytes));
        self.departures += 1;
        let arrival = net.now().after(self.law.draw(&mut self.random));
        self.arrivals.push(Reverse((arrival, self.departures, flow)));
        Ok(FlowId(flow))
    }

    fn cancel(&mut self, _: &mut Context<'_>, flow: FlowId) {
        self.flows[flow.0 as usize] = None;
    }

    fn remaining(&self, _: Date, flow: FlowId) -> f64 {
        self.flows[flow.0 as usize].map_or(0.0, |(_, bytes)| bytes)
    }

    fn next_date(&mut self, _: Date) -> Date {
        self.arrivals.peek().map_or(Date::NEVER, |&Reverse((date, ..))| date)
    }

    fn advance(&mut self, net: &mut Context<'_>, horizon: Date) {
        while let Some(&Reverse((date, _, flow))) = self.arrivals.peek()
            && date <= horizon
        {
            self.arrivals.pop();
            self.vacant.push(flow);
            if let Some((action, _)) = self.flows[flow as usize].take() {
                net.finish(action);
            }
        }
    }
}
