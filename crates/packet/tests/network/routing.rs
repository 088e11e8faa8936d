//! Routers that find their own way.

use gridloom_packet::{Results, Scenario};
use gridloom_platform::Platform;

use crate::run;

fn link(name: &str, latency: &str, content: &str) -> String {
    format!(r#"<link id="{name}" bandwidth="1GBps" latency="{latency}">{content}</link>"#)
}

/// `a` and `b` hang on routers 0 and 2 of a ring of four. The way by 1 takes 2 ms, and by 3, 20 ms.
fn ring() -> Platform {
    let cables = [
        ("a", "r0", "0"),
        ("b", "r2", "0"),
        ("r0", "r1", "1ms"),
        ("r1", "r2", "1ms"),
        ("r0", "r3", "10ms"),
        ("r3", "r2", "10ms"),
    ];
    let links =
        cables.map(|(from, to, latency)| link(&format!("{from}{to}"), latency, "")).concat();
    let routes = cables
        .map(|(from, to, _)| {
            format!(r#"<route src="{from}" dst="{to}"><link_ctn id="{from}{to}"/></route>"#)
        })
        .concat();
    let routers = [0, 1, 2, 3].map(|router| format!(r#"<router id="r{router}"/>"#)).concat();
    let hosts = r#"<host id="a" speed="1f"/><host id="b" speed="1f"/>"#;
    Platform::from_xml(&format!(r#"<platform version="4.1"><zone id="z" routing="Floyd">{hosts}{routers}{links}{routes}</zone></platform>"#)).unwrap()
}

/// A datagram each millisecond from `a` to `b`, for 10 s.
fn probes(platform: Platform, rest: &str) -> Results {
    let constant = "constant = [{ from = 'a', to = 'b', rate = 1000, datagram = 1, start = 0.0005, stop = 10 }]";
    run(platform, &format!("duration = 11\nrouting = 'protocols'\n{constant}\n{rest}"))
}

#[test]
fn traffic_is_lost_until_the_news_has_spread_and_then_takes_the_detour() {
    let results = probes(
        ring(),
        "convergence = { detection = '30ms', computation = '200ms' }\nfailure = [{ link = 'r1r2', at = 2, length = 3 }]",
    );
    // Router 1 turns packets back from 2.230 s on, and router 0 takes the detour from 2.231 s. Those
    // sent from 1.9985 s to 2.2285 s are lost, and none when the link returns.
    assert_eq!(
        (results.drops.failure, results.drops.no_route, results.flows[0].losses),
        (231, 0, 231)
    );
}

#[test]
fn a_cut_network_has_no_route_until_it_heals() {
    let results = probes(
        ring(),
        "failure = [{ link = 'r0r1', at = 2, length = 2 }, { link = 'r0r3', at = 1, length = 9 }]",
    );
    // With 150 ms to notice and compute: lost on the link until 2.15 s, then unroutable until 4.15 s.
    assert_eq!((results.drops.failure, results.drops.no_route), (151, 2000));
}

/// Systems of one host each, and (system, system, relation).
fn systems(cables: &[(&str, &str, &str)]) -> Platform {
    let zones = ["a", "b", "x", "y", "z"].map(|name| {
        format!(r#"<zone id="{name}s" routing="Full"><host id="{name}" speed="1f"/></zone>"#)
    });
    let links = cables.iter().map(|(from, to, relation)| {
        link(&format!("{from}{to}"), "1ms", &format!(r#"<prop id="relation" value="{relation}"/>"#))
    });
    let routes = cables.iter().map(|(from, to, _)| {
        format!(r#"<zoneRoute src="{from}s" dst="{to}s" gw_src="{from}" gw_dst="{to}"><link_ctn id="{from}{to}"/></zoneRoute>"#)
    });
    let body: String = zones.into_iter().chain(links).chain(routes).collect();
    Platform::from_xml(&format!(
        r#"<platform version="4.1"><zone id="all" routing="Floyd">{body}</zone></platform>"#
    ))
    .unwrap()
}

#[test]
fn a_longer_route_through_customers_wins_until_it_fails() {
    let platform = || {
        systems(&[
            ("a", "b", "peer"),
            ("a", "x", "provider:as"),
            ("x", "y", "provider:xs"),
            ("y", "b", "provider:ys"),
        ])
    };
    assert_eq!(probes(platform(), "").hops, 3 * 10_000);
    // `a` hears from `b`, and turns to it at 5 + 0.05 + 1.001 + 0.1 s. Meanwhile packets go back and
    // forth between `x` and `y`, and those of the last 253 ms still have hops left.
    let results = probes(platform(), "convergence.border = 1\nfailure = [{ link = 'yb', at = 5 }]");
    assert_eq!(results.flows[0].bytes, 4997 + 253 + (10_000 - 6151));
}

#[test]
fn a_customer_carries_nothing_between_its_providers() {
    let text = "duration = 1\nrouting = 'protocols'\nflow = [{ from = 'a', to = 'b' }]";
    let build = |relation| {
        Scenario::parse_on(systems(&[("a", "x", "provider:as"), ("x", "b", relation)]), text)
            .unwrap()
            .study()
            .build()
    };
    assert!(build("provider:xs").is_ok());
    assert!(build("provider:bs").unwrap_err().message().contains("no way from `a` to `b`"));
    assert!(build("friend").unwrap_err().help_text().unwrap().contains("provider:xs"));
}
