//! `gridloom mpirun`.

use std::ffi::OsString;
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};

use clap::Args;
use gridloom_msg::{HostId, Platform};

use gridloom_smpi::{Job, JobError, MAX_RANKS, Program, Settings, Trace, read_hostfile};
use gridloom_text::{Diagnostic, Location};
use serde_json::json;

use crate::failure::Failure;
use crate::output;
use crate::progress::Bar;
use crate::recording::{Recording, title};

/// Run an MPI program on a simulated platform, or replay a trace of one
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// How many ranks; -np works too. By default, one for each host or slot, or as in the trace
    #[arg(short = 'n', long = "np", value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MAX_RANKS as i64))]
    ranks: Option<u32>,
    /// A SimGrid platform file
    #[arg(long, value_name = "FILE")]
    platform: PathBuf,
    /// Place ranks on these hosts, in turn; by default, on the platform's
    #[arg(long, alias = "machinefile", value_name = "FILE")]
    hostfile: Option<PathBuf>,
    /// Set a parameter of the models, with SimGrid's keys; it wins over the platform's own
    #[arg(long, value_name = "KEY:VALUE")]
    cfg: Vec<String>,
    /// Replay these time-independent traces, or an index of them, and run no program
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with_all = ["command", "record"])]
    replay: Vec<PathBuf>,
    /// Write a time-independent trace, for --replay
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// Buffer no standard send, or all of them; by default, those under 64 KiB
    #[arg(long, value_name = "HOW", value_parser = ["zero", "unlimited"])]
    buffering: Option<String>,
    /// Print the result as one JSON object, after the program's output
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    recording: Recording,
    /// A program built by `gridloom mpicc`, and its arguments
    #[arg(value_name = "PROGRAM", trailing_var_arg = true, required_unless_present = "replay")]
    command: Vec<OsString>,
    #[command(flatten)]
    checking: super::mpicheck::Checking,
}

const EXAMPLES: &str = "\
Examples:
  gridloom mpicc platforms/mpi/patterns.c -o patterns
  gridloom mpirun -np 16 --platform platforms/cluster.xml \\
      --record run.txt ./patterns halo 8192 10
  gridloom mpirun --platform platforms/topologies.xml --replay run.txt \\
      --report run.html
  gridloom mpirun -np 2 --platform platforms/cluster.xml \\
      --check ./patterns pingpong 8 1";

/// Rewrites the options that MPI launchers spell with one dash, up to the program's name.
pub(crate) fn respell(mut words: Vec<OsString>) -> Vec<OsString> {
    const ONE_DASH: [&str; 5] = ["-np", "-platform", "-hostfile", "-machinefile", "-replay"];
    const FLAGS: [&str; 3] = ["--json", "--check", "--random"];
    let mut index = if words.get(1).is_some_and(|verb| verb == "mpirun") { 2 } else { words.len() };
    while let Some(option) = words.get(index).and_then(|word| word.to_str()) {
        if !option.starts_with('-') && words.iter().take(index).any(|word| word == "--replay") {
            index += 1;
            continue;
        } else if !option.starts_with('-') || option == "--" {
            break;
        }
        let is_glued = option.contains('=') || option.ends_with(|last: char| last.is_ascii_digit());
        let length = if is_glued || FLAGS.contains(&option) { 1 } else { 2 };
        if ONE_DASH.contains(&option) {
            words[index] = format!("-{option}").into();
        }
        index += length;
    }
    words
}

impl Arguments {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let mut settings = Settings::new();
        gridloom_packet::enable(settings.models_mut());
        settings.models_mut().seed(self.checking.seed);
        self.cfg.iter().try_for_each(|pairs| settings.apply(pairs).map(drop))?;
        self.buffering
            .iter()
            .try_for_each(|how| settings.apply(&format!("smpi/buffering:{how}")).map(drop))?;
        let platform = settings.models().loader().load(&self.platform)?;
        output::problems(platform.warnings());
        let trace = (!self.replay.is_empty()).then(|| Trace::load(&self.replay)).transpose()?;
        let hosts = self.place(&platform, trace.as_ref())?;
        let subject =
            self.replay.first().map_or_else(|| Path::new(&self.command[0]), AsRef::as_ref);
        if self.checking.check {
            return self.checking.run(&platform, &settings, &hosts, &self.command, self.json);
        }
        // An argument of the program may name one of its inputs.
        let named = self.command.iter().map(Path::new).filter(|path| path.exists());
        let inputs = platform
            .files()
            .chain(self.hostfile.as_deref())
            .chain(named)
            .chain(trace.iter().flat_map(Trace::files));
        output::check_outputs(self.recording.files().chain(self.record.as_deref()), inputs)?;

        // Ranks that are left after a failure are not worth unwinding: the command ends.
        let mut job = ManuallyDrop::new(Job::new(platform, settings)?);
        output::problems(job.warnings());
        if self.record.is_some() {
            job.record();
        }
        // A program's output would garble a bar, and its length is unknown.
        let bar = trace.as_ref().map(Trace::actions).and_then(|actions| {
            Bar::follow(job.simulation(), move |progress| progress.turns as f64 / actions as f64)
        });
        let ranks = match trace {
            Some(trace) => job.replay(trace, &hosts)?,
            None => job.launch(&mut Program::load(subject)?, &self.command[1..], &hosts)?,
        };
        let ending =
            self.recording.around(job.simulation(), &title(subject, &self.platform), |sim| {
                ranks.start(sim).map(|()| sim.run())
            })??;
        drop(bar);
        let summary = job.conclude(ending).map_err(|error| {
            output::note(format_args!("error: {error}"));
            Failure::status(if let JobError::Aborted(status, _) = error { status } else { 3 })
        })?;
        self.record.iter().try_for_each(|path| job.write_trace(path))?;
        let (end_time, ranks, messages) = (summary.end_time(), hosts.len(), summary.messages());
        let counts =
            [output::counted(ranks, "rank"), output::counted(messages as usize, "message")];
        let text = format!("simulated time {end_time:.9} s, {}", counts.join(", "));
        if self.json {
            output::result(
                json!({ "end_time": end_time, "ranks": ranks, "messages": messages, "status": summary.status() }),
            )?;
        } else if self.replay.is_empty() {
            // Standard output is the program's.
            output::note(text);
        } else {
            output::result(text)?;
        }
        Failure::unless_zero(summary.status())
    }

    fn place(&self, platform: &Platform, trace: Option<&Trace>) -> Result<Vec<HostId>, Diagnostic> {
        let slots = match &self.hostfile {
            Some(path) => read_hostfile(path, platform)?,
            None => platform.hosts().map(|host| host.id()).collect(),
        };
        if slots.is_empty() {
            let error =
                Diagnostic::error("the file declares no host").at(Location::file(&self.platform));
            return Err(error.help("give the platform file here"));
        }
        let ranks = self.ranks.map(|ranks| ranks as usize).or(trace.map(Trace::ranks));
        Ok(slots.iter().copied().cycle().take(ranks.unwrap_or(slots.len())).collect())
    }
}
