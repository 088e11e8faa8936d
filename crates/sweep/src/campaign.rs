//! A campaign from start to end.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use gridloom_text::{Diagnostic, Location};

use crate::inputs::Inputs;
use crate::runner::Runner;
use crate::schedule::Schedule;
use crate::slurm::Queue;
use crate::store::{Identity, Journal, Store};
use crate::{Result, Results, Spec, local, results, short_hash};

/// What a running campaign has to say.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// Runs have ended.
    #[non_exhaustive]
    Progress {
        /// How many, with those that were already stored.
        done: usize,
        /// How many are planned so far.
        total: usize,
    },
    /// A line for the user, such as the number of a job.
    Note(String),
}

/// Runs a [`Spec`], or what is left of it, in a folder.
#[derive(Debug)]
#[must_use = "a campaign does nothing until `.run()`"]
pub struct Campaign<'a> {
    spec: &'a Spec,
    folder: PathBuf,
    gridloom: PathBuf,
    jobs: Option<NonZeroUsize>,
    is_on_slurm: bool,
    retries_failures: bool,
    restarts: bool,
}

impl<'a> Campaign<'a> {
    /// By default it runs on all of this machine's cores, and keeps the runs that `folder` holds.
    pub fn new(spec: &'a Spec, folder: impl Into<PathBuf>) -> Self {
        Self {
            spec,
            folder: folder.into(),
            gridloom: "gridloom".into(),
            jobs: None,
            is_on_slurm: false,
            retries_failures: false,
            restarts: false,
        }
    }

    /// The absolute path of the `gridloom` that commands name and Slurm's tasks run, if it is not
    /// the one on the `PATH`.
    pub fn gridloom(self, program: impl Into<PathBuf>) -> Self {
        Self { gridloom: program.into(), ..self }
    }

    /// The most runs at once. It changes how long the campaign takes, never its results.
    pub fn jobs(self, jobs: impl Into<Option<NonZeroUsize>>) -> Self {
        Self { jobs: jobs.into(), ..self }
    }

    /// Whether to submit the runs to Slurm.
    pub fn on_slurm(self, is_on_slurm: bool) -> Self {
        Self { is_on_slurm, ..self }
    }

    /// Whether to make again the runs that are stored as failed.
    pub fn retry_failed(self, retries_failures: bool) -> Self {
        Self { retries_failures, ..self }
    }

    /// Whether to discard all the stored runs first.
    pub fn restart(self, restarts: bool) -> Self {
        Self { restarts, ..self }
    }

    /// Makes the runs that are missing, then writes the tables, plots and manifest. Runs that fail
    /// are part of the results; after an `Err`, the runs that had ended are still stored.
    pub fn run(self, mut tell: impl FnMut(Event)) -> Result<Results> {
        let mut store = Store::open(&self.folder)?;
        let Inputs { files, program_hashes, programs, stamps } =
            Inputs::gather(self.spec, &self.gridloom, store.folder())?;
        let command = self.spec.recipe.written.clone();
        let identity = Identity { command, programs: program_hashes, files };
        let campaign_folder = utf8(store.folder())?;
        let runner = Runner {
            recipe: self.spec.recipe.clone(),
            spec_folder: self.spec.folder()?,
            tag: format!("{:012x}", short_hash(&campaign_folder) >> 16),
            campaign_folder,
            programs,
            stamps,
        };
        let queue = Queue {
            runner: &runner,
            settings: &self.spec.slurm,
            gridloom: &self.gridloom,
            most_at_once: self.jobs.map(Into::into),
        };

        let earlier = self.reusable(&mut store, &identity)?;
        queue.settle(&mut store, earlier.is_none(), &mut tell)?;
        if earlier.is_none() {
            store.clear()?;
        }
        store.set_identity(&identity.clone().after(earlier.unwrap_or_default()))?;
        store.read_all()?;
        store.forget_attempts();

        let jobs = self.jobs.or(std::thread::available_parallelism().ok()).map_or(1, Into::into);
        let mut schedule = Schedule::new(self.spec, self.retries_failures);
        loop {
            let (due, total) = (schedule.due(&store), schedule.total());
            if due.is_empty() {
                return results::write(self.spec, &schedule.counts, &store, &identity);
            }
            if self.is_on_slurm {
                queue.make(&mut store, &due, total, &mut tell)?;
            } else {
                let journal = Journal::start(&store.new_journals(1)?[0])?;
                local::make(&runner, &due, &journal, jobs, |ended| {
                    tell(Event::Progress { done: total - due.len() + ended, total });
                })?;
                store.read(journal.path())?;
            }
        }
    }

    /// What the stored runs were made from, unless they are to be discarded.
    fn reusable(&self, store: &mut Store, now: &Identity) -> Result<Option<Identity>> {
        if self.restarts {
            return Ok(None);
        }
        let earlier = store.identity()?;
        let changes = earlier.changes(now, &self.spec.folder()?);
        if changes.is_empty() {
            return Ok(Some(earlier));
        }
        // With failures alone there is nothing to lose, and the change is likely their remedy.
        store.read_all()?;
        if !store.has_results() {
            return Ok(None);
        }
        let more = if changes.len() > 5 { " and more" } else { "" };
        let changes = changes[..changes.len().min(5)].join(", ");
        Err(Diagnostic::error(format!("{changes}{more} changed since these runs were made"))
            .at(Location::file(&self.folder))
            .help("undo the change, choose another folder, or add --restart to discard the runs"))
    }
}

fn utf8(folder: &Path) -> Result<String> {
    folder.to_str().map(String::from).ok_or_else(|| {
        Diagnostic::error("the folder's path is not UTF-8")
            .at(Location::file(folder))
            .help("choose another folder")
    })
}
