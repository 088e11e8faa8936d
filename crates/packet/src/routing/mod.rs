//! Routing protocols: link state within a system, path vector between systems.
//!
//! Routers flood news of cables, and each forwards by what it has heard so far. Its tables are a
//! function of that alone, so all routers that have heard the same share them, and each is worked
//! out when first needed.

mod news;
mod policy;
mod tables;

use std::sync::Arc;

use gridloom_text::{Diagnostic, quoted};
use serde::{Deserialize, Serialize};

pub(crate) use self::news::{Delays, Notice, View};
pub(crate) use self::policy::Relation;
use self::tables::{Library, Tables};
use crate::NONE;
use crate::network::Network;

/// Tables hold ports in 16 bits, with one value for none.
const MOST_NEIGHBOURS: usize = u16::MAX as usize;
const MOST_TABLE_BYTES: usize = 8 << 30;

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Place {
    system: u32,
    /// Its rank among the routers of its system, or that of the router on which it hangs.
    rank: u32,
    /// If it hangs on a router by its only cable, that router's port to it.
    stub_port: u32,
}

#[derive(Default, Serialize, Deserialize)]
struct System {
    routers: Vec<u32>,
    /// Each neighbour, what it is to this system, and the cables to it.
    neighbours: Vec<(u32, Relation, Vec<u32>)>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Protocols {
    places: Vec<Place>,
    systems: Vec<System>,
    pub(crate) delays: Delays,
    #[serde(skip)]
    library: Library,
}

impl Protocols {
    /// `relations` has the ends of each port between systems, and what the far one is to the near one.
    pub(crate) fn new(
        network: &Network,
        system_of: &[u32],
        relations: &[(u32, u32, Relation)],
        delays: Delays,
    ) -> Result<Self, Diagnostic> {
        let anchor = |node: u32| match network.ports_of(node) {
            [only]
                if network.ports_of(only.to).len() > 1
                    && system_of[only.to as usize] == system_of[node as usize] =>
            {
                Some(only)
            }
            _ => None,
        };
        let (mut places, mut systems) = (Vec::new(), Vec::<System>::new());
        systems.resize_with(
            system_of.iter().max().map_or(0, |&last| last as usize + 1),
            System::default,
        );
        for (node, &system) in (0..).zip(system_of) {
            let routers = &mut systems[system as usize].routers;
            places.push(Place { system, rank: routers.len() as u32, stub_port: NONE });
            routers.extend(anchor(node).is_none().then_some(node));
        }
        for node in 0..places.len() as u32 {
            if let Some(port) = anchor(node) {
                places[node as usize] = Place { stub_port: port.back, ..places[port.to as usize] };
            } else if network
                .ports_of(node)
                .iter()
                .skip(MOST_NEIGHBOURS)
                .any(|port| anchor(port.to).is_none())
            {
                let name = quoted(&network.names[node as usize]);
                return Err(Diagnostic::error(format!(
                    "{name} has over {MOST_NEIGHBOURS} cables to other routers"
                ))
                .help("split it"));
            }
        }
        for &(from, to, relation) in relations {
            let (neighbours, other) = (
                &mut systems[system_of[from as usize] as usize].neighbours,
                system_of[to as usize],
            );
            let place =
                neighbours.iter().position(|neighbour| neighbour.0 == other).unwrap_or_else(|| {
                    neighbours.push((other, relation, Vec::new()));
                    neighbours.len() - 1
                });
            neighbours[place].2.extend(
                network.ports_of(from).iter().find(|port| port.to == to).map(|port| port.cable),
            );
        }
        Ok(Self { places, systems, delays, library: Library::default() })
    }

    fn is_stub(&self, node: u32) -> bool {
        self.places[node as usize].stub_port != NONE
    }

    /// The port by which a node sends a packet on, if it knows a way.
    #[inline]
    pub(crate) fn next_port(
        &self,
        network: &Network,
        view: &mut View,
        node: u32,
        to: u32,
    ) -> Option<u32> {
        let (here, there) = (self.places[node as usize], self.places[to as usize]);
        if here.stub_port != NONE {
            return Some(0);
        } else if (here.system, here.rank) == (there.system, there.rank) {
            return Some(there.stub_port);
        }
        let tables: &Arc<Tables> =
            view.tables.get_or_insert_with(|| self.tables(here.system, &view.down));
        tables.next_port(self, network, here, there)
    }

    pub(crate) fn trace(&self, network: &Network, from: u32, to: u32) -> Vec<u32> {
        let next = |&node: &u32| {
            let port =
                (node != to).then(|| self.next_port(network, &mut View::default(), node, to))??;
            Some(network.ports_of(node)[port as usize].to)
        };
        std::iter::successors(Some(from), next).collect()
    }

    /// Refuses traffic whose tables would not fit.
    pub(crate) fn check_size(&self, hosts: u32) -> Result<(), Diagnostic> {
        let mut targets: Vec<_> =
            self.places[..hosts as usize].iter().map(|place| (place.system, place.rank)).collect();
        targets.sort_unstable();
        targets.dedup();
        let bytes: usize =
            targets.iter().map(|target| 2 * self.systems[target.0 as usize].routers.len()).sum();
        if bytes > MOST_TABLE_BYTES {
            return Err(Diagnostic::error(format!(
                "the routing tables would take {} GiB",
                bytes >> 30
            ))
            .help("split the routers into more systems, or give fewer hosts traffic"));
        }
        Ok(())
    }

    /// Works out the first tables towards the first `hosts` nodes. Left to the run, each would hold
    /// up a whole window.
    pub(crate) fn prepare(&self, network: &Network, hosts: u32, threads: usize) {
        let work = |first: usize| {
            for &place in self.places[..hosts as usize].iter().skip(first).step_by(threads) {
                self.tables(place.system, &[]).next_port(self, network, place, place);
            }
        };
        std::thread::scope(|scope| {
            (1..threads).for_each(|first| _ = scope.spawn(move || work(first)));
            work(0);
        });
    }
}
