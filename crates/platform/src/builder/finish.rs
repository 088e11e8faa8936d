//! The checks and tables that need the whole platform.

use std::sync::Arc;

use gridloom_text::{Diagnostic, quoted};

use super::{PlatformBuilder, declared_twice};
use crate::data::property;
use crate::ids::Node;
use crate::routing::Graph;
use crate::{Host, HostId, Platform, Routing, ZoneId};

impl PlatformBuilder {
    /// Finishes the platform.
    pub fn build(mut self) -> Result<Platform, Diagnostic> {
        self.check_cluster_names()?;
        self.share_remote_disks()?;
        for index in 0..self.data.zones.len() {
            self.find_access_point(ZoneId::from_index(index))?;
            let zone = &mut self.data.zones[index];
            if matches!(zone.routing, Routing::Floyd | Routing::Dijkstra) {
                zone.graph = Some(Graph::new(zone));
            }
        }
        Ok(Platform(Arc::new(self.data)))
    }

    /// Finds clashes with names declared before a cluster, and between clusters whose names are cut
    /// differently. The latter needs a digit in a prefix or a suffix.
    fn check_cluster_names(&self) -> Result<(), Diagnostic> {
        let names = &self.data.names;
        if let Some(name) =
            names.nodes.keys().find(|name| names.cluster_hosts(name).next().is_some())
        {
            return Err(declared_twice("name", name));
        }
        let clusters = self.data.zones.iter().filter_map(|zone| zone.cluster.as_ref());
        for cluster in clusters.filter(|_| names.has_several_cuts()) {
            let spec = &cluster.spec;
            if [&spec.prefix, &spec.suffix]
                .iter()
                .any(|affix| affix.contains(|c: char| c.is_ascii_digit()))
            {
                let hosts = (cluster.first_host..).take(spec.radical.count() as usize);
                let mut all = hosts.map(|host| cluster.host_name(HostId(host)));
                if let Some(name) = all.find(|name| names.cluster_hosts(name).nth(1).is_some()) {
                    return Err(declared_twice("host", &name));
                }
            }
        }
        Ok(())
    }

    fn share_remote_disks(&mut self) -> Result<(), Diagnostic> {
        let (data, mut shares) = (&self.data, Vec::new());
        for (hosts, host) in data.hosts.entries() {
            let Some(remote) = property(&host.properties, "remote_disk") else { continue };
            let [_mount, disk, owner] = remote.splitn(3, ':').collect::<Vec<_>>()[..] else {
                return Err(Diagnostic::error(format!(
                    "remote_disk {} is malformed",
                    quoted(remote)
                ))
                .help("write it as MOUNT:DISK:HOST"));
            };
            let id = data.find_host(owner)?;
            shares.push((
                hosts,
                Host { platform: data, id, data: data.hosts.get(id.0) }.find_disk(disk)?,
            ));
        }
        for (hosts, disk) in shares {
            self.expand(hosts.len() as u64)?;
            hosts.for_each(|host| {
                self.data.disks_by_host.entry(HostId(host)).or_default().push(disk)
            });
        }
        Ok(())
    }

    pub(crate) fn find_access_point(&mut self, id: ZoneId) -> Result<(), Diagnostic> {
        let zone = self.data.zone(id);
        let name = property(&zone.properties, "access_point");
        let Some(name) = name.filter(|_| zone.routing == Routing::Wifi) else { return Ok(()) };
        let node = self.data.find_node(name, "access point")?;
        if matches!(node, Node::Zone(_)) || self.data.home(node) != id {
            let message = format!(
                "access point {} is not a host or router of zone {}",
                quoted(name),
                quoted(&zone.name)
            );
            return Err(Diagnostic::error(message).help("declare it inside the Wi-Fi zone"));
        }
        self.data.zones[id.index()].access_point = Some(node);
        Ok(())
    }
}
