//! How long a transfer takes with the network to itself, term by term.

use gridloom_platform::{HostId, LinkId, Sharing};

use super::{Links, Planner};
use crate::{OrderedMap, StartError};

/// The terms of a lone transfer's duration under the flow model:
/// `latency_factor·latency + bytes / (bandwidth_factor·rate)`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// Of the links and the Vivaldi coordinates, in seconds.
    pub latency: f64,
    /// What the model multiplies the latency by, at this size.
    pub latency_factor: f64,
    /// What the model multiplies the rate by, at this size.
    pub bandwidth_factor: f64,
    /// The link that allows the least. `None` on a route with no link.
    pub bottleneck: Option<Limit>,
    /// `window / (2·latency)` in bytes a second, if there is a window and a latency.
    pub window_bound: Option<f64>,
    /// The lower of the two limits, in bytes a second.
    pub rate: f64,
    /// In seconds.
    pub duration: f64,
}

/// What one link allows a lone flow: `bandwidth / (crossings + cross_traffic)`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limit {
    /// The link.
    pub link: LinkId,
    /// In bytes a second. On Wi-Fi, the combined rate of the stations at the ends.
    pub bandwidth: f64,
    /// How often the data crosses it.
    pub crossings: f64,
    /// The load of the acknowledgements on it, relative to the data.
    pub cross_traffic: f64,
}

impl Limit {
    /// In bytes a second.
    pub fn rate(&self) -> f64 {
        self.bandwidth / (self.crossings + self.cross_traffic)
    }
}

impl Planner {
    pub(crate) fn estimate(
        &mut self,
        links: &Links,
        ends: (HostId, HostId),
        bytes: f64,
    ) -> Result<Estimate, StartError> {
        let terms = self.plan(links, ends, bytes, None)?;
        // For each link, its weight from the data and from the acknowledgements.
        let mut weights: OrderedMap<LinkId, [f64; 2]> = OrderedMap::default();
        for (position, &(link, weight)) in self.weights.iter().enumerate() {
            weights.entry(link).or_default()[usize::from(position >= self.route.links().len())] +=
                weight;
        }
        let limits = weights.into_iter().filter(|(_, weights)| *weights != [0.0; 2]).map(
            |(link, [data, acknowledgements])| {
                let state = links.get(link);
                let radio_acknowledgements =
                    if self.parameters.cross_traffic { super::plan::CROSS_TRAFFIC } else { 0.0 };
                let (bandwidth, crossings, cross_traffic) = match state.sharing {
                    Sharing::Wifi => {
                        ((1.0 + radio_acknowledgements) / data, 1.0, radio_acknowledgements)
                    }
                    Sharing::Fatpipe if data > 0.0 => (state.bandwidth, 1.0, 0.0),
                    Sharing::Fatpipe => (state.bandwidth, 0.0, super::plan::CROSS_TRAFFIC),
                    _ => (state.bandwidth, data, acknowledgements),
                };
                Limit { link, bandwidth, crossings, cross_traffic }
            },
        );
        let bottleneck = limits
            .min_by(|a, b| a.rate().total_cmp(&b.rate()))
            .filter(|_| !self.route.links().is_empty());
        let window_bound = terms.window_bound(self.parameters.window);
        let rate = bottleneck.map_or(f64::INFINITY, |limit| limit.rate().min(window_bound));
        let latency_factor = self.parameters.latency_factor.at(bytes);
        let data_phase = if bytes > 0.0 { bytes / (terms.bandwidth_factor * rate) } else { 0.0 };
        Ok(Estimate {
            latency: terms.latency,
            latency_factor,
            bandwidth_factor: terms.bandwidth_factor,
            bottleneck,
            window_bound: Some(window_bound).filter(|bound| bound.is_finite()),
            rate,
            duration: latency_factor * terms.latency + data_phase,
        })
    }
}
