//! The progress bar: on standard error, for terminals only, once a run has proved long.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use gridloom_msg::{Progress, Simulation};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const QUIET_START: Duration = Duration::from_secs(1);
const STEPS: u64 = 1000;

/// Clears the bar when dropped.
pub(crate) struct Bar(ProgressBar);

impl Bar {
    /// `fraction` says how much of the run is done, from 0 to 1.
    pub(crate) fn follow(
        sim: &mut Simulation,
        fraction: impl Fn(Progress) -> f64 + 'static,
    ) -> Option<Self> {
        if !std::io::stderr().is_terminal() {
            return None;
        }
        let style =
            ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {elapsed}").ok()?;
        let bar = ProgressBar::with_draw_target(Some(STEPS), ProgressDrawTarget::hidden())
            .with_style(style);
        let (shown, start) = (bar.clone(), Instant::now());
        sim.on_progress(move |progress| {
            if shown.is_hidden() && start.elapsed() > QUIET_START {
                shown.set_draw_target(ProgressDrawTarget::stderr());
            }
            shown.set_position((fraction(progress).min(1.0) * STEPS as f64) as u64);
            shown.set_message(format!("at {:.1} simulated seconds", progress.now));
        });
        Some(Self(bar))
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
