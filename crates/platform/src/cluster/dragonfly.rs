//! Dragonflies: groups of chassis of blades, each blade a router with its hosts.
//!
//! Cables run in this order: local (host to router), green (between the blades of a chassis),
//! black (between the chassis of a group), blue (between groups).

use super::Path;
use super::topology::product;
use crate::Direction::{self, Down, Up};
use crate::limits;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Dragonfly {
    groups: u64,
    chassis: u64,
    blades: u64,
    hosts_per_router: u64,
    /// Green, black and blue bandwidths, as multiples of the cluster's.
    widths: [u64; 3],
}

/// (group, chassis, blade).
type Place = (u64, u64, u64);

impl Dragonfly {
    pub(super) fn new(sizes: [u64; 4], widths: [u64; 3]) -> Option<Self> {
        let [groups, chassis, blades, hosts_per_router] = sizes;
        product(&sizes, limits::HOSTS).map(|_| Self {
            groups,
            chassis,
            blades,
            hosts_per_router,
            widths,
        })
    }

    pub(super) fn routers(&self) -> u64 {
        self.groups * self.chassis * self.blades
    }

    pub(super) fn hosts(&self) -> u64 {
        self.routers() * self.hosts_per_router
    }

    /// (how many, width) of each colour.
    pub(super) fn cables(&self) -> [(u64, u64); 4] {
        [
            (self.hosts(), 1),
            (self.groups * self.chassis * pairs(self.blades), self.widths[0]),
            (self.groups * pairs(self.chassis) * self.blades, self.widths[1]),
            (pairs(self.groups), self.widths[2]),
        ]
    }

    /// The first green, black and blue cables.
    fn firsts(&self) -> [u64; 3] {
        let [(local, _), (green, _), (black, _), _] = self.cables();
        [local, local + green, local + green + black]
    }

    fn router(&self, (group, chassis, blade): Place) -> u64 {
        (group * self.chassis + chassis) * self.blades + blade
    }

    fn place(&self, host: u64) -> Place {
        let router = host / self.hosts_per_router;
        (
            router / self.blades / self.chassis,
            router / self.blades % self.chassis,
            router % self.blades,
        )
    }

    pub(super) fn cable_name(&self, cable: u64) -> String {
        let [green, black, blue] = self.firsts();
        if let Some(index) = cable.checked_sub(blue) {
            let (j, k) = nth_pair(index, self.groups);
            let (first, second) = (self.router((j, 0, k)), self.router((k, 0, j)));
            format!("blue_link_between_group_{j}_and_{k}_routers_{first}_and_{second}")
        } else if let Some(index) = cable.checked_sub(black) {
            let (pair, blade) = (index / self.blades, index % self.blades);
            let (group, (j, k)) =
                (pair / pairs(self.chassis), nth_pair(pair % pairs(self.chassis), self.chassis));
            format!("black_link_in_group_{group}_between_chassis_{j}_and_{k}_blade_{blade}")
        } else if let Some(index) = cable.checked_sub(green) {
            let chassis = index / pairs(self.blades) % self.chassis;
            let (j, k) = nth_pair(index % pairs(self.blades), self.blades);
            format!("green_link_in_chassis_{chassis}_between_routers_{j}_and_{k}")
        } else {
            let (router, node) = (cable / self.hosts_per_router, cable % self.hosts_per_router);
            format!("local_link_from_router_{router}_to_node_{node}")
        }
    }

    pub(super) fn route(&self, from: u64, to: u64, path: &mut Path<'_>) {
        let (mut here, target) = (self.place(from), self.place(to));
        path.limiter(from);
        path.cable(from, Up);
        if here.0 != target.0 {
            here = self.to_blade(here, target.0, path);
            here = self.to_chassis(here, 0, path);
            let (pair, direction) = pair_index(here.0, target.0, self.groups);
            path.cable(self.firsts()[2] + pair, direction);
            path.limiter(self.hosts() + self.router(here));
            here = (target.0, 0, here.0);
        }
        if here.2 != target.2 {
            here = self.to_blade(here, target.2, path);
            // SimGrid forgets the chassis here. The slip is copied, to get the same timings.
            here.1 = 0;
        }
        self.to_chassis(here, target.1, path);
        path.limiter(self.hosts() + self.router(target));
        path.cable(to, Down);
        path.limiter(to);
    }

    fn to_blade(&self, here: Place, blade: u64, path: &mut Path<'_>) -> Place {
        if here.2 != blade {
            let (pair, direction) = pair_index(here.2, blade, self.blades);
            let chassis = here.0 * self.chassis + here.1;
            path.limiter(self.hosts() + self.router(here));
            path.cable(self.firsts()[0] + chassis * pairs(self.blades) + pair, direction);
        }
        (here.0, here.1, blade)
    }

    fn to_chassis(&self, here: Place, chassis: u64, path: &mut Path<'_>) -> Place {
        if here.1 != chassis {
            let (pair, direction) = pair_index(here.1, chassis, self.chassis);
            let pair = here.0 * pairs(self.chassis) + pair;
            path.limiter(self.hosts() + self.router(here));
            path.cable(self.firsts()[1] + pair * self.blades + here.2, direction);
        }
        (here.0, chassis, here.2)
    }
}

fn pairs(count: u64) -> u64 {
    count * count.saturating_sub(1) / 2
}

/// The rank of an unordered pair in dictionary order, and the half that leads from `a` to `b`.
fn pair_index(a: u64, b: u64, count: u64) -> (u64, Direction) {
    let (low, high) = (a.min(b), a.max(b));
    (pairs(count) - pairs(count - low) + (high - low - 1), if a < b { Up } else { Down })
}

fn nth_pair(mut index: u64, count: u64) -> (u64, u64) {
    let mut low = 0;
    while index >= count - low - 1 {
        index -= count - low - 1;
        low += 1;
    }
    (low, low + 1 + index)
}
