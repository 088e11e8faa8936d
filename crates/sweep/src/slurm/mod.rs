//! Runs on a Slurm cluster that shares the campaign's folder.
//!
//! Each task of a job array reads its runs from a file and stores their outcomes itself, so the
//! jobs need nothing more from the process that submitted them.

mod client;

use std::collections::HashSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use gridloom_text::{Diagnostic, Location};

use crate::runner::{Run, Runner};
use crate::store::{self, Journal, Outcome, Store};
use crate::{Event, Result, process, unusable};

/// Options of sbatch that would undo ours.
pub(crate) const RESERVED_OPTIONS: [&str; 11] = [
    "--array",
    "--chdir",
    "--cluster",
    "--clusters",
    "--error",
    "--job-name",
    "--output",
    "--requeue",
    "--test-only",
    "--wait",
    "--wrap",
];

/// The same for every campaign: no text of a user's is ever part of a script.
const SCRIPT: &str = "#!/bin/sh\nexec \"$1\" sweep --task \"$2/$SLURM_ARRAY_TASK_ID.json\"\n";
/// Exists from before a submission until its jobs are known to have ended.
const QUEUED: &str = "slurm/queued";
/// Slurm takes seconds to start a task, which is too long to spend on each short run.
const USUAL_RUNS_PER_TASK: usize = 10;
const MOST_FAILED_POLLS: u32 = 10;
const USUAL_REASONS: [&str; 5] = ["None", "Priority", "Resources", "JobArrayTaskLimit", "Prolog"];

#[derive(Debug)]
pub(crate) struct Settings {
    pub(crate) options: Vec<String>,
    pub(crate) runs_per_task: Option<usize>,
    pub(crate) max_array_size: usize,
}

/// Makes the runs of one task of a job array. It is what `gridloom sweep --task FILE` does.
#[doc(hidden)]
pub fn run_task(file: impl AsRef<Path>) -> Result<()> {
    let (journal, runs): (PathBuf, Vec<Run>) = store::load(file.as_ref())?;
    let runner: Runner = store::load(&file.as_ref().with_file_name("runner.json"))?;
    runner.check_inputs()?;
    let journal = Journal::start(&journal)?;
    runs.iter().try_for_each(|run| runner.make(run, &journal))
}

/// One campaign's jobs.
pub(crate) struct Queue<'a> {
    pub(crate) runner: &'a Runner,
    pub(crate) settings: &'a Settings,
    pub(crate) gridloom: &'a Path,
    pub(crate) most_at_once: Option<usize>,
}

impl Queue<'_> {
    /// Waits for the jobs that a killed campaign left, so that their runs are not made twice.
    pub(crate) fn settle(
        &self,
        store: &mut Store,
        cancel: bool,
        tell: &mut dyn FnMut(Event),
    ) -> Result<()> {
        let marker = store.path(QUEUED);
        if !marker.exists() {
            return Ok(());
        }
        let live = client::live_jobs(&self.name()).map_err(|error| {
            error.at(Location::file(&marker)).help(
                "earlier jobs may still be running: resume on their cluster, or delete this file",
            )
        })?;
        if !live.is_empty() {
            let verb = if cancel { "cancelling" } else { "waiting for" };
            tell(Event::Note(format!("{verb} the earlier jobs named {}", self.name())));
            if cancel {
                client::cancel(&self.name())?;
            }
        }
        self.follow(store, &[], 0..0, tell)
    }

    /// Makes as many of `runs` as one array holds. They are what is left of `total`.
    pub(crate) fn make(
        &self,
        store: &mut Store,
        runs: &[Run],
        total: usize,
        tell: &mut dyn FnMut(Event),
    ) -> Result<()> {
        let limit = client::array_limit()?.min(self.settings.max_array_size);
        let attempts = |store: &Store, run: &Run| store.get(&run.key).map_or(0, |it| it.attempts);
        // A run that was interrupted gets a task of its own, and so all of a task's time.
        let (fresh, again): (Vec<_>, Vec<_>) =
            runs.iter().partition(|run| attempts(store, run) == 0);
        let usual = fresh.len().div_ceil(limit).max(USUAL_RUNS_PER_TASK);
        let batches = fresh.chunks(self.settings.runs_per_task.unwrap_or(usual));
        let tasks: Vec<_> = batches.chain(again.chunks(1)).take(limit).collect();
        let before: Vec<Vec<_>> = tasks
            .iter()
            .map(|task| task.iter().map(|run| attempts(store, run)).collect())
            .collect();

        let folder = store.path("slurm").join(store::unique_name());
        let journals = store.new_journals(tasks.len())?;
        fs::create_dir_all(&folder).map_err(unusable(&folder))?;
        store::save(&folder.join("runner.json"), self.runner)?;
        for (index, task) in journals.iter().zip(&tasks).enumerate() {
            store::save(&folder.join(format!("{index}.json")), &task)?;
        }
        let job = self.submit(store, &folder, tasks.len())?;
        let (name, last) = (self.name(), tasks.len() - 1);
        tell(Event::Note(format!("submitted job {job}, named {name}, with tasks 0 to {last}")));
        self.follow(store, &journals, total - runs.len()..total, tell)?;

        let has_started =
            |&index: &usize| fs::metadata(&journals[index]).is_ok_and(|it| it.len() > 0);
        let started: Vec<_> = (0..tasks.len()).filter(has_started).collect();
        if started.is_empty() {
            return Err(Diagnostic::error(format!("no task of job {job} ran{}", log(&folder, 0)))
                .at(Location::file(&folder))
                .help(
                    "unless it was cancelled, check that the nodes see this folder and gridloom",
                ));
        }
        // A task makes its runs in order, so the first with no outcome is the one it died in.
        let lost = Journal::start(&store.new_journals(1)?[0])?;
        for index in started {
            let mut runs = tasks[index].iter().zip(&before[index]);
            if let Some((run, _)) = runs.find(|(run, before)| attempts(store, run) == **before) {
                let error =
                    format!("Slurm's task {job}_{index} ended early{}", log(&folder, index));
                lost.append(&run.key, Outcome::Interrupted(error))?;
            }
        }
        store.read(lost.path()).map(drop)
    }

    fn name(&self) -> String {
        format!("gridloom-{}", self.runner.tag)
    }

    /// Returns the job's number.
    fn submit(&self, store: &Store, folder: &Path, tasks: usize) -> Result<String> {
        let logs = log_pattern(folder)?;
        let (script, marker) = (folder.join("task.sh"), store.path(QUEUED));
        fs::write(&script, SCRIPT).map_err(unusable(&script))?;
        fs::write(&marker, self.name()).map_err(unusable(&marker))?;
        let throttle = self.most_at_once.map(|most| format!("%{most}")).unwrap_or_default();
        let mut sbatch = client::command("sbatch");
        // The campaign itself submits again what a task leaves, and only that.
        sbatch.args(&self.settings.options).args(["--parsable", "--no-requeue"]);
        sbatch.arg(format!("--array=0-{}{throttle}", tasks - 1));
        sbatch.arg(format!("--job-name={}", self.name()));
        sbatch.args(["--output", &logs, "--error", &logs, "--chdir"]).arg(folder);
        sbatch.arg(&script).arg(self.gridloom).arg(folder);
        // If this process is killed now, the next cannot start until sbatch has queued the job.
        let printed = client::call(sbatch.stdin(store.share_lock()?))?;
        Ok(printed.trim().split(';').next().unwrap_or_default().into())
    }

    /// Reads `journals` until no job is left. `progress` runs from the runs done so far to all.
    fn follow(
        &self,
        store: &mut Store,
        journals: &[PathBuf],
        mut progress: std::ops::Range<usize>,
        tell: &mut dyn FnMut(Event),
    ) -> Result<()> {
        let (start, mut failed_polls) = (Instant::now(), 0);
        let mut told: HashSet<_> = USUAL_REASONS.map(String::from).into();
        loop {
            // The queue comes first: once it is empty, the journals are complete.
            let live = client::live_jobs(&self.name());
            for journal in journals {
                progress.start += store.read(journal)?;
            }
            if !journals.is_empty() {
                self.runner.check_inputs()?;
                tell(Event::Progress { done: progress.start, total: progress.end });
            }
            match live {
                Ok(live) if live.is_empty() => return store::remove(&store.path(QUEUED)),
                Ok(reasons) => {
                    failed_polls = 0;
                    for reason in reasons.into_iter().filter(|it| told.insert(it.clone())) {
                        tell(Event::Note(format!("Slurm says of a task: {reason}")));
                    }
                }
                Err(error) if failed_polls == MOST_FAILED_POLLS => return Err(error),
                Err(_) => failed_polls += 1,
            }
            // Sites ask that the controller not be polled often.
            let pause = start.elapsed() / 8;
            std::thread::sleep(pause.clamp(Duration::from_secs(1), Duration::from_secs(60)));
        }
    }
}

/// For sbatch, `%a` is the task's index and `%%` is `%`. A backslash turns both off.
fn log_pattern(folder: &Path) -> Result<String> {
    let path = folder.to_string_lossy();
    if path.contains('\\') {
        return Err(Diagnostic::error("Slurm cannot write logs to a path that has a backslash")
            .at(Location::file(folder))
            .help("choose another folder"));
    }
    Ok(format!("{}/%a.out", path.replace('%', "%%")))
}

/// The end of what a task and Slurm wrote to the task's log, on lines of its own.
fn log(folder: &Path, task: usize) -> String {
    let file = File::open(folder.join(format!("{task}.out")));
    let end = file.and_then(|file| process::tail(&file, 2000)).unwrap_or_default();
    format!("\n{}", end.trim()).trim_end().into()
}
