//! The fits recover models that we know.

use gridloom_synth::fit::{LastMile, Pairs, PingPong, Timings};
use proptest::prelude::*;

use crate::{assert_near, assert_refused, cases};

/// Spread evenly over 0 to 1, with no pattern that matters here.
fn scatter(index: usize, salt: f64) -> f64 {
    (((index + 1) as f64 * salt).sin() * 43_758.545).rem_euclid(1.0)
}

fn all_pairs(hosts: usize, value: impl Fn(usize, usize) -> f64) -> Pairs {
    let pairs = (0..hosts * hosts).map(|pair| (pair / hosts, pair % hosts));
    Pairs::new(
        pairs.map(|(from, to)| (format!("h{from:03}"), format!("h{to:03}"), value(from, to))),
    )
}

#[test]
fn three_known_segments_are_recovered_despite_outliers_among_repeats() {
    let lines = [(50e-6, 40e6), (90e-6, 95e6), (400e-6, 117e6)];
    let samples = (0..24).map(|power| 1u64 << power).flat_map(|size| {
        let (latency, bandwidth) = lines[usize::from(size > 1024) + usize::from(size > 65_536)];
        [1.0, 30.0, 1.0].map(|factor| (size, factor * (latency + size as f64 / bandwidth)))
    });
    let model = PingPong::fit(&Timings::new(samples).unwrap(), 3).unwrap();
    // The breaks are the geometric means 1024·√2 and 65536·√2.
    for ((segment, (latency, bandwidth)), from) in
        model.segments().iter().zip(lines).zip([0, 1448, 92_681])
    {
        assert_eq!(segment.from, from);
        assert_near(segment.latency, latency, 1e-6);
        assert_near(segment.bandwidth, bandwidth, 1e-6);
    }
    roxmltree::Document::parse(&model.to_svg()).unwrap();
}

#[test]
fn errors_are_ratios_minus_one() {
    // Times fall, so the best line is flat, at the c with the least (c/2 − 1)² + (c − 1)²: 1.2.
    let model = PingPong::fit(&Timings::new([(1, 2.0), (2, 1.0)]).unwrap(), 1).unwrap();
    assert_near(model.worst_error(), 2.0 / 1.2 - 1.0, 1e-9);
    assert_near(model.mean_error(), 2f64.sqrt() - 1.0, 1e-9);
    assert_refused(PingPong::fit(&Timings::new([(1, 2.0), (2, 1.0)]).unwrap(), 2), "needs 4");
}

/// The least squared relative error of a line, by descent along one parameter at a time.
fn line_cost(points: &[(u64, f64)]) -> f64 {
    let (mut latency, mut slope) = (0.0, 0.0);
    let sum = |term: &dyn Fn(f64, f64) -> f64| {
        points.iter().map(|&(size, time)| term(size as f64, time) / (time * time)).sum::<f64>()
    };
    for _ in 0..3000 {
        latency = (sum(&|size, time| time - slope * size) / sum(&|_, _| 1.0)).max(0.0);
        slope = (sum(&|size, time| size * (time - latency)) / sum(&|size, _| size * size)).max(0.0);
    }
    sum(&|size, time| (latency + slope * size - time).powi(2))
}

proptest! {
    #![proptest_config(cases(24))]

    #[test]
    fn breakpoints_are_the_best_of_all(times in prop::collection::vec(1.0..9.0, 6..10)) {
        let points: Vec<_> = times.into_iter().zip(0..).map(|(time, power)| (1u64 << power, time)).collect();
        let count = points.len();
        let cuts = (2..count).flat_map(|a| (a + 2..count - 1).map(move |b| (a, b)));
        let best = cuts.map(|(a, b)| line_cost(&points[..a]) + line_cost(&points[a..b]) + line_cost(&points[b..])).fold(f64::MAX, f64::min);
        let model = PingPong::fit(&Timings::new(points.clone()).unwrap(), 3).unwrap();
        let cost: f64 = points.iter().map(|&(size, time)| (model.time(size) / time - 1.0).powi(2)).sum();
        prop_assert!((cost - best).abs() < 1e-6, "{cost} for {best}");
    }

    #[test]
    fn an_exact_last_mile_matrix_is_predicted(salt in 1.0..9.0, seed: u64) {
        let truth = |from, to| 10f64.powf(5.0 + 3.0 * scatter(from, salt).min(scatter(to + 500, salt)));
        let model = LastMile::fit(&all_pairs(60, truth), 16, seed).unwrap();
        let (accuracy, peers) = (model.accuracy(), model.peers());
        prop_assert!(accuracy.median_error.unwrap() < 1e-9 && accuracy.baseline_error.unwrap() > 0.5);
        prop_assert!((60 * 16..60 * 17).contains(&accuracy.used_pairs));
        prop_assert_eq!(accuracy.used_pairs + accuracy.unseen_pairs, 60 * 59);
        let pairs = (0..3600).map(|pair| (pair / 60, pair % 60));
        let exact = pairs.filter(|&(a, b)| peers[a].upload.min(peers[b].download) == truth(a, b));
        prop_assert!(exact.count() > 3400);
    }
}

#[test]
fn iteration_removes_the_bias_of_the_largest_measurement() {
    // With noise uniform in ±20%, the true model has a median error of 10%, and maxima about 18%.
    let noisy = |from, to| {
        1e6 * (1.0 + 9.0 * scatter(from, 1.0).min(scatter(to, 2.0)))
            * (0.8 + 0.4 * scatter(100 * from + to, 3.0))
    };
    let error =
        LastMile::fit(&all_pairs(100, noisy), 16, 0).unwrap().accuracy().median_error.unwrap();
    assert!((0.09..0.125).contains(&error), "{error}");
}

#[test]
fn coordinates_give_back_the_round_trips_of_a_plane_with_heights() {
    let round_trip = |a, b| {
        let apart = (scatter(a, 1.0) - scatter(b, 1.0)).hypot(scatter(a, 2.0) - scatter(b, 2.0));
        0.1 * apart + 0.01 * (scatter(a, 3.0) + scatter(b, 3.0))
    };
    let bare = LastMile::fit(&all_pairs(50, |_, _| 1e6), 16, 0).unwrap();
    assert_refused(
        bare.clone().with_round_trips(&all_pairs(49, round_trip)),
        "`h049` has no round-trip",
    );
    let model = bare.with_round_trips(&all_pairs(50, round_trip)).unwrap();
    assert!(model.latency_accuracy().unwrap().median_error.unwrap() < 0.01);
    let platform = model.to_platform(1e9).unwrap();
    let [a, b] = ["h003", "h040"]
        .map(|name| platform.host(platform.find_host(name).unwrap()).coordinates().unwrap());
    assert_near(
        ((a[0] - b[0]).hypot(a[1] - b[1]) + a[2] + b[2]) / 1000.0,
        round_trip(3, 40) / 2.0,
        0.03,
    );
}
