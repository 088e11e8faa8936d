//! A run boiled down, as it goes, to the bounded amount that a report holds.

mod bins;
mod gantt;
mod hosts;
mod links;
mod occupancy;
mod variables;

use gridloom_platform::{HostId, LinkId, Platform, Sharing};

use self::bins::{Grid, Table};
use self::gantt::Lanes;
use self::hosts::HostCells;
use self::links::LinkCells;
use self::occupancy::Occupancy;
use self::variables::Variables;
use crate::Section;
use crate::document::{Busiest, Mishaps, Run};
use crate::event::{Category, Event, Names, Resource, State};

/// With that of no category. The last stands for all later ones.
const CATEGORIES: usize = 12;
/// A run ends with between half of these bins and all.
const BINS_FOR_FEW_HOSTS: usize = 1024;
const BINS: usize = 256;
const FEW_HOSTS: usize = 64;
/// Bins widen at the end until a report holds no more numbers than this, at up to 5 bytes each.
const MOST_NUMBERS: usize = 1_500_000;
/// Rows of the Gantt chart that sum up all processes.
const MOST_BANDS: usize = 50;
const BUSIEST_LISTED: usize = 5;
const FAILURE_LINES: usize = 8;

pub(crate) struct Digest {
    grid: Grid,
    hosts: HostCells,
    links: LinkCells,
    host_use: Table<CATEGORIES>,
    link_use: Table<CATEGORIES>,
    /// Seconds, for each band and state.
    states: Table<{ State::SHOWN.len() }>,
    cells_per_band: usize,
    /// For the whole run, by id.
    host_totals: Vec<f64>,
    link_totals: Vec<f64>,
    lanes: Lanes,
    variables: Variables,
    pub(crate) occupancy: Occupancy,
    pub(crate) sections: Vec<Section>,
    mishaps: Mishaps,
    messages: u64,
    bytes: f64,
}

impl Digest {
    pub(crate) fn new(platform: &Platform) -> Self {
        let (hosts, count) = (HostCells::new(platform), platform.hosts().len());
        Self {
            grid: Grid::new(if count <= FEW_HOSTS { BINS_FOR_FEW_HOSTS } else { BINS }),
            cells_per_band: hosts.cells.len().div_ceil(MOST_BANDS).max(1),
            hosts,
            links: LinkCells::new(platform),
            host_use: Table::default(),
            link_use: Table::default(),
            states: Table::default(),
            host_totals: vec![0.0; count],
            link_totals: vec![0.0; platform.links().len() + 1],
            lanes: Lanes::default(),
            variables: Variables::default(),
            occupancy: Occupancy::new(platform),
            sections: Vec::new(),
            mishaps: Mishaps::default(),
            messages: 0,
            bytes: 0.0,
        }
    }

    /// Makes room up to `until`, and gives the boundaries of bins from `now` to just before it.
    #[inline]
    pub(crate) fn advance(&mut self, now: f64, until: f64) -> impl Iterator<Item = f64> + use<> {
        match self.grid.cover(until) {
            0 => {}
            doublings => self.widen(doublings),
        }
        self.grid.boundaries(now, until)
    }

    /// Keeps the first failure, which is the cause of any others.
    pub(crate) fn note_failure(&mut self, reason: &str) {
        self.mishaps.failure.get_or_insert_with(|| {
            reason.lines().take(FAILURE_LINES).collect::<Vec<_>>().join("\n")
        });
    }

    fn widen(&mut self, doublings: u32) {
        self.host_use.widen(doublings);
        self.link_use.widen(doublings);
        self.states.widen(doublings);
        self.variables.integrals.widen(doublings);
    }

    #[inline]
    pub(crate) fn note_route(&mut self, from: HostId, to: HostId, links: &[LinkId]) {
        self.links.note_route(&self.hosts, (from, to), links);
    }

    #[inline]
    pub(crate) fn book(
        &mut self,
        resource: Resource,
        category: Category,
        dates: (f64, f64),
        amount: f64,
    ) {
        match resource {
            Resource::Host(host) => {
                self.host_totals[host.index()] += amount;
                self.host_use.add(
                    self.grid,
                    (self.hosts.cell(host), part(category)),
                    dates,
                    amount,
                );
            }
            Resource::Link(link) => {
                let Some(cell) = self.links.cell(link) else { return };
                self.link_totals[link.index()] += amount;
                self.link_use.add(self.grid, (cell, part(category)), dates, amount);
            }
        }
    }

    #[inline(always)]
    pub(crate) fn hear(&mut self, now: f64, event: Event<'_>) {
        match event {
            Event::Appeared(who, name) => self.lanes.open(who, name, self.hosts.cell(who.home)),
            Event::Changed { who, host, since, before, .. }
                if before.state != State::Absent && now > since =>
            {
                let band = self.hosts.cell(host) / self.cells_per_band;
                self.states.add(
                    self.grid,
                    (band, before.state as usize),
                    (since, now),
                    now - since,
                );
                self.lanes.span(who, (since, now), before, part(before.category));
            }
            Event::Arrived(message, true) => {
                (self.messages, self.bytes) = (self.messages + 1, self.bytes + message.bytes);
                self.lanes.arrow(message, now);
            }
            Event::Arrived(_, false) => self.mishaps.cut_transfers += 1,
            Event::Variable(host, name, value) => {
                self.variables.set(self.grid, now, host, name, value)
            }
            Event::HostState(host, is_on) => {
                self.mishaps.host_outages += u64::from(!is_on);
                self.variables.set(self.grid, now, Some(host), "hosts off", (!is_on).into());
            }
            _ => {}
        }
    }

    pub(crate) fn finish(mut self, names: &Names, title: String, end: f64) -> Run {
        while self.host_use.size() + self.link_use.size() > MOST_NUMBERS {
            self.grid.double();
            self.widen(1);
        }
        let mut categories: Vec<_> =
            names.categories.iter().take(CATEGORIES).map(ToString::to_string).collect();
        if names.categories.len() > CATEGORIES {
            categories[CATEGORIES - 1] =
                format!("{} others", names.categories.len() - CATEGORIES + 1);
        }
        let platform = &names.platform;
        let hosts = platform.hosts().zip(self.host_totals).filter(|(_, flops)| *flops > 0.0);
        let hosts = hosts.map(|(host, flops)| {
            (Resource::Host(host.id()), flops, host.speed() * f64::from(host.cores()))
        });
        let links = platform.links().zip(self.link_totals.into_iter().skip(1));
        let links =
            links.filter(|(link, bytes)| *bytes > 0.0 && link.sharing() != Sharing::Fatpipe);
        let links = links.map(|(link, bytes)| (Resource::Link(link.id()), bytes, link.bandwidth()));
        let (link_cells, edges) = self.links.finish(&self.hosts);
        Run {
            title,
            end,
            bin_width: self.grid.width,
            bins: self.grid.filled(end),
            categories,
            zones: self.hosts.zones,
            hosts: self.hosts.cells,
            links: link_cells,
            edges,
            host_use: self.host_use.store(),
            link_use: self.link_use.store(),
            cells_per_band: self.cells_per_band,
            states: self.states.store(),
            gantt: self.lanes.finish(),
            variables: self.variables.finish(self.grid, end),
            occupied: self.occupancy.finish(platform, end),
            mishaps: self.mishaps,
            messages: self.messages,
            bytes: self.bytes,
            busiest_hosts: busiest(names, hosts),
            busiest_links: busiest(names, links),
            sections: self.sections,
        }
    }
}

#[inline]
fn part(category: Category) -> usize {
    (category as usize).min(CATEGORIES - 1)
}

/// Of (resource, amount, capacity), those with the most amount for their capacity.
fn busiest(names: &Names, used: impl Iterator<Item = (Resource, f64, f64)>) -> Vec<Busiest> {
    let mut top: Vec<(Resource, f64, f64)> = Vec::new();
    for (resource, amount, capacity) in used.filter(|(.., capacity)| *capacity > 0.0) {
        let rank = top.partition_point(|other| other.1 / other.2 >= amount / capacity);
        top.insert(rank, (resource, amount, capacity));
        top.truncate(BUSIEST_LISTED);
    }
    top.into_iter()
        .map(|(resource, amount, capacity)| Busiest {
            name: names.resource(resource).into(),
            amount,
            capacity,
        })
        .collect()
}
