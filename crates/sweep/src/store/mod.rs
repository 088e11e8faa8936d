//! The durable record of a campaign, in `store/` of its folder.
//!
//! | Path | Content |
//! | --- | --- |
//! | `lock` | Held by the one campaign that may run here |
//! | `identity.json` | The format's version, and what the runs were made from |
//! | `journals/` | The outcomes of runs |
//! | `slurm/` | The work and logs of job arrays |

mod identity;
mod journal;

use std::collections::HashMap;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use gridloom_text::{Diagnostic, Location, OutputFile};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub(crate) use self::identity::Identity;
pub(crate) use self::journal::{Journal, Outcome};
use crate::measures::Measures;
use crate::results::OUTPUTS;
use crate::{Result, names_in, unusable};

/// Covers the journals, the files of Slurm's tasks, and how runs get their keys and seeds.
const VERSION: u32 = 1;
/// The children of a killed campaign hold its lock for a moment.
const LOCK_PATIENCE: Duration = Duration::from_secs(3);

#[derive(Debug)]
pub(crate) struct Store {
    /// The campaign's, as an absolute path with no links.
    folder: PathBuf,
    lock: File,
    records: HashMap<String, Record>,
    /// How far each journal has been read.
    offsets: HashMap<PathBuf, u64>,
    pub(crate) damaged_lines: usize,
}

#[derive(Debug)]
pub(crate) struct Record {
    pub(crate) outcome: Outcome,
    /// How many of the run's outcomes were stored since [`Store::forget_attempts`].
    pub(crate) attempts: u32,
}

impl Record {
    pub(crate) fn measures(&self) -> Option<&Measures> {
        match &self.outcome {
            Outcome::Done(measures) => Some(measures),
            Outcome::Failed(_) | Outcome::Interrupted(_) => None,
        }
    }

    pub(crate) fn number(&self, metric: &str) -> Option<f64> {
        self.measures()?.get(metric)?.as_f64()
    }
}

impl Store {
    /// Makes the folder if need be, and locks it.
    pub(crate) fn open(folder: &Path) -> Result<Self> {
        let mut ours = OUTPUTS.iter().chain(&["files", "store"]).map(|name| folder.join(name));
        let is_taken = |path: &PathBuf| {
            path.is_file() || fs::read_dir(path).is_ok_and(|mut inside| inside.next().is_some())
        };
        let path = folder.join("store/lock");
        if let Some(theirs) = ours.find(is_taken).filter(|_| !path.exists()) {
            return Err(Diagnostic::error("a campaign would replace this, which no campaign made")
                .at(Location::file(theirs))
                .help("choose another folder"));
        }
        fs::create_dir_all(folder.join("store")).map_err(unusable(folder))?;
        let lock =
            File::options().append(true).create(true).open(&path).map_err(unusable(&path))?;
        let start = Instant::now();
        // Some clusters' file systems have no locks. There, the campaign goes on without one.
        while let Err(TryLockError::WouldBlock) = lock.try_lock() {
            if start.elapsed() > LOCK_PATIENCE {
                return Err(Diagnostic::error("another campaign is running in this folder")
                    .at(Location::file(folder))
                    .help("wait for it to end, or choose another folder"));
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        let folder = folder.canonicalize().map_err(unusable(folder))?;
        Ok(Self {
            folder,
            lock,
            records: HashMap::new(),
            offsets: HashMap::new(),
            damaged_lines: 0,
        })
    }

    pub(crate) fn folder(&self) -> &Path {
        &self.folder
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.join("store").join(name)
    }

    /// A handle that keeps the folder locked while it is open, even if this process dies.
    pub(crate) fn share_lock(&self) -> Result<File> {
        self.lock.try_clone().map_err(unusable(&self.folder))
    }

    /// Empty for a new store.
    pub(crate) fn identity(&self) -> Result<Identity> {
        let path = self.path("identity.json");
        if path.exists() { load(&path) } else { Ok(Identity::default()) }
    }

    pub(crate) fn set_identity(&self, identity: &Identity) -> Result<()> {
        let (path, journals) = (self.path("identity.json"), self.path("journals"));
        fs::create_dir_all(&journals).map_err(unusable(&journals))?;
        save(&path, identity)?;
        [&path, &self.path(""), &self.folder].into_iter().try_for_each(|path| sync(path))
    }

    /// Discards every run, and what was made from them.
    pub(crate) fn clear(&mut self) -> Result<()> {
        let names = ["store/journals", "store/slurm", "files"].iter().chain(&OUTPUTS);
        names.into_iter().try_for_each(|name| remove(&self.folder.join(name)))?;
        (self.records, self.offsets, self.damaged_lines) = Default::default();
        Ok(())
    }

    /// Makes empty journals, whose names sort after those of earlier ones.
    pub(crate) fn new_journals(&self, count: usize) -> Result<Vec<PathBuf>> {
        let (folder, now) = (self.path("journals"), unique_name());
        let create = |index| {
            let path = folder.join(format!("{now}-{index}.log"));
            File::create_new(&path).map_err(unusable(&path))?;
            Ok(path)
        };
        let paths = (0..count).map(create).collect::<Result<_>>()?;
        sync(&folder)?;
        Ok(paths)
    }

    /// Takes in what any journal has gained.
    pub(crate) fn read_all(&mut self) -> Result<()> {
        let folder = self.path("journals");
        if !folder.exists() {
            return Ok(());
        }
        let names = names_in(&folder).map_err(unusable(&folder))?;
        let mut journals = names.iter().filter(|name| name.to_string_lossy().ends_with(".log"));
        journals.try_for_each(|name| self.read(&folder.join(name)).map(drop))
    }

    /// Takes in what a journal has gained, and counts its new outcomes. Of a run's outcomes, the
    /// first result stands, or else the last failure.
    pub(crate) fn read(&mut self, path: &Path) -> Result<usize> {
        let (offset, mut count) = (self.offsets.entry(path.into()).or_default(), 0);
        let take = |line: Option<(String, Outcome)>| {
            let Some((key, outcome)) = line else { return self.damaged_lines += 1 };
            count += 1;
            let earlier = self.records.get(&key);
            if earlier.and_then(Record::measures).is_none() {
                let attempts = earlier.map_or(0, |record| record.attempts) + 1;
                self.records.insert(key, Record { outcome, attempts });
            }
        };
        journal::read(path, offset, take).map_err(unusable(path))?;
        Ok(count)
    }

    pub(crate) fn forget_attempts(&mut self) {
        self.records.values_mut().for_each(|record| record.attempts = 0);
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Record> {
        self.records.get(key)
    }

    pub(crate) fn has_results(&self) -> bool {
        self.records.values().any(|record| record.measures().is_some())
    }
}

/// Differs at each call, and sorts by date.
pub(crate) fn unique_name() -> String {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    format!("{:020}", now.as_nanos())
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    content: T,
}

pub(crate) fn save(path: &Path, content: &impl Serialize) -> Result<()> {
    let mut file = OutputFile::create(path)?;
    let versioned = Versioned { version: VERSION, content };
    let written = serde_json::to_writer(&mut file, &versioned);
    file.commit(written.map_err(Into::into))
}

pub(crate) fn load<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let refuse = |cause: String| {
        Diagnostic::error(cause)
            .at(Location::file(path))
            .help("use the Gridloom that wrote it, choose another folder, or add --restart")
    };
    let damaged = |error: serde_json::Error| refuse(format!("this file is damaged: {error}"));
    let bytes = fs::read(path).map_err(unusable(path))?;
    let file: Versioned<serde_json::Value> = serde_json::from_slice(&bytes).map_err(damaged)?;
    if file.version != VERSION {
        return Err(refuse(format!("the store has version {}, not {VERSION}", file.version)));
    }
    serde_json::from_value(file.content).map_err(damaged)
}

/// Removes a file or a folder, if it is there.
pub(crate) fn remove(path: &Path) -> Result<()> {
    match if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(unusable(path)(error)),
        _ => Ok(()),
    }
}

/// Makes a file, or the names in a folder, outlast a power cut.
fn sync(path: &Path) -> Result<()> {
    match File::open(path).and_then(|file| file.sync_all()) {
        // Not every system can do it for a folder.
        Err(error) if !path.is_dir() => Err(unusable(path)(error)),
        _ => Ok(()),
    }
}
