//! Adding a cluster: a few table entries, whatever its size.

use gridloom_text::{Diagnostic, quoted};

use super::{PlatformBuilder, check_amounts, check_host, declared_twice, host_data};
use crate::cluster::{Cluster, Earlier, Shape};
use crate::data::LinkData;
use crate::{ClusterSpec, HostId, HostSpec, Routing, Sharing, ZoneId};

impl PlatformBuilder {
    /// Adds a cluster, which is a zone, inside `parent`.
    pub fn cluster(&mut self, parent: ZoneId, mut spec: ClusterSpec) -> Result<ZoneId, Diagnostic> {
        let hosts = fit_radical(&mut spec)?;
        let is_flat = spec.topology.shape == Shape::Flat;
        spec.backbone = spec.backbone.filter(|_| is_flat);
        let host = HostSpec {
            speeds: spec.speeds.clone(),
            cores: spec.cores,
            properties: spec.properties.clone(),
            ..HostSpec::new(&spec.name, 0.0)
        };
        check_host(&host)?;

        let (cables, switches) = spec.topology.shape.inventory(hosts);
        let halves = 1 + u64::from(spec.split_duplex);
        let wired = |&(count, width): &(u64, u64)| {
            (count * halves, (spec.bandwidth * width as f64, spec.latency, Sharing::Shared))
        };
        let sections: [Vec<_>; 4] = [
            cables.iter().map(wired).collect(),
            spec.limiter
                .iter()
                .map(|&limit| (hosts + switches, (limit, 0.0, Sharing::Shared)))
                .collect(),
            spec.loopback
                .iter()
                .map(|&(bandwidth, latency)| (hosts, (bandwidth, latency, Sharing::Fatpipe)))
                .collect(),
            spec.backbone.iter().map(|&backbone| (1, backbone)).collect(),
        ];
        self.make_room(hosts, sections.iter().flatten().map(|(count, _)| count).sum())?;
        for &(_, (bandwidth, latency, sharing)) in sections.iter().flatten() {
            check_amounts(&spec.name, "bandwidth", [bandwidth])?;
            check_amounts(&spec.name, "latency", [latency])?;
            if !matches!(sharing, Sharing::Shared | Sharing::Fatpipe) {
                let message =
                    format!("the backbone of {} is {}", quoted(&spec.name), sharing.name());
                return Err(Diagnostic::error(message).help("a backbone is SHARED or FATPIPE"));
            }
        }

        let zone = self.zone(parent, &spec.name, Routing::Cluster)?;
        let first_host = HostId(self.data.hosts.len());
        if is_flat {
            let default = || format!("{}{}_router{}", spec.prefix, spec.name, spec.suffix);
            self.router(zone, &spec.router.clone().unwrap_or_else(default), None)?;
        }
        let affixes = (spec.prefix.as_str(), spec.suffix.as_str());
        let named = self.data.names.add_family(affixes, &spec.radical, first_host);
        named.map_err(|name| declared_twice("host", &name))?;
        self.data.hosts.push(host_data(None, zone, host), hosts as u32);
        let [first_cable, first_limiter, first_loopback, backbone] = sections.map(|section| {
            let first = self.data.links.len();
            for (count, (bandwidth, latency, sharing)) in section {
                let (name, half, other_rates, properties) = Default::default();
                let link = LinkData {
                    name,
                    zone,
                    bandwidth,
                    latency,
                    sharing,
                    half,
                    other_rates,
                    properties,
                };
                self.data.links.push(link, count as u32);
            }
            first
        });

        let counter = match spec.topology.shape {
            Shape::FatTree(_) => &mut self.earlier_fat_trees,
            Shape::Dragonfly(_) => &mut self.earlier_dragonflies,
            _ => &mut Earlier::default(),
        };
        let earlier = *counter;
        counter.hosts += hosts;
        counter.cables += cables.iter().map(|(count, _)| count).sum::<u64>();
        let first_host = first_host.0;
        let cluster = Cluster {
            spec,
            first_host,
            first_cable,
            first_limiter,
            first_loopback,
            backbone,
            earlier,
        };
        self.data.zones[zone.index()].cluster = Some(Box::new(cluster));
        Ok(zone)
    }
}

/// Drops the numbers that the topology has no room for, and returns how many hosts there are.
fn fit_radical(spec: &mut ClusterSpec) -> Result<u64, Diagnostic> {
    let listed = spec.radical.count();
    let needed = spec.topology.host_count().unwrap_or(listed.max(1));
    if listed < needed || needed > crate::limits::HOSTS {
        let message = format!(
            "cluster {} has room for {needed} hosts, and its radical lists {listed}",
            quoted(&spec.name)
        );
        return Err(Diagnostic::error(message)
            .help(format!("list one number for each host, up to {}", crate::limits::HOSTS)));
    }
    spec.radical.truncate(needed);
    Ok(needed)
}
