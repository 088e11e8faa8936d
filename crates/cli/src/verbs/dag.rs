//! `gridloom dag`.

use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::PossibleValuesParser;
use gridloom_platform::units::Quantity;
use gridloom_report::Recorder;
use gridloom_simdag::{
    Config, HostId, Loader, Placement, Platform, Problem, Schedule, Simulation, Workflow,
    heuristics, lower_bound,
};
use gridloom_text::{Diagnostic, Diagnostics, escape, write_whole};
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::progress;
use crate::recording::{Recording, title};
use crate::{options, output};

/// Schedule a workflow on a platform, and simulate the schedule
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// A Pegasus DAX, WfFormat or DOT file
    workflow: PathBuf,
    /// A SimGrid platform file
    #[arg(long, value_name = "FILE")]
    platform: PathBuf,
    /// The heuristic that places the tasks; `all` compares them
    #[arg(long, value_name = "NAME", default_value = "heft", ignore_case = true, value_parser = scheduler_names())]
    scheduler: String,
    /// Take the hosts from a CSV with the columns `task,host`, and use no scheduler
    #[arg(long, value_name = "FILE", conflicts_with = "scheduler")]
    placement: Option<PathBuf>,
    /// Write the CSV `task,host,start,end`, as simulated; with `all`, that of the best scheduler
    #[arg(long, value_name = "FILE")]
    schedule: Option<PathBuf>,
    /// Turn run times into flops at this speed [default: 4.2Gf, as in SimGrid]
    #[arg(long, value_name = "SPEED", value_parser = |text: &str| Quantity::Speed.parse(text))]
    reference_speed: Option<f64>,
    /// The host that has the inputs and gets the results [default: the platform's first]
    #[arg(long, value_name = "HOST")]
    storage: Option<String>,
    #[command(flatten)]
    settings: options::Settings,
    #[command(flatten)]
    recording: Recording,
    /// Seed the `random` scheduler and stochastic profiles; the same seed gives the same results
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

const EXAMPLES: &str = "\
Examples:
  gridloom dag platforms/workflows/reads.dax \\
      --platform platforms/cluster.xml --scheduler all
  gridloom dag platforms/workflows/survey.dot \\
      --platform platforms/cluster.xml --schedule hosts.csv
  gridloom dag platforms/workflows/survey.dot \\
      --platform platforms/cluster.xml --placement hosts.csv --json";

const ALL: &str = "all";

fn scheduler_names() -> PossibleValuesParser {
    PossibleValuesParser::new(heuristics::NAMES.iter().copied().chain([ALL]))
}

/// What every run of one command shares.
struct Setup {
    platform: Platform,
    config: Config,
    storage: HostId,
    /// With the title of its report.
    recording: Option<(Recording, String)>,
}

/// One way to place the tasks, and what came of it.
#[derive(Clone, Copy)]
struct Score<'a> {
    /// `None` for a fixed placement, which has no plan either.
    scheduler: Option<&'a str>,
    planned: Option<f64>,
    makespan: f64,
}

/// A finished simulation.
struct Run<'a> {
    score: Score<'a>,
    sim: Simulation,
}

/// For each scheduler, its name and its score unless it failed.
type Comparison = Vec<(&'static str, Option<Score<'static>>)>;

impl Arguments {
    pub(crate) fn run(mut self) -> Result<(), Failure> {
        self.scheduler.make_ascii_lowercase();
        let loader = self.reference_speed.into_iter().fold(Loader::new(), Loader::reference_speed);
        let workflow = loader.load(&self.workflow)?;
        output::problems(workflow.warnings());
        let mut setup = self.setup()?;
        let inputs = setup
            .platform
            .files()
            .chain([self.workflow.as_path()])
            .chain(self.placement.as_deref());
        output::check_outputs(self.recording.files().chain(self.schedule.as_deref()), inputs)?;
        let bound = lower_bound(&workflow, &setup.platform)?;

        let (best, comparison) = match self.scheduler == ALL {
            true => setup
                .compare(&workflow, self.seed)
                .map(|(best, comparison)| (Some(best), comparison))?,
            false => (None, Vec::new()),
        };
        let name = best.as_ref().and_then(|best| best.score.scheduler).unwrap_or(&self.scheduler);
        let how = if self.placement.is_some() { "as placed" } else { name };
        setup.recording = Some((
            self.recording.clone(),
            format!("{}, {how}", title(&self.workflow, &self.platform)),
        ));
        let run = match (&self.placement, best) {
            (Some(path), _) => setup.place(workflow, path)?,
            // To be recorded, the best of a comparison is run again.
            (None, Some(best)) if self.recording.files().next().is_none() => best,
            (None, _) => {
                let schedule = plan(&setup.problem(&workflow)?, name, self.seed)?;
                setup.follow(workflow, name, &schedule)?
            }
        };
        if let Some(path) = &self.schedule {
            write_schedule(path, &run.sim)?;
        }
        Ok(match self.json {
            true => output::result(to_json(&run, bound, &comparison)),
            false => output::result(to_text(&run, bound, &comparison)),
        }?)
    }

    fn setup(&self) -> Result<Setup, Diagnostics> {
        let platform = self.settings.load_hosts(&self.platform)?;
        let mut config = self.settings.config()?;
        config.seed(self.seed);
        let storage = self.storage.as_deref().map(|name| platform.find_host(name)).transpose()?;
        Ok(Setup {
            platform,
            config,
            storage: storage.unwrap_or(HostId::from_index(0)),
            recording: None,
        })
    }
}

impl Setup {
    fn problem<'a>(&self, workflow: &'a Workflow) -> Result<Problem<'a>, Diagnostics> {
        Ok(Problem::new(workflow, &self.platform, &self.config)?.storage(self.storage))
    }

    fn simulation(&self, workflow: Workflow) -> Result<Simulation, Diagnostics> {
        let mut sim = Simulation::new(workflow, &self.platform, &self.config)?;
        sim.retry_after_outages();
        if let Some((recording, title)) = &self.recording {
            sim.with_engine(|engine| recording.attach(engine, title))?;
        }
        Ok(sim)
    }

    /// Writes any recording even if the workflow cannot finish.
    fn finish(sim: &mut Simulation) -> Result<f64, Diagnostic> {
        let makespan = progress::during("simulating", || sim.finish());
        Recorder::finish(sim).and(makespan)
    }

    fn place(&self, workflow: Workflow, path: &Path) -> Result<Run<'static>, Diagnostics> {
        let placement = Placement::load(path, &workflow, &self.platform)?;
        let mut sim = self.simulation(workflow)?;
        placement.apply(&mut sim)?;
        sim.assign_storage(self.storage)?;
        Ok(Run {
            score: Score { scheduler: None, planned: None, makespan: Self::finish(&mut sim)? },
            sim,
        })
    }

    fn follow<'a>(
        &self,
        workflow: Workflow,
        name: &'a str,
        schedule: &Schedule,
    ) -> Result<Run<'a>, Diagnostics> {
        let mut sim = self.simulation(workflow)?;
        schedule.apply(&mut sim)?;
        let (planned, makespan) = (Some(schedule.makespan()), Self::finish(&mut sim)?);
        Ok(Run { score: Score { scheduler: Some(name), planned, makespan }, sim })
    }

    /// Returns the best run. One scheduler's failure does not cost the results of the others.
    fn compare(
        &self,
        workflow: &Workflow,
        seed: u64,
    ) -> Result<(Run<'static>, Comparison), Diagnostics> {
        let problem = self.problem(workflow)?;
        let (mut best, mut comparison) = (None::<Run<'_>>, Vec::new());
        for &name in heuristics::NAMES {
            let schedule = plan(&problem, name, seed);
            let run = (schedule.map_err(Diagnostics::from))
                .and_then(|schedule| self.follow(workflow.clone(), name, &schedule))
                .inspect_err(|problems| output::note(format_args!("{name}: {problems}")))
                .ok();
            comparison.push((name, run.as_ref().map(|run| run.score)));
            let runs = best.into_iter().chain(run);
            best = runs.min_by(|a, b| a.score.makespan.total_cmp(&b.score.makespan));
        }
        let best =
            best.ok_or_else(|| Diagnostic::error("no scheduler ran the workflow to its end"));
        Ok((best?, comparison))
    }
}

fn plan(problem: &Problem<'_>, scheduler: &str, seed: u64) -> Result<Schedule, Diagnostic> {
    progress::during(&format!("planning with {scheduler}"), || {
        problem.plan(&mut *heuristics::named(scheduler, seed)?)
    })
}

fn write_schedule(path: &Path, sim: &Simulation) -> Result<(), Diagnostic> {
    write_whole(path, |out| {
        writeln!(out, "task,host,start,end")?;
        sim.workflow().computations().try_for_each(|task| {
            let host = sim.engine().platform().host(sim.hosts(task)[0]).name();
            let (start, end) = sim.start(task).zip(sim.end(task)).expect("the run has finished");
            let (task, host) = (escape::csv(sim.workflow().name(task)), escape::csv(&host));
            writeln!(out, "{task},{host},{start},{end}")
        })
    })
}

/// How many computations and transfers there are.
fn count(workflow: &Workflow) -> (usize, usize) {
    let transfers = workflow.tasks().filter(|&task| workflow.work(task).is_transfer());
    (workflow.computations().count(), transfers.count())
}

fn to_json(run: &Run<'_>, bound: f64, comparison: &Comparison) -> Value {
    let (tasks, transfers) = count(run.sim.workflow());
    let mut summary = json!({
        "tasks": tasks,
        "transfers": transfers,
        "scheduler": run.score.scheduler,
        "planned_makespan": run.score.planned,
        "makespan": run.score.makespan,
        "lower_bound": bound,
        "retries": run.sim.retries(),
    });
    if !comparison.is_empty() {
        let rows = comparison.iter().map(|(name, score)| {
            json!({
                "scheduler": name,
                "planned_makespan": score.and_then(|score| score.planned),
                "makespan": score.map(|score| score.makespan),
            })
        });
        summary["schedulers"] = rows.collect();
    }
    summary
}

fn to_text(run: &Run<'_>, bound: f64, comparison: &Comparison) -> String {
    let (tasks, transfers) = count(run.sim.workflow());
    let seconds = |seconds: f64| format!("{seconds:.6} s");
    let mut rows = vec![("tasks", tasks.to_string()), ("transfers", transfers.to_string())];
    let label = if comparison.is_empty() { "scheduler" } else { "best scheduler" };
    rows.extend(run.score.scheduler.map(|name| (label, name.to_owned())));
    rows.extend(run.score.planned.map(|planned| ("planned makespan", seconds(planned))));
    rows.extend([("makespan", seconds(run.score.makespan)), ("lower bound", seconds(bound))]);
    let retries = Some(run.sim.retries()).filter(|&count| count > 0);
    rows.extend(retries.map(|count| ("retries", count.to_string())));
    if comparison.is_empty() {
        return output::table(&rows);
    }

    let columns = |[planned, simulated, ratio]: [&str; 3]| {
        format!("{planned:>14}  {simulated:>14}  {ratio:>11}").trim_end().to_owned()
    };
    let mut scores = vec![("scheduler", columns(["planned s", "simulated s", "times bound"]))];
    for &(name, score) in comparison {
        let Some(Score { planned: Some(planned), makespan, .. }) = score else {
            scores.push((name, columns(["", "failed", ""])));
            continue;
        };
        let ratio = if bound > 0.0 { format!("{:.2}", makespan / bound) } else { String::new() };
        scores.push((name, columns([&format!("{planned:.3}"), &format!("{makespan:.3}"), &ratio])));
    }
    format!("{}\n\n{}", output::table(&scores), output::table(&rows))
}
