//! Graph models against their theory.

use std::collections::BTreeSet;
use std::f64::consts::SQRT_2;

use proptest::prelude::*;

use crate::{assert_near, cases, degrees, graph, hops};

#[test]
fn regular_graphs_have_their_edges_and_diameter() {
    for (model, edges, diameter) in
        [("star", 9, 2), ("line", 9, 9), ("ring", 10, 5), ("clique", 45, 1)]
    {
        let network = graph(&format!("model = '{model}', vertices = 10"), 0);
        assert_eq!(
            (network.cables().len(), network.statistics().diameter),
            (edges, diameter),
            "{model}"
        );
    }
}

#[test]
fn latency_follows_length() {
    // Five vertices cut the side of the square in four.
    let line = graph("model = 'line', vertices = 5, span = '8ms'", 0);
    line.cables().iter().for_each(|cable| assert_near(cable.latency(), 2e-3, 1e-9));
}

#[test]
fn edge_probability_follows_distance() {
    type Theory = fn(f64) -> f64;
    let models: [(&str, Theory); 4] = [
        ("'uniform', probability = 0.1", |_| 0.1),
        ("'exponential', alpha = 0.5", |d| 0.5 * (-d / (SQRT_2 - d)).exp()),
        ("'waxman', alpha = 0.6, beta = 0.2", |d| 0.6 * (-d / (0.2 * SQRT_2)).exp()),
        (
            "'locality', alpha = 0.5, beta = 0.05, radius = 0.3",
            |d| if d < 0.3 { 0.5 } else { 0.05 },
        ),
    ];
    for (model, theory) in models {
        let network = graph(&format!("vertices = 600, model = {model}"), 1);
        let distance = |[a, b]: [usize; 2]| {
            let [a, b] = [a, b].map(|at| network.nodes()[at].position());
            (a[0] - b[0]).hypot(a[1] - b[1])
        };
        let (mut expected, mut seen) = ([0.0; 15], [0.0; 15]);
        for d in (0..600).flat_map(|b| (0..b).map(move |a| [a, b])).map(distance) {
            expected[(10.0 * d) as usize] += theory(d);
        }
        network
            .cables()
            .iter()
            .for_each(|cable| seen[(10.0 * distance(cable.ends())) as usize] += 1.0);
        // The variance of a sum of coin flips is less than its mean.
        for (bin, (seen, expected)) in seen.into_iter().zip(expected).enumerate() {
            assert!(
                (seen - expected).abs() <= 4.0 * expected.sqrt() + 1.0,
                "{model}, bin {bin}: {seen} for {expected}"
            );
        }
    }
}

#[test]
fn preferential_attachment_gives_a_cubic_tail() {
    let degrees = degrees(&graph("model = 'barabasi-albert', vertices = 50000, edges_each = 2", 3));
    // P(degree ≥ k) = m(m + 1) / (k(k + 1)), with m = 2.
    for k in [2, 3, 5, 10, 20] {
        let share = degrees.iter().filter(|&&degree| degree >= k).count() as f64 / 50_000.0;
        assert_near(share, 6.0 / (k * (k + 1)) as f64, 0.1);
    }
    // The maximum-likelihood exponent of the tail.
    let logs: Vec<_> = degrees
        .iter()
        .filter(|&&degree| degree >= 15)
        .map(|&degree| (degree as f64 / 14.5).ln())
        .collect();
    assert_near(1.0 + logs.len() as f64 / logs.iter().sum::<f64>(), 3.0, 0.07);
}

#[test]
fn each_stub_hangs_from_one_transit_vertex() {
    let network = graph(
        "model = 'transit-stub', transit_domains = 3, transit_size = 4, stubs_each = 2, stub_size = 5",
        0,
    );
    let is_transit = |at: usize| network.nodes()[at].property("tier") == Some("transit");
    assert_eq!(network.nodes().len(), 3 * 4 * (1 + 2 * 5));
    assert_eq!((0..132).filter(|&at| is_transit(at)).count(), 12);
    let crossing = network
        .cables()
        .iter()
        .filter(|cable| is_transit(cable.ends()[0]) != is_transit(cable.ends()[1]));
    assert_eq!(crossing.count(), 12 * 2);
}

proptest! {
    #![proptest_config(cases(100))]

    #[test]
    fn every_graph_is_simple_and_connected(model in 0..9usize, n in 1..20usize, p in 0.0..0.3, seed: u64) {
        let fields = [
            format!("'star', vertices = {n}"),
            format!("'line', vertices = {n}"),
            format!("'ring', vertices = {}", n + 2),
            format!("'uniform', vertices = {n}, probability = {p}"),
            format!("'exponential', vertices = {n}, alpha = {p}"),
            format!("'waxman', vertices = {n}, alpha = {p}, beta = 0.1"),
            format!("'locality', vertices = {n}, alpha = {p}, beta = 0, radius = 0.2"),
            format!("'barabasi-albert', vertices = {}, edges_each = 3", n + 3),
            format!("'transit-stub', transit_domains = {}, transit_size = 2, stubs_each = 1, stub_size = 3, transit_probability = {p}", 1 + n / 5),
        ];
        let network = graph(&format!("model = {}", fields[model]), seed);
        let ends = network.cables().iter().map(|cable| cable.ends());
        let distinct: BTreeSet<_> = ends.filter(|[a, b]| a != b).map(|[a, b]| (a.min(b), a.max(b))).collect();
        prop_assert_eq!(distinct.len(), network.cables().len());
        let (hops, platform) = (hops(&network), network.to_platform().unwrap());
        prop_assert_eq!(Some(network.statistics().diameter), hops.iter().flatten().copied().max());
        let first = platform.hosts().next().unwrap().id();
        for (host, &hops) in platform.hosts().zip(&hops[0]).skip(1) {
            prop_assert_eq!(platform.route(first, host.id()).unwrap().links().len() as u32, hops);
        }
    }
}
