//! Two connections on a wire with a fixed delay and no bandwidth, which loses chosen segments.

use std::collections::BTreeMap;

use proptest::prelude::*;

use super::*;
use crate::settings::{Algorithm, Settings};
use crate::time::SECOND;

const MS: Tick = SECOND / 1000;
const DELAY: Tick = 10 * MS;

fn settings(pairs: &[(&str, &str)]) -> Tcp {
    let mut settings = Tcp { mss: 1000, ..Tcp::default() };
    pairs.iter().for_each(|(key, value)| settings.set(key, value).unwrap());
    settings
}

/// The date and first byte of each data segment that the opener sent, and what the other received.
fn send(
    settings: Tcp,
    bytes: u64,
    mut is_lost: impl FnMut(usize, &Segment) -> bool,
) -> (Vec<(Tick, u64)>, Connection) {
    let mut ends = [Connection::new(settings), Connection::new(settings)];
    ends[0].write(bytes);
    ends[0].close();
    let (mut events, mut log) = (BTreeMap::from([((0, 0), (0, None))]), Vec::new());
    let mut count = 0;
    while let Some(((now, _), (side, segment))) = events.pop_first() {
        match segment {
            Some(segment) => ends[side].receive(segment, now),
            None => ends[side].ring(now),
        }
        while let Some(segment) = ends[side].poll(now) {
            if let (0, Segment::Data { seq, length: 1.., .. }) = (side, segment) {
                log.push((now / MS, seq));
            }
            count += 1;
            events.extend(
                (!is_lost(side, &segment))
                    .then_some(((now + DELAY, count), (1 - side, Some(segment)))),
            );
        }
        count += 1;
        events.extend(ends[side].next_alarm().map(|date| ((date, count), (side, None))));
    }
    let [_, receiver] = ends;
    (log, receiver)
}

/// How many segments left at each date.
fn bursts(log: &[(Tick, u64)]) -> Vec<(Tick, usize)> {
    log.chunk_by(|a, b| a.0 == b.0).map(|burst| (burst[0].0, burst.len())).collect()
}

fn losing_once(mut starts: Vec<u64>) -> impl FnMut(usize, &Segment) -> bool {
    move |_, segment| match segment {
        Segment::Data { seq, length: 1.., .. } => {
            starts.extract_if(.., |start| start == seq).count() > 0
        }
        _ => false,
    }
}

fn dates_of(log: &[(Tick, u64)], start: u64) -> Vec<Tick> {
    log.iter().filter(|sent| sent.1 == start).map(|sent| sent.0).collect()
}

#[test]
fn slow_start_doubles_after_the_handshake_until_the_receive_window_binds() {
    let settings = settings(&[("initial_window", "2"), ("delayed_ack", "0"), ("window", "10000")]);
    assert_eq!(
        bursts(&send(settings, 34_000, |_, _| false).0),
        [(20, 2), (40, 4), (60, 8), (80, 10), (100, 10)]
    );
}

#[test]
fn a_lone_segment_is_acknowledged_late_unless_it_is_the_first() {
    let settings = settings(&[("window", "1000"), ("delayed_ack", "40ms")]);
    assert_eq!(bursts(&send(settings, 3000, |_, _| false).0), [(20, 1), (40, 1), (100, 1)]);
}

#[test]
fn three_losses_take_one_round_trip_with_sack_and_three_without() {
    for (sack, expected) in [("yes", [40, 40, 40]), ("no", [40, 60, 80])] {
        let settings = settings(&[("sack", sack), ("initial_window", "30"), ("delayed_ack", "0")]);
        let (log, _) = send(settings, 30_000, losing_once(vec![2000, 4000, 6000]));
        assert_eq!(
            [2000, 4000, 6000].map(|start| dates_of(&log, start)),
            expected.map(|date| vec![20, date])
        );
        assert_eq!(log.len(), 33);
    }
}

#[test]
fn newreno_halves_its_window_and_then_adds_a_segment_each_round_trip() {
    let settings =
        settings(&[("congestion", "newreno"), ("initial_window", "40"), ("delayed_ack", "0")]);
    let bursts = bursts(&send(settings, 900_000, losing_once(vec![0])).0);
    // dw/dt = 1 from 20, a hair under for the discrete sum.
    assert!(
        matches!((bursts[2].1, bursts[12].1, bursts[22].1), (20, 29..=30, 39..=40)),
        "{bursts:?}"
    );
}

#[test]
fn cubic_returns_to_its_peak_after_k_seconds() {
    let settings = settings(&[("initial_window", "1000"), ("delayed_ack", "0")]);
    let bursts = bursts(&send(settings, 450_000_000, losing_once(vec![0])).0);
    // W(t) = 0.4·(t − K)³ + 1000, with K = ∛(300 / 0.4) = 9.09 s.
    for seconds in [0.0, 3.0, 6.0, 9.0] {
        let (sent, expected) = (
            bursts[2 + (seconds * 50.0) as usize].1 as f64,
            0.4 * f64::powi(seconds - 9.086, 3) + 1000.0,
        );
        assert!((sent / expected - 1.0).abs() < 0.01, "{sent} for {expected} after {seconds} s");
    }
}

#[test]
fn timeouts_double_and_then_the_connection_is_given_up() {
    let (log, _) =
        send(settings(&[]), 500, |_, segment| matches!(segment, Segment::Data { length: 1.., .. }));
    // One round trip of 20 ms, and the least margin of 200 ms.
    assert_eq!(dates_of(&log, 0)[..4], [20, 240, 680, 1560]);
    assert_eq!(log.len(), 1 + MOST_TIMEOUTS as usize);
}

#[test]
fn a_lost_syn_is_sent_again_after_a_second() {
    let mut is_first = true;
    assert_eq!(send(settings(&[]), 500, |_, _| std::mem::take(&mut is_first)).0, [(1020, 0)]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_byte_arrives_whatever_is_lost(
        bytes in prop_oneof![0..200_000u64, (0..200u64).prop_map(|segments| segments * 1000)],
        window in 500..100_000u32, sack: bool, is_cubic: bool,
        losses in prop::collection::vec(prop::bool::weighted(0.15), 0..400),
    ) {
        let congestion = if is_cubic { Algorithm::Cubic } else { Algorithm::NewReno };
        let mut losses = losses.into_iter();
        let (_, receiver) = send(Tcp { window, sack, congestion, ..settings(&[]) }, bytes, |_, _| losses.next() == Some(true));
        prop_assert!(receiver.has_peer_closed());
        prop_assert_eq!(receiver.received(), bytes);
    }
}
