//! Setting up a job, and making sense of its end.

use std::ffi::OsString;
use std::fmt::{self, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};

use gridloom_msg::{Error, Fault, HostId, Platform, Report, RunError, Simulation};
use gridloom_text::{Diagnostic, Diagnostics, quoted, write_whole};

use crate::api::Rank;
use crate::constants::{ANY_SOURCE, ANY_TAG};
use crate::endpoint::Endpoint;
use crate::matching::Label;
use crate::settings::Tuning;
use crate::world::{State, WORLD_CONTEXT, World};
use crate::{Map, Program, Settings, Trace, foreign};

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
    Program(Arc<Program>, Arc<[OsString]>),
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
                simulation.set_receiver(self.world.eager.get(rank as usize), process);
            }
        }
        Ok(())
    }
}

/// How a job ended, if all its ranks did.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary {
    end_time: f64,
    messages: u64,
    status: i32,
}

impl Summary {
    /// The date at which it ended, in seconds.
    pub fn end_time(&self) -> f64 {
        self.end_time
    }

    /// How many messages were sent, those of collectives included.
    pub fn messages(&self) -> u64 {
        self.messages
    }

    /// The first exit status of a rank that is not 0, or else 0.
    pub fn status(&self) -> i32 {
        self.status
    }
}

/// Why a job stopped early.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum JobError {
    /// Ranks wait for ever; the text names each one's call.
    Deadlock(String),
    /// A rank made an MPI error, or died.
    Failed(String),
    /// A rank gave up with this exit status.
    Aborted(i32, String),
}

impl fmt::Display for JobError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Deadlock(text) | Self::Failed(text) | Self::Aborted(_, text)) = self;
        out.write_str(text)
    }
}

impl std::error::Error for JobError {}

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

    /// Prepares one rank of the program on each of `hosts`.
    pub fn launch(
        &mut self,
        program: Program,
        arguments: &[OsString],
        hosts: &[HostId],
    ) -> Result<Ranks, Diagnostic> {
        let world = self.make_world(hosts)?;
        program.make_globals(hosts.len()).map_err(|error| {
            Diagnostic::error(format!("no room for the ranks' globals: {error}"))
        })?;
        Ok(Ranks { world, work: Work::Program(Arc::new(program), arguments.into()) })
    }

    /// Prepares the ranks of a trace, one on each of `hosts`.
    pub fn replay(&mut self, trace: Trace, hosts: &[HostId]) -> Result<Ranks, Diagnostic> {
        if hosts.len() != trace.ranks() {
            let message = format!("the trace has {} ranks, not {}", trace.ranks(), hosts.len());
            return Err(Diagnostic::error(message).help("leave the number of ranks out"));
        }
        Ok(Ranks { world: self.make_world(hosts)?, work: Work::Trace(trace) })
    }

    fn make_world(&mut self, hosts: &[HostId]) -> Result<Arc<World>, Diagnostic> {
        if self.world.is_some() || !(1..=MAX_RANKS).contains(&hosts.len()) {
            return Err(Diagnostic::error(format!(
                "a job is launched once, with 1 to {MAX_RANKS} ranks"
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
            eager: self.simulation.mailboxes(hosts.len(), |_| "MPI".into()),
            is_recorded: self.is_recorded,
            state: Mutex::new(state),
        };
        Ok(self.world.insert(Arc::new(world)).clone())
    }

    /// Flushes the program's output, and tells in MPI's terms how the simulation's run ended.
    pub fn conclude(&self, ending: Result<Report, RunError>) -> Result<Summary, JobError> {
        foreign::flush_output();
        let world =
            self.world.as_ref().ok_or(JobError::Failed("the job was never launched".into()))?;
        let state = world.state();
        match ending {
            Ok(report) if state.ended == world.hosts.len() => Ok(Summary {
                end_time: report.end_time(),
                messages: state.messages,
                status: state.status,
            }),
            Ok(_) => Err(JobError::Failed(format!(
                "{} of {} ranks did not reach their end: their hosts went off",
                world.hosts.len() - state.ended,
                world.hosts.len()
            ))),
            Err(RunError::Deadlock { .. }) if state.status != 0 => Err(JobError::Aborted(
                state.status,
                format!("a rank ended with status {} while others waited for it", state.status),
            )),
            Err(RunError::Deadlock { date, .. }) => {
                Err(JobError::Deadlock(self.describe_deadlock(world, &state, date)))
            }
            Err(RunError::Process { process, host, date, fault, .. }) => {
                let what = match fault {
                    Fault::Returned(error) => error.to_string(),
                    Fault::StackOverflow(bytes) => format!(
                        "it overflowed its stack of {} KiB\n  help: raise contexts/stack-size, in KiB",
                        bytes >> 10
                    ),
                    other => other.to_string(),
                };
                let text = format!("at {date:.9} s, {process} on host {}: {what}", quoted(&host));
                Err(if state.is_aborted {
                    JobError::Aborted(state.status, text)
                } else {
                    JobError::Failed(text)
                })
            }
            Err(other) => Err(JobError::Failed(other.to_string())),
        }
    }

    fn describe_deadlock(&self, world: &World, state: &State, date: f64) -> String {
        let describe = |label: Label| match (label.context % 2, label.tag) {
            (1, _) => String::new(),
            (_, ANY_TAG) => " with any tag".into(),
            (_, tag) => format!(" with tag {tag}"),
        };
        let mut waits: Map<u32, Vec<String>> = Map::default();
        for (rank, inbox) in (0..).zip(&state.inboxes) {
            for label in inbox.receives.iter().map(|receive| receive.wanted).chain(inbox.probe) {
                let from = match label.source {
                    ANY_SOURCE => "any rank".into(),
                    source if label.context & !1 == WORLD_CONTEXT => format!("rank {source}"),
                    source => format!("rank {source} of its communicator"),
                };
                waits
                    .entry(rank)
                    .or_default()
                    .push(format!("a message from {from}{}", describe(label)));
            }
            for offer in inbox.offers.iter().filter(|offer| offer.holds_sender) {
                waits.entry(offer.sender).or_default().push(format!(
                    "rank {rank} to receive {} bytes{}",
                    offer.bytes,
                    describe(offer.label)
                ));
            }
        }
        let mut stuck = state.stuck.clone();
        stuck.sort_unstable();
        let mut text = format!("deadlock at {date:.9} s");
        for (rank, call) in stuck {
            let host = self.simulation.platform().host(world.hosts[rank as usize]).name();
            let _ = write!(text, "\n  rank {rank} on host {} is in {call}", quoted(&host));
            let _ = match waits.get(&rank).map(Vec::as_slice) {
                Some([only]) => write!(text, ", waiting for {only}"),
                Some([first, others @ ..]) => {
                    write!(text, ", waiting for {first} and {} more", others.len())
                }
                _ => Ok(()),
            };
        }
        text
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
