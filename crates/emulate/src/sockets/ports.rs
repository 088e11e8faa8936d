//! Which socket has which port, on each host.

use std::collections::HashMap;
use std::net::SocketAddrV4;
use std::ops::RangeInclusive;

use gridloom_platform::HostId;
use rustix::io::{Errno, Result};

use super::{Socket, SocketId, State};

/// Linux's default.
const EPHEMERAL: RangeInclusive<u16> = 32768..=60999;

type Open = HashMap<SocketId, Socket>;

#[derive(Default)]
pub(super) struct Ports {
    /// By host, whether it is UDP, and port.
    holders: HashMap<(HostId, bool, u16), Vec<SocketId>>,
    last_ephemeral: u16,
}

impl Ports {
    /// Gives a socket the port of `address`, or a free one for port 0.
    pub(super) fn take(&mut self, open: &Open, id: SocketId, address: SocketAddrV4) -> Result<u16> {
        let key = |port| (open[&id].host, open[&id].is_datagrams(), port);
        let mut port = address.port();
        if port == 0 {
            let next = (self.last_ephemeral + 1).max(*EPHEMERAL.start());
            let mut ports = (next..=*EPHEMERAL.end()).chain(EPHEMERAL);
            port = ports
                .find(|&port| !self.holders.contains_key(&key(port)))
                .ok_or(Errno::ADDRINUSE)?;
            self.last_ephemeral = port;
        }
        let holders = self.holders.entry(key(port)).or_default();
        // As with SO_REUSEADDR, connected sockets are no obstacle. Nor are those whose closing has
        // not been heard of yet.
        let is_in_the_way = |other: &Socket| {
            (address.ip().is_unspecified() || covers(other, address))
                && other.identity.peer.is_none()
                && !other.is_hung_up()
        };
        if holders.iter().any(|other| is_in_the_way(&open[other])) {
            return Err(Errno::ADDRINUSE);
        }
        holders.push(id);
        Ok(port)
    }

    pub(super) fn release(&mut self, id: SocketId, socket: &Socket) {
        let key = (socket.host, socket.is_datagrams(), socket.identity.local.port());
        if let Some(holders) = self.holders.get_mut(&key) {
            holders.retain(|&other| other != id);
            if holders.is_empty() {
                self.holders.remove(&key);
            }
        }
    }

    /// The socket that takes what comes from one address to another: one that is connected to the
    /// sender, or else the newest that listens to all.
    pub(super) fn receiver<'a>(
        &self,
        open: &'a Open,
        (host, is_datagrams): (HostId, bool),
        (from, to): (SocketAddrV4, SocketAddrV4),
    ) -> Option<&'a Socket> {
        let holders =
            self.holders.get(&(host, is_datagrams, to.port()))?.iter().map(|id| &open[id]);
        holders
            .filter(|socket| matches!(socket.state, State::Listening | State::Datagrams))
            .filter(|socket| {
                covers(socket, to) && socket.identity.peer.is_none_or(|peer| peer == from)
            })
            .max_by_key(|socket| socket.identity.peer.is_some())
    }
}

fn covers(socket: &Socket, address: SocketAddrV4) -> bool {
    let ip = socket.identity.local.ip();
    ip.is_unspecified() || ip == address.ip()
}
