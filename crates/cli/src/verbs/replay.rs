//! `gridloom replay`.

use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};

use clap::Args;
use gridloom_msg::{Deployment, Platform, RunError, Simulation};
use gridloom_replay::{ActionFile, Replay, Script};
use gridloom_text::{Diagnostic, Diagnostics, Location, escape, write_whole};
use serde_json::json;

use crate::failure::Failure;
use crate::progress::Bar;
use crate::recording::{Recording, title};
use crate::{options, output};

/// Run an action file on a platform
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// A SimGrid platform file
    platform: PathBuf,
    /// Lines of `PROCESS ACTION ARGUMENTS`; optional if each actor names its own file
    actions: Option<PathBuf>,
    /// Place the processes; without it, each runs on the host of the same name
    #[arg(long, value_name = "FILE")]
    deployment: Option<PathBuf>,
    /// Write the CSV `process,step,action,end,outcome`
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
    /// Write the CSV `host,joules`
    #[arg(long, value_name = "FILE")]
    energy: Option<PathBuf>,
    /// Write the CSV `link,joules`, for the links that have a `wattage_range`
    #[arg(long, value_name = "FILE")]
    link_energy: Option<PathBuf>,
    #[command(flatten)]
    run: options::Run,
    #[command(flatten)]
    recording: Recording,
}

const EXAMPLES: &str = "\
Actions:
  compute FLOPS, sleep SECONDS, disk_read DISK BYTES, disk_write DISK BYTES
  send TO BYTES, recv FROM                      wait for the other side, then for the bytes
  isend TO BYTES, irecv FROM, icompute FLOPS    start and go on
  waitall                                       wait for all that this process started

Examples:
  gridloom replay platforms/cluster.xml platforms/stencil.txt
  gridloom replay platforms/cluster.xml platforms/stencil.txt \\
      --cfg network/model:CM02 --events events.csv --json
  gridloom replay platforms/cluster.xml platforms/stencil.txt \\
      --report run.html --trace run.paje";

impl Arguments {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let (platform, actions) = self.read_inputs()?;
        let mut builder = self.run.builder(platform)?;
        if self.energy.is_some() || self.link_energy.is_some() {
            builder = builder.meter_energy();
        }
        // The program ends right after, and freeing millions of records would only delay that.
        let mut sim = ManuallyDrop::new(builder.build()?);
        let deployment = self.deployment.as_deref().map(load_deployment).transpose()?;
        let script = Script::new(&mut sim, actions, deployment)?;
        output::problems(&script.warnings());
        let inputs = sim.platform().files().chain(self.deployment.as_deref());
        let outputs = [&self.events, &self.energy, &self.link_energy]
            .into_iter()
            .flatten()
            .map(AsRef::as_ref);
        output::check_outputs(outputs.chain(self.recording.files()), inputs.chain(script.files()))?;

        let actions = script.action_count();
        let subject = self.actions.as_ref().or(self.deployment.as_ref()).unwrap_or(&self.platform);
        let (replay, ending) =
            self.recording.around(&mut sim, &title(subject, &self.platform), |sim| {
                let replay = ManuallyDrop::new(script.start(sim, self.events.is_some())?);
                let _bar = Bar::follow(sim, move |progress| progress.turns as f64 / actions as f64);
                Ok::<_, Failure>((replay, sim.run()))
            })??;
        let deadlock = match ending {
            Ok(_) => None,
            Err(deadlock @ RunError::Deadlock { .. }) => Some(deadlock),
            Err(other) => return Err(other.into()),
        };
        self.write_files(&sim, &replay)?;
        output::result(self.summary(&sim, &replay, actions, deadlock.is_some()))?;
        deadlock.map_or(Ok(()), |deadlock| Err(deadlock.into()))
    }

    /// Reads the platform and the actions side by side; on large runs each takes a good part of the time.
    fn read_inputs(&self) -> Result<(Platform, Option<ActionFile>), Diagnostics> {
        let reading = self
            .actions
            .clone()
            .map(|path| std::thread::Builder::new().spawn(|| ActionFile::load(path)));
        let platform = self.run.settings.load_hosts(&self.platform)?;
        let actions = match reading {
            Some(Ok(thread)) => {
                Some(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            }
            _ => self.actions.as_ref().map(ActionFile::load),
        };
        Ok((platform, actions.transpose()?))
    }

    fn write_files(&self, sim: &Simulation, replay: &Replay) -> Result<(), Diagnostic> {
        if let Some(path) = &self.events {
            write_whole(path, |out| {
                writeln!(out, "process,step,action,end,outcome")?;
                replay.endings().try_for_each(|row| {
                    let outcome = if row.is_ok { "ok" } else { "failed" };
                    writeln!(
                        out,
                        "{},{},{},{},{outcome}",
                        escape::csv(row.process),
                        row.step,
                        row.action,
                        row.date
                    )
                })
            })?;
        }
        if let Some(path) = &self.energy {
            write_energy(
                path,
                "host",
                sim.platform().hosts().map(|host| (host.name(), sim.host_energy(host.id()))),
            )?;
        }
        if let Some(path) = &self.link_energy {
            let metered = sim.platform().declared_links().filter(|link| {
                link.property("wattage_range").or(link.property("watt_range")).is_some()
            });
            write_energy(
                path,
                "link",
                metered.map(|link| (link.name(), sim.link_energy(link.id()))),
            )?;
        }
        Ok(())
    }

    fn summary(
        &self,
        sim: &Simulation,
        replay: &Replay,
        actions: usize,
        is_deadlock: bool,
    ) -> String {
        let joules =
            sim.platform().hosts().map(|host| sim.host_energy(host.id())).sum::<Option<f64>>();
        if self.run.json {
            let mut summary = json!({
                "end_time": sim.now(),
                "processes": replay.processes(),
                "actions": actions,
                "actions_ended": replay.actions_ended(),
                "actions_failed": replay.actions_failed(),
                "mean_last_end": replay.mean_last_end(),
                "deadlock": is_deadlock,
            });
            joules.into_iter().for_each(|joules| summary["host_joules"] = joules.into());
            return summary.to_string();
        }
        let failed = Some(replay.actions_failed())
            .filter(|&count| count > 0)
            .map(|count| format!(", {count} of them failed"));
        let mut rows = vec![
            ("end time", format!("{:.9} s", sim.now())),
            ("processes", replay.processes().to_string()),
            (
                "actions ended",
                format!("{} of {actions}{}", replay.actions_ended(), failed.unwrap_or_default()),
            ),
            ("mean last end", format!("{:.9} s", replay.mean_last_end())),
        ];
        rows.extend(joules.map(|joules| ("hosts' energy", format!("{joules:.3} J"))));
        output::table(&rows)
    }
}

fn load_deployment(path: &Path) -> Result<Deployment, Failure> {
    let deployment = Deployment::load(path)?;
    if deployment.actors().is_empty() {
        let error = Diagnostic::error("the deployment has no <actor>").at(Location::file(path));
        return Err(error.help("check that this is the deployment file, not the platform").into());
    }
    Ok(deployment)
}

fn write_energy(
    path: &Path,
    kind: &str,
    mut rows: impl Iterator<Item = (impl AsRef<str>, Option<f64>)>,
) -> Result<(), Diagnostic> {
    write_whole(path, |out| {
        writeln!(out, "{kind},joules")?;
        rows.try_for_each(|(name, joules)| {
            writeln!(out, "{},{}", escape::csv(name.as_ref()), joules.unwrap_or(0.0))
        })
    })
}
