//! A workflow and a platform as a scheduler sees them: computations, hosts and estimated costs.

use std::cell::RefCell;

use gridloom_platform::{HostId, Platform};
use gridloom_surf::{Config, Engine};
use gridloom_text::{Diagnostic, Diagnostics};

use super::network::{Load, Network, Path};
use crate::work::{LARGEST_AMOUNT, duration};
use crate::{Plan, Schedule, Scheduler, TaskId, Work, Workflow, limits};

/// All that one task waits for from another: the transfers between them count as one.
#[derive(Clone, Copy, Debug)]
pub struct Dependency {
    before: TaskId,
    after: TaskId,
    bytes: f64,
    /// `None` if nothing is sent.
    load: Option<Load>,
}

impl Dependency {
    /// The task that ends first.
    pub fn before(&self) -> TaskId {
        self.before
    }

    /// The task that waits.
    pub fn after(&self) -> TaskId {
        self.after
    }

    /// All the bytes sent from one to the other.
    pub fn bytes(&self) -> f64 {
        self.bytes
    }
}

/// A workflow and a platform as a scheduler sees them.
///
/// Costs are in seconds, for the platform as it is at date 0 and with no contention. Each task takes
/// one core, an Amdahl task too. [Storage](Work::Storage) is not for a scheduler to place and takes
/// no core, but the time to fetch inputs from it and to bring results to it counts.
pub struct Problem<'a> {
    workflow: &'a Workflow,
    platform: Platform,
    hosts: Vec<HostId>,
    /// Of one core, by host index.
    speeds: Vec<f64>,
    mean_seconds_per_flop: f64,
    storage: HostId,
    tasks: Vec<TaskId>,
    /// Sorted by the task that waits.
    incoming: Index,
    /// The same, sorted by the task that ends first.
    outgoing: Index,
    network: RefCell<Network>,
    mean_path: Path,
}

/// Dependencies, grouped by one of their ends.
struct Index {
    dependencies: Vec<Dependency>,
    starts: Vec<usize>,
}

impl Index {
    fn new(
        mut dependencies: Vec<Dependency>,
        tasks: usize,
        end: fn(&Dependency) -> TaskId,
    ) -> Self {
        dependencies.sort_by_key(end);
        let mut starts = vec![0; tasks + 1];
        dependencies.iter().for_each(|dependency| starts[end(dependency).index() + 1] += 1);
        (0..tasks).for_each(|task| starts[task + 1] += starts[task]);
        Self { dependencies, starts }
    }

    fn of(&self, task: TaskId) -> &[Dependency] {
        &self.dependencies[self.starts[task.index()]..self.starts[task.index() + 1]]
    }
}

impl<'a> Problem<'a> {
    /// Fails on a cycle, a matrix task, a transfer without one sender and one receiver, or a
    /// platform on which no host can compute.
    pub fn new(
        workflow: &'a Workflow,
        platform: &Platform,
        config: &Config,
    ) -> Result<Self, Diagnostics> {
        let mut tasks = workflow.order().map_err(|cycle| workflow.cycle_error(&cycle))?;
        workflow.tasks().try_for_each(|task| check_plannable(workflow, task, platform))?;
        tasks.retain(|&task| workflow.work(task).is_computation());
        let config = &mut config.clone();
        if config.uses_packets(platform) {
            // Timing each pair of hosts packet by packet would take far longer than the run.
            config.set("network/model", "LV08")?;
        }
        let engine = Engine::new(platform, config)?;
        let hosts = usable_hosts(&engine)?;
        let speeds: Vec<_> = platform.hosts().map(|host| engine.speed(host.id())).collect();
        let slowness = hosts.iter().map(|host| speeds[host.index()].recip()).sum::<f64>();
        let mut network = Network::new(engine, platform, config);
        let mean_path = network.mean_path(&hosts);
        let (dependencies, count) = (merge(workflow, &mut network), workflow.tasks().len());
        Ok(Self {
            workflow,
            platform: platform.clone(),
            mean_seconds_per_flop: slowness / hosts.len() as f64,
            storage: HostId::from_index(0),
            hosts,
            speeds,
            tasks,
            incoming: Index::new(dependencies.clone(), count, Dependency::after),
            outgoing: Index::new(dependencies, count, Dependency::before),
            network: RefCell::new(network),
            mean_path,
        })
    }

    /// Sets the host that holds the workflow's inputs and results; by default, the platform's first.
    #[must_use]
    pub fn storage(self, host: HostId) -> Self {
        Self { storage: host, ..self }
    }

    /// Has a scheduler place all the tasks.
    pub fn plan(&self, scheduler: &mut dyn Scheduler) -> Result<Schedule, Diagnostic> {
        let mut plan = Plan::new(self);
        scheduler.schedule(&mut plan)?;
        plan.finish()
    }

    /// The workflow.
    pub fn workflow(&self) -> &'a Workflow {
        self.workflow
    }

    /// The platform.
    pub fn platform(&self) -> &Platform {
        &self.platform
    }

    /// The computations to place, each after those that it waits for.
    pub fn tasks(&self) -> &[TaskId] {
        &self.tasks
    }

    /// The hosts that are on and have some speed at date 0. There is at least one.
    pub fn hosts(&self) -> &[HostId] {
        &self.hosts
    }

    /// What a task waits for, storage included.
    pub fn inputs(&self, task: TaskId) -> &[Dependency] {
        self.incoming.of(task)
    }

    /// What waits for a task, storage included.
    pub fn outputs(&self, task: TaskId) -> &[Dependency] {
        self.outgoing.of(task)
    }

    /// How long a task computes on one core of a host.
    pub fn computation(&self, task: TaskId, host: HostId) -> f64 {
        duration(self.workflow.work(task).flops_on(host), self.speeds[host.index()])
    }

    /// The mean of [`computation`](Self::computation) over the hosts.
    pub fn mean_computation(&self, task: TaskId) -> f64 {
        match self.workflow.work(task) {
            Work::PerHost(_) => {
                let times = self.hosts.iter().map(|&host| self.computation(task, host));
                times.sum::<f64>() / self.hosts.len() as f64
            }
            work => work.flops_on(self.storage) * self.mean_seconds_per_flop,
        }
    }

    /// How long the data of a dependency takes from a host to a host; infinite with no route.
    pub fn communication(&self, dependency: &Dependency, from: HostId, to: HostId) -> f64 {
        dependency.load.map_or(0.0, |load| self.network.borrow_mut().path(from, to).duration(load))
    }

    /// The mean of [`communication`](Self::communication) over the pairs of different hosts that
    /// have a route. Beyond 64 hosts, it is over an even sample of them.
    pub fn mean_communication(&self, dependency: &Dependency) -> f64 {
        dependency.load.map_or(0.0, |load| self.mean_path.duration(load))
    }

    /// By [task index](TaskId::index): the longest way, in mean costs, from its start to the end.
    pub fn upward_ranks(&self) -> Vec<f64> {
        let mut ranks = vec![0.0; self.workflow.tasks().len()];
        for &task in self.tasks.iter().rev() {
            let way = |next: &Dependency| self.mean_communication(next) + ranks[next.after.index()];
            let rest = self.outputs(task).iter().map(way).fold(0.0, f64::max);
            ranks[task.index()] = self.mean_computation(task) + rest;
        }
        ranks
    }

    /// By [task index](TaskId::index): the longest way, in mean costs, from date 0 to its start.
    pub fn downward_ranks(&self) -> Vec<f64> {
        let mut ranks = vec![0.0; self.workflow.tasks().len()];
        for &task in &self.tasks {
            let way = |input: &Dependency| {
                let end = ranks[input.before.index()] + self.mean_computation(input.before);
                end + self.mean_communication(input)
            };
            ranks[task.index()] = self.inputs(task).iter().map(way).fold(0.0, f64::max);
        }
        ranks
    }

    pub(super) fn storage_host(&self) -> HostId {
        self.storage
    }

    pub(crate) fn is_storage(&self, task: TaskId) -> bool {
        matches!(self.workflow.work(task), Work::Storage)
    }
}

fn usable_hosts(engine: &Engine) -> Result<Vec<HostId>, Diagnostic> {
    let (all, limit) = (engine.platform().hosts(), limits::PLANNED_HOSTS);
    if all.len() > limit {
        return Err(Diagnostic::error(format!("a scheduler cannot plan for over {limit} hosts"))
            .help("use a smaller platform, or a fixed placement"));
    }
    let is_usable = |&host: &HostId| engine.is_on(host) && engine.speed(host) > 0.0;
    let hosts: Vec<_> = all.map(|host| host.id()).filter(is_usable).collect();
    if hosts.is_empty() {
        return Err(Diagnostic::error("no host can compute at date 0")
            .help("give the platform a host that is on and has a speed above 0"));
    }
    Ok(hosts)
}

fn check_plannable(
    workflow: &Workflow,
    task: TaskId,
    platform: &Platform,
) -> Result<(), Diagnostic> {
    let reason = match workflow.work(task) {
        Work::Matrix(_) => "it needs several hosts",
        Work::PerHost(flops) if flops.len() < platform.hosts().len() => {
            "it lacks flops for some hosts"
        }
        Work::Transfer(_) if workflow.ends(task).is_none() => {
            "it does not have one sender and one receiver"
        }
        Work::Storage if workflow.predecessors(task).zip(workflow.successors(task)).count() > 0 => {
            "it is storage with tasks both before and after it"
        }
        _ => return Ok(()),
    };
    Err(Diagnostic::error(format!(
        "a scheduler cannot place {}: {reason}",
        workflow.describe(task)
    ))
    .help("assign the tasks of this workflow yourself, on a `Simulation`"))
}

/// One dependency for each pair of tasks that edges or transfers join.
fn merge(workflow: &Workflow, network: &mut Network) -> Vec<Dependency> {
    let (mut dependencies, mut inputs) = (Vec::new(), Vec::new());
    for after in workflow.tasks().filter(|&task| !workflow.work(task).is_transfer()) {
        inputs.clear();
        inputs.extend(workflow.predecessors(after).map(|input| {
            match (workflow.work(input), workflow.ends(input)) {
                (&Work::Transfer(bytes), Some((sender, _))) => (sender, Some(bytes)),
                _ => (input, None),
            }
        }));
        inputs.sort_by_key(|&(before, _)| before);
        for group in inputs.chunk_by(|a, b| a.0 == b.0) {
            let bytes = group.iter().filter_map(|&(_, bytes)| bytes).reduce(|a, b| a + b);
            let load = bytes.map(|bytes| network.load(bytes.min(LARGEST_AMOUNT)));
            let (before, bytes) = (group[0].0, bytes.unwrap_or(0.0));
            dependencies.push(Dependency { before, after, bytes, load });
        }
    }
    dependencies
}
