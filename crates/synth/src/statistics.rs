//! Figures that describe a network.

use indexmap::IndexMap;

use crate::{Cable, Network};

/// The range and the first four moments of some values, taken as the whole population.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Moments {
    /// The least value.
    pub min: f64,
    /// The greatest value.
    pub max: f64,
    /// The mean, μ.
    pub mean: f64,
    /// σ² = E(x − μ)².
    pub variance: f64,
    /// E(x − μ)³ / σ³, unless all values are equal.
    pub skewness: Option<f64>,
    /// E(x − μ)⁴ / σ⁴, which is 3 for a normal law, unless all values are equal.
    pub kurtosis: Option<f64>,
}

impl Moments {
    /// Of (value, weight) pairs.
    pub(crate) fn of(values: impl Iterator<Item = (f64, f64)> + Clone) -> Option<Self> {
        let min = values.clone().map(|pair| pair.0).reduce(f64::min)?;
        let max = values.clone().map(|pair| pair.0).reduce(f64::max)?;
        let total: f64 = values.clone().map(|pair| pair.1).sum();
        let average = |of: &dyn Fn(f64) -> f64| {
            values.clone().map(|(x, weight)| weight * of(x)).sum::<f64>() / total
        };
        let mean = average(&|x| x).clamp(min, max);
        let variance = average(&|x| (x - mean) * (x - mean));
        let standard = |order| {
            (variance > 0.0).then(|| average(&|x| libm::pow((x - mean) / variance.sqrt(), order)))
        };
        Some(Self { min, max, mean, variance, skewness: standard(3.0), kurtosis: standard(4.0) })
    }
}

/// A summary of a [`Network`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statistics {
    /// Hosts, those of clusters included.
    pub hosts: u64,
    /// Clusters.
    pub clusters: usize,
    /// Routers, those of clusters left out.
    pub routers: usize,
    /// Each label and how many nodes have it, by name.
    pub labels: Vec<(String, usize)>,
    /// The most cables on the route between two hosts or clusters.
    pub diameter: u32,
    /// False if the network is so large that `diameter` is only a lower bound.
    pub is_diameter_exact: bool,
    /// Of the number of cables at each node.
    pub degree: Option<Moments>,
    /// Of the speed of one core of each host.
    pub speed: Option<Moments>,
    /// Of the cables' bandwidths.
    pub bandwidth: Option<Moments>,
    /// Of the cables' latencies.
    pub latency: Option<Moments>,
}

impl Network {
    /// Computes its summary.
    pub fn statistics(&self) -> Statistics {
        let adjacency = self.adjacency();
        let machines: Vec<_> =
            (0..self.nodes.len()).filter(|&at| self.nodes[at].hosts() > 0).collect();
        let farthest = |from: usize| {
            let hops = adjacency.hops_from(from);
            machines.iter().map(|&to| (hops[to], to)).max().unwrap_or((0, from))
        };
        const MOST_VISITS: usize = 20_000_000;
        let is_diameter_exact =
            machines.len() * (self.nodes.len() + self.cables.len()) <= MOST_VISITS;
        let diameter = if is_diameter_exact {
            machines.iter().map(|&from| farthest(from).0).max().unwrap_or(0)
        } else {
            (0..4).fold((0, machines[0]), |(_, from), _| farthest(from)).0
        };
        let mut labels = IndexMap::<&str, usize>::new();
        self.nodes.iter().for_each(|node| *labels.entry(node.label()).or_default() += 1);
        labels.sort_keys();
        let of_cables = |value: fn(&Cable) -> f64| {
            Moments::of(self.cables.iter().map(|cable| (value(cable), 1.0)))
        };
        Statistics {
            hosts: self.nodes.iter().map(|node| node.hosts()).sum(),
            clusters: self.nodes.iter().filter(|node| node.is_cluster()).count(),
            routers: self.nodes.len() - machines.len(),
            labels: labels.into_iter().map(|(label, count)| (label.into(), count)).collect(),
            diameter,
            is_diameter_exact,
            degree: Moments::of(
                (0..self.nodes.len()).map(|at| (adjacency.of(at).len() as f64, 1.0)),
            ),
            speed: Moments::of(
                self.nodes.iter().filter_map(|node| Some((node.speed()?, node.hosts() as f64))),
            ),
            bandwidth: of_cables(Cable::bandwidth),
            latency: of_cables(Cable::latency),
        }
    }
}

pub(crate) fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    let upper = *values.get(values.len() / 2)?;
    Some(values[(values.len() - 1) / 2].midpoint(upper))
}
