//! Shortest chains of declared routes, one source at a time, with SimGrid's ties.
//!
//! Floyd-Warshall replaces a path only by a strictly shorter one and tries intermediates in member
//! order. Among equally short paths it therefore keeps the one whose highest intermediate is lowest,
//! and so on within each half: the path that minimises Σ 2^(number of intermediate). That sum can be
//! compared inside a single-source search, so no cubic table is needed.

use petgraph::Direction::Incoming;
use petgraph::algo::dijkstra;
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};
use petgraph::visit::EdgeRef;

use crate::data::ZoneData;
use crate::ids::Node;
use crate::{OrderedMap, Routing};

/// Nodes are numbered as ties require. Edge `i` is route `i` of the zone, weighted by its links.
#[derive(Debug)]
pub(crate) struct Graph {
    numbers: OrderedMap<Node, NodeIndex>,
    edges: DiGraph<(), u64>,
    has_floyd_ties: bool,
}

/// For each node, the edge by which the chosen path from one source arrives.
/// The source's own entry closes the shortest cycle.
pub(super) type Tree = Box<[EdgeIndex]>;

impl Graph {
    pub(crate) fn new(zone: &ZoneData) -> Self {
        let has_floyd_ties = zone.routing == Routing::Floyd;
        let (mut numbers, mut edges) = (OrderedMap::default(), DiGraph::new());
        let by_declaration = zone.members.iter().copied().filter(|_| has_floyd_ties);
        for node in by_declaration.chain(zone.routes.keys().flat_map(|&(from, to)| [from, to])) {
            numbers.entry(node).or_insert_with(|| edges.add_node(()));
        }
        for ((from, to), leg) in &zone.routes {
            edges.add_edge(numbers[from], numbers[to], leg.links.len() as u64);
        }
        Self { numbers, edges, has_floyd_ties }
    }

    pub(super) fn number(&self, node: Node) -> Option<NodeIndex> {
        self.numbers.get(&node).copied()
    }

    /// The only edge out of a node. Hosts on one switch can then all use the switch's tree.
    pub(super) fn only_exit(&self, node: NodeIndex) -> Option<(EdgeIndex, NodeIndex)> {
        let mut exits = self.edges.edges(node).filter(|edge| edge.target() != node);
        exits.next().filter(|_| exits.next().is_none()).map(|edge| (edge.id(), edge.target()))
    }

    pub(super) fn tail(&self, edge: EdgeIndex) -> NodeIndex {
        self.edges.raw_edges()[edge.index()].source()
    }

    pub(super) fn tree(&self, source: NodeIndex) -> Tree {
        let reached = dijkstra(&self.edges, source, None, |edge| *edge.weight());
        let mut order: Vec<_> =
            reached.into_iter().map(|(node, distance)| (distance, node)).collect();
        order.sort_unstable();
        let mut distances = vec![u64::MAX; self.edges.node_count()];
        order.iter().for_each(|&(distance, node)| distances[node.index()] = distance);

        let mut tree: Tree = vec![EdgeIndex::end(); distances.len()].into();
        for node in order.iter().skip(1).map(|&(_, node)| node).chain([source]) {
            let arrivals = self.edges.edges_directed(node, Incoming).filter_map(|edge| {
                Some((distances[edge.source().index()].checked_add(*edge.weight())?, edge))
            });
            let shortest = arrivals.clone().map(|(length, _)| length).min();
            let tied = arrivals.filter(|(length, _)| Some(*length) == shortest);
            let best = tied.min_by(|(_, edge), (_, other)| {
                let (a, b) = (edge.source(), other.source());
                match self.has_floyd_ties {
                    true => self.compare_intermediates(a, b, &tree, &distances),
                    false => (distances[a.index()], a).cmp(&(distances[b.index()], b)),
                }
            });
            tree[node.index()] = best.map_or(EdgeIndex::end(), |(_, edge)| edge.id());
        }
        tree
    }

    /// Compares the paths to `a` and `b` by the highest node that only one of them crosses.
    fn compare_intermediates(
        &self,
        mut a: NodeIndex,
        mut b: NodeIndex,
        tree: &Tree,
        distances: &[u64],
    ) -> std::cmp::Ordering {
        let (mut highest_of_a, mut highest_of_b) = (None, None);
        while a != b {
            let (node, highest) = match distances[a.index()] >= distances[b.index()] {
                true => (&mut a, &mut highest_of_a),
                false => (&mut b, &mut highest_of_b),
            };
            *highest = Some(*node).max(*highest);
            *node = self.tail(tree[node.index()]);
        }
        highest_of_a.cmp(&highest_of_b)
    }
}
