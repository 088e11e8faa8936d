//! The observer that feeds traces and reports.

use std::path::{Path, PathBuf};

use gridloom_platform::Platform;
use gridloom_simix::ProcessNews;
use gridloom_surf::{Annotation, Engine, Gauge, HasEngine, Observation, Observer, Outcome, Work};
use gridloom_text::{Diagnostic, check_writable};

use crate::digest::Digest;
use crate::event::{Event, Names, Outputs};
use crate::trace::Tracer;
use crate::tracks::Tracks;
use crate::usage::Usage;
use crate::{Report, Section};

/// Up to this size, a traced run stops at every change of rate, even one that needs no event.
const MOST_HOSTS_TRACED_EXACTLY: usize = 1000;

/// Records a run. Subscribe it before any process is spawned, and call [`finish`](Self::finish)
/// after the run; without that, no file appears, and a warning is logged.
pub struct Recorder {
    outputs: Outputs,
    usage: Usage,
    tracks: Tracks,
    /// Its path and its title.
    report: Option<(PathBuf, String)>,
    is_ending: bool,
}

impl Recorder {
    /// A recorder that writes nothing yet.
    pub fn new(platform: &Platform) -> Self {
        Self {
            outputs: Outputs { names: Names::new(platform), tracers: Vec::new(), digest: None },
            usage: Usage::new(platform),
            tracks: Tracks::default(),
            report: None,
            is_ending: false,
        }
    }

    /// Streams a trace: Pajé if `path` ends in `.paje` or `.trace`, Chrome's and Perfetto's format
    /// for `.json`, or CSV for `.csv`. A recorder can write several.
    pub fn trace(mut self, path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        self.outputs.tracers.push(Tracer::create(path.as_ref())?);
        Ok(self)
    }

    /// Writes an HTML report at the end. It fails now if the file could not be written.
    pub fn report(mut self, path: impl AsRef<Path>, title: &str) -> Result<Self, Diagnostic> {
        check_writable(&path)?;
        self.outputs.digest = Some(Digest::new(&self.outputs.names.platform));
        self.report = Some((path.as_ref().into(), title.into()));
        Ok(self)
    }

    /// Puts a study's own tables and charts at the top of the report, if the simulation has a recorder
    /// that writes one. Call it before [`finish`](Self::finish).
    pub fn add_section(sim: &mut impl HasEngine, section: Section) {
        sim.with_engine(|engine| {
            let digest =
                engine.observer_mut::<Self>().and_then(|recorder| recorder.outputs.digest.as_mut());
            digest.into_iter().for_each(|digest| digest.sections.push(section.clone()));
        });
    }

    /// Ends the recording of the simulation's recorder, if it has one, and puts its files in place.
    /// Call it after a failed run too: that is when a report is most wanted.
    pub fn finish(sim: &mut impl HasEngine) -> Result<(), Diagnostic> {
        sim.with_engine(Self::write_files)
    }

    fn write_files(engine: &mut Engine) -> Result<(), Diagnostic> {
        engine.observer_mut::<Self>().into_iter().for_each(|recorder| recorder.is_ending = true);
        engine.show_progress();
        let now = engine.now().seconds();
        let Some(Self { outputs, tracks, report, .. }) = engine.observer_mut() else {
            return Ok(());
        };
        tracks.finish(now, outputs);
        let traces: Vec<_> =
            outputs.tracers.drain(..).map(|tracer| tracer.finish(&outputs.names, now)).collect();
        if let Some((digest, (path, title))) = outputs.digest.take().zip(report.take()) {
            Report::of(digest.finish(&outputs.names, title, now)).save(path)?;
        }
        traces.into_iter().collect()
    }

    #[inline]
    fn advance(&mut self, now: f64, until: f64, gauge: Gauge<'_>) {
        let Self { outputs, usage, .. } = self;
        if self.is_ending {
            return usage.sample(now, gauge, outputs);
        }
        self.tracks.refresh(now, outputs);
        if !outputs.tracers.is_empty() && usage.afford_sample() {
            usage.sample(now, gauge, outputs);
            outputs.tracers.iter_mut().for_each(|tracer| tracer.close_window(&outputs.names, now));
        }
        let Some(digest) = &mut outputs.digest else { return };
        for boundary in digest.advance(now, until) {
            if usage.afford_sample() {
                usage.sample(boundary, gauge, outputs);
            }
        }
    }

    #[inline]
    fn settle_newest(&mut self, now: f64) {
        if let Some((action, category)) = self.tracks.settle_newest(now, &mut self.outputs) {
            self.usage.set_category(action, category);
        }
    }

    fn annotate(&mut self, now: f64, annotation: &Annotation) {
        match annotation {
            Annotation::Category(action, name) => {
                self.tracks.set_category(*action, self.outputs.names.category(name))
            }
            Annotation::Failure(reason) => {
                self.outputs.digest.iter_mut().for_each(|digest| digest.note_failure(reason))
            }
            Annotation::Name(action, name) => self.tracks.set_name(*action, name),
            Annotation::Variable(host, name, value) if value.is_finite() => {
                self.outputs.tell(now, Event::Variable(*host, name, *value));
            }
            _ => {}
        }
    }
}

impl Observer for Recorder {
    fn observe(&mut self, now: f64, observation: &Observation<'_>) {
        if let Observation::Other(news) = *observation {
            if let Some(news) = news.downcast_ref::<ProcessNews>() {
                if !matches!(news, ProcessNews::Uses(..) | ProcessNews::Receives(..)) {
                    self.settle_newest(now);
                }
                self.tracks.hear(now, news, &mut self.outputs);
            } else if let Some(annotation) = news.downcast_ref() {
                self.annotate(now, annotation);
            }
            return;
        }
        // A transfer that fails as it starts is interrupted before its processes claim it.
        if !matches!(observation, Observation::Interrupted(..)) {
            self.settle_newest(now);
        }
        let Self { outputs, usage, tracks, .. } = self;
        match *observation {
            Observation::Started(action, _, work) => {
                if let Some(digest) = &mut outputs.digest {
                    digest.occupancy.start(now, action, work);
                }
                usage.start(now, action, work, outputs);
                tracks.start(action, work, outputs);
            }
            Observation::Relocated(action, host, left) => {
                if let Some(digest) = &mut outputs.digest {
                    digest.occupancy.end(now, action);
                    digest.occupancy.start(now, action, Work::Computation(host, left));
                }
                usage.relocate(now, action, host, left, outputs)
            }
            Observation::Interrupted(action, left) => usage.end(now, action, left, outputs),
            Observation::Ended(action, outcome) => {
                if let Some(digest) = &mut outputs.digest {
                    digest.occupancy.end(now, action);
                }
                usage.end(now, action, 0.0, outputs);
                tracks.end(now, action, outcome == Outcome::Finished, outputs);
            }
            Observation::Advancing(until, gauge) => self.advance(now, until, gauge),
            Observation::UsesLinks(uses_links) => usage.uses_links = uses_links,
            Observation::HostState(host, is_on) => outputs.tell(now, Event::HostState(host, is_on)),
            _ => {}
        }
    }

    fn wants_loads(&self) -> bool {
        !self.outputs.tracers.is_empty()
            && self.outputs.names.platform.hosts().len() <= MOST_HOSTS_TRACED_EXACTLY
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        if !self.is_ending {
            tracing::warn!("the recorder wrote no file: call `Recorder::finish` after the run");
        }
    }
}

impl std::fmt::Debug for Recorder {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Recorder").field("report", &self.report).finish_non_exhaustive()
    }
}
