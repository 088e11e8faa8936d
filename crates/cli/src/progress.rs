//! The progress bar: on standard error, for terminals only, once a run has proved long.

use std::io::IsTerminal;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use gridloom_msg::{Progress, Simulation};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const QUIET_START: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(200);
const STEPS: u64 = 1000;

/// Clears the bar when dropped.
pub(crate) struct Bar(ProgressBar);

impl Bar {
    /// `None` unless standard error is a terminal.
    pub(crate) fn new() -> Option<Self> {
        if !std::io::stderr().is_terminal() {
            return None;
        }
        let style =
            ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {elapsed}").ok()?;
        let bar = ProgressBar::with_draw_target(Some(STEPS), ProgressDrawTarget::hidden());
        Some(Self(bar.with_style(style)))
    }

    /// `fraction` says how much of the run is done, from 0 to 1.
    pub(crate) fn follow(
        sim: &mut Simulation,
        fraction: impl Fn(Progress) -> f64 + 'static,
    ) -> Option<Self> {
        let bar = Self::new()?;
        let shown = bar.0.clone();
        sim.on_progress(move |progress| {
            show(&shown, fraction(progress));
            shown.set_message(format!("at {:.1} simulated seconds", progress.now));
        });
        Some(bar)
    }

    pub(crate) fn set(&self, fraction: f64) {
        show(&self.0, fraction);
    }

    /// Prints a line above the bar.
    pub(crate) fn note(&self, text: &str) {
        self.0.suspend(|| crate::output::note(text));
    }
}

/// Shows a spinner during work of unknown length, which must print nothing.
pub(crate) fn during<T>(doing: &str, work: impl FnOnce() -> T) -> T {
    let Some(bar) = Bar::new() else { return work() };
    bar.0.set_message(doing.to_owned());
    ProgressStyle::with_template("{spinner} {msg}  {elapsed}")
        .into_iter()
        .for_each(|style| bar.0.set_style(style));
    std::thread::scope(|scope| {
        let (_working, ended) = channel::<()>();
        let bar = &bar;
        scope.spawn(move || {
            while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                bar.set(0.0);
                bar.0.tick();
            }
        });
        work()
    })
}

fn show(bar: &ProgressBar, fraction: f64) {
    if bar.is_hidden() && bar.elapsed() > QUIET_START {
        bar.set_draw_target(ProgressDrawTarget::stderr());
    }
    bar.set_position((fraction.min(1.0) * STEPS as f64) as u64);
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
