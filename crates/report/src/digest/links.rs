//! Grouping links into a bounded number of cells, and finding what each is next to.
//!
//! A platform says which links a route crosses, not how they are wired, so the picture is made from
//! routes: those of the run, and a sample of the others.

use gridloom_platform::{HostId, LinkId, Platform, Route, Router, Sharing};

use super::hosts::HostCells;
use crate::document::Cell;
use crate::{OrderedMap, OrderedSet};

/// Links that are shown one by one. Later ones are shown by zone.
const MOST_SINGLE_LINKS: usize = 3000;
const MOST_EDGES: usize = 30_000;
/// Later transfers add to the picture only if they cross a new link.
const ROUTES_DRAWN: u32 = 10_000;
/// Routes are sampled between all pairs of this many cells of hosts.
const SAMPLED_CELLS: usize = 48;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Group {
    Single(LinkId),
    /// The first (true) or last links of the routes of a block of hosts.
    Access(usize, bool),
    Zone(usize),
}

pub(super) struct LinkCells {
    platform: Platform,
    groups: OrderedMap<Group, Cell>,
    /// By link: one more than its cell, or 0.
    cell_of: Vec<u16>,
    /// Between nodes: the cells of hosts, then those of links.
    edges: OrderedSet<(usize, usize)>,
    routes: u32,
}

impl LinkCells {
    pub(super) fn new(platform: &Platform) -> Self {
        let (groups, edges, routes) = Default::default();
        Self {
            platform: platform.clone(),
            groups,
            cell_of: vec![0; platform.links().len() + 1],
            edges,
            routes,
        }
    }

    /// `None` for the loopback, which is no part of the network.
    #[inline]
    pub(super) fn cell(&self, link: LinkId) -> Option<usize> {
        usize::from(self.cell_of[link.index()]).checked_sub(1)
    }

    #[inline]
    pub(super) fn note_route(
        &mut self,
        hosts: &HostCells,
        ends: (HostId, HostId),
        links: &[LinkId],
    ) {
        self.routes = self.routes.saturating_add(1);
        if self.routes <= ROUTES_DRAWN
            || links.iter().any(|&link| link != LinkId::LOOPBACK && self.cell(link).is_none())
        {
            self.draw(hosts, ends, links);
        }
    }

    fn draw(&mut self, hosts: &HostCells, (from, to): (HostId, HostId), links: &[LinkId]) {
        let (from, to) = (hosts.cell(from), hosts.cell(to));
        let mut previous = from;
        for (position, &link) in
            links.iter().enumerate().filter(|(_, link)| **link != LinkId::LOOPBACK)
        {
            let access = [(position == 0, from, true), (position + 1 == links.len(), to, false)];
            let access =
                access.into_iter().find(|&(is_end, cell, _)| is_end && hosts.cells[cell].count > 1);
            let group = access.map(|(_, cell, is_first)| Group::Access(cell, is_first));
            let cell = self.cell(link).unwrap_or_else(|| self.place(hosts, link, group));
            self.connect(
                std::mem::replace(&mut previous, hosts.cells.len() + cell),
                hosts.cells.len() + cell,
            );
        }
        if previous != from {
            self.connect(previous, to);
        }
    }

    fn connect(&mut self, one: usize, other: usize) {
        if one != other && self.edges.len() < MOST_EDGES {
            self.edges.insert((one.min(other), one.max(other)));
        }
    }

    fn place(&mut self, hosts: &HostCells, id: LinkId, access: Option<Group>) -> usize {
        let link = self.platform.link(id);
        let zone = hosts.zone(link.zone());
        let alone = if self.groups.len() < MOST_SINGLE_LINKS {
            Group::Single(id)
        } else {
            Group::Zone(zone)
        };
        // A link that is not split carries both directions, so it belongs to one cell for both.
        let group = match access {
            Some(Group::Access(cell, false)) if twin(&self.platform, id).is_none() => {
                Group::Access(cell, true)
            }
            other => other.unwrap_or(alone),
        };
        let entry = self.groups.entry(group);
        let place = entry.index();
        let cell =
            entry.or_insert_with(|| Cell { name: link.name().into(), zone, ..Cell::default() });
        cell.count += 1;
        cell.capacity += link.bandwidth();
        cell.is_fatpipe |= link.sharing() == Sharing::Fatpipe;
        self.cell_of[id.index()] = place as u16 + 1;
        place
    }

    /// The cells, and the edges between nodes.
    pub(super) fn finish(mut self, hosts: &HostCells) -> (Vec<Cell>, Vec<(usize, usize)>) {
        let (mut router, mut route, leaders) =
            (Router::new(&self.platform), Route::default(), &hosts.leaders);
        let sample = || leaders.iter().step_by(leaders.len().div_ceil(SAMPLED_CELLS).max(1));
        let pairs = sample().flat_map(|from| sample().map(move |to| (*from, *to)));
        let neighbours =
            leaders.windows(2).flat_map(|pair| [(pair[0], pair[1]), (pair[1], pair[0])]);
        for (from, to) in pairs.chain(neighbours).filter(|(from, to)| from != to) {
            if router.find(from, to, &mut route).is_ok() {
                self.draw(hosts, (from, to), route.links());
            }
        }
        let cells = self.groups.iter().map(|(&group, cell)| {
            let (twin, name) = match group {
                Group::Single(link) => {
                    (twin(&self.platform, link).map(Group::Single), String::new())
                }
                Group::Access(block, is_first) => {
                    let twin = Group::Access(block, !is_first);
                    let side = match is_first {
                        _ if !self.groups.contains_key(&twin) => "of",
                        true => "from",
                        false => "to",
                    };
                    (Some(twin), format!("links {side} {}", hosts.cells[block].name))
                }
                Group::Zone(zone) => (None, format!("other links of {}", hosts.zones[zone].name)),
            };
            let twin = twin.and_then(|twin| self.groups.get_index_of(&twin));
            Cell { name: if cell.count > 1 { name } else { cell.name.clone() }, twin, ..*cell }
        });
        (cells.collect(), self.edges.into_iter().collect())
    }
}

/// The link that goes the other way. Clusters and peers name theirs as split-duplex links do.
fn twin(platform: &Platform, link: LinkId) -> Option<LinkId> {
    let name = platform.link(link).name();
    let (index, wanted) = match name.rsplit_once('_')? {
        (cable, "UP") => (link.index() + 1, format!("{cable}_DOWN")),
        (cable, "DOWN") => (link.index() - 1, format!("{cable}_UP")),
        _ => return None,
    };
    let other = (index <= platform.links().len()).then(|| LinkId::from_index(index));
    other.filter(|&other| platform.link(other).name() == wanted)
}
