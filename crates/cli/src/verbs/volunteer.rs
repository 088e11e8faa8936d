//! `gridloom volunteer`.

use std::mem::ManuallyDrop;
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{ArgGroup, Args};
use gridloom_report::{Axis, Chart, Recorder, Section};
use gridloom_text::{Diagnostic, write_whole};
use gridloom_volunteer::{BatchResults, ProjectResults, Results, Scenario, Study};
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::options::{self, seconds};
use crate::output;
use crate::progress::Bar;
use crate::recording::Recording;

/// Simulate BOINC projects on volunteers' volatile hosts
#[derive(Args)]
#[command(after_help = EXAMPLES, group(ArgGroup::new("source").required(true)))]
pub(crate) struct Arguments {
    /// A scenario file, in TOML
    #[arg(group = "source")]
    scenario: Option<PathBuf>,
    /// A built-in scenario
    #[arg(long, value_name = "NAME", group = "source", value_parser = PossibleValuesParser::new(Scenario::presets()))]
    preset: Option<String>,
    /// Write out the preset for editing, and run nothing
    #[arg(long, conflicts_with_all = ["scenario", "hosts", "duration", "per_host", "json", "trace", "report"])]
    print: bool,
    /// How many hosts, in place of the scenario's
    #[arg(long, value_name = "N")]
    hosts: Option<u32>,
    /// The simulated time, in place of the scenario's: seconds, or with a unit such as 7d
    #[arg(long, value_name = "TIME", value_parser = seconds)]
    duration: Option<f64>,
    /// Write a CSV file with a row for each host
    #[arg(long, value_name = "FILE")]
    per_host: Option<PathBuf>,
    #[command(flatten)]
    run: options::Run,
    #[command(flatten)]
    recording: Recording,
}

const EXAMPLES: &str = "\
Examples:
  gridloom volunteer --preset three-projects --duration 1000h
  gridloom volunteer --preset predictor --hosts 100000 --duration 7d --json
  gridloom volunteer --preset charmm --print > mine.toml
  gridloom volunteer mine.toml --seed 3 --per-host hosts.csv";

impl Arguments {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let preset = self.preset.as_deref().unwrap_or_default();
        if self.print {
            return Ok(output::result(Scenario::preset_text(preset)?.trim_end())?);
        }
        let mut scenario =
            self.scenario.as_ref().map_or_else(|| Scenario::preset(preset), Scenario::load)?;
        self.hosts.map_or(Ok(()), |hosts| scenario.set_hosts(hosts))?;
        self.duration.map_or(Ok(()), |duration| scenario.set_duration(duration))?;
        output::check_outputs(
            self.per_host.as_deref().into_iter().chain(self.recording.files()),
            scenario.files(),
        )?;

        let duration = scenario.duration();
        let study = Study::new(scenario, self.run.seed)?;
        let platform = study.platform();
        if platform.links().len() == 0 && self.run.settings.concern_the_network() {
            let warning = Diagnostic::warning("network settings change nothing in this scenario");
            output::note(warning.help("give it links, with `model = \"flows\"` under [network]"));
        }
        // The program ends right after, and freeing millions of hosts would only delay that.
        let mut sim = ManuallyDrop::new(self.run.builder(platform)?.build()?);
        let bar = Bar::follow(&mut sim, move |progress| progress.now / duration);
        let file = self.scenario.as_ref().and_then(|path| path.file_name());
        let title =
            format!("Volunteers: {}", file.map_or(preset.into(), |file| file.to_string_lossy()));
        let results = self.recording.around(&mut sim, &title, |sim| {
            study.run(sim).inspect(|results| {
                if self.recording.has_report() {
                    Recorder::add_section(sim, section(results))
                }
            })
        })??;
        drop(bar);

        let text = if self.run.json { as_json(&results).to_string() } else { summary(&results) };
        output::result(text)?;
        if let Some(path) = &self.per_host {
            write_whole(path, |out| results.write_hosts(out))?;
        }
        Ok(())
    }
}

fn as_json(results: &Results) -> Value {
    let batch = |batch: &BatchResults| {
        json!({
            "at": batch.at,
            "units": batch.units,
            "validated": batch.validated,
            "given_up": batch.given_up,
            "response_time": batch.response_time,
        })
    };
    let project = |project: &ProjectResults| {
        json!({
            "name": project.name,
            "completed": project.completed,
            "missed_deadlines": project.missed_deadlines,
            "throughput": project.throughput,
            "turnaround": project.turnaround(),
            "unit_turnaround": project.unit_turnaround(),
            "waste": project.wasted_fraction(),
            "share": project.share,
            "share_error": project.share_error,
            "requests": project.requests,
            "sent": project.sent,
            "reissued": project.reissued,
            "in_progress": project.in_progress,
            "wrong_results": project.wrong_results,
            "validated": project.validated,
            "wrong_validated": project.wrong_validated,
            "given_up": project.given_up,
            "cpu_time": project.cpu_time,
            "deadline_mode_time": project.deadline_mode_time,
            "wasted_time": {
                "lost": project.waste.lost,
                "late": project.waste.late,
                "wrong": project.waste.wrong,
                "surplus": project.waste.surplus,
            },
            "batches": project.batches.iter().map(batch).collect::<Value>(),
        })
    };
    json!({
        "hosts": results.hosts().len(),
        "duration": results.duration,
        "availability": results.availability(),
        "share_error": results.share_error(),
        "projects": results.projects.iter().map(project).collect::<Value>(),
    })
}

fn percent(fraction: f64) -> String {
    // Adding zero turns the -0 of a tiny negative error into 0.
    format!("{:.1}%", (fraction * 1000.0).round() / 10.0 + 0.0)
}

fn hours(seconds: f64) -> String {
    if seconds < 360.0 { format!("{seconds:.1} s") } else { format!("{:.1} h", seconds / 3600.0) }
}

fn summary(results: &Results) -> String {
    let parts = [
        output::table(&overall(results)),
        output::columns(&project_rows(&results.projects)),
        output::table(&batches(results)),
    ];
    parts.join("\n\n").trim_end().into()
}

fn section(results: &Results) -> Section {
    let projects = &results.projects;
    let names = Axis::categories("project", projects.iter().map(|project| &project.name));
    let hours_of = |seconds: fn(&ProjectResults) -> f64| {
        (0..).map(f64::from).zip(projects.iter().map(move |project| seconds(project) / 3600.0))
    };
    let chart = Chart::new("Where the CPU time went", names, Axis::linear("hours"))
        .bars("in all", hours_of(|project| project.cpu_time))
        .bars("wasted", hours_of(|project| project.cpu_time * project.wasted_fraction()));
    let lines = overall(results)
        .into_iter()
        .chain(batches(results))
        .map(|(label, text)| format!("{label}: {text}"));
    let section = Section::new("Projects").table(project_rows(projects)).chart(chart);
    lines.fold(section, Section::note).note(
        "Below, the counts include the projects' servers. A host that its owner has turned off \
         has no speed, and its client shows as sleeping.",
    )
}

fn overall(results: &Results) -> [(String, String); 3] {
    let availability = percent(results.availability());
    let share_error =
        results.share_error().map_or("-".into(), |error| percent(error) + " on the mean host");
    [
        (
            "hosts".into(),
            format!("{}, available {availability} of the time", results.hosts().len()),
        ),
        ("duration".into(), hours(results.duration)),
        ("share error".into(), share_error),
    ]
}

fn batches(results: &Results) -> Vec<(String, String)> {
    let batches = results.projects.iter().flat_map(|project| {
        project.batches.iter().map(|batch| {
            let end = batch
                .response_time
                .map_or("unfinished".into(), |time| format!("done in {}", hours(time)));
            let label = format!("{} batch at {}", project.name, hours(batch.at));
            (label, format!("{} of {} units validated, {end}", batch.validated, batch.units))
        })
    });
    batches.collect()
}

fn project_rows(projects: &[ProjectResults]) -> Vec<[String; 8]> {
    let header = [
        "project",
        "completed",
        "missed",
        "validated",
        "a day",
        "turnaround",
        "waste",
        "share error",
    ];
    let rows = projects.iter().map(|project| {
        [
            project.name.clone(),
            project.completed.to_string(),
            project.missed_deadlines.to_string(),
            project.validated.to_string(),
            format!("{:.1}", project.throughput),
            project.turnaround().map_or("-".into(), hours),
            percent(project.wasted_fraction()),
            percent(project.share_error),
        ]
    });
    [header.map(String::from)].into_iter().chain(rows).collect()
}
