//! `[[users]]` and `[[log]]`: who submits what.

use std::collections::BTreeMap;
use std::ops::Range;
use std::str::FromStr;
use std::sync::Arc;

use gridloom_msg::HostId;
use gridloom_msg::platform::units::Quantity;
use gridloom_scenario::{Bounds, Files, Law, Table};
use gridloom_text::{Diagnostic, quoted};

use super::platform::steady_host;
use super::systems::Families;
use super::timetable::Reservations;
use super::{
    DELAY, MOST_CORES, SPAN, Scenario, items, name, numbered, optional, resolved, unknown,
};
use crate::parts::SystemId;
use crate::{Log, Result, named};

const MOST_USERS: u32 = 10_000_000;
const SIZE: Bounds = Bounds(Some(Quantity::Size), 0.0, 1e15);
const SHARED_KEYS: [&str; 9] =
    ["name", "system", "vo", "priority", "reservation", "input", "output", "host", "estimates"];

/// What schedulers are told of how long jobs run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Estimates {
    /// The time that the user asked for.
    #[default]
    User,
    /// The true run time.
    Exact,
}

impl FromStr for Estimates {
    type Err = Diagnostic;

    fn from_str(name: &str) -> Result<Self> {
        named(&[("user", Self::User), ("exact", Self::Exact)], name, "kind of estimates")
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Workload {
    pub(crate) jobs: Jobs,
    /// Its users are dealt to these systems in turn.
    pub(crate) homes: Range<u32>,
    pub(crate) vo: Option<Arc<str>>,
    pub(crate) host: Option<HostId>,
    pub(crate) priority: i64,
    pub(crate) reservation: Option<(SystemId, usize)>,
    pub(crate) estimates: Estimates,
    pub(crate) input: Law,
    pub(crate) output: Law,
}

#[derive(Clone, Debug)]
pub(crate) enum Jobs {
    /// Of these users.
    Drawn(Range<usize>, Habits),
    /// With the place among the scenario's users of each of the log's.
    Logged(Log, BTreeMap<Option<u64>, usize>),
}

/// What each of some synthetic users submits.
#[derive(Clone, Debug)]
pub(crate) struct Habits {
    pub(crate) jobs: u32,
    pub(crate) start: Law,
    pub(crate) interval: Law,
    pub(crate) run_time: Law,
    pub(crate) overestimate: Law,
    /// One of these is picked, then drawn from.
    pub(crate) cores: Vec<Law>,
}

impl Workload {
    pub(super) fn plain(home: SystemId, jobs: Jobs) -> Self {
        Self {
            jobs,
            homes: home.0..home.0 + 1,
            vo: None,
            host: None,
            priority: 0,
            reservation: None,
            estimates: Estimates::User,
            input: Law::Constant(0.0),
            output: Law::Constant(0.0),
        }
    }

    pub(super) fn has_data(&self) -> bool {
        self.input.mean() + self.output.mean() > 0.0
    }

    pub(crate) fn job_count(&self) -> u64 {
        match &self.jobs {
            Jobs::Drawn(users, habits) => users.len() as u64 * u64::from(habits.jobs),
            Jobs::Logged(log, _) => log.jobs.len() as u64,
        }
    }
}

impl Scenario {
    pub(super) fn read_workloads(
        &mut self,
        top: &Table<'_>,
        families: &Families,
        reservations: &Reservations,
        files: &mut Files,
    ) -> Result {
        for table in top.sections("users")? {
            let own = ["count", "jobs", "start", "interval", "run_time", "overestimate", "cores"];
            table.allow(&[&SHARED_KEYS[..], &own].concat())?;
            let jobs = self.drawn_jobs(&table)?;
            self.add_workload(&table, jobs, families, reservations)?;
        }
        for table in top.sections("log")? {
            table.allow(&[&SHARED_KEYS[..], &["file"]].concat())?;
            let file = table.require("file", "\"jobs.swf\"")?;
            let log = Log::load(files.find(&file)?)?;
            let prefix = optional(&table, "name", name)?.unwrap_or("user".into());
            let jobs = self.logged_jobs(log, &prefix).map_err(|problem| file.blame(problem))?;
            self.add_workload(&table, jobs, families, reservations)?;
        }
        Ok(())
    }

    fn drawn_jobs(&mut self, table: &Table<'_>) -> Result<Jobs> {
        let (entry, first) = (table.require("name", "\"user\"")?, self.users.len());
        let room = MOST_USERS.saturating_sub(first as u32);
        let count = table.get("count").map(|count| count.count(1..=room)).transpose()?;
        let cores = items(table, "cores");
        let cores = cores.iter().map(|entry| match entry.is_table() {
            true => entry.law(Bounds(None, 1.0, MOST_CORES.into())),
            false => entry.count(1..=MOST_CORES).map(|cores| Law::Constant(cores.into())),
        });
        let habits = Habits {
            jobs: table.count_or("jobs", 0..=1_000_000_000, 1)?,
            start: law_or(table, "start", DELAY, 0.0)?,
            interval: law_or(table, "interval", DELAY, 0.0)?,
            run_time: table.require("run_time", "\"1h\"")?.law(SPAN)?,
            overestimate: law_or(table, "overestimate", Bounds(None, 1.0, 1e6), 1.0)?,
            cores: cores.collect::<Result<_>>()?,
        };
        self.users.reserve(count.unwrap_or(1) as usize);
        resolved(&entry, |text| {
            numbered(&name(text)?, count).try_for_each(|user| self.add_user(user).map(drop))
        })?;
        Ok(Jobs::Drawn(first..self.users.len(), habits))
    }

    pub(super) fn logged_jobs(&mut self, mut log: Log, prefix: &str) -> Result<Jobs> {
        log.skip_wider_than(self.systems.values().map(|system| system.cores).max().unwrap_or(0));
        let mut users = BTreeMap::new();
        users.extend(log.jobs.iter().map(|job| (job.user, 0)));
        for (number, place) in &mut users {
            let suffix = number.map_or("-unknown".into(), |number| number.to_string());
            *place = self.add_user(format!("{prefix}{suffix}"))?;
        }
        Ok(Jobs::Logged(log, users))
    }

    fn add_user(&mut self, name: String) -> Result<usize> {
        match self.users.insert_full(name.into()) {
            (place, true) => Ok(place),
            (place, false) => {
                let problem = format!("two users are called {}", quoted(&self.users[place]));
                Err(Diagnostic::error(problem).help("give each workload a `name` of its own"))
            }
        }
    }

    fn add_workload(
        &mut self,
        table: &Table<'_>,
        jobs: Jobs,
        families: &Families,
        reservations: &Reservations,
    ) -> Result {
        let system = table.require("system", "\"hpc1/rms1\"")?;
        let homes = resolved(&system, |address| families.find(self, address))?;
        let reservation = optional(table, "reservation", |name| match reservations.get(name) {
            Some(&place) if homes == (place.0.0..place.0.0 + 1) => Ok(place),
            Some(&(system, _)) => Err(Diagnostic::error("the reservation is in another system")
                .help(format!("submit these jobs to {}", quoted(self.address(system))))),
            None => Err(unknown("reservation", name, reservations.keys())),
        })?;
        let host = optional(table, "host", |name| match &self.given_platform {
            Some(platform) => steady_host(platform, name),
            None => Err(Diagnostic::error("the scenario has no platform file")
                .help("name one as `platform`, or leave this key out")),
        })?;
        self.workloads.push(Workload {
            jobs,
            homes,
            vo: optional(table, "vo", name)?,
            host,
            priority: priority(table)?,
            reservation,
            estimates: optional(table, "estimates", str::parse)?.unwrap_or_default(),
            input: law_or(table, "input", SIZE, 0.0)?,
            output: law_or(table, "output", SIZE, 0.0)?,
        });
        Ok(())
    }
}

fn priority(table: &Table<'_>) -> Result<i64> {
    let Some(entry) = table.get("priority") else { return Ok(0) };
    match entry.amount(Bounds(None, -1e15, 1e15))? {
        priority if priority.fract() == 0.0 => Ok(priority as i64),
        priority => Err(entry.error(format!("{priority} is not a whole number")).help("round it")),
    }
}

fn law_or(table: &Table<'_>, key: &str, bounds: Bounds, default: f64) -> Result<Law> {
    table.get(key).map_or(Ok(Law::Constant(default)), |entry| entry.law(bounds))
}
