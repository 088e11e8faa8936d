//! Links, and the ways to attach hosts to them without routes.

use std::sync::Arc;

use gridloom_text::{Diagnostic, quoted};

use super::{PlatformBuilder, check_amounts, check_name, declared_twice};
use crate::data::LinkData;
use crate::ids::Node;
use crate::{ClusterSpec, Direction, HostId, HostSpec, LinkId, LinkSpec, Routing, Sharing, ZoneId};

impl PlatformBuilder {
    /// Adds a link. For a split-duplex one, returns its `_UP` half.
    pub fn link(&mut self, zone: ZoneId, spec: LinkSpec) -> Result<LinkId, Diagnostic> {
        let home = self.open(zone)?;
        let is_radio = home.routing == Routing::Wifi;
        if is_radio && (home.radio.is_some() || spec.sharing != Sharing::Wifi) {
            let message = format!(
                "link {} cannot be in Wi-Fi zone {}",
                quoted(&spec.name),
                quoted(&home.name)
            );
            return Err(Diagnostic::error(message)
                .help("a Wi-Fi zone has exactly one link, with sharing_policy=\"WIFI\""));
        }
        let id = self.add_link(zone, spec)?;
        let home = self.open(zone)?;
        home.links.push(id);
        home.radio = is_radio.then_some(id);
        Ok(id)
    }

    pub(super) fn add_link(&mut self, zone: ZoneId, spec: LinkSpec) -> Result<LinkId, Diagnostic> {
        check_name(&spec.name)?;
        self.make_room(0, 2)?;
        let rates = || std::iter::once(spec.bandwidth).chain(spec.other_rates.iter().copied());
        check_amounts(&spec.name, "bandwidth", rates())?;
        check_amounts(&spec.name, "latency", [spec.latency])?;
        let flaw = match spec.sharing {
            Sharing::Wifi if rates().any(|rate| rate < 1e-3) => {
                Some(("a Wi-Fi rate of 0", "give positive rates"))
            }
            Sharing::Wifi if spec.latency > 0.0 => {
                Some(("a latency, which Wi-Fi links cannot", "put the latency on a wired link"))
            }
            Sharing::Wifi => None,
            _ => spec.other_rates.first().map(|_| {
                ("several bandwidths", "only a link with sharing_policy=\"WIFI\" has a list")
            }),
        };
        if let Some((flaw, help)) = flaw {
            return Err(
                Diagnostic::error(format!("link {} has {flaw}", quoted(&spec.name))).help(help)
            );
        }
        let is_split = spec.sharing == Sharing::SplitDuplex;
        let whole: Arc<str> = spec.name.as_str().into();
        let half = |suffix: &str, direction| ([&whole, suffix].concat().into(), Some(direction));
        let parts: &[(Arc<str>, _)] = match is_split {
            true => &[half("_UP", Direction::Up), half("_DOWN", Direction::Down)],
            false => &[(whole.clone(), None)],
        };
        // A file may reuse the name of the built-in loopback.
        let is_taken = |name: &str| {
            self.data.names.links.get(name).is_some_and(|&link| link != LinkId::LOOPBACK)
        };
        let mut names = parts.iter().map(|(name, _)| name).chain(is_split.then_some(&whole));
        if let Some(name) = names.find(|name| is_taken(name)) {
            return Err(declared_twice("link", name));
        }
        let first = LinkId(self.data.links.len());
        for (name, half) in parts {
            let link = LinkData {
                name: Some(name.clone()),
                zone,
                bandwidth: spec.bandwidth,
                latency: spec.latency,
                sharing: if is_split { Sharing::Shared } else { spec.sharing },
                half: *half,
                other_rates: spec.other_rates.as_slice().into(),
                properties: spec.properties.as_slice().into(),
            };
            self.data.names.links.insert(name.clone(), LinkId(self.data.links.push(link, 1)));
        }
        if is_split {
            self.data.names.links.insert(whole, first);
        }
        Ok(first)
    }

    /// Adds a one-core host with its own last-mile links to a Vivaldi zone.
    /// Bandwidths are in bytes a second. Only the name, speed and coordinates of `host` count.
    pub fn peer(
        &mut self,
        zone: ZoneId,
        host: HostSpec,
        download: f64,
        upload: f64,
    ) -> Result<HostId, Diagnostic> {
        self.require(zone, Routing::Vivaldi, "a peer")?;
        let speed = host.speeds.first().copied().unwrap_or(0.0);
        let plain = HostSpec { coordinates: host.coordinates, ..HostSpec::new(host.name, speed) };
        let (id, _) = self.host_with_access(zone, plain, (upload, download), 0.0)?;
        self.data.hosts.get_mut(id.0).is_peer = true;
        Ok(id)
    }

    /// Adds to a Cluster zone the link that all its routes cross.
    pub fn backbone(
        &mut self,
        zone: ZoneId,
        name: &str,
        bandwidth: f64,
        latency: f64,
    ) -> Result<LinkId, Diagnostic> {
        self.require(zone, Routing::Cluster, "a backbone")?;
        if self.open(zone)?.backbone.is_some() {
            return Err(Diagnostic::error(format!(
                "backbone {} is the zone's second",
                quoted(name)
            ))
            .help("a Cluster zone has at most one"));
        }
        let id = self.add_link(zone, LinkSpec::new(name, bandwidth, latency))?;
        self.open(zone)?.backbone = Some(id);
        Ok(id)
    }

    /// Gives a host of a Cluster zone its up and down links.
    pub fn host_link(&mut self, host: &str, up: &str, down: &str) -> Result<(), Diagnostic> {
        let id = self.data.find_host(host)?;
        self.require(self.data.home(Node::Host(id)), Routing::Cluster, "a host link")?;
        let (up, mut down_link) = (self.data.find_link(up)?, self.data.find_link(down)?);
        // The bare name of a split-duplex link can only mean its Down half here.
        if self.data.link_name(down_link) != down {
            down_link = self.data.twin(down_link).unwrap_or(down_link);
        }
        if self.data.hosts.get_mut(id.0).access.replace((up, down_link)).is_some() {
            return Err(Diagnostic::error(format!("host {} already has its links", quoted(host)))
                .help("keep one <host_link> for it"));
        }
        Ok(())
    }

    /// Adds identical hosts, each with its own links, to a Cluster zone.
    /// Only the prefix, suffix, radical, speeds, bandwidth and latency of `spec` count.
    pub fn cabinet(&mut self, zone: ZoneId, spec: &ClusterSpec) -> Result<(), Diagnostic> {
        self.require(zone, Routing::Cluster, "a cabinet")?;
        self.expand(spec.radical.count())?;
        if spec.prefix.len() + spec.suffix.len() > crate::limits::CABINET_AFFIX_BYTES {
            let message = format!(
                "the prefix and suffix of a cabinet are longer than {} bytes together",
                crate::limits::CABINET_AFFIX_BYTES
            );
            return Err(Diagnostic::error(message).help("shorten them, or use a <cluster>"));
        }
        for number in spec.radical.ranges().flat_map(|(first, last)| first..=last) {
            let name = format!("{}{number}{}", spec.prefix, spec.suffix);
            let host = HostSpec { speeds: spec.speeds.clone(), ..HostSpec::new(name, 0.0) };
            let (_, links) =
                self.host_with_access(zone, host, (spec.bandwidth, spec.bandwidth), spec.latency)?;
            self.open(zone)?.links.extend(links);
        }
        Ok(())
    }

    fn host_with_access(
        &mut self,
        zone: ZoneId,
        host: HostSpec,
        (upload, download): (f64, f64),
        latency: f64,
    ) -> Result<(HostId, [LinkId; 2]), Diagnostic> {
        let up = LinkSpec::new(["link_", &host.name, "_UP"].concat(), upload, latency);
        let down = LinkSpec::new(["link_", &host.name, "_DOWN"].concat(), download, latency);
        let id = self.host(zone, host)?;
        let links = [self.add_link(zone, up)?, self.add_link(zone, down)?];
        self.data.hosts.get_mut(id.0).access = Some(links.into());
        Ok((id, links))
    }

    fn require(&mut self, zone: ZoneId, routing: Routing, what: &str) -> Result<(), Diagnostic> {
        let zone = self.open(zone)?;
        if zone.routing != routing {
            let message = format!(
                "{what} cannot be in zone {}, which has {} routing",
                quoted(&zone.name),
                zone.routing.name()
            );
            return Err(Diagnostic::error(message)
                .help(format!("put it in a zone with routing=\"{}\"", routing.name())));
        }
        Ok(())
    }
}
