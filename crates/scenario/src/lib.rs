//! Scenario files in TOML: typed values, units and probability laws, with errors that name the key,
//! its line and a way out.
//!
//! ```
//! use gridloom_platform::units::Quantity;
//! use gridloom_scenario::{Bounds, Document, stream};
//! use gridloom_text::Source;
//!
//! const SPAN: Bounds = Bounds(Some(Quantity::Time), 1.0, 1e9);
//! let source = Source::new("s.toml", "task = { law = 'uniform', min = '1h', max = '3h' }");
//! let document = Document::parse(&source, 1)?;
//! let top = document.top();
//! top.allow(&["version", "task", "hosts"])?;
//!
//! let task = top.require("task", "\"2h\"")?.law(SPAN)?;
//! assert_eq!(task.mean(), 7200.0);
//! assert!((3600.0..10800.0).contains(&task.draw(&mut stream(0, 1, 0))));
//! assert_eq!(top.count_or("hosts", 1..=100, 10)?, 10);
//! # Ok::<(), gridloom_text::Diagnostic>(())
//! ```
//!
//! **Invariant:** this crate knows what no key means, except `version`.
#![forbid(unsafe_code)]

mod files;
mod law;
mod table;

use gridloom_text::{Diagnostic, Location, Source};
use toml::de::DeTable;

pub use files::Files;
pub use law::{Law, Stream, stream};
pub use table::{Bounds, Entry, Table};

type Result<T> = std::result::Result<T, Diagnostic>;

/// The most bytes in a file.
pub const MAX_BYTES: usize = 32 << 20;

/// A parsed file.
#[derive(Debug)]
pub struct Document<'a> {
    source: &'a Source,
    entries: DeTable<'a>,
}

impl<'a> Document<'a> {
    /// Parses a file. Its `version`, which may be left out, must be from 1 to `newest_version`.
    pub fn parse(source: &'a Source, newest_version: u32) -> Result<Self> {
        if source.text().len() > MAX_BYTES {
            return Err(Diagnostic::error(format!(
                "a scenario has at most {} MiB",
                MAX_BYTES >> 20
            ))
            .at(Location::file(source.path()))
            .help("replace long lists with counts, laws or files"));
        }
        let entries = DeTable::parse(source.text()).map_err(|error| {
            let place = error.span().map(|span| source.locate(span));
            Diagnostic::error(format!("this is not valid TOML: {}", error.message()))
                .at(place.unwrap_or_else(|| Location::file(source.path())))
                .help("write each `key = value` once, with text and units between quotes: \"7d\"")
        })?;
        let document = Self { source, entries: entries.into_inner() };
        document.top().count_or("version", 1..=newest_version, 1).map_err(|error| {
            error.help(format!("this Gridloom reads up to `version = {newest_version}`; a later one needs an upgrade"))
        })?;
        Ok(document)
    }

    /// Its top level.
    pub fn top(&self) -> Table<'_> {
        Table::root(self.source, &self.entries)
    }
}
