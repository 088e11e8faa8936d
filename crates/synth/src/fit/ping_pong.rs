//! The piece-wise linear model of a cluster's network.

use gridloom_platform::{
    HostSpec, LinkSpec, Platform, PlatformBuilder, RouteSpec, Routing, ZoneId,
};

use super::{AS_MEASURED, Segment, Timings, segments};
use crate::choice::rounded;
use crate::{Diagnostic, Result, limits};

/// The time of one message as a piece-wise linear function of its size.
#[derive(Clone, Debug)]
pub struct PingPong {
    segments: Vec<Segment>,
    pub(super) timings: Timings,
}

impl PingPong {
    /// Finds the breakpoints and lines with the least sum of squared relative errors. With one
    /// segment, this is the best affine model.
    pub fn fit(timings: &Timings, segments: usize) -> Result<Self> {
        if !(1..=limits::SEGMENTS).contains(&segments) {
            return Err(Diagnostic::error(format!("a model cannot have {segments} segments"))
                .help(format!("ask for 1 to {}", limits::SEGMENTS)));
        }
        let (sizes, needed) = (timings.points.len(), 2 * segments);
        if sizes < needed {
            return Err(Diagnostic::error(format!(
                "the fit needs {needed} different message sizes, and has {sizes}"
            ))
            .help("measure more sizes, or ask for fewer segments"));
        }
        Ok(Self {
            segments: segments::optimal(&timings.points, segments),
            timings: timings.clone(),
        })
    }

    /// The segments, by rising size.
    pub fn segments(&self) -> &[Segment] {
        &self.segments
    }

    /// The one-way time of a message, in seconds.
    pub fn time(&self, bytes: u64) -> f64 {
        let segment =
            self.segments[self.segments.partition_point(|segment| segment.from <= bytes) - 1];
        segment.latency + bytes as f64 / segment.bandwidth
    }

    fn log_errors(&self) -> impl Iterator<Item = f64> {
        self.timings.points.iter().map(|&(size, time)| libm::log(self.time(size) / time).abs())
    }

    /// exp(mean |ln model − ln measured|) − 1, over the measured sizes.
    pub fn mean_error(&self) -> f64 {
        libm::expm1(self.log_errors().sum::<f64>() / self.timings.points.len() as f64)
    }

    /// exp(max |ln model − ln measured|) − 1, over the measured sizes.
    pub fn worst_error(&self) -> f64 {
        libm::expm1(self.log_errors().fold(0.0, f64::max))
    }

    /// The latency that the route must have for [`settings`](Self::settings) to apply.
    pub fn link_latency(&self) -> f64 {
        // No factor applies to an empty message, so this is the first segment's, unless that is 0.
        rounded(self.segments[0].latency.max(1e-9))
    }

    /// The bandwidth that the route must have: that of the largest messages.
    pub fn link_bandwidth(&self) -> f64 {
        rounded(self.segments[self.segments.len() - 1].bandwidth)
    }

    /// The `<config>` keys and values with which a lone message takes its fitted time.
    pub fn settings(&self) -> Vec<(&'static str, String)> {
        let factors = |factor: &dyn Fn(&Segment) -> f64| {
            // A factor applies to the sizes strictly above its threshold.
            let steps = self.segments.iter().map(|segment| {
                format!("{}:{}", segment.from.saturating_sub(1), rounded(factor(segment)))
            });
            steps.collect::<Vec<_>>().join(";")
        };
        let mut settings = vec![
            ("network/model", "SMPI".to_owned()),
            ("smpi/lat-factor", factors(&|segment| segment.latency / self.link_latency())),
            ("smpi/bw-factor", factors(&|segment| segment.bandwidth / self.link_bandwidth())),
        ];
        settings.extend(AS_MEASURED.map(|(key, value)| (key, value.to_owned())));
        settings
    }

    /// Two hosts of 1 Gflop/s, `alice` and `bob`, with the fitted link and settings.
    pub fn to_platform(&self) -> Result<Platform> {
        let mut builder = PlatformBuilder::new();
        self.settings().iter().for_each(|(key, value)| builder.setting(key, value));
        let zone = builder.zone(ZoneId::WORLD, "calibrated", Routing::Full)?;
        for name in ["alice", "bob"] {
            builder.host(zone, HostSpec::new(name, 1e9))?;
        }
        builder.link(zone, LinkSpec::new("link", self.link_bandwidth(), self.link_latency()))?;
        builder.route(zone, RouteSpec::new("alice", "bob").link("link"))?;
        builder.build()
    }
}
