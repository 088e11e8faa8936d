//! The main loop.

use std::num::NonZeroUsize;

use gridloom_surf::{Annotation, Date, Engine};

use crate::executor::Executor;
use crate::process::Stage;
use crate::request::Request;
use crate::{Kernel, RunError};

/// With no more turns than this in a round, records are still in cache when their requests are
/// served, and a million processes that start together queue few requests at a time.
const ROUND_SIZE: usize = 1024;
const TURNS_BETWEEN_REPORTS: u64 = 1 << 14;

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The current date, in seconds.
    pub now: f64,
    /// How many turns processes have had.
    pub turns: u64,
    /// How many processes exist.
    pub processes: usize,
}

/// Runs one simulation. Dropping it kills the processes that are left, which runs their destructors.
pub struct Maestro {
    kernel: Kernel,
    executor: Executor,
    round: Vec<u32>,
    requests: Vec<Request>,
    turns: u64,
    on_progress: Option<Box<dyn FnMut(Progress)>>,
}

impl Maestro {
    /// A simulation with no process, on one thread. `seed` decides the processes' random streams.
    pub fn new(engine: Engine, seed: u64) -> Self {
        Self::with_threads(engine, seed, NonZeroUsize::MIN)
    }

    /// As [`new`](Self::new), but rounds with enough work in them are shared among threads.
    /// That changes how long a run takes, never its results.
    pub fn with_threads(engine: Engine, seed: u64, threads: NonZeroUsize) -> Self {
        let kernel = Kernel::new(engine, seed);
        let executor = Executor::new(&kernel.commons, threads);
        Self {
            kernel,
            executor,
            round: Vec::new(),
            requests: Vec::new(),
            turns: 0,
            on_progress: None,
        }
    }

    /// The processes and resources.
    pub fn kernel(&self) -> &Kernel {
        &self.kernel
    }

    /// The processes and resources, to change between runs.
    pub fn kernel_mut(&mut self) -> &mut Kernel {
        &mut self.kernel
    }

    /// How far the run has come.
    pub fn progress(&self) -> Progress {
        Progress {
            now: self.kernel.now(),
            turns: self.turns,
            processes: self.kernel.process_count(),
        }
    }

    /// Calls `report` every few thousand turns.
    pub fn on_progress(&mut self, report: impl FnMut(Progress) + 'static) {
        self.on_progress = Some(Box::new(report));
    }

    /// Runs until the clock reads `limit`, having done all that is due by then. With
    /// [`Date::NEVER`], runs until nothing more can happen; processes left are then a deadlock.
    /// Only such a run kills the daemons that are left alone.
    pub fn run(&mut self, limit: Date) -> Result<(), RunError> {
        self.play(limit).inspect_err(|error| {
            if self.kernel.engine.is_observed() {
                self.kernel.engine.publish(&Annotation::Failure(error.to_string().into()));
            }
        })
    }

    fn play(&mut self, limit: Date) -> Result<(), RunError> {
        loop {
            self.kernel.deliver_events();
            if let Some(fault) = self.kernel.faults.pop_front() {
                return Err(fault);
            }
            if !self.kernel.ready.is_empty() {
                self.play_round();
                if limit == Date::NEVER {
                    self.kernel.dismiss_lone_daemons();
                }
                continue;
            }
            if limit == Date::NEVER && self.kernel.dismiss_lone_daemons() {
                continue;
            }
            self.kernel.look_ahead();
            if !self.kernel.engine.advance_until(limit) {
                break;
            }
        }
        if limit != Date::NEVER || !self.kernel.has_unfinished_processes() {
            return Ok(());
        }
        let deadlock =
            RunError::Deadlock { date: self.kernel.now(), stuck: self.kernel.stuck_processes() };
        self.close();
        Err(deadlock)
    }

    #[inline]
    fn play_round(&mut self) {
        self.round.clear();
        while self.round.len() < ROUND_SIZE
            && let Some(index) = self.kernel.ready.pop_front()
        {
            let record = &mut self.kernel.records[index];
            record.is_queued = false;
            if record.is_suspended && record.stage == Stage::Alive {
                record.is_owed_a_turn = true;
            } else {
                self.round.push(index);
            }
        }
        let now = self.kernel.now();
        self.executor.play(&mut self.kernel.records, &self.round, now, &mut self.requests);
        for request in self.requests.drain(..) {
            self.kernel.serve(request);
        }
        let earlier = self.turns;
        self.turns += self.round.len() as u64;
        if earlier / TURNS_BETWEEN_REPORTS != self.turns / TURNS_BETWEEN_REPORTS {
            let progress = self.progress();
            self.on_progress.iter_mut().for_each(|report| report(progress));
        }
    }

    /// Kills every process and lets each unwind.
    fn close(&mut self) {
        self.kernel.is_closing = true;
        while self.kernel.process_count() > 0 {
            self.kernel.kill_all();
            if self.kernel.ready.is_empty() {
                break;
            }
            while !self.kernel.ready.is_empty() {
                self.play_round();
            }
        }
        self.kernel.is_closing = false;
    }
}

impl Drop for Maestro {
    fn drop(&mut self) {
        self.close();
    }
}
