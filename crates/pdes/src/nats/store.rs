//! One run's streams in JetStream, and the operations on them.
//!
//! Large values are runs of messages, fetched by sequence number. JetStream's object store keeps
//! them alike, but its client makes a consumer for each read, which would outweigh a short lease.

use std::sync::atomic::Ordering;
use std::time::Duration;

use async_nats::Subscriber;
use async_nats::jetstream::Context;
use async_nats::jetstream::consumer::{PullConsumer, pull};
use async_nats::jetstream::context::PublishErrorKind;
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::stream::{
    Config, DirectGetErrorKind, LastRawMessageErrorKind, RetentionPolicy, Stream,
};
use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::server::unavailable;
use crate::{Error, codec};

/// Starts the name of every stream and subject, so that versions of the format never meet.
const FORMAT: &str = "gridloom1";
const CHUNK: &str = "chunk";
const LARGEST_CHUNK: usize = 512 << 10;
/// How many requests of one kind may be in flight.
pub(super) const IN_FLIGHT: usize = 16;

/// The streams of a run.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shelf {
    /// A work queue, with a consumer for each lane.
    Leases,
    /// The latest value of each key, changed by compare-and-set.
    Records,
    States,
    Messages,
    Model,
}

impl Shelf {
    /// In the order of removal: a run without records starts afresh, whatever else is left.
    const ALL: [Self; 5] = [Self::Leases, Self::Records, Self::States, Self::Messages, Self::Model];

    fn name(self) -> &'static str {
        ["leases", "records", "states", "messages", "model"][self as usize]
    }
}

/// The version of a key's value. The default is that of a key with no value.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Revision(u64);

/// Refers to stored bytes, of any size.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Blob {
    chunks: Vec<u64>,
    hash: u64,
}

/// Plain NATS messages, which only save polling. Losing one costs time and nothing else.
pub(super) enum Bell<'a> {
    Posted,
    Committed { run: &'a str },
}

impl Bell<'_> {
    fn subject(&self) -> String {
        match self {
            Self::Posted => format!("{FORMAT}.posted"),
            Self::Committed { run } => format!("{FORMAT}.{run}.committed"),
        }
    }

    pub(super) async fn ring(&self, context: &Context, note: String) -> Result<(), Error> {
        context.client().publish(self.subject(), note.into()).await.map_err(unavailable)
    }

    pub(super) async fn listen(&self, context: &Context) -> Result<Subscriber, Error> {
        context.client().subscribe(self.subject()).await.map_err(unavailable)
    }
}

/// What a worker says at the bell, in place of a unit, when the server refuses its results for lack of room.
pub(super) const FULL: &str = "full";

/// Whether the cause is JetStream's error 10023 or 10047, insufficient resources or storage.
pub(super) fn is_for_lack_of_room(error: &Error) -> bool {
    matches!(error, Error::Unavailable(cause) if cause.contains("code 10023") || cause.contains("code 10047"))
}

pub(super) struct Store {
    pub(super) context: Context,
    pub(super) run: String,
}

impl Store {
    /// The runs that the server holds.
    pub(super) async fn list(context: &Context) -> Result<Vec<String>, Error> {
        let names: Vec<String> = context.stream_names().try_collect().await.map_err(unavailable)?;
        let run_of = |name: &String| {
            let rest = name.strip_prefix(FORMAT)?.strip_suffix(Shelf::Leases.name())?;
            Some(rest.strip_prefix('_')?.strip_suffix('_')?.to_owned())
        };
        Ok(names.iter().filter_map(run_of).collect())
    }

    /// How many times the client has connected, which a restart of the server adds to.
    pub(super) fn connections(&self) -> u64 {
        self.context.client().statistics().connects.load(Ordering::Relaxed)
    }

    fn stream_name(&self, shelf: Shelf) -> String {
        format!("{FORMAT}_{}_{}", self.run, shelf.name())
    }

    fn subject(&self, shelf: Shelf, key: &str) -> String {
        format!("{FORMAT}.{}.{}.{key}", self.run, shelf.name())
    }

    async fn stream(&self, shelf: Shelf) -> Result<Stream<()>, Error> {
        self.context.get_stream_no_info(self.stream_name(shelf)).await.map_err(unavailable)
    }

    /// Makes the streams that are missing.
    pub(super) async fn create(&self) -> Result<(), Error> {
        for shelf in Shelf::ALL.into_iter().rev() {
            let mut config = Config {
                name: self.stream_name(shelf),
                subjects: vec![self.subject(shelf, ">")],
                ..Config::default()
            };
            match shelf {
                Shelf::Leases => config.retention = RetentionPolicy::WorkQueue,
                Shelf::Records => config.max_messages_per_subject = 1,
                Shelf::States | Shelf::Messages | Shelf::Model => config.allow_direct = true,
            }
            self.context.get_or_create_stream(config).await.map_err(unavailable)?;
        }
        Ok(())
    }

    /// Empties the queue and removes its lanes. After a crash, a server can bring back leases that
    /// were done, and can wait for ever on ones that it has deleted.
    pub(super) async fn discard_leases(&self) -> Result<(), Error> {
        let leases = self.stream(Shelf::Leases).await?;
        let old: Vec<String> = leases.consumer_names().try_collect().await.map_err(unavailable)?;
        for name in old {
            leases.delete_consumer(&name).await.map_err(unavailable)?;
        }
        leases.purge().await.map(drop).map_err(unavailable)
    }

    /// Makes the lanes that are missing, and sets the term of leases.
    pub(super) async fn open_lanes(&self, lanes: usize, term: Duration) -> Result<(), Error> {
        let leases = self.stream(Shelf::Leases).await?;
        for lane in 0..lanes {
            let config = pull::Config {
                durable_name: Some(lane.to_string()),
                filter_subject: self.subject(Shelf::Leases, &format!("{lane}.>")),
                ack_wait: term,
                ..pull::Config::default()
            };
            leases.create_consumer(config).await.map_err(unavailable)?;
        }
        Ok(())
    }

    pub(super) async fn remove(&self) -> Result<(), Error> {
        for shelf in Shelf::ALL {
            self.context.delete_stream(self.stream_name(shelf)).await.map_err(unavailable)?;
        }
        Ok(())
    }

    pub(super) async fn lane(&self, lane: usize) -> Result<PullConsumer, Error> {
        self.stream(Shelf::Leases).await?.get_consumer(&lane.to_string()).await.map_err(unavailable)
    }

    pub(super) async fn read<T: DeserializeOwned>(
        &self,
        key: &str,
    ) -> Result<(Option<T>, Revision), Error> {
        let records = self.stream(Shelf::Records).await?;
        match records.get_last_raw_message_by_subject(&self.subject(Shelf::Records, key)).await {
            Ok(message) => Ok((codec::decode(&message.payload)?, Revision(message.sequence))),
            Err(error) if error.kind() == LastRawMessageErrorKind::NoMessageFound => {
                Ok((None, Revision::default()))
            }
            Err(error) => Err(unavailable(error)),
        }
    }

    /// Writes a record if it is still at `expected`, and returns its new revision if so.
    pub(super) async fn replace<T: Serialize>(
        &self,
        key: &str,
        expected: Revision,
        value: Option<&T>,
    ) -> Result<Option<Revision>, Error> {
        self.compare_and_set(self.subject(Shelf::Records, key), expected, &value).await
    }

    /// Queues a lease, unless one with this key is already there.
    pub(super) async fn post(
        &self,
        lane: usize,
        key: &str,
        lease: &impl Serialize,
    ) -> Result<(), Error> {
        let subject = self.subject(Shelf::Leases, &format!("{lane}.{key}"));
        self.compare_and_set(subject, Revision::default(), lease).await.map(drop)
    }

    async fn compare_and_set(
        &self,
        subject: String,
        expected: Revision,
        value: &impl Serialize,
    ) -> Result<Option<Revision>, Error> {
        let message = PublishMessage::build()
            .payload(codec::encode(value)?.into())
            .expected_last_subject_sequence(expected.0);
        match self.context.send_publish(subject, message).await.map_err(unavailable)?.await {
            Ok(ack) => Ok(Some(Revision(ack.sequence))),
            Err(error) if error.kind() == PublishErrorKind::WrongLastSequence => Ok(None),
            Err(error) => Err(unavailable(error)),
        }
    }

    pub(super) async fn put(&self, shelf: Shelf, bytes: Vec<u8>) -> Result<Blob, Error> {
        let bytes = Bytes::from(bytes);
        // Half the limit leaves room for the headers that come back with a chunk.
        let size = (self.context.client().max_payload() / 2).clamp(1, LARGEST_CHUNK);
        let put_chunk = async |chunk| {
            let sent = self.context.publish(self.subject(shelf, CHUNK), bytes.slice_ref(chunk));
            Ok(sent.await.map_err(unavailable)?.await.map_err(unavailable)?.sequence)
        };
        let chunks = stream::iter(bytes.chunks(size)).map(&put_chunk).buffered(IN_FLIGHT);
        Ok(Blob { chunks: chunks.try_collect().await?, hash: xxh3_64(&bytes) })
    }

    pub(super) async fn get(&self, shelf: Shelf, blob: &Blob) -> Result<Vec<u8>, Error> {
        let lost = || Error::Data(format!("the stream {} has lost data", self.stream_name(shelf)));
        let source = self.stream(shelf).await?;
        let mut chunks =
            stream::iter(&blob.chunks).map(|&at| source.direct_get(at)).buffered(IN_FLIGHT);
        let mut bytes = Vec::new();
        while let Some(chunk) = chunks.next().await {
            match chunk {
                Ok(chunk) => bytes.extend_from_slice(&chunk.payload),
                Err(error) if error.kind() == DirectGetErrorKind::NotFound => return Err(lost()),
                Err(error) => return Err(unavailable(error)),
            }
        }
        if xxh3_64(&bytes) == blob.hash { Ok(bytes) } else { Err(lost()) }
    }

    /// Drops all that is older than the oldest of `live`, committed or not.
    pub(super) async fn trim(
        &self,
        shelf: Shelf,
        live: impl Iterator<Item = &Blob>,
    ) -> Result<(), Error> {
        // To the server, a purge up to the first sequence number means a purge of everything.
        if let Some(&oldest @ 2..) = live.flat_map(|blob| &blob.chunks).min() {
            // The filter matches every chunk. Without one, a 2.9.10 server that is killed soon
            // after a purge can come back with the stream empty.
            let purge = self.stream(shelf).await?.purge().filter(self.subject(shelf, CHUNK));
            purge.sequence(oldest).await.map_err(unavailable)?;
        }
        Ok(())
    }
}
