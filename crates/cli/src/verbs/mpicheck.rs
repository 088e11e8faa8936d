//! `gridloom mpirun --check`.

use std::ffi::OsString;
use std::io::{IsTerminal, Write};
use std::num::NonZeroUsize;
use std::rc::Rc;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use clap::{Args, value_parser};
use gridloom_check::{Bound, Built, Checker, Kind, Report, Subject, Verdict};
use gridloom_msg::{HostId, Platform};
use gridloom_smpi::{Input, Job, Program, Settings, Silence};
use gridloom_text::Diagnostic;
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::options::real_time;
use crate::output;

#[derive(Args)]
#[command(next_help_heading = "Model checking")]
pub(crate) struct Checking {
    /// Run the program in every order that MPI allows, and show one that fails
    #[arg(long, conflicts_with_all = ["replay", "record", "trace", "report"])]
    pub(crate) check: bool,
    /// Cut each execution after so many steps; a message takes about five
    #[arg(long, requires = "check", value_name = "N", default_value_t = 1_000_000)]
    max_depth: usize,
    /// Stop after so many executions
    #[arg(long, requires = "check", value_name = "N")]
    max_executions: Option<u64>,
    /// Stop after this much real time
    #[arg(long, requires = "check", value_name = "TIME", value_parser = real_time)]
    max_time: Option<Duration>,
    /// Let a rank test or probe in vain so many times in a row, then wait for the others
    #[arg(long, requires = "check", value_name = "N", default_value_t = 3, value_parser = value_parser!(u32).range(1..))]
    retries: u32,
    /// Draw executions at random: 10,000 of them, unless a bound is given
    #[arg(long, requires = "check")]
    random: bool,
    /// Seed the random choices; the same seed gives the same results
    #[arg(long, value_name = "S", default_value_t = 0, help_heading = None)]
    pub(crate) seed: u64,
    /// Explore on this many threads, by default one for each core; results do not change
    #[arg(long, requires = "check", value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Run only the execution that a counterexample names
    #[arg(long, requires = "check", value_name = "STRING")]
    schedule: Option<String>,
}

impl Checking {
    pub(crate) fn run(
        &self,
        platform: &Platform,
        settings: &Settings,
        hosts: &[HostId],
        command: &[OsString],
        json: bool,
    ) -> Result<(), Failure> {
        output::problems(Job::new(platform.clone(), settings.clone())?.warnings());
        let first = Program::load(&command[0])?;
        let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let threads =
            if first.uses_shared_state() { 1 } else { self.threads.map_or(cores, usize::from) };
        let input = first.reads_input().then(keep_input).transpose()?;
        // Each thread needs a copy of its own, and a rank that overflows its stack never gives one back.
        let programs = Mutex::new(vec![first]);
        let build = || -> Built<Subject> {
            let mut job = Job::new(platform.clone(), settings.clone())?;
            job.prepare_for_checker();
            let mut programs = programs.lock().unwrap_or_else(PoisonError::into_inner);
            let place = programs.iter().position(Program::is_free).unwrap_or(programs.len());
            if place == programs.len() {
                programs.push(Program::load(&command[0])?);
            }
            let ranks = job.launch(&mut programs[place], &command[1..], hosts)?;
            input.iter().for_each(Input::rewind);
            drop(programs);
            ranks.start(job.simulation())?;
            let (simulation, conclude) = job.hand_over();
            Ok(Subject::with_judge(simulation, |ending| {
                match conclude(ending).map(|summary| summary.status()) {
                    Ok(0) => Ok(()),
                    Ok(status) => Err(format!("a rank ended with status {status}")),
                    Err(error) => Err(error.to_string()),
                }
            }))
        };
        let checker = self.checker().threads(threads);
        let report = if checker.is_replay() {
            checker.check(build)?
        } else {
            let report = search(checker, build)?;
            if let Some(bug) = report.counterexample() {
                // Once more, for what the program prints.
                drop(self.checker().replay(bug.schedule()).check(build)?);
            }
            report
        };
        gridloom_smpi::flush_output();
        if json { output::result(to_json(&report)) } else { output::result(&report) }?;
        Failure::unless_zero(match report.verdict() {
            Verdict::Failed(_) => 3,
            Verdict::Nondeterministic(_) => 1,
            _ => 0,
        })
    }

    fn checker(&self) -> Checker {
        let mut checker = Checker::new().max_depth(self.max_depth).retries(self.retries);
        if let Some(count) = self.max_executions {
            checker = checker.max_executions(count);
        }
        if let Some(time) = self.max_time {
            checker = checker.max_time(time);
        }
        if self.random {
            checker = checker.random(self.seed);
        }
        self.schedule.iter().fold(checker, |checker, schedule| checker.replay(schedule))
    }
}

fn keep_input() -> Result<Input, Diagnostic> {
    if std::io::stdin().is_terminal() {
        output::note("each execution gets the same input: type it, then Ctrl-D");
    }
    Input::keep().map_err(|error| {
        Diagnostic::error(format!("cannot keep standard input: {error}"))
            .help("give the program a file, or `< /dev/null`")
    })
}

/// Searches with the program's output off, and a count on the terminal once it has proved long.
fn search(
    checker: Checker,
    build: impl Fn() -> Built<Subject> + Sync,
) -> Result<Report, Diagnostic> {
    let unsilenced =
        |error| Diagnostic::error(format!("cannot turn the program's output off: {error}"));
    let silence = Rc::new(Silence::new().map_err(unsilenced)?);
    let show = |silence: &Silence, line: &str| {
        if silence.stderr().is_terminal() {
            let _ = write!(silence.stderr(), "\r{line}\x1b[K");
        }
    };
    let shared = silence.clone();
    let checker = checker.on_progress(move |progress| {
        if let seconds @ 1.. = progress.elapsed.as_secs() {
            show(
                &shared,
                &format!("{} executions in {seconds} s, no failure yet", progress.executions),
            );
        }
    });
    let report = checker.check(build);
    show(&silence, "");
    report
}

fn to_json(report: &Report) -> Value {
    let name = |bound: &Bound| format!("{bound:?}").to_lowercase();
    let (verdict, bounds) = match report.verdict() {
        Verdict::Verified => ("verified", vec![]),
        Verdict::Failed(_) => ("failed", vec![]),
        Verdict::Incomplete(bounds) => ("incomplete", bounds.iter().map(name).collect()),
        _ => ("nondeterministic", vec![]),
    };
    let counterexample = report.counterexample().map(|bug| {
        let steps: Vec<_> = bug.steps().iter().map(|step| json!({ "who": step.who, "what": step.what })).collect();
        let kind = if bug.kind() == Kind::Deadlock { "deadlock" } else { "error" };
        json!({ "kind": kind, "failure": bug.failure(), "steps": steps, "schedule": bug.schedule() })
    });
    json!({ "verdict": verdict, "executions": report.executions(), "bounds": bounds, "counterexample": counterexample })
}
