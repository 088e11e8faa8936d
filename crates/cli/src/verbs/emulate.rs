//! `gridloom emulate`.

use std::path::PathBuf;

use clap::Args;
use gridloom_emulate::{Emulation, Program, Summary, catch_interrupts};
use gridloom_platform::units::Quantity;
use gridloom_platform::{Deployment, Platform};
use gridloom_report::Recorder;
use gridloom_text::{Diagnostic, Location};
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::options::Settings;
use crate::output;
use crate::recording::{Recording, title};

/// As a shell reports a command that Ctrl-C ended.
const INTERRUPTED: u8 = 130;

/// Run unmodified Linux programs on a simulated platform
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// A SimGrid platform file
    platform: PathBuf,
    /// A deployment file, where each actor's function is a dynamically linked program
    deployment: PathBuf,
    /// Virtual seconds for each real one; by default, the highest that this machine should keep
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    rate: Option<f64>,
    /// The speed that one core of this machine stands for; 1Gf by default
    #[arg(long, value_name = "SPEED", value_parser = |text: &str| Quantity::Speed.parse(text))]
    core_speed: Option<f64>,
    /// Write each program's output to a file in this folder
    #[arg(long, value_name = "DIR", default_value = "gridloom-logs")]
    logs: PathBuf,
    #[command(flatten)]
    settings: Settings,
    /// Seed the models' random choices, such as lost packets
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    recording: Recording,
}

const EXAMPLES: &str = "\
Examples:
  gridloom emulate platforms/emulation/wan.xml \\
      platforms/emulation/download.deployment.xml

This is no sandbox: the programs have your files and your rights.";

impl Arguments {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let platform = self.settings.load_hosts(&self.platform)?;
        let mut emulation = self.prepare(&platform)?;
        let (rate, (feasible, limit)) = (emulation.rate(), emulation.feasible_rate());
        if rate > feasible {
            let warning =
                format!("the rate of {rate} is above {feasible}, the feasible one for {limit}");
            warn(Diagnostic::warning(warning).help("durations may come out too long"));
        }
        self.recording.attach(emulation.engine_mut(), &title(&self.deployment, &self.platform))?;
        catch_interrupts();
        let summary = emulation.run(warn);
        Recorder::finish(emulation.engine_mut())?;
        let summary = summary?;
        if self.json {
            output::result(as_json(&platform, &summary, rate))?;
        } else {
            let why = self.rate.map_or(format!(", set by {limit}"), |_| String::new());
            let totals = output::table(&[
                ("end time", format!("{:.6} s", summary.end_time)),
                ("real time", format!("{:.3} s", summary.wall_time)),
                ("rate", format!("{rate}{why}")),
                ("logs", self.logs.display().to_string()),
            ]);
            output::result(format_args!("{}\n\n{totals}", as_table(&platform, &summary)))?;
        }
        let failed: Vec<_> = summary.programs.iter().filter(|it| it.has_failed()).collect();
        for Program { function, log, .. } in &failed {
            output::note(format_args!(
                "error: {function} failed; its output is in {}",
                log.display()
            ));
        }
        if summary.was_interrupted {
            output::note("the run was interrupted");
            return Err(Failure::Status(INTERRUPTED));
        }
        if failed.is_empty() { Ok(()) } else { Err(Failure::Status(3)) }
    }

    fn prepare(&self, platform: &Platform) -> Result<Emulation, Failure> {
        let deployment = Deployment::load(&self.deployment)?;
        if deployment.actors().is_empty() {
            let error =
                Diagnostic::error("the file has no <actor>").at(Location::file(&self.deployment));
            return Err(error
                .help("give the platform file first, then the deployment file")
                .into());
        }
        let mut emulation = Emulation::new(
            platform,
            &deployment,
            self.settings.config()?.seed(self.seed),
            &self.logs,
        )?;
        self.core_speed.into_iter().try_for_each(|speed| emulation.set_core_speed(speed))?;
        self.rate.into_iter().try_for_each(|rate| emulation.set_rate(rate))?;
        // The folder of the logs may not exist yet, and then they overwrite nothing.
        let logs = emulation.logs().filter(|_| self.logs.is_dir());
        let inputs =
            platform.files().chain([self.deployment.as_path()]).chain(emulation.executables());
        output::check_outputs(self.recording.files().chain(logs), inputs)?;
        Ok(emulation)
    }
}

fn warn(warning: Diagnostic) {
    output::problems(&warning.into());
}

fn as_json(platform: &Platform, summary: &Summary, rate: f64) -> Value {
    let programs = summary.programs.iter().map(|program| {
        json!({
            "function": program.function,
            "host": platform.host(program.host).name(),
            "status": program.status,
            "ending": program.ending.name(),
            "start": program.start,
            "end": program.end,
            "log": program.log.to_string_lossy(),
        })
    });
    json!({
        "end_time": summary.end_time,
        "wall_time": summary.wall_time,
        "rate": rate,
        "greatest_lag": summary.greatest_lag,
        "fell_behind": summary.fell_behind,
        "programs": programs.collect::<Vec<_>>(),
    })
}

fn as_table(platform: &Platform, summary: &Summary) -> String {
    let date = |date: Option<f64>| date.map_or("-".into(), |date| format!("{date:.6}"));
    let mut rows = vec![["program", "host", "start", "end", "status", "ending"].map(String::from)];
    rows.extend(summary.programs.iter().map(|program| {
        [
            program.function.clone(),
            platform.host(program.host).name().into_owned(),
            date(program.start),
            date(program.end),
            program.status.map_or("-".into(), |status| status.to_string()),
            program.ending.name().into(),
        ]
    }));
    output::columns(&rows)
}
