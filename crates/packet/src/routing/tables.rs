//! The forwarding tables that follow from knowing that some cables are down.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

use super::{Place, Protocols, policy};
use crate::network::Network;
use crate::time::{NEVER, Tick};
use crate::{NONE, OrderedMap};

const NO_PORT: u16 = u16::MAX;

/// For each router of one system.
pub(super) struct Tables {
    down: Vec<u32>,
    /// Its port towards each router of the system, then towards each neighbouring system.
    trees: Vec<OnceLock<Box<[u16]>>>,
    exterior: Arc<Exterior>,
}

/// For each destination system, the next system from each.
struct Exterior(Vec<OnceLock<Vec<u32>>>);

/// The tables that some router uses, and those of the start, which routers come back to.
#[derive(Default)]
pub(super) struct Library(Mutex<Shelves>);

#[derive(Default)]
struct Shelves {
    tables: OrderedMap<(u32, Vec<u32>), Weak<Tables>>,
    exteriors: OrderedMap<Vec<u32>, Weak<Exterior>>,
    first: Vec<Arc<Tables>>,
}

fn borrow<K: std::hash::Hash + Eq, V>(
    shelf: &mut OrderedMap<K, Weak<V>>,
    key: K,
    make: impl FnOnce() -> V,
) -> Arc<V> {
    shelf.get(&key).and_then(Weak::upgrade).unwrap_or_else(|| {
        let made = Arc::new(make());
        shelf.insert(key, Arc::downgrade(&made));
        made
    })
}

fn blanks<T>(count: usize) -> Vec<OnceLock<T>> {
    std::iter::repeat_with(OnceLock::new).take(count).collect()
}

impl Protocols {
    pub(super) fn tables(&self, system: u32, down: &[u32]) -> Arc<Tables> {
        let Shelves { tables, exteriors, first } =
            &mut *self.library.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut is_new = false;
        let found = borrow(tables, (system, down.to_vec()), || {
            is_new = true;
            let borders = || {
                self.systems
                    .iter()
                    .flat_map(|system| &system.neighbours)
                    .flat_map(|neighbour| &neighbour.2)
            };
            let cut = down.iter().copied().filter(|cable| borders().any(|border| border == cable));
            let (own, exterior) =
                (&self.systems[system as usize], || Exterior(blanks(self.systems.len())));
            let exterior = borrow(exteriors, cut.collect(), exterior);
            Tables {
                down: down.to_vec(),
                trees: blanks(own.routers.len() + own.neighbours.len()),
                exterior,
            }
        });
        first.extend((is_new && down.is_empty()).then(|| found.clone()));
        found
    }
}

impl Tables {
    #[inline]
    pub(super) fn next_port(
        &self,
        protocols: &Protocols,
        network: &Network,
        here: Place,
        there: Place,
    ) -> Option<u32> {
        let system = &protocols.systems[here.system as usize];
        let goal = if here.system == there.system {
            there.rank as usize
        } else {
            let next = self.exterior.0[there.system as usize]
                .get_or_init(|| self.settle(protocols, there.system));
            let next = next[here.system as usize];
            system.routers.len()
                + system.neighbours.iter().position(|neighbour| neighbour.0 == next)?
        };
        let tree =
            self.trees[goal].get_or_init(|| self.grow(protocols, network, here.system, goal));
        Some(tree[here.rank as usize]).filter(|&port| port != NO_PORT).map(u32::from)
    }

    fn is_up(&self, cable: u32) -> bool {
        self.down.binary_search(&cable).is_err()
    }

    fn settle(&self, protocols: &Protocols, target: u32) -> Vec<u32> {
        policy::next_systems(protocols.systems.len(), target, |system| {
            let neighbours = protocols.systems[system as usize].neighbours.iter();
            neighbours
                .filter(|it| it.2.iter().any(|&cable| self.is_up(cable)))
                .map(|it| (it.0, it.1))
        })
    }

    /// Dijkstra's algorithm, backward from a router or from all exits to a neighbour: traffic leaves
    /// a system as soon as it can. A cable costs its latency and a tick.
    fn grow(
        &self,
        protocols: &Protocols,
        network: &Network,
        system: u32,
        goal: usize,
    ) -> Box<[u16]> {
        let routers = &protocols.systems[system as usize].routers;
        let (mut ports, mut costs) = (vec![NO_PORT; routers.len()], vec![NEVER; routers.len()]);
        match goal.checked_sub(routers.len()) {
            None => costs[goal] = 0,
            Some(neighbour) => {
                let neighbour = protocols.systems[system as usize].neighbours[neighbour].0;
                for (rank, &router) in routers.iter().enumerate() {
                    let mut own = network.ports_of(router).iter();
                    if let Some(exit) = own.position(|port| {
                        protocols.places[port.to as usize].system == neighbour
                            && self.is_up(port.cable)
                    }) {
                        (ports[rank], costs[rank]) = (exit as u16, 0);
                    }
                }
            }
        }
        let mut frontier: BinaryHeap<Reverse<(Tick, u32)>> = (0..)
            .zip(&costs)
            .filter(|start| *start.1 == 0)
            .map(|(rank, _)| Reverse((0, rank)))
            .collect();
        while let Some(Reverse((cost, rank))) = frontier.pop() {
            if cost > costs[rank as usize] {
                continue;
            }
            for port in network.ports_of(routers[rank as usize]) {
                let (place, cost) = (
                    protocols.places[port.to as usize],
                    cost.saturating_add(port.line.latency).saturating_add(1),
                );
                if place.system == system
                    && place.stub_port == NONE
                    && cost < costs[place.rank as usize]
                    && self.is_up(port.cable)
                {
                    (ports[place.rank as usize], costs[place.rank as usize]) =
                        (port.back as u16, cost);
                    frontier.push(Reverse((cost, place.rank)));
                }
            }
        }
        ports.into()
    }
}
