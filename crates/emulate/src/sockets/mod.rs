//! The programs' sockets. Each is one end of a Unix socket pair, whose other end is held here.

mod ports;
mod tcp;
mod udp;

use std::collections::{HashMap, VecDeque};
use std::net::{Ipv4Addr, SocketAddrV4};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use gridloom_platform::HostId;
use gridloom_surf::{Engine, Outcome};
use rustix::event::epoll::{self, EventData, EventFlags};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::{Errno, Result};
use rustix::net::{AddressFamily, SocketFlags, SocketType, socketpair};

use self::ports::Ports;
use crate::carrier::{Carrier, Delivery, LARGEST_GRAIN, Lane};
use crate::control::{Answer, SocketQuestion};
use crate::directory::{address_of, host_at};
use crate::system::ready;

/// The inode of the program's end, which stays the same through dup, fork and exec.
type SocketId = u64;

const NOWHERE: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, 0);
/// Nothing tells when a program lets go of a pair that is already closed, so only this many of
/// them are remembered.
const MOST_CLOSED: usize = 1 << 16;

pub(crate) enum Parcel {
    Opening { from: SocketAddrV4, to: SocketAddrV4 },
    Segment { to: SocketId, content: tcp::Content },
    Datagram { from: SocketAddrV4, to: SocketAddrV4, bytes: Vec<u8> },
}

/// What a program can still ask of a socket that has closed.
#[derive(Clone, Copy)]
struct Identity {
    local: SocketAddrV4,
    peer: Option<SocketAddrV4>,
    error: Option<Errno>,
}

enum State {
    Fresh,
    Listening,
    /// This many bytes fill the program's buffer, so that the socket is not yet writable.
    Connecting(usize),
    Connected(tcp::Connection),
    Datagrams,
}

struct Socket {
    end: OwnedFd,
    host: HostId,
    identity: Identity,
    state: State,
}

impl Socket {
    fn is_datagrams(&self) -> bool {
        matches!(self.state, State::Datagrams)
    }

    /// Whether the program has closed it, or both directions have ended.
    fn is_hung_up(&self) -> bool {
        readiness(&self.end).contains(PollFlags::HUP)
    }

    /// Its own address, as `to` sees it.
    fn source(&self, to: SocketAddrV4) -> SocketAddrV4 {
        let local = self.identity.local;
        let ip = if to.ip().is_loopback() { Ipv4Addr::LOCALHOST } else { address_of(self.host) };
        if local.ip().is_unspecified() { SocketAddrV4::new(ip, local.port()) } else { local }
    }
}

fn readiness(socket: impl AsFd) -> PollFlags {
    let mut watched = [PollFd::new(&socket, PollFlags::OUT | PollFlags::RDHUP)];
    poll(&mut watched, Some(&Timespec::default()))
        .map_or(PollFlags::empty(), |_| watched[0].revents())
}

pub(crate) struct Sockets {
    events: OwnedFd,
    open: HashMap<SocketId, Socket>,
    closed: HashMap<SocketId, Identity>,
    closing_order: VecDeque<SocketId>,
    ports: Ports,
    pub(crate) carrier: Carrier<Parcel>,
    scratch: Vec<u8>,
}

impl Sockets {
    pub(crate) fn new(carrier: Carrier<Parcel>) -> Result<Self> {
        let (open, closed, closing_order, ports) = Default::default();
        let (events, scratch) =
            (epoll::create(epoll::CreateFlags::CLOEXEC)?, vec![0; LARGEST_GRAIN]);
        Ok(Self { events, open, closed, closing_order, ports, carrier, scratch })
    }

    /// Returns the program's end.
    pub(crate) fn open(&mut self, host: HostId, is_datagrams: bool) -> Result<OwnedFd> {
        self.open_as(host, if is_datagrams { State::Datagrams } else { State::Fresh })
            .map(|new| new.1)
    }

    fn open_as(&mut self, host: HostId, state: State) -> Result<(SocketId, OwnedFd)> {
        let (kind, interest) = match state {
            State::Datagrams => (SocketType::SEQPACKET, EventFlags::IN),
            _ => (SocketType::STREAM, EventFlags::IN | EventFlags::OUT | EventFlags::ET),
        };
        let (end, theirs) = socketpair(AddressFamily::UNIX, kind, SocketFlags::CLOEXEC, None)?;
        let id = rustix::fs::fstat(&theirs)?.st_ino;
        epoll::add(&self.events, &end, EventData::new_u64(id), interest)?;
        let identity = Identity { local: NOWHERE, peer: None, error: None };
        self.open.insert(id, Socket { end, host, identity, state });
        Ok((id, theirs))
    }

    fn close(&mut self, id: SocketId) {
        let Some(socket) = self.open.remove(&id) else { return };
        self.ports.release(id, &socket);
        self.closed.insert(id, socket.identity);
        self.closing_order.push_back(id);
        if self.closing_order.len() > MOST_CLOSED {
            self.closing_order.pop_front().map(|oldest| self.closed.remove(&oldest));
        }
    }

    pub(crate) fn answer(
        &mut self,
        engine: &mut Engine,
        theirs: &OwnedFd,
        question: SocketQuestion,
    ) -> Result<Answer> {
        let id = rustix::fs::fstat(theirs)?.st_ino;
        let (identity, state) = match self.open.get_mut(&id) {
            Some(socket) => (&mut socket.identity, Some(&mut socket.state)),
            None => (self.closed.get_mut(&id).ok_or(Errno::NOTCONN)?, None),
        };
        match (question, state) {
            (SocketQuestion::LocalAddress, _) => return Ok(Answer::Address(identity.local)),
            (SocketQuestion::PeerAddress, _) => {
                return identity.peer.map(Answer::Address).ok_or(Errno::NOTCONN);
            }
            (SocketQuestion::TakeError, _) => return Ok(Answer::Error(identity.error.take())),
            (SocketQuestion::IsListening | SocketQuestion::Listen, Some(State::Listening)) => {}
            (SocketQuestion::Listen, Some(State::Fresh)) => {
                self.bind_if_unbound(id)?.state = State::Listening;
            }
            (SocketQuestion::Listen, Some(State::Datagrams)) => return Err(Errno::OPNOTSUPP),
            (SocketQuestion::Bind(address), Some(_)) if identity.local.port() == 0 => {
                self.bind(id, address)?;
            }
            (SocketQuestion::Connect(to), Some(State::Datagrams)) => self.aim(engine, id, to)?,
            (SocketQuestion::Connect(to), Some(State::Fresh)) => {
                self.connect(engine, id, theirs, to)?;
                return Err(Errno::INPROGRESS);
            }
            (SocketQuestion::Connect(_), Some(State::Connecting(_))) => return Err(Errno::ALREADY),
            (SocketQuestion::Connect(_), None) if identity.peer.is_none() => {
                // ESTALE makes the shim put a new socket in this one's place.
                return Err(identity.error.take().unwrap_or(Errno::STALE));
            }
            (SocketQuestion::Connect(_), _) => return Err(Errno::ISCONN),
            _ => return Err(Errno::INVAL),
        }
        Ok(Answer::Done)
    }

    fn bind(&mut self, id: SocketId, address: SocketAddrV4) -> Result<()> {
        let (socket, ip) = (&self.open[&id], *address.ip());
        if !(ip.is_unspecified() || ip.is_loopback() || ip == address_of(socket.host)) {
            return Err(Errno::ADDRNOTAVAIL);
        }
        let port = self.ports.take(&self.open, id, address)?;
        self.open.get_mut(&id).ok_or(Errno::BADF)?.identity.local = SocketAddrV4::new(ip, port);
        Ok(())
    }

    fn bind_if_unbound(&mut self, id: SocketId) -> Result<&mut Socket> {
        if self.open[&id].identity.local.port() == 0 {
            self.bind(id, NOWHERE)?;
        }
        self.open.get_mut(&id).ok_or(Errno::BADF)
    }

    /// The lane from a socket to an address, and the addresses of both ends.
    fn lane_to(
        &mut self,
        engine: &mut Engine,
        id: SocketId,
        mut to: SocketAddrV4,
    ) -> Result<(Lane, SocketAddrV4, SocketAddrV4)> {
        if to.ip().is_unspecified() {
            to.set_ip(Ipv4Addr::LOCALHOST);
        }
        let socket = self.bind_if_unbound(id)?;
        let (from, here) = (socket.source(to), socket.host);
        let there = host_at(engine.platform(), here, *to.ip()).ok_or(Errno::NETUNREACH)?;
        if here != there && (from.ip().is_loopback() || engine.check_route(here, there).is_err()) {
            return Err(Errno::NETUNREACH);
        }
        Ok((Lane { sender: id, ends: (here, there) }, from, to))
    }

    /// Handles the sockets that programs have written to, read from or closed.
    pub(crate) fn serve(&mut self, engine: &mut Engine) {
        for id in ready(&self.events) {
            match self.open.get(&id).map(|socket| (&socket.state, socket)) {
                Some((State::Datagrams, _)) => self.send_datagrams(engine, id),
                Some((State::Connected(_), _)) => self.pump(engine, id),
                Some((_, socket)) if socket.is_hung_up() => self.close(id),
                _ => {}
            }
        }
    }

    pub(crate) fn action_ended(&mut self, engine: &mut Engine, tag: u64, outcome: Outcome) {
        if let Some(lane) = self.carrier.ended(engine, tag, outcome) {
            self.resume(engine, lane.sender);
        }
    }

    /// Under the packet model, follows what has been sent and has arrived within transfers.
    pub(crate) fn follow_packets(&mut self, engine: &mut Engine) {
        for lane in self.carrier.follow_packets(engine) {
            self.resume(engine, lane.sender);
        }
    }

    /// Hands over the parcels that are due by `now`.
    pub(crate) fn deliver(&mut self, engine: &mut Engine, now: f64) {
        while let Some(Delivery { lane, parcel, has_arrived }) = self.carrier.take_due(engine, now)
        {
            match (parcel, has_arrived) {
                (Parcel::Opening { from, to }, true) => self.admit(engine, lane, from, to),
                (Parcel::Segment { to, content }, true) => self.receive(engine, lane, to, content),
                (Parcel::Datagram { from, to, bytes }, true) => {
                    self.receive_datagram(lane.ends.1, from, to, &bytes);
                }
                (Parcel::Opening { .. }, false) => {
                    self.reset(engine, lane.sender, Errno::HOSTUNREACH)
                }
                (Parcel::Segment { to, .. }, false) => {
                    [lane.sender, to]
                        .into_iter()
                        .for_each(|id| self.reset(engine, id, Errno::HOSTUNREACH));
                }
                (Parcel::Datagram { .. }, false) => {}
            }
        }
    }
}

impl AsFd for Sockets {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.events.as_fd()
    }
}
