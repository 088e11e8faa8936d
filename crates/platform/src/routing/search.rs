//! The routing rules, within a zone and across zones.

use petgraph::graph::{EdgeIndex, NodeIndex};

use super::graph::Tree;
use super::{Gap, Graph, Route};
use crate::data::{Data, Leg};
use crate::ids::Node;
use crate::{HostId, LinkId, OrderedMap, Routing, ZoneId, limits};

/// Entries of shortest-path trees to keep before starting afresh: 256 MB.
const MOST_CACHED: usize = 64 << 20;

#[derive(Debug, Default)]
pub(super) struct Trees {
    by_source: OrderedMap<(ZoneId, NodeIndex), Tree>,
    entries: usize,
    /// The chains being followed, one for each level of the recursion, last edge first.
    stack: Vec<EdgeIndex>,
}

impl Trees {
    /// Pushes the edges from `from` to `to`, last first. Returns false if there is no chain.
    fn push_chain(&mut self, zone: ZoneId, graph: &Graph, from: NodeIndex, to: NodeIndex) -> bool {
        let exit = graph.only_exit(from).filter(|_| from != to);
        let source = exit.map_or(from, |(_, neighbour)| neighbour);
        if exit.is_none() || source != to {
            if self.entries > MOST_CACHED {
                (self.by_source, self.entries) = (OrderedMap::default(), 0);
            }
            let tree = self.by_source.entry((zone, source)).or_insert_with(|| {
                let tree = graph.tree(source);
                self.entries += tree.len();
                tree
            });
            if tree[to.index()] == EdgeIndex::end() {
                return false;
            }
            let earlier = |&edge: &EdgeIndex| {
                Some(graph.tail(edge)).filter(|&node| node != source).map(|node| tree[node.index()])
            };
            self.stack.extend(std::iter::successors(Some(tree[to.index()]), earlier));
        }
        self.stack.extend(exit.map(|(edge, _)| edge));
        true
    }
}

pub(super) struct Search<'a> {
    pub(super) data: &'a Data,
    pub(super) trees: &'a mut Trees,
    pub(super) route: &'a mut Route,
}

impl<'a> Search<'a> {
    /// As `between`, with shortcuts for the routes that large platforms take by the million.
    #[inline]
    pub(super) fn between_hosts(&mut self, from: HostId, to: HostId) -> Result<(), Gap> {
        let (a, b) = (self.data.hosts.get(from.0), self.data.hosts.get(to.0));
        let (zone, from, to) = (self.data.zone(a.zone), Node::Host(from), Node::Host(to));
        match (&zone.cluster, a.access.zip(b.access), a.coordinates.zip(b.coordinates)) {
            (Some(cluster), ..) if a.zone == b.zone => {
                cluster.route(from, to, &mut self.route.links)
            }
            (_, Some(((up, _), (_, down))), Some(places))
                if a.zone == b.zone
                    && a.is_peer
                    && b.is_peer
                    && from != to
                    && zone.bypasses.is_empty() =>
            {
                self.route.distance_latency += vivaldi_latency(places);
                self.route.links.extend([up, down]);
            }
            _ => return self.through_common_zone((from, a.zone), (to, b.zone)),
        }
        Ok(())
    }

    /// Appends the route between two hosts or routers.
    fn between(&mut self, from: Node, to: Node) -> Result<(), Gap> {
        let (zone, other) = (self.data.home(from), self.data.home(to));
        if let Some(cluster) = self.data.zone(zone).cluster.as_ref().filter(|_| zone == other) {
            cluster.route(from, to, &mut self.route.links);
            return Ok(());
        }
        self.through_common_zone((from, zone), (to, other))
    }

    fn through_common_zone(
        &mut self,
        mut a: (Node, ZoneId),
        mut b: (Node, ZoneId),
    ) -> Result<(), Gap> {
        let (data, from, to) = (self.data, a.0, b.0);
        while a.1 != b.1 {
            let deeper = if data.zone(a.1).depth >= data.zone(b.1).depth { &mut a } else { &mut b };
            *deeper = (Node::Zone(deeper.1), data.home(Node::Zone(deeper.1)));
        }
        let (id, zone, members) = (a.1, data.zone(a.1), (a.0, b.0));
        let gap = Gap::new(id, members.0, members.1);
        if self.route.links.len() > limits::ROUTE_LINKS {
            return Err(Gap { is_too_long: true, ..gap });
        }
        if let Some(bypass) = self.bypass(id, from, to) {
            let arrival = self.follow(from, bypass, false)?;
            return self.connect(arrival, to);
        }
        let is_direct = members == (from, to);
        match (zone.routing, &zone.graph) {
            (Routing::Full | Routing::Floyd | Routing::Dijkstra, _)
                if from == to && !zone.routes.contains_key(&members) =>
            {
                self.route.links.push(LinkId::LOOPBACK);
            }
            (routing, Some(graph)) if from != to || routing == Routing::Floyd => {
                let arrival = self.chain(graph, from, gap)?;
                self.connect(arrival, to)?;
            }
            (Routing::Full | Routing::Dijkstra, _) => match zone.routes.get(&members) {
                Some(leg) => {
                    let arrival = self.follow(from, leg, zone.routing == Routing::Dijkstra)?;
                    self.connect(arrival, to)?;
                }
                None if is_direct => self.route.gap = Some(gap),
                None => return Err(gap),
            },
            (Routing::Cluster, _) if is_direct => self.star(id, from, to),
            (Routing::Vivaldi, _) if is_direct => {
                let places = self.coordinates(from).zip(self.coordinates(to)).ok_or(gap)?;
                self.route.distance_latency += vivaldi_latency(places);
                self.star(id, from, to);
            }
            (Routing::Wifi, _) if is_direct => {
                let radio = zone.radio.ok_or(gap)?;
                let stations = [from, to].into_iter().filter(|&end| Some(end) != zone.access_point);
                self.route.links.extend(stations.map(|_| radio));
            }
            _ => return Err(gap),
        }
        Ok(())
    }

    fn connect(&mut self, from: Node, to: Node) -> Result<(), Gap> {
        if from == to { Ok(()) } else { self.between(from, to) }
    }

    /// Goes from `here` to the start of a leg and along it. Returns where it ends.
    fn follow(&mut self, here: Node, leg: &Leg, is_reversed: bool) -> Result<Node, Gap> {
        self.connect(here, leg.ends.0)?;
        match is_reversed {
            true => self.route.links.extend(leg.links.iter().rev()),
            false => self.route.links.extend(&leg.links),
        }
        Ok(leg.ends.1)
    }

    /// Follows the shortest chain between the two members that `gap` names.
    fn chain(&mut self, graph: &Graph, from: Node, gap: Gap) -> Result<Node, Gap> {
        let zone = self.data.zone(gap.zone);
        let (source, target) = graph.number(gap.from).zip(graph.number(gap.to)).ok_or(gap)?;
        let base = self.trees.stack.len();
        if !self.trees.push_chain(gap.zone, graph, source, target) {
            return Err(gap);
        }
        let arrival = (base..self.trees.stack.len()).rev().try_fold(from, |here, step| {
            let leg = &zone.routes[self.trees.stack[step].index()];
            // SimGrid's Dijkstra lists the links of each declared route backwards.
            self.follow(here, leg, zone.routing == Routing::Dijkstra)
        });
        self.trees.stack.truncate(base);
        arrival
    }

    /// Among the zone's bypasses that apply, the one between the innermost zones.
    fn bypass(&self, zone: ZoneId, from: Node, to: Node) -> Option<&'a Leg> {
        let data = self.data;
        let bypasses = &data.zone(zone).bypasses;
        if bypasses.is_empty() {
            return None;
        }
        let around = |end: Node| {
            let zones =
                data.surroundings(end).take_while(move |&inner| inner != zone).map(Node::Zone);
            zones.chain((data.home(end) == zone).then_some(end)).enumerate()
        };
        let pairs = around(from)
            .flat_map(|(i, a)| around(to).map(move |(j, b)| ((i.max(j), i.min(j), i > j), (a, b))));
        let found = pairs.filter_map(|(rank, ends)| Some((rank, bypasses.get(&ends)?)));
        found.min_by_key(|(rank, _)| *rank).map(|(_, leg)| leg)
    }

    /// Up link, backbone, down link, with no link twice.
    fn star(&mut self, zone: ZoneId, from: Node, to: Node) {
        let (data, links) = (self.data, &mut self.route.links);
        let zone = data.zone(zone);
        if from == to
            && let Some(loopback) = zone.routes.get(&(from, to))
        {
            return links.extend(&loopback.links);
        }
        let access = |node| match node {
            Node::Host(host) => data.hosts.get(host.0).access,
            _ => None,
        };
        let (up, down) = (access(from).map(|(up, _)| up), access(to).map(|(_, down)| down));
        let start = links.len();
        for link in [up, up.or(down).and(zone.backbone), down].into_iter().flatten() {
            if !links[start..].contains(&link) {
                links.push(link);
            }
        }
    }

    fn coordinates(&self, node: Node) -> Option<[f64; 3]> {
        match node {
            Node::Host(host) => self.data.hosts.get(host.0).coordinates,
            Node::Router(router) => self.data.routers[router as usize].coordinates,
            Node::Zone(_) => None,
        }
    }
}

/// Coordinates are in milliseconds: a distance in the plane, plus the two heights.
#[inline]
fn vivaldi_latency((a, b): ([f64; 3], [f64; 3])) -> f64 {
    let apart = ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt();
    (apart + a[2].abs() + b[2].abs()) / 1000.0
}
