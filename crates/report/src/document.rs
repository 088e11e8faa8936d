//! The data that a report holds, as JSON. It is a stored format: `viewer/types.d.ts` mirrors it, and
//! a change needs a new [`FORMAT`] with a way to read the old.

use serde::{Deserialize, Serialize};

use crate::Section;
use crate::event::State;

pub(crate) const FORMAT: u32 = 2;
const MOST_BINS: usize = 4096;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Document {
    pub(crate) format: u32,
    /// One, or two to compare.
    pub(crate) runs: Vec<Run>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Run {
    pub(crate) title: String,
    pub(crate) end: f64,
    pub(crate) bin_width: f64,
    pub(crate) bins: usize,
    pub(crate) categories: Vec<String>,
    /// Parents come first.
    pub(crate) zones: Vec<ZoneNode>,
    pub(crate) hosts: Vec<Cell>,
    pub(crate) links: Vec<Cell>,
    /// Between places in `hosts` followed by `links`.
    pub(crate) edges: Vec<(usize, usize)>,
    /// Flops, by cell and category.
    pub(crate) host_use: Vec<Series>,
    /// Bytes, by cell and category.
    pub(crate) link_use: Vec<Series>,
    pub(crate) cells_per_band: usize,
    /// Seconds, by band of hosts and state.
    pub(crate) states: Vec<Series>,
    pub(crate) gantt: Gantt,
    pub(crate) variables: Vec<Variable>,
    pub(crate) messages: u64,
    pub(crate) bytes: f64,
    pub(crate) busiest_hosts: Vec<Busiest>,
    pub(crate) busiest_links: Vec<Busiest>,
    pub(crate) occupied: Vec<Occupied>,
    pub(crate) mishaps: Mishaps,
    /// Since format 2. They are drawn when the page is written, so the viewer does not read them.
    #[serde(default)]
    pub(crate) sections: Vec<Section>,
}

/// A host, or one of its disks, and how long it had something to do.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Occupied {
    pub(crate) name: String,
    pub(crate) disk: Option<String>,
    pub(crate) seconds: f64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Mishaps {
    /// Why the run did not end well.
    pub(crate) failure: Option<String>,
    pub(crate) host_outages: u64,
    /// Cut, cancelled, or still under way at the end.
    pub(crate) cut_transfers: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ZoneNode {
    pub(crate) name: String,
    pub(crate) parent: Option<usize>,
}

/// One host or link, or a block of them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Cell {
    pub(crate) name: String,
    pub(crate) zone: usize,
    pub(crate) count: usize,
    pub(crate) capacity: f64,
    pub(crate) is_fatpipe: bool,
    /// The links that go the other way.
    pub(crate) twin: Option<usize>,
}

/// A total, shared among the bins from `first` on in the proportions of `shape`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Series {
    pub(crate) place: usize,
    pub(crate) part: usize,
    pub(crate) total: f64,
    pub(crate) first: usize,
    pub(crate) shape: Vec<u16>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Gantt {
    /// All of them, with a lane or not.
    pub(crate) processes: u64,
    /// Lanes for actions that have no process, such as the tasks of a workflow.
    pub(crate) stand_ins: u64,
    pub(crate) lanes: Vec<Lane>,
    /// (start, end, lane, lane, bytes).
    pub(crate) arrows: Vec<(f64, f64, usize, usize, f64)>,
    pub(crate) tasks: Vec<String>,
    /// When the lanes became full, if they did.
    pub(crate) exact_until: Option<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Lane {
    pub(crate) name: String,
    pub(crate) host: usize,
    /// (start, end, state, category, task).
    pub(crate) spans: Vec<(f64, f64, usize, usize, Option<usize>)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Variable {
    pub(crate) name: String,
    pub(crate) means: Vec<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Busiest {
    pub(crate) name: String,
    pub(crate) amount: f64,
    pub(crate) capacity: f64,
}

impl Run {
    /// Whether everything that it refers to exists, as the viewer assumes.
    pub(crate) fn is_whole(&self) -> bool {
        let Self { hosts, links, zones, gantt, .. } = self;
        let (categories, states) = (self.categories.len(), State::SHOWN.len());
        let fit = |all: &[Series], places: usize, parts: usize| {
            all.iter().all(|one| {
                one.place < places
                    && one.part < parts
                    && one.first.saturating_add(one.shape.len()) <= self.bins
            })
        };
        let is_lane_whole = |lane: &Lane| {
            lane.host < hosts.len()
                && lane.spans.iter().all(|&(_, _, state, category, task)| {
                    state < states
                        && category < categories
                        && task.is_none_or(|task| task < gantt.tasks.len())
                })
        };
        (1..=MOST_BINS).contains(&self.bins)
            && self.bin_width > 0.0
            && self.cells_per_band > 0
            && !zones.is_empty()
            && zones
                .iter()
                .enumerate()
                .all(|(place, zone)| zone.parent.map_or(place == 0, |parent| parent < place))
            && hosts.iter().chain(links).all(|cell| {
                cell.zone < zones.len() && cell.twin.is_none_or(|twin| twin < links.len())
            })
            && self.edges.iter().all(|&(one, other)| one.max(other) < hosts.len() + links.len())
            && fit(&self.host_use, hosts.len(), categories)
            && fit(&self.link_use, links.len(), categories)
            && fit(&self.states, hosts.len().div_ceil(self.cells_per_band), states)
            && gantt.lanes.iter().all(is_lane_whole)
            && gantt.arrows.iter().all(|arrow| arrow.2.max(arrow.3) < gantt.lanes.len())
    }
}
