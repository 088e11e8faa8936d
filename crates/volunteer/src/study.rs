//! Running a scenario.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use gridloom_msg::{HostId, Platform, Process, RunError, Simulation};
use gridloom_text::{Diagnostic, one_of, quoted};

use crate::client::Client;
use crate::network::{self, Delays, Network};
use crate::results::Ledger;
use crate::server::Server;
use crate::{ClientPolicy, Results, Scenario, ServerPolicy};

/// Each pair of a host and a project has an account.
const MOST_ACCOUNTS: usize = 100_000_000;

/// One run of a scenario.
///
/// [`simulate`](Self::simulate) does it all. To choose threads or settings, or to attach observers,
/// build a [`Simulation`] on its [`platform`](Self::platform) and [`run`](Self::run) it there.
pub struct Study {
    scenario: Scenario,
    seed: u64,
    platform: Platform,
    servers: Vec<Server>,
}

pub(crate) struct Shared {
    pub(crate) scenario: Scenario,
    pub(crate) seed: u64,
    servers: Vec<Mutex<Server>>,
    ledger: Mutex<Ledger>,
}

impl Shared {
    pub(crate) fn server(&self, project: usize) -> MutexGuard<'_, Server> {
        self.servers[project].lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Study {
    /// Draws the hosts. `seed` decides every random choice of the run.
    pub fn new(scenario: Scenario, seed: u64) -> Result<Self, Diagnostic> {
        let (hosts, projects) = (scenario.hosts, &scenario.projects);
        if let Some(project) = projects.iter().find(|project| project.replication > hosts) {
            let (name, copies) = (quoted(&project.name), project.replication);
            let message = format!("{name} sends each unit to {copies} hosts, out of only {hosts}");
            return Err(Diagnostic::error(message)
                .at(project.replication_place.clone())
                .help("add hosts, or lower `replication` and `quorum`"));
        }
        if hosts as usize * projects.len() > MOST_ACCOUNTS {
            let message = format!("{hosts} hosts times {} projects is too many", projects.len());
            return Err(Diagnostic::error(message).help(format!("stay within {MOST_ACCOUNTS}")));
        }
        let servers = projects.iter().enumerate();
        let servers =
            servers.map(|(index, project)| Server::new(project, hosts, seed, index)).collect();
        Ok(Self { platform: network::platform(&scenario, seed)?, scenario, seed, servers })
    }

    /// Gives all the clients this policy, in place of the scenario's.
    pub fn set_client_policy(&mut self, policy: impl ClientPolicy) {
        self.scenario.client.policy = Arc::new(policy);
    }

    /// Gives the project of that name this policy, in place of the scenario's.
    pub fn set_server_policy(
        &mut self,
        project: &str,
        policy: impl ServerPolicy,
    ) -> Result<(), Diagnostic> {
        let names: Vec<&str> = self.scenario.projects.iter().map(|known| &*known.name).collect();
        let index = names.iter().position(|name| *name == project).ok_or_else(|| {
            Diagnostic::error(format!("unknown project {}", quoted(project)))
                .help(one_of(project, &names))
        })?;
        self.servers[index].set_policy(Box::new(policy));
        Ok(())
    }

    /// The hosts `host-0`, `host-1`…, then `server-NAME` for each project.
    pub fn platform(&self) -> Platform {
        self.platform.clone()
    }

    /// Runs it in a simulation with the default options.
    pub fn simulate(self) -> Result<Results, RunError> {
        let mut sim = Simulation::new(self.platform()).expect("the platform has no settings");
        self.run(&mut sim)
    }

    /// Runs it in `sim`. A scenario whose network is a plain delay replaces the network model.
    ///
    /// # Panics
    /// Unless `sim` was built on [`platform`](Self::platform), has all its hosts on and has not run.
    pub fn run(self, sim: &mut Simulation) -> Result<Results, RunError> {
        let Self { scenario, seed, platform, servers } = self;
        let is_ours = sim.platform().hosts().len() == platform.hosts().len();
        assert!(is_ours && sim.now() == 0.0, "a study needs a new simulation of its own platform");
        if let Network::Delay(law) = scenario.network {
            // In a process, a setting that forbids it is an error of the run. Being the first, it
            // is served before any transfer.
            let install = async move |p: Process| {
                let model = Delays::new(law, seed);
                let installed =
                    p.control(|kernel| kernel.with_engine(|engine| engine.set_network(model)));
                Ok(installed.await??)
            };
            sim.spawn_async("network", HostId::from_index(0), install).expect("the host is on");
        }
        let ledger = Mutex::new(Ledger::new(scenario.hosts as usize, servers.len()));
        let servers = servers.into_iter().map(Mutex::new).collect();
        let shared = Arc::new(Shared { scenario, seed, servers, ledger });
        let name: Arc<str> = "client".into();
        for index in 0..shared.scenario.hosts {
            let (shared, host) = (shared.clone(), HostId::from_index(index as usize));
            let body = async move |p| Client::new(shared, index).run(p).await;
            sim.spawn_async(name.clone(), host, body).expect("the host exists and is on");
        }
        sim.run()?;
        let end = shared.scenario.duration;
        let projects = (0..shared.servers.len()).map(|index| shared.server(index).results(end));
        let ledger = std::mem::take(&mut *shared.ledger());
        Ok(Results::new(&shared.scenario, seed, projects.collect(), ledger))
    }
}
