use gridloom_surf::{Date, Engine, Outcome};

use crate::{A, B, C, assert_ends, engine, host, run, trace};

const HOSTS: &str =
    r#"<host id="a" speed="1Gf"/><host id="b" speed="1Gf"/><host id="c" speed="1Gf"/>"#;

/// `a` reaches `b` through link `l`, and `c` through `l` and then `m`, of 100 MB/s and 9 ms.
fn line(link: &str, hop: &str, extra: &str, settings: &str) -> Engine {
    let body = format!(
        r#"{HOSTS}<link id="l" bandwidth="100MBps" {link}/><link id="m" bandwidth="100MBps" latency="9ms"/>
           <route src="a" dst="b">{hop}</route><route src="a" dst="c">{hop}<link_ctn id="m"/></route>{extra}"#
    );
    engine(&body, settings)
}

const HOP: &str = r#"<link_ctn id="l"/>"#;
const ONE_MS: &str = r#"latency="1ms""#;

#[test]
fn a_lone_flow_takes_what_its_terms_say() {
    let split =
        (r#"latency="1ms" sharing_policy="SPLITDUPLEX""#, r#"<link_ctn id="l" direction="UP"/>"#);
    let fatpipe = (r#"latency="1ms" sharing_policy="FATPIPE""#, HOP);
    let (plain, twice) = ((ONE_MS, HOP), (ONE_MS, &*HOP.repeat(2)));
    for ((link, hop), settings, bytes, expected) in [
        (plain, "", 1e8, 0.01301 + 1.05 / 0.97),
        (plain, "", 0.0, 0.01301),
        (split, "", 1e8, 0.01301 + 1.0 / 0.97),
        (fatpipe, "", 1e8, 0.01301 + 1.0 / 0.97),
        (twice, "", 1e8, 0.02602 + 2.1 / 0.97),
        ((r#"latency="50ms""#, HOP), "", 1e8, 0.6505 + 1e8 / (0.97 * 4_194_304.0 / 0.1)),
        (plain, "network/crosstraffic:0", 1e8, 0.01301 + 1.0 / 0.97),
        (plain, "network/model:CM02", 1e8, 0.001 + 1.05),
        (plain, "network/model:LV08-2011", 1e8, 0.0104 + 1.05 / 0.92),
        ((r#"latency="50ms""#, HOP), "network/model:raw", 1e8, 1.05),
        (plain, "network/TCP_gamma:1000,latency_factor:2", 1e6, 0.002 + 2.0 / 0.97),
        // A size equal to a threshold still takes the factors below it.
        (plain, "network/model:SMPI", 0.0, 0.001),
        (plain, "network/model:SMPI", 257.0, 0.00201467 + 257.0 * 1.05 / 0.812084e8),
        (plain, "network/model:SMPI", 258.0, 0.00195341 + 258.0 * 1.05 / 0.338112e8),
        (plain, "network/bandwidth-factor:10:0.5;0:0.1", 1e8, 0.01301 + 1.05 / 0.5),
    ] {
        let mut engine = line(link, hop, "", settings);
        let estimate = engine.estimate_transfer(host(A), host(B), bytes).unwrap().duration;
        assert!(
            (estimate - expected).abs() < 1e-12,
            "{settings}: estimated {estimate}, not {expected}"
        );
        engine.transfer(host(A), host(B), bytes, None, 0).unwrap();
        assert_ends(&mut engine, &[expected]);
    }
}

#[test]
fn a_user_rate_is_obtained_exactly_and_a_host_reaches_itself() {
    let mut engine = line(ONE_MS, HOP, "", "");
    engine.transfer(host(A), host(B), 1e8, Some(1e7), 0).unwrap();
    engine.transfer(host(A), host(A), 1e9, None, 1).unwrap();
    assert_ends(&mut engine, &[10.01301, 0.1 / 0.97]);
}

#[test]
fn flows_share_in_inverse_proportion_to_their_penalties() {
    let mut engine = line(ONE_MS, HOP, "", "");
    engine.transfer(host(A), host(B), 1e8, None, 0).unwrap();
    engine.transfer(host(A), host(C), 1e8, None, 1).unwrap();
    // Alone, either would need `busy` seconds. The near one is alone until the far one's latency ends.
    let (busy, near, far) = (1.05 / 0.97, 0.001 + 20537e-8, 0.01 + 2.0 * 20537e-8);
    let first = 0.1301 + (busy - (0.1301 - 0.01301)) * (near + far) / far;
    assert_ends(&mut engine, &[first, 0.01301 + 2.0 * busy]);
}

#[test]
fn a_fatpipe_holds_back_the_farther_flow_unless_told_not_to() {
    let fatpipe = r#"latency="1ms" sharing_policy="FATPIPE""#;
    let settings = "network/model:raw,network/latency-factor:1e-9,network/fatpipe-coupling:";
    // With penalties of 1 ms and 10 ms, the far flow has a tenth of the rate while both run.
    for (coupling, far_end) in [("yes", 1.9), ("no", 1.0)] {
        let mut engine = line(fatpipe, HOP, "", &format!("{settings}{coupling}"));
        engine.transfer(host(A), host(B), 1e8, None, 0).unwrap();
        engine.transfer(host(A), host(C), 1e8, None, 1).unwrap();
        assert_ends(&mut engine, &[1.0, far_end]);
    }
}

#[test]
fn a_running_flow_follows_its_links() {
    let left = 1e8 - (0.5 - 0.01301) * 0.97e8 / 1.05;
    for (kind, profile, expected) in [
        // It never exceeds the narrowest link that it started with.
        ("BANDWIDTH", "0.5 2e8", 0.5 + left / 0.97e8),
        ("BANDWIDTH", "0.5 5e7", 0.5 + left * 1.05 / (0.97 * 5e7)),
        ("BANDWIDTH", "0.5 0\n3 1e8", 3.0 + left * 1.05 / 0.97e8),
        ("BANDWIDTH", "0.001 5e7", 0.01301 + 2.0 * 1.05 / 0.97),
        ("LATENCY", "0.5 0.1", 0.5 + left / (0.97 * 4_194_304.0 / 0.2)),
    ] {
        let mut engine = line(ONE_MS, HOP, &trace(kind, "l", profile), "");
        engine.transfer(host(A), host(B), 1e8, None, 0).unwrap();
        assert_ends(&mut engine, &[expected]);
    }
}

#[test]
fn a_link_going_off_fails_its_flows_in_either_phase() {
    for date in [0.001, 0.5] {
        let mut engine = line(ONE_MS, HOP, &trace("LINK_AVAIL", "m", &format!("{date} 0")), "");
        engine.transfer(host(C), host(A), 1e8, None, 0).unwrap();
        assert_eq!(run(&mut engine), [(date, Outcome::LinkFailed)]);
        assert!(engine.transfer(host(A), host(C), 1.0, None, 0).is_err());
    }
}

#[test]
fn the_constant_model_needs_no_route() {
    let mut engine = engine(HOSTS, "network/model:Constant,network/latency-factor:2");
    let cancelled = engine.transfer(host(A), host(B), 1e9, None, 0).unwrap();
    engine.transfer(host(A), host(B), 1e9, None, 1).unwrap();
    engine.advance_until(Date::from_seconds(0.5));
    assert_eq!(engine.remaining(cancelled), 0.75e9);
    engine.cancel(cancelled);
    engine.transfer(host(B), host(B), 0.0, None, 2).unwrap();
    assert_ends(&mut engine, &[2.0, 2.5]);
}

#[test]
fn wifi_stations_share_air_time() {
    let cell = format!(
        r#"<zone id="cell" routing="Wifi"><prop id="access_point" value="c"/>{HOSTS}
           <link id="air" bandwidth="10MBps,2MBps" sharing_policy="WIFI"/></zone>"#
    );
    let mut engine = engine(&cell, "network/model:CM02");
    engine.set_wifi_rate(host(B), 1);
    engine.transfer(host(A), host(C), 1e7, None, 0).unwrap();
    engine.transfer(host(B), host(C), 1e7, None, 1).unwrap();
    // They get equal rates, and need 1 s and 5 s of air time, plus 5%.
    assert_ends(&mut engine, &[6.3, 6.3]);
    engine.transfer(host(A), host(B), 1e7, None, 0).unwrap();
    assert_ends(&mut engine, &[12.6]);
}
