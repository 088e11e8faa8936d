//! What waits to be sent to one peer, and the thread that sends it.

use std::collections::VecDeque;
use std::io;
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use gridloom_text::quoted;

use super::hub::{Hub, Ticket};
use super::wire;
use crate::frame::{self, Head};
use crate::{Error, Result};

const MOST_QUEUED: usize = 64 << 20;
const FIRST_PAUSE: Duration = Duration::from_millis(10);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Queue {
    /// Each stays here while it is being written.
    frames: VecDeque<(Arc<[u8]>, Instant)>,
    bytes: usize,
    /// How the peer differed at the last attempt, until the program has been told.
    mismatch: Option<String>,
    is_unreachable: bool,
    is_closed: bool,
}

pub(super) struct Outbox {
    peer: Arc<str>,
    queue: Mutex<Queue>,
    changed: Condvar,
}

/// How frames reach the peer.
pub(super) enum Way {
    Dial(SocketAddr),
    /// It has no known address, and opened this connection itself.
    Answer(Arc<TcpStream>),
}

impl Outbox {
    pub(super) fn open(hub: &Arc<Hub>, peer: Arc<str>, way: Way) -> io::Result<Arc<Self>> {
        let outbox = Arc::new(Self { peer, queue: Mutex::default(), changed: Condvar::new() });
        let (hub, writer) = (hub.clone(), outbox.clone());
        std::thread::Builder::new().spawn(move || writer.drain(&hub, way))?;
        Ok(outbox)
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn push(&self, frame: Vec<u8>, patience: Duration) -> Result {
        let mut queue = self.queue();
        if let Some(cause) = queue.mismatch.take() {
            return Err(Error::Incompatible { peer: self.peer.to_string(), cause });
        } else if queue.bytes >= MOST_QUEUED {
            return Err(Error::Backlog(self.peer.to_string()));
        }
        queue.bytes += cost(&frame);
        queue.frames.push_back((frame.into(), Instant::now() + patience));
        self.changed.notify_all();
        Ok(())
    }

    /// Waits until `deadline` at most for what is queued to go, unless the peer is out of reach.
    pub(super) fn close(&self, deadline: Instant) {
        let is_busy = |queue: &mut Queue| {
            !queue.frames.is_empty() && !queue.is_unreachable && !queue.is_closed
        };
        let waited = self.changed.wait_timeout_while(
            self.queue(),
            deadline.saturating_duration_since(Instant::now()),
            is_busy,
        );
        waited.unwrap_or_else(PoisonError::into_inner).0.is_closed = true;
        self.changed.notify_all();
    }

    fn next(&self) -> Option<Arc<[u8]>> {
        let waited = self
            .changed
            .wait_while(self.queue(), |queue| queue.frames.is_empty() && !queue.is_closed);
        let queue = waited.unwrap_or_else(PoisonError::into_inner);
        queue.frames.front().filter(|_| !queue.is_closed).map(|front| front.0.clone())
    }

    fn update(&self, change: impl FnOnce(&mut Queue)) {
        change(&mut self.queue());
        self.changed.notify_all();
    }

    fn drain(&self, hub: &Arc<Hub>, way: Way) {
        let (address, mut stream) = match way {
            Way::Dial(address) => (Some(address), None),
            Way::Answer(stream) => (None, Some(stream)),
        };
        let mut pause = FIRST_PAUSE;
        while let Some(frame) = self.next() {
            let connected = match (stream.take(), address) {
                (Some(open), _) => Ok(open),
                (None, Some(address)) => self.dial(hub, address),
                (None, None) => return self.update(|queue| queue.is_closed = true),
            };
            // A frame whose writing failed has not arrived whole, so it can be sent again.
            let written = connected.and_then(|open| {
                wire::write_frame(&open, &frame)
                    .inspect_err(|_| _ = open.shutdown(Shutdown::Both))
                    .map(|()| open)
            });
            match written {
                Ok(open) => {
                    (stream, pause) = (Some(open), FIRST_PAUSE);
                    self.update(|queue| {
                        queue.frames.pop_front();
                        (queue.bytes, queue.is_unreachable) = (queue.bytes - cost(&frame), false);
                    });
                }
                Err(error) => {
                    self.give_up_some(&error, pause > FIRST_PAUSE);
                    if error.kind() == io::ErrorKind::InvalidData
                        && let Ok(news) =
                            frame::encode(&Head::Mismatch(error.to_string()), &(), usize::MAX)
                    {
                        // If the inbox is full, the calls under way time out.
                        drop(hub.inbox.try_send((self.peer.clone(), news)));
                    }
                    drop(
                        self.changed
                            .wait_timeout_while(self.queue(), pause, |queue| !queue.is_closed),
                    );
                    pause = (2 * pause).min(LONGEST_PAUSE);
                }
            }
        }
    }

    /// Drops the frames that have waited too long, or all if the peer is the wrong one.
    fn give_up_some(&self, error: &io::Error, has_failed_before: bool) {
        let (is_mismatch, now) = (error.kind() == io::ErrorKind::InvalidData, Instant::now());
        self.update(|queue| {
            queue.is_unreachable = has_failed_before;
            queue.mismatch = is_mismatch.then(|| error.to_string());
            while let Some((frame, _)) =
                queue.frames.pop_front_if(|front| is_mismatch || front.1 <= now)
            {
                queue.bytes -= cost(&frame);
                tracing::warn!("a message to {} is lost: {error}", quoted(&self.peer));
            }
        });
    }

    fn dial(&self, hub: &Arc<Hub>, address: SocketAddr) -> io::Result<Arc<TcpStream>> {
        let ticket = Ticket::new(hub, TcpStream::connect_timeout(&address, wire::GREETING_TIME)?)?;
        let (stream, peer) = (ticket.stream.clone(), self.peer.clone());
        match wire::greet(&stream, &hub.greeting)? {
            name if *name == *peer => {
                drop(std::thread::Builder::new().spawn(move || ticket.read(&peer))?)
            }
            name => {
                return Err(wire::mismatch(format!("the node at {address} is {}", quoted(&name))));
            }
        }
        Ok(stream)
    }
}

fn cost(frame: &[u8]) -> usize {
    64 + frame.len()
}
