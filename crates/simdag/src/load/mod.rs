//! Reading workflow files.

mod dax;
mod dot;
mod jobs;
mod reading;
mod wfformat;

use std::path::Path;

use gridloom_text::{Diagnostic, Location, Source, read_to_string};

use self::reading::Reading;
use crate::Workflow;

/// Reads Pegasus DAX, WfCommons WfFormat 1.0 to 1.5, and DOT, told apart by content.
///
/// Where data has to be repaired, [`Workflow::warnings`] says so.
#[derive(Clone, Debug)]
pub struct Loader {
    reference_speed: f64,
}

impl Default for Loader {
    fn default() -> Self {
        Self::new()
    }
}

impl Loader {
    /// The flops a second by which SimGrid turns the run times of a DAX file into flops.
    pub const SIMGRID_REFERENCE_SPEED: f64 = 4.2e9;

    /// Starts with SimGrid's reference speed.
    pub fn new() -> Self {
        Self { reference_speed: Self::SIMGRID_REFERENCE_SPEED }
    }

    /// Sets the flops a second of the machine on which the file's run times were measured.
    #[must_use]
    pub fn reference_speed(self, flops_per_second: f64) -> Self {
        Self { reference_speed: flops_per_second }
    }

    /// Reads a file, which may be gzipped.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Workflow, Diagnostic> {
        self.read(&Source::new(path.as_ref(), read_to_string(&path)?))
    }

    /// Reads the text of a file.
    pub fn parse(&self, text: &str) -> Result<Workflow, Diagnostic> {
        self.read(&Source::new("workflow", text.trim_start_matches('\u{feff}')))
    }

    fn read(&self, source: &Source) -> Result<Workflow, Diagnostic> {
        let speed = self.reference_speed;
        if !(speed > 0.0 && speed.is_finite()) {
            return Err(Diagnostic::error(format!("the reference speed cannot be {speed}"))
                .help("give flops a second above 0, such as 4.2e9"));
        }
        let mut reading = Reading::new(source);
        match source.text().trim_start().chars().next() {
            Some('<') => dax::read(&mut reading, speed)?,
            Some('{') => wfformat::read(&mut reading, speed)?,
            Some(_) => dot::read(&mut reading)?,
            None => {
                return Err(Diagnostic::error("the file is empty")
                    .at(Location::file(source.path()))
                    .help(FORMATS));
            }
        }
        reading.finish()
    }
}

const FORMATS: &str =
    "a workflow is a DAX file (<adag>), a WfFormat file (JSON) or a DOT file (digraph { … })";
