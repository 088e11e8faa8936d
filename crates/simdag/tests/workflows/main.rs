//! Workflows, as a user of the library sees them.

mod formats;
mod properties;
mod refusals;
mod schedulers;
mod simulation;

use gridloom_simdag::{Config, HostId, Platform};

/// Hosts `h0`, `h1`… with these attributes. Each pair has a link of its own, of one byte a second.
fn mesh(hosts: &[&str], sharing: &str) -> Platform {
    let (mut resources, mut routes) = (String::new(), String::new());
    for (to, attributes) in hosts.iter().enumerate() {
        resources += &format!(r#"<host id="h{to}" {attributes}/>"#);
        for from in 0..to {
            let id = format!("l{from}-{to}");
            resources += &format!(
                r#"<link id="{id}" bandwidth="1Bps" latency="0s" sharing_policy="{sharing}"/>"#
            );
            routes += &format!(r#"<route src="h{from}" dst="h{to}"><link_ctn id="{id}"/></route>"#);
        }
    }
    let zone = format!(r#"<zone id="z" routing="Full">{resources}{routes}</zone>"#);
    Platform::from_xml(&format!(r#"<platform version="4.1">{zone}</platform>"#)).unwrap()
}

/// One flop a second.
const UNIT: &str = r#"speed="1f""#;

fn settings(pairs: &str) -> Config {
    Config::new().apply(pairs).unwrap().clone()
}

/// No corrections, no cross-traffic, and next to no time for a transfer within a host.
fn ideal() -> Config {
    settings("network/model:CM02 network/crosstraffic:0 network/loopback-bw:1e30")
}

fn host(index: usize) -> HostId {
    HostId::from_index(index)
}

#[track_caller]
fn assert_close(actual: f64, expected: f64) {
    assert!((actual - expected).abs() <= 1e-9 * expected.max(1.0), "{actual} should be {expected}");
}
