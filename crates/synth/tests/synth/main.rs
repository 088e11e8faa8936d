//! The crate through its public interface.

mod fits;
mod graphs;
mod imports;
mod promoters;
mod subsets;
mod tables;

use std::path::PathBuf;

use gridloom_synth::{Diagnostic, Network, Recipe};
use proptest::test_runner::{Config, RngSeed};

const HOSTS: &str = "vertex = [{ kind = 'host', speed = '1Gf' }]";
const LINKS: &str = "edge = [{ bandwidth = '1Gbps' }]";

fn try_network(recipe: &str, seed: u64) -> Result<Network, Diagnostic> {
    Recipe::parse(&format!("version = 1\n{recipe}"), "recipe")?.generate(seed)
}

fn graph(fields: &str, seed: u64) -> Network {
    try_network(&format!("graph = {{ {fields} }}\n{HOSTS}\n{LINKS}"), seed).unwrap()
}

fn degrees(network: &Network) -> Vec<usize> {
    let mut degrees = vec![0; network.nodes().len()];
    network.cables().iter().flat_map(|cable| cable.ends()).for_each(|end| degrees[end] += 1);
    degrees
}

/// Floyd-Warshall, with 999 between nodes that are not connected.
fn hops(network: &Network) -> Vec<Vec<u32>> {
    let count = network.nodes().len();
    let mut hops = vec![vec![999; count]; count];
    (0..count).for_each(|at| hops[at][at] = 0);
    for [a, b] in network.cables().iter().map(|cable| cable.ends()) {
        (hops[a][b], hops[b][a]) = (1, 1);
    }
    for via in 0..count {
        for pair in 0..count * count {
            let (a, b) = (pair / count, pair % count);
            hops[a][b] = hops[a][b].min(hops[a][via] + hops[via][b]);
        }
    }
    hops
}

/// The file lasts as long as the folder.
fn file(content: impl AsRef<[u8]>) -> (tempfile::TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("input");
    std::fs::write(&path, content).unwrap();
    (folder, path)
}

fn cases(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..Config::default() }
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        (actual - expected).abs() <= tolerance * expected.abs(),
        "{actual} should be {expected}"
    );
}

#[track_caller]
fn assert_refused<T>(result: Result<T, Diagnostic>, expected: &str) {
    let Err(error) = result else { panic!("accepted, but should say {expected:?}") };
    assert!(
        error.to_string().contains(expected) && error.help_text().is_some(),
        "{error}\nshould say {expected:?}"
    );
}
