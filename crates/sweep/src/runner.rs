//! Making one run, here or on a node of a cluster.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use gridloom_text::{Diagnostic, Location};
use serde::{Deserialize, Serialize};

use crate::inputs::Stamp;
use crate::pattern::Slot;
use crate::spec::Recipe;
use crate::store::Journal;
use crate::{Result, process, unusable};

/// How the filled-in copies of templates start their names.
pub(crate) const COPY_PREFIX: &str = ".sweep-";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Run {
    /// Names it in the store, by its values and seed.
    pub(crate) key: String,
    pub(crate) seed: u32,
    pub(crate) values: Vec<String>,
}

/// All that the runs of a campaign share. Its paths are absolute.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Runner {
    pub(crate) recipe: Recipe,
    pub(crate) spec_folder: PathBuf,
    pub(crate) campaign_folder: String,
    /// Tells this campaign from others of the same spec.
    pub(crate) tag: String,
    /// The file behind each first word of a command.
    pub(crate) programs: BTreeMap<String, PathBuf>,
    pub(crate) stamps: Vec<Stamp>,
}

impl Runner {
    /// Makes a run and stores its outcome. An `Err` stops the campaign, and stores nothing.
    pub(crate) fn make(&self, run: &Run, journal: &Journal) -> Result<()> {
        let value = |slot| self.value(slot, run);
        let shares_files = self.recipe.uses(Slot::Out) || !self.recipe.templates.is_empty();
        let mut scratch = Scratch(Vec::new());
        let input = match shares_files {
            true => {
                let path = Path::new(&self.campaign_folder).join(format!("store/{}.lock", run.key));
                scratch.0.push(path.clone());
                process::claim(&path).map_err(unusable(&path))?.into()
            }
            false => Stdio::null(),
        };
        if self.recipe.uses(Slot::Out) {
            let out = PathBuf::from(value(Slot::Out));
            // An earlier attempt may have left some files.
            crate::store::remove(&out)?;
            fs::create_dir_all(&out).map_err(unusable(&out))?;
        }

        for (index, template) in self.recipe.templates.iter().enumerate() {
            let path = self.spec_folder.join(value(Slot::Template(index)));
            scratch.0.push(path.clone());
            fs::write(&path, template.content.fill(value)).map_err(|error| {
                Diagnostic::error(format!("cannot write the copy of a template: {error}"))
                    .at(Location::file(&path))
                    .help("a template's folder must be yours to write")
            })?;
        }
        let mut words = self.recipe.words.iter().map(|word| word.fill(value));
        let first = words.next().unwrap_or_default();
        let mut command = Command::new(self.programs.get(&first).map_or(Path::new(&first), |p| p));
        command.args(words).stdin(input).current_dir(&self.spec_folder);
        let outcome = process::run(&mut command, self.recipe.timeout).map_err(|error| {
            Diagnostic::error(format!("cannot keep what a run prints: {error}"))
                .help("set TMPDIR to a folder that has room and is yours to write")
        })?;
        drop(scratch);
        self.check_inputs()?;
        journal.append(&run.key, outcome)
    }

    pub(crate) fn check_inputs(&self) -> Result<()> {
        self.stamps.iter().try_for_each(Stamp::check)
    }

    fn value(&self, slot: Slot, run: &Run) -> String {
        let value = self.recipe.value(slot, run);
        match slot {
            Slot::Out => format!("{}/{value}", self.campaign_folder),
            // Beside the template, so that the paths written in it still hold.
            Slot::Template(_) => {
                let (folder, name) = value.split_at(value.rfind('/').map_or(0, |slash| slash + 1));
                format!("{folder}{COPY_PREFIX}{}-{}-{name}", self.tag, run.key)
            }
            Slot::Parameter(_) | Slot::Seed => value,
        }
    }
}

/// Files that are removed when it is dropped. One that a kill leaves has the name that the run's next attempt uses.
struct Scratch(Vec<PathBuf>);

impl Drop for Scratch {
    fn drop(&mut self) {
        self.0.iter().for_each(|path| _ = fs::remove_file(path));
    }
}
