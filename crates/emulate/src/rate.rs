//! The highest rate that this machine should be able to keep.

use std::collections::BTreeSet;

use gridloom_platform::HostId;
use gridloom_surf::Engine;

use crate::paths::Paths;

pub(crate) const LOWEST: f64 = 1e-6;
pub(crate) const HIGHEST: f64 = 1e3;
/// The real machine also runs the emulator.
const USABLE_SHARE_OF_CORES: f64 = 0.9;
/// Real bytes a second, with a wide margin.
const RELAYED_AS_FLOWS: f64 = 250e6;
const RELAYED_AS_PACKETS: f64 = 25e6;
/// In real seconds: ten times what it takes to wake a process.
const SHORTEST_DELAY: f64 = 1e-3;
/// Nobody would wait longer for the sake of a few microseconds.
const LOWEST_FOR_LATENCY: f64 = 0.01;
/// Routes are tried from each host to this many others.
const MOST_PARTNERS: usize = 16;

/// What the hosts that run programs ask of this machine at a rate of 1.
pub(crate) struct Demand {
    /// Of one core, and of all.
    fastest: f64,
    flops: f64,
    /// As a share of what the emulator can relay.
    traffic: f64,
    shortest_delay: f64,
}

impl Demand {
    pub(crate) fn new(engine: &Engine, paths: &mut Paths, hosts: &BTreeSet<HostId>) -> Self {
        let (mut fastest, mut flops, mut bytes, mut shortest) = (0.0f64, 0.0, 0.0, f64::INFINITY);
        let stride = hosts.len().div_ceil(MOST_PARTNERS);
        for &from in hosts {
            let host = engine.platform().host(from);
            fastest = fastest.max(host.speed());
            flops += host.speed() * f64::from(host.cores());
            let mut widest = 0.0f64;
            for &to in hosts.iter().step_by(stride).filter(|&&to| to != from) {
                let ends = (from, to);
                let bandwidth = paths.bandwidth(engine, ends);
                widest = widest.max(if bandwidth.is_finite() { bandwidth } else { 0.0 });
                let delay = paths.delay(engine, ends, 1).max(paths.latency(engine, ends));
                shortest = shortest.min(if delay > 0.0 { delay } else { f64::INFINITY });
            }
            // One host in two may be sending.
            bytes += widest / 2.0;
        }
        let relayed = if paths.has_packets { RELAYED_AS_PACKETS } else { RELAYED_AS_FLOWS };
        Self { fastest, flops, traffic: bytes / relayed, shortest_delay: shortest }
    }

    /// The rate, to two digits, and what sets it.
    pub(crate) fn feasible(&self, core_speed: f64) -> (f64, &'static str) {
        let cores = std::thread::available_parallelism().map_or(1, usize::from) as f64;
        let usable = core_speed * USABLE_SHARE_OF_CORES;
        let limits = [
            ((usable / self.fastest).min(usable * cores / self.flops), "the hosts' speeds"),
            (1.0 / self.traffic, "the bandwidths"),
            (
                (self.shortest_delay / SHORTEST_DELAY).max(LOWEST_FOR_LATENCY),
                "the shortest latency",
            ),
        ];
        let lower = |a: (f64, _), b: (f64, _)| if b.0 < a.0 { b } else { a };
        let (rate, reason) = limits.into_iter().fold((HIGHEST, "the highest allowed"), lower);
        let rate = rate.max(LOWEST);
        let scale = 10f64.powf(1.0 - rate.log10().floor());
        ((rate * scale + 1e-9).floor() / scale, reason)
    }
}
