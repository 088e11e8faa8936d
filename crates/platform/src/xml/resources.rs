//! Hosts, disks, routers, links and peers.

use gridloom_text::Diagnostic;

use super::element::Element;
use super::reader::Reader;
use super::schema::Tag;
use crate::units::Quantity::{Bandwidth, Speed, Time};
use crate::{DiskSpec, HostId, HostSpec, LinkSpec, Profile, Sharing, Varying, ZoneId};

pub(super) const SHARINGS: [(&str, Sharing); 5] = [
    ("SHARED", Sharing::Shared),
    ("SPLITDUPLEX", Sharing::SplitDuplex),
    ("FATPIPE", Sharing::Fatpipe),
    ("WIFI", Sharing::Wifi),
    ("FULLDUPLEX", Sharing::SplitDuplex),
];

impl Reader {
    fn host_spec(&mut self, element: Element<'_>) -> Result<HostSpec, Diagnostic> {
        self.check(element);
        Ok(HostSpec {
            speeds: self.amounts(element, "speed", Speed),
            pstate: self.whole_number(element, "pstate").unwrap_or(0) as usize,
            cores: self.whole_number(element, "core").unwrap_or(1),
            coordinates: self.coordinates(element),
            properties: self.properties(element),
            name: element.required("id")?.into(),
        })
    }

    pub(super) fn host(&mut self, element: Element<'_>, zone: ZoneId) -> Result<(), Diagnostic> {
        let spec = self.host_spec(element)?;
        let host = self.builder.host(zone, spec)?;
        self.host_profiles(element, host);
        for disk in element.children_tagged(Tag::Disk) {
            self.check(disk);
            let spec = DiskSpec {
                name: disk.get("id").unwrap_or("/").into(),
                read_bandwidth: self.amount(disk, "read_bw", Bandwidth),
                write_bandwidth: self.amount(disk, "write_bw", Bandwidth),
                properties: self.properties(disk),
            };
            let added = self.builder.disk(host, spec);
            self.report(disk, added);
        }
        Ok(())
    }

    pub(super) fn peer(&mut self, element: Element<'_>, zone: ZoneId) -> Result<(), Diagnostic> {
        let spec = self.host_spec(element)?;
        let [download, upload] =
            ["bw_in", "bw_out"].map(|name| self.amount(element, name, Bandwidth));
        let host = self.builder.peer(zone, spec, download, upload)?;
        self.host_profiles(element, host);
        Ok(())
    }

    fn host_profiles(&mut self, element: Element<'_>, host: HostId) {
        let ratio = self.number(element, "availability").filter(|&ratio| ratio != 1.0);
        self.attach(element, "speed_file", Varying::Speed(host), ratio);
        let state = self.initial_state(element);
        self.attach(element, "state_file", Varying::HostState(host), state);
    }

    pub(super) fn router(&mut self, element: Element<'_>, zone: ZoneId) -> Result<(), Diagnostic> {
        self.check(element);
        let coordinates = self.coordinates(element);
        self.builder.router(zone, element.required("id")?, coordinates)
    }

    pub(super) fn link(&mut self, element: Element<'_>, zone: ZoneId) -> Result<(), Diagnostic> {
        self.check(element);
        let mut rates = self.amounts(element, "bandwidth", Bandwidth);
        let spec = LinkSpec {
            bandwidth: rates.remove(0),
            other_rates: rates,
            latency: self.optional_amount(element, "latency", Time).unwrap_or(0.0),
            sharing: self.choice(element, "sharing_policy", &SHARINGS).unwrap_or(Sharing::Shared),
            properties: self.properties(element),
            name: element.required("id")?.into(),
        };
        let link = self.builder.link(zone, spec)?;
        self.attach(element, "bandwidth_file", Varying::Bandwidth(link), None);
        self.attach(element, "latency_file", Varying::Latency(link), None);
        let state = self.initial_state(element);
        self.attach(element, "state_file", Varying::LinkState(link), state);
        Ok(())
    }

    pub(super) fn backbone(
        &mut self,
        element: Element<'_>,
        zone: ZoneId,
    ) -> Result<(), Diagnostic> {
        self.check(element);
        let (bandwidth, latency) =
            (self.amount(element, "bandwidth", Bandwidth), self.amount(element, "latency", Time));
        self.builder.backbone(zone, element.required("id")?, bandwidth, latency).map(drop)
    }

    pub(super) fn host_link(&mut self, element: Element<'_>) -> Result<(), Diagnostic> {
        self.check(element);
        self.builder.host_link(
            element.required("id")?,
            element.required("up")?,
            element.required("down")?,
        )
    }

    fn initial_state(&mut self, element: Element<'_>) -> Option<f64> {
        self.choice(element, "state", &[("ON", None), ("OFF", Some(0.0))]).flatten()
    }

    /// Attaches the profile that an attribute names. Old files may also give an initial value.
    fn attach(
        &mut self,
        element: Element<'_>,
        attribute: &str,
        varying: Varying,
        initial: Option<f64>,
    ) {
        let loaded =
            element.get(attribute).map(|name| self.files.profile(name, element, attribute));
        let mut profile = loaded.and_then(|loaded| self.report(element, loaded));
        if let Some(initial) = initial {
            let (points, period) = match profile.as_ref().map(Profile::steps) {
                None => (&[][..], None),
                Some(Some(steps)) => (steps.points(), steps.period()),
                Some(None) => (&[][..], Some(0.0)),
            };
            if period.is_none() {
                let extended = Profile::new([(0.0, initial)].iter().chain(points).copied(), None);
                profile = self.report(element, extended);
            } else if points.first().is_none_or(|first| first.0 > 0.0) {
                let warning = Diagnostic::warning(
                    "the initial state or availability is ignored beside a repeating profile",
                );
                self.problems.push(
                    warning.at(element.location(attribute)).help("start the profile at date 0"),
                );
            }
        }
        if let Some(profile) = profile {
            let attached = self.builder.profile(varying, profile);
            self.report(element, attached);
        }
    }
}
