//! The names and addresses of virtual hosts, and the information service that lists them.

use std::io::{self, Write};
use std::net::Ipv4Addr;

use gridloom_platform::{HostId, Platform, ZoneId};
use serde_json::{Value, json};

/// The platform's hosts are numbered from here, in order.
pub(crate) const FIRST_ADDRESS: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 1);
/// What 10.0.0.0/8 has room for.
pub(crate) const MOST_HOSTS: usize = (1 << 24) - 2;
const LISTING_VERSION: u32 = 1;

pub(crate) fn address_of(host: HostId) -> Ipv4Addr {
    Ipv4Addr::from_bits(FIRST_ADDRESS.to_bits() + host.index() as u32)
}

/// The host that `asker` reaches at `address`.
pub(crate) fn host_at(platform: &Platform, asker: HostId, address: Ipv4Addr) -> Option<HostId> {
    if address.is_loopback() || address.is_unspecified() {
        return Some(asker);
    }
    let index = address.to_bits().wrapping_sub(FIRST_ADDRESS.to_bits()) as usize;
    (index < platform.hosts().len()).then(|| HostId::from_index(index))
}

/// As in the DNS, case and a final dot do not matter.
pub(crate) fn resolve(platform: &Platform, name: &str) -> Option<Ipv4Addr> {
    let bare = name.strip_suffix('.').unwrap_or(name);
    let in_any_case = || platform.hosts().find(|host| host.name().eq_ignore_ascii_case(bare));
    match platform.host_named(name) {
        None if bare.eq_ignore_ascii_case("localhost") => Some(Ipv4Addr::LOCALHOST),
        exact => exact.or_else(|| Some(in_any_case()?.id())).map(address_of),
    }
}

pub(crate) fn name_of(platform: &Platform, asker: HostId, address: Ipv4Addr) -> Option<String> {
    if address.is_loopback() {
        return Some("localhost".into());
    }
    Some(platform.host(host_at(platform, asker, address)?).name().into_owned())
}

/// Writes one JSON object, a record a line, without holding a large platform's in memory.
pub(crate) fn write_listing(platform: &Platform, out: &mut impl Write) -> io::Result<()> {
    let network = |zone| (zone != ZoneId::WORLD).then(|| platform.zone(zone).name());
    let mut hosts = platform.hosts().map(|host| {
        json!({
            "name": host.name(),
            "address": address_of(host.id()).to_string(),
            "speed": host.speed(),
            "cores": host.cores(),
            "network": network(host.zone()),
        })
    });
    let mut networks = platform
        .zones()
        .map(|zone| json!({ "name": zone.name(), "parent": zone.parent().and_then(network) }));
    let mut links = platform.links().map(|link| {
        json!({
            "name": link.name(),
            "bandwidth": link.bandwidth(),
            "latency": link.latency(),
            "network": network(link.zone()),
        })
    });
    write!(out, "{{\"version\":{LISTING_VERSION}")?;
    let lists: [(_, &mut dyn Iterator<Item = Value>); 3] =
        [("hosts", &mut hosts), ("networks", &mut networks), ("links", &mut links)];
    for (key, records) in lists {
        write!(out, ",\n\"{key}\":[")?;
        for (index, record) in records.enumerate() {
            write!(out, "{}\n{record}", if index == 0 { "" } else { "," })?;
        }
        write!(out, "]")?;
    }
    writeln!(out, "}}")?;
    out.flush()
}
