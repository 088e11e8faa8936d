//! `gridloom info`.

use std::path::PathBuf;

use clap::Args;
use gridloom_platform::units::Quantity::{Bandwidth, Speed, Time};
use gridloom_platform::{Platform, Zone, ZoneId};
use serde_json::json;

use crate::failure::Failure;
use crate::options::Settings;
use crate::output::{self, counted};

/// Count what a platform holds
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// A SimGrid platform file
    platform: PathBuf,
    #[command(flatten)]
    settings: Settings,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

const EXAMPLES: &str = "\
A split-duplex link counts as two links, and a cluster as a zone.

Examples:
  gridloom info platforms/grid.xml
  gridloom info platforms/grid.xml --json";

const MOST_ZONES_SHOWN: usize = 40;

impl Arguments {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let platform = self.settings.load(&self.platform)?;
        let (hosts, links, zones) =
            (platform.hosts().len(), platform.links().len(), platform.zones().len());
        if self.json {
            return Ok(output::result(json!({
                "hosts": hosts,
                "links": links,
                "zones": zones,
                "cores": platform.core_count(),
                "routers": platform.router_count(),
                "disks": platform.disks().len(),
                "profiles": platform.profiles().len(),
                "total_speed": platform.total_speed(),
            }))?);
        }
        let mut rows = vec![
            ("hosts", format!("{hosts}, with {}", counted(platform.core_count() as usize, "core"))),
            ("total speed", Speed.display(platform.total_speed())),
            ("links", links.to_string()),
            ("zones", zones.to_string()),
        ];
        let extras = [
            ("routers", platform.router_count()),
            ("disks", platform.disks().len()),
            ("profiles", platform.profiles().len()),
        ];
        rows.extend(
            extras
                .into_iter()
                .filter(|(_, count)| *count > 0)
                .map(|(label, count)| (label, count.to_string())),
        );
        rows.extend(
            platform
                .settings()
                .iter()
                .map(|setting| ("setting", format!("{}:{}", setting.key, setting.value))),
        );
        Ok(output::result(
            format_args!("{}\n\n{}", output::table(&rows), outline(&platform))
                .to_string()
                .trim_end(),
        )?)
    }
}

fn outline(platform: &Platform) -> String {
    let children = |zone: Zone<'_>, depth: usize| {
        zone.children().map(|child| (child.id(), depth)).collect::<Vec<_>>().into_iter().rev()
    };
    let (mut ahead, mut rows): (Vec<_>, Vec<_>) =
        (children(platform.zone(ZoneId::WORLD), 0).collect(), Vec::new());
    while let Some((id, depth)) = ahead.pop().filter(|_| rows.len() < MOST_ZONES_SHOWN) {
        let zone = platform.zone(id);
        rows.push((format!("{}{}", "  ".repeat(depth), zone.name()), describe(zone)));
        ahead.extend(children(zone, depth + 1));
    }
    let hidden = platform.zones().len() - rows.len();
    rows.extend((hidden > 0).then(|| ("…".into(), format!("{hidden} more"))));
    output::table(&rows)
}

fn describe(zone: Zone<'_>) -> String {
    match (zone.cluster(), zone.hosts().count()) {
        (Some(spec), hosts) => format!(
            "{} cluster, {} of {}, cables of {} and {}",
            spec.topology.name(),
            counted(hosts, "host"),
            Speed.display(spec.speeds[0]),
            Bandwidth.display(spec.bandwidth),
            Time.display(spec.latency)
        ),
        (None, 0) => format!("{} routing", zone.routing().name()),
        (None, hosts) => format!("{} routing, {}", zone.routing().name(), counted(hosts, "host")),
    }
}
