//! Making a platform in code. The XML reader goes through the same calls and checks.

mod clusters;
mod finish;
mod links;
mod routes;

use std::sync::Arc;

use gridloom_text::{Diagnostic, quoted};

use crate::cluster::Earlier;
use crate::data::{Data, HostData, RouterData, ZoneData};
use crate::ids::Node;
use crate::{
    DiskId, DiskSpec, HostId, HostSpec, LinkSpec, Profile, Routing, Setting, Sharing, Varying,
    ZoneId, limits,
};

/// Builds a [`Platform`](crate::Platform). Declare a name before a route uses it.
///
/// ```
/// use gridloom_platform::{HostSpec, LinkSpec, PlatformBuilder, RouteSpec, Routing, ZoneId};
///
/// let mut builder = PlatformBuilder::new();
/// let lab = builder.zone(ZoneId::WORLD, "lab", Routing::Full)?;
/// let alice = builder.host(lab, HostSpec::new("alice", 1e9).cores(4))?;
/// let bob = builder.host(lab, HostSpec::new("bob", 2e9))?;
/// let cable = builder.link(lab, LinkSpec::new("cable", 125e6, 50e-6))?;
/// builder.route(lab, RouteSpec::new("alice", "bob").link("cable"))?;
/// assert_eq!(builder.build()?.route(bob, alice)?.links(), [cable]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct PlatformBuilder {
    pub(crate) data: Data,
    earlier_fat_trees: Earlier,
    earlier_dragonflies: Earlier,
    expanded_hosts: u64,
}

impl Default for PlatformBuilder {
    fn default() -> Self {
        Self::new()
    }
}

impl PlatformBuilder {
    /// Starts with only [`ZoneId::WORLD`] and the loopback link.
    pub fn new() -> Self {
        let mut data = Data::default();
        data.zones.push(ZoneData::new("_world_".into(), None, 0, Routing::Full));
        let (earlier_fat_trees, earlier_dragonflies) = Default::default();
        let mut builder = Self { data, earlier_fat_trees, earlier_dragonflies, expanded_hosts: 0 };
        let loopback = LinkSpec::new("__loopback__", 10e9, 0.0).sharing(Sharing::Fatpipe);
        builder.add_link(ZoneId::WORLD, loopback).expect("the first link is valid");
        builder
    }

    /// Adds a zone inside `parent`.
    pub fn zone(
        &mut self,
        parent: ZoneId,
        name: &str,
        routing: Routing,
    ) -> Result<ZoneId, Diagnostic> {
        let depth = self.open(parent)?.depth + 1;
        if depth > limits::ZONE_DEPTH {
            let message = format!("zones are nested more than {} deep", limits::ZONE_DEPTH);
            return Err(Diagnostic::error(message).help("check that each <zone> is closed"));
        }
        let id = ZoneId::from_index(self.data.zones.len());
        let name = self.claim(name, Node::Zone(id), parent)?;
        self.data.zones.push(ZoneData::new(name, Some(parent), depth, routing));
        Ok(id)
    }

    /// Gives a zone a property, such as the `access_point` of a Wi-Fi zone.
    pub fn zone_property(&mut self, zone: ZoneId, key: &str, value: &str) {
        self.data.zones[zone.index()].properties.push((key.into(), value.into()));
    }

    /// Adds a host.
    pub fn host(&mut self, zone: ZoneId, spec: HostSpec) -> Result<HostId, Diagnostic> {
        self.open(zone)?;
        self.make_room(1, 0)?;
        check_host(&spec)?;
        let id = HostId(self.data.hosts.len());
        let name = self.claim(&spec.name, Node::Host(id), zone)?;
        self.data.hosts.push(host_data(Some(name), zone, spec), 1);
        Ok(id)
    }

    /// Adds a router: a place where routes meet, with no CPU.
    pub fn router(
        &mut self,
        zone: ZoneId,
        name: &str,
        coordinates: Option<[f64; 3]>,
    ) -> Result<(), Diagnostic> {
        self.open(zone)?;
        check_coordinates(name, coordinates)?;
        let name = self.claim(name, Node::Router(self.data.routers.len() as u32), zone)?;
        self.data.routers.push(RouterData { name, zone, coordinates });
        Ok(())
    }

    /// Adds a disk to a host that is not part of a cluster.
    pub fn disk(&mut self, host: HostId, spec: DiskSpec) -> Result<DiskId, Diagnostic> {
        self.open(self.data.home(Node::Host(host)))?;
        check_amounts(&spec.name, "bandwidth", [spec.read_bandwidth, spec.write_bandwidth])?;
        let siblings = self.data.disks_by_host.entry(host).or_default();
        if siblings.iter().any(|disk| self.data.disks[disk.index()].1.name == spec.name) {
            return Err(declared_twice("disk", &spec.name));
        }
        let id = DiskId::from_index(self.data.disks.len());
        siblings.push(id);
        self.data.disks.push((host, spec));
        Ok(id)
    }

    /// Makes a value follow a profile.
    pub fn profile(&mut self, varying: Varying, profile: Profile) -> Result<(), Diagnostic> {
        let first_half = |link| self.data.twin(link).map_or(link, |twin| twin.min(link));
        let (varying, name, what) = match varying {
            Varying::Speed(host) => (varying, self.data.node_name(Node::Host(host)), "speed"),
            Varying::HostState(host) => (varying, self.data.node_name(Node::Host(host)), "state"),
            Varying::Bandwidth(link) => {
                (Varying::Bandwidth(first_half(link)), self.data.link_name(link), "bandwidth")
            }
            Varying::Latency(link) => {
                (Varying::Latency(first_half(link)), self.data.link_name(link), "latency")
            }
            Varying::LinkState(link) => {
                (Varying::LinkState(first_half(link)), self.data.link_name(link), "state")
            }
        };
        if self.data.profiles.contains_key(&varying) {
            let message = format!("{} already has a {what} profile", quoted(&name));
            return Err(Diagnostic::error(message).help("keep one of the two"));
        }
        if let Varying::Bandwidth(link) | Varying::Latency(link) = varying
            && self.data.links.get(link.0).sharing == Sharing::Wifi
        {
            let message = format!("Wi-Fi link {} cannot have a {what} profile", quoted(&name));
            return Err(
                Diagnostic::error(message).help("change its stations' rates from the program")
            );
        }
        self.data.profiles.insert(varying, profile);
        Ok(())
    }

    /// Adds a `<config>` entry. It is checked when a simulation is made.
    pub fn setting(&mut self, key: &str, value: &str) {
        self.data.settings.push(Setting { key: key.into(), value: value.into(), location: None });
    }

    /// The zone, unless it is a cluster, whose content is fixed.
    fn open(&mut self, zone: ZoneId) -> Result<&mut ZoneData, Diagnostic> {
        let zone = &mut self.data.zones[zone.index()];
        if zone.cluster.is_some() {
            return Err(Diagnostic::error(format!(
                "nothing can be added to cluster {}",
                quoted(&zone.name)
            ))
            .help("add it to a zone beside the cluster"));
        }
        Ok(zone)
    }

    /// Gives a name to a new member of `zone`.
    fn claim(&mut self, name: &str, node: Node, zone: ZoneId) -> Result<Arc<str>, Diagnostic> {
        check_name(name)?;
        let shared = Arc::<str>::from(name);
        let is_in_cluster = self.data.names.cluster_hosts(name).next().is_some();
        match self.data.names.nodes.entry(shared.clone()) {
            indexmap::map::Entry::Vacant(entry) if !is_in_cluster => entry.insert(node),
            _ => return Err(declared_twice("name", name)),
        };
        self.data.zones[zone.index()].members.push(node);
        Ok(shared)
    }

    fn make_room(&self, hosts: u64, links: u64) -> Result<(), Diagnostic> {
        let totals = [
            ("hosts", hosts.saturating_add(self.data.hosts.len().into()), limits::HOSTS),
            ("links", links.saturating_add(self.data.links.len().into()), limits::LINKS),
        ];
        match totals.iter().find(|(_, total, limit)| total > limit) {
            Some((what, total, limit)) => Err(Diagnostic::error(format!(
                "the platform would have {total} {what}, and the limit is {limit}"
            ))
            .help("check the sizes of the clusters")),
            None => Ok(()),
        }
    }

    /// Counts hosts that a short declaration makes us store one by one.
    pub(crate) fn expand(&mut self, hosts: u64) -> Result<(), Diagnostic> {
        self.expanded_hosts = self.expanded_hosts.saturating_add(hosts);
        if self.expanded_hosts > limits::EXPANDED_HOSTS {
            let limit = limits::EXPANDED_HOSTS;
            let message =
                format!("more than {limit} hosts come from cabinets, or have a cluster's profile");
            return Err(
                Diagnostic::error(message).help("check the radical, or use a plain <cluster>")
            );
        }
        Ok(())
    }
}

fn host_data(name: Option<Arc<str>>, zone: ZoneId, spec: HostSpec) -> HostData {
    HostData {
        name,
        zone,
        cores: spec.cores,
        pstate: spec.pstate as u32,
        is_peer: false,
        speeds: spec.speeds.into(),
        access: None,
        coordinates: spec.coordinates,
        properties: spec.properties.into(),
    }
}

fn check_host(spec: &HostSpec) -> Result<(), Diagnostic> {
    let HostSpec { name, speeds, pstate, cores, .. } = spec;
    if *cores == 0 {
        return Err(
            Diagnostic::error(format!("{} has no core", quoted(name))).help("give it one or more")
        );
    }
    check_amounts(name, "speed", speeds.iter().map(|speed| speed * f64::from(*cores)))?;
    if *pstate >= speeds.len() {
        let message =
            format!("{} starts in pstate {pstate} but has {} speeds", quoted(name), speeds.len());
        return Err(Diagnostic::error(message).help("pstates are numbered from 0"));
    }
    check_coordinates(name, spec.coordinates)
}

fn check_coordinates(name: &str, coordinates: Option<[f64; 3]>) -> Result<(), Diagnostic> {
    check_amounts(name, "coordinate", coordinates.into_iter().flatten().map(f64::abs))
}

/// Far above anything physical, and low enough that no sum or product of a few overflows.
const LARGEST_AMOUNT: f64 = 1e100;

fn check_amounts(
    name: &str,
    what: &str,
    amounts: impl IntoIterator<Item = f64>,
) -> Result<(), Diagnostic> {
    match amounts.into_iter().find(|amount| !(0.0..=LARGEST_AMOUNT).contains(amount)) {
        Some(amount) => {
            Err(Diagnostic::error(format!("{} has a {what} of {amount:e}", quoted(name)))
                .help(format!("give a number from 0 to {LARGEST_AMOUNT:e}")))
        }
        None => Ok(()),
    }
}

fn check_name(name: &str) -> Result<(), Diagnostic> {
    if name.is_empty() {
        return Err(Diagnostic::error("the name is empty").help("give it an `id`"));
    }
    Ok(())
}

fn declared_twice(what: &str, name: &str) -> Diagnostic {
    Diagnostic::error(format!("{what} {} is declared twice", quoted(name))).help(match what {
        "name" => "rename one of the two; hosts, routers and zones share one set of names",
        _ => "rename one of the two",
    })
}
