//! What a node's threads share: its connections, and the way to its inbox.

use std::collections::BTreeMap;
use std::io::{self, BufReader};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use gridloom_text::quoted;

use super::outbox::{Outbox, Way};
use super::wire::{self, Greeting};
use crate::endpoint::Parcel;

/// Each takes one or two threads.
const MOST_CONNECTIONS: usize = 1000;

pub(super) struct Hub {
    pub(super) greeting: Greeting,
    pub(super) peers: BTreeMap<String, SocketAddr>,
    pub(super) max_frame: usize,
    pub(super) patience: Duration,
    pub(super) inbox: SyncSender<Parcel>,
    pub(super) state: Mutex<State>,
}

#[derive(Default)]
pub(super) struct State {
    pub(super) outboxes: BTreeMap<Arc<str>, Arc<Outbox>>,
    pub(super) streams: Vec<Arc<TcpStream>>,
    pub(super) is_closed: bool,
}

impl Hub {
    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn accept(self: &Arc<Self>, listener: &TcpListener) {
        for stream in listener.incoming().take_while(|_| !self.state().is_closed) {
            let welcomed = stream
                .and_then(|stream| Ticket::new(self, stream))
                .and_then(|ticket| std::thread::Builder::new().spawn(move || ticket.welcome()));
            if let Err(error) = welcomed {
                tracing::warn!("a connection was turned away: {error}");
                // Such as running out of descriptors, which would fail again at once.
                std::thread::sleep(Duration::from_millis(10));
            }
        }
    }
}

/// One of the node's connections. Dropping it closes that, so that its writer learns at once.
pub(super) struct Ticket {
    hub: Arc<Hub>,
    pub(super) stream: Arc<TcpStream>,
}

impl Ticket {
    pub(super) fn new(hub: &Arc<Hub>, stream: TcpStream) -> io::Result<Self> {
        // A peer that stops reading must not hold its outbox for ever.
        stream.set_write_timeout(Some(hub.patience))?;
        let (mut state, stream) = (hub.state(), Arc::new(stream));
        if state.is_closed || state.streams.len() >= MOST_CONNECTIONS {
            return Err(io::Error::other(format!(
                "a node has at most {MOST_CONNECTIONS} connections"
            )));
        }
        state.streams.push(stream.clone());
        Ok(Self { hub: hub.clone(), stream })
    }

    /// Serves a connection that another side opened.
    fn welcome(self) {
        let peer: Arc<str> = match wire::greet(&self.stream, &self.hub.greeting) {
            Ok(name) => name.into(),
            Err(error) => return tracing::warn!("a connection was refused: {error}"),
        };
        let outbox = (!self.hub.peers.contains_key(&*peer))
            .then(|| Outbox::open(&self.hub, peer.clone(), Way::Answer(self.stream.clone())).ok())
            .flatten();
        outbox.iter().for_each(|outbox| {
            drop(self.hub.state().outboxes.insert(peer.clone(), outbox.clone()))
        });
        self.read(&peer);
        if let Some(outbox) = outbox {
            self.hub.state().outboxes.retain(|_, other| !Arc::ptr_eq(other, &outbox));
            outbox.close(Instant::now());
        }
    }

    /// Passes frames on until the connection ends. A full inbox holds the peer back.
    pub(super) fn read(&self, peer: &Arc<str>) {
        let mut input = BufReader::new(&*self.stream);
        loop {
            let frame = wire::read_frame(&mut input, self.hub.max_frame);
            match frame.map(|frame| self.hub.inbox.send((peer.clone(), frame))) {
                Ok(Ok(())) => {}
                Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                    return tracing::warn!(
                        "the connection with {} is closed: {error}",
                        quoted(peer)
                    );
                }
                _ => return,
            }
        }
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        let _already_closed = self.stream.shutdown(Shutdown::Both);
        self.hub.state().streams.retain(|other| !Arc::ptr_eq(other, &self.stream));
    }
}
