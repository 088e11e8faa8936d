//! What a run gives, as values, JSON and CSV.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::Arc;

use gridloom_text::escape::csv;
use serde_json::{Map, Value};

use crate::metrics::Ledger;
use crate::parts::SystemId;
use crate::policy::system_figures;
use crate::scenario::Jobs;
use crate::{AuditEntry, Effect, JobRecord, Metrics, Outcome, Scenario, Skip, name_of};

#[derive(Debug, Default)]
pub(crate) struct Records {
    pub(crate) jobs: Vec<JobRecord>,
    pub(crate) audit: Vec<AuditEntry>,
    pub(crate) policy_actions: u64,
}

/// The outcome of a [`Study`](crate::Study).
#[derive(Debug)]
pub struct Results {
    pub(crate) scenario: Arc<Scenario>,
    ledger: Ledger,
    records: Records,
}

impl Results {
    pub(crate) fn new(scenario: Arc<Scenario>, ledger: Ledger, mut records: Records) -> Self {
        records.jobs.sort_unstable_by_key(|record| record.job.id);
        Self { scenario, ledger, records }
    }

    /// The figures of all jobs.
    pub fn whole(&self) -> &Metrics {
        &self.ledger.whole
    }

    /// The address and the figures of each system.
    pub fn systems(&self) -> impl ExactSizeIterator<Item = (&str, &Metrics)> {
        self.scenario.systems.keys().map(String::as_str).zip(&self.ledger.systems)
    }

    /// The name and the figures of each user.
    pub fn users(&self) -> impl ExactSizeIterator<Item = (&str, &Metrics)> {
        self.scenario.users.iter().map(AsRef::as_ref).zip(&self.ledger.users)
    }

    /// The share of all cores that completed jobs held, over the makespan.
    pub fn load_ratio(&self) -> f64 {
        self.whole().load_ratio(self.scenario.cores, self.whole().makespan())
    }

    /// The jobs of the logs that were not simulated, by reason.
    pub fn skipped(&self) -> BTreeMap<Skip, u64> {
        let mut skipped = BTreeMap::new();
        for workload in &self.scenario.workloads {
            if let Jobs::Logged(log, _) = &workload.jobs {
                log.skipped
                    .iter()
                    .for_each(|(why, count)| *skipped.entry(*why).or_default() += count);
            }
        }
        skipped
    }

    /// How many actions of policies were carried out.
    pub fn policy_actions(&self) -> u64 {
        self.records.policy_actions
    }

    /// Every job in the order of submission, if the study [kept records](crate::Study::keep_records).
    pub fn jobs(&self) -> &[JobRecord] {
        &self.records.jobs
    }

    /// What policies did, if the study kept records.
    pub fn audit(&self) -> &[AuditEntry] {
        &self.records.audit
    }

    /// The figures of the whole and of each system, as `gridloom rms --json` prints them.
    pub fn to_json(&self) -> Value {
        let skipped = self.skipped().into_iter();
        let skipped = skipped.map(|(why, count)| (why.to_string().replace(' ', "_"), count.into()));
        let systems = (0..self.systems().len() as u32)
            .map(|id| system_figures(&self.scenario, &self.ledger, SystemId(id)));
        let mut json = Value::from(self.whole().figures());
        json["load_ratio"] = self.load_ratio().into();
        json["skipped"] = skipped.collect::<Map<_, _>>().into();
        json["policy_actions"] = self.policy_actions().into();
        json["systems"] = systems.collect();
        json
    }

    /// A header, then a row of text for each of the first systems.
    #[doc(hidden)]
    pub fn system_table(&self, most_systems: usize) -> Vec<[String; 7]> {
        let header = [
            "system",
            "completed",
            "remote",
            "mean wait (s)",
            "mean execution (s)",
            "slowdown",
            "load",
        ];
        let specs = self.systems().zip(self.scenario.systems.values());
        let rows = specs.take(most_systems).map(|((address, metrics), spec)| {
            let load = metrics.load_ratio(spec.cores.into(), self.whole().makespan());
            [
                address.into(),
                metrics.count(Outcome::Completed).to_string(),
                metrics.remote().to_string(),
                format!("{:.2}", metrics.mean_wait()),
                format!("{:.2}", metrics.mean_execution()),
                format!("{:.3}", metrics.mean_bounded_slowdown()),
                format!("{:.1}%", 100.0 * load),
            ]
        });
        [header.map(String::from)].into_iter().chain(rows).collect()
    }

    /// Writes CSV with a row for each of the [`jobs`](Self::jobs).
    pub fn write_jobs(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(
            out,
            "job,log_number,user,home,system,outcome,cores,estimate,priority,restarts,\
             submitted,start,end,left,wait,machines"
        )?;
        for JobRecord { job, outcome, system, left, run, shares } in self.jobs() {
            let scenario = &self.scenario;
            let names =
                [&scenario.users[job.user], scenario.address(job.home), scenario.address(*system)];
            let [user, home, place] = names.map(csv);
            let (number, outcome) = (or_empty(job.log_number), name_of(&Outcome::NAMES, *outcome));
            write!(out, "{},{number},{user},{home},{place},{outcome},", job.id.number())?;
            write!(out, "{},{},{},{},", job.cores, job.estimate, job.priority, job.restarts)?;
            let (start, end) = run.unzip();
            let [start, end, wait] =
                [start, end, start.map(|start| start - job.submitted)].map(or_empty);
            let shares =
                shares.iter().map(|share| format!("resource{}:{}", share.machine + 1, share.cores));
            let shares = shares.collect::<Vec<_>>().join(" ");
            writeln!(out, "{},{start},{end},{left},{wait},{shares}", job.submitted)?;
        }
        Ok(())
    }

    /// Writes CSV with the figures of each user.
    pub fn write_users(&self, out: &mut dyn Write) -> io::Result<()> {
        write!(out, "user")?;
        self.whole().figures().keys().try_for_each(|name| write!(out, ",{name}"))?;
        for (name, metrics) in self.users() {
            write!(out, "\n{}", csv(name))?;
            metrics.figures().values().try_for_each(|figure| write!(out, ",{figure}"))?;
        }
        writeln!(out)
    }

    /// Writes the [`audit`](Self::audit) log as CSV.
    pub fn write_audit(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "time,rule,event,system,job,action,effect")?;
        for AuditEntry { time, rule, event, system, job, action, effect } in self.audit() {
            let [rule, system, action] = [rule, self.scenario.address(*system), action].map(csv);
            let (job, effect) =
                (or_empty(job.map(|job| job.number())), name_of(&Effect::NAMES, *effect));
            writeln!(out, "{time},{rule},{event},{system},{job},{action},{effect}")?;
        }
        Ok(())
    }
}

fn or_empty(value: Option<impl ToString>) -> String {
    value.map_or(String::new(), |value| value.to_string())
}
