//! How a platform is stored.

use std::borrow::Cow;
use std::sync::Arc;

use gridloom_text::Diagnostics;

use crate::cluster::Cluster;
use crate::ids::Node;
use crate::names::Names;
use crate::routing::Graph;
use crate::spec::Properties;
use crate::table::Table;
use crate::{
    Deployment, Direction, DiskId, DiskSpec, HostId, LinkId, OrderedMap, Profile, Routing, Setting,
    Sharing, Varying, ZoneId,
};

#[derive(Debug, Default)]
pub(crate) struct Data {
    pub(crate) hosts: Table<HostData>,
    pub(crate) links: Table<LinkData>,
    pub(crate) routers: Vec<RouterData>,
    pub(crate) zones: Vec<ZoneData>,
    pub(crate) disks: Vec<(HostId, DiskSpec)>,
    pub(crate) disks_by_host: OrderedMap<HostId, Vec<DiskId>>,
    pub(crate) profiles: OrderedMap<Varying, Profile>,
    pub(crate) names: Names,
    pub(crate) settings: Vec<Setting>,
    pub(crate) deployment: Deployment,
    pub(crate) warnings: Diagnostics,
    /// The XML files and profile files that it was read from.
    pub(crate) files: Vec<std::path::PathBuf>,
    /// (id of the element, value, where) of the energy properties, which are read only on demand.
    pub(crate) model_properties: Vec<(String, String, gridloom_text::Location)>,
    /// Values that load but look like slips; only `lint` shows them.
    pub(crate) suspicions: Diagnostics,
}

#[derive(Debug)]
pub(crate) struct HostData {
    /// `None` in a cluster, which computes it.
    pub(crate) name: Option<Arc<str>>,
    pub(crate) zone: ZoneId,
    pub(crate) cores: u32,
    pub(crate) pstate: u32,
    pub(crate) is_peer: bool,
    pub(crate) speeds: Box<[f64]>,
    /// The up and down links, in a Cluster or Vivaldi zone.
    pub(crate) access: Option<(LinkId, LinkId)>,
    pub(crate) coordinates: Option<[f64; 3]>,
    pub(crate) properties: Box<[(String, String)]>,
}

#[derive(Debug)]
pub(crate) struct LinkData {
    /// `None` in a cluster, which computes it.
    pub(crate) name: Option<Arc<str>>,
    pub(crate) zone: ZoneId,
    pub(crate) bandwidth: f64,
    pub(crate) latency: f64,
    /// Never `SplitDuplex`: each half is a shared link.
    pub(crate) sharing: Sharing,
    /// Which half of a declared split-duplex link this is. Down directly follows Up.
    pub(crate) half: Option<Direction>,
    pub(crate) other_rates: Box<[f64]>,
    pub(crate) properties: Box<[(String, String)]>,
}

#[derive(Debug)]
pub(crate) struct RouterData {
    pub(crate) name: Arc<str>,
    pub(crate) zone: ZoneId,
    pub(crate) coordinates: Option<[f64; 3]>,
}

#[derive(Debug)]
pub(crate) struct ZoneData {
    pub(crate) name: Arc<str>,
    pub(crate) parent: Option<ZoneId>,
    pub(crate) depth: usize,
    pub(crate) routing: Routing,
    /// In order of declaration. A cluster does not list its own.
    pub(crate) members: Vec<Node>,
    /// Those declared as such, and not made by a peer, a backbone or a cluster.
    pub(crate) links: Vec<LinkId>,
    pub(crate) properties: Properties,
    pub(crate) routes: OrderedMap<(Node, Node), Leg>,
    pub(crate) bypasses: OrderedMap<(Node, Node), Leg>,
    pub(crate) backbone: Option<LinkId>,
    pub(crate) radio: Option<LinkId>,
    pub(crate) access_point: Option<Node>,
    pub(crate) cluster: Option<Box<Cluster>>,
    pub(crate) graph: Option<Graph>,
}

impl ZoneData {
    pub(crate) fn new(
        name: Arc<str>,
        parent: Option<ZoneId>,
        depth: usize,
        routing: Routing,
    ) -> Self {
        Self {
            name,
            parent,
            depth,
            routing,
            members: Vec::new(),
            links: Vec::new(),
            properties: Vec::new(),
            routes: OrderedMap::default(),
            bypasses: OrderedMap::default(),
            backbone: None,
            radio: None,
            access_point: None,
            cluster: None,
            graph: None,
        }
    }
}

/// One direction of a declared route.
#[derive(Clone, Debug)]
pub(crate) struct Leg {
    pub(crate) links: Box<[LinkId]>,
    /// The hosts or routers at its two ends: gateways, or the ends themselves.
    pub(crate) ends: (Node, Node),
    /// Whether it is only the way back of a symmetrical route.
    pub(crate) is_implied: bool,
}

impl Data {
    #[inline]
    pub(crate) fn zone(&self, id: ZoneId) -> &ZoneData {
        &self.zones[id.index()]
    }

    pub(crate) fn cluster(&self, id: ZoneId) -> &Cluster {
        self.zone(id).cluster.as_deref().expect("only clusters leave names to be computed")
    }

    /// The zone that a node is a direct member of.
    #[inline]
    pub(crate) fn home(&self, node: Node) -> ZoneId {
        match node {
            Node::Host(host) => self.hosts.get(host.0).zone,
            Node::Router(router) => self.routers[router as usize].zone,
            Node::Zone(zone) => self.zone(zone).parent.unwrap_or(ZoneId::WORLD),
        }
    }

    /// The zones around a node, innermost first.
    pub(crate) fn surroundings(&self, node: Node) -> impl Iterator<Item = ZoneId> + Clone {
        std::iter::successors(Some(self.home(node)), |&zone| self.zone(zone).parent)
    }

    pub(crate) fn node_name(&self, node: Node) -> Cow<'_, str> {
        match node {
            Node::Host(host) => match self.hosts.get(host.0) {
                HostData { name: Some(name), .. } => Cow::Borrowed(name),
                HostData { zone, .. } => self.cluster(*zone).host_name(host).into(),
            },
            Node::Router(router) => Cow::Borrowed(&self.routers[router as usize].name),
            Node::Zone(zone) => Cow::Borrowed(&self.zone(zone).name),
        }
    }

    pub(crate) fn link_name(&self, link: LinkId) -> Cow<'_, str> {
        match self.links.get(link.0) {
            LinkData { name: Some(name), .. } => Cow::Borrowed(name),
            LinkData { zone, .. } => self.cluster(*zone).link_name(link).into(),
        }
    }

    /// The other half of a declared split-duplex link.
    pub(crate) fn twin(&self, link: LinkId) -> Option<LinkId> {
        self.links.get(link.0).half.map(|half| match half {
            Direction::Up => LinkId(link.0 + 1),
            Direction::Down => LinkId(link.0 - 1),
        })
    }
}

pub(crate) fn property<'a>(properties: &'a [(String, String)], key: &str) -> Option<&'a str> {
    properties.iter().find(|(name, _)| name == key).map(|(_, value)| value.as_str())
}
