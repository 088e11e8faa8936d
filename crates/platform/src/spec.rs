//! Descriptions to hand to a [`PlatformBuilder`](crate::PlatformBuilder).
//!
//! `new` takes what has no default; the other fields are public and start at SimGrid's defaults.

use crate::{Radical, Topology};

pub(crate) type Properties = Vec<(String, String)>;

/// How a zone finds the route between two of its members.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Routing {
    /// Exactly the declared route.
    Full,
    /// The chain of declared routes with the fewest links; ties fall as in Floyd-Warshall.
    Floyd,
    /// The same, with ties as in Dijkstra's algorithm.
    Dijkstra,
    /// The source's up link, the backbone, and the destination's down link.
    Cluster,
    /// As `Cluster`, plus a latency from coordinates: the last-mile model.
    Vivaldi,
    /// One radio link that all members share.
    Wifi,
    /// No route.
    None,
}

impl Routing {
    /// The name that platform files use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Full => "Full",
            Self::Floyd => "Floyd",
            Self::Dijkstra => "Dijkstra",
            Self::Cluster => "Cluster",
            Self::Vivaldi => "Vivaldi",
            Self::Wifi => "Wifi",
            Self::None => "None",
        }
    }
}

/// How flows share a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sharing {
    /// Both directions share the bandwidth.
    Shared,
    /// Two shared links, `NAME_UP` and `NAME_DOWN`, one for each direction.
    SplitDuplex,
    /// Every flow can have the whole bandwidth.
    Fatpipe,
    /// Stations share air time, each at its own rate.
    Wifi,
}

impl Sharing {
    /// The name that platform files use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Shared => "SHARED",
            Self::SplitDuplex => "SPLITDUPLEX",
            Self::Fatpipe => "FATPIPE",
            Self::Wifi => "WIFI",
        }
    }
}

/// One half of a split-duplex link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// `NAME_UP`.
    Up,
    /// `NAME_DOWN`.
    Down,
}

/// A host.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HostSpec {
    /// Unique among hosts, routers and zones.
    pub name: String,
    /// Flops a second of one core, for each pstate.
    pub speeds: Vec<f64>,
    /// The initial pstate; 0 by default.
    pub pstate: usize,
    /// 1 by default.
    pub cores: u32,
    /// For a Vivaldi zone: x, y and height, in milliseconds.
    pub coordinates: Option<[f64; 3]>,
    /// Free keys and values; the first of a repeated key wins.
    pub properties: Vec<(String, String)>,
}

impl HostSpec {
    /// A one-core host with one pstate.
    pub fn new(name: impl Into<String>, speed: f64) -> Self {
        let (name, speeds) = (name.into(), vec![speed]);
        Self { name, speeds, pstate: 0, cores: 1, coordinates: None, properties: Vec::new() }
    }

    /// Sets the number of cores.
    #[must_use]
    pub fn cores(self, cores: u32) -> Self {
        Self { cores, ..self }
    }

    /// Sets the coordinates.
    #[must_use]
    pub fn at(self, coordinates: [f64; 3]) -> Self {
        Self { coordinates: Some(coordinates), ..self }
    }

    /// Adds a property.
    #[must_use]
    pub fn property(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.properties.push((key.into(), value.into()));
        self
    }
}

/// A disk.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DiskSpec {
    /// Unique on its host.
    pub name: String,
    /// In bytes a second.
    pub read_bandwidth: f64,
    /// In bytes a second.
    pub write_bandwidth: f64,
    /// Free keys and values.
    pub properties: Vec<(String, String)>,
}

impl DiskSpec {
    /// A disk with no properties.
    pub fn new(name: impl Into<String>, read_bandwidth: f64, write_bandwidth: f64) -> Self {
        Self { name: name.into(), read_bandwidth, write_bandwidth, properties: Vec::new() }
    }
}

/// A link.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LinkSpec {
    /// Unique among links.
    pub name: String,
    /// In bytes a second. For a Wi-Fi link, rate number 0.
    pub bandwidth: f64,
    /// In seconds.
    pub latency: f64,
    /// [`Sharing::Shared`] by default.
    pub sharing: Sharing,
    /// For a Wi-Fi link, rates number 1 and up.
    pub other_rates: Vec<f64>,
    /// Free keys and values.
    pub properties: Vec<(String, String)>,
}

impl LinkSpec {
    /// A shared link.
    pub fn new(name: impl Into<String>, bandwidth: f64, latency: f64) -> Self {
        let (name, sharing) = (name.into(), Sharing::Shared);
        Self { name, bandwidth, latency, sharing, other_rates: Vec::new(), properties: Vec::new() }
    }

    /// Sets how flows share it.
    #[must_use]
    pub fn sharing(self, sharing: Sharing) -> Self {
        Self { sharing, ..self }
    }

    /// Adds a property.
    #[must_use]
    pub fn property(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.properties.push((key.into(), value.into()));
        self
    }
}

/// A route between two members of a zone.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RouteSpec {
    /// A host, a router or a zone.
    pub from: String,
    /// A host, a router or a zone.
    pub to: String,
    /// Between zones, the hosts or routers inside them at which the route starts and ends.
    pub gateways: Option<(String, String)>,
    /// The links in order, with a direction for those that are split-duplex.
    pub links: Vec<(String, Option<Direction>)>,
    /// Whether this also declares the way back; true by default. A bypass ignores it.
    pub symmetrical: bool,
}

impl RouteSpec {
    /// A two-way route with no link yet.
    pub fn new(from: impl Into<String>, to: impl Into<String>) -> Self {
        Self {
            from: from.into(),
            to: to.into(),
            gateways: None,
            links: Vec::new(),
            symmetrical: true,
        }
    }

    /// Adds a link.
    #[must_use]
    pub fn link(mut self, name: impl Into<String>) -> Self {
        self.links.push((name.into(), None));
        self
    }

    /// Adds one half of a split-duplex link; the way back takes the other.
    #[must_use]
    pub fn half(mut self, name: impl Into<String>, direction: Direction) -> Self {
        self.links.push((name.into(), Some(direction)));
        self
    }

    /// Sets the gateways.
    #[must_use]
    pub fn gateways(self, from: impl Into<String>, to: impl Into<String>) -> Self {
        Self { gateways: Some((from.into(), to.into())), ..self }
    }

    /// Leaves out the way back.
    #[must_use]
    pub fn one_way(self) -> Self {
        Self { symmetrical: false, ..self }
    }
}

/// A zone of identical hosts, named `PREFIX`, a number from the radical, and `SUFFIX`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ClusterSpec {
    /// The name of the zone, and the start of its links' names.
    pub name: String,
    /// `NAME-` by default.
    pub prefix: String,
    /// Empty by default.
    pub suffix: String,
    /// The hosts' numbers.
    pub radical: Radical,
    /// Flops a second of one core, for each pstate.
    pub speeds: Vec<f64>,
    /// 1 by default.
    pub cores: u32,
    /// Of each cable, in bytes a second.
    pub bandwidth: f64,
    /// Of each cable, in seconds.
    pub latency: f64,
    /// Whether a cable has a link for each direction; true by default.
    pub split_duplex: bool,
    /// Flat by default.
    pub topology: Topology,
    /// For a flat cluster, the bandwidth, latency and sharing of a link that all routes cross.
    pub backbone: Option<(f64, f64, Sharing)>,
    /// The bandwidth of a link that all traffic through a host or switch shares.
    pub limiter: Option<f64>,
    /// The bandwidth and latency from a host to itself.
    pub loopback: Option<(f64, f64)>,
    /// The name of a flat cluster's router; by default `PREFIX`, `NAME_router` and `SUFFIX`.
    pub router: Option<String>,
    /// Given to every host.
    pub properties: Vec<(String, String)>,
}

impl ClusterSpec {
    /// A flat cluster with no backbone.
    pub fn new(
        name: impl Into<String>,
        radical: Radical,
        speed: f64,
        bandwidth: f64,
        latency: f64,
    ) -> Self {
        let name = name.into();
        Self {
            prefix: format!("{name}-"),
            name,
            suffix: String::new(),
            radical,
            speeds: vec![speed],
            cores: 1,
            bandwidth,
            latency,
            split_duplex: true,
            topology: Topology::flat(),
            backbone: None,
            limiter: None,
            loopback: None,
            router: None,
            properties: Vec::new(),
        }
    }
}
