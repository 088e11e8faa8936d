//! A platform as a graph of routers: each declared route is a cable, and each zone a system.

use gridloom_platform::{HostId, LinkId, Platform, ZoneId};
use gridloom_text::{Diagnostic, quoted};

use super::{Forwarding, Network, PortSpec, cable_of};
use crate::routing::{Delays, Protocols, Relation};
use crate::settings::Queue;
use crate::{NONE, OrderedMap};

const ADVICE: &str = "protocols need a graph in which each route is one link of its own; or set routing = \"platform\"";

impl Network {
    /// The first nodes are `hosts`.
    pub(crate) fn of_routers(
        platform: &Platform,
        hosts: &[HostId],
        queue: Queue,
        delays: Delays,
    ) -> Result<Self, Diagnostic> {
        let host_entry =
            |&host: &HostId| (platform.host(host).name().into_owned(), platform.host(host).zone());
        let mut nodes: OrderedMap<String, ZoneId> = hosts.iter().map(host_entry).collect();
        let (mut arcs, mut owners) =
            (OrderedMap::<(u32, u32), LinkId>::default(), OrderedMap::default());
        for zone in platform.zones() {
            if zone.cluster().is_some() {
                return Err(
                    Diagnostic::error(format!("{} is a cluster", quoted(zone.name()))).help(ADVICE)
                );
            }
            for route in zone.routes().filter(|route| route.ends[0].0 != route.ends[1].0) {
                let [from, to] = route
                    .ends
                    .each_ref()
                    .map(|(name, zone)| nodes.insert_full(name.to_string(), *zone).0 as u32);
                let refuse = |cause: &str| {
                    let [from, to] = route.ends.each_ref().map(|end| quoted(&end.0));
                    Err(Diagnostic::error(format!("the route from {from} to {to} {cause}"))
                        .help(ADVICE))
                };
                let &[link] = route.links else { return refuse("has several links") };
                let pair = (from.min(to), from.max(to));
                if *owners.entry(cable_of(platform, link)).or_insert(pair) != pair {
                    return refuse("shares its link with another");
                }
                arcs.insert((from, to), link);
            }
        }
        let mut degrees = vec![0u32; nodes.len()];
        for &(from, to) in arcs.keys() {
            degrees[from as usize] += 1;
            if !arcs.contains_key(&(to, from)) {
                let [from, to] = [from, to].map(|node| quoted(&nodes.keys()[node as usize]));
                return Err(Diagnostic::error(format!(
                    "the route from {from} to {to} has no way back"
                ))
                .help(ADVICE));
            }
        }
        // Ports to other routers come first, so that small numbers can name them in tables.
        arcs.sort_by_key(|&(from, to), _| (from, degrees[to as usize] == 1));
        let first_ports: Vec<_> = std::iter::once(0)
            .chain(degrees.iter().scan(0, |sum, degree| {
                *sum += degree;
                Some(*sum)
            }))
            .collect();
        let mut systems = OrderedMap::<ZoneId, ()>::default();
        let system_of: Vec<_> =
            nodes.values().map(|&zone| systems.insert_full(zone, ()).0 as u32).collect();
        let (mut ports, mut relations) = (Vec::with_capacity(arcs.len()), Vec::new());
        for (&(from, to), &link) in &arcs {
            let back = arcs
                .get_index_of(&(to, from))
                .map_or(NONE, |back| back as u32 - first_ports[to as usize]);
            ports.push(PortSpec {
                to,
                back,
                ..PortSpec::new(platform, link, platform.link(link).bandwidth(), queue)
            });
            let zones = [from, to].map(|node| nodes[node as usize]);
            if zones[0] != zones[1] {
                relations.push((from, to, relation(platform, link, zones)?));
            }
        }
        let mut network = Self {
            names: nodes.into_keys().collect(),
            first_ports,
            ports,
            forwarding: Forwarding::Protocols(Protocols::default()),
        };
        network.forwarding =
            Forwarding::Protocols(Protocols::new(&network, &system_of, &relations, delays)?);
        Ok(network)
    }
}

/// What the second zone is to the first.
fn relation(platform: &Platform, link: LinkId, zones: [ZoneId; 2]) -> Result<Relation, Diagnostic> {
    let (link, names) = (platform.link(link), zones.map(|zone| platform.zone(zone).name()));
    match link.property("relation").map(str::trim) {
        None | Some("sibling") => Ok(Relation::Sibling),
        Some("peer") => Ok(Relation::Peer),
        Some(text) if text.strip_prefix("provider:") == Some(names[0]) => Ok(Relation::Customer),
        Some(text) if text.strip_prefix("provider:") == Some(names[1]) => Ok(Relation::Provider),
        Some(text) => Err(Diagnostic::error(format!(
            "link {} cannot have the relation {}",
            quoted(&link.name()),
            quoted(text)
        ))
        .help(format!("write peer, sibling, provider:{} or provider:{}", names[0], names[1]))),
    }
}
