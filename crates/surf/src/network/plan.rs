//! The terms of the flow model for one transfer, from its route.

use gridloom_platform::{HostId, LinkId, Platform, Route, Router, Sharing};
use gridloom_text::quoted;

use super::Links;
use crate::StartError;
use crate::config::FlowParameters;

/// Acknowledgements load the way back with this share of the data's rate.
pub(super) const CROSS_TRAFFIC: f64 = 0.05;

pub(crate) struct Planner {
    pub(super) parameters: FlowParameters,
    router: Router,
    pub(super) route: Route,
    way_back: Route,
    /// The weight of the last planned transfer on each link; a link may recur.
    pub(super) weights: Vec<(LinkId, f64)>,
}

/// What a flow needs to remember, to follow changes of its links.
#[derive(Clone, Copy, Debug)]
pub(super) struct Terms {
    pub(super) latency: f64,
    /// Latency plus Σ S/bandwidth.
    pub(super) formula_penalty: f64,
    /// The narrowest link at the start, or the user's rate.
    pub(super) fixed_bound: f64,
    pub(super) bandwidth_factor: f64,
}

impl Terms {
    /// TCP keeps at most one window in flight per round trip, so however wide the links are,
    ///     rate ≤ window / RTT = window / (2 · latency).
    #[inline]
    pub(super) fn window_bound(&self, window: f64) -> f64 {
        if self.latency > 0.0 && window > 0.0 {
            window / (2.0 * self.latency)
        } else {
            f64::INFINITY
        }
    }

    #[inline]
    pub(super) fn bound(&self, window: f64) -> Option<f64> {
        Some(self.fixed_bound.min(self.window_bound(window))).filter(|bound| bound.is_finite())
    }
}

impl Planner {
    pub(crate) fn new(platform: &Platform, parameters: FlowParameters) -> Self {
        let (route, way_back, weights) = Default::default();
        Self { parameters, router: Router::new(platform), route, way_back, weights }
    }

    #[inline]
    pub(super) fn find_route(&mut self, from: HostId, to: HostId) -> Result<(), StartError> {
        Ok(self.router.find(from, to, &mut self.route)?)
    }

    #[inline]
    pub(super) fn plan(
        &mut self,
        links: &Links,
        (from, to): (HostId, HostId),
        bytes: f64,
        rate: Option<f64>,
    ) -> Result<Terms, StartError> {
        self.find_route(from, to)?;
        self.weights.clear();
        // The sums keep SimGrid's order, since their last bit can decide how a fatpipe is shared.
        let on_links = self.route.links().iter().fold(0.0, |sum, &id| sum + links.get(id).latency);
        let (latency, weight_s) =
            (on_links + self.route.distance_latency(), self.parameters.weight_s);
        let (mut penalty, mut narrowest) = (latency, f64::INFINITY);
        for (position, &id) in self.route.links().iter().enumerate() {
            let link = links.get(id);
            if !link.is_on {
                return Err(StartError::LinkOff);
            }
            if link.sharing == Sharing::Wifi {
                // The constraint is air time, of capacity 1, and counts as that in the penalty.
                penalty += weight_s;
                self.weights.push((id, self.air_time(links, position, (from, to))?));
                continue;
            }
            if link.usual_bandwidth > 0.0 {
                penalty += weight_s / link.usual_bandwidth;
                narrowest = narrowest.min(link.usual_bandwidth);
            }
            self.weights.push((id, 1.0));
        }
        if self.parameters.cross_traffic && self.router.find(to, from, &mut self.way_back).is_ok() {
            for &id in self.way_back.links() {
                match links.get(id) {
                    link if !link.is_on => return Err(StartError::LinkOff),
                    // Its 5% is already in the weight of the way there.
                    link if link.sharing == Sharing::Wifi => self.weights.push((id, 0.0)),
                    _ => self.weights.push((id, CROSS_TRAFFIC)),
                }
            }
        }
        let bandwidth_factor = self.parameters.bandwidth_factor.at(bytes);
        // As in SimGrid, the user's rate applies only where there is a wired link.
        let user_bound = rate
            .filter(|_| narrowest.is_finite())
            .map_or(f64::INFINITY, |rate| rate / bandwidth_factor);
        let formula_penalty = penalty.min(f64::MAX);
        Ok(Terms {
            latency,
            formula_penalty,
            fixed_bound: narrowest.min(user_bound),
            bandwidth_factor,
        })
    }

    /// The weights that `plan` gave a transfer with no Wi-Fi link, whatever its links' states are now.
    pub(super) fn wired_weights(
        &mut self,
        (from, to): (HostId, HostId),
        weights: &mut Vec<(LinkId, f64)>,
    ) {
        weights.clear();
        let ways = [(from, to, 1.0), (to, from, CROSS_TRAFFIC)];
        for (from, to, weight) in
            ways.into_iter().take(1 + usize::from(self.parameters.cross_traffic))
        {
            if self.router.find(from, to, &mut self.route).is_ok() {
                weights.extend(self.route.links().iter().map(|&link| (link, weight)));
            }
        }
    }

    /// The seconds of air time that each byte takes on the Wi-Fi link at `position` of the route.
    #[cold]
    fn air_time(
        &self,
        links: &Links,
        position: usize,
        (from, to): (HostId, HostId),
    ) -> Result<f64, StartError> {
        let (id, platform) = (self.route.links()[position], links.platform());
        let refuse = |flaw: String| {
            StartError::Unsupported(format!(
                "Wi-Fi link {} {flaw}",
                quoted(&platform.link(id).name())
            ))
        };
        if position != 0 && position != self.route.links().len() - 1 {
            return Err(refuse("is in the middle of a route; it can only be first or last".into()));
        }
        let station = if position == 0 { from } else { to };
        let rate = links.wifi_rate(id, station).ok_or_else(|| {
            refuse(format!(
                "does not have the rate chosen for {}; rates are numbered from 0",
                quoted(&platform.host(station).name())
            ))
        })?;
        Ok(if self.parameters.cross_traffic { 1.0 + CROSS_TRAFFIC } else { 1.0 } / rate)
    }
}
