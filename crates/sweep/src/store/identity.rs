//! What the stored runs were made from.

use std::collections::BTreeMap;
use std::path::Path;

use gridloom_text::quoted;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Identity {
    pub(crate) command: Vec<String>,
    pub(crate) programs: BTreeMap<String, String>,
    pub(crate) files: BTreeMap<String, String>,
}

impl Identity {
    /// Why runs made from this cannot stand for runs made from `now`. A file that only `now` has
    /// comes with new points, and is no reason.
    pub(crate) fn changes(&self, now: &Self, spec_folder: &Path) -> Vec<String> {
        let command = (self.command != now.command).then(|| "the command".to_owned());
        let programs = self
            .programs
            .iter()
            .filter(|(name, then)| now.programs.get(*name).is_some_and(|hash| hash != *then));
        let files = self.files.iter().filter(|(name, then)| match now.files.get(*name) {
            Some(hash) => hash != *then,
            None => !spec_folder.join(name).exists(),
        });
        command.into_iter().chain(programs.chain(files).map(|(name, _)| quoted(name))).collect()
    }

    /// Keeps what only `earlier` has, since the points that used it may come back.
    pub(crate) fn after(mut self, mut earlier: Self) -> Self {
        earlier.programs.append(&mut self.programs);
        earlier.files.append(&mut self.files);
        Self { command: self.command, ..earlier }
    }
}
