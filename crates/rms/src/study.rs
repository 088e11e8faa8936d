//! Running a scenario.

use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};

use gridloom_hybrid::Peer;
use gridloom_msg::{Config, Platform, RunError, Simulation};
use gridloom_text::Diagnostics;

use crate::manager::{Manager, Setup};
use crate::parts::{Dispatcher, InformationService, Monitor, Scheduler, SystemId, Trader};
use crate::{Result, Results, Scenario};

/// One run of a scenario.
///
/// [`simulate`](Self::simulate) does it all. To choose settings, pace the run or attach observers,
/// build a [`Simulation`] on its [`platform`](Self::platform) and [`run`](Self::run) it there.
pub struct Study {
    scenario: Scenario,
    seed: u64,
    platform: Platform,
    setup: Setup,
}

impl Study {
    /// `seed` decides the synthetic jobs and the random failures, which no policy changes.
    pub fn new(scenario: Scenario, seed: u64) -> Result<Self, Diagnostics> {
        let platform = scenario.platform()?;
        Config::new().check(&platform)?;
        Ok(Self { platform, setup: Setup::new(&scenario), scenario, seed })
    }

    /// Replaces the trader of the system at this address.
    pub fn set_trader(&mut self, system: &str, trader: impl Trader) -> Result {
        self.index(system).map(|index| self.setup.traders[index] = Box::new(trader))
    }

    /// Replaces its scheduler.
    pub fn set_scheduler(&mut self, system: &str, scheduler: impl Scheduler) -> Result {
        self.index(system).map(|index| self.setup.schedulers[index] = Box::new(scheduler))
    }

    /// Replaces its dispatcher.
    pub fn set_dispatcher(&mut self, system: &str, dispatcher: impl Dispatcher) -> Result {
        self.index(system).map(|index| self.setup.dispatchers[index] = Box::new(dispatcher))
    }

    /// Replaces its information service.
    pub fn set_information(&mut self, system: &str, service: impl InformationService) -> Result {
        self.index(system).map(|index| self.setup.information[index] = Box::new(service))
    }

    /// Gives it one more monitor.
    pub fn add_monitor(&mut self, system: &str, monitor: impl Monitor) -> Result {
        self.index(system).map(|index| self.setup.monitors[index].push(Box::new(monitor)))
    }

    /// Makes a real program the decision point of a domain, in place of its rules. Keep a clone of
    /// the peer, to [`finish`](Peer::finish) it after the run.
    pub fn set_program(&mut self, domain: &str, program: Peer) -> Result {
        self.scenario.find_domain(domain).map(|index| self.setup.programs[index] = Some(program))
    }

    /// Keeps the [life of each job](Results::jobs) and the [audit log](Results::audit). Without
    /// them, memory follows the jobs that are live at once.
    pub fn keep_records(&mut self) {
        self.setup.keeps_records = true;
    }

    /// Something that tells, during the run, what share of the jobs has left.
    pub fn progress(&self) -> impl Fn() -> f64 + use<> {
        let (left, total) = (self.setup.departures.clone(), self.scenario.job_count().max(1));
        move || left.load(Ordering::Relaxed) as f64 / total as f64
    }

    /// That of the scenario's platform file, or else one whose hosts have the addresses of the
    /// systems and their machines.
    pub fn platform(&self) -> Platform {
        self.platform.clone()
    }

    /// Runs it in a simulation with the default options.
    pub fn simulate(self) -> Result<Results, RunError> {
        let sim = Simulation::builder(self.platform()).seed(self.seed).build();
        self.run(&mut sim.expect("the platform's settings have been checked"))
    }

    /// Runs it in `sim`, until every job has left.
    ///
    /// # Panics
    /// Unless `sim` was built on [`platform`](Self::platform) and has not run, or if a system's front
    /// host is turned off.
    pub fn run(self, sim: &mut Simulation) -> Result<Results, RunError> {
        let is_ours = sim.platform().hosts().len() == self.platform.hosts().len();
        assert!(is_ours && sim.now() == 0.0, "a study needs a new simulation of its own platform");
        let (host, (sender, results)) = (self.scenario.system(SystemId(0)).front, mpsc::channel());
        let manager = Manager::new(Arc::new(self.scenario), self.setup, self.seed, sim);
        let body = async move |p| manager.run(p).await.map(|results| drop(sender.send(results)));
        sim.spawn_async("manager", host, body).expect("a front host is on");
        sim.run()?;
        Ok(results.try_recv().expect("the manager's host stays on"))
    }

    fn index(&self, address: &str) -> Result<usize> {
        self.scenario.find_system(address).map(SystemId::index)
    }
}
