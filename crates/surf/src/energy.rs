//! Energy: the integral of each host's and link's power, which is linear in its load.

use gridloom_platform::{Host, HostId, Link, LinkId, Platform, ZoneId};
use gridloom_text::{Diagnostic, parse_number, quoted};

use crate::sparse::Sparse;
use crate::{Observation, Observer};

/// Meters the energy of hosts and links, from their `wattage_per_state`, `wattage_off` and
/// `wattage_range` properties. [`Engine::meter_energy`](crate::Engine::meter_energy) starts one.
pub struct EnergyMeter {
    platform: Platform,
    hosts: Sparse<HostMeter>,
    /// For each run of like hosts: the first, where its model_properties start, and its watts when off.
    kinds: Vec<(HostId, usize, f64)>,
    /// (idle, at the smallest load, at full load) for each pstate of each kind of host.
    model_properties: Vec<[f64; 3]>,
    links: crate::OrderedMap<LinkId, LinkMeter>,
}

#[derive(Clone, Copy, Default)]
struct Integral {
    joules: f64,
    since: f64,
    watts: f64,
}

impl Integral {
    fn at(&self, now: f64) -> f64 {
        self.joules + self.watts * (now - self.since)
    }

    fn set(&mut self, now: f64, watts: f64) {
        *self = Self { joules: self.at(now), since: now, watts };
    }
}

#[derive(Clone, Copy)]
struct HostMeter {
    energy: Integral,
    load: f64,
    watts_off: f64,
    first_wattage: usize,
    pstate: usize,
    is_on: bool,
}

impl HostMeter {
    fn draw(&mut self, now: f64, host: Host<'_>, model_properties: &[[f64; 3]]) {
        let [idle, least, full] = model_properties[self.first_wattage + self.pstate];
        let capacity = host.speeds()[self.pstate] * f64::from(host.cores());
        // A pstate of zero speed models booting or shutting down, which draws full power.
        let usage = if capacity > 0.0 { (self.load / capacity).min(1.0) } else { 1.0 };
        let watts = if usage > 0.0 { least + usage * (full - least) } else { idle };
        self.energy.set(now, if self.is_on { watts } else { self.watts_off });
    }
}

struct LinkMeter {
    energy: Integral,
    /// Idle and busy.
    watts: [f64; 2],
    load: f64,
    bandwidth: f64,
}

impl EnergyMeter {
    pub(crate) fn new(platform: &Platform) -> Result<Self, Diagnostic> {
        let mut meter = Self {
            platform: platform.clone(),
            hosts: Sparse::new(platform.hosts().len()),
            kinds: Vec::new(),
            model_properties: Vec::new(),
            links: Default::default(),
        };
        let mut previous = None;
        for host in representatives(platform) {
            let kind = Some((wattage_per_state(host), wattage_when_off(host), host.speeds().len()));
            if std::mem::replace(&mut previous, kind) != kind {
                meter.kinds.push((
                    host.id(),
                    meter.model_properties.len(),
                    wattage_off(platform, host)?,
                ));
                meter.model_properties.extend(model_properties(platform, host)?);
            }
        }
        for link in platform.declared_links() {
            if let Some(watts) = wattage_range(platform, link)? {
                let energy = Integral { watts: watts[0], ..Integral::default() };
                meter.links.insert(
                    link.id(),
                    LinkMeter { energy, watts, load: 0.0, bandwidth: link.bandwidth() },
                );
            }
        }
        Ok(meter)
    }

    /// Checks the hosts' and links' model_properties, without metering anything.
    pub fn check(platform: &Platform) -> Result<(), Diagnostic> {
        Self::new(platform).map(drop)
    }

    /// The joules that a host has used by `now`, the current date.
    pub fn host(&self, host: HostId, now: f64) -> f64 {
        self.hosts.get(host.index()).copied().unwrap_or_else(|| self.untouched(host)).energy.at(now)
    }

    /// The joules that a link has used by `now`, the current date.
    pub fn link(&self, link: LinkId, now: f64) -> f64 {
        self.links.get(&link).map_or(0.0, |meter| meter.energy.at(now))
    }

    /// A host that nothing has happened to since date 0.
    fn untouched(&self, id: HostId) -> HostMeter {
        let (_, first_wattage, watts_off) =
            self.kinds[self.kinds.partition_point(|kind| kind.0 <= id) - 1];
        let host = self.platform.host(id);
        let energy = Integral::default();
        let mut meter = HostMeter {
            energy,
            load: 0.0,
            watts_off,
            first_wattage,
            pstate: host.pstate(),
            is_on: true,
        };
        meter.draw(0.0, host, &self.model_properties);
        meter
    }

    fn update_host(&mut self, now: f64, id: HostId, change: impl FnOnce(&mut HostMeter)) {
        let mut meter = self.hosts.get(id.index()).copied().unwrap_or_else(|| self.untouched(id));
        change(&mut meter);
        meter.draw(now, self.platform.host(id), &self.model_properties);
        *self.hosts.get_or_insert_with(id.index(), || meter) = meter;
    }

    fn update_link(&mut self, now: f64, id: LinkId, change: impl FnOnce(&mut LinkMeter)) {
        let Some(meter) = self.links.get_mut(&id) else { return };
        change(meter);
        let usage = if meter.bandwidth > 0.0 { meter.load / meter.bandwidth } else { 0.0 };
        meter.energy.set(now, meter.watts[0] + usage * (meter.watts[1] - meter.watts[0]));
    }
}

impl Observer for EnergyMeter {
    fn observe(&mut self, now: f64, observation: &Observation<'_>) {
        match *observation {
            Observation::HostState(host, is_on) => {
                self.update_host(now, host, |meter| meter.is_on = is_on)
            }
            Observation::Pstate(host, pstate) => {
                self.update_host(now, host, |meter| meter.pstate = pstate)
            }
            Observation::HostLoad(host, load) => {
                self.update_host(now, host, |meter| meter.load = load)
            }
            Observation::LinkState(link, state) => {
                self.update_link(now, link, |meter| meter.bandwidth = state.bandwidth)
            }
            Observation::LinkLoad(link, load) => {
                self.update_link(now, link, |meter| meter.load = load)
            }
            _ => {}
        }
    }

    fn wants_loads(&self) -> bool {
        true
    }
}

/// The hosts in order, but only the first of each cluster, whose hosts are all alike.
fn representatives(platform: &Platform) -> impl Iterator<Item = Host<'_>> {
    let zones = platform.zones().chain([platform.zone(ZoneId::WORLD)]);
    let mut hosts: Vec<_> = zones
        .flat_map(|zone| zone.hosts().take(if zone.cluster().is_some() { 1 } else { usize::MAX }))
        .collect();
    hosts.sort_unstable();
    hosts.into_iter().map(|id| platform.host(id))
}

fn wattage_per_state(host: Host<'_>) -> Option<&str> {
    host.property("wattage_per_state").or(host.property("watt_per_state"))
}

fn model_properties(platform: &Platform, host: Host<'_>) -> Result<Vec<[f64; 3]>, Diagnostic> {
    let pstates = host.speeds().len();
    let Some(text) = wattage_per_state(host) else { return Ok(vec![[0.0; 3]; pstates]) };
    let entry = |entry: &str| match entry.split(':').map(watts).collect::<Option<Vec<_>>>()?[..] {
        [idle, full] => Some([idle, idle, full]),
        [idle, least, full] => Some([idle, least, full]),
        _ => None,
    };
    let entries = text
        .split(',')
        .map(entry)
        .collect::<Option<Vec<_>>>()
        .filter(|entries| entries.len() == pstates);
    entries.ok_or_else(|| {
        let form = format!("IDLE:FULL or IDLE:LEAST:FULL in watts, once for each of its {pstates} speeds, separated by commas");
        malformed(platform, "wattage_per_state", &host.name(), text, &form)
    })
}

fn wattage_when_off(host: Host<'_>) -> Option<&str> {
    host.property("wattage_off").or(host.property("watt_off"))
}

fn wattage_off(platform: &Platform, host: Host<'_>) -> Result<f64, Diagnostic> {
    let text = wattage_when_off(host).unwrap_or("0");
    watts(text).ok_or_else(|| {
        malformed(platform, "wattage_off", &host.name(), text, "one number of watts")
    })
}

fn wattage_range(platform: &Platform, link: Link<'_>) -> Result<Option<[f64; 2]>, Diagnostic> {
    let Some(text) = link.property("wattage_range").or(link.property("watt_range")) else {
        return Ok(None);
    };
    let range = text.split_once(':').and_then(|(idle, busy)| Some([watts(idle)?, watts(busy)?]));
    range.map(Some).ok_or_else(|| {
        malformed(platform, "wattage_range", &link.name(), text, "IDLE:BUSY in watts")
    })
}

fn watts(text: &str) -> Option<f64> {
    parse_number(text.trim()).filter(|&watts| watts >= 0.0)
}

fn malformed(platform: &Platform, key: &str, owner: &str, value: &str, form: &str) -> Diagnostic {
    let error = Diagnostic::error(format!(
        "property `{key}` of {} cannot be {}",
        quoted(owner),
        quoted(value)
    ))
    .help(format!("write {form}"));
    platform.property_location(owner, value).into_iter().fold(error, Diagnostic::at)
}
