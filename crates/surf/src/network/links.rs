//! The links as they are at the current date.

use gridloom_platform::{HostId, LinkId, Platform, Sharing};

use crate::OrderedMap;

/// One link, as it is at the current date.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LinkState {
    /// In bytes a second.
    pub bandwidth: f64,
    /// The bandwidth, or the last positive one while it is 0.
    pub usual_bandwidth: f64,
    /// In seconds.
    pub latency: f64,
    /// How flows share it.
    pub sharing: Sharing,
    /// Whether it works.
    pub is_on: bool,
}

/// The current state of every link. Only those that differ from the platform's are stored.
pub struct Links {
    platform: Platform,
    changed: OrderedMap<LinkId, LinkState>,
    loopback: Option<LinkState>,
    wifi_rates: OrderedMap<HostId, usize>,
}

impl Links {
    pub(crate) fn new(platform: &Platform) -> Self {
        let (changed, loopback, wifi_rates) = Default::default();
        Self { platform: platform.clone(), changed, loopback, wifi_rates }
    }

    /// The platform.
    pub fn platform(&self) -> &Platform {
        &self.platform
    }

    /// One link.
    #[inline(always)]
    pub fn get(&self, id: LinkId) -> LinkState {
        let changed = match id {
            LinkId::LOOPBACK => self.loopback.as_ref(),
            _ if self.changed.is_empty() => None,
            _ => self.changed.get(&id),
        };
        if let Some(&state) = changed {
            return state;
        }
        let link = self.platform.link(id);
        let (bandwidth, latency, sharing) = (link.bandwidth(), link.latency(), link.sharing());
        LinkState { bandwidth, usual_bandwidth: bandwidth, latency, sharing, is_on: true }
    }

    /// Returns the earlier state.
    pub(crate) fn change(&mut self, id: LinkId, change: impl FnOnce(&mut LinkState)) -> LinkState {
        let before = self.get(id);
        let mut state = before;
        change(&mut state);
        if state.bandwidth > 0.0 {
            state.usual_bandwidth = state.bandwidth;
        }
        // Kept apart, so that on most platforms the map stays empty and costs no hashing.
        match id {
            LinkId::LOOPBACK => self.loopback = Some(state),
            _ => drop(self.changed.insert(id, state)),
        }
        before
    }

    pub(crate) fn set_wifi_rate(&mut self, host: HostId, index: usize) {
        self.wifi_rates.insert(host, index);
    }

    /// The bytes a second at which a station talks on a Wi-Fi link: the rate that the program
    /// chose, or else its `wifi_rate` property, or else rate 0. `None` if the link has no such rate.
    pub fn wifi_rate(&self, link: LinkId, station: HostId) -> Option<f64> {
        let declared = || {
            self.platform
                .host(station)
                .property("wifi_rate")
                .map_or(Some(0), |index| index.trim().parse().ok())
        };
        self.platform
            .link(link)
            .rates()
            .nth(self.wifi_rates.get(&station).copied().or_else(declared)?)
    }
}
