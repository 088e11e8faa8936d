//! Fat trees, routed by destination (D-mod-k).
//!
//! Within its level, a node's index is `replica + replicas·subtree`: which of the parallel copies
//! it is, and which set of hosts it stands above.

use super::topology::product;
use super::{Path, node_id};
use crate::Direction::{Down, Up};
use crate::limits;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FatTree {
    /// The wiring above each level, hosts first.
    stages: Vec<Stage>,
    nodes: u64,
    cables: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Stage {
    children: u64,
    parents: u64,
    parallel: u64,
    /// Of the lower level: copies of each subtree's top, hosts under a node, and first node.
    replicas: u64,
    hosts_below: u64,
    first_node: u64,
    first_parent: u64,
    first_cable: u64,
}

impl Stage {
    fn cable(&self, child: u64, parent: u64, strand: u64) -> u64 {
        self.first_cable + (child * self.parents + parent) * self.parallel + strand
    }
}

impl FatTree {
    pub(super) fn new(children: &[u64], parents: &[u64], parallel: &[u64]) -> Option<Self> {
        product(children, limits::HOSTS)?;
        let width = |level: usize| {
            product(parents[..level].iter().chain(&children[level..]), limits::LINKS)
        };
        let mut tree = Self { stages: Vec::new(), nodes: 0, cables: 0 };
        for level in 0..children.len() {
            tree.stages.push(Stage {
                children: children[level],
                parents: parents[level],
                parallel: parallel[level],
                replicas: product(&parents[..level], limits::LINKS)?,
                hosts_below: children[..level].iter().product(),
                first_node: tree.nodes,
                first_parent: tree.nodes + width(level)?,
                first_cable: tree.cables,
            });
            tree.nodes += width(level)?;
            tree.cables +=
                product(&[width(level)?, parents[level], parallel[level]], limits::LINKS)?;
        }
        tree.nodes += width(children.len())?;
        Some(tree)
    }

    pub(super) fn hosts(&self) -> u64 {
        self.stages[0].first_parent
    }

    pub(super) fn switches(&self) -> u64 {
        self.nodes - self.hosts()
    }

    pub(super) fn cables(&self) -> u64 {
        self.cables
    }

    pub(super) fn cable_name(&self, cable: u64) -> String {
        let stage =
            self.stages[self.stages.partition_point(|stage| stage.first_cable <= cable) - 1];
        let pair = (cable - stage.first_cable) / stage.parallel;
        let (child, choice) = (pair / stage.parents, pair % stage.parents);
        let subtree = child / stage.replicas / stage.children;
        let parent = child % stage.replicas + stage.replicas * (choice + stage.parents * subtree);
        let id = |node| node_id(node, self.hosts());
        format!("link_from_{}_{}", id(stage.first_node + child), id(stage.first_parent + parent))
    }

    /// `earlier_hosts` counts those of earlier fat trees, which shift SimGrid's choice of parents.
    pub(super) fn route(&self, from: u64, to: u64, earlier_hosts: u64, path: &mut Path<'_>) {
        let (mut replica, mut height) = (0, 0);
        for stage in &self.stages {
            let node = replica + stage.replicas * (from / stage.hosts_below);
            let port = (to + earlier_hosts) / stage.replicas % (stage.parents * stage.parallel);
            path.limiter(stage.first_node + node);
            path.cable(stage.cable(node, port % stage.parents, port / stage.parents), Up);
            replica += stage.replicas * (port % stage.parents);
            height += 1;
            let reach = stage.hosts_below * stage.children;
            if from / reach == to / reach {
                break;
            }
        }
        let mut last_port: Option<u64> = None;
        for stage in self.stages[..height].iter().rev() {
            let subtree = to / stage.hosts_below;
            let branch = subtree % stage.children;
            let after = |port: u64| (port + 1).saturating_sub(branch).div_ceil(stage.children);
            let strand = last_port.map(after).filter(|&strand| strand < stage.parallel);
            let strand = strand.unwrap_or((from + earlier_hosts) % stage.parallel);
            last_port = Some(strand * stage.children + branch);

            let left = replica + stage.replicas * stage.parents * (subtree / stage.children);
            let child = replica % stage.replicas + stage.replicas * subtree;
            path.cable(stage.cable(child, replica / stage.replicas, strand), Down);
            path.limiter(stage.first_parent + left);
            replica %= stage.replicas;
        }
        path.limiter(to);
    }
}
