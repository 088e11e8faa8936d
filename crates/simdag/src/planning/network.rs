//! The planner's view of the network: a transfer's time is affine in its size.

use gridloom_platform::{HostId, Platform};
use gridloom_surf::{Config, Engine, StartError};

use crate::estimate::Prober;

/// Up to so many hosts, the paths that have been asked for are kept in a table.
const TABULATED_HOSTS: usize = 2048;
/// Means are taken over the pairs of at most so many hosts.
const SAMPLED_HOSTS: usize = 64;
/// The second of the two sizes from which a path is worked out.
const LARGE_PROBE: f64 = 1e9;

/// What a transfer's time owes to its two ends.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Path {
    latency: f64,
    seconds_per_byte: f64,
}

/// What a transfer's time owes to its size, which the model's factors may depend on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Load {
    latency_factor: f64,
    corrected_bytes: f64,
}

impl Path {
    pub(super) fn duration(self, load: Load) -> f64 {
        if !self.is_usable() {
            return f64::INFINITY;
        }
        self.latency * load.latency_factor + self.seconds_per_byte * load.corrected_bytes
    }

    fn is_usable(self) -> bool {
        (self.latency + self.seconds_per_byte).is_finite()
    }
}

pub(super) struct Network {
    engine: Engine,
    prober: Prober,
    /// By source, then destination. A row is empty until it is used.
    paths: Vec<Vec<Option<Path>>>,
    /// Two hosts with a route between them, to ask for the factors of a size.
    joined: Option<(HostId, HostId)>,
}

impl Network {
    pub(super) fn new(engine: Engine, platform: &Platform, config: &Config) -> Self {
        let rows = Some(platform.hosts().len()).filter(|&count| count <= TABULATED_HOSTS);
        let paths = vec![Vec::new(); rows.unwrap_or(0)];
        Self { engine, prober: Prober::new(platform, config), paths, joined: None }
    }

    pub(super) fn path(&mut self, from: HostId, to: HostId) -> Path {
        if let Some(&Some(path)) = self.paths.get(from.index()).and_then(|row| row.get(to.index()))
        {
            return path;
        }
        let (path, hosts) = (self.measure(from, to), self.paths.len());
        if let Some(row) = self.paths.get_mut(from.index()) {
            row.resize(hosts, None);
            row[to.index()] = Some(path);
        }
        path
    }

    fn measure(&mut self, from: HostId, to: HostId) -> Path {
        match self.engine.estimate_transfer(from, to, LARGE_PROBE) {
            Ok(estimate) => {
                self.joined = Some((from, to));
                Path { latency: estimate.latency, seconds_per_byte: estimate.rate.recip() }
            }
            Err(StartError::Unsupported(_)) => {
                // L07 skips the latency of an empty transfer, so the small probe has one byte.
                let [small, large] = [1.0, LARGE_PROBE]
                    .map(|bytes| self.prober.duration(&mut self.engine, (from, to), bytes));
                let seconds_per_byte = (large - small) / (LARGE_PROBE - 1.0);
                Path { latency: (small - seconds_per_byte).max(0.0), seconds_per_byte }
            }
            Err(_) => Path { latency: f64::INFINITY, seconds_per_byte: 0.0 },
        }
    }

    /// The mean over the pairs of different hosts that have a route. Call it before `load`.
    pub(super) fn mean_path(&mut self, hosts: &[HostId]) -> Path {
        let sample: Vec<_> = hosts.iter().step_by(hosts.len().div_ceil(SAMPLED_HOSTS)).collect();
        let (mut sum, mut pairs) = (Path::default(), 0.0_f64);
        for &&from in &sample {
            for &&to in &sample {
                let path = self.path(from, to);
                if from != to && path.is_usable() {
                    sum.latency += path.latency;
                    sum.seconds_per_byte += path.seconds_per_byte;
                    pairs += 1.0;
                }
            }
        }
        let pairs = pairs.max(1.0);
        Path { latency: sum.latency / pairs, seconds_per_byte: sum.seconds_per_byte / pairs }
    }

    pub(super) fn load(&mut self, bytes: f64) -> Load {
        let estimate =
            self.joined.and_then(|(from, to)| self.engine.estimate_transfer(from, to, bytes).ok());
        let (latency_factor, bandwidth_factor) =
            estimate.map_or((1.0, 1.0), |terms| (terms.latency_factor, terms.bandwidth_factor));
        Load { latency_factor, corrected_bytes: bytes / bandwidth_factor }
    }
}
