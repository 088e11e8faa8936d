//! Reading SimGrid's XML, versions 0 to 4.1.

mod actors;
mod clusters;
mod document;
mod element;
mod files;
mod reader;
mod resources;
mod routes;
mod schema;
mod values;

use std::path::{Path, PathBuf};

use gridloom_text::{Diagnostics, Source, read_to_string};

use self::reader::Reader;
use crate::Platform;

/// Reads platform files, with options.
#[derive(Clone, Debug, Default)]
pub struct Loader {
    search_path: Vec<PathBuf>,
}

impl Loader {
    /// A loader that behaves as [`Platform::load`].
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a folder in which to look for profiles, as SimGrid's `path` setting does.
    ///
    /// A name is tried in the current folder, in these, in the folder of the XML file, and in the
    /// three folders above that one.
    #[must_use]
    pub fn search(mut self, folder: impl Into<PathBuf>) -> Self {
        self.search_path.push(folder.into());
        self
    }

    /// Reads a platform file.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Platform, Diagnostics> {
        self.parse(read_to_string(&path)?, path)
    }

    /// Reads the text of a platform file as if it were stored at `path`.
    pub fn parse(
        &self,
        xml: impl Into<String>,
        path: impl AsRef<Path>,
    ) -> Result<Platform, Diagnostics> {
        Reader::new(self.search_path.clone()).read(Source::new(path.as_ref(), xml))
    }
}
