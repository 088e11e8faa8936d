//! Reading and changing hosts and links, by hand or from profiles.

use gridloom_platform::{HostId, LinkId, Sharing, Varying};
use gridloom_text::quoted;

use super::{Engine, Pending};
use crate::action::check_amount;
use crate::network::{Context, LinkState, Links};
use crate::parallel::Resource;
use crate::{Date, Observation, Outcome, StartError};

/// A profile's value is cut to this, as amounts are everywhere, so that no product overflows.
const LARGEST_VALUE: f64 = 1e100;

impl Engine {
    /// Whether a host is on.
    #[inline]
    pub fn is_on(&self, host: HostId) -> bool {
        self.cpus.is_on(host)
    }

    /// Turns a host on or off, with its disks. Going off fails the actions that use them.
    pub fn set_on(&mut self, host: HostId, is_on: bool) {
        if std::mem::replace(&mut self.cpus.edit(host).is_on, is_on) == is_on {
            return;
        }
        self.observers.tell(self.now, || Observation::HostState(host, is_on));
        self.events.push_back(Pending::HostState(host, is_on));
        if is_on {
            return;
        }
        self.cpus.fail_all(self.now, host, &mut self.endings);
        for disk in self.platform.host(host).disks().filter(|disk| disk.host() == host) {
            self.disks.fail_all(self.now, disk, &mut self.endings);
        }
        if let Some(parallel) = &mut self.parallel {
            parallel.fail_all(
                self.now,
                Resource::Cpu(host),
                Outcome::HostFailed,
                &mut self.endings,
            );
        }
        self.post_endings();
    }

    /// The flops a second of one core now, with the pstate and the profile applied.
    pub fn speed(&self, host: HostId) -> f64 {
        let integrated =
            self.platform.host(host).speed_profile().filter(|_| self.cpus.is_integrated(host));
        let ratio = integrated
            .and_then(|profile| profile.steps())
            .map_or(1.0, |steps| steps.at(self.now.seconds()).ratio);
        self.cpus.get(host).speed() * ratio
    }

    /// A host's current pstate.
    pub fn pstate(&self, host: HostId) -> usize {
        self.cpus.get(host).pstate as usize
    }

    /// Changes a host's pstate, which running computations feel at once.
    pub fn set_pstate(&mut self, host: HostId, pstate: usize) -> Result<(), StartError> {
        let declared = self.platform.host(host);
        let speed = *declared.speeds().get(pstate).ok_or_else(|| {
            let (name, last) = (quoted(&declared.name()), declared.speeds().len() - 1);
            StartError::Unsupported(format!(
                "host {name} has pstates 0 to {last}, and no pstate {pstate}"
            ))
        })?;
        let cpu = self.cpus.edit(host);
        (cpu.pstate, cpu.nominal_speed) = (pstate as u32, speed);
        self.observers.tell(self.now, || Observation::Pstate(host, pstate));
        self.speed_changed(host);
        Ok(())
    }

    fn speed_changed(&mut self, host: HostId) {
        self.cpus.update(self.now, host);
        self.parallel.iter_mut().for_each(|parallel| parallel.touch(Resource::Cpu(host)));
        if self.is_observed() {
            let speed = self.speed(host);
            self.observers.tell(self.now, || Observation::HostSpeed(host, speed));
        }
    }

    /// From now on, plays the host's speed profile point by point if it was being integrated.
    pub(super) fn play_speed_profile(&mut self, host: HostId) {
        let Some(profile) =
            self.platform.host(host).speed_profile().filter(|_| self.cpus.is_integrated(host))
        else {
            return;
        };
        let ratio = self.player.add_late(Varying::Speed(host), profile, self.now);
        self.cpus.stop_integrating(self.now, host);
        self.cpus.edit(host).ratio = ratio.unwrap_or(1.0).min(LARGEST_VALUE);
        self.cpus.update(self.now, host);
    }

    /// The links as they are now.
    pub fn links(&self) -> &Links {
        &self.links
    }

    /// Turns a link on or off: both halves, if it was declared split-duplex. Going off fails the
    /// transfers that use it, in either direction.
    pub fn set_link_on(&mut self, link: LinkId, is_on: bool) {
        self.change_link(link, |state| state.is_on = is_on);
    }

    /// Changes a link's bandwidth, in bytes a second: both halves, if it was declared split-duplex.
    pub fn set_bandwidth(&mut self, link: LinkId, bandwidth: f64) -> Result<(), StartError> {
        self.check_wired(link, "a bandwidth", bandwidth)?;
        self.change_link(link, |state| state.bandwidth = bandwidth);
        Ok(())
    }

    /// Changes a link's latency, in seconds: both halves, if it was declared split-duplex.
    pub fn set_latency(&mut self, link: LinkId, latency: f64) -> Result<(), StartError> {
        self.check_wired(link, "a latency", latency)?;
        self.change_link(link, |state| state.latency = latency);
        Ok(())
    }

    /// Chooses which of its Wi-Fi link's rates a station uses for the transfers that start later.
    pub fn set_wifi_rate(&mut self, station: HostId, index: usize) {
        self.links.set_wifi_rate(station, index);
    }

    fn check_wired(&self, link: LinkId, what: &'static str, value: f64) -> Result<(), StartError> {
        if self.links.get(link).sharing == Sharing::Wifi {
            return Err(StartError::Unsupported(format!(
                "a Wi-Fi link cannot be given {what}; set its stations' rates"
            )));
        }
        check_amount(what, value)
    }

    pub(super) fn halves(&self, link: LinkId) -> impl Iterator<Item = LinkId> + use<> {
        std::iter::once(link).chain(self.platform.link(link).twin())
    }

    fn change_link(&mut self, link: LinkId, change: impl Fn(&mut LinkState)) {
        for half in self.halves(link) {
            let before = self.links.change(half, &change);
            let after = self.links.get(half);
            if after == before {
                continue;
            }
            self.observers.tell(self.now, || Observation::LinkState(half, after));
            let mut net = Context { now: self.now, links: &self.links, endings: &mut self.endings };
            match &mut self.parallel {
                None => self.network.link_changed(&mut net, half, before),
                Some(parallel) if after.is_on => parallel.touch(Resource::Link(half)),
                Some(parallel) => parallel.fail_all(
                    self.now,
                    Resource::Link(half),
                    Outcome::LinkFailed,
                    net.endings,
                ),
            }
        }
        self.post_endings();
    }

    pub(super) fn play_profiles(&mut self, horizon: Date) {
        while let Some((varying, value)) = self.player.pop_due(horizon) {
            let value = value.min(LARGEST_VALUE);
            match varying {
                Varying::Speed(host) => {
                    self.cpus.edit(host).ratio = value;
                    self.speed_changed(host);
                }
                Varying::HostState(host) => self.set_on(host, value > 0.0),
                Varying::Bandwidth(link) => self.change_link(link, |state| state.bandwidth = value),
                Varying::Latency(link) => self.change_link(link, |state| state.latency = value),
                Varying::LinkState(link) => self.set_link_on(link, value > 0.0),
                _ => {}
            }
        }
    }
}
