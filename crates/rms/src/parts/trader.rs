//! Admission and routing.

use indexmap::IndexMap;

use super::{InformationService, Status};
use crate::system::System;
use crate::{Job, Scenario};

/// Names a system.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SystemId(pub(crate) u32);

impl SystemId {
    /// Its place among the [systems](crate::Results::systems), which is that in the scenario.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Decides where a job that reaches a system is to run.
pub trait Trader: Send + 'static {
    /// The system of one of the market's offers, or `None` to deny the job. Another system's trader
    /// is asked in turn when the job gets there.
    fn route(&mut self, job: &Job, market: &mut Market<'_>) -> Option<SystemId>;
}

/// The systems that could run a job, as seen from the one that holds it.
pub struct Market<'a> {
    pub(crate) scenario: &'a Scenario,
    pub(crate) systems: &'a [System],
    pub(crate) information: &'a mut [Box<dyn InformationService>],
    pub(crate) now: f64,
    pub(crate) here: SystemId,
    pub(crate) job: &'a Job,
    pub(crate) ruled_out: &'a [SystemId],
}

/// A system that has enough cores for a job, and serves its virtual organisation.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Offer {
    /// Which.
    pub system: SystemId,
    /// How many links away it is: 0 for the trader's own system.
    pub hops: u32,
    /// Whether it is in the trader's domain.
    pub is_same_domain: bool,
    /// What its information service says.
    pub status: Status,
}

impl Market<'_> {
    /// The trader's own system, if it can run the job.
    pub fn here(&self) -> Option<SystemId> {
        self.scenario.can_run(self.here, self.job).then_some(self.here)
    }

    /// All the offers, nearest first; of a system's links, children come before peers, and the parent
    /// last. Systems that have passed the job on, or that a policy hides, make none.
    pub fn offers(&mut self) -> impl Iterator<Item = Offer> {
        let Self { scenario, systems, now, here, job, ruled_out, .. } = *self;
        let information = &mut *self.information;
        let offers = Walk::from(scenario, here).filter(move |(system, _)| {
            scenario.can_run(*system, job) && (*system == here || !ruled_out.contains(system))
        });
        offers.map(move |(system, hops)| Offer {
            system,
            hops,
            is_same_domain: scenario.system(system).domain == scenario.system(here).domain,
            status: information[system.index()].publish(now, systems[system.index()].status()),
        })
    }
}

/// Keeps a job if its own system can run it, and otherwise sends it to the nearest that can.
#[derive(Clone, Copy, Debug)]
pub struct Nearest;

impl Trader for Nearest {
    fn route(&mut self, _: &Job, market: &mut Market<'_>) -> Option<SystemId> {
        market.here().or_else(|| Some(market.offers().next()?.system))
    }
}

/// Sends a local job to the system with the lowest [load](Status::load), the nearest of equals.
/// Those with too few cores up come last. It keeps a remote job if it can run it.
#[derive(Clone, Copy, Debug)]
pub struct LeastLoaded;

impl Trader for LeastLoaded {
    fn route(&mut self, job: &Job, market: &mut Market<'_>) -> Option<SystemId> {
        if let Some(here) = market.here().filter(|here| *here != job.home) {
            return Some(here);
        }
        let is_short = |offer: &Offer| offer.status.cores < job.cores;
        let best = market.offers().min_by(|a, b| {
            is_short(a).cmp(&is_short(b)).then(a.status.load().total_cmp(&b.status.load()))
        });
        best.map(|offer| offer.system)
    }
}

/// A breadth-first search of the links between systems, which goes no further than it is read.
struct Walk<'a> {
    scenario: &'a Scenario,
    /// With the place here of the system before it, and its hops.
    found: IndexMap<SystemId, (usize, u32)>,
    given: usize,
    expanded: usize,
}

impl<'a> Walk<'a> {
    fn from(scenario: &'a Scenario, start: SystemId) -> Self {
        Self { scenario, found: IndexMap::from([(start, (0, 0))]), given: 0, expanded: 0 }
    }
}

impl Iterator for Walk<'_> {
    type Item = (SystemId, u32);

    fn next(&mut self) -> Option<Self::Item> {
        while self.given == self.found.len() {
            let (&system, &(_, hops)) = self.found.get_index(self.expanded)?;
            for next in self.scenario.system(system).links() {
                self.found.entry(next).or_insert((self.expanded, hops + 1));
            }
            self.expanded += 1;
        }
        self.given += 1;
        self.found.get_index(self.given - 1).map(|(system, (_, hops))| (*system, *hops))
    }
}

/// Whether a system within reach of `start`, and not excluded, can run the job.
pub(crate) fn has_taker(
    scenario: &Scenario,
    start: SystemId,
    job: &Job,
    is_excluded: impl Fn(SystemId) -> bool,
) -> bool {
    Walk::from(scenario, start)
        .any(|(system, _)| !is_excluded(system) && scenario.can_run(system, job))
}

/// The systems on a shortest way, from `to` back to the one after `from`.
pub(crate) fn path(scenario: &Scenario, from: SystemId, to: SystemId) -> Option<Vec<SystemId>> {
    let mut walk = Walk::from(scenario, from);
    let last = walk.position(|(system, _)| system == to)?;
    let places = std::iter::successors(Some(last), |place| Some(walk.found[*place].0));
    Some(places.take_while(|place| *place > 0).map(|place| walk.found.keys()[place]).collect())
}
