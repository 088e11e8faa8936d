//! `cargo xtask bench`: `gridloom replay` beside SimGrid on the same files, as whole processes.

mod floor;
mod scenarios;

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use clap::Args;
use serde_json::Value;
use xtask::{Outcome, cargo, run, simgrid, target};

use self::scenarios::SCENARIOS;

/// What SimGrid's manual recommends for large runs.
const SIMGRID_SETTINGS: [&str; 4] =
    ["--cfg", "contexts/stack-size:16", "--cfg", "contexts/guard-size:0"];
const TOLERANCE: f64 = 1e-6;

/// Time `gridloom replay` beside SimGrid; needs g++, libsimgrid-dev and GNU time
#[derive(Args)]
pub(crate) struct Bench {
    /// By default, all
    #[arg(value_parser = SCENARIOS.map(|(name, _)| name))]
    names: Vec<String>,
    /// Multiplies the number of hosts
    #[arg(long, default_value_t = 1.0)]
    scale: f64,
    /// Each figure is the best of so many runs, which alternate between the two programs
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Skip SimGrid, which needs 21 kB for each process
    #[arg(long)]
    alone: bool,
    /// Time `--report` beside a plain run, in place of SimGrid
    #[arg(long, conflicts_with = "alone")]
    recording: bool,
}

struct Measure {
    seconds: f64,
    megabytes: f64,
    summary: Value,
}

impl Bench {
    pub(crate) fn run(self) -> Outcome {
        run(cargo().args(["build", "--quiet", "--release", "--package", "gridloom"]))?;
        let (ours, theirs) = (
            target().join("release/gridloom"),
            (!self.alone && !self.recording).then(simgrid::driver).transpose()?,
        );
        let heads = match self.recording {
            true => "plain s | with a report s | times as long | report MB",
            false => {
                "SimGrid s | MB | Gridloom s | MB | times faster | times smaller | ns an action | floor ns"
            }
        };
        println!("| benchmark | {heads} |\n| --- |{}", " ---: |".repeat(heads.split('|').count()));
        for (name, write) in SCENARIOS.iter().filter(|(name, _)| {
            self.names.is_empty() || self.names.iter().any(|chosen| chosen == name)
        }) {
            let folder = tempfile::tempdir()?;
            scenarios::generate(*write, folder.path(), self.scale)?;
            if self.recording {
                time_recording(name, &ours, folder.path(), self.runs)?;
                continue;
            }
            // Trace integration is a mode that SimGrid's user must pick.
            let integration =
                ["--cfg", "cpu/optim:TI"].into_iter().filter(|_| *name == "volunteers-traces");
            let settings: Vec<_> = SIMGRID_SETTINGS.into_iter().chain(integration).collect();
            let (mut own, mut other) = (Vec::new(), Vec::new());
            for _ in 0..self.runs {
                own.push(measure(&ours, &["replay"], &[], folder.path())?);
                other.extend(
                    theirs
                        .as_ref()
                        .map(|driver| measure(driver, &[], &settings, folder.path()))
                        .transpose()?,
                );
            }
            let best = |runs: Vec<Measure>| {
                runs.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds))
            };
            print_row(name, &best(own).ok_or("no run")?, best(other).as_ref())?;
        }
        Ok(())
    }
}

fn time_recording(name: &str, program: &Path, folder: &Path, runs: u32) -> Outcome {
    let (mut plain, mut recorded) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..runs {
        plain = plain.min(measure(program, &["replay"], &[], folder)?.seconds);
        recorded =
            recorded.min(measure(program, &["replay"], &["--report", "r.html"], folder)?.seconds);
    }
    let megabytes = std::fs::metadata(folder.join("r.html"))?.len() as f64 / 1e6;
    println!("| {name} | {plain:.3} | {recorded:.3} | {:.2} | {megabytes:.1} |", recorded / plain);
    Ok(())
}

fn measure(program: &Path, verb: &[&str], settings: &[&str], folder: &Path) -> Outcome<Measure> {
    let mut command = Command::new("/usr/bin/time");
    command
        .args(["-f", "%M", "-o", "usage"])
        .arg(program)
        .args(verb)
        .args(["platform.xml", "actions.txt", "--json"])
        .args(settings);
    let start = Instant::now();
    let output = command
        .current_dir(folder)
        .stderr(Stdio::inherit())
        .output()
        .map_err(|error| format!("cannot run GNU time: {error}"))?;
    let seconds = start.elapsed().as_secs_f64();
    if !output.status.success() {
        return Err(format!("{} failed with {}", program.display(), output.status).into());
    }
    let kilobytes: f64 = std::fs::read_to_string(folder.join("usage"))?.trim().parse()?;
    Ok(Measure {
        seconds,
        megabytes: kilobytes / 1024.0,
        summary: serde_json::from_slice(&output.stdout)?,
    })
}

fn print_row(name: &str, own: &Measure, other: Option<&Measure>) -> Outcome {
    let number = |run: &Measure, key: &str| run.summary[key].as_f64().unwrap_or(f64::NAN);
    let (theirs, ratios) = match other {
        None => ("- | -".into(), "- | -".into()),
        Some(other) => {
            let agrees = |key| {
                (number(own, key) - number(other, key)).abs() <= TOLERANCE * number(other, key)
            };
            if !(agrees("end_time")
                && agrees("mean_last_end")
                && own.summary["actions_ended"] == other.summary["actions_ended"])
            {
                return Err(format!(
                    "{name}: Gridloom gives {} and SimGrid {}",
                    own.summary, other.summary
                )
                .into());
            }
            let ratios = format!(
                "{:.0} | {:.1}",
                other.seconds / own.seconds,
                other.megabytes / own.megabytes
            );
            (format!("{:.2} | {:.0}", other.seconds, other.megabytes), ratios)
        }
    };
    let each = 1e9 * own.seconds / number(own, "actions_ended");
    let floor = floor::nanoseconds_per_event(number(own, "processes") as usize);
    println!(
        "| {name} | {theirs} | {:.3} | {:.0} | {ratios} | {each:.0} | {floor:.0} |",
        own.seconds, own.megabytes
    );
    Ok(())
}
