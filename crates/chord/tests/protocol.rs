//! The protocol against Chord's theory: right answers, in about ½·log2(N) hops.

use gridloom_chord::{Chord, Results, Start};
use gridloom_msg::{Config, Simulation};

fn run(chord: &Chord, settings: &str, threads: usize) -> Results {
    let mut config = Config::new();
    config.apply(settings).unwrap();
    let builder = Simulation::builder(chord.platform().unwrap()).config(config).threads(threads);
    chord.run(&mut builder.build().unwrap()).unwrap()
}

#[track_caller]
fn assert_perfect(chord: &Chord, results: Results) {
    // Each peer makes one lookup a period, and at most its last is still under way.
    let made = f64::from(chord.peers) * chord.duration / chord.lookup_period;
    assert!(
        (made - f64::from(chord.peers)..=made).contains(&(results.lookups as f64)),
        "{results:?}"
    );
    assert_eq!(results.lookups_correct, results.lookups);
    let theory = f64::from(chord.peers).log2() / 2.0;
    assert!(
        (results.mean_hops() - theory).abs() < 0.6,
        "{} hops for {} peers",
        results.mean_hops(),
        chord.peers
    );
}

#[test]
fn a_stable_ring_answers_right_under_both_network_models() {
    for peers in [1, 2, 3, 64, 1024] {
        for settings in ["", "network/model:Constant"] {
            let chord = Chord::new(peers, if peers < 100 { 1800.0 } else { 120.0 });
            assert_perfect(&chord, run(&chord, settings, 1));
        }
    }
}

#[test]
fn peers_that_join_one_peer_converge_to_the_true_ring() {
    for (peers, settings) in [(2, ""), (200, ""), (200, "network/model:Constant")] {
        let mut chord = Chord::new(peers, 300.0);
        chord.start = Start::Join;
        let results = run(&chord, settings, 1);
        assert_eq!(results.joins, u64::from(peers) - 1);
        assert_perfect(&chord, results);
    }
}

#[test]
fn under_churn_most_lookups_stay_right_and_some_do_not() {
    let mut chord = Chord::new(200, 1800.0);
    chord.mean_session = Some(1200.0);
    let results = run(&chord, "", 1);
    // A peer is away for 60 s after each session, so about 200·1800/1260 = 286 fail.
    assert!((230..340).contains(&results.departures), "{results:?}");
    assert!(results.joins + 30 > results.departures, "{results:?}");
    let share = results.lookups_correct as f64 / results.lookups as f64;
    assert!((0.9..1.0).contains(&share), "{results:?}");
    assert_eq!(run(&chord, "", 3), results, "threads changed the result");
}

#[test]
fn a_period_of_zero_is_refused() {
    let mut chord = Chord::new(10, 60.0);
    chord.lookup_period = 0.0;
    let error = chord.check(&chord.platform().unwrap()).unwrap_err();
    assert_eq!(error.message(), "the lookup period cannot be 0 s");
}
