//! An Internet-like platform of one or many systems, after BRITE (Medina et al., 2001): routers, and
//! systems too, join two older ones each, in proportion to their degree.

use gridloom_platform::units::Quantity;
use gridloom_platform::{
    Direction, HostSpec, LinkSpec, Platform, PlatformBuilder, RouteSpec, Routing, Sharing, ZoneId,
};
use gridloom_scenario::{Bounds, Table};

use super::Result;
use crate::random::{Purpose, Random};

const MOST: u32 = 1_000_000;
const BANDWIDTH: Bounds = Bounds(Some(Quantity::Bandwidth), 1.0, 1e15);
const LATENCY: Bounds = Bounds(Some(Quantity::Time), 0.0, 100.0);
/// So many of the oldest systems are peers of one another, and have no provider.
const CORE: usize = 3;

struct Generator {
    builder: PlatformBuilder,
    random: Random,
}

pub(super) fn read(table: &Table<'_>, seed: u64) -> Result<Platform> {
    table.allow(&[
        "systems",
        "routers",
        "hosts",
        "bandwidth",
        "access_bandwidth",
        "access_latency",
        "span",
    ])?;
    let routers = table.require("routers", "100")?.count(1..=MOST)? as usize;
    let hosts = table.require("hosts", "100")?.count(2..=MOST)? as usize;
    let systems = table.count_or("systems", 1..=routers.min(10_000) as u32, 1)? as usize;
    let (bandwidth, span) = (
        table.amount_or("bandwidth", BANDWIDTH, 1.25e8)?,
        table.amount_or("span", LATENCY, 0.025)?,
    );
    let access = (
        table.amount_or("access_bandwidth", BANDWIDTH, 1.25e7)?,
        table.amount_or("access_latency", LATENCY, 1e-4)?,
    );

    let mut it = Generator {
        builder: PlatformBuilder::new(),
        random: Random::new(seed, Purpose::Topology, 0),
    };
    let internet = it.builder.zone(ZoneId::WORLD, "internet", Routing::Floyd)?;
    let (mut places, mut homes, side) =
        (Vec::<[f64; 2]>::new(), Vec::new(), (1.0 / systems as f64).sqrt());
    let latency = |places: &[[f64; 2]], a: usize, b: usize| {
        span * libm::hypot(places[a][0] - places[b][0], places[a][1] - places[b][1])
    };
    let first_of = |system: usize| system * routers / systems;
    for system in 0..systems {
        let zone = it.builder.zone(internet, &format!("as{system}"), Routing::Dijkstra)?;
        let (corner, first) = ([(); 2].map(|()| it.random.unit() * (1.0 - side)), first_of(system));
        for router in first..first_of(system + 1) {
            it.builder.router(zone, &format!("r{router}"), None)?;
            places.push(corner.map(|corner| corner + side * it.random.unit()));
            homes.push(zone);
        }
        for (new, old) in
            it.attach(places.len() - first).into_iter().map(|(new, old)| (first + new, first + old))
        {
            let route = RouteSpec::new(format!("r{old}"), format!("r{new}"));
            it.cable(
                zone,
                route,
                LinkSpec::new(format!("r{old}-r{new}"), bandwidth, latency(&places, old, new)),
            )?;
        }
    }
    for host in 0..hosts {
        let (router, name) = (it.random.below(routers), format!("h{host}"));
        it.builder.host(homes[router], HostSpec::new(&name, 1e9))?;
        it.cable(
            homes[router],
            RouteSpec::new(&name, format!("r{router}")),
            LinkSpec::new(format!("{name}-r{router}"), access.0, access.1),
        )?;
    }
    for (new, old) in it.attach(systems) {
        let [a, b] = [old, new].map(|system| {
            first_of(system) + it.random.below(first_of(system + 1) - first_of(system))
        });
        let relation = if new < CORE { "peer".into() } else { format!("provider:as{old}") };
        let route = RouteSpec::new(format!("as{old}"), format!("as{new}"))
            .gateways(format!("r{a}"), format!("r{b}"));
        it.cable(
            internet,
            route,
            LinkSpec::new(format!("as{old}-as{new}"), bandwidth, latency(&places, a, b))
                .property("relation", relation),
        )?;
    }
    it.builder.build()
}

impl Generator {
    /// Pairs of a newer and an older vertex. The first three form a triangle.
    fn attach(&mut self, count: usize) -> Vec<(usize, usize)> {
        let mut edges: Vec<_> =
            [(1, 0), (2, 0), (2, 1)].into_iter().filter(|edge| edge.0 < count).collect();
        for new in CORE..count {
            let mut end = || {
                let edge = edges[self.random.below(edges.len())];
                if self.random.unit() < 0.5 { edge.0 } else { edge.1 }
            };
            let first = end();
            let second = std::iter::repeat_with(end).find(|&second| second != first);
            edges.extend([first].into_iter().chain(second).map(|old| (new, old)));
        }
        edges
    }

    fn cable(&mut self, zone: ZoneId, route: RouteSpec, link: LinkSpec) -> Result<()> {
        let route = route.half(&link.name, Direction::Up);
        self.builder.link(zone, link.sharing(Sharing::SplitDuplex))?;
        self.builder.route(zone, route)
    }
}
