//! Campaigns: one program run over a design of parameters, with seeded replications, on local
//! threads or on Slurm.
//!
//! ```
//! use gridloom_sweep::{Campaign, Spec};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let folder = folder.path();
//! let text = r#"
//!     command = ["echo", '{"area": {side}e2}']
//!     parameters.side = [1, 2, 3]
//! "#;
//! std::fs::write(folder.join("spec.toml"), text).unwrap();
//! let spec = Spec::load(folder.join("spec.toml"))?;
//! let results = Campaign::new(&spec, folder.join("results")).run(|_| ())?;
//! assert_eq!(results.metrics, ["area"]);
//! assert_eq!(results.points[2].estimates[0].unwrap().mean, 300.0);
//!
//! // Finished runs are stored, so a second campaign has nothing left to do.
//! assert_eq!(Campaign::new(&spec, folder.join("results")).run(|_| ())?.reused, 3);
//! # Ok::<(), gridloom_text::Diagnostic>(())
//! ```
//!
//! **Invariant:** the tables follow from the spec and from what each run printed. Where the runs
//! took place, in what order, and how often the campaign was killed change nothing in them.
#![forbid(unsafe_code)]

mod campaign;
mod design;
mod inputs;
mod local;
mod measures;
mod pattern;
mod process;
mod results;
mod runner;
mod schedule;
mod slurm;
mod spec;
mod statistics;
mod store;

use std::ffi::OsString;
use std::path::Path;
use std::{fs, io};

use gridloom_text::{Diagnostic, Location};
use sha2::{Digest, Sha256};

pub use campaign::{Campaign, Event};
pub use results::{FailedRun, PointResults, Results};
pub use slurm::run_task;
pub use spec::Spec;
pub use statistics::Estimate;

type Result<T> = std::result::Result<T, Diagnostic>;

/// The first eight bytes of the SHA-256.
fn short_hash(bytes: impl AsRef<[u8]>) -> u64 {
    Sha256::digest(bytes)[..8].iter().fold(0, |hash, &byte| hash << 8 | u64::from(byte))
}

/// The names in a folder, sorted.
fn names_in(folder: &Path) -> io::Result<Vec<OsString>> {
    let names = fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name()));
    let mut names = names.collect::<io::Result<Vec<_>>>()?;
    names.sort();
    Ok(names)
}

/// For `map_err`, when `path` is in the campaign's folder.
fn unusable(path: &Path) -> impl Fn(io::Error) -> Diagnostic {
    move |error| {
        Diagnostic::error(format!("cannot keep the campaign's files: {error}"))
            .at(Location::file(path))
            .help("the folder must be yours to write, and have room; then run the command again")
    }
}
