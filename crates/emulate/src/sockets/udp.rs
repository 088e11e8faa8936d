//! Datagrams. Each crosses its socket pair behind a label with the far address; see `c/shim.h`.

use std::net::SocketAddrV4;

use gridloom_platform::HostId;
use gridloom_surf::Engine;
use rustix::event::{PollFlags, epoll};
use rustix::io::{Errno, Result};
use rustix::net::{RecvFlags, recv};

use super::{NOWHERE, Parcel, Socket, SocketId, Sockets, readiness};

use crate::control::send_with;

const MAGIC: &[u8; 10] = b"\xf7gridloom\xf7";
/// A program that floods its socket must not keep the emulator from the others.
const MOST_AT_ONCE: usize = 64;

/// A plain `write` or `send` has no label, and goes to the socket's peer.
fn unlabel(message: &[u8]) -> (Option<SocketAddrV4>, &[u8]) {
    match message.strip_prefix(MAGIC).and_then(<[u8]>::split_first_chunk) {
        Some((&[high, low, a, b, c, d], bytes)) => {
            let to = SocketAddrV4::new([a, b, c, d].into(), u16::from_be_bytes([high, low]));
            ((to != NOWHERE).then_some(to), bytes)
        }
        None => (None, message),
    }
}

impl Sockets {
    /// `connect`, for datagrams.
    pub(super) fn aim(
        &mut self,
        engine: &mut Engine,
        id: SocketId,
        to: SocketAddrV4,
    ) -> Result<()> {
        let way = (to != NOWHERE).then(|| self.lane_to(engine, id, to)).transpose()?;
        let identity = &mut self.bind_if_unbound(id)?.identity;
        identity.local = way.map_or(identity.local, |(_, from, _)| from);
        identity.peer = way.map(|(.., to)| to);
        Ok(())
    }

    pub(super) fn send_datagrams(&mut self, engine: &mut Engine, id: SocketId) {
        for _ in 0..MOST_AT_ONCE {
            let socket = &self.open[&id];
            let length = match recv(&socket.end, &mut self.scratch[..], RecvFlags::DONTWAIT) {
                Ok((0, _)) if socket.is_hung_up() => return self.close(id),
                Ok((0, _)) if self.has_shut_down(socket, id) => return,
                Ok((length, _)) => length,
                // The program closed it with datagrams unread; what it sent is still to come.
                Err(Errno::CONNRESET) => continue,
                Err(_) => return,
            };
            let (to, bytes) = unlabel(&self.scratch[..length]);
            let (to, bytes) = (to.or(socket.identity.peer), bytes.to_vec());
            if let Some((lane, from, to)) = to.and_then(|to| self.lane_to(engine, id, to).ok())
                && !self.carrier.is_full(engine, lane)
            {
                let length = bytes.len();
                self.carrier.load(lane, Parcel::Datagram { from, to, bytes }, length);
                self.carrier.dispatch(engine, lane);
            }
        }
    }

    /// Tells the end of a program's sending from an empty datagram. After the end, the socket would
    /// read as ready for ever, so only its closing is watched.
    fn has_shut_down(&self, socket: &Socket, id: SocketId) -> bool {
        let (data, nothing) = (epoll::EventData::new_u64(id), epoll::EventFlags::empty());
        readiness(&socket.end).contains(PollFlags::RDHUP)
            && epoll::modify(&self.events, &socket.end, data, nothing).is_ok()
    }

    pub(super) fn receive_datagram(
        &self,
        host: HostId,
        from: SocketAddrV4,
        to: SocketAddrV4,
        bytes: &[u8],
    ) {
        if let Some(socket) = self.ports.receiver(&self.open, (host, true), (from, to)) {
            let message =
                [MAGIC, &from.port().to_be_bytes()[..], &from.ip().octets(), bytes].concat();
            // A full buffer drops it, as in any UDP.
            let _ = send_with(&socket.end, &message, None);
        }
    }
}
