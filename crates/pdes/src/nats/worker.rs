//! Finds the runs on a server, and serves those whose models it knows.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

use async_nats::jetstream::Context;
use futures_util::{FutureExt, StreamExt};
use tokio::time::timeout;

use super::cache::Cache;
use super::coordinator::MANIFEST;
use super::hosted::{self, Loader};
use super::records::{Manifest, Timesheet};
use super::shift::{Desk, Shift};
use super::store::{Bell, Shelf, Store};
use super::{Notify, Server};
use crate::{Error, Portable};

/// How often an idle worker looks for runs and for expired leases, which ring no bell.
const POLL: Duration = Duration::from_millis(250);
/// Rounds in a row. A run that has just been removed fails one or two, and that is no news.
const FAILURES_BEFORE_NOTICE: u64 = 4;

/// Lends one thread to all the runs on a server. It only connects outward, and may be killed at
/// any moment.
#[must_use = "a worker does nothing until `.run()`"]
pub struct Worker {
    server: Server,
    models: BTreeMap<(String, u32), Loader>,
    name: String,
    cache: usize,
    idle_limit: Option<Duration>,
    notify: Notify,
}

/// The runs seen so far. Those of unknown models have no shift.
type Runs = BTreeMap<String, Option<Shift>>;

impl Worker {
    /// Starts with no model, a random name, a cache of 1 GiB, and no end.
    pub fn new(server: Server) -> Self {
        Self {
            server,
            models: BTreeMap::new(),
            name: format!("worker-{:08x}", RandomState::new().hash_one(()) as u32),
            cache: 1 << 30,
            idle_limit: None,
            notify: Box::new(|_| ()),
        }
    }

    /// Serves runs of this model too.
    pub fn model<M: Portable>(mut self) -> Self {
        self.models.insert((M::NAME.to_owned(), M::VERSION), hosted::load::<M>);
        self
    }

    /// What timesheets call it.
    pub fn name(self, name: String) -> Self {
        Self { name, ..self }
    }

    /// How many bytes of units, as encoded, it keeps between leases.
    pub fn cache(self, bytes: usize) -> Self {
        Self { cache: bytes, ..self }
    }

    /// Makes it stop after this long without a lease.
    pub fn exit_when_idle(self, limit: Duration) -> Self {
        Self { idle_limit: Some(limit), ..self }
    }

    /// Hears of runs that it joins or cannot serve, refused commits, and trouble with the server.
    pub fn on_notice(self, notify: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { notify: Box::new(notify), ..self }
    }

    /// Works until it has been idle for too long. Once connected, it outlasts any outage.
    pub fn run(&self) -> Result<Timesheet, Error> {
        let (runtime, context) = self.server.connect()?;
        runtime.block_on(self.serve(&context))
    }

    async fn serve(&self, context: &Context) -> Result<Timesheet, Error> {
        let mut bell = Bell::Posted.listen(context).await?;
        let (cache, total) = (Cache::new(self.cache), Timesheet::of(&self.name));
        let mut desk = Desk { cache, total, notify: &self.notify, mark: Instant::now() };
        let (mut runs, mut surveyed, mut failures) = (Runs::new(), None::<Instant>, 0);
        while self.idle_limit.is_none_or(|limit| desk.mark.elapsed() < limit) {
            // Rings so far are answered by this round. One from a new run calls for a survey.
            while let Some(Some(ring)) = bell.next().now_or_never() {
                surveyed = surveyed.filter(|_| is_known(&runs, &ring.payload));
            }
            let mut failure = None;
            if surveyed.is_none_or(|at| at.elapsed() >= POLL) {
                failure = self.survey(context, &mut runs, &mut desk).await.err();
                surveyed = Some(Instant::now());
            }
            let mut has_worked = false;
            for shift in runs.values_mut().flatten() {
                match shift.round(&mut desk).await {
                    Ok(worked) => has_worked |= worked,
                    Err(error) => failure = Some(error),
                }
            }
            failures = if failure.is_some() { failures + 1 } else { 0 };
            if let Some(error) = failure.filter(|_| failures == FAILURES_BEFORE_NOTICE) {
                (self.notify)(&format!("{error}; trying again"));
            }
            if !has_worked && let Ok(Some(ring)) = timeout(POLL, bell.next()).await {
                surveyed = surveyed.filter(|_| is_known(&runs, &ring.payload));
            }
        }
        desk.total.deferred += desk.mark.elapsed();
        Ok(desk.total)
    }

    /// Forgets the runs that have ended, and joins the new ones that it can.
    async fn survey(
        &self,
        context: &Context,
        runs: &mut Runs,
        desk: &mut Desk<'_>,
    ) -> Result<(), Error> {
        let live = Store::list(context).await?;
        runs.retain(|run, _| live.contains(run));
        if runs.is_empty() {
            desk.cache.clear();
        }
        let mut result = Ok(());
        for run in live {
            if !runs.contains_key(&run) {
                let store = Store { context: context.clone(), run };
                result = result.and(self.join(store, runs, desk).await);
            }
        }
        result
    }

    async fn join(&self, store: Store, runs: &mut Runs, desk: &Desk<'_>) -> Result<(), Error> {
        let (Some(manifest), _) = store.read(MANIFEST).await? else { return Ok(()) };
        let Manifest { model, version, description, lanes } = manifest;
        let run = store.run.clone();
        let title = format!("run {run} of {model:?} version {version}");
        let Some(load) = self.models.get(&(model, version)) else {
            (self.notify)(&format!("leaving {title} to others: this worker lacks that model"));
            runs.insert(run, None);
            return Ok(());
        };
        let new_unit = load(&store.get(Shelf::Model, &description).await?);
        runs.insert(run, Some(Shift::join(store, lanes, new_unit, desk).await?));
        (self.notify)(&format!("{} joins {title}", self.name));
        Ok(())
    }
}

fn is_known(runs: &Runs, name: &[u8]) -> bool {
    str::from_utf8(name).is_ok_and(|name| runs.contains_key(name))
}
