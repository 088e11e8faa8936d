//! A graph whose vertices and edges have been promoted.

use std::sync::Arc;

use gridloom_platform::{Profile, Routing, Sharing};

use crate::graph::{Adjacency, Properties, Space};

/// Hosts, clusters and routers, and the cables that connect them all.
#[derive(Clone, Debug)]
pub struct Network {
    pub(crate) nodes: Vec<Node>,
    pub(crate) cables: Vec<Cable>,
    pub(crate) space: Space,
    pub(crate) routing: Routing,
    pub(crate) notes: Vec<String>,
}

/// A host, a cluster or a router.
#[derive(Clone, Debug)]
pub struct Node {
    pub(crate) name: String,
    pub(crate) label: Arc<str>,
    pub(crate) position: [f64; 2],
    pub(crate) properties: Properties,
    /// A router has none.
    pub(crate) machine: Option<Machine>,
}

#[derive(Clone, Debug)]
pub(crate) struct Machine {
    pub(crate) speed: f64,
    pub(crate) cores: u32,
    pub(crate) form: Form,
}

#[derive(Clone, Debug)]
pub(crate) enum Form {
    Host { state: Option<Profile>, availability: Option<Profile> },
    Cluster { hosts: u32, bandwidth: f64, latency: f64, backbone: Option<f64> },
}

/// A link between two nodes.
#[derive(Clone, Debug)]
pub struct Cable {
    pub(crate) ends: [usize; 2],
    pub(crate) bandwidth: f64,
    pub(crate) latency: f64,
    pub(crate) sharing: Sharing,
    pub(crate) properties: Properties,
    pub(crate) state: Option<Profile>,
}

/// The label of a vertex that no promoter took.
pub(crate) const ROUTER: &str = "router";

impl Network {
    /// Its hosts, clusters and routers.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// Its links. No two have the same ends.
    pub fn cables(&self) -> &[Cable] {
        &self.cables
    }

    /// What was added to the graph or filled in, such as `parallel edges merged: 4`.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    pub(crate) fn adjacency(&self) -> Adjacency {
        Adjacency::new(self.nodes.len(), self.cables.iter().map(Cable::ends))
    }
}

impl Node {
    /// Its name in the platform.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The label of the promoter that took it, or `router`.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// In the unit square if generated; longitude and latitude if from GraphML.
    pub fn position(&self) -> [f64; 2] {
        self.position
    }

    /// A property from its promoter, or else from the graph.
    pub fn property(&self, key: &str) -> Option<&str> {
        self.properties.iter().find(|(name, _)| name == key).map(|(_, value)| &**value)
    }

    /// 0 for a router, 1 for a host, and the size of a cluster.
    pub fn hosts(&self) -> u64 {
        self.machine.as_ref().map_or(0, |machine| match machine.form {
            Form::Host { .. } => 1,
            Form::Cluster { hosts, .. } => hosts.into(),
        })
    }

    /// The flops a second of one core, unless it is a router.
    pub fn speed(&self) -> Option<f64> {
        self.machine.as_ref().map(|machine| machine.speed)
    }

    pub(crate) fn is_cluster(&self) -> bool {
        matches!(self.machine, Some(Machine { form: Form::Cluster { .. }, .. }))
    }
}

impl Cable {
    /// The places of its ends in [`Network::nodes`].
    pub fn ends(&self) -> [usize; 2] {
        self.ends
    }

    /// In bytes a second.
    pub fn bandwidth(&self) -> f64 {
        self.bandwidth
    }

    /// In seconds.
    pub fn latency(&self) -> f64 {
        self.latency
    }
}
