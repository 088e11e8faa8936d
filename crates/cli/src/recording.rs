//! `--trace` and `--report`, for the verbs that run processes or tasks on a platform.

use std::path::{Path, PathBuf};

use clap::Args;
use gridloom_msg::Simulation;
use gridloom_report::Recorder;
use gridloom_surf::Engine;
use gridloom_text::Diagnostic;

#[derive(Args, Clone)]
pub(crate) struct Recording {
    /// Write a trace: .paje, .json (Chrome and Perfetto) or .csv; may be given several times
    #[arg(long, value_name = "FILE")]
    trace: Vec<PathBuf>,
    /// Write an HTML report that works offline
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

impl Recording {
    pub(crate) fn files(&self) -> impl Iterator<Item = &Path> {
        self.trace.iter().chain(&self.report).map(AsRef::as_ref)
    }

    pub(crate) fn has_report(&self) -> bool {
        self.report.is_some()
    }

    /// Subscribes a recorder if any file is asked for. [`Recorder::finish`] ends it.
    pub(crate) fn attach(&self, engine: &mut Engine, title: &str) -> Result<(), Diagnostic> {
        if self.files().next().is_some() {
            let recorder =
                self.trace.iter().try_fold(Recorder::new(engine.platform()), Recorder::trace)?;
            engine.subscribe(
                self.report
                    .iter()
                    .try_fold(recorder, |recorder, path| recorder.report(path, title))?,
            );
        }
        Ok(())
    }

    /// Records what `run` does, even if it fails: that is when a trace is most wanted.
    pub(crate) fn around<T>(
        &self,
        sim: &mut Simulation,
        title: &str,
        run: impl FnOnce(&mut Simulation) -> T,
    ) -> Result<T, Diagnostic> {
        sim.kernel_mut().with_engine(|engine| self.attach(engine, title))?;
        let result = run(sim);
        Recorder::finish(sim)?;
        Ok(result)
    }
}

/// Such as "ring.txt on cluster.xml".
pub(crate) fn title(subject: &Path, platform: &Path) -> String {
    let [subject, platform] =
        [subject, platform].map(|path| path.file_name().unwrap_or_default().display());
    format!("{subject} on {platform}")
}
