//! What a run measured.

use std::io::{self, Write};

use gridloom_text::escape;

use crate::Scenario;
use crate::scenario::Project;

/// What a run measured. Times are in seconds, and CPU times in seconds of one core.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Results {
    /// The simulated time.
    pub duration: f64,
    /// In the scenario's order.
    pub projects: Vec<ProjectResults>,
    scenario: Scenario,
    seed: u64,
    ledger: Ledger,
}

/// What one project got. A *task* is one copy of a *work unit*.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ProjectResults {
    /// Its name.
    pub name: String,
    /// Its fraction of all the resource shares.
    pub share: f64,
    /// Requests that reached it, also while it was down.
    pub requests: u64,
    /// Tasks sent: those completed, those that missed their deadline and those in progress.
    pub sent: u64,
    /// Tasks sent to replace others.
    pub reissued: u64,
    /// Tasks reported by their deadline, right or wrong.
    pub completed: u64,
    /// Tasks whose deadline passed with no report.
    pub missed_deadlines: u64,
    /// Tasks that could still be reported when the run ended.
    pub in_progress: u64,
    /// Completed tasks with a wrong result.
    pub wrong_results: u64,
    /// Work units that reached their quorum.
    pub validated: u64,
    /// Those validated with a wrong result, which only a quorum of one allows.
    pub wrong_validated: u64,
    /// Work units that ran out of copies or of hosts.
    pub given_up: u64,
    /// Validated work units a day.
    pub throughput: f64,
    /// All the computing done for it.
    pub cpu_time: f64,
    /// The part of that which was done because of a deadline.
    pub deadline_mode_time: f64,
    /// The part of that which was of no use.
    pub waste: Waste,
    /// Its fraction of all the computing, less its share.
    pub share_error: f64,
    /// In order of submission.
    pub batches: Vec<BatchResults>,
    pub(crate) total_turnaround: f64,
    pub(crate) total_unit_turnaround: f64,
}

/// CPU time of no use, by cause.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Waste {
    /// Done after a task's last checkpoint, and lost at a shutdown.
    pub lost: f64,
    /// Spent on tasks aborted at their deadline or reported after it.
    pub late: f64,
    /// Spent on wrong results.
    pub wrong: f64,
    /// Spent on right results beyond the quorum, or of work units given up.
    pub surplus: f64,
}

/// How a batch went.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BatchResults {
    /// The date of its submission.
    pub at: f64,
    /// Its work units.
    pub units: u32,
    /// Those validated.
    pub validated: u32,
    /// Those given up.
    pub given_up: u32,
    /// From its submission until its last unit was validated or given up, if that happened.
    pub response_time: Option<f64>,
}

/// What one host did.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct HostResults<'a> {
    /// The node of the event file, or the profile, that it followed.
    pub trace: Option<&'a str>,
    /// Flops a second of one core.
    pub speed: f64,
    /// How many cores it has.
    pub cores: u32,
    /// The fraction of the run that it was available for.
    pub availability: f64,
    /// The tasks that it reported, on time or not.
    pub reported: u64,
    /// The fraction of its computing that went to projects beyond their shares, if it did any.
    pub share_error: Option<f64>,
    accounts: &'a [Account],
}

/// One host's computing for one project.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Account {
    pub(crate) cpu_time: f64,
    pub(crate) lost_time: f64,
    pub(crate) aborted_time: f64,
    pub(crate) urgent_time: f64,
}

/// Each client fills in its own rows, so sums do not depend on the order in which clients end.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ledger {
    /// Availability and tasks reported.
    hosts: Vec<(f64, u64)>,
    accounts: Vec<Account>,
}

impl Ledger {
    pub(crate) fn new(hosts: usize, projects: usize) -> Self {
        Self { hosts: vec![(0.0, 0); hosts], accounts: vec![Account::default(); hosts * projects] }
    }

    pub(crate) fn file(
        &mut self,
        host: usize,
        availability: f64,
        reported: u64,
        accounts: impl ExactSizeIterator<Item = Account>,
    ) {
        self.hosts[host] = (availability, reported);
        let rows = &mut self.accounts[host * accounts.len()..];
        rows.iter_mut().zip(accounts).for_each(|(row, account)| *row = account);
    }
}

fn ratio(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| part / whole)
}

impl Results {
    pub(crate) fn new(
        scenario: &Scenario,
        seed: u64,
        mut projects: Vec<ProjectResults>,
        ledger: Ledger,
    ) -> Self {
        for accounts in ledger.accounts.chunks(projects.len()) {
            for (project, account) in projects.iter_mut().zip(accounts) {
                project.cpu_time += account.cpu_time;
                project.deadline_mode_time += account.urgent_time;
                project.waste.lost += account.lost_time;
                project.waste.late += account.aborted_time;
            }
        }
        let total = projects.iter().map(|project| project.cpu_time).sum();
        for project in &mut projects {
            project.throughput = project.validated as f64 * 86_400.0 / scenario.duration;
            project.share_error =
                ratio(project.cpu_time, total).map_or(0.0, |got| got - project.share);
        }
        Self { duration: scenario.duration, projects, scenario: scenario.clone(), seed, ledger }
    }

    /// The hosts, in order.
    pub fn hosts(&self) -> impl ExactSizeIterator<Item = HostResults<'_>> {
        let rows = self.ledger.hosts.iter().zip(self.ledger.accounts.chunks(self.projects.len()));
        rows.enumerate().map(|(host, (&(availability, reported), accounts))| {
            let machine = self.scenario.hardware.machine(self.seed, host);
            let total: f64 = accounts.iter().map(|account| account.cpu_time).sum();
            let excesses = accounts.iter().zip(&self.projects);
            let excesses = excesses.map(|(got, owed)| (got.cpu_time - total * owed.share).max(0.0));
            HostResults {
                trace: self.scenario.availability.trace(host).map(|trace| &*trace.name),
                speed: machine.speed,
                cores: machine.cores,
                availability,
                reported,
                share_error: ratio(excesses.sum(), total),
                accounts,
            }
        })
    }

    /// The mean of the hosts' availabilities.
    pub fn availability(&self) -> f64 {
        self.ledger.hosts.iter().map(|host| host.0).sum::<f64>() / self.ledger.hosts.len() as f64
    }

    /// The mean share error of the hosts that computed, if any did.
    pub fn share_error(&self) -> Option<f64> {
        let errors = self.hosts().filter_map(|host| host.share_error);
        let (sum, count) =
            errors.fold((0.0, 0.0), |(sum, count), error| (sum + error, count + 1.0));
        ratio(sum, count)
    }

    /// Writes a CSV table with a row for each host, and a column of CPU time for each project.
    pub fn write_hosts(&self, out: &mut dyn Write) -> io::Result<()> {
        write!(out, "host,trace,speed,cores,availability,reported,share_error")?;
        for project in &self.projects {
            write!(out, ",{}", escape::csv(&format!("cpu_time:{}", project.name)))?;
        }
        for (index, host) in self.hosts().enumerate() {
            let HostResults { speed, cores, availability, reported, .. } = host;
            let trace = escape::csv(host.trace.unwrap_or_default());
            write!(out, "\n{index},{trace},{speed},{cores},{availability},{reported},")?;
            host.share_error.map_or(Ok(()), |error| write!(out, "{error}"))?;
            host.cpu_times().try_for_each(|time| write!(out, ",{time}"))?;
        }
        writeln!(out)
    }
}

impl HostResults<'_> {
    /// Its computing for each project.
    pub fn cpu_times(&self) -> impl ExactSizeIterator<Item = f64> {
        self.accounts.iter().map(|account| account.cpu_time)
    }
}

impl ProjectResults {
    pub(crate) fn new(project: &Project) -> Self {
        let batches = project.batches.iter();
        let batches =
            batches.map(|b| BatchResults { at: b.at, units: b.units, ..Default::default() });
        let (name, share) = (project.name.clone(), project.share);
        Self { name, share, batches: batches.collect(), ..Self::default() }
    }

    /// The mean time from the sending of a completed task to its report.
    pub fn turnaround(&self) -> Option<f64> {
        ratio(self.total_turnaround, self.completed as f64)
    }

    /// The mean time from the sending of a validated unit's first copy to its validation.
    pub fn unit_turnaround(&self) -> Option<f64> {
        ratio(self.total_unit_turnaround, self.validated as f64)
    }

    /// The fraction of its CPU time that was of no use.
    pub fn wasted_fraction(&self) -> f64 {
        let Waste { lost, late, wrong, surplus } = self.waste;
        ratio(lost + late + wrong + surplus, self.cpu_time).unwrap_or(0.0)
    }
}

impl BatchResults {
    pub(crate) fn settle(&mut self, now: f64, is_validated: bool) {
        *(if is_validated { &mut self.validated } else { &mut self.given_up }) += 1;
        if self.validated + self.given_up == self.units {
            self.response_time = Some(now - self.at);
        }
    }
}
