//! What a run is made of: systems, workloads and rules.

mod platform;
mod rules;
mod systems;
mod timetable;
mod workloads;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use gridloom_msg::platform::units::Quantity;
use gridloom_msg::{HostId, Platform};
use gridloom_scenario::{Bounds, Document, Entry, Files, Table};
use gridloom_text::{Diagnostic, Diagnostics, Source, did_you_mean, quoted, read_to_string};
use indexmap::{IndexMap, IndexSet};

pub(crate) use self::systems::SystemSpec;
use self::timetable::Outage;
pub use self::workloads::Estimates;
pub(crate) use self::workloads::{Habits, Jobs, Workload};
use crate::parts::{Strategy, SystemId};
use crate::policy::Rule;
use crate::{Job, Log, Result};

const SPAN: Bounds = Bounds(Some(Quantity::Time), 1e-3, 1e10);
const DELAY: Bounds = Bounds(Some(Quantity::Time), 0.0, 1e10);
const SPEED: Bounds = Bounds(Some(Quantity::Speed), 1.0, 1e18);
const MOST_CORES: u32 = 1_000_000_000;
const YEAR: f64 = 365.0 * 86_400.0;

/// Systems, their workloads and their domains' rules. `docs/rms.md` describes the file.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// By address.
    pub(crate) systems: IndexMap<String, SystemSpec>,
    /// Of all the systems.
    pub(crate) cores: u64,
    /// By name, with their rules.
    pub(crate) domains: IndexMap<String, Vec<Rule>>,
    pub(crate) users: IndexSet<Box<str>>,
    pub(crate) workloads: Vec<Workload>,
    pub(crate) outages: Vec<Outage>,
    pub(crate) reference_speed: f64,
    pub(crate) max_restarts: u32,
    pub(crate) give_up_after: f64,
    pub(crate) max_operations: u32,
    /// Unless the scenario names one, it is made from the systems.
    given_platform: Option<Platform>,
    files: Vec<PathBuf>,
}

impl Scenario {
    /// Reads a scenario file, and the files that it names.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Diagnostics> {
        let mut scenario = Self::parse(&read_to_string(&path)?, &path)?;
        scenario.files.push(path.as_ref().into());
        Ok(scenario)
    }

    /// Reads a scenario from its text. Errors name `path`, and relative paths start at its folder.
    pub fn parse(text: &str, path: impl AsRef<Path>) -> Result<Self, Diagnostics> {
        let (source, mut files) = (Source::new(path.as_ref(), text), Files::beside(path.as_ref()));
        let document = Document::parse(&source, 1)?;
        let top = document.top();
        let settings = ["reference_speed", "max_restarts", "give_up_after", "max_operations"];
        let lists = ["system", "users", "log", "reservation", "outage", "rule"];
        top.allow(&[&["version", "platform"][..], &settings, &lists].concat())?;
        let platform = top.get("platform").map(|entry| files.find(&entry)).transpose()?;
        let mut scenario = Self {
            systems: IndexMap::new(),
            cores: 0,
            domains: IndexMap::new(),
            users: IndexSet::new(),
            workloads: Vec::new(),
            outages: Vec::new(),
            reference_speed: top.amount_or("reference_speed", SPEED, 1e9)?,
            max_restarts: top.count_or("max_restarts", 0..=1_000_000, 100)?,
            give_up_after: top.amount_or("give_up_after", SPAN, YEAR)?,
            max_operations: top.count_or("max_operations", 1..=100_000_000, 100_000)?,
            given_platform: platform.map(Platform::load).transpose()?,
            files: Vec::new(),
        };
        let families = scenario.read_systems(&top)?;
        let reservations = scenario.read_timetable(&top)?;
        scenario.read_workloads(&top, &families, &reservations, &mut files)?;
        scenario.read_rules(&top, &families)?;
        scenario.files = files.into_paths();
        scenario
            .files
            .extend(scenario.given_platform.iter().flat_map(Platform::files).map(Into::into));
        Ok(scenario)
    }

    /// One cluster, `hpc/rms`, that runs a log with EASY backfilling. Its processors are the cores
    /// of one machine.
    pub fn cluster(log: Log, processors: u32) -> Result<Self, Diagnostics> {
        if !(1..=MOST_CORES).contains(&processors) {
            let problem =
                Diagnostic::error(format!("a cluster cannot have {processors} processors"));
            return Err(problem.help(format!("give from 1 to {MOST_CORES}")).into());
        }
        let text =
            format!("system = [{{ address = 'hpc/rms', machines = 1, cores = {processors} }}]");
        let mut scenario = Self::parse(&text, "cluster")?;
        scenario.files.push(log.path.clone());
        let jobs = scenario.logged_jobs(log, "user")?;
        scenario.workloads.push(Workload::plain(SystemId(0), jobs));
        Ok(scenario)
    }

    /// Gives every system the scheduler `fcfs`, `easy` or `conservative`. The name of a strategy,
    /// such as `shortest-first`, means that order with no backfilling.
    pub fn set_scheduler(&mut self, name: &str) -> Result {
        let (scheduler, strategy) = systems::scheduler_named(name)?;
        for system in self.systems.values_mut() {
            (system.scheduler, system.strategy) = (scheduler, strategy.unwrap_or(system.strategy));
        }
        Ok(())
    }

    /// Makes every system start with the strategy `equal`, `shortest-first`, `longest-first`,
    /// `least-remaining-first`, `local-first` or `remote-first`.
    pub fn set_strategy(&mut self, name: &str) -> Result {
        let strategy = Strategy::named(name)?;
        self.systems.values_mut().for_each(|system| system.strategy = strategy);
        Ok(())
    }

    /// Says what schedulers are told of the run times of every workload.
    pub fn set_estimates(&mut self, estimates: Estimates) {
        self.workloads.iter_mut().for_each(|workload| workload.estimates = estimates);
    }

    /// Takes all the rules away, to see what they change.
    pub fn clear_rules(&mut self) {
        self.domains.values_mut().for_each(Vec::clear);
    }

    /// The files that it was read from.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(AsRef::as_ref)
    }

    pub(crate) fn job_count(&self) -> u64 {
        self.workloads.iter().map(Workload::job_count).sum()
    }

    pub(crate) fn system(&self, id: SystemId) -> &SystemSpec {
        &self.systems[id.index()]
    }

    pub(crate) fn address(&self, id: SystemId) -> &str {
        self.systems.get_index(id.index()).expect("the system exists").0
    }

    pub(crate) fn machine_address(&self, id: SystemId, machine: usize) -> String {
        format!("{}/resource{}", self.address(id), machine + 1)
    }

    pub(crate) fn find_system(&self, address: &str) -> Result<SystemId> {
        let found = self.systems.get_index_of(address).map(|index| SystemId(index as u32));
        found.ok_or_else(|| unknown("system", address, self.systems.keys()))
    }

    pub(crate) fn find_user(&self, name: &str) -> Result<usize> {
        self.users.get_index_of(name).ok_or_else(|| unknown("user", name, &self.users))
    }

    pub(crate) fn find_domain(&self, name: &str) -> Result<usize> {
        self.domains.get_index_of(name).ok_or_else(|| unknown("domain", name, self.domains.keys()))
    }

    pub(crate) fn vo(&self, job: &Job) -> Option<&Arc<str>> {
        self.workloads[job.workload].vo.as_ref()
    }

    /// Whether the system is large enough for the job, and serves its virtual organisation.
    pub(crate) fn can_run(&self, system: SystemId, job: &Job) -> bool {
        let system = self.system(system);
        let is_member = |vos: &Arc<[Arc<str>]>| self.vo(job).is_some_and(|vo| vos.contains(vo));
        job.cores <= system.cores && system.vos.as_ref().is_none_or(is_member)
    }

    /// Where the job's data comes from and goes back to.
    pub(crate) fn origin(&self, job: &Job) -> HostId {
        self.workloads[job.workload].host.unwrap_or(self.system(job.home).front)
    }
}

fn unknown<S: AsRef<str>>(
    what: &str,
    name: &str,
    known: impl IntoIterator<Item = S>,
) -> Diagnostic {
    // A million names would take seconds to compare.
    let known: Vec<_> = known.into_iter().take(10_000).collect();
    let help = match known.first() {
        Some(first) => format!("name one of the scenario's, such as {}", quoted(first.as_ref())),
        None => format!("the scenario has no {what}; add one"),
    };
    Diagnostic::error(format!("unknown {what} {}", quoted(name)))
        .help(help)
        .or_help(did_you_mean(name, &known))
}

/// Reads text, and makes what `resolve` finds wrong with it point at it.
fn resolved<T>(entry: &Entry<'_>, resolve: impl FnOnce(&str) -> Result<T>) -> Result<T> {
    resolve(entry.text()?).map_err(|problem| entry.blame(problem))
}

fn optional<T>(
    table: &Table<'_>,
    key: &str,
    resolve: impl FnOnce(&str) -> Result<T>,
) -> Result<Option<T>> {
    table.get(key).map(|entry| resolved(&entry, resolve)).transpose()
}

/// The items of a list, or the one value that stands for a list of one.
fn items<'a>(table: &Table<'a>, key: &str) -> Vec<Entry<'a>> {
    table.get(key).map_or(Vec::new(), |entry| entry.items().unwrap_or_else(|| vec![entry]))
}

fn name(text: &str) -> Result<Arc<str>> {
    if text.trim().is_empty() || text.len() > 200 || text.contains(char::is_control) {
        return Err(Diagnostic::error("the name is empty, too long or not printable")
            .help("write one line of up to 200 bytes"));
    }
    Ok(text.into())
}

/// `name` alone without a count, and `name1`, `name2`… with one.
fn numbered(name: &str, count: Option<u32>) -> impl Iterator<Item = String> {
    (1..=count.unwrap_or(1)).map(move |number| match count {
        Some(_) => format!("{name}{number}"),
        None => name.into(),
    })
}
