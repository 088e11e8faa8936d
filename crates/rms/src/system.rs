//! The state of the systems during a run.

use std::collections::BTreeMap;

use crate::metrics::Ledger;
use crate::parts::{Machines, Queue, Status, Waiting};
use crate::scenario::SystemSpec;
use crate::{JobId, Metrics, Scenario};

/// All that policies can read.
#[derive(Debug, Default)]
pub(crate) struct State {
    pub(crate) systems: Vec<System>,
    pub(crate) ledger: Ledger,
}

#[derive(Debug)]
pub(crate) struct System {
    pub(crate) machines: Machines,
    pub(crate) queue: Queue,
    /// The cores of each running job, by the bits of the date when they are expected back.
    pub(crate) running: BTreeMap<(u64, JobId), u32>,
    pub(crate) reservations: Vec<Window>,
    pub(crate) waiting_jobs: u64,
    pub(crate) waiting_cores: u64,
}

/// An advance reservation, with the jobs that wait for it in the order they came.
#[derive(Clone, Debug)]
pub(crate) struct Window {
    pub(crate) start: f64,
    pub(crate) end: f64,
    pub(crate) cores: u32,
    pub(crate) idle_cores: u32,
    pub(crate) waiting: Vec<Waiting>,
}

impl State {
    pub(crate) fn new(scenario: &Scenario, has_policies: bool) -> Self {
        let ledger = Ledger {
            whole: Metrics::default(),
            users: vec![Metrics::default(); scenario.users.len()],
            systems: vec![Metrics::default(); scenario.systems.len()],
            visits: has_policies.then(Default::default),
        };
        Self { systems: scenario.systems.values().map(System::new).collect(), ledger }
    }
}

impl System {
    fn new(spec: &SystemSpec) -> Self {
        Self {
            machines: Machines::new(spec.machines.iter().map(|one| (one.cores, one.speed))),
            queue: Queue::new(spec.strategy),
            running: BTreeMap::new(),
            reservations: spec.reservations.clone(),
            waiting_jobs: 0,
            waiting_cores: 0,
        }
    }

    pub(crate) fn status(&self) -> Status {
        Status {
            cores: self.machines.cores_up(),
            free_cores: self.machines.free_cores(),
            waiting_jobs: self.waiting_jobs,
            waiting_cores: self.waiting_cores,
        }
    }

    /// The reservations that are not over.
    pub(crate) fn windows(&self, now: f64) -> impl Iterator<Item = &Window> {
        self.reservations.iter().filter(move |window| window.end > now)
    }

    pub(crate) fn begin_wait(&mut self, cores: u32) {
        self.waiting_jobs += 1;
        self.waiting_cores += u64::from(cores);
    }

    pub(crate) fn end_wait(&mut self, cores: u32) {
        self.waiting_jobs -= 1;
        self.waiting_cores -= u64::from(cores);
    }

    /// Takes the jobs that can start in an open reservation, each with the reservation's place.
    /// Those whose reservation is over join the ordinary queue.
    pub(crate) fn take_reserved(&mut self, now: f64) -> Vec<(Waiting, usize)> {
        let (mut chosen, mut free) = (Vec::new(), self.machines.free_cores());
        for (place, window) in self.reservations.iter_mut().enumerate() {
            if now >= window.end {
                window.waiting.drain(..).for_each(|job| self.queue.insert(job));
            } else if now >= window.start {
                let mut idle = window.idle_cores;
                let starting = window.waiting.extract_if(.., |job| {
                    let fits = job.cores <= idle.min(free) && now + job.duration <= window.end;
                    if fits {
                        (idle, free) = (idle - job.cores, free - job.cores);
                    }
                    fits
                });
                chosen.extend(starting.map(|job| (job, place)));
            }
        }
        chosen
    }
}
