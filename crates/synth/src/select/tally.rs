//! What both searches know of a subset, updated as nodes come and go.

use super::{Range, Selection};
use crate::graph::Adjacency;
use crate::random::Random;
use crate::{Moments, Network};

/// The relative error that rounding may cause in a figure.
pub(super) const SLACK: f64 = 1e-9;

pub(super) struct Candidate {
    pub(super) node: usize,
    pub(super) hosts: f64,
    pub(super) speed: f64,
    /// For each share of the selection, 1 if the node has its label and 0 if not.
    pub(super) labels: Vec<f64>,
}

/// The nodes that may be chosen, in random order.
pub(super) struct Pool<'a> {
    pub(super) selection: &'a Selection,
    pub(super) candidates: Vec<Candidate>,
    network: &'a Network,
    adjacency: Adjacency,
}

impl<'a> Pool<'a> {
    pub(super) fn new(network: &'a Network, selection: &'a Selection, random: &mut Random) -> Self {
        let candidates = network.nodes.iter().enumerate().filter_map(|(at, node)| {
            let speed = node.speed().filter(|speed| selection.speed.contains(speed))?;
            let labels = selection.shares.iter().map(|(label, _)| f64::from(label == node.label()));
            let candidate =
                Candidate { node: at, hosts: node.hosts() as f64, speed, labels: labels.collect() };
            // A share of exactly 0 or 1 rules nodes out. Annealing would be slow to shed the last of them.
            let is_ruled_out = selection.shares.iter().any(|(label, share)| {
                if label == node.label() { *share.end() <= 0.0 } else { *share.start() >= 1.0 }
            });
            (node.hosts() <= *selection.hosts.end() && !is_ruled_out).then_some(candidate)
        });
        let mut candidates: Vec<_> = candidates.collect();
        random.shuffle(&mut candidates);
        Self { selection, candidates, network, adjacency: network.adjacency() }
    }

    pub(super) fn hosts(&self) -> Range {
        *self.selection.hosts.start() as f64..=*self.selection.hosts.end() as f64
    }

    /// The steps that a search may take. Under a diameter, each node taken costs a walk.
    pub(super) fn budget(&self) -> usize {
        let wanted = (2.0 * self.hosts().end()).clamp(500.0, 5000.0) as usize;
        let walks = self.selection.diameter.map_or(0, |_| self.candidates.len().min(wanted));
        2_000_000 + 8 * self.candidates.len() + walks * self.walk_cost()
    }

    /// The steps that one walk through the network counts for.
    fn walk_cost(&self) -> usize {
        (self.network.nodes.len() + self.network.cables.len()) / 16
    }
}

pub(super) struct Tally<'a> {
    pool: &'a Pool<'a>,
    pub(super) chosen: Vec<usize>,
    /// Σ hosts·(speed − origin)^k for k from 0 to 4, then the hosts of each share.
    sums: Vec<f64>,
    /// The speed of the first node chosen, which keeps the sums small.
    origin: f64,
    /// For each candidate, how many chosen nodes are too far from it.
    conflicts: Vec<i32>,
    pub(super) steps: usize,
}

/// How far `value` lies outside `range`, in units of `scale`.
fn excess(value: f64, range: &Range, scale: f64) -> f64 {
    ((range.start() - value).max(value - range.end()) / scale - SLACK).max(0.0)
}

impl<'a> Tally<'a> {
    pub(super) fn new(pool: &'a Pool<'a>) -> Self {
        let (sums, conflicts) =
            (vec![0.0; 5 + pool.selection.shares.len()], vec![0; pool.candidates.len()]);
        Self { pool, chosen: Vec::new(), sums, origin: 0.0, conflicts, steps: 0 }
    }

    pub(super) fn hosts(&self) -> f64 {
        self.sums[0]
    }

    pub(super) fn is_near(&self, at: usize) -> bool {
        self.conflicts[at] == 0
    }

    pub(super) fn add(&mut self, at: usize) {
        if self.chosen.is_empty() {
            self.sums.fill(0.0);
            self.origin = self.pool.candidates[at].speed;
        }
        self.chosen.push(at);
        self.count(at, 1);
    }

    /// Removes and returns `chosen[rank]`; the last one takes its rank.
    pub(super) fn remove(&mut self, rank: usize) -> usize {
        let at = self.chosen.swap_remove(rank);
        self.count(at, -1);
        at
    }

    fn count(&mut self, at: usize, sign: i32) {
        let candidate = &self.pool.candidates[at];
        let weight = f64::from(sign) * candidate.hosts;
        let powers =
            std::iter::successors(Some(1.0), |power| Some(power * (candidate.speed - self.origin)));
        let terms = powers.take(5).chain(candidate.labels.iter().copied());
        self.sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
        self.steps += 1;
        if let Some(diameter) = self.pool.selection.diameter {
            let hops = self.pool.adjacency.hops_from(candidate.node);
            for (conflicts, other) in self.conflicts.iter_mut().zip(&self.pool.candidates) {
                *conflicts += sign * i32::from(hops[other.node] > diameter);
            }
            self.steps += self.pool.walk_cost();
        }
    }

    /// Mean, variance, skewness and kurtosis; NaN where they are undefined.
    pub(super) fn moments(&self) -> [f64; 4] {
        let [m, m2, m3, m4] = [1, 2, 3, 4].map(|order| self.sums[order] / self.hosts());
        let variance = (m2 - m * m).max(0.0);
        let third = m3 - 3.0 * m * m2 + 2.0 * m * m * m;
        let fourth = m4 - 4.0 * m * m3 + 6.0 * m * m * m2 - 3.0 * m * m * m * m;
        [
            self.origin + m,
            variance,
            third / (variance * variance.sqrt()),
            fourth / (variance * variance),
        ]
    }

    /// 0 if the subset is within all the ranges, and larger the further it is from them.
    pub(super) fn violation(&self) -> f64 {
        self.violation_with(self.moments())
    }

    fn violation_with(&self, moments: [f64; 4]) -> f64 {
        if self.chosen.is_empty() {
            return f64::INFINITY;
        }
        let (selection, hosts) = (self.pool.selection, self.hosts());
        let shares = selection
            .shares
            .iter()
            .zip(&self.sums[5..])
            .map(|((_, range), sum)| excess(sum / hosts, range, 1.0));
        let [mean, variance, ..] = moments;
        let scales = [mean, variance.max(1e-6 * mean * mean), 4.0, 10.0];
        let moments =
            selection.moments.iter().zip(moments).zip(scales).map(|((range, value), scale)| {
                match range {
                    Some(range) if value.is_finite() => excess(value, range, scale),
                    Some(_) => 1.0,
                    None => 0.0,
                }
            });
        // Weighted so that meeting the other ranges with too few hosts is no bargain.
        4.0 * excess(hosts, &self.pool.hosts(), hosts) + shares.chain(moments).sum::<f64>()
    }

    /// The final word, from moments computed afresh and from the user's own filters.
    pub(super) fn is_accepted(&mut self) -> bool {
        if self.violation() > 1e-6 {
            return false;
        }
        self.steps += self.chosen.len() / 16;
        let chosen = self.chosen.iter().map(|&at| &self.pool.candidates[at]);
        let Some(exact) =
            Moments::of(chosen.clone().map(|candidate| (candidate.speed, candidate.hosts)))
        else {
            return false;
        };
        let [skewness, kurtosis] =
            [exact.skewness, exact.kurtosis].map(|value| value.unwrap_or(f64::NAN));
        let nodes: Vec<_> =
            chosen.map(|candidate| &self.pool.network.nodes[candidate.node]).collect();
        self.violation_with([exact.mean, exact.variance, skewness, kurtosis]) == 0.0
            && self.pool.selection.filters.iter().all(|accepts| accepts(&nodes))
    }
}
