//! Runs on this machine's threads.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;

use crate::Result;
use crate::runner::{Run, Runner};
use crate::store::Journal;

/// Makes `runs`, `jobs` at a time, and tells `on_progress` how many have ended.
pub(crate) fn make(
    runner: &Runner,
    runs: &[Run],
    journal: &Journal,
    jobs: usize,
    mut on_progress: impl FnMut(usize),
) -> Result<()> {
    let next = &AtomicUsize::new(0);
    std::thread::scope(|scope| {
        let (sender, ended) = mpsc::channel();
        for sender in std::iter::repeat_n(sender, jobs.min(runs.len())) {
            scope.spawn(move || {
                while let Some(run) = runs.get(next.fetch_add(1, Ordering::Relaxed)) {
                    let stored = runner.make(run, journal);
                    if stored.is_err() {
                        next.store(runs.len(), Ordering::Relaxed);
                    }
                    // After a first error, nobody listens.
                    let _ = sender.send(stored);
                }
            });
        }
        ended
            .into_iter()
            .zip(1..)
            .try_for_each(|(stored, count)| stored.map(|()| on_progress(count)))
    })
}
