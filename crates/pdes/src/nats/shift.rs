//! A worker's service to one run: lease, import, advance, finalize.

use std::cmp::Reverse;
use std::time::{Duration, Instant};

use async_nats::jetstream::consumer::PullConsumer;
use async_nats::jetstream::{AckKind, Message};
use futures_util::{StreamExt, TryStreamExt, stream};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use super::Notify;
use super::cache::{Cache, Kept};
use super::hosted::{Export, HostedUnit, UnitMaker};
use super::records::{Advance, Commit, Lease, Parcel, Snapshot, Timesheet};
use super::server::{REPLY_TIME, unavailable};
use super::store::{Bell, FULL, IN_FLIGHT, Revision, Shelf, Store, is_for_lack_of_room};
use crate::{Error, codec};

/// What a worker brings to all its runs.
pub(super) struct Desk<'a> {
    pub(super) cache: Cache,
    pub(super) total: Timesheet,
    pub(super) notify: &'a Notify,
    /// When the phase in hand began.
    pub(super) mark: Instant,
}

impl Desk<'_> {
    fn lap(&mut self) -> Duration {
        let start = std::mem::replace(&mut self.mark, Instant::now());
        self.mark - start
    }
}

struct Lane {
    queue: PullConsumer,
    /// How many leases it gave in the last round that gave any.
    served: usize,
}

pub(super) struct Shift {
    store: Store,
    /// A model that cannot be loaded fails its leases, so that the coordinator hears why.
    new_unit: Result<UnitMaker, Error>,
    lanes: Vec<Lane>,
    joined: Instant,
    /// What the next commit will tell the coordinator.
    unreported: Timesheet,
}

impl Shift {
    pub(super) async fn join(
        store: Store,
        lanes: usize,
        new_unit: Result<UnitMaker, Error>,
        desk: &Desk<'_>,
    ) -> Result<Self, Error> {
        let queues = stream::iter(0..lanes).map(|lane| store.lane(lane)).buffered(IN_FLIGHT);
        let mut lanes: Vec<_> =
            queues.map_ok(|queue| Lane { queue, served: 0 }).try_collect().await?;
        // Workers start on different lanes, so that each comes to have its own.
        let first = xxhash_rust::xxh3::xxh3_64(desk.total.name.as_bytes()) as usize;
        let first = first.checked_rem(lanes.len()).unwrap_or(0);
        lanes.rotate_left(first);
        let unreported = Timesheet::of(&desk.total.name);
        Ok(Self { store, new_unit, lanes, joined: Instant::now(), unreported })
    }

    /// Empties each lane once, its own first. Returns whether there was work.
    pub(super) async fn round(&mut self, desk: &mut Desk<'_>) -> Result<bool, Error> {
        let mut served = vec![0; self.lanes.len()];
        for (lane, served) in served.iter_mut().enumerate() {
            while let Some(delivery) = fetch(&self.lanes[lane].queue).await? {
                if let Err(error) = self.serve(delivery, desk).await {
                    (desk.notify)(&format!("leaving a lease to expire: {error}"));
                    if is_for_lack_of_room(&error) {
                        Bell::Committed { run: &self.store.run }
                            .ring(&self.store.context, FULL.into())
                            .await?;
                    }
                }
                *served += 1;
            }
        }
        let has_worked = served.iter().any(|&count| count > 0);
        if has_worked {
            self.lanes.iter_mut().zip(served).for_each(|(lane, served)| lane.served = served);
            self.lanes.sort_by_key(|lane| Reverse(lane.served));
        }
        Ok(has_worked)
    }

    async fn serve(&mut self, delivery: Message, desk: &mut Desk<'_>) -> Result<(), Error> {
        let lease: Lease = codec::decode(&delivery.payload)?;
        let deferred = desk.lap().min(self.joined.elapsed());
        let mut spent = Timesheet { deferred, ..Timesheet::default() };
        // Dropping the set stops the renewals.
        let mut renewals = JoinSet::new();
        renewals.spawn(renew(delivery.clone(), lease.term));
        let revision = if delivery.info().map_err(unavailable)?.delivered == 1 {
            lease.revision
        } else if let Some(revision) = self.take_over(&lease, &delivery).await? {
            spent.taken_over = 1;
            revision
        } else {
            self.book(&spent, desk);
            return Ok(());
        };
        let result = self.work(&lease, &mut spent, desk).await;
        spent.finalize = desk.lap();
        self.book(&spent, desk);
        if let Err(passing @ Error::Unavailable(_)) = result {
            return Err(passing);
        }
        let commit = Commit { window: lease.window, result, timesheet: self.unreported.clone() };
        let is_accepted = self.store.replace(&lease.key, revision, Some(&commit)).await?.is_some();
        if is_accepted {
            self.unreported = Timesheet::of(&desk.total.name);
            let bell = Bell::Committed { run: &self.store.run };
            bell.ring(&self.store.context, lease.unit.to_string()).await?;
            delivery.ack().await.map_err(unavailable)?;
        } else {
            let Lease { unit, window, .. } = lease;
            (desk.notify)(&format!("the late commit of unit {unit}, window {window}, was refused"));
        }
        let (finalize, refused) = (desk.lap(), u64::from(!is_accepted));
        self.book(&Timesheet { finalize, refused, ..Timesheet::default() }, desk);
        Ok(())
    }

    fn book(&mut self, spent: &Timesheet, desk: &mut Desk) {
        self.unreported += spent;
        desk.total += spent;
    }

    /// Rewrites the unit's record unchanged, after which no earlier holder can commit. Returns
    /// `None` if one of them, or a later holder, got there first.
    async fn take_over(
        &self,
        lease: &Lease,
        delivery: &Message,
    ) -> Result<Option<Revision>, Error> {
        let (last, revision) = self.store.read::<Commit>(&lease.key).await?;
        if last.as_ref().is_some_and(|commit| commit.window >= lease.window) {
            return delivery.ack().await.map(|()| None).map_err(unavailable);
        }
        self.store.replace(&lease.key, revision, last.as_ref()).await
    }

    async fn work(
        &self,
        lease: &Lease,
        spent: &mut Timesheet,
        desk: &mut Desk<'_>,
    ) -> Result<Advance, Error> {
        let cached = desk.cache.take(lease);
        (spent.leases, spent.cached) = (1, u64::from(cached.is_some()));
        let mut unit = self.import(lease, cached).await?;
        spent.import = desk.lap();
        let events = unit.advance(lease.bound)?;
        spent.application = desk.lap();
        let Export { processes, agenda, next, parcels } = unit.export()?;
        let bytes = processes.len() + agenda.len();
        let post = async |Parcel { to, earliest, messages }| {
            Ok(Parcel { to, earliest, messages: self.store.put(Shelf::Messages, messages).await? })
        };
        let (processes, agenda, parcels) = tokio::try_join!(
            self.store.put(Shelf::States, processes),
            self.store.put(Shelf::Messages, agenda),
            stream::iter(parcels).map(&post).buffered(IN_FLIGHT).try_collect(),
        )?;
        // If the commit is refused no lease will name this snapshot, so it is safe to keep now.
        let snapshot = Snapshot { processes, agenda };
        desk.cache.keep(Kept { key: lease.key.clone(), snapshot: snapshot.clone(), unit, bytes });
        Ok(Advance { snapshot, next, events, parcels })
    }

    async fn import(
        &self,
        lease: &Lease,
        cached: Option<Box<dyn HostedUnit>>,
    ) -> Result<Box<dyn HostedUnit>, Error> {
        let new_unit = self.new_unit.as_ref().map_err(Error::clone)?;
        let missing = lease.snapshot.iter().filter(|_| cached.is_none());
        let stored = missing.flat_map(|snapshot| {
            [(Shelf::States, &snapshot.processes), (Shelf::Messages, &snapshot.agenda)]
        });
        let mail = lease.mail.iter().map(|blob| (Shelf::Messages, blob));
        let wanted: Vec<_> = stored.chain(mail).collect();
        let mut unit = cached.unwrap_or_else(|| new_unit(lease.unit));
        let get = async |(shelf, blob)| Ok((shelf, self.store.get(shelf, blob).await?));
        let mut parts = stream::iter(wanted).map(&get).buffered(IN_FLIGHT);
        while let Some((shelf, bytes)) = parts.try_next().await? {
            if shelf == Shelf::States { unit.restore(&bytes) } else { unit.receive(&bytes) }?;
        }
        Ok(unit)
    }
}

/// Takes a lease if one is waiting.
async fn fetch(queue: &PullConsumer) -> Result<Option<Message>, Error> {
    let mut batch = queue.fetch().max_messages(1).messages().await.map_err(unavailable)?;
    timeout(REPLY_TIME, batch.next()).await.map_err(unavailable)?.transpose().map_err(unavailable)
}

async fn renew(delivery: Message, term: Duration) {
    loop {
        sleep(term / 3).await;
        // If this fails the lease expires, and the commit finds out.
        let _ = delivery.ack_with(AckKind::Progress).await;
    }
}
