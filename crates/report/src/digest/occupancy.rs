//! How long each host and disk had something to do. One that is slowed by a profile, or that uses
//! one core of many, can set the pace of a run while far from its declared capacity.

use gridloom_platform::{DiskId, HostId, Platform};
use gridloom_surf::{ActionId, Work};

use crate::document::Occupied;
use crate::entry;

#[derive(Clone, Copy, Default)]
struct Device {
    actions: u32,
    /// The ends of its busy periods, less their starts.
    seconds: f64,
}

pub(crate) struct Occupancy {
    hosts: usize,
    /// The hosts, then the disks.
    devices: Vec<Device>,
    /// By the slot of an action.
    device_of: Vec<Option<u32>>,
}

impl Occupancy {
    pub(super) fn new(platform: &Platform) -> Self {
        Self { hosts: platform.hosts().len(), devices: Vec::new(), device_of: Vec::new() }
    }

    #[inline]
    pub(crate) fn start(&mut self, now: f64, action: ActionId, work: Work<'_>) {
        let place = match work {
            Work::Computation(host, _) => host.index(),
            Work::Disk(disk, ..) => self.hosts + disk.index(),
            _ => return,
        };
        *entry(&mut self.device_of, action.slot()) = Some(place as u32);
        let device = entry(&mut self.devices, place);
        device.seconds -= if device.actions == 0 { now } else { 0.0 };
        device.actions += 1;
    }

    #[inline]
    pub(crate) fn end(&mut self, now: f64, action: ActionId) {
        if let Some(place) = self.device_of.get_mut(action.slot()).and_then(Option::take) {
            let device = &mut self.devices[place as usize];
            device.actions -= 1;
            device.seconds += if device.actions == 0 { now } else { 0.0 };
        }
    }

    /// The host and the disk that were occupied the longest.
    pub(super) fn finish(self, platform: &Platform, end: f64) -> Vec<Occupied> {
        let (hosts, disks) = self.devices.split_at(self.hosts.min(self.devices.len()));
        let longest = |devices: &[Device]| {
            let seconds = devices
                .iter()
                .map(|device| device.seconds + if device.actions > 0 { end } else { 0.0 });
            seconds
                .enumerate()
                .rev()
                .filter(|(_, seconds)| *seconds > 0.0)
                .max_by(|a, b| a.1.total_cmp(&b.1))
        };
        let host = longest(hosts).map(|(place, seconds)| Occupied {
            name: platform.host(HostId::from_index(place)).name().into(),
            disk: None,
            seconds,
        });
        let disk = longest(disks).map(|(place, seconds)| {
            let disk = platform.disk(DiskId::from_index(place));
            Occupied {
                name: platform.host(disk.host()).name().into(),
                disk: Some(disk.name().into()),
                seconds,
            }
        });
        host.into_iter().chain(disk).collect()
    }
}
