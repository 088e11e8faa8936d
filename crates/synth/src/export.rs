//! From a network to a platform.

use gridloom_platform::{
    ClusterSpec, Direction, HostSpec, LinkSpec, Platform, PlatformBuilder, Radical, RouteSpec,
    Routing, Sharing, Varying, ZoneId,
};

use crate::network::{Form, Machine};
use crate::{Network, Node, Result};

impl Network {
    /// The platform, in which a route takes the fewest cables.
    ///
    /// The hosts of a cluster `NAME` are `NAME-0`, `NAME-1` and so on. Each host has the property
    /// `label`.
    pub fn to_platform(&self) -> Result<Platform> {
        let mut builder = PlatformBuilder::new();
        let top = builder.zone(ZoneId::WORLD, "synthetic-platform", self.routing)?;
        // A cluster is a zone, and SimGrid routes between zones or between hosts but not both.
        let has_zones = self.nodes.iter().any(Node::is_cluster);
        for node in &self.nodes {
            let zone = if has_zones && !node.is_cluster() {
                builder.zone(top, &node.zone_name(), Routing::Full)?
            } else {
                top
            };
            node.declare(&mut builder, zone)?;
        }
        for (number, cable) in self.cables.iter().enumerate() {
            let name = format!("link{number}");
            let mut spec =
                LinkSpec::new(&name, cable.bandwidth, cable.latency).sharing(cable.sharing);
            spec.properties.clone_from(&cable.properties);
            let link = builder.link(top, spec)?;
            if let Some(profile) = &cable.state {
                builder.profile(Varying::LinkState(link), profile.clone())?;
            }
            let [from, to] = cable.ends.map(|end| &self.nodes[end]);
            let route = if has_zones {
                RouteSpec::new(from.zone_name(), to.zone_name())
                    .gateways(from.gateway(), to.gateway())
            } else {
                RouteSpec::new(&from.name, &to.name)
            };
            let is_split = cable.sharing == Sharing::SplitDuplex;
            builder.route(
                top,
                if is_split { route.half(name, Direction::Up) } else { route.link(name) },
            )?;
        }
        builder.build()
    }
}

impl Node {
    fn zone_name(&self) -> String {
        if self.is_cluster() { self.name.clone() } else { format!("{}-zone", self.name) }
    }

    fn gateway(&self) -> String {
        if self.is_cluster() { format!("{}-router", self.name) } else { self.name.clone() }
    }

    fn declare(&self, builder: &mut PlatformBuilder, zone: ZoneId) -> Result<()> {
        let Some(Machine { speed, cores, form }) = &self.machine else {
            return builder.router(zone, &self.name, None);
        };
        let mut properties = vec![("label".to_owned(), self.label.to_string())];
        properties.extend(self.properties.iter().filter(|(key, _)| key != "label").cloned());
        match form {
            Form::Host { state, availability } => {
                let mut spec = HostSpec::new(&self.name, *speed).cores(*cores);
                spec.properties = properties;
                let host = builder.host(zone, spec)?;
                for (varying, profile) in
                    [(Varying::HostState(host), state), (Varying::Speed(host), availability)]
                {
                    if let Some(profile) = profile {
                        builder.profile(varying, profile.clone())?;
                    }
                }
            }
            &Form::Cluster { hosts, bandwidth, latency, backbone } => {
                let mut spec = ClusterSpec::new(
                    &self.name,
                    Radical::first(hosts.into()),
                    *speed,
                    bandwidth,
                    latency,
                );
                (spec.cores, spec.properties, spec.router) =
                    (*cores, properties, Some(self.gateway()));
                spec.backbone = backbone.map(|bandwidth| (bandwidth, latency, Sharing::Shared));
                builder.cluster(zone, spec)?;
            }
        }
        Ok(())
    }
}
