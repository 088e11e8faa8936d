use gridloom_platform::{
    HostId, HostSpec, LinkId, LinkSpec, Platform, PlatformBuilder, RouteSpec, Routing, ZoneId,
};
use proptest::prelude::*;

use crate::{document, file, route, zone};

fn cluster(attributes: &str) -> Platform {
    let common = r#"id="C" prefix="n" suffix="" speed="1Gf" bw="1GBps" lat="1us""#;
    Platform::from_xml(&document(&format!("<cluster {common} {attributes}/>"))).unwrap()
}

#[test]
fn cluster_routes_follow_their_topology() {
    let flat = r#"radical="7,2-3" bb_bw="1GBps" limiter_link="1GBps""#;
    let torus = r#"radical="0-11" topology="TORUS" topo_parameters="4,3""#;
    let tree = r#"radical="0-3" topology="FAT_TREE" topo_parameters="2;2,2;1,2;1,2""#;
    let fly = r#"radical="0-7" topology="DRAGONFLY" topo_parameters="2,1;2,1;2,1;1" sharing_policy="SHARED""#;
    for (attributes, from, to, expected) in [
        (
            flat,
            "n7",
            "n3",
            "C_link_7_limiter C_link_7_UP C_backbone C_link_3_DOWN C_link_3_limiter",
        ),
        (flat, "n2", "n2", "C_link_2_limiter C_link_2_UP C_backbone C_link_2_DOWN"),
        (r#"radical="0" sharing_policy="SHARED""#, "n0", "n0", "C_link_0"),
        (r#"radical="5" loopback_bw="1GBps""#, "n5", "n5", "C_link_5_loopback"),
        // Down one step round the first dimension, then up one in the second.
        (torus, "n0", "n7", "C_link_from_3_to_0_DOWN C_link_from_3_to_7_UP"),
        (torus, "n2", "n0", "C_link_from_1_to_2_DOWN C_link_from_0_to_1_DOWN"),
        (
            tree,
            "n0",
            "n3",
            "link_from_0_7_0_UP link_from_7_4_7_UP link_from_6_4_10_DOWN link_from_3_6_3_DOWN",
        ),
        // Cables 0 to 7 are local, 8 to 11 green, 12 to 15 black, and 16 is blue.
        (
            fly,
            "n0",
            "n4",
            "local_link_from_router_0_to_node_0_0 green_link_in_chassis_0_between_routers_0_and_1_8 \
             blue_link_between_group_0_and_1_routers_1_and_4_16 local_link_from_router_4_to_node_0_4",
        ),
    ] {
        assert_eq!(route(&cluster(attributes), from, to), expected, "{attributes}");
    }
    for attributes in [flat, torus, tree, fly] {
        let platform = cluster(attributes);
        assert!(platform.links().all(|link| platform.find_link(&link.name()) == Ok(link.id())));
        assert!(platform.hosts().all(|host| platform.host_named(&host.name()) == Some(host.id())));
    }
}

#[test]
fn routes_cross_zones_through_gateways_and_bypasses() {
    let platform = file("zones.xml");
    for (from, to, expected) in [
        // Dijkstra lists the links of each declared route backwards.
        ("a", "head", "ab br2 br1_UP inner spine head-link_DOWN"),
        ("a", "c", "short"),
        ("c", "a", "cr br1_DOWN br2 ab"),
        ("c", "e1", "cr express east_link_1_DOWN"),
        // Floyd crosses `mid` from the gateway of one route to that of the next.
        (
            "rack1",
            "e0",
            "link_rack1_UP spine wm mid_link_1_limiter mid_link_1 mid_backbone me east_link_0_DOWN",
        ),
        ("b", "b", "__loopback__"),
    ] {
        assert_eq!(route(&platform, from, to), expected, "from {from} to {to}");
    }
}

#[test]
fn vivaldi_adds_distance_and_heights_to_the_last_mile() {
    let peer = |name, place| {
        format!(
            r#"<peer id="{name}" speed="1f" bw_in="1Bps" bw_out="2Bps" coordinates="{place}"/>"#
        )
    };
    let platform = zone("Vivaldi", &(peer("a", "0 0 1") + &peer("b", "3 4 -2")));
    assert_eq!(route(&platform, "a", "b"), "link_a_UP link_b_DOWN");
    let latency = |from, to| {
        platform.route(HostId::from_index(from), HostId::from_index(to)).unwrap().distance_latency()
    };
    assert_eq!((latency(0, 1), latency(1, 1)), (0.008, 0.004));
}

#[test]
fn a_missing_route_names_the_zone_and_the_fix() {
    let hosts = r#"<host id="a" speed="1f"/><host id="b" speed="1f"/>"#;
    for (routing, expected) in [
        ("Full", "zone `z` declares none from `a` to `b`"),
        ("Floyd", "no chain of routes leads from `a` to `b`"),
        ("DijkstraCache", "no chain of routes leads from `a` to `b`"),
        ("None", "network/model:Constant"),
        ("Vivaldi", "need coordinates"),
        ("Cluster", "<host_link>"),
    ] {
        let platform = zone(routing, hosts);
        assert!(
            route(&platform, "a", "b").contains(expected),
            "{routing}: {}",
            route(&platform, "a", "b")
        );
        assert!(platform.lint()[0].message().starts_with("2 of the 2 ordered host pairs"));
    }
}

const NODES: usize = 9;

/// Each declared one-way route as (from, to, number of links), with no pair twice.
type Edges = Vec<(usize, usize, usize)>;

fn edges() -> impl Strategy<Value = Edges> {
    let edge = (0..NODES, 1..NODES, prop_oneof![3 => Just(1), 1 => 2..4usize]);
    prop::collection::vec(edge, 0..30).prop_map(|drawn| {
        let mut edges = Edges::new();
        for (from, step, length) in drawn {
            if edges.iter().all(|edge| (edge.0, edge.1) != (from, (from + step) % NODES)) {
                edges.push((from, (from + step) % NODES, length));
            }
        }
        edges
    })
}

/// Compares every route with the path that `previous(source, node)` spells backwards.
fn check_paths(routing: Routing, edges: &Edges, previous: impl Fn(usize, usize) -> Option<usize>) {
    let mut builder = PlatformBuilder::new();
    let zone = builder.zone(ZoneId::WORLD, "z", routing).unwrap();
    (0..NODES)
        .for_each(|node| _ = builder.host(zone, HostSpec::new(node.to_string(), 1.0)).unwrap());
    for &(from, to, length) in edges {
        let name = format!("{from}-{to}");
        builder.link(zone, LinkSpec::new(&name, 1.0, 0.0)).unwrap();
        let spec = (0..length)
            .fold(RouteSpec::new(from.to_string(), to.to_string()), |spec, _| spec.link(&name));
        builder.route(zone, spec.one_way()).unwrap();
    }
    let platform = builder.build().unwrap();
    for (from, to) in
        (0..NODES * NODES).map(|pair| (pair / NODES, pair % NODES)).filter(|(a, b)| a != b)
    {
        let (mut expected, mut node) = (Vec::<LinkId>::new(), to);
        while let Some(before) = previous(from, node).filter(|_| node != from) {
            expected.insert(0, platform.find_link(&format!("{before}-{node}")).unwrap());
            node = before;
        }
        let found = platform.route(HostId::from_index(from), HostId::from_index(to));
        let mut links = found.map(|route| route.links().to_vec()).unwrap_or_default();
        links.dedup();
        assert_eq!(links, expected, "from {from} to {to}");
    }
}

proptest! {
    #![proptest_config(crate::seeded(300))]

    #[test]
    fn floyd_ties_fall_as_in_the_textbook_algorithm(edges in edges()) {
        let (mut cost, mut previous) = ([[usize::MAX; NODES]; NODES], [[None; NODES]; NODES]);
        for &(from, to, length) in &edges {
            (cost[from][to], previous[from][to]) = (length, Some(from));
        }
        for (k, i, j) in (0..NODES.pow(3)).map(|n| (n / NODES / NODES, n / NODES % NODES, n % NODES)) {
            if cost[i][k].saturating_add(cost[k][j]) < cost[i][j] {
                (cost[i][j], previous[i][j]) = (cost[i][k] + cost[k][j], previous[k][j]);
            }
        }
        check_paths(Routing::Floyd, &edges, |from, node| previous[from][node]);
    }

    #[test]
    fn dijkstra_settles_nodes_in_order_of_first_appearance(edges in edges()) {
        let number = |node| edges.iter().flat_map(|edge| [edge.0, edge.1]).position(|seen| seen == node);
        let search = |source: usize| {
            let (mut cost, mut previous, mut open) = ([usize::MAX; NODES], [None; NODES], Vec::from_iter(0..NODES));
            cost[source] = 0;
            while let Some(node) = open.iter().copied().min_by_key(|&node| (cost[node], number(node))) {
                open.retain(|&other| other != node);
                for &(_, to, length) in edges.iter().filter(|edge| edge.0 == node) {
                    if cost[node].saturating_add(length) < cost[to] {
                        (cost[to], previous[to]) = (cost[node] + length, Some(node));
                    }
                }
            }
            previous
        };
        let trees: Vec<_> = (0..NODES).map(search).collect();
        check_paths(Routing::Dijkstra, &edges, |from, node| trees[from][node]);
    }
}
