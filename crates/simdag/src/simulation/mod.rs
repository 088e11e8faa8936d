//! A workflow running on a platform.

mod edit;
mod record;
mod recovery;
mod run;

use std::collections::VecDeque;

use gridloom_platform::{HostId, Platform};
use gridloom_surf::{ActionId, Config, Engine, Observer};
use gridloom_text::Diagnostics;

pub use self::record::{Change, State};
use self::record::{Place, Record};
use self::recovery::Recovery;
use crate::estimate::Prober;
use crate::work::duration;
use crate::{OrderedMap, TaskId, Workflow};

/// A workflow running on a platform.
///
/// A task starts once it has a host and all that it waits for is done. Tasks on one host share its
/// cores. A transfer needs no assigning: it goes from the host of the task before it to the host of
/// the task after it, as soon as both are known.
///
/// ```
/// use gridloom_simdag::{Config, Platform, Simulation, State, Work, Workflow};
///
/// let platform = Platform::from_xml(
///     r#"<platform version="4.1">
///          <zone id="lab" routing="Full"><host id="alice" speed="1Gf"/></zone>
///        </platform>"#,
/// )?;
/// let alice = platform.find_host("alice")?;
/// let mut workflow = Workflow::new();
/// let first = workflow.add("first", Work::Sequential(1e9))?;
/// let second = workflow.add("second", Work::Sequential(2e9))?;
/// workflow.add_dependency(first, second);
///
/// let mut sim = Simulation::new(workflow, &platform, &Config::new())?;
/// while let Some(changes) = sim.step()? {
///     for change in changes.iter().filter(|change| change.state == State::Schedulable) {
///         sim.assign(change.task, alice)?;
///     }
/// }
/// assert_eq!((sim.start(second), sim.end(second)), (Some(1.0), Some(3.0)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Simulation {
    workflow: Workflow,
    engine: Engine,
    prober: Prober,
    records: Vec<Record>,
    /// The hosts of the tasks that have several.
    teams: OrderedMap<TaskId, Vec<HostId>>,
    running: Vec<(TaskId, ActionId)>,
    /// Tasks that may be able to start. They do so when time next moves, so that the order of the
    /// caller's edits in between does not matter.
    candidates: VecDeque<TaskId>,
    /// `None` while nobody will read them.
    changes: Option<Vec<Change>>,
    is_at_watch_point: bool,
    recovery: Option<Recovery>,
}

impl Simulation {
    /// A simulation at date 0, with no task assigned. Fails on a cycle or a bad setting.
    pub fn new(
        workflow: Workflow,
        platform: &Platform,
        config: &Config,
    ) -> Result<Self, Diagnostics> {
        workflow.check()?;
        let mut sim = Self {
            engine: Engine::new(platform, config)?,
            prober: Prober::new(platform, config),
            records: vec![Record::NEW; workflow.tasks().len()],
            workflow,
            teams: OrderedMap::default(),
            running: Vec::new(),
            candidates: VecDeque::new(),
            changes: Some(Vec::new()),
            is_at_watch_point: false,
            recovery: None,
        };
        sim.count_dependencies();
        Ok(sim)
    }

    /// The workflow, with the tasks added since the start.
    pub fn workflow(&self) -> &Workflow {
        &self.workflow
    }

    /// The engine, which knows the platform, the state of its hosts and links, and their energy.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// The current date, in seconds.
    pub fn now(&self) -> f64 {
        self.engine.now().seconds()
    }

    /// Where a task is in its life.
    pub fn state(&self, task: TaskId) -> State {
        self.records[task.index()].state
    }

    /// The hosts of a task; none until it is assigned. A transfer has its source and its
    /// destination, once it has started.
    pub fn hosts(&self, task: TaskId) -> &[HostId] {
        match &self.records[task.index()].place {
            Place::Nowhere => &[],
            Place::Host(host) => std::slice::from_ref(host),
            Place::Team => &self.teams[&task],
            Place::Route(ends) | Place::FixedRoute(ends) => ends,
        }
    }

    /// When a task started; if it was placed again, the last time.
    pub fn start(&self, task: TaskId) -> Option<f64> {
        let record = &self.records[task.index()];
        record.state.has_started().then_some(record.start)
    }

    /// When a task ended or failed.
    pub fn end(&self, task: TaskId) -> Option<f64> {
        let record = &self.records[task.index()];
        matches!(record.state, State::Done | State::Failed).then_some(record.end)
    }

    /// What a task that runs has left: flops, bytes, or the fraction of a parallel task.
    pub fn remaining(&self, task: TaskId) -> Option<f64> {
        let record = &self.records[task.index()];
        (record.state == State::Running)
            .then(|| self.engine.remaining(self.running[record.running_rank as usize].1))
    }

    /// The seconds that a task would compute for, alone on `hosts` at their present speeds.
    pub fn estimate_computation(&self, task: TaskId, hosts: &[HostId]) -> f64 {
        let work = self.workflow.work(task);
        let seconds = |rank| duration(work.share(hosts, rank), self.engine.speed(hosts[rank]));
        (0..hosts.len()).map(seconds).reduce(f64::max).unwrap_or(f64::INFINITY)
    }

    /// The seconds that `bytes` would take with the network to themselves; infinite with no route.
    /// The `Constant` and L07 models answer for the links as they were at date 0.
    pub fn estimate_transfer(&mut self, from: HostId, to: HostId, bytes: f64) -> f64 {
        self.prober.duration(&mut self.engine, (from, to), bytes)
    }

    /// Makes [`run`](Self::run) return when `task` next enters `state`.
    pub fn watch(&mut self, task: TaskId, state: State) {
        self.records[task.index()].watched |= state.bit();
    }

    /// Removes a watch point.
    pub fn unwatch(&mut self, task: TaskId, state: State) {
        self.records[task.index()].watched &= !state.bit();
    }

    /// Turns a host on or off. Going off fails the tasks that run on it and the transfers that
    /// leave or reach it.
    pub fn set_host_on(&mut self, host: HostId, is_on: bool) {
        self.with_engine(|engine| engine.set_on(host, is_on));
    }

    /// Changes hosts and links, or starts or ends a recording. `change` must not start actions or
    /// move the clock. Tasks feel the change before this returns.
    pub fn with_engine<R>(&mut self, change: impl FnOnce(&mut Engine) -> R) -> R {
        let result = change(&mut self.engine);
        self.read_events();
        result
    }

    /// Adds an observer, before the first step. The tag of each action that it hears of
    /// [names a task](TaskId::from_tag).
    pub fn subscribe(&mut self, observer: impl Observer) {
        self.engine.subscribe(observer);
    }
}

impl gridloom_surf::HasEngine for Simulation {
    fn with_engine<R>(&mut self, change: impl FnOnce(&mut Engine) -> R) -> R {
        Self::with_engine(self, change)
    }
}
