//! The back end on real TCP. Threads read and write the connections; the program stays on its own.

mod hub;
mod outbox;
mod wire;

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant, SystemTime};

use self::hub::Hub;
use self::outbox::{Outbox, Way};
use self::wire::{Greeting, LONGEST_NAME};
use crate::endpoint::{Backend, INBOX_FRAMES, Parcel};
use crate::{Endpoint, Error, Result, frame};

/// How long a node that ends waits for its last messages to leave.
const LINGER: Duration = Duration::from_secs(5);

/// The settings of a node on real sockets.
///
/// Connections are neither authenticated nor encrypted: whoever reaches the port can claim any name.
#[derive(Debug)]
#[must_use = "sockets do nothing until `.open()`"]
pub struct Sockets {
    greeting: Greeting,
    place: Option<std::io::Result<TcpListener>>,
    wanted: Option<SocketAddr>,
    peers: BTreeMap<String, SocketAddr>,
    max_frame: usize,
    patience: Duration,
}

impl Sockets {
    /// A node of this name. It talks only to nodes with the same `protocol` and `version`.
    pub fn new(name: &str, protocol: &str, version: u32) -> Self {
        let (greeting, peers) =
            (Greeting { name: name.into(), protocol: protocol.into(), version }, BTreeMap::new());
        Self {
            greeting,
            place: None,
            wanted: None,
            peers,
            max_frame: frame::USUAL_LIMIT,
            patience: Duration::from_secs(30),
        }
    }

    /// Accepts connections from this machine only, on a port; 0 takes a free one. A node that does
    /// not listen can still call others, and hear from them while it is connected.
    pub fn listen(self, port: u16) -> Self {
        self.listen_on((Ipv4Addr::LOCALHOST, port).into())
    }

    /// Accepts connections at any address of this machine.
    pub fn listen_on(self, address: SocketAddr) -> Self {
        Self { place: Some(TcpListener::bind(address)), wanted: Some(address), ..self }
    }

    /// Where it listens, for its peers to be told before it opens.
    pub fn address(&self) -> Option<SocketAddr> {
        self.place.as_ref()?.as_ref().ok()?.local_addr().ok()
    }

    /// Says where a node listens. It is dialled when there is something to send, and again whenever
    /// the connection is lost.
    pub fn peer(mut self, name: &str, address: SocketAddr) -> Self {
        self.peers.insert(name.into(), address);
        self
    }

    /// Sets the most bytes in a message, in either direction; 16 MiB by default.
    pub fn max_frame(self, bytes: usize) -> Self {
        Self { max_frame: bytes.min(u32::MAX as usize), ..self }
    }

    /// Sets how long a message waits for a peer that is out of reach; 30 s by default, and at most a day.
    pub fn patience(self, patience: Duration) -> Self {
        Self {
            patience: patience.clamp(Duration::from_millis(1), Duration::from_secs(86_400)),
            ..self
        }
    }

    /// Starts its threads. Dropping the endpoint ends them, after up to 5 s for what is left to
    /// send to the peers that are within reach.
    pub fn open(self) -> Result<Endpoint> {
        let address = self.address();
        let Self { greeting, place, wanted, peers, max_frame, patience } = self;
        if greeting.name.len().max(greeting.protocol.len()) > LONGEST_NAME {
            return Err(Error::Invalid(format!(
                "a node or a protocol has a name of at most {LONGEST_NAME} bytes"
            )));
        }
        let ((sender, inbox), name) = (sync_channel(INBOX_FRAMES), greeting.name.as_str().into());
        let hub = Arc::new(Hub {
            greeting,
            peers,
            max_frame,
            patience,
            inbox: sender,
            state: Default::default(),
        });
        let acceptor = place.zip(wanted).map(|(listener, wanted)| {
            let hub = hub.clone();
            let started = listener.and_then(|listener| {
                std::thread::Builder::new().spawn(move || hub.accept(&listener))
            });
            started.map_err(|error| Error::Listen(wanted, error))
        });
        let backend = Box::new(Real {
            hub,
            inbox,
            opened: Instant::now(),
            acceptor: acceptor.transpose()?.zip(address),
        });
        let first_call = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |age| age.as_nanos() as u64);
        Ok(Endpoint { name, address, max_frame, first_call, backend })
    }
}

struct Real {
    hub: Arc<Hub>,
    inbox: Receiver<Parcel>,
    opened: Instant,
    acceptor: Option<(JoinHandle<()>, SocketAddr)>,
}

impl Backend for Real {
    fn now(&self) -> f64 {
        self.opened.elapsed().as_secs_f64()
    }

    fn send(&mut self, to: &str, frame: Vec<u8>) -> Result {
        let outboxes = &mut self.hub.state().outboxes;
        if to == self.hub.greeting.name
            && !outboxes.contains_key(to)
            && !self.hub.peers.contains_key(to)
        {
            return self
                .hub
                .inbox
                .try_send((to.into(), frame))
                .map_err(|_| Error::Backlog(to.into()));
        } else if !outboxes.contains_key(to) {
            let &address = self.hub.peers.get(to).ok_or_else(|| Error::UnknownPeer(to.into()))?;
            let outbox = Outbox::open(&self.hub, to.into(), Way::Dial(address));
            outboxes.insert(to.into(), outbox.map_err(|error| Error::Other(error.into()))?);
        }
        outboxes[to].push(frame, self.hub.patience)
    }

    fn receive(&mut self, until: f64) -> Result<Option<Parcel>> {
        let left = Duration::try_from_secs_f64((until - self.now()).max(0.0));
        Ok(self.inbox.recv_timeout(left.unwrap_or(Duration::MAX)).ok())
    }
}

impl Drop for Real {
    fn drop(&mut self) {
        let (outboxes, deadline) =
            (std::mem::take(&mut self.hub.state().outboxes), Instant::now() + LINGER);
        outboxes.values().for_each(|outbox| outbox.close(deadline));
        let mut state = self.hub.state();
        state.is_closed = true;
        state.streams.iter().for_each(|stream| _ = stream.shutdown(Shutdown::Both));
        drop(state);
        if let Some((thread, mut address)) = self.acceptor.take() {
            if address.ip().is_unspecified() {
                address.set_ip(Ipv4Addr::LOCALHOST.into());
            }
            // Only a connection wakes the acceptor. Once it has ended, the port is free.
            if TcpStream::connect_timeout(&address, LINGER).is_ok() {
                drop(thread.join());
            }
        }
    }
}
