//! Choosing a subset of the hosts and clusters.

mod anneal;
mod branch;
mod tally;

use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::network::ROUTER;
use crate::random::{Random, Stage};
use crate::{Cable, Diagnostic, Network, Node, Result};
use tally::Pool;

type Range = RangeInclusive<f64>;
type Custom = Arc<dyn Fn(&[&Node]) -> bool + Send + Sync>;

/// What a subset must satisfy. A cluster is taken whole, and counts once for each of its hosts.
#[derive(Clone)]
#[must_use = "a selection does nothing until `Network::select`"]
pub struct Selection {
    hosts: RangeInclusive<u64>,
    diameter: Option<u32>,
    shares: Vec<(String, Range)>,
    speed: Range,
    /// Mean, variance, skewness and kurtosis.
    moments: [Option<Range>; 4],
    filters: Vec<Custom>,
}

impl Default for Selection {
    fn default() -> Self {
        Self::new()
    }
}

impl Selection {
    /// Accepts any subset with a host.
    pub fn new() -> Self {
        Self {
            hosts: 1..=u64::MAX,
            diameter: None,
            shares: Vec::new(),
            speed: 0.0..=f64::INFINITY,
            moments: Default::default(),
            filters: Vec::new(),
        }
    }

    /// Bounds the number of hosts.
    pub fn hosts(self, range: RangeInclusive<u64>) -> Self {
        Self { hosts: (*range.start()).max(1)..=*range.end(), ..self }
    }

    /// Allows at most this many cables between two chosen nodes.
    pub fn diameter(self, cables: u32) -> Self {
        Self { diameter: Some(cables), ..self }
    }

    /// Bounds the fraction of the hosts that have this label.
    pub fn share(mut self, label: &str, range: RangeInclusive<f64>) -> Self {
        self.shares.push((label.into(), range));
        self
    }

    /// Bounds the speed of every host.
    pub fn speed(self, range: RangeInclusive<f64>) -> Self {
        Self { speed: range, ..self }
    }

    /// Bounds the mean of the speeds.
    pub fn mean(self, range: RangeInclusive<f64>) -> Self {
        self.moment(0, range)
    }

    /// Bounds the variance of the speeds.
    pub fn variance(self, range: RangeInclusive<f64>) -> Self {
        self.moment(1, range)
    }

    /// Bounds the [skewness](crate::Moments::skewness) of the speeds.
    pub fn skewness(self, range: RangeInclusive<f64>) -> Self {
        self.moment(2, range)
    }

    /// Bounds the [kurtosis](crate::Moments::kurtosis) of the speeds.
    pub fn kurtosis(self, range: RangeInclusive<f64>) -> Self {
        self.moment(3, range)
    }

    /// Adds a test of your own. It only sees subsets that pass all the others, and cannot prune.
    pub fn filter(mut self, accepts: impl Fn(&[&Node]) -> bool + Send + Sync + 'static) -> Self {
        self.filters.push(Arc::new(accepts));
        self
    }

    fn moment(mut self, order: usize, range: Range) -> Self {
        self.moments[order] = Some(range);
        self
    }
}

impl Network {
    /// Finds a subset that satisfies `selection`; `seed` decides which.
    ///
    /// The other hosts become routers, and the branches that lead to no chosen node go. The error
    /// says whether no subset exists, or the search gave up.
    pub fn select(&self, selection: &Selection, seed: u64) -> Result<Self> {
        let mut random = Random::new(seed, Stage::Selection);
        let pool = Pool::new(self, selection, &mut random);
        let chosen = match branch::search(&pool) {
            branch::Outcome::Found(chosen) => chosen,
            branch::Outcome::Impossible => {
                let hosts: f64 = pool.candidates.iter().map(|candidate| candidate.hosts).sum();
                return Err(Diagnostic::error(format!(
                    "no subset of the {hosts} eligible hosts satisfies the selection"
                ))
                .help("widen its ranges, or start from a larger graph"));
            }
            branch::Outcome::GaveUp => anneal::search(&pool, &mut random).ok_or_else(|| {
                Diagnostic::error("the search for a subset gave up, though one may exist")
                    .help("widen the ranges of the selection, or try another seed")
            })?,
        };
        let mut is_chosen = vec![false; self.nodes.len()];
        chosen.into_iter().for_each(|at| is_chosen[pool.candidates[at].node] = true);
        Ok(self.keep(&is_chosen))
    }

    fn keep(&self, is_chosen: &[bool]) -> Self {
        let (adjacency, all) = (self.adjacency(), 0..self.nodes.len());
        let mut degrees: Vec<_> = all.clone().map(|at| adjacency.of(at).len()).collect();
        let (mut is_kept, mut suspects) = (vec![true; all.len()], Vec::from_iter(all.clone()));
        while let Some(at) = suspects.pop() {
            if is_kept[at] && !is_chosen[at] && degrees[at] <= 1 {
                is_kept[at] = false;
                adjacency.of(at).iter().for_each(|&next| degrees[next] -= 1);
                suspects.extend(adjacency.of(at));
            }
        }
        let (mut nodes, mut places) = (Vec::new(), vec![None; all.len()]);
        for at in all.filter(|&at| is_kept[at]) {
            let mut node = self.nodes[at].clone();
            if !is_chosen[at] && node.machine.take().is_some() {
                node.label = ROUTER.into();
            }
            places[at] = Some(nodes.len());
            nodes.push(node);
        }
        let cables = self.cables.iter().filter_map(|cable| {
            Some(Cable { ends: [places[cable.ends[0]]?, places[cable.ends[1]]?], ..cable.clone() })
        });
        Self { nodes, cables: cables.collect(), notes: self.notes.clone(), ..*self }
    }
}
