//! Version 4.1 XML, in the order that SimGrid's grammar wants.

use gridloom_text::{Diagnostic, quoted};

use super::markup::{Markup, Tag};
use crate::data::{Data, ZoneData};
use crate::ids::Node;
use crate::units::Quantity::{Bandwidth, Speed, Time};
use crate::{
    Actor, ClusterSpec, HostId, LinkId, OrderedMap, Platform, Profile, Routing, Sharing, Varying,
    ZoneId,
};

/// Profiles to write beside the XML, by file name.
type ProfileFiles = Vec<(String, Profile)>;

pub(super) struct Writer<'a> {
    platform: &'a Platform,
    pub(super) data: &'a Data,
    pub(super) out: Markup,
    profile_folder: Option<&'a str>,
    /// The profiles that no attribute has named yet.
    unwritten: OrderedMap<Varying, Profile>,
    files: ProfileFiles,
}

pub(super) fn write(
    platform: &Platform,
    profile_folder: Option<&str>,
) -> Result<(String, ProfileFiles), Diagnostic> {
    let data = platform.data();
    let unwritten = data.profiles.clone();
    let mut writer = Writer {
        platform,
        data,
        out: Markup::default(),
        profile_folder,
        unwritten,
        files: Vec::new(),
    };
    writer.out.line("<?xml version=\"1.0\"?>");
    writer.out.line("<!DOCTYPE platform SYSTEM \"https://simgrid.org/simgrid.dtd\">");
    writer.out.open(Tag::new("platform").with("version", "4.1"));
    if !data.settings.is_empty() {
        let settings: Vec<_> = data
            .settings
            .iter()
            .map(|setting| (setting.key.clone(), setting.value.clone()))
            .collect();
        writer.out.with_properties(Tag::new("config"), &settings);
    }
    // SimGrid 3.32 takes one zone at the top, and 4.1 wants one around a cluster.
    let world = data.zone(ZoneId::WORLD);
    match world.members[..] {
        [] => {}
        [Node::Zone(only)] if world.links.is_empty() && data.zone(only).cluster.is_none() => {
            writer.zone(data.zone(only), &data.zone(only).name)?;
        }
        _ => writer.zone(world, &writer.unused_name("world"))?,
    }
    writer.traces();
    data.deployment.actors.iter().for_each(|actor| writer.actor(actor));
    writer.out.close();
    Ok((writer.out.text, writer.files))
}

impl Writer<'_> {
    pub(super) fn unused_name(&self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while self.data.names.node(&name).is_some() {
            name.push('_');
        }
        name
    }

    fn zone(&mut self, zone: &ZoneData, name: &str) -> Result<(), Diagnostic> {
        let is_inner = |member: &Node| match *member {
            Node::Zone(_) => true,
            Node::Host(host) => self.data.hosts.get(host.0).is_peer,
            Node::Router(_) => false,
        };
        // SimGrid's grammar keeps hosts and zones apart, so each host then gets a zone of its own.
        let is_mixed = zone.members.iter().any(is_inner) && !zone.members.iter().all(is_inner);
        if is_mixed && matches!(zone.routing, Routing::Cluster | Routing::Vivaldi | Routing::Wifi) {
            let message = format!(
                "zone {} mixes hosts or routers with peers or zones, which SimGrid cannot read",
                quoted(name)
            );
            return Err(Diagnostic::error(message).help("make all its members peers, or all hosts"));
        }
        self.out.open(Tag::new("zone").with("id", name).with("routing", zone.routing.name()));
        self.out.properties(&zone.properties);
        // Links come early, since inner routes may use them. But SimGrid tells a zone of zones by its
        // first element, so there they come second, if need be after an empty zone.
        let mut links_before = usize::from(zone.members.iter().any(is_inner));
        if matches!(zone.members.first(), Some(&Node::Zone(first)) if self.uses_any(first, &zone.links))
        {
            self.out.leaf(
                Tag::new("zone")
                    .with("id", self.unused_name(&format!("{name}_links")))
                    .with("routing", "None"),
            );
            links_before = 0;
        }
        for rank in 0..=zone.members.len() {
            if rank == links_before {
                zone.links.iter().for_each(|&link| self.link(link));
            }
            let Some(&member) = zone.members.get(rank) else { break };
            match member {
                Node::Zone(inner) => match self.data.zone(inner) {
                    ZoneData { cluster: Some(cluster), .. } => self.cluster(&cluster.spec),
                    inner => self.zone(inner, &inner.name)?,
                },
                _ if is_mixed => {
                    self.out.open(
                        Tag::new("zone")
                            .with("id", self.wrapper_name(member))
                            .with("routing", "Full"),
                    );
                    self.member(member);
                    self.route_to_itself(zone, member);
                    self.out.close();
                }
                _ => self.member(member),
            }
        }
        if let Some(link) = zone.backbone.map(|link| self.platform.link(link)) {
            let tag = Tag::new("backbone")
                .with("id", link.name())
                .with("bandwidth", Bandwidth.format(link.bandwidth()));
            self.out.leaf(tag.with("latency", Time.format(link.latency())));
        }
        self.routes(zone, is_mixed);
        self.out.close();
        Ok(())
    }

    /// Whether a route of this zone, or of one inside it, uses one of `links`, which are in order.
    fn uses_any(&self, zone: ZoneId, links: &[LinkId]) -> bool {
        let zone = self.data.zone(zone);
        let whole = |link: LinkId| self.data.twin(link).map_or(link, |twin| twin.min(link));
        let mut used =
            zone.routes.values().chain(zone.bypasses.values()).flat_map(|leg| &leg.links);
        used.any(|&link| links.binary_search(&whole(link)).is_ok())
            || zone
                .members
                .iter()
                .any(|member| matches!(*member, Node::Zone(inner) if self.uses_any(inner, links)))
    }

    fn member(&mut self, member: Node) {
        match member {
            Node::Host(host) => self.host(host),
            Node::Router(index) => {
                let router = &self.data.routers[index as usize];
                self.out.leaf(
                    Tag::new("router")
                        .with("id", &router.name)
                        .maybe("coordinates", coordinates(router.coordinates)),
                );
            }
            Node::Zone(_) => unreachable!("zones are written by `zone`"),
        }
    }

    fn host(&mut self, id: HostId) {
        let host = self.platform.host(id);
        let access =
            host.data.access.map(|(up, down)| (self.platform.link(up), self.platform.link(down)));
        let tag = Tag::new(if host.data.is_peer { "peer" } else { "host" })
            .with("id", host.name())
            .with("speed", speeds(host.speeds()))
            .maybe("core", Some(host.cores()).filter(|&cores| cores != 1))
            .maybe("pstate", Some(host.pstate()).filter(|&pstate| pstate != 0))
            .maybe("coordinates", coordinates(host.coordinates()))
            .maybe("speed_file", self.file(Varying::Speed(id)))
            .maybe("state_file", self.file(Varying::HostState(id)));
        if let Some((up, down)) = access.filter(|_| host.data.is_peer) {
            let tag = tag.with("bw_in", Bandwidth.format(down.bandwidth()));
            return self.out.leaf(tag.with("bw_out", Bandwidth.format(up.bandwidth())));
        }
        self.out.open(tag);
        self.out.properties(host.properties());
        for disk in host.disks().filter(|disk| disk.host() == id) {
            let tag = Tag::new("disk")
                .with("id", disk.name())
                .with("read_bw", Bandwidth.format(disk.read_bandwidth()));
            self.out.with_properties(
                tag.with("write_bw", Bandwidth.format(disk.write_bandwidth())),
                disk.properties(),
            );
        }
        self.out.close();
        if let Some((up, down)) = access {
            self.out.leaf(
                Tag::new("host_link")
                    .with("id", host.name())
                    .with("up", up.name())
                    .with("down", down.name()),
            );
        }
    }

    fn link(&mut self, id: LinkId) {
        let link = self.platform.link(id);
        let sharing = if link.twin().is_some() { Sharing::SplitDuplex } else { link.sharing() };
        let rates: Vec<_> = link.rates().map(|rate| Bandwidth.format(rate)).collect();
        let tag = Tag::new("link")
            .with("id", self.whole_name(id))
            .with("bandwidth", rates.join(","))
            .with("latency", Time.format(link.latency()))
            .maybe("sharing_policy", (sharing != Sharing::Shared).then(|| sharing.name()))
            .maybe("bandwidth_file", self.file(Varying::Bandwidth(id)))
            .maybe("latency_file", self.file(Varying::Latency(id)))
            .maybe("state_file", self.file(Varying::LinkState(id)));
        self.out.with_properties(tag, link.properties());
    }

    /// A link's name, without the `_UP` or `_DOWN` of a split-duplex half.
    pub(super) fn whole_name(&self, link: LinkId) -> String {
        let name = self.data.link_name(link);
        let stem = name.rsplit_once('_').filter(|_| self.data.twin(link).is_some());
        stem.map_or(&*name, |(stem, _)| stem).to_owned()
    }

    fn cluster(&mut self, spec: &ClusterSpec) {
        let shaped = spec.topology.host_count().map(|_| &spec.topology);
        let tag = Tag::new("cluster")
            .with("id", &spec.name)
            .with("prefix", &spec.prefix)
            .with("suffix", &spec.suffix)
            .with("radical", &spec.radical)
            .with("speed", speeds(&spec.speeds))
            .maybe("core", Some(spec.cores).filter(|&cores| cores != 1))
            .with("bw", Bandwidth.format(spec.bandwidth))
            .with("lat", Time.format(spec.latency))
            .maybe("sharing_policy", (!spec.split_duplex).then_some("SHARED"))
            .maybe("topology", shaped.map(|topology| topology.name()))
            .maybe("topo_parameters", shaped.map(|topology| &topology.parameters))
            .maybe("bb_bw", spec.backbone.map(|backbone| Bandwidth.format(backbone.0)))
            .maybe("bb_lat", spec.backbone.map(|backbone| Time.format(backbone.1)))
            .maybe("bb_sharing_policy", spec.backbone.map(|backbone| backbone.2.name()))
            .maybe("limiter_link", spec.limiter.map(|limit| Bandwidth.format(limit)))
            .maybe("loopback_bw", spec.loopback.map(|loopback| Bandwidth.format(loopback.0)))
            .maybe("loopback_lat", spec.loopback.map(|loopback| Time.format(loopback.1)))
            .maybe("router_id", spec.router.as_ref());
        self.out.with_properties(tag, &spec.properties);
    }

    /// Plans a file for a profile. SimGrid cannot read one file twice, so none is shared.
    fn file(&mut self, varying: Varying) -> Option<String> {
        let folder = self.profile_folder?;
        let profile = self.unwritten.swap_remove(&varying)?;
        let name = format!("{}.{}", self.files.len(), self.describe(varying).0.to_lowercase());
        self.files.push((name.clone(), profile));
        Some(format!("{folder}/{name}"))
    }

    fn describe(&self, varying: Varying) -> (&'static str, String) {
        let host = |host| self.data.node_name(Node::Host(host)).into_owned();
        match varying {
            Varying::Speed(id) => ("SPEED", host(id)),
            Varying::HostState(id) => ("HOST_AVAIL", host(id)),
            Varying::Bandwidth(id) => ("BANDWIDTH", self.whole_name(id)),
            Varying::Latency(id) => ("LATENCY", self.whole_name(id)),
            Varying::LinkState(id) => ("LINK_AVAIL", self.whole_name(id)),
        }
    }

    fn traces(&mut self) {
        let unwritten = std::mem::take(&mut self.unwritten);
        for (number, (varying, profile)) in unwritten.into_iter().enumerate() {
            let ((kind, element), name) = (self.describe(varying), format!("trace{number}"));
            self.out.open(Tag::new("trace").with("id", &name).with("periodicity", -1));
            profile.to_string().lines().for_each(|line| self.out.line(line));
            self.out.close();
            self.out.leaf(
                Tag::new("trace_connect")
                    .with("kind", kind)
                    .with("trace", name)
                    .with("element", element),
            );
        }
    }

    fn actor(&mut self, actor: &Actor) {
        let tag = Tag::new("actor").with("host", &actor.host).with("function", &actor.function);
        let tag = tag.maybe("start_time", actor.start_time).maybe("kill_time", actor.kill_time);
        self.out.open(tag.maybe("on_failure", actor.restarts.then_some("RESTART")));
        actor
            .arguments
            .iter()
            .for_each(|value| self.out.leaf(Tag::new("argument").with("value", value)));
        self.out.properties(&actor.properties);
        self.out.close();
    }
}

fn speeds(speeds: &[f64]) -> String {
    speeds.iter().map(|&speed| Speed.format(speed)).collect::<Vec<_>>().join(",")
}

fn coordinates(coordinates: Option<[f64; 3]>) -> Option<String> {
    coordinates.map(|[x, y, height]| format!("{x} {y} {height}"))
}
