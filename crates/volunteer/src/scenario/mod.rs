//! What to simulate: hosts, projects, the client's settings and the network.

mod population;
mod read;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use gridloom_msg::platform::units::Quantity;
pub(crate) use gridloom_scenario::Bounds;
use gridloom_scenario::Law;
use gridloom_text::{Diagnostic, Location, Source, one_of, quoted, read_to_string};

use crate::hosts::{Availability, Hardware};
use crate::network::Network;
use crate::{ClientPolicy, ServerPolicy};

/// A lower time would keep the clock from getting anywhere.
pub(crate) const SPAN: Bounds = Bounds(Some(Quantity::Time), 1.0, 1e10);
pub(crate) const DELAY: Bounds = Bounds(Some(Quantity::Time), 0.0, 1e10);
/// The lower bound catches gigaflops written with no unit.
pub(crate) const SPEED: Bounds = Bounds(Some(Quantity::Speed), 1e3, 1e18);
pub(crate) const MOST_CORES: u32 = 4096;
pub(crate) const MOST_HOSTS: u32 = 20_000_000;

const PRESETS: [(&str, &str); 3] = [
    ("three-projects", include_str!("../../presets/three-projects.toml")),
    ("predictor", include_str!("../../presets/predictor.toml")),
    ("charmm", include_str!("../../presets/charmm.toml")),
];

/// A checked scenario, with the files that it names already read. `docs/volunteer.md` has its keys.
#[derive(Clone)]
pub struct Scenario {
    pub(crate) duration: f64,
    pub(crate) hosts: u32,
    pub(crate) hardware: Hardware,
    pub(crate) availability: Availability,
    pub(crate) client: ClientSettings,
    pub(crate) network: Network,
    pub(crate) projects: Vec<Project>,
    files: Vec<PathBuf>,
}

#[derive(Clone)]
pub(crate) struct ClientSettings {
    pub(crate) policy: Arc<dyn ClientPolicy>,
    pub(crate) buffer: f64,
    pub(crate) period: f64,
    pub(crate) min_backoff: f64,
    pub(crate) max_backoff: f64,
    pub(crate) aborts_late: bool,
}

#[derive(Clone)]
pub(crate) struct Project {
    pub(crate) name: String,
    /// A fraction of all the projects' shares.
    pub(crate) share: f64,
    pub(crate) policy: fn() -> Box<dyn ServerPolicy>,
    pub(crate) task_time: Law,
    pub(crate) reference_speed: f64,
    pub(crate) deadline: f64,
    /// Seconds of computing between two checkpoints: 0 loses nothing, infinity everything.
    pub(crate) checkpoint: f64,
    pub(crate) replication: u32,
    /// Where `replication` or `quorum` is set, since the number of hosts can still change.
    pub(crate) replication_place: Option<Location>,
    pub(crate) quorum: u32,
    pub(crate) max_copies: u32,
    pub(crate) max_tasks: u32,
    pub(crate) error_rate: f64,
    pub(crate) input_size: f64,
    pub(crate) output_size: f64,
    /// By date. With none, the work never runs out.
    pub(crate) batches: Vec<Batch>,
    pub(crate) downtime: Vec<Downtime>,
}

#[derive(Clone, Copy)]
pub(crate) struct Batch {
    pub(crate) at: f64,
    pub(crate) units: u32,
}

#[derive(Clone, Copy)]
pub(crate) struct Downtime {
    at: f64,
    length: f64,
    /// Infinite if it happens once.
    every: f64,
}

impl Downtime {
    pub(crate) fn covers(&self, date: f64) -> bool {
        date >= self.at && (date - self.at) % self.every < self.length
    }
}

impl Scenario {
    /// Reads a scenario file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        let mut scenario = Self::parse(&read_to_string(&path)?, &path)?;
        scenario.files.push(path.as_ref().to_owned());
        Ok(scenario)
    }

    /// The names of the [presets](Self::preset).
    pub fn presets() -> impl Iterator<Item = &'static str> {
        PRESETS.into_iter().map(|(name, _)| name)
    }

    /// Reads the text of a scenario. Errors name `path`, and relative paths start at its folder.
    pub fn parse(text: &str, path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        read::scenario(&Source::new(path.as_ref(), text))
    }

    /// A built-in scenario: `three-projects`, `predictor` or `charmm`.
    pub fn preset(name: &str) -> Result<Self, Diagnostic> {
        Self::parse(Self::preset_text(name)?, name)
    }

    /// The file of a built-in scenario, with its comments.
    pub fn preset_text(name: &str) -> Result<&'static str, Diagnostic> {
        let found = PRESETS.iter().find(|(known, _)| *known == name);
        found.map(|(_, text)| *text).ok_or_else(|| {
            Diagnostic::error(format!("unknown preset {}", quoted(name)))
                .help(one_of(name, &PRESETS.map(|(known, _)| known)))
        })
    }

    /// Changes the number of hosts. Rows of files are used again in turn if there are too few.
    pub fn set_hosts(&mut self, hosts: u32) -> Result<(), Diagnostic> {
        check("the number of hosts", Bounds(None, 1.0, MOST_HOSTS.into()), hosts.into())?;
        self.hosts = hosts;
        Ok(())
    }

    /// Changes the simulated time, in seconds.
    pub fn set_duration(&mut self, duration: f64) -> Result<(), Diagnostic> {
        self.duration = check("the duration", SPAN, duration)?;
        Ok(())
    }

    /// The simulated time, in seconds.
    pub fn duration(&self) -> f64 {
        self.duration
    }

    /// The files that it was read from.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(AsRef::as_ref)
    }
}

impl std::fmt::Debug for Scenario {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Scenario")
            .field("duration", &self.duration)
            .field("hosts", &self.hosts)
            .finish_non_exhaustive()
    }
}

fn check(what: &str, bounds: Bounds, amount: f64) -> Result<f64, Diagnostic> {
    bounds.check(amount).map_err(|problem| {
        Diagnostic::error(format!("{what}: {}", problem.message()))
            .or_help(problem.help_text().map(String::from))
    })
}
