//! The hosts and links of a scenario: those of its platform file, or ones made from its systems.

use gridloom_msg::platform::{HostSpec, LinkSpec, PlatformBuilder, Routing, Varying, ZoneId};
use gridloom_msg::{HostId, Platform};
use gridloom_text::{Diagnostic, quoted};

use super::{Scenario, Workload};
use crate::Result;
use crate::parts::SystemId;

impl Scenario {
    pub(crate) fn platform(&self) -> Result<Platform> {
        self.given_platform.clone().map_or_else(|| self.make_platform(), Ok)
    }

    /// Each system is a front host, with a link in each direction, followed by its machines.
    fn make_platform(&self) -> Result<Platform> {
        let has_links = self.workloads.iter().any(Workload::has_data);
        let mut builder = PlatformBuilder::new();
        let routing = if has_links { Routing::Cluster } else { Routing::None };
        let zone = builder.zone(ZoneId::WORLD, "fronts", routing)?;
        let machines = builder.zone(ZoneId::WORLD, "machines", Routing::None)?;
        for (id, (address, system)) in (0..).map(SystemId).zip(&self.systems) {
            builder.host(zone, HostSpec::new(address, 1.0))?;
            for (place, machine) in system.machines.iter().enumerate() {
                let host = HostSpec::new(self.machine_address(id, place), machine.speed);
                builder.host(machines, host.cores(machine.cores))?;
            }
            if has_links {
                let [up, down] = ["up", "down"].map(|way| format!("{address}:{way}"));
                for name in [&up, &down] {
                    builder.link(zone, LinkSpec::new(name, system.bandwidth, system.latency))?;
                }
                builder.host_link(address, &up, &down)?;
            }
        }
        builder.build()
    }

    /// The hosts that a profile turns off and on.
    pub(crate) fn volatile_hosts(&self) -> impl Iterator<Item = HostId> {
        self.given_platform.iter().flat_map(volatile_hosts)
    }
}

fn volatile_hosts(platform: &Platform) -> impl Iterator<Item = HostId> {
    platform.profiles().filter_map(|(varying, _)| match varying {
        Varying::HostState(host) => Some(host),
        _ => None,
    })
}

/// A host that stays on.
pub(super) fn steady_host(platform: &Platform, name: &str) -> Result<HostId> {
    let host = platform.find_host(name)?;
    if volatile_hosts(platform).any(|volatile| volatile == host) {
        return Err(Diagnostic::error(format!("host {} has a state profile", quoted(name)))
            .help("choose a host that stays on"));
    }
    Ok(host)
}

/// One host, or all those in a zone and in the zones below it.
pub(super) fn hosts_named(platform: &Platform, name: &str) -> Result<Vec<HostId>> {
    let Some(zone) = platform.zones().find(|zone| zone.name() == name) else {
        return Ok(vec![platform.find_host(name)?]);
    };
    let (mut hosts, mut zones) = (Vec::new(), vec![zone]);
    while let Some(zone) = zones.pop() {
        hosts.extend(zone.hosts());
        zones.extend(zone.children());
    }
    hosts.sort_by_key(|host| host.index());
    Ok(hosts)
}
