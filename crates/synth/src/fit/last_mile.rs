//! The last-mile model: the bandwidth from x to y is min(upload of x, download of y).

use std::collections::{BTreeMap, BTreeSet};

use gridloom_platform::{HostSpec, Platform, PlatformBuilder, Routing, ZoneId};
use gridloom_text::quoted;

use super::{AS_MEASURED, Pairs, vivaldi};
use crate::choice::rounded;
use crate::random::{Random, Stage};
use crate::statistics::median;
use crate::{Diagnostic, Result};

const MOST_ROUNDS: usize = 100;

/// (source, destination, value).
pub(super) type Measure = (usize, usize, f64);

/// A host of a [`LastMile`] model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Peer {
    /// As the measurements have it.
    pub name: String,
    /// In bytes a second.
    pub upload: f64,
    /// In bytes a second.
    pub download: f64,
    /// Vivaldi x, y and height, in milliseconds of one-way latency; 0 until they are fitted.
    pub coordinates: [f64; 3],
}

/// How well a fit predicts the pairs that it did not use. The errors are `None` if it used all.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Accuracy {
    /// Ordered pairs that the fit used.
    pub used_pairs: usize,
    /// The other measured pairs.
    pub unseen_pairs: usize,
    /// The median of |predicted − measured| / measured.
    pub median_error: Option<f64>,
    /// The same for one constant, the median of the used pairs.
    pub baseline_error: Option<f64>,
}

/// Each host's upload and download bandwidth, and perhaps its coordinates.
#[derive(Clone, Debug)]
pub struct LastMile {
    peers: Vec<Peer>,
    accuracy: Accuracy,
    latency_accuracy: Option<Accuracy>,
    neighbours: usize,
    seed: u64,
}

/// The measurements between neighbours, and the others.
struct Split {
    used: Vec<Measure>,
    unseen: Vec<Measure>,
}

impl Split {
    /// Pairs hosts at random until each has `neighbours`; a few take more, so that all get enough.
    fn new(
        values: &BTreeMap<(usize, usize), f64>,
        hosts: usize,
        neighbours: usize,
        random: &mut Random,
    ) -> Self {
        let unordered = |&(a, b): &(usize, usize)| (a.min(b), a.max(b));
        let mut couples = Vec::from_iter(values.keys().map(unordered).collect::<BTreeSet<_>>());
        random.shuffle(&mut couples);
        // For each host, how many it sends to and how many it receives from.
        let (mut counts, mut chosen) = (vec![[0; 2]; hosts], BTreeSet::new());
        for is_topping_up in [false, true] {
            for &(a, b) in &couples {
                let ways = [(a, b), (b, a)].into_iter().filter(|way| values.contains_key(way));
                let mut needs = ways
                    .clone()
                    .flat_map(|(from, to)| [counts[from][0], counts[to][1]])
                    .map(|count| count < neighbours);
                let is_wanted =
                    if is_topping_up { needs.any(|need| need) } else { needs.all(|need| need) };
                if is_wanted && chosen.insert((a, b)) {
                    for (from, to) in ways {
                        counts[from][0] += 1;
                        counts[to][1] += 1;
                    }
                }
            }
        }
        let measures = values.iter().map(|(&(from, to), &value)| (from, to, value));
        let (used, unseen) =
            measures.partition(|&(from, to, _)| chosen.contains(&unordered(&(from, to))));
        Self { used, unseen }
    }

    fn accuracy(&self, predict: impl Fn(usize, usize) -> f64) -> Accuracy {
        let constant = median(self.used.iter().map(|measure| measure.2).collect()).unwrap_or(0.0);
        let error = |predict: &dyn Fn(usize, usize) -> f64| {
            median(
                self.unseen
                    .iter()
                    .map(|&(from, to, value)| (predict(from, to) - value).abs() / value)
                    .collect(),
            )
        };
        Accuracy {
            used_pairs: self.used.len(),
            unseen_pairs: self.unseen.len(),
            median_error: error(&predict),
            baseline_error: error(&|_, _| constant),
        }
    }
}

/// The capacity c with the least Σ |ln min(c, theirs) − ln measured|, given (theirs, measured).
///
/// The sum is piece-wise linear in ln c. A term falls until min(theirs, measured), rises from there to
/// `theirs`, and is flat beyond. Of equal minima this takes the lowest.
fn best_capacity(terms: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
    let (mut bends, mut slope) = (Vec::new(), 0.0);
    for (theirs, measured) in terms {
        slope -= 1.0;
        bends.extend([(theirs.min(measured), 2.0), (theirs, -1.0)]);
    }
    bends.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut place, mut cost) = (bends.first()?.0, 0.0);
    let mut best = (cost, place);
    for (next, change) in bends {
        (cost, place, slope) = (cost + slope * libm::log(next / place), next, slope + change);
        if cost < best.0 - 1e-9 {
            best = (cost, place);
        }
    }
    Some(best.1)
}

/// For each host, its upload and its download.
fn capacities(used: &[Measure], hosts: usize) -> Vec<[f64; 2]> {
    let mut seen = vec![[Vec::new(), Vec::new()]; hosts];
    for &(from, to, value) in used {
        seen[from][0].push((to, value));
        seen[to][1].push((from, value));
    }
    // No measurement exceeds a true capacity, so the largest is the first estimate. A direction
    // that was never measured gets the largest of all: nothing shows that it limits anything.
    let highest = used.iter().map(|measure| measure.2).fold(0.0, f64::max);
    let largest = |seen: &Vec<(usize, f64)>| {
        seen.iter().map(|pair| pair.1).reduce(f64::max).unwrap_or(highest)
    };
    let mut capacities: Vec<[f64; 2]> =
        seen.iter().map(|sides| sides.each_ref().map(largest)).collect();
    for _ in 0..MOST_ROUNDS {
        let before = capacities.clone();
        // Each host knows only its own measurements and its neighbours' current estimates.
        for (host, side) in (0..hosts).flat_map(|host| [(host, 0), (host, 1)]) {
            let terms =
                seen[host][side].iter().map(|&(other, value)| (capacities[other][1 - side], value));
            capacities[host][side] = best_capacity(terms).unwrap_or(highest);
        }
        if capacities == before {
            break;
        }
    }
    capacities
}

impl LastMile {
    /// Fits the model from each host's measurements with this many random neighbours.
    pub fn fit(bandwidths: &Pairs, neighbours: usize, seed: u64) -> Result<Self> {
        if neighbours == 0 || bandwidths.values.is_empty() {
            return Err(Diagnostic::error("there is nothing to fit")
                .help("give at least one measurement and one neighbour"));
        }
        let hosts = &bandwidths.hosts;
        let split = Split::new(
            &bandwidths.values,
            hosts.len(),
            neighbours,
            &mut Random::new(seed, Stage::Fit),
        );
        let peers = hosts.iter().zip(capacities(&split.used, hosts.len()));
        let peers: Vec<_> = peers
            .map(|(name, [upload, download])| Peer {
                name: name.clone(),
                upload,
                download,
                coordinates: [0.0; 3],
            })
            .collect();
        let accuracy = split.accuracy(|from, to| peers[from].upload.min(peers[to].download));
        Ok(Self { peers, accuracy, latency_accuracy: None, neighbours, seed })
    }

    /// Also fits Vivaldi coordinates, from as many neighbours. Every peer must be in `round_trips`.
    pub fn with_round_trips(mut self, round_trips: &Pairs) -> Result<Self> {
        let hosts = &round_trips.hosts;
        let mut random = Random::new(self.seed, Stage::Fit);
        let one_way =
            round_trips.values.iter().map(|(&pair, seconds)| (pair, 500.0 * seconds)).collect();
        let split = Split::new(&one_way, hosts.len(), self.neighbours, &mut random);
        let places = vivaldi::embed(&split.used, hosts.len(), &mut random);
        for peer in &mut self.peers {
            let at = hosts.get_index_of(&peer.name).ok_or_else(|| {
                Diagnostic::error(format!("host {} has no round-trip time", quoted(&peer.name)))
                    .help("name the hosts alike in both files; those of a matrix with no names are 0, 1, 2…")
            })?;
            peer.coordinates = places[at].map(rounded);
        }
        self.latency_accuracy =
            Some(split.accuracy(|from, to| vivaldi::distance(places[from], places[to])));
        Ok(self)
    }

    /// The hosts, by name.
    pub fn peers(&self) -> &[Peer] {
        &self.peers
    }

    /// How well bandwidths are predicted.
    pub fn accuracy(&self) -> Accuracy {
        self.accuracy
    }

    /// How well round-trip times are predicted, if they were fitted.
    pub fn latency_accuracy(&self) -> Option<Accuracy> {
        self.latency_accuracy
    }

    /// A Vivaldi zone of peers that compute `speed` flops a second, with settings under which a
    /// lone transfer gets the fitted latency and bandwidth.
    pub fn to_platform(&self, speed: f64) -> Result<Platform> {
        let mut builder = PlatformBuilder::new();
        builder.setting("network/model", "CM02");
        AS_MEASURED.iter().for_each(|(key, value)| builder.setting(key, value));
        let zone = builder.zone(ZoneId::WORLD, "last-mile-model", Routing::Vivaldi)?;
        for peer in &self.peers {
            builder.peer(
                zone,
                HostSpec::new(&peer.name, speed).at(peer.coordinates),
                peer.download,
                peer.upload,
            )?;
        }
        builder.build()
    }
}
