//! The platform's own routes, for the pairs of hosts that traffic may join.

use gridloom_platform::{HostId, LinkId, Platform, Route, Router, Sharing};
use gridloom_text::Diagnostic;
use serde::{Deserialize, Serialize};

use super::{Forwarding, Network, PortSpec};
use crate::settings::Queue;
use crate::time::{Tick, ticks};
use crate::{NONE, OrderedMap};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Path {
    /// Its first place in the table of stops.
    pub(crate) start: u32,
    /// What coordinates add.
    pub(crate) delay: Tick,
    /// The least bandwidth of its fatpipes.
    pub(crate) ceiling: f64,
}

impl Path {
    /// Under protocols, routers find the way.
    pub(crate) const OPEN: Self = Self { start: NONE, delay: 0, ceiling: f64::INFINITY };
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Paths {
    /// In order of their two ends.
    paths: Vec<((u32, u32), Path)>,
    /// For each path, its links, then the host at its end.
    pub(crate) stops: Vec<u32>,
    hosts: u32,
}

impl Paths {
    pub(crate) fn between(&self, from: u32, to: u32) -> Path {
        let place = self.paths.binary_search_by_key(&(from, to), |path| path.0);
        self.paths[place.expect("the traffic's pairs have paths")].1
    }

    pub(super) fn stops(&self, path: Path) -> impl Iterator<Item = u32> {
        let stops = &self.stops[path.start as usize..];
        let end = stops.iter().position(|&stop| stop < self.hosts).expect("a path ends at a host");
        stops[..=end].iter().copied()
    }

    pub(super) fn edges(&self, network: &Network) -> Vec<(u32, u32, Tick)> {
        let mut edges = OrderedMap::<_, Tick>::default();
        for &((from, _), path) in &self.paths {
            let (mut last, mut delay) = (from, path.delay);
            for stop in self.stops(path) {
                let least = edges.entry((last, stop)).or_insert(delay);
                *least = delay.min(*least);
                (last, delay) =
                    (stop, network.ports_of(stop).first().map_or(0, |port| port.line.latency));
            }
        }
        edges.into_iter().map(|((from, to), delay)| (from, to, delay)).collect()
    }
}

impl Network {
    /// The first nodes are `hosts`. `pairs` are places among them, and get a path each way.
    pub(crate) fn along_routes(
        platform: &Platform,
        hosts: &[HostId],
        pairs: &[(u32, u32)],
        queue: Queue,
    ) -> Result<Self, Diagnostic> {
        let mut pairs: Vec<_> =
            pairs.iter().flat_map(|&(a, b)| [((a, b), false), ((b, a), true)]).collect();
        pairs.sort_unstable();
        pairs.dedup_by_key(|pair| pair.0);
        let (mut router, mut route, count) =
            (Router::new(platform), Route::default(), hosts.len() as u32);
        let (mut paths, mut stops, mut links) =
            (Vec::new(), Vec::new(), OrderedMap::<LinkId, ()>::default());
        for ((from, to), is_way_back) in pairs {
            let (source, target) = (hosts[from as usize], hosts[to as usize]);
            // With no route back, acknowledgements retrace the route there.
            let crossed = match router.find(source, target, &mut route) {
                Ok(()) => route.links().to_vec(),
                Err(_) if is_way_back => {
                    router.find(target, source, &mut route)?;
                    route.links().iter().rev().copied().collect()
                }
                Err(error) => return Err(error.into()),
            };
            let fatpipes = crossed
                .iter()
                .map(|&link| platform.link(link))
                .filter(|link| link.sharing() == Sharing::Fatpipe);
            let ceiling = fatpipes.map(|link| link.bandwidth()).fold(f64::INFINITY, f64::min);
            paths.push((
                (from, to),
                Path { start: stops.len() as u32, delay: ticks(route.distance_latency()), ceiling },
            ));
            stops.extend(
                crossed.into_iter().map(|link| count + links.insert_full(link, ()).0 as u32),
            );
            stops.push(to);
        }
        let links = links.into_keys().map(|link| platform.link(link)).collect::<Vec<_>>();
        let port = |link: &gridloom_platform::Link<'_>| {
            let is_unshared = link.sharing() == Sharing::Fatpipe && link.bandwidth() > 0.0;
            PortSpec::new(
                platform,
                link.id(),
                if is_unshared { f64::INFINITY } else { link.bandwidth() },
                queue,
            )
        };
        let host_names = hosts.iter().map(|&host| platform.host(host).name().into());
        Ok(Self {
            names: host_names
                .chain(links.iter().map(|link| format!("link {}", link.name())))
                .collect(),
            first_ports: std::iter::repeat_n(0, hosts.len())
                .chain(0..=links.len() as u32)
                .collect(),
            ports: links.iter().map(port).collect(),
            forwarding: Forwarding::Paths(Paths { paths, stops, hosts: count }),
        })
    }
}
