//! Plans windows, posts their leases and gathers the commits.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

use async_nats::Subscriber;
use futures_util::{StreamExt, TryStreamExt, stream};
use tokio::time::{sleep, timeout};
use xxhash_rust::xxh3::xxh3_128;

use super::ledger::Ledger;
use super::records::{Commit, Lease, Manifest, Timesheet};
use super::server::unavailable;
use super::store::{Bell, Blob, FULL, IN_FLIGHT, Revision, Shelf, Store, is_for_lack_of_room};
use super::{Notify, Server};
use crate::windows::Windows;
use crate::{Error, Layout, Outcome, Portable, Simulation, codec};

/// The key of a run's `Manifest`.
pub(super) const MANIFEST: &str = "manifest";
/// The key that refers to its `Ledger`.
const LEDGER: &str = "ledger";
/// Neighbouring units share a queue. A worker returns to the queues that it served, and so finds
/// its units in its cache.
const MOST_LANES: usize = 16;
/// After this long with no bell, the records are read in case one was lost.
const SILENCE: Duration = Duration::from_secs(1);
const SILENCES_BEFORE_NOTICE: u32 = 10;
/// How long the server may keep failing.
const PATIENCE: Duration = Duration::from_secs(120);

/// Runs simulations on whichever [`Worker`](super::Worker)s are connected to a server.
#[must_use = "a coordinator does nothing until `.run()`"]
pub struct Coordinator {
    server: Server,
    term: Duration,
    notify: Notify,
}

impl Coordinator {
    /// Starts with leases of 10 seconds.
    pub fn new(server: Server) -> Self {
        Self { server, term: Duration::from_secs(10), notify: Box::new(|_| ()) }
    }

    /// How long a worker may be silent before it loses its lease, from 0.1 seconds to a day. A live
    /// worker renews its lease, so a window may take longer.
    pub fn lease(self, term: Duration) -> Self {
        Self { term, ..self }
    }

    /// Hears when a run resumes, waits for workers or has trouble with the server.
    pub fn on_notice(self, notify: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { notify: Box::new(notify), ..self }
    }

    /// Runs a simulation, or resumes an unfinished run of an equal model, and then removes it from
    /// the server. Also returns the timesheet of each worker that took part.
    pub fn run<M: Portable>(
        &self,
        simulation: &Simulation<M>,
    ) -> Result<(Outcome<M::State>, Vec<Timesheet>), Error> {
        if !(0.1..=86_400.0).contains(&self.term.as_secs_f64()) {
            return Err(Error::Invalid("a lease must last from 0.1 seconds to a day".into()));
        }
        let layout = simulation.model.layout()?;
        let description = codec::encode(simulation.model)?;
        let identity = codec::encode(&(M::NAME, M::VERSION, xxh3_128(&description)))?;
        let (runtime, context) = self.server.connect()?;
        let session = Session {
            coordinator: self,
            simulation,
            store: Store { context, run: format!("{:032x}", xxh3_128(&identity)) },
            lanes: layout.units().min(MOST_LANES),
            layout,
            description,
            failing_since: Cell::new(None),
            connections: Cell::new(0),
        };
        runtime.block_on(session.persevere())
    }
}

/// The leases of the window in hand, by unit.
struct Window {
    open: BTreeMap<usize, Lease>,
    commits: BTreeMap<usize, (Commit, Revision)>,
}

struct Session<'a, M> {
    coordinator: &'a Coordinator,
    simulation: &'a Simulation<'a, M>,
    store: Store,
    layout: Layout,
    lanes: usize,
    description: Vec<u8>,
    failing_since: Cell<Option<Instant>>,
    /// As counted when the queue of leases was made.
    connections: Cell<u64>,
}

impl<M: Portable> Session<'_, M> {
    /// Whatever goes wrong with the server, the cure is to resume from what it has stored.
    async fn persevere(&self) -> Result<(Outcome<M::State>, Vec<Timesheet>), Error> {
        let notify = &self.coordinator.notify;
        loop {
            match self.resume().await {
                Err(error) if error == unavailable(FULL) || is_for_lack_of_room(&error) => {
                    return Err(unavailable(
                        "the server has no room left for the run\n  help: give it more disk or a larger max_file_store, then start the same run again to resume it",
                    ));
                }
                Err(Error::Unavailable(cause)) => match self.failing_since.get() {
                    None => {
                        notify(&format!("{cause}; trying again"));
                        self.failing_since.set(Some(Instant::now()));
                    }
                    Some(start) if start.elapsed() < PATIENCE => sleep(SILENCE / 2).await,
                    Some(_) => {
                        let help = "once the server is well, start the same run again to resume it";
                        return Err(Error::Unavailable(format!("{cause}\n  help: {help}")));
                    }
                },
                ended => {
                    if let Err(error) = self.store.remove().await {
                        notify(&format!("run {} is left on the server: {error}", self.store.run));
                    }
                    return ended;
                }
            }
        }
    }

    async fn resume(&self) -> Result<(Outcome<M::State>, Vec<Timesheet>), Error> {
        let store = &self.store;
        let mut bell = Bell::Committed { run: &store.run }.listen(&store.context).await?;
        let (mut ledger, mut revision) = self.open().await?;
        let (mut windows, first_window) = (Windows::default(), ledger.windows);
        while let Some(now) = windows.plan(&self.layout, ledger.units.iter().map(|unit| unit.next))
        {
            self.simulation.report(now, &self.layout);
            let open = ledger.leases(&windows.bounds, self.coordinator.term);
            let mut window = Window { open, commits: BTreeMap::new() };
            if ledger.windows == first_window {
                // Workers go on committing while the coordinator is away.
                self.look_up(&mut window, |_| true).await?;
            }
            self.collect(&mut window, &mut bell).await?;
            ledger.settle(window.commits)?;
            revision = self.save(&ledger, revision).await?;
            self.failing_since.set(None);
        }
        let fetch = async |blob| codec::decode(&store.get(Shelf::States, blob).await?);
        let units = stream::iter(ledger.states()).map(&fetch).buffered(IN_FLIGHT);
        let units = units.try_collect().await?;
        let outcome = Outcome::gather(&self.layout, units, ledger.events, ledger.windows)?;
        Ok((outcome, ledger.workers.into_values().collect()))
    }

    async fn open(&self) -> Result<(Ledger, Revision), Error> {
        let store = &self.store;
        store.create().await?;
        // On any new connection, the server may have crashed since the queue was made.
        let connections = store.connections();
        if connections != self.connections.get() {
            store.discard_leases().await?;
            self.connections.set(connections);
        }
        store.open_lanes(self.lanes, self.coordinator.term).await?;
        if let (None, revision) = store.read::<Manifest>(MANIFEST).await? {
            let description = store.put(Shelf::Model, self.description.clone()).await?;
            let (model, version) = (M::NAME.to_owned(), M::VERSION);
            let manifest = Manifest { model, version, description, lanes: self.lanes };
            store.replace(MANIFEST, revision, Some(&manifest)).await?;
        }
        match store.read::<Blob>(LEDGER).await? {
            (Some(blob), revision) => {
                let bytes = store.get(Shelf::States, &blob).await;
                // A ledger that is gone because it has just been replaced is no loss.
                if bytes.is_err() && store.read(LEDGER).await?.0 != Some(blob) {
                    return Err(overtaken());
                }
                let ledger: Ledger = codec::decode(&bytes?)?;
                if self.failing_since.get().is_none() {
                    (self.coordinator.notify)(&format!("resuming after window {}", ledger.windows));
                }
                Ok((ledger, revision))
            }
            (None, revision) => {
                let ledger = Ledger::new(self.layout.units(), RandomState::new().hash_one(()));
                self.save(&ledger, revision).await.map(|revision| (ledger, revision))
            }
        }
    }

    /// Stores the ledger, and only then drops what the one before it needed.
    async fn save(&self, ledger: &Ledger, expected: Revision) -> Result<Revision, Error> {
        let store = &self.store;
        let blob = store.put(Shelf::States, codec::encode(ledger)?).await?;
        let revision = store.replace(LEDGER, expected, Some(&blob)).await?.ok_or_else(overtaken)?;
        tokio::try_join!(
            store.trim(Shelf::States, ledger.states()),
            store.trim(Shelf::Messages, ledger.messages())
        )?;
        Ok(revision)
    }

    /// Posts the leases that are still open, and waits for all their commits.
    async fn collect(&self, window: &mut Window, bell: &mut Subscriber) -> Result<(), Error> {
        let mut silences = 0;
        self.post(&window.open).await?;
        while !window.open.is_empty() {
            if self.store.connections() != self.connections.get() {
                return Err(unavailable("the connection was lost for a while"));
            }
            if let Ok(ring) = timeout(SILENCE, bell.next()).await {
                let note = ring.ok_or_else(|| unavailable("the connection is closed"))?.payload;
                if note == FULL {
                    return Err(unavailable(FULL));
                }
                let unit = str::from_utf8(&note).ok().and_then(|text| text.parse().ok());
                self.look_up(window, |candidate| Some(candidate) == unit).await?;
                silences = 0;
                continue;
            }
            self.look_up(window, |_| true).await?;
            // Another coordinator of this run may have emptied the queue.
            self.post(&window.open).await?;
            self.failing_since.set(None);
            silences += 1;
            if silences == SILENCES_BEFORE_NOTICE {
                let (units, model, version) = (window.open.len(), M::NAME, M::VERSION);
                (self.coordinator.notify)(&format!(
                    "{units} of the units still wait for workers that know `{model}` version {version}"
                ));
            }
        }
        Ok(())
    }

    /// Reads the records of the chosen open units, and closes those that have been committed.
    async fn look_up(
        &self,
        window: &mut Window,
        is_chosen: impl Fn(usize) -> bool,
    ) -> Result<(), Error> {
        let chosen = window.open.values().filter(|lease| is_chosen(lease.unit));
        let found = stream::iter(chosen).map(|lease| self.commit_of(lease)).buffered(IN_FLIGHT);
        for (unit, commit) in found.try_collect::<Vec<_>>().await?.into_iter().flatten() {
            window.open.remove(&unit);
            window.commits.insert(unit, commit);
        }
        Ok(())
    }

    async fn post(&self, leases: &BTreeMap<usize, Lease>) -> Result<(), Error> {
        let post = async |lease: &Lease| {
            let lane = lease.unit * self.lanes / self.layout.units();
            self.store.post(lane, &format!("{}.{}", lease.key, lease.window), lease).await
        };
        let posts = stream::iter(leases.values()).map(&post).buffered(IN_FLIGHT);
        posts.try_collect::<()>().await?;
        Bell::Posted.ring(&self.store.context, self.store.run.clone()).await
    }

    async fn commit_of(&self, lease: &Lease) -> Result<Option<(usize, (Commit, Revision))>, Error> {
        match self.store.read::<Commit>(&lease.key).await? {
            (Some(commit), _) if commit.window > lease.window => Err(overtaken()),
            (Some(commit), revision) if commit.window == lease.window => {
                Ok(Some((lease.unit, (commit, revision))))
            }
            _ => Ok(None),
        }
    }
}

fn overtaken() -> Error {
    unavailable("another coordinator is running the same model")
}
