//! The options of a check, and its course.

use std::num::NonZeroUsize;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use gridloom_msg::HostId;
use gridloom_simix::stepping::Rules;
use gridloom_text::Diagnostic;

use crate::crew::{Crew, Finding};
use crate::execution::Program;
use crate::narration::{find_divergence, narrate, replay};
use crate::schedule::Schedule;
use crate::shorten::shorten;
use crate::{Built, Report, Subject, Verdict, sampling, search};

/// With no other bound, a random search stops after so many executions.
const SAMPLES: u64 = 10_000;

/// How far a check has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// How many executions have ended.
    pub executions: u64,
    /// Since the start.
    pub elapsed: Duration,
}

/// Explores the executions of a program.
///
/// Any step may take any time: a message may be slower than a sleep, and a timeout may come early.
/// Processes must share data only by messages, under simulated locks or through
/// [`in_order`](gridloom_msg::Process::in_order), or else the [`reduction`](Self::reduction) must be off.
#[must_use = "a checker does nothing until `.check(…)`"]
pub struct Checker {
    rules: Rules,
    max_depth: usize,
    max_executions: Option<u64>,
    max_time: Option<Duration>,
    threads: usize,
    reduces: bool,
    seed: Option<u64>,
    schedule: Option<String>,
    on_progress: Option<Box<dyn Fn(Progress)>>,
}

impl Default for Checker {
    fn default() -> Self {
        Self::new()
    }
}

impl Checker {
    /// An exhaustive search on all cores, with no crash. If the environment variable
    /// `GRIDLOOM_SCHEDULE` is set, it [replays](Self::replay) that schedule instead.
    pub fn new() -> Self {
        Self {
            rules: Rules::default(),
            max_depth: 100_000,
            max_executions: None,
            max_time: None,
            threads: std::thread::available_parallelism().map_or(1, NonZeroUsize::get),
            reduces: true,
            seed: None,
            schedule: std::env::var("GRIDLOOM_SCHEDULE").ok().filter(|text| !text.is_empty()),
            on_progress: None,
        }
    }

    /// Lets up to so many hosts crash in each execution, each at any point.
    pub fn crashes(mut self, count: usize) -> Self {
        self.rules.crashes = count;
        self
    }

    /// Says which hosts may crash; by default, those that have a process at the start.
    pub fn victims(mut self, hosts: impl IntoIterator<Item = HostId>) -> Self {
        self.rules.victims = Some(hosts.into_iter().collect());
        self
    }

    /// Has a crashed host come back on at any later point, with its processes that restart.
    pub fn reboots(mut self, reboots: bool) -> Self {
        self.rules.reboots = reboots;
        self
    }

    /// Assumes that sleeps and timeouts of at least so many seconds end only when nothing else can
    /// happen, as for a timeout that detects failures and is never wrong.
    pub fn long_wait(mut self, seconds: f64) -> Self {
        self.rules.long_wait = seconds;
        self
    }

    /// Bounds loops that could go on for ever; 3 by default, and at least 1. After so many fruitless
    /// polls or timeouts in a row, or so many sleeps of a daemon, a process waits until nothing else
    /// can happen.
    pub fn retries(mut self, count: u32) -> Self {
        self.rules.retries = count.max(1);
        self
    }

    /// Cuts each execution after so many steps; 100,000 by default. A message takes about five.
    pub fn max_depth(self, max_depth: usize) -> Self {
        Self { max_depth, ..self }
    }

    /// Stops after so many executions.
    pub fn max_executions(self, count: u64) -> Self {
        Self { max_executions: Some(count), ..self }
    }

    /// Starts no execution after this much real time.
    pub fn max_time(self, time: Duration) -> Self {
        Self { max_time: Some(time), ..self }
    }

    /// Runs executions on this many threads. It changes how long a check takes, never its report.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: threads.max(1), ..self }
    }

    /// With `false`, tries every order of steps, even of those that commute. Only tiny programs
    /// can be exhausted so.
    pub fn reduction(self, reduces: bool) -> Self {
        Self { reduces, ..self }
    }

    /// Draws executions at random, for a program too large to exhaust: 10,000 of them, unless
    /// there is a bound on executions or time.
    pub fn random(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Runs only the execution that a counterexample's [schedule](crate::Counterexample::schedule)
    /// names, once and on the calling thread, where a debugger can follow it. The program and the
    /// options on crashes, waits and retries must be those that gave it.
    pub fn replay(self, schedule: &str) -> Self {
        Self { schedule: Some(schedule.into()), ..self }
    }

    /// Whether [`check`](Self::check) will replay a schedule, and not search.
    pub fn is_replay(&self) -> bool {
        self.schedule.is_some()
    }

    /// Calls `report` about ten times a second, on the calling thread.
    pub fn on_progress(self, report: impl Fn(Progress) + 'static) -> Self {
        Self { on_progress: Some(Box::new(report)), ..self }
    }

    /// Checks the program that `build` sets up. It is called for each execution, from any thread,
    /// and must give the same simulation each time, with its processes spawned and not yet run.
    ///
    /// It fails if `build` does, or if a schedule to replay does not fit.
    pub fn check<S: Into<Subject>>(
        &self,
        build: impl Fn() -> Built<S> + Sync,
    ) -> Result<Report, Diagnostic> {
        let build = || build().map(Into::into);
        let has_read_time = &AtomicBool::new(false);
        let program =
            Program { build: &build, rules: &self.rules, max_steps: self.max_depth, has_read_time };
        let report = |verdict, executions, redundant| Report {
            verdict,
            executions,
            redundant,
            rules: self.rules.clone(),
            has_read_time: has_read_time.load(Relaxed),
        };
        if let Some(schedule) = &self.schedule {
            return Ok(report(replay(program, &Schedule::parse(schedule)?)?, 1, 0));
        }
        // A program with one order would otherwise never be run twice.
        if let Some(trail) = find_divergence(program)? {
            return Ok(report(narrate(program, &trail, None)?, 1, 0));
        }
        let is_endless = self.seed.is_some() && self.max_time.is_none();
        let max_executions =
            self.max_executions.unwrap_or(if is_endless { SAMPLES } else { u64::MAX });
        let max_time = self.max_time.unwrap_or(Duration::MAX);
        let mut crew =
            Crew::new(self.threads, max_executions, max_time, self.on_progress.as_deref());
        match self.seed {
            Some(seed) => sampling::sample(&mut crew, program, seed)?,
            None => search::explore(&mut crew, program, self.reduces)?,
        }
        let verdict = match crew.finding {
            Some(Finding::Failure(failure, trail)) => {
                let short = shorten(program, &failure, trail.clone())?;
                match narrate(program, &short, Some(failure.kind))? {
                    // The failure needs a step that shares something unseen with it.
                    Verdict::Nondeterministic(_) => narrate(program, &trail, Some(failure.kind))?,
                    verdict => verdict,
                }
            }
            Some(Finding::Divergence(trail)) => narrate(program, &trail, None)?,
            None if crew.bounds.is_empty() => Verdict::Verified,
            None => Verdict::Incomplete(crew.bounds),
        };
        Ok(report(verdict, crew.executions, crew.redundant))
    }
}

impl std::fmt::Debug for Checker {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Checker").field("rules", &self.rules).finish_non_exhaustive()
    }
}
