//! Connections: opening, relaying with back-pressure, closing and breaking.

use std::collections::VecDeque;
use std::net::SocketAddrV4;
use std::os::fd::{AsFd, OwnedFd};

use gridloom_surf::Engine;
use rustix::event::PollFlags;
use rustix::io::{Errno, Result};
use rustix::net::{RecvFlags, Shutdown, recv, shutdown};

use super::{Identity, Parcel, Socket, SocketId, Sockets, State, readiness};
use crate::carrier::Lane;
use crate::control::send_with;

/// A sender is held back while its receiver has left this many bytes unread.
const RECEIVE_BUFFER: usize = 4 << 20;
const BALLAST: [u8; 16 << 10] = [0; _];

pub(crate) enum Content {
    /// At this address.
    Accepted(SocketAddrV4),
    Bytes(Vec<u8>),
    End,
    Reset,
}

pub(super) struct Connection {
    peer: SocketId,
    lane: Lane,
    /// Has arrived, and does not fit in the socket pair yet.
    inbox: VecDeque<u8>,
    /// The program may have written more than has been taken.
    is_held: bool,
    has_sent_end: bool,
    has_received_end: bool,
    has_shown_end: bool,
    /// Bytes came that the program will never read.
    has_refused_bytes: bool,
    is_reset: bool,
}

impl Connection {
    /// `lane` is the one from its peer.
    fn answering(lane: Lane, id: SocketId) -> Self {
        Self {
            peer: lane.sender,
            lane: back(lane, id),
            inbox: VecDeque::new(),
            is_held: false,
            has_sent_end: false,
            has_received_end: false,
            has_shown_end: false,
            has_refused_bytes: false,
            is_reset: false,
        }
    }

    /// Returns how many of the bytes are dealt with.
    fn hand_over(end: &OwnedFd, bytes: &[u8], has_refused: &mut bool) -> usize {
        match send_with(end, bytes, None) {
            Ok(count) => count,
            Err(Errno::AGAIN) => 0,
            Err(_) => {
                *has_refused = true;
                bytes.len()
            }
        }
    }

    fn flush(&mut self, end: &OwnedFd) {
        while !self.inbox.is_empty() {
            match Self::hand_over(end, self.inbox.as_slices().0, &mut self.has_refused_bytes) {
                0 => return,
                count => drop(self.inbox.drain(..count)),
            }
        }
        // Only once, since each shutdown wakes the emulator.
        if self.has_received_end && !std::mem::replace(&mut self.has_shown_end, true) {
            let _ = shutdown(end, Shutdown::Write);
        }
    }
}

fn back(lane: Lane, sender: SocketId) -> Lane {
    Lane { sender, ends: (lane.ends.1, lane.ends.0) }
}

impl Sockets {
    fn post(&mut self, engine: &mut Engine, lane: Lane, to: SocketId, content: Content) {
        self.carrier.load(lane, Parcel::Segment { to, content }, 0);
        self.carrier.dispatch(engine, lane);
    }

    fn connection(&self, id: SocketId) -> Option<&Connection> {
        match &self.open.get(&id)?.state {
            State::Connected(connection) => Some(connection),
            _ => None,
        }
    }

    pub(super) fn connect(
        &mut self,
        engine: &mut Engine,
        id: SocketId,
        theirs: &OwnedFd,
        to: SocketAddrV4,
    ) -> Result<()> {
        let (lane, from, to) = self.lane_to(engine, id, to)?;
        while readiness(theirs).contains(PollFlags::OUT) {
            send_with(theirs, &BALLAST, None)?;
        }
        let socket = self.bind_if_unbound(id)?;
        let ballast = rustix::io::ioctl_fionread(&socket.end)? as usize;
        (socket.state, socket.identity.local) = (State::Connecting(ballast), from);
        self.carrier.load(lane, Parcel::Opening { from, to }, 0);
        self.carrier.dispatch(engine, lane);
        Ok(())
    }

    /// An opening has arrived.
    pub(super) fn admit(
        &mut self,
        engine: &mut Engine,
        lane: Lane,
        from: SocketAddrV4,
        to: SocketAddrV4,
    ) {
        let host = lane.ends.1;
        let accepted = self.open_as(host, State::Fresh).ok().filter(|(_, theirs)| {
            let listener = self.ports.receiver(&self.open, (host, false), (from, to));
            listener.is_some_and(|listener| {
                send_with(&listener.end, &[0], Some(theirs.as_fd())).is_ok()
            })
        });
        // A socket that nobody took has lost its other end, and so will be closed.
        let Some((id, socket)) = accepted.and_then(|(id, _)| Some((id, self.open.get_mut(&id)?)))
        else {
            return self.post(engine, back(lane, lane.sender), lane.sender, Content::Reset);
        };
        socket.identity = Identity { local: to, peer: Some(from), error: None };
        socket.state = State::Connected(Connection::answering(lane, id));
        self.post(engine, back(lane, id), lane.sender, Content::Accepted(to));
    }

    pub(super) fn receive(
        &mut self,
        engine: &mut Engine,
        lane: Lane,
        id: SocketId,
        content: Content,
    ) {
        let Some(Socket { end, state, identity, .. }) = self.open.get_mut(&id) else {
            if matches!(content, Content::Accepted(_) | Content::Bytes(_)) {
                self.post(engine, back(lane, id), lane.sender, Content::Reset);
            }
            return;
        };
        match (content, &mut *state) {
            (Content::Reset, _) => return self.reset(engine, id, Errno::CONNREFUSED),
            (Content::Accepted(peer), &mut State::Connecting(mut ballast)) => {
                while ballast > 0 {
                    let most = ballast.min(self.scratch.len());
                    match recv(&*end, &mut self.scratch[..most], RecvFlags::DONTWAIT) {
                        Ok((count @ 1.., _)) => ballast -= count,
                        _ => break,
                    }
                }
                identity.peer = Some(peer);
                *state = State::Connected(Connection::answering(lane, id));
            }
            (_, State::Connected(connection)) if connection.is_reset => return,
            (Content::Bytes(bytes), State::Connected(connection)) => {
                let mut taken = 0;
                if connection.inbox.is_empty() {
                    taken = Connection::hand_over(end, &bytes, &mut connection.has_refused_bytes);
                }
                connection.inbox.extend(&bytes[taken..]);
                // What the program has written since is not from this date, which may be past.
                return self.settle(engine, id);
            }
            (Content::End, State::Connected(connection)) => {
                connection.has_received_end = true;
                return self.settle(engine, id);
            }
            _ => return,
        }
        self.pump(engine, id);
    }

    /// Breaks a connection. One that was still opening fails with `refusal`.
    pub(super) fn reset(&mut self, engine: &mut Engine, id: SocketId, refusal: Errno) {
        let Some(Socket { end, state, identity, .. }) = self.open.get_mut(&id) else { return };
        let State::Connected(connection) = state else {
            identity.error = Some(refusal);
            return self.close(id);
        };
        if !std::mem::replace(&mut connection.is_reset, true) && !connection.has_received_end {
            identity.error = Some(Errno::CONNRESET);
        }
        // The program can still read what has arrived, but its writes fail from now on.
        let _ = shutdown(&*end, Shutdown::Read);
        while recv(&*end, &mut self.scratch[..], RecvFlags::DONTWAIT)
            .is_ok_and(|(count, _)| count > 0)
        {}
        self.settle(engine, id);
    }

    /// Goes on with a sender that was held back.
    pub(super) fn resume(&mut self, engine: &mut Engine, id: SocketId) {
        if self.connection(id).is_some_and(|connection| connection.is_held) {
            self.take_output(engine, id);
            self.close_if_over(engine, id);
        }
    }

    /// Moves what can be moved, both ways.
    pub(super) fn pump(&mut self, engine: &mut Engine, id: SocketId) {
        self.take_output(engine, id);
        self.settle(engine, id);
    }

    fn take_output(&mut self, engine: &mut Engine, id: SocketId) {
        let Some(&Connection { peer, lane, .. }) = self.connection(id) else { return };
        let is_peer_full =
            self.connection(peer).is_some_and(|peer| peer.inbox.len() >= RECEIVE_BUFFER);
        let Some(Socket { end, state: State::Connected(connection), .. }) = self.open.get_mut(&id)
        else {
            return;
        };
        let grain = self.carrier.grain(engine, lane.ends);
        while !connection.has_sent_end && !connection.is_reset {
            connection.is_held = is_peer_full || self.carrier.is_full(engine, lane);
            if connection.is_held {
                break;
            }
            let (content, length) =
                match recv(&*end, &mut self.scratch[..grain], RecvFlags::DONTWAIT) {
                    Ok((0, _)) => (Content::End, 0),
                    Ok((count, _)) => (Content::Bytes(self.scratch[..count].to_vec()), count),
                    Err(Errno::AGAIN) => break,
                    // The program closed it with bytes unread.
                    Err(_) => (Content::Reset, 0),
                };
            connection.has_sent_end = length == 0;
            self.carrier.load(lane, Parcel::Segment { to: peer, content }, length);
        }
        self.carrier.dispatch(engine, lane);
    }

    /// Gives the program what has arrived, which may let its peer go on.
    fn settle(&mut self, engine: &mut Engine, id: SocketId) {
        let Some(Socket { end, state: State::Connected(connection), .. }) = self.open.get_mut(&id)
        else {
            return;
        };
        connection.flush(end);
        let peer = connection.peer;
        self.close_if_over(engine, id);
        self.resume(engine, peer);
    }

    fn close_if_over(&mut self, engine: &mut Engine, id: SocketId) {
        let Some(connection) = self.connection(id).filter(|it| it.inbox.is_empty()) else { return };
        if connection.is_reset {
            self.close(id);
        } else if connection.has_sent_end && self.open[&id].is_hung_up() {
            if connection.has_refused_bytes {
                self.post(engine, connection.lane, connection.peer, Content::Reset);
            }
            self.close(id);
        }
    }
}
