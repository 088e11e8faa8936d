//! Clusters: their links are numbered by formula, so names and routes need no table.
//!
//! Link ids run through the cables (Up then Down if split-duplex), the limiters (hosts, then
//! switches), the loopbacks and the backbone.

mod dragonfly;
mod fat_tree;
mod radical;
mod topology;
mod torus;

pub use self::radical::Radical;
pub(crate) use self::radical::parse_canonical;
pub(crate) use self::topology::Shape;
pub use self::topology::Topology;
use crate::Direction::{self, Down, Up};
use crate::ids::Node;
use crate::{ClusterSpec, HostId, LinkId};

#[derive(Debug)]
pub(crate) struct Cluster {
    pub(crate) spec: ClusterSpec,
    pub(crate) first_host: u32,
    pub(crate) first_cable: u32,
    pub(crate) first_limiter: u32,
    pub(crate) first_loopback: u32,
    /// The id after the last loopback, which is the backbone's if there is one.
    pub(crate) backbone: u32,
    pub(crate) earlier: Earlier,
}

/// SimGrid's numbering continues from one cluster to the next of the same shape.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Earlier {
    pub(crate) hosts: u64,
    pub(crate) cables: u64,
}

/// A route being written in terms of cables, hosts and switches.
struct Path<'a> {
    cluster: &'a Cluster,
    links: &'a mut Vec<LinkId>,
}

impl Path<'_> {
    #[inline]
    fn cable(&mut self, cable: u64, direction: Direction) {
        let offset = match self.cluster.spec.split_duplex {
            true => 2 * cable as u32 + u32::from(direction == Down),
            false => cable as u32,
        };
        self.links.push(LinkId(self.cluster.first_cable + offset));
    }

    /// `node` is a host's rank, or the number of hosts plus a switch's.
    #[inline]
    fn limiter(&mut self, node: u64) {
        if self.cluster.spec.limiter.is_some() {
            self.links.push(LinkId(self.cluster.first_limiter + node as u32));
        }
    }
}

impl Shape {
    /// The cables in order, as (how many, multiple of the cluster's bandwidth), and the switches.
    pub(crate) fn inventory(&self, hosts: u64) -> (Vec<(u64, u64)>, u64) {
        match self {
            Self::Flat => (vec![(hosts, 1)], 0),
            Self::Torus(torus) => (vec![(torus.cables(), 1)], 0),
            Self::FatTree(tree) => (vec![(tree.cables(), 1)], tree.switches()),
            Self::Dragonfly(dragonfly) => (dragonfly.cables().into(), dragonfly.routers()),
        }
    }
}

impl Cluster {
    /// Appends the route between two of its hosts, or to or from its router.
    #[inline]
    pub(crate) fn route(&self, from: Node, to: Node, links: &mut Vec<LinkId>) {
        let rank = |node| match node {
            Node::Host(host) => Some(u64::from(host.0 - self.first_host)),
            _ => None,
        };
        let (from, to) = (rank(from), rank(to));
        if let Some(rank) = from.filter(|_| from == to && self.spec.loopback.is_some()) {
            return links.push(LinkId(self.first_loopback + rank as u32));
        }
        let mut path = Path { cluster: self, links };
        match (&self.spec.topology.shape, from, to) {
            (Shape::Torus(torus), Some(from), Some(to)) => torus.route(from, to, &mut path),
            (Shape::FatTree(tree), Some(from), Some(to)) => {
                tree.route(from, to, self.earlier.hosts, &mut path);
            }
            (Shape::Dragonfly(dragonfly), Some(from), Some(to)) => {
                dragonfly.route(from, to, &mut path)
            }
            (_, None, None) => {}
            _ => self.flat_route(from, to, &mut path),
        }
    }

    /// No link appears twice, which matters only from a host to itself.
    #[inline]
    fn flat_route(&self, from: Option<u64>, to: Option<u64>, path: &mut Path<'_>) {
        if let Some(from) = from {
            path.limiter(from);
            path.cable(from, Up);
        }
        if self.spec.backbone.is_some() {
            path.links.push(LinkId(self.backbone));
        }
        if let Some(rank) = to {
            if from != to || self.spec.split_duplex {
                path.cable(rank, Down);
            }
            if from != to {
                path.limiter(rank);
            }
        }
    }

    pub(crate) fn host_name(&self, host: HostId) -> String {
        let ClusterSpec { prefix, suffix, radical, .. } = &self.spec;
        format!("{prefix}{}{suffix}", radical.number(u64::from(host.0 - self.first_host)))
    }

    pub(crate) fn link_name(&self, link: LinkId) -> String {
        let ClusterSpec { name, radical, topology, .. } = &self.spec;
        if link.0 == self.backbone {
            return format!("{name}_backbone");
        }
        if let Some(rank) = link.0.checked_sub(self.first_loopback) {
            return format!("{name}_link_{}_loopback", radical.number(rank.into()));
        }
        if let Some(node) = link.0.checked_sub(self.first_limiter).map(u64::from) {
            return match topology.shape {
                Shape::Flat => format!("{name}_link_{}_limiter", radical.number(node)),
                _ => format!("{name}_link_{}_limiter", node_id(node, radical.count())),
            };
        }
        let offset = u64::from(link.0 - self.first_cable);
        let (cable, half) = match self.spec.split_duplex {
            true => (offset / 2, ["_UP", "_DOWN"][offset as usize % 2]),
            false => (offset, ""),
        };
        let serial = self.earlier.cables + cable;
        match &topology.shape {
            Shape::Flat => format!("{name}_link_{}{half}", radical.number(cable)),
            Shape::Torus(torus) => format!("{name}_{}{half}", torus.cable_name(cable)),
            Shape::FatTree(tree) => format!("{}_{serial}{half}", tree.cable_name(cable)),
            Shape::Dragonfly(dragonfly) => {
                format!("{}_{serial}{half}", dragonfly.cable_name(cable))
            }
        }
    }

    /// Every number in a link's name suggests a few links; the right one has that very name.
    pub(crate) fn link_named(&self, name: &str) -> Option<LinkId> {
        let ClusterSpec { name: own, radical, topology, split_duplex, backbone, .. } = &self.spec;
        let rest = name.strip_prefix(own.as_str());
        if rest == Some("_backbone") {
            return backbone.map(|_| LinkId(self.backbone));
        }
        if rest.is_none() && matches!(topology.shape, Shape::Flat | Shape::Torus(_)) {
            return None;
        }
        let halves = 1 + u64::from(*split_duplex);
        let cables = |first: u64, count: u64| {
            let start = first.saturating_mul(halves).saturating_add(self.first_cable.into());
            start..start.saturating_add(count * halves)
        };
        let candidates = |number: u64| {
            let rank = radical.rank(number).unwrap_or(0);
            let cables = match &topology.shape {
                Shape::Flat => cables(rank, 1),
                Shape::Torus(torus) => {
                    cables(number.saturating_mul(torus.dimensions()), torus.dimensions())
                }
                _ => cables(number.wrapping_sub(self.earlier.cables), 1),
            };
            let switch = (3 * radical.count() - 1).wrapping_sub(number);
            let limiters =
                [rank, number, switch].map(|node| node.saturating_add(self.first_limiter.into()));
            cables.chain(limiters).chain([u64::from(self.first_loopback) + rank])
        };
        (name.split('_').filter_map(parse_canonical).flat_map(candidates))
            .filter(|&id| id < self.backbone.into())
            .map(|id| LinkId(id as u32))
            .find(|&link| self.link_name(link) == name)
    }
}

/// The number that names give a node: a host's rank, and 2N-1 downwards for switches.
fn node_id(node: u64, hosts: u64) -> i64 {
    if node < hosts { node as i64 } else { 3 * hosts as i64 - 1 - node as i64 }
}
