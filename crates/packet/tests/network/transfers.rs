//! `network/model:packet`, under the engine.

use gridloom_platform::{Diagnostics, HostId, Platform};
use gridloom_surf::{ActionId, Config, Date, Engine, Event, Outcome, StartError};

use crate::{assert_near, cable, pair};

fn try_engine(platform: &Platform, settings: &str) -> Result<Engine, Diagnostics> {
    Engine::new(
        platform,
        gridloom_packet::enable(&mut Config::new())
            .apply("network/model:packet")?
            .apply(settings)?,
    )
}

fn engine(settings: &str) -> Engine {
    try_engine(&cable("1MBps", "10ms"), settings).unwrap()
}

fn send(engine: &mut Engine, bytes: f64, rate: Option<f64>) -> ActionId {
    engine.transfer(HostId::from_index(0), HostId::from_index(1), bytes, rate, 0).unwrap()
}

/// The seconds until the next transfer ends, and how it does.
fn wait(engine: &mut Engine) -> (f64, Outcome) {
    let start = engine.now();
    assert!(engine.advance());
    let Some(Event::Ended { outcome, .. }) = engine.next_event() else {
        panic!("no transfer ended")
    };
    (engine.now().since(start), outcome)
}

/// Three latencies, two SYNs of 52 bytes and two full packets.
const TWO_SEGMENTS: f64 = 0.03 + (2.0 * 52.0 + 3000.0) / 1e6;

#[test]
fn each_transfer_opens_a_connection_unless_they_are_reused() {
    for (setting, second) in [("fresh", TWO_SEGMENTS), ("reused", 0.01 + 3000.0 / 1e6)] {
        let mut engine = engine(&format!("packet/connections:{setting}"));
        for expected in [TWO_SEGMENTS, second] {
            send(&mut engine, 2920.0, None);
            assert_near(wait(&mut engine).0, expected, 1e-5);
            // No timer is left to move the clock, and a late date loses no packet.
            assert!(!engine.advance());
            engine.advance_until(Date::from_seconds(1e8));
        }
    }
}

#[test]
fn gamma_is_the_window_and_a_rate_is_kept() {
    for (setting, rate, expected) in [
        ("network/TCP-gamma:2920", None, 2920.0 / 0.02304),
        ("", Some(1e5), 1e5),
        ("", None, 1e6 * 1460.0 / 1500.0),
    ] {
        let mut engine = engine(setting);
        send(&mut engine, 2e7, rate);
        assert_near(2e7 / wait(&mut engine).0, expected, 0.01);
    }
}

#[test]
fn a_transfer_follows_its_link() {
    let mut engine = engine("network/TCP-gamma:30000");
    let (link, transfer) =
        (engine.platform().find_link("ab_UP").unwrap(), send(&mut engine, 1e9, None));
    let sent_by = |engine: &mut Engine, date: f64| {
        engine.advance_until(Date::from_seconds(date));
        (1e9 - engine.remaining(transfer)) * 1500.0 / 1460.0
    };
    assert_near(sent_by(&mut engine, 10.0), 1e7, 0.01);
    engine.set_bandwidth(link, 1e5).unwrap();
    assert_near(sent_by(&mut engine, 60.0), 1.5e7, 0.01);
    engine.set_suspended(transfer, true);
    assert_near(sent_by(&mut engine, 5000.0), 1.5e7, 0.01);
    engine.set_suspended(transfer, false);
    assert_near(sent_by(&mut engine, 5050.0), 2e7, 0.01);
    engine.set_link_on(link, false);
    assert_eq!(wait(&mut engine), (0.0, Outcome::LinkFailed));
    assert!(matches!(
        engine.transfer(HostId::from_index(0), HostId::from_index(1), 1.0, None, 0),
        Err(StartError::LinkOff)
    ));
}

#[test]
fn a_connection_that_gets_nothing_through_fails() {
    let mut engine = engine("packet/queue-loss:1");
    send(&mut engine, 1.0, None);
    // Seven SYNs, with timeouts that double from 1 s to at most 60.
    assert_eq!(wait(&mut engine), (63.0 + 60.0, Outcome::LinkFailed));
}

#[test]
fn wrong_settings_are_explained() {
    let refusal =
        |platform: &Platform, settings| try_engine(platform, settings).err().unwrap().to_string();
    let plain = cable("1MBps", "1ms");
    assert!(refusal(&plain, "packet/tcp-windo:9").contains("did you mean `tcp-window`"));
    assert!(refusal(&plain, "packet/conections:fresh").contains("did you mean `connections`"));
    assert!(
        refusal(&plain, "network/model:CM02,packet/tcp-sack:no")
            .contains("add network/model:packet")
    );
    assert!(
        refusal(&pair(r#"bandwidth="1MBps""#, r#"<prop id="queue_size" value="big"/>"#), "")
            .contains("link `ab`")
    );
    let unlinked = Engine::new(&plain, Config::new().apply("network/model:packet").unwrap());
    assert!(unlinked.err().unwrap().to_string().contains("gridloom-packet"));
}

/// The queue overflows in slow start, so parts that waited for each other would pay timeouts.
#[test]
fn parts_sent_behind_each_other_take_the_time_of_the_whole() {
    let ends = (HostId::from_index(0), HostId::from_index(1));
    let (mut whole, mut parts) = (engine(""), engine(""));
    send(&mut whole, 2e6, None);
    let mut last = send(&mut parts, 1e5, None);
    for tag in 1..20 {
        last = parts.transfer_behind(last, ends, 1e5, tag).unwrap();
    }
    assert_eq!((parts.remaining(last), parts.unsent(last)), (1e5, 2e6));
    let mut ended = Vec::new();
    while parts.advance() {
        while let Some(Event::Ended { tag, outcome, .. }) = parts.next_event() {
            ended.push((tag, outcome));
        }
    }
    assert!(ended.into_iter().eq((0..20).map(|tag| (tag, Outcome::Finished))));
    assert_eq!(parts.now().seconds(), wait(&mut whole).0);
}

#[test]
fn cancelling_a_part_fails_those_behind_it() {
    let mut engine = engine("");
    let first = send(&mut engine, 1e5, None);
    engine.transfer_behind(first, (HostId::from_index(0), HostId::from_index(1)), 1e5, 1).unwrap();
    engine.cancel(first);
    assert!(matches!(
        engine.next_event(),
        Some(Event::Ended { tag: 1, outcome: Outcome::LinkFailed, .. })
    ));
    assert!(!engine.advance());
}
