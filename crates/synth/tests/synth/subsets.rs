//! Subset selection, against plain enumeration.

use gridloom_synth::{Network, Selection};
use proptest::prelude::*;

use crate::{LINKS, assert_refused, cases, hops, try_network};

fn tree(vertices: usize, seed: u64) -> Network {
    let recipe = format!(
        "graph = {{ model = 'barabasi-albert', vertices = {vertices}, edges_each = 1 }}\n{LINKS}
         vertex = [
           {{ when.probability = 0.2, kind = 'cluster', hosts = [2, 3], speed = {{ law = 'uniform', min = 1, max = 9 }}, bandwidth = 1, latency = 0 }},
           {{ kind = 'host', speed = {{ law = 'uniform', min = 1, max = 9 }} }},
         ]"
    );
    try_network(&recipe, seed).unwrap()
}

/// Hosts, share of clusters, mean, variance, skewness and kurtosis.
fn figures(network: &Network, chosen: &[usize]) -> [f64; 6] {
    let nodes = chosen.iter().map(|&at| &network.nodes()[at]);
    let hosts: Vec<_> =
        nodes.flat_map(|node| std::iter::repeat_n(node, node.hosts() as usize)).collect();
    let count = hosts.len() as f64;
    let mean = hosts.iter().map(|node| node.speed().unwrap()).sum::<f64>() / count;
    let moment = |order| {
        hosts.iter().map(|node| (node.speed().unwrap() - mean).powi(order)).sum::<f64>() / count
    };
    let share = hosts.iter().filter(|node| node.label() == "cluster").count() as f64 / count;
    let variance = if chosen.len() > 1 { moment(2) } else { f64::NAN };
    [count, share, mean, moment(2), moment(3) / variance.powf(1.5), moment(4) / variance.powi(2)]
}

fn machines(network: &Network) -> Vec<usize> {
    (0..network.nodes().len()).filter(|&at| network.nodes()[at].hosts() > 0).collect()
}

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn a_subset_is_found_exactly_when_one_exists(
        seed: u64, least in 1..8u64, extra in 0..3u64, diameter in 1..7u32, is_used: [bool; 5],
        lows in (0.0..0.6, 2.0..7.0, 0.0..6.0, -1.0..1.0, 1.0..2.5),
    ) {
        let network = tree(9, seed);
        let ranges = [lows.0..=lows.0 + 0.4, lows.1..=lows.1 + 1.0, lows.2..=lows.2 + 2.0, lows.3..=lows.3 + 0.7, lows.4..=lows.4 + 0.7];
        let setters = [|all: Selection, range| all.share("cluster", range), Selection::mean, Selection::variance, Selection::skewness, Selection::kurtosis];
        let mut selection = Selection::new().hosts(least..=least + extra).diameter(diameter);
        for at in (0..5).filter(|&at| is_used[at]) {
            selection = setters[at](selection, ranges[at].clone());
        }
        let satisfies = |network: &Network, hops: &[Vec<u32>], chosen: &[usize]| {
            let [count, rest @ ..] = figures(network, chosen);
            (least..=least + extra).contains(&(count as u64))
                && (0..5).all(|at| !is_used[at] || ranges[at].contains(&rest[at]))
                && chosen.iter().all(|&a| chosen.iter().all(|&b| hops[a][b] <= diameter))
        };
        let distances = hops(&network);
        let exists = (1..512).any(|mask| satisfies(&network, &distances, &Vec::from_iter((0..9).filter(|at| mask >> at & 1 == 1))));
        match network.select(&selection, seed) {
            Ok(subset) => prop_assert!(satisfies(&subset, &hops(&subset), &machines(&subset))),
            Err(error) => prop_assert!(!exists && error.message().starts_with("no subset"), "{error}"),
        }
    }
}

#[test]
fn pruning_settles_what_enumeration_never_would() {
    let network = tree(2000, 0);
    let fifty = Selection::new().hosts(50..=50);
    assert_refused(network.select(&fifty.clone().mean(9.5..=10.0), 0), "no subset");
    let subset =
        network.select(&fifty.clone().mean(8.0..=8.1).share("cluster", 0.0..=0.0), 0).unwrap();
    let [count, share, mean, ..] = figures(&subset, &machines(&subset));
    assert!(count == 50.0 && share == 0.0 && (8.0..=8.1).contains(&mean));
    let slow = network.select(&fifty.speed(0.0..=2.0), 0).unwrap();
    assert!(slow.statistics().speed.unwrap().max <= 2.0);
}

#[test]
fn unusual_higher_moments_are_reached() {
    let selection = Selection::new().hosts(60..=60).skewness(1.5..=1.6).kurtosis(5.0..=5.5);
    let subset = tree(500, 1).select(&selection, 0).unwrap();
    let [count, .., skewness, kurtosis] = figures(&subset, &machines(&subset));
    assert!(count == 60.0 && (1.5..=1.6).contains(&skewness) && (5.0..=5.5).contains(&kurtosis));
}

#[test]
fn a_closure_has_the_last_word() {
    let selection = Selection::new()
        .hosts(3..=3)
        .filter(|chosen| chosen.iter().all(|node| node.name().ends_with('7')));
    let subset = tree(60, 2).select(&selection, 0).unwrap();
    assert_eq!(subset.statistics().hosts, 3);
    assert!(machines(&subset).into_iter().all(|at| subset.nodes()[at].name().ends_with('7')));
}
