//! Sharing the nodes among partitions of equal work, with no short link between two of them.

use std::sync::{Mutex, PoisonError};

use gridloom_text::Diagnostic;
use petgraph::unionfind::UnionFind;

use crate::network::Network;
use crate::time::{Tick, seconds};
use crate::traffic::{Source, Traffic};
use crate::{OrderedMap, Profile};

/// Short links are merged for as long as no group of nodes outweighs this share of a partition.
const HEAVIEST_GROUP: f64 = 0.25;
/// METIS needs at least so many groups for each partition to work well.
const GROUPS_FOR_METIS: usize = 8;
/// Each web client's traffic is predicted towards so many of the servers.
const SAMPLED_SERVERS: usize = 16;
const SEGMENT: f64 = 1460.0;

/// How to estimate the work of each node.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Weighting {
    /// By the bandwidth of its links.
    Top,
    /// By the traffic that the scenario's sources should send through it.
    Place,
    /// By the packets that came to it in an earlier run.
    Profile(Profile),
}

/// The partition of each node. There are fewer than `count` if links of no latency leave no choice.
pub(crate) fn partition(
    traffic: &Traffic,
    count: usize,
    weighting: &Weighting,
) -> Result<Vec<u32>, Diagnostic> {
    let network = &traffic.network;
    if count == 1 {
        return Ok(vec![0; network.names.len()]);
    }
    let mut edges = network.edges();
    edges.sort_by_key(|edge| edge.2);
    let weights = match weighting {
        Weighting::Top => bandwidths(network, &edges),
        Weighting::Place => predict(traffic),
        Weighting::Profile(profile) => {
            network.names.iter().map(|name| profile.packets(name)).collect()
        }
    };
    let total: f64 = weights.iter().sum();
    if total == 0.0 && matches!(weighting, Weighting::Profile(_)) {
        return Err(Diagnostic::error("the profile has no packet at any node of this network")
            .help("give the records of a run of this scenario"));
    }
    // An idle node still has to go somewhere.
    let weights: Vec<_> = weights
        .iter()
        .map(|weight| weight / total.max(f64::MIN_POSITIVE) + 1e-3 / weights.len() as f64)
        .collect();
    let (groups, loads) = merge_short_links(&edges, &weights, HEAVIEST_GROUP / count as f64);
    let units = if loads.len() < GROUPS_FOR_METIS * count {
        heaviest_first(&loads, count)
    } else {
        // What a cut costs: the traffic over it, where there is an estimate, and else its shortness.
        let cost = |from: u32, to: u32, latency: Tick| match weighting {
            Weighting::Top => 1.0 / latency as f64,
            _ => weights[from as usize].min(weights[to as usize]),
        };
        let cuts = edges.iter().map(|&(from, to, latency)| {
            (groups[from as usize], groups[to as usize], cost(from, to, latency))
        });
        run_metis(&loads, cuts, count)?
    };
    Ok(renumber(groups.iter().map(|&group| units[group as usize])))
}

fn bandwidths(network: &Network, edges: &[(u32, u32, Tick)]) -> Vec<f64> {
    let own = |node| {
        network
            .ports_of(node)
            .iter()
            .map(|port| port.line.bandwidth())
            .filter(|rate| rate.is_finite())
            .sum()
    };
    let mut weights: Vec<f64> = (0..network.names.len() as u32).map(own).collect();
    // Along the platform's routes, a host has no port of its own.
    for &(from, to, _) in edges.iter().filter(|edge| network.ports_of(edge.0).is_empty()) {
        weights[from as usize] += own(to);
    }
    weights
}

/// The packets that should come to each node over the run.
fn predict(traffic: &Traffic) -> Vec<f64> {
    let (network, duration) = (&traffic.network, seconds(traffic.duration));
    let mut weights = vec![0.0; network.names.len()];
    let mut add = |from, to, packets: f64| {
        network.trace(from, to).iter().skip(1).for_each(|&node| weights[node as usize] += packets)
    };
    for source in &traffic.sources {
        match *source {
            Source::Flow { from, to, start, size } => {
                let stops = network.trace(from, to);
                let line = |pair: &[u32]| {
                    let ports = network.ports_of(pair[0]);
                    ports
                        .iter()
                        .find(|port| port.to == pair[1])
                        .or(ports.first())
                        .map(|port| port.line)
                };
                let lines: Vec<_> = stops.windows(2).filter_map(line).collect();
                let round_trip = 2.0 * lines.iter().map(|line| seconds(line.latency)).sum::<f64>();
                let by_window =
                    f64::from(traffic.hosts[to as usize].0.window) / round_trip.max(1e-6);
                let rate = lines.iter().map(|line| line.bandwidth()).fold(by_window, f64::min);
                let bytes = (rate * (duration - seconds(start)).max(0.0))
                    .min(size.map_or(f64::MAX, |size| size as f64));
                add(from, to, bytes / SEGMENT);
                add(to, from, bytes / SEGMENT / 2.0);
            }
            Source::Constant { from, to, start, stop, payload, rate } => add(
                from,
                to,
                rate / f64::from(payload)
                    * seconds(stop.min(traffic.duration).saturating_sub(start)),
            ),
            Source::Web { ref clients, ref servers, think, size, .. } => {
                let (sampled, segments) =
                    (SAMPLED_SERVERS.min(servers.len()), size.mean() / SEGMENT);
                let requests = duration / think.mean().max(0.01) / sampled as f64;
                let pairs = clients
                    .iter()
                    .flat_map(|client| std::iter::repeat_n(client, sampled))
                    .zip(servers.iter().cycle());
                for (&client, &server) in pairs {
                    add(server, client, requests * (segments + 3.0));
                    add(client, server, requests * (segments / 2.0 + 4.0));
                }
            }
        }
    }
    weights
}

/// Merges the ends of the shortest edges, so that the lookahead is as long as the balance allows.
/// Gives each node's group, and each group's weight.
fn merge_short_links(
    edges: &[(u32, u32, Tick)],
    weights: &[f64],
    heaviest: f64,
) -> (Vec<u32>, Vec<f64>) {
    let (mut sets, mut loads) = (UnionFind::<u32>::new(weights.len()), weights.to_vec());
    let mut limit = weights.iter().copied().fold(heaviest, f64::max);
    for &(from, to, latency) in edges {
        let [a, b] = [from, to].map(|node| sets.find_mut(node) as usize);
        let [light, heavy] = [loads[a].min(loads[b]), loads[a].max(loads[b])];
        if a == b {
            continue;
        } else if latency == 0 {
            limit = limit.max(light + heavy);
        } else if light + heavy > limit + heaviest {
            break;
        }
        sets.union(from, to);
        loads[sets.find_mut(from) as usize] = light + heavy;
    }
    let groups = renumber(sets.into_labeling());
    let mut loads = vec![0.0; groups.iter().max().map_or(0, |&last| last as usize + 1)];
    groups.iter().zip(weights).for_each(|(&group, weight)| loads[group as usize] += weight);
    (groups, loads)
}

/// Numbers labels from 0, in the order that they first come.
fn renumber(labels: impl IntoIterator<Item = u32>) -> Vec<u32> {
    let mut seen = OrderedMap::default();
    labels.into_iter().map(|label| seen.insert_full(label, ()).0 as u32).collect()
}

fn heaviest_first(loads: &[f64], count: usize) -> Vec<u32> {
    let mut order: Vec<_> = (0..loads.len()).collect();
    order.sort_by(|&a, &b| loads[b].total_cmp(&loads[a]));
    let (mut units, mut totals) = (vec![0; loads.len()], vec![0.0f64; count]);
    for group in order {
        let lightest = (0..count).min_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(0);
        (units[group], totals[lightest]) = (lightest as u32, totals[lightest] + loads[group]);
    }
    units
}

fn run_metis(
    loads: &[f64],
    cuts: impl Iterator<Item = (u32, u32, f64)>,
    count: usize,
) -> Result<Vec<u32>, Diagnostic> {
    /// METIS keeps its random generator in a global.
    static ALONE: Mutex<()> = Mutex::new(());
    /// Weights are scaled to add up to this, well within METIS's 32 bits.
    const TOTAL: f64 = 1e8;
    let mut costs = OrderedMap::<(u32, u32), f64>::default();
    for (from, to, cost) in cuts.filter(|cut| cut.0 != cut.1) {
        [(from, to), (to, from)].into_iter().for_each(|arc| *costs.entry(arc).or_default() += cost);
    }
    costs.sort_unstable_keys();
    let scaled = |values: Vec<f64>| {
        let total: f64 = values.iter().sum();
        values.iter().map(|value| (value / total * TOTAL) as metis::Idx + 1).collect::<Vec<_>>()
    };
    let starts: Vec<_> = (0..=loads.len() as u32)
        .map(|group| costs.partition_point(|arc, _| arc.0 < group) as metis::Idx)
        .collect();
    let ends: Vec<_> = costs.keys().map(|arc| arc.1 as metis::Idx).collect();
    let (weights, costs, mut units) =
        (scaled(loads.to_vec()), scaled(costs.into_values().collect()), vec![0; loads.len()]);
    let failed = |cause: String| {
        Diagnostic::error(format!("METIS could not partition the network: {cause}"))
            .help("ask for fewer partitions")
    };
    let _alone = ALONE.lock().unwrap_or_else(PoisonError::into_inner);
    let graph = metis::Graph::new(1, count as metis::Idx, &starts, &ends)
        .map_err(|error| failed(error.to_string()))?;
    let graph = graph
        .set_vwgt(&weights)
        .set_adjwgt(&costs)
        .set_option(metis::option::Seed(1))
        .set_option(metis::option::UFactor(10));
    graph.part_kway(&mut units).map_err(|error| failed(error.to_string()))?;
    Ok(units.into_iter().map(|unit| unit as u32).collect())
}
