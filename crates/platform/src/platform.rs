//! The finished platform.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use gridloom_text::{Diagnostic, Diagnostics, Location};

use crate::data::Data;
use crate::ids::Node;
use crate::{
    Deployment, Disk, DiskId, Host, HostId, Link, LinkId, Loader, Profile, Route, RouteError,
    Router, Varying, Zone, ZoneId,
};

/// Hosts, links, disks and routes. It never changes; cloning is cheap and clones share it.
///
/// Methods that take an id panic if it comes from another, larger platform.
#[derive(Clone)]
pub struct Platform(pub(crate) Arc<Data>);

/// One entry of a platform's `<config>`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Setting {
    /// Such as `network/model`.
    pub key: String,
    /// As written.
    pub value: String,
    /// Where it was written, if in a file.
    pub location: Option<Location>,
}

impl Platform {
    /// Reads a SimGrid platform file of any version, and the files that it names.
    ///
    /// The error lists every problem found. [`Loader`] has the options.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Diagnostics> {
        Loader::new().load(path)
    }

    /// Reads the text of a platform file. Files that it names are looked for in the current folder.
    pub fn from_xml(xml: &str) -> Result<Self, Diagnostics> {
        Loader::new().parse(xml, "<platform>")
    }

    /// The files that it was read from: its own, those that it includes, and its profiles.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.0.files.iter().map(AsRef::as_ref)
    }

    /// Where a file gave this value to a property that a model reads, of a host or a link.
    #[doc(hidden)]
    pub fn property_location(&self, owner: &str, value: &str) -> Option<Location> {
        let written = || self.0.model_properties.iter().filter(|entry| entry.1 == value);
        let entry = written().find(|entry| entry.0 == owner).or_else(|| written().next());
        entry.map(|entry| entry.2.clone())
    }

    #[inline]
    pub(crate) fn data(&self) -> &Data {
        &self.0
    }

    /// A host.
    #[inline]
    pub fn host(&self, id: HostId) -> Host<'_> {
        Host { platform: self.data(), id, data: self.0.hosts.get(id.0) }
    }

    /// All hosts, in order of declaration.
    pub fn hosts(&self) -> impl ExactSizeIterator<Item = Host<'_>> + DoubleEndedIterator {
        (0..self.0.hosts.len()).map(|id| self.host(HostId(id)))
    }

    /// The host of that name, if there is one.
    #[inline]
    pub fn host_named(&self, name: &str) -> Option<HostId> {
        match self.0.names.node(name)? {
            Node::Host(host) => Some(host),
            _ => None,
        }
    }

    /// The host of that name, or an error that suggests a close one.
    pub fn find_host(&self, name: &str) -> Result<HostId, Diagnostic> {
        self.0.find_host(name)
    }

    /// A link.
    #[inline(always)]
    pub fn link(&self, id: LinkId) -> Link<'_> {
        Link { platform: self.data(), id, data: self.0.links.get(id.0) }
    }

    /// All links but [`LinkId::LOOPBACK`]; a split-duplex link counts as its two halves.
    pub fn links(&self) -> impl ExactSizeIterator<Item = Link<'_>> + DoubleEndedIterator {
        (1..self.0.links.len()).map(|id| self.link(LinkId(id)))
    }

    /// The links that are not part of a cluster. Only these can have properties.
    pub fn declared_links(&self) -> impl Iterator<Item = Link<'_>> {
        let named = self.0.links.entries().skip(1).filter(|(_, link)| link.name.is_some());
        named.map(|(ids, _)| self.link(LinkId(ids.start)))
    }

    /// The link of that name, or an error that suggests a close one.
    /// The bare name of a split-duplex link gives its `_UP` half.
    pub fn find_link(&self, name: &str) -> Result<LinkId, Diagnostic> {
        self.0.find_link(name)
    }

    /// A disk.
    pub fn disk(&self, id: DiskId) -> Disk<'_> {
        Disk::new(self.data(), id)
    }

    /// All disks.
    pub fn disks(&self) -> impl ExactSizeIterator<Item = Disk<'_>> {
        (0..self.0.disks.len()).map(|id| self.disk(DiskId::from_index(id)))
    }

    /// A zone.
    pub fn zone(&self, id: ZoneId) -> Zone<'_> {
        Zone { platform: self.data(), id, data: self.0.zone(id) }
    }

    /// All zones and clusters but [`ZoneId::WORLD`], parents first.
    pub fn zones(&self) -> impl ExactSizeIterator<Item = Zone<'_>> {
        (1..self.0.zones.len()).map(|id| self.zone(ZoneId::from_index(id)))
    }

    /// How many routers there are.
    pub fn router_count(&self) -> usize {
        self.0.routers.len()
    }

    /// How many cores all the hosts have.
    pub fn core_count(&self) -> u64 {
        self.0.hosts.entries().map(|(ids, host)| ids.len() as u64 * u64::from(host.cores)).sum()
    }

    /// Flops a second of all the cores, at their initial pstate.
    pub fn total_speed(&self) -> f64 {
        let hosts = self.0.hosts.entries();
        hosts
            .map(|(ids, host)| {
                ids.len() as f64 * f64::from(host.cores) * host.speeds[host.pstate as usize]
            })
            .fold(0.0, |a, b| a + b)
    }

    /// The route from one host to another. For many routes, a [`Router`] is faster.
    pub fn route(&self, from: HostId, to: HostId) -> Result<Route, RouteError> {
        let mut route = Route::default();
        Router::new(self).find(from, to, &mut route)?;
        Ok(route)
    }

    /// Every profile with what it drives, in order of declaration.
    pub fn profiles(&self) -> impl ExactSizeIterator<Item = (Varying, &Profile)> {
        self.0.profiles.iter().map(|(&varying, profile)| (varying, profile))
    }

    /// The entries of `<config>`.
    pub fn settings(&self) -> &[Setting] {
        &self.0.settings
    }

    /// The actors that the platform file itself deploys; usually none.
    pub fn deployment(&self) -> &Deployment {
        &self.0.deployment
    }

    /// What loading left out or had to interpret. [`lint`](Self::lint) looks further.
    pub fn warnings(&self) -> &Diagnostics {
        &self.0.warnings
    }
}

impl fmt::Debug for Platform {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (hosts, links) = (self.hosts().len(), self.links().len());
        out.debug_struct("Platform")
            .field("hosts", &hosts)
            .field("links", &links)
            .finish_non_exhaustive()
    }
}
