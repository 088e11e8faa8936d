//! The machines of a system, and choosing among them.

use std::collections::BTreeSet;

use crate::Job;

/// Cores of one machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Share {
    /// The machine's place in its system, from 0: `resource1` is 0.
    pub machine: usize,
    /// How many.
    pub cores: u32,
}

/// Decides on which machines a job runs.
pub trait Dispatcher: Send + 'static {
    /// Free cores that add up to the job's, with no machine twice. There are always enough.
    fn place(&mut self, job: &Job, machines: &Machines) -> Vec<Share>;
}

/// A machine that is up and has free cores.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct FreeMachine {
    /// All its free cores.
    pub free: Share,
    /// The flops a second of one core.
    pub speed: f64,
}

/// The machines of a system, and which of their cores are free.
#[derive(Debug)]
pub struct Machines {
    all: Vec<Machine>,
    /// Those that are up and have a free core.
    open: BTreeSet<usize>,
    cores_up: u32,
    free_cores: u32,
}

#[derive(Debug)]
struct Machine {
    cores: u32,
    speed: f64,
    is_up: bool,
    free: u32,
    /// The slots of the jobs that run on it.
    jobs: Vec<usize>,
}

impl Machines {
    /// The machines that have a free core, in order.
    pub fn free(&self) -> impl Iterator<Item = FreeMachine> {
        self.open.iter().map(|&machine| {
            let Machine { free, speed, .. } = self.all[machine];
            FreeMachine { free: Share { machine, cores: free }, speed }
        })
    }

    /// Of cores and speeds.
    pub(crate) fn new(machines: impl Iterator<Item = (u32, f64)>) -> Self {
        let new = |(cores, speed)| Machine { cores, speed, is_up: true, free: cores, jobs: vec![] };
        let all: Vec<_> = machines.map(new).collect();
        let cores = all.iter().map(|machine| machine.cores).sum();
        Self { open: (0..all.len()).collect(), all, cores_up: cores, free_cores: cores }
    }

    pub(crate) fn cores_up(&self) -> u32 {
        self.cores_up
    }

    pub(crate) fn free_cores(&self) -> u32 {
        self.free_cores
    }

    pub(crate) fn is_up(&self, machine: usize) -> bool {
        self.all[machine].is_up
    }

    pub(crate) fn jobs_on(&self, machine: usize) -> &[usize] {
        &self.all[machine].jobs
    }

    /// Returns whether the cores could be given to the job.
    pub(crate) fn take(&mut self, slot: usize, share: Share) -> bool {
        let is_possible = self.all.get(share.machine).is_some_and(|machine| {
            let is_repeated = machine.jobs.last() == Some(&slot);
            machine.is_up && (1..=machine.free).contains(&share.cores) && !is_repeated
        });
        if is_possible {
            self.change(share.machine, |machine| {
                machine.free -= share.cores;
                machine.jobs.push(slot);
            });
        }
        is_possible
    }

    pub(crate) fn give_back(&mut self, slot: usize, share: Share) {
        self.change(share.machine, |machine| {
            machine.free += share.cores;
            machine.jobs.retain(|other| *other != slot);
        });
    }

    pub(crate) fn set_up(&mut self, machine: usize, is_up: bool) {
        self.change(machine, |machine| machine.is_up = is_up);
    }

    /// Keeps the sums and the open machines true.
    fn change(&mut self, index: usize, change: impl FnOnce(&mut Machine)) {
        let machine = &mut self.all[index];
        let offered = |machine: &Machine| match machine.is_up {
            true => (machine.cores, machine.free),
            false => (0, 0),
        };
        let (cores_before, free_before) = offered(machine);
        change(machine);
        let (cores, free) = offered(machine);
        self.cores_up = self.cores_up - cores_before + cores;
        self.free_cores = self.free_cores - free_before + free;
        match free {
            0 => self.open.remove(&index),
            _ => self.open.insert(index),
        };
    }
}

/// Fills the machines in their order.
#[derive(Clone, Copy, Debug)]
pub struct FirstFit;

impl Dispatcher for FirstFit {
    fn place(&mut self, job: &Job, machines: &Machines) -> Vec<Share> {
        fill(job, machines.free())
    }
}

/// Fills the fastest machines first.
#[derive(Clone, Copy, Debug)]
pub struct Fastest;

impl Dispatcher for Fastest {
    fn place(&mut self, job: &Job, machines: &Machines) -> Vec<Share> {
        let mut free: Vec<_> = machines.free().collect();
        free.sort_by(|a, b| b.speed.total_cmp(&a.speed));
        fill(job, free.into_iter())
    }
}

fn fill(job: &Job, machines: impl Iterator<Item = FreeMachine>) -> Vec<Share> {
    let mut missing = job.cores;
    let shares = machines.map_while(|FreeMachine { free, .. }| {
        let cores = free.cores.min(missing);
        missing -= cores;
        (cores > 0).then_some(Share { cores, ..free })
    });
    shares.collect()
}
