//! The options of one run of a scenario.

use gridloom_pdes::Layout;
use gridloom_text::{Diagnostic, quoted};

use crate::network::{Forwarding, Network, find_cable};
use crate::partition::partition;
use crate::settings::Settings;
use crate::time::{NEVER, Tick, ticks};
use crate::traffic::Source;
use crate::{Scenario, Traffic, Weighting};

/// Along the platform's routes, each pair of hosts that may talk needs its paths stored.
const MOST_PAIRS: usize = 10_000_000;

/// The options of one run of a [`Scenario`].
#[derive(Clone, Debug)]
#[must_use = "a study does nothing until `.build()`"]
pub struct Study<'a> {
    scenario: &'a Scenario,
    seed: u64,
    duration: Tick,
    partitions: (usize, Weighting),
    keeps_records: bool,
    capture: Option<String>,
}

impl<'a> Study<'a> {
    pub(crate) fn new(scenario: &'a Scenario) -> Self {
        let (duration, partitions) = (scenario.duration, (1, Weighting::Top));
        Self { scenario, seed: 0, duration, partitions, keeps_records: false, capture: None }
    }

    /// Seeds the traffic and the losses; 0 by default. The scenario's own `seed` places them.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Runs for so many seconds, and not for the scenario's `duration`.
    pub fn duration(self, seconds: f64) -> Self {
        Self { duration: ticks(seconds).clamp(1, NEVER / 2), ..self }
    }

    /// Splits the network in up to `count` partitions. That never changes the results.
    pub fn partitions(self, count: usize, weighting: Weighting) -> Self {
        Self { partitions: (count.clamp(1, Layout::MOST_UNITS as usize), weighting), ..self }
    }

    /// Has each node keep a record of each flow that comes to it.
    pub fn records(self, keeps_records: bool) -> Self {
        Self { keeps_records, ..self }
    }

    /// Captures the packets that cross the link of this name, either way.
    pub fn capture(self, link: &str) -> Self {
        Self { capture: Some(link.into()), ..self }
    }

    /// Finds the routes and the partitions.
    pub fn build(self) -> Result<Traffic, Diagnostic> {
        let Scenario { platform, hosts, sources, tcp, .. } = self.scenario;
        let mut settings = Vec::with_capacity(hosts.len());
        for &host in hosts {
            settings.push((tcp.with_properties(platform.host(host).properties()), Vec::new()));
        }
        for (place, source) in (0..).zip(sources) {
            let starters = match source {
                Source::Flow { from, .. } | Source::Constant { from, .. } => {
                    std::slice::from_ref(from)
                }
                Source::Web { clients, .. } => clients,
            };
            starters.iter().for_each(|&host| settings[host as usize].1.push(place));
        }
        let Self { seed, duration, keeps_records, .. } = self;
        let (network, sources) =
            (self.network().map_err(|error| self.scenario.blame(error))?, sources.clone());
        let mut traffic = Traffic {
            network,
            sources,
            hosts: settings,
            duration,
            seed,
            keeps_records,
            units: Vec::new(),
        };
        traffic.units = partition(&traffic, self.partitions.0, &self.partitions.1)?;
        Ok(traffic)
    }

    fn network(&self) -> Result<Network, Diagnostic> {
        let Scenario { platform, hosts, sources, queue, protocols, outages, .. } = self.scenario;
        let mut network = match protocols {
            Some(delays) => Network::of_routers(platform, hosts, *queue, *delays)?,
            None => Network::along_routes(platform, hosts, &pairs(sources)?, *queue)?,
        };
        let captured = self.capture.as_ref().map(|name| find_cable(platform, name)).transpose()?;
        for port in &mut network.ports {
            port.is_captured = Some(port.cable) == captured;
            port.outages = outages.get(&port.cable).cloned().unwrap_or_default();
        }
        if let Forwarding::Protocols(protocols) = &network.forwarding {
            protocols.check_size(hosts.len() as u32)?;
            for source in sources {
                if let Source::Flow { from, to, .. } | Source::Constant { from, to, .. } = *source
                    && network.trace(from, to).last() != Some(&to)
                {
                    let [from, to] = [from, to].map(|host| quoted(&network.names[host as usize]));
                    return Err(Diagnostic::error(format!("routers find no way from {from} to {to}"))
                        .help("check that cables join them, and that the relations between systems allow it"));
                }
            }
        }
        Ok(network)
    }
}

fn pairs(sources: &[Source]) -> Result<Vec<(u32, u32)>, Diagnostic> {
    let mut pairs = Vec::new();
    for source in sources {
        match source {
            Source::Flow { from, to, .. } | Source::Constant { from, to, .. } => {
                pairs.push((*from, *to))
            }
            Source::Web { clients, servers, .. }
                if pairs.len() + clients.len() * servers.len() > MOST_PAIRS =>
            {
                return Err(Diagnostic::error(format!(
                    "over {MOST_PAIRS} pairs of hosts may talk"
                ))
                .help("use fewer servers, or set routing = \"protocols\""));
            }
            Source::Web { clients, servers, .. } => pairs.extend(
                clients
                    .iter()
                    .flat_map(|&client| servers.iter().map(move |&server| (client, server))),
            ),
        }
    }
    Ok(pairs)
}
