//! `gridloom rms`.

mod hybrid;

use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};
use gridloom_report::Recorder;
use gridloom_rms::{Estimates, Log, Outcome, Results, Scenario, Study};
use gridloom_text::{Diagnostic, Diagnostics, Location, write_whole};

use self::hybrid::Hybrid;
use crate::failure::Failure;
use crate::progress::Bar;
use crate::recording::Recording;
use crate::{options, output};

const MOST_SYSTEMS_SHOWN: usize = 20;

/// Simulate batch schedulers, alone or federated, under job logs and policies
#[derive(Args)]
#[command(after_help = EXAMPLES, group(ArgGroup::new("source").required(true)))]
pub(crate) struct Arguments {
    /// A scenario file, in TOML
    #[arg(group = "source")]
    scenario: Option<PathBuf>,
    /// Run a log in the Standard Workload Format on one cluster
    #[arg(long, value_name = "LOG", group = "source")]
    swf: Option<PathBuf>,
    /// The processors of that cluster; by default, as many as the log's header says
    #[arg(long, value_name = "N", conflicts_with = "scenario")]
    procs: Option<u32>,
    /// For every system: fcfs, easy (the default), conservative, or a strategy with no backfilling
    #[arg(long, value_name = "NAME")]
    scheduler: Option<String>,
    /// The order of every queue: equal, shortest-first, longest-first, least-remaining-first,
    /// local-first or remote-first
    #[arg(long, value_name = "NAME")]
    strategy: Option<String>,
    /// What schedulers are told of run times: user (the default) or exact
    #[arg(long, value_name = "KIND")]
    estimates: Option<Estimates>,
    /// Ignore the scenario's rules, to see what they change
    #[arg(long)]
    no_rules: bool,
    /// Write a CSV file with a row for each job
    #[arg(long, value_name = "FILE")]
    per_job: Option<PathBuf>,
    /// Write a CSV file with a row for each user
    #[arg(long, value_name = "FILE")]
    per_user: Option<PathBuf>,
    /// Write a CSV file of which rule did what, and when
    #[arg(long, value_name = "FILE")]
    audit: Option<PathBuf>,
    #[command(flatten)]
    run: options::Run,
    #[command(flatten)]
    recording: Recording,
    #[command(flatten)]
    hybrid: Hybrid,
}

const EXAMPLES: &str = "\
Examples:
  gridloom rms --swf platforms/rms/small.swf --scheduler easy --estimates exact
  gridloom rms platforms/rms/federation.toml --report rms.html --audit audit.csv
  gridloom rms platforms/rms/federation.toml \\
      --peer 'hpc2=exec:python3 platforms/rms/local_first.py'";

impl Arguments {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let scenario = self.scenario()?;
        let tables = [&self.per_job, &self.per_user, &self.audit].into_iter().flatten();
        output::check_outputs(
            tables.map(AsRef::as_ref).chain(self.recording.files()).chain(self.hybrid.outputs()),
            scenario.files().chain(self.hybrid.inputs()),
        )?;
        let mut study = Study::new(scenario, self.run.seed)?;
        output::problems(study.platform().warnings());
        if self.per_job.is_some() || self.audit.is_some() || self.recording.has_report() {
            study.keep_records();
        }
        // The program ends right after, and freeing a large platform would only delay that.
        let mut sim = ManuallyDrop::new(self.run.builder(study.platform())?.build()?);
        let session = self.hybrid.start(&mut sim, &mut study)?;
        let progress = study.progress();
        let bar = Bar::follow(&mut sim, move |_| progress());
        let title = format!("Jobs: {}", self.source().file_name().unwrap_or_default().display());
        let ran = self.recording.around(&mut sim, &title, |sim| {
            study.run(sim).inspect(|results| {
                if self.recording.has_report() {
                    let section = results.section();
                    Recorder::add_section(sim, section);
                }
            })
        });
        drop(bar);
        let timing = session.finish();
        let (results, timing) = (ran??, timing?);

        if self.run.json {
            let mut json = results.to_json();
            timing.add_to(&mut json);
            output::result(json)?;
        } else {
            output::result(summary(&results, timing.rows()))?;
        }
        self.per_job
            .iter()
            .try_for_each(|path| write_whole(path, |out| results.write_jobs(out)))?;
        self.per_user
            .iter()
            .try_for_each(|path| write_whole(path, |out| results.write_users(out)))?;
        Ok(self
            .audit
            .iter()
            .try_for_each(|path| write_whole(path, |out| results.write_audit(out)))?)
    }

    fn source(&self) -> &Path {
        self.scenario.as_ref().or(self.swf.as_ref()).expect("clap requires one")
    }

    fn scenario(&self) -> Result<Scenario, Diagnostics> {
        let mut scenario = match &self.swf {
            None => Scenario::load(self.source())?,
            Some(path) => {
                let log = Log::load(path)?;
                let processors = self.procs.or(log.processors()).ok_or_else(|| {
                    Diagnostic::error("the log's header does not give the number of processors")
                        .at(Location::file(path))
                        .help("give it with `--procs N`")
                })?;
                Scenario::cluster(log, processors)?
            }
        };
        self.scheduler.iter().try_for_each(|name| scenario.set_scheduler(name))?;
        self.strategy.iter().try_for_each(|name| scenario.set_strategy(name))?;
        self.estimates.into_iter().for_each(|estimates| scenario.set_estimates(estimates));
        if self.no_rules {
            scenario.clear_rules();
        }
        Ok(scenario)
    }
}

fn summary(results: &Results, timing: Vec<(String, String)>) -> String {
    let whole = results.whole();
    let [completed, denied, failed] =
        [Outcome::Completed, Outcome::Denied, Outcome::Failed].map(|outcome| whole.count(outcome));
    let skipped = results.skipped().into_iter().map(|(why, count)| format!("{count} ({why})"));
    let unless_zero = |count: u64| if count == 0 { String::new() } else { count.to_string() };
    let rows = [
        (
            "jobs",
            format!("{}: {completed} completed, {denied} denied, {failed} failed", whole.jobs()),
        ),
        ("skipped", skipped.collect::<Vec<_>>().join(", ")),
        ("mean wait", format!("{:.2} s", whole.mean_wait())),
        ("mean execution", format!("{:.2} s", whole.mean_execution())),
        ("mean bounded slowdown", format!("{:.3}", whole.mean_bounded_slowdown())),
        ("makespan", format!("{:.2} s", whole.makespan())),
        ("load ratio", format!("{:.1}%", 100.0 * results.load_ratio())),
        ("restarts", unless_zero(whole.restarts())),
        ("policy actions", unless_zero(results.policy_actions())),
    ];
    let rows = rows.into_iter().filter(|(_, value)| !value.is_empty());
    let rows: Vec<_> = rows.map(|(label, value)| (label.to_owned(), value)).chain(timing).collect();
    let (overall, systems) = (output::table(&rows), results.systems().len());
    let table = output::columns(&results.system_table(MOST_SYSTEMS_SHOWN));
    match systems.saturating_sub(MOST_SYSTEMS_SHOWN) {
        _ if systems == 1 => overall,
        0 => format!("{overall}\n\n{table}"),
        more => format!("{overall}\n\n{table}\nand {more} more, which `--json` lists"),
    }
}
