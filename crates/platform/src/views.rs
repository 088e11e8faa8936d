//! Read-only views of the parts of a platform. Values are the declared ones, before any profile.

use std::borrow::Cow;

use gridloom_text::{Diagnostic, did_you_mean, quoted};

use crate::data::{Data, HostData, LinkData, ZoneData, property};
use crate::ids::Node;
use crate::{
    ClusterSpec, DiskId, DiskSpec, HostId, LinkId, Profile, Routing, Sharing, Varying, ZoneId,
};

/// A host of a [`Platform`](crate::Platform).
#[derive(Clone, Copy)]
pub struct Host<'a> {
    pub(crate) platform: &'a Data,
    pub(crate) id: HostId,
    pub(crate) data: &'a HostData,
}

impl<'a> Host<'a> {
    /// Its id.
    pub fn id(self) -> HostId {
        self.id
    }

    /// Its name.
    pub fn name(self) -> Cow<'a, str> {
        self.platform.node_name(Node::Host(self.id))
    }

    /// Flops a second of one core, at the initial pstate.
    #[inline]
    pub fn speed(self) -> f64 {
        self.data.speeds[self.pstate()]
    }

    /// Flops a second of one core, at each pstate.
    pub fn speeds(self) -> &'a [f64] {
        &self.data.speeds
    }

    /// The initial pstate.
    #[inline]
    pub fn pstate(self) -> usize {
        self.data.pstate as usize
    }

    /// How many cores it has.
    #[inline]
    pub fn cores(self) -> u32 {
        self.data.cores
    }

    /// The zone that it is a direct member of.
    pub fn zone(self) -> ZoneId {
        self.data.zone
    }

    /// Its Vivaldi coordinates, in milliseconds.
    pub fn coordinates(self) -> Option<[f64; 3]> {
        self.data.coordinates
    }

    /// The value of one of its properties.
    pub fn property(self, key: &str) -> Option<&'a str> {
        property(&self.data.properties, key)
    }

    /// All its properties.
    pub fn properties(self) -> &'a [(String, String)] {
        &self.data.properties
    }

    /// The profile that scales its speed.
    #[inline]
    pub fn speed_profile(self) -> Option<&'a Profile> {
        self.platform.profiles.get(&Varying::Speed(self.id))
    }

    /// Its own disks, then the one that a `remote_disk` property gives it.
    pub fn disks(self) -> impl Iterator<Item = Disk<'a>> {
        let ids = self.platform.disks_by_host.get(&self.id).into_iter().flatten();
        ids.map(move |&id| Disk::new(self.platform, id))
    }

    /// Its disk of that name, or an error that says which it has.
    pub fn find_disk(self, name: &str) -> Result<DiskId, Diagnostic> {
        self.disks().find(|disk| disk.name() == name).map(Disk::id).ok_or_else(|| {
            let names: Vec<_> = self.disks().map(|disk| quoted(disk.name())).collect();
            let help = match names.is_empty() {
                true => "declare a <disk> inside its <host>".to_owned(),
                false => format!("it has {}", names.join(", ")),
            };
            Diagnostic::error(format!("host {} has no disk {}", quoted(&self.name()), quoted(name)))
                .help(help)
                .or_help(did_you_mean(name, self.disks().map(Disk::name)))
        })
    }
}

/// A link of a [`Platform`](crate::Platform).
#[derive(Clone, Copy)]
pub struct Link<'a> {
    pub(crate) platform: &'a Data,
    pub(crate) id: LinkId,
    pub(crate) data: &'a LinkData,
}

impl<'a> Link<'a> {
    /// Its id.
    pub fn id(self) -> LinkId {
        self.id
    }

    /// Its name.
    pub fn name(self) -> Cow<'a, str> {
        self.platform.link_name(self.id)
    }

    /// In bytes a second. For a Wi-Fi link, rate number 0.
    #[inline]
    pub fn bandwidth(self) -> f64 {
        self.data.bandwidth
    }

    /// In seconds.
    #[inline]
    pub fn latency(self) -> f64 {
        self.data.latency
    }

    /// How flows share it. A half of a split-duplex link is [`Sharing::Shared`].
    #[inline]
    pub fn sharing(self) -> Sharing {
        self.data.sharing
    }

    /// The rates of a Wi-Fi link, in bytes a second; for another link, its bandwidth.
    pub fn rates(self) -> impl Iterator<Item = f64> + 'a {
        std::iter::once(self.bandwidth()).chain(self.data.other_rates.iter().copied())
    }

    /// The other half, if it was declared as a split-duplex `<link>`.
    pub fn twin(self) -> Option<LinkId> {
        self.platform.twin(self.id)
    }

    /// The zone or cluster that declares it.
    pub fn zone(self) -> ZoneId {
        self.data.zone
    }

    /// The value of one of its properties.
    pub fn property(self, key: &str) -> Option<&'a str> {
        property(&self.data.properties, key)
    }

    /// All its properties.
    pub fn properties(self) -> &'a [(String, String)] {
        &self.data.properties
    }
}

/// A disk of a [`Platform`](crate::Platform).
#[derive(Clone, Copy)]
pub struct Disk<'a> {
    id: DiskId,
    host: HostId,
    spec: &'a DiskSpec,
}

impl<'a> Disk<'a> {
    pub(crate) fn new(platform: &'a Data, id: DiskId) -> Self {
        let (host, spec) = &platform.disks[id.index()];
        Self { id, host: *host, spec }
    }

    /// Its id.
    pub fn id(self) -> DiskId {
        self.id
    }

    /// Its name, which is unique on its host.
    pub fn name(self) -> &'a str {
        &self.spec.name
    }

    /// The host that it goes off and on with.
    pub fn host(self) -> HostId {
        self.host
    }

    /// In bytes a second.
    pub fn read_bandwidth(self) -> f64 {
        self.spec.read_bandwidth
    }

    /// In bytes a second.
    pub fn write_bandwidth(self) -> f64 {
        self.spec.write_bandwidth
    }

    /// The value of one of its properties.
    pub fn property(self, key: &str) -> Option<&'a str> {
        property(&self.spec.properties, key)
    }

    /// All its properties.
    pub fn properties(self) -> &'a [(String, String)] {
        &self.spec.properties
    }
}

/// One direction of a route that a [`Zone`] declares.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DeclaredRoute<'a> {
    /// The name and the zone of the host or router at its start, and at its end. Between zones,
    /// these are the gateways.
    pub ends: [(Cow<'a, str>, ZoneId); 2],
    /// Its links, in order.
    pub links: &'a [LinkId],
}

/// A zone or a cluster of a [`Platform`](crate::Platform).
#[derive(Clone, Copy)]
pub struct Zone<'a> {
    pub(crate) platform: &'a Data,
    pub(crate) id: ZoneId,
    pub(crate) data: &'a ZoneData,
}

impl<'a> Zone<'a> {
    /// Its id.
    pub fn id(self) -> ZoneId {
        self.id
    }

    /// Its name.
    pub fn name(self) -> &'a str {
        &self.data.name
    }

    /// The zone around it; only [`ZoneId::WORLD`] has none.
    pub fn parent(self) -> Option<ZoneId> {
        self.data.parent
    }

    /// How it routes between its members.
    pub fn routing(self) -> Routing {
        self.data.routing
    }

    /// Its description, if it is a cluster.
    pub fn cluster(self) -> Option<&'a ClusterSpec> {
        self.data.cluster.as_ref().map(|cluster| &cluster.spec)
    }

    /// The hosts that are its direct members.
    pub fn hosts(self) -> impl Iterator<Item = HostId> + 'a {
        let generated = self.data.cluster.as_ref().map_or(0..0, |cluster| {
            cluster.first_host..cluster.first_host + cluster.spec.radical.count() as u32
        });
        let declared = self.data.members.iter().filter_map(|member| match member {
            Node::Host(host) => Some(*host),
            _ => None,
        });
        generated.map(HostId).chain(declared)
    }

    /// The routes declared in it, each direction apart. Bypasses are left out.
    pub fn routes(self) -> impl Iterator<Item = DeclaredRoute<'a>> {
        let end = move |node| (self.platform.node_name(node), self.platform.home(node));
        self.data.routes.values().map(move |leg| DeclaredRoute {
            ends: [end(leg.ends.0), end(leg.ends.1)],
            links: &leg.links,
        })
    }

    /// The zones directly inside it.
    pub fn children(self) -> impl Iterator<Item = Zone<'a>> {
        self.data.members.iter().filter_map(move |&member| match member {
            Node::Zone(id) => Some(Zone { id, data: self.platform.zone(id), ..self }),
            _ => None,
        })
    }

    /// The value of one of its properties.
    pub fn property(self, key: &str) -> Option<&'a str> {
        property(&self.data.properties, key)
    }
}
