//! The files that a scenario names.

use std::path::{Path, PathBuf};

use gridloom_text::quoted;

use crate::{Entry, Result};

/// Finds the files that a scenario names, and remembers them.
#[derive(Clone, Debug)]
pub struct Files {
    folder: PathBuf,
    paths: Vec<PathBuf>,
}

impl Files {
    /// Starts relative paths at the folder of `scenario`.
    pub fn beside(scenario: &Path) -> Self {
        Self { folder: scenario.parent().unwrap_or(Path::new("")).to_owned(), paths: Vec::new() }
    }

    /// The file that `entry` names, which must exist.
    pub fn find(&mut self, entry: &Entry<'_>) -> Result<PathBuf> {
        let path = self.folder.join(entry.text()?);
        if !path.exists() {
            return Err(entry
                .error(format!("there is no file {}", quoted(&path.to_string_lossy())))
                .help("a relative path starts at the scenario's folder"));
        }
        self.paths.push(path.clone());
        Ok(path)
    }

    /// All that were found, so that no output replaces one.
    pub fn into_paths(self) -> Vec<PathBuf> {
        self.paths
    }
}
