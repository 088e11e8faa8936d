//! Deployment files: which process starts where.

use std::fmt::Display;
use std::ops::Range;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use gridloom_text::{Diagnostic, Diagnostics, Location, Source, quoted};

use crate::data::property;
use crate::{Loader, Platform};

/// The `<actor>`s of a deployment file, in order.
#[derive(Clone, Debug, Default)]
pub struct Deployment {
    pub(crate) actors: Vec<Actor>,
}

/// One process to start.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Actor {
    /// The name of its host.
    pub host: String,
    /// The function that it runs, which is also its name.
    pub function: String,
    /// Its `<argument>`s; unlike in SimGrid, the function's name is not among them.
    pub arguments: Vec<String>,
    /// Its `<prop>`s.
    pub properties: Vec<(String, String)>,
    /// The date at which it starts, if not at once.
    pub start_time: Option<f64>,
    /// The date at which it is killed.
    pub kill_time: Option<f64>,
    /// Whether it starts again when its host comes back on.
    pub restarts: bool,
    pub(crate) source: Arc<Source>,
    pub(crate) host_span: Range<usize>,
    pub(crate) function_span: Range<usize>,
}

impl Actor {
    /// The value of one of its properties.
    pub fn property(&self, key: &str) -> Option<&str> {
        property(&self.properties, key)
    }

    /// Parses its argument number `index`, from 0. The error points into the deployment file.
    pub fn argument<T: FromStr<Err: Display>>(&self, index: usize) -> Result<T, Diagnostic> {
        let problem = |flaw: String| {
            Diagnostic::error(format!("argument {index} of {} {flaw}", quoted(&self.function)))
                .at(self.location())
                .help("check its <argument> elements, which count from 0")
        };
        let text = self.arguments.get(index).ok_or_else(|| problem("is missing".into()))?;
        text.trim().parse().map_err(|error| problem(format!("is {}: {error}", quoted(text))))
    }

    /// Where the file names its function.
    pub fn location(&self) -> Location {
        self.source.locate(self.function_span.clone())
    }
}

impl Deployment {
    /// Reads a deployment file of any version.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Diagnostics> {
        Ok(Loader::new().load(path)?.deployment().clone())
    }

    /// Reads the text of a deployment file.
    pub fn from_xml(xml: &str) -> Result<Self, Diagnostics> {
        Ok(Loader::new().parse(xml, "<deployment>")?.deployment().clone())
    }

    /// The actors, in the order of the file.
    pub fn actors(&self) -> &[Actor] {
        &self.actors
    }

    /// Checks that every actor's host exists.
    pub fn check(&self, platform: &Platform) -> Result<(), Diagnostics> {
        let mut problems = Diagnostics::default();
        let misplaced = self.actors.iter().filter_map(|actor| {
            let error = platform.find_host(&actor.host).err()?;
            Some(error.at(actor.source.locate(actor.host_span.clone())))
        });
        problems.extend(misplaced.take(Diagnostics::LIMIT));
        if problems.has_errors() { Err(problems) } else { Ok(()) }
    }
}
