//! Setting up and running a simulation.

use std::num::NonZeroUsize;

use gridloom_simix::{Maestro, Registry};
use gridloom_surf::network::NetworkModel;
use gridloom_surf::{Date, Engine, Observer, StartError};
use gridloom_text::{Diagnostic, Diagnostics};

use crate::deploy::Functions;
use crate::{Config, HostId, Kernel, LinkId, Mailbox, Platform, ProcessId, Progress, RunError};

/// A platform, the processes on it, and a clock.
///
/// Dropping it kills the processes that are left, which runs their destructors.
pub struct Simulation {
    maestro: Maestro,
    /// Logged by the first run, so that a model checker does not repeat them.
    warnings: Diagnostics,
    pub(crate) functions: Functions,
}

type NetworkInstaller = Box<dyn FnOnce(&mut Engine) -> Result<(), StartError>>;

/// The options of a [`Simulation`].
#[must_use = "a builder does nothing until `.build()`"]
pub struct SimulationBuilder {
    platform: Platform,
    config: Config,
    seed: Option<u64>,
    threads: usize,
    meters_energy: bool,
    network: Option<NetworkInstaller>,
}

/// How a run went.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary {
    end_time: f64,
    turns: u64,
}

impl Summary {
    /// The date at which the run stopped, in seconds.
    pub fn end_time(&self) -> f64 {
        self.end_time
    }

    /// How many times a process has been resumed, since the start.
    pub fn turns(&self) -> u64 {
        self.turns
    }
}

impl SimulationBuilder {
    /// Sets the models' parameters, which win over the platform's `<config>`.
    pub fn config(self, config: impl Into<Config>) -> Self {
        Self { config: config.into(), ..self }
    }

    /// Seeds the processes' random streams and the stochastic profiles. By default it is the
    /// [`Config`]'s seed, which is 0 unless set.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Runs process code on this many threads; 1 by default. It changes how long a run takes, never
    /// its results, provided that processes share data only by messages, under simulated locks or
    /// through [`in_order`](crate::Process::in_order).
    ///
    /// It pays when processes do real work between their requests. Light rounds of async processes
    /// stay on one thread; green processes are each tied to a thread, so light ones get slower.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Meters the energy of hosts and links.
    pub fn meter_energy(self) -> Self {
        Self { meters_energy: true, ..self }
    }

    /// Uses a network model of your own.
    pub fn network(self, model: impl NetworkModel + 'static) -> Self {
        Self { network: Some(Box::new(|engine| engine.set_network(model))), ..self }
    }

    /// Makes the simulation. It fails if a setting is wrong. Warnings about the platform and the
    /// settings go to the [log](crate::log) when it first runs.
    pub fn build(mut self) -> Result<Simulation, Diagnostics> {
        let seed = self.seed.unwrap_or(self.config.current_seed());
        let mut engine = Engine::new(&self.platform, self.config.seed(seed))?;
        let mut warnings = Diagnostics::default();
        if tracing::enabled!(tracing::Level::WARN) {
            warnings.extend(
                self.platform.warnings().iter().cloned().chain(self.config.check(&self.platform)?),
            );
        }
        if let Some(install) = self.network {
            install(&mut engine).map_err(|error| Diagnostic::error(error.to_string()))?;
        }
        if self.meters_energy {
            engine.meter_energy()?;
        }
        let threads = NonZeroUsize::new(self.threads).unwrap_or(NonZeroUsize::MIN);
        Ok(Simulation {
            maestro: Maestro::with_threads(engine, seed, threads),
            warnings,
            functions: Functions::new(),
        })
    }
}

impl Simulation {
    /// A simulation with the default options. It fails if the platform's `<config>` is wrong.
    pub fn new(platform: Platform) -> Result<Self, Diagnostics> {
        Self::builder(platform).build()
    }

    /// Starts from defaults that repeat exactly: SimGrid's models, seed 0, one thread.
    pub fn builder(platform: Platform) -> SimulationBuilder {
        SimulationBuilder {
            platform,
            config: Config::new(),
            seed: None,
            threads: 1,
            meters_energy: false,
            network: None,
        }
    }

    /// Runs until nothing more can happen. Processes that still wait are then a deadlock.
    pub fn run(&mut self) -> Result<Summary, RunError> {
        self.run_until(f64::INFINITY)
    }

    /// Runs until the clock reads `date`, having done all that is due by then. Processes that still
    /// wait are no deadlock, and daemons live on: change what you like, and run on.
    pub fn run_until(&mut self, date: f64) -> Result<Summary, RunError> {
        std::mem::take(&mut self.warnings).iter().for_each(|warning| tracing::warn!("{warning}"));
        self.maestro.run(Date::from_seconds(date))?;
        Ok(Summary { end_time: self.now(), turns: self.maestro.progress().turns })
    }

    /// The current date, in seconds.
    pub fn now(&self) -> f64 {
        self.kernel().now()
    }

    /// The platform.
    pub fn platform(&self) -> &Platform {
        self.kernel().platform()
    }

    /// The current state of processes, hosts and links.
    pub fn kernel(&self) -> &Kernel {
        self.maestro.kernel()
    }

    /// Kills, suspends or migrates processes, and changes hosts and links, between two runs.
    pub fn kernel_mut(&mut self) -> &mut Kernel {
        self.maestro.kernel_mut()
    }

    /// Turns a host off, which kills its processes, or on, which restarts those that restart.
    pub fn set_host_on(&mut self, host: HostId, is_on: bool) {
        self.kernel_mut().with_engine(|engine| engine.set_on(host, is_on));
    }

    /// Turns a link off, which fails the transfers on it, or on.
    pub fn set_link_on(&mut self, link: LinkId, is_on: bool) {
        self.kernel_mut().with_engine(|engine| engine.set_link_on(link, is_on));
    }

    /// Makes a process the mailbox's permanent receiver, as [`listen`](crate::Process::listen) does,
    /// but before anyone can send.
    pub fn set_receiver<T>(&mut self, mailbox: Mailbox<T>, receiver: ProcessId) {
        self.kernel_mut().set_receiver(mailbox.id, Some(receiver));
    }

    /// Checks that a message could go from one host to another.
    pub fn check_route(&mut self, from: HostId, to: HostId) -> crate::Result {
        Ok(self.kernel_mut().with_engine(|engine| engine.check_route(from, to))?)
    }

    /// The joules that a host has used so far, if energy is metered.
    pub fn host_energy(&self, host: HostId) -> Option<f64> {
        self.kernel().engine().host_energy(host)
    }

    /// The joules that a link has used so far, if energy is metered.
    pub fn link_energy(&self, link: LinkId) -> Option<f64> {
        self.kernel().engine().link_energy(link)
    }

    /// Adds an observer, which hears of actions and resources, and of processes as
    /// [`ProcessNews`](crate::ProcessNews). Subscribe before spawning.
    pub fn subscribe(&mut self, observer: impl Observer) {
        self.kernel_mut().with_engine(|engine| engine.subscribe(observer));
    }

    /// The first observer of this type.
    pub fn observer<T: Observer>(&self) -> Option<&T> {
        self.kernel().engine().observer()
    }

    /// Calls `report` every few thousand turns of processes, as for a progress bar.
    pub fn on_progress(&mut self, report: impl FnMut(Progress) + 'static) {
        self.maestro.on_progress(report);
    }

    pub(crate) fn with_registry<R>(&self, borrower: impl FnOnce(&Registry) -> R) -> R {
        borrower(self.kernel().registry())
    }
}

impl gridloom_surf::HasEngine for Simulation {
    fn with_engine<R>(&mut self, change: impl FnOnce(&mut Engine) -> R) -> R {
        self.kernel_mut().with_engine(change)
    }
}

/// For a tool that takes the maestro's place, such as a model checker.
impl From<Simulation> for Maestro {
    fn from(simulation: Simulation) -> Self {
        simulation.maestro
    }
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let processes = self.kernel().process_count();
        out.debug_struct("Simulation")
            .field("now", &self.now())
            .field("processes", &processes)
            .finish_non_exhaustive()
    }
}
