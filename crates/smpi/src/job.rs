//! Setting up a job.

use std::ffi::OsString;
use std::fmt;
use std::path::Path;
use std::sync::{Arc, Mutex};

use gridloom_msg::{Error, HostId, Platform, RunError, Simulation};
use gridloom_text::{Diagnostic, Diagnostics, write_whole};

use crate::api::Rank;
use crate::ending::conclude;
use crate::endpoint::Endpoint;
use crate::foreign::Image;
use crate::settings::Tuning;
use crate::world::{State, World};
use crate::{JobError, MAX_CHECKED_RANKS, Program, Settings, Summary, Trace};

/// The most ranks in a job.
pub const MAX_RANKS: usize = 1 << 22;
const LANES: usize = 1 << 16;

/// One MPI job on a platform: launch it, start its ranks, run its simulation, then conclude.
pub struct Job {
    simulation: Simulation,
    tuning: Tuning,
    warnings: Diagnostics,
    is_recorded: bool,
    world: Option<Arc<World>>,
}

/// The ranks of a job, ready to start. Observers that subscribe first hear of them.
#[must_use = "ranks do nothing until `.start(…)`"]
pub struct Ranks {
    world: Arc<World>,
    work: Work,
}

enum Work {
    Program(Arc<Image>, Arc<[OsString]>),
    Trace(Trace),
}

impl Ranks {
    /// Spawns them in their job's [simulation](Job::simulation).
    pub fn start(mut self, simulation: &mut Simulation) -> Result<(), Error> {
        for (rank, &host) in (0..).zip(&self.world.hosts) {
            let (world, builder) =
                (self.world.clone(), simulation.process(format!("rank {rank}"), host));
            let process = match &mut self.work {
                Work::Program(program, arguments) => {
                    let (program, arguments) = (Some(program.clone()), arguments.clone());
                    builder.stack_size(world.tuning.stack_bytes).spawn(move |process| {
                        Rank::run(Endpoint::new(process, world, rank, program), &arguments)
                    })?
                }
                Work::Trace(trace) => {
                    let script = std::mem::take(&mut trace.scripts[rank as usize]);
                    builder.spawn(move |process| {
                        script.play(&Endpoint::new(process, world, rank, None))
                    })?
                }
            };
            if self.world.tuning.eager_below > 0.0 {
                simulation.set_receiver(self.world.mailboxes.get(rank as usize), process);
            }
        }
        Ok(())
    }
}

impl Job {
    /// A job with no ranks yet. The network model is SimGrid's `SMPI` unless a setting names another.
    pub fn new(platform: Platform, settings: Settings) -> Result<Self, Diagnostics> {
        let (config, tuning) = settings.resolve(&platform)?;
        let warnings = config.check(&platform)?;
        let simulation = Simulation::builder(platform).config(config).build()?;
        Ok(Self { simulation, tuning, warnings, is_recorded: false, world: None })
    }

    /// What is odd in the settings.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }

    /// The simulation, to observe and to run.
    pub fn simulation(&mut self) -> &mut Simulation {
        &mut self.simulation
    }

    /// Keeps a time-independent trace of what is launched next, for [`write_trace`](Self::write_trace).
    pub fn record(&mut self) {
        self.is_recorded = true;
    }

    /// Sets the program that is launched next up for a model checker, which alone can run it then.
    /// Computation is not measured, and no setting on timing applies.
    #[doc(hidden)]
    pub fn prepare_for_checker(&mut self) {
        self.tuning = self.tuning.checked();
        self.simulation.kernel_mut().let_messages_overtake();
    }

    /// Prepares one rank of the program on each of `hosts`.
    pub fn launch(
        &mut self,
        program: &mut Program,
        arguments: &[OsString],
        hosts: &[HostId],
    ) -> Result<Ranks, Diagnostic> {
        if !program.is_free() {
            return Err(Diagnostic::error("the program is in use by another job")
                .help("drop that job, or load the program again"));
        }
        let world = self.make_world(hosts)?;
        program.0.make_globals(hosts.len()).map_err(|error| {
            Diagnostic::error(format!("no room for the ranks' globals: {error}"))
        })?;
        Ok(Ranks { world, work: Work::Program(program.0.clone(), arguments.into()) })
    }

    /// Prepares the ranks of a trace, one on each of `hosts`.
    pub fn replay(&mut self, trace: Trace, hosts: &[HostId]) -> Result<Ranks, Diagnostic> {
        if hosts.len() != trace.ranks() {
            let message = format!(
                "the number of ranks in the trace is {}, not {}",
                trace.ranks(),
                hosts.len()
            );
            return Err(Diagnostic::error(message).help("leave the number of ranks out"));
        }
        Ok(Ranks { world: self.make_world(hosts)?, work: Work::Trace(trace) })
    }

    fn make_world(&mut self, hosts: &[HostId]) -> Result<Arc<World>, Diagnostic> {
        let most = if self.tuning.is_checked { MAX_CHECKED_RANKS } else { MAX_RANKS };
        if self.world.is_some() || !(1..=most).contains(&hosts.len()) {
            return Err(Diagnostic::error(format!(
                "a job is launched once, with 1 to {most} ranks"
            )));
        }
        let mut state = State::default();
        state.inboxes.resize_with(hosts.len(), Default::default);
        state.bells = (0..hosts.len())
            .map(|rank| self.simulation.semaphore(&format!("probe of rank {rank}"), 0))
            .collect();
        let world = World {
            tuning: self.tuning.clone(),
            everyone: (0..hosts.len() as u32).collect(),
            hosts: hosts.into(),
            lanes: self.simulation.mailboxes(LANES, |_| "MPI".into()),
            mailboxes: self.simulation.mailboxes(hosts.len(), |_| "MPI".into()),
            is_recorded: self.is_recorded,
            state: Mutex::new(state),
        };
        Ok(self.world.insert(Arc::new(world)).clone())
    }

    /// Flushes the program's output, and tells in MPI's terms how the simulation's run ended.
    pub fn conclude(
        &self,
        ending: Result<gridloom_msg::Summary, RunError>,
    ) -> Result<Summary, JobError> {
        conclude(
            self.world.as_deref(),
            self.simulation.platform(),
            ending.map(|summary| summary.end_time()),
        )
    }

    /// For a model checker: the simulation, and what to [conclude](Self::conclude) from its end.
    #[doc(hidden)]
    pub fn hand_over(
        self,
    ) -> (Simulation, impl FnOnce(Result<(), RunError>) -> Result<Summary, JobError>) {
        let (world, platform) = (self.world, self.simulation.platform().clone());
        (self.simulation, move |ending| conclude(world.as_deref(), &platform, ending.map(|()| 0.0)))
    }

    /// Writes what was [recorded](Self::record), all ranks in one file.
    pub fn write_trace(&self, path: impl AsRef<Path>) -> Result<(), Diagnostic> {
        let world = self.world.as_ref().filter(|world| world.is_recorded);
        let world = world.ok_or_else(|| Diagnostic::error("the job was not recorded"))?;
        write_whole(path, |out| world.state().log.write(world.hosts.len(), out))
    }
}

impl fmt::Debug for Job {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Job").field("simulation", &self.simulation).finish_non_exhaustive()
    }
}
