//! Clusters and cabinets.

use gridloom_text::Diagnostic;

use super::element::Element;
use super::reader::Reader;
use super::resources::SHARINGS;
use crate::units::Quantity::{Bandwidth, Speed, Time};
use crate::{ClusterSpec, HostId, Radical, Sharing, Topology, Varying, ZoneId};

impl Reader {
    fn host_series(&mut self, element: Element<'_>) -> Result<ClusterSpec, Diagnostic> {
        self.check(element);
        let (bandwidth, latency) =
            (self.amount(element, "bw", Bandwidth), self.amount(element, "lat", Time));
        let speeds = self.amounts(element, "speed", Speed);
        let radical = Radical::parse(element.required("radical")?)?;
        Ok(ClusterSpec {
            prefix: element.raw("prefix").unwrap_or("").into(),
            suffix: element.raw("suffix").unwrap_or("").into(),
            speeds,
            ..ClusterSpec::new(element.required("id")?, radical, 0.0, bandwidth, latency)
        })
    }

    pub(super) fn cabinet(&mut self, element: Element<'_>, zone: ZoneId) -> Result<(), Diagnostic> {
        let spec = self.host_series(element)?;
        self.builder.cabinet(zone, &spec)
    }

    pub(super) fn cluster(
        &mut self,
        element: Element<'_>,
        parent: ZoneId,
    ) -> Result<(), Diagnostic> {
        let series = self.host_series(element)?;
        let default = if element.version < 3 { Sharing::Shared } else { Sharing::SplitDuplex };
        let sharing = self.choice(element, "sharing_policy", &SHARINGS).unwrap_or(default);
        let backbone_sharing =
            self.choice(element, "bb_sharing_policy", &SHARINGS).unwrap_or(Sharing::Shared);
        let parameters = element.get("topo_parameters").unwrap_or("");
        let spec = ClusterSpec {
            cores: self.whole_number(element, "core").unwrap_or(1),
            split_duplex: sharing == Sharing::SplitDuplex,
            backbone: self
                .optional_link(element, "bb_bw", "bb_lat")
                .map(|(bandwidth, latency)| (bandwidth, latency, backbone_sharing)),
            limiter: self
                .optional_amount(element, "limiter_link", Bandwidth)
                .filter(|&limit| limit > 0.0),
            loopback: self.optional_link(element, "loopback_bw", "loopback_lat"),
            router: element.get("router_id").map(Into::into),
            properties: self.properties(element),
            topology: Topology::parse(element.get("topology").unwrap_or("FLAT"), parameters)?,
            ..series
        };
        let zone = self.builder.cluster(parent, spec)?;
        self.cluster_profiles(element, zone, "speed_file", Varying::Speed)?;
        self.cluster_profiles(element, zone, "state_file", Varying::HostState)
    }

    /// A link that exists if either of its two attributes is positive.
    fn optional_link(
        &mut self,
        element: Element<'_>,
        bandwidth: &str,
        latency: &str,
    ) -> Option<(f64, f64)> {
        let link = (
            self.optional_amount(element, bandwidth, Bandwidth).unwrap_or(0.0),
            self.optional_amount(element, latency, Time).unwrap_or(0.0),
        );
        if link.0 == 0.0 && link.1 > 0.0 {
            let message =
                format!("`{latency}` without `{bandwidth}` makes a link that carries nothing");
            self.problems.push(
                Diagnostic::warning(message)
                    .at(element.location(latency))
                    .help(format!("add `{bandwidth}`")),
            );
        }
        (link != (0.0, 0.0)).then_some(link)
    }

    /// Version 3 gives each host of a cluster a profile, through a pattern for its file's name.
    fn cluster_profiles(
        &mut self,
        element: Element<'_>,
        zone: ZoneId,
        attribute: &str,
        varying: fn(HostId) -> Varying,
    ) -> Result<(), Diagnostic> {
        let Some(pattern) = element.get(attribute) else { return Ok(()) };
        let cluster = self.builder.data.cluster(zone);
        let (first_host, spec) = (cluster.first_host, cluster.spec.clone());
        self.builder.expand(spec.radical.count())?;
        let pattern = pattern
            .replace("${id}", &spec.name)
            .replace("${prefix}", &spec.prefix)
            .replace("${suffix}", &spec.suffix);
        for (host, number) in
            (first_host..).zip(spec.radical.ranges().flat_map(|(first, last)| first..=last))
        {
            let profile = self.files.profile(
                &pattern.replace("${radical}", &number.to_string()),
                element,
                attribute,
            )?;
            self.builder.profile(varying(HostId(host)), profile)?;
        }
        Ok(())
    }
}
