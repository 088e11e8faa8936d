//! The little that differs between the simulator and real sockets.

use std::net::SocketAddr;
use std::sync::Arc;

use crate::Result;

/// How many frames wait for a real node, before its peers are held back.
pub(crate) const INBOX_FRAMES: usize = 64;

/// A frame, and the node that sent it.
pub(crate) type Parcel = (Arc<str>, Vec<u8>);

pub(crate) trait Backend: Send {
    fn now(&self) -> f64;

    /// Does not wait for the peer.
    fn send(&mut self, to: &str, frame: Vec<u8>) -> Result;

    /// `None` once the date has come, unless a frame is already there.
    fn receive(&mut self, until: f64) -> Result<Option<Parcel>>;

    /// Accounts for work that has just taken these seconds on this machine, and for these flops.
    fn charge(&mut self, _seconds: f64, _flops: f64) -> Result {
        Ok(())
    }
}

/// A node's place in a simulated or a real network. Give it to [`Node::new`](crate::Node::new).
pub struct Endpoint {
    pub(crate) name: Arc<str>,
    pub(crate) address: Option<SocketAddr>,
    pub(crate) max_frame: usize,
    /// Differs between the lives of a real node, so that a reply to one is not taken by the next.
    pub(crate) first_call: u64,
    pub(crate) backend: Box<dyn Backend>,
}

impl Endpoint {
    /// The name that other nodes know it by.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Where it listens, if it has a real socket that does.
    pub fn address(&self) -> Option<SocketAddr> {
        self.address
    }
}

impl std::fmt::Debug for Endpoint {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Endpoint").field("name", &self.name).finish_non_exhaustive()
    }
}
