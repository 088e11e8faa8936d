//! What a host runs: its connections, and the sources of traffic that use them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Happening, Node, Packet, Payload, Socket, Source, Turn};
use crate::network::{Forwarding, Path};
use crate::port::Shaper;
use crate::tcp::{Connection, Segment};
use crate::time::{Tick, ticks};
use crate::{NONE, OrderedMap};

/// More than any run can send.
const ENDLESS: u64 = 1 << 60;

/// What one host has seen of one source.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Tally {
    /// Of the payload, received in order.
    pub(crate) bytes: u64,
    pub(crate) datagrams_sent: u64,
    pub(crate) datagrams_received: u64,
    pub(crate) retransmissions: u64,
    pub(crate) completed: u64,
    pub(crate) failed: u64,
    /// The sum of the durations of those completed, and when the last was.
    pub(crate) time: Tick,
    pub(crate) end: Tick,
    /// When the side that opened a connection gave it up.
    pub(crate) gave_up: Option<Tick>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Session {
    connection: Connection,
    source: u32,
    opened: Tick,
    path: Path,
    shaper: Shaper,
    /// The bytes that have been tallied.
    counted: u64,
    has_closed: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Host {
    sessions: OrderedMap<Socket, Session>,
    opened: u32,
    pub(crate) tallies: BTreeMap<u32, Tally>,
}

impl Turn<'_, '_> {
    fn path_to(&self, peer: u32) -> Path {
        match &self.traffic.network.forwarding {
            Forwarding::Paths(paths) => paths.between(self.me, peer),
            Forwarding::Protocols(_) => Path::OPEN,
        }
    }

    fn packet(&self, socket: Socket, source: u32, payload: Payload) -> Packet {
        let Socket { peer: to, number, is_opener: is_from_opener } = socket;
        Packet { payload, from: self.me, to, source, number, stop: NONE, is_from_opener, hops: 0 }
    }

    fn session(&self, source: u32, peer: u32) -> Session {
        let (connection, path) =
            (Connection::new(self.traffic.hosts[self.me as usize].0), self.path_to(peer));
        Session {
            connection,
            source,
            opened: self.now,
            path,
            shaper: Shaper::default(),
            counted: 0,
            has_closed: false,
        }
    }
}

impl Node {
    pub(super) fn start_sources(&mut self, turn: &mut Turn<'_, '_>) {
        let Some((_, sources)) = turn.traffic.hosts.get(turn.me as usize) else { return };
        self.host = Some(Box::default());
        for &source in sources {
            let start = match turn.traffic.sources[source as usize] {
                Source::Flow { start, .. } | Source::Constant { start, .. } => start,
                // Clients that all think for the same time must not all start together.
                Source::Web { think, .. } => ticks(self.random.draw_remainder(think)),
            };
            turn.schedule(start, Happening::Turn(source, 0));
        }
    }

    /// Lends the host's part, so that the rest of the node can be used meanwhile.
    #[inline]
    fn with_host(&mut self, work: impl FnOnce(&mut Self, &mut Host)) {
        let mut host = self.host.take().expect("only hosts have traffic");
        work(self, &mut host);
        self.host = Some(host);
    }

    #[inline]
    fn emit(&mut self, mut packet: Packet, path: Path, leaves: Tick, turn: &mut Turn<'_, '_>) {
        match &turn.traffic.network.forwarding {
            Forwarding::Paths(paths) => {
                packet.stop = path.start;
                turn.send(
                    paths.stops[path.start as usize],
                    leaves.saturating_add(path.delay),
                    Happening::Arrival(packet),
                );
            }
            Forwarding::Protocols(_) => self.forward(packet, turn),
        }
    }

    pub(super) fn take_turn(&mut self, source: u32, count: u64, turn: &mut Turn<'_, '_>) {
        self.with_host(|node, host| {
            let (peer, bytes) = match turn.traffic.sources[source as usize] {
                Source::Flow { to, size, .. } => (to, size.unwrap_or(ENDLESS)),
                Source::Web { ref servers, request, .. } => {
                    (servers[node.random.below(servers.len())], request)
                }
                Source::Constant { to, start, stop, payload, rate, .. } => {
                    let (socket, path) =
                        (Socket { peer: to, number: 0, is_opener: true }, turn.path_to(to));
                    node.emit(
                        turn.packet(socket, source, Payload::Udp(payload)),
                        path,
                        turn.now,
                        turn,
                    );
                    host.tallies.entry(source).or_default().datagrams_sent += 1;
                    let next = start.saturating_add(ticks(
                        (count + 1) as f64 * f64::from(payload) / rate.min(path.ceiling),
                    ));
                    return if next < stop {
                        turn.schedule(next, Happening::Turn(source, count + 1))
                    };
                }
            };
            let socket = Socket { peer, number: host.opened, is_opener: true };
            host.opened = host.opened.wrapping_add(1);
            let mut session = turn.session(source, peer);
            session.connection.write(bytes);
            let place = host.sessions.insert_full(socket, session).0;
            node.serve(host, place, turn);
        });
    }

    #[inline]
    pub(super) fn deliver(&mut self, packet: Packet, turn: &mut Turn<'_, '_>) {
        self.with_host(|node, host| {
            let socket = Socket {
                peer: packet.from,
                number: packet.number,
                is_opener: !packet.is_from_opener,
            };
            let segment = match packet.payload {
                Payload::Tcp(segment) => segment,
                Payload::Udp(length) => {
                    let tally = host.tallies.entry(packet.source).or_default();
                    tally.datagrams_received += 1;
                    return tally.bytes += u64::from(length);
                }
            };
            let place = match (host.sessions.get_index_of(&socket), segment) {
                (Some(place), _) => place,
                (None, Segment::Syn { is_answer: false, .. }) => {
                    host.sessions.insert_full(socket, turn.session(packet.source, packet.from)).0
                }
                (None, Segment::Reset | Segment::Data { length: 0, is_last: false, .. }) => return,
                (None, _) => {
                    let reset = turn.packet(socket, packet.source, Payload::Tcp(Segment::Reset));
                    return node.emit(reset, turn.path_to(packet.from), turn.now, turn);
                }
            };
            host.sessions[place].connection.receive(segment, turn.now);
            node.serve(host, place, turn);
        });
    }

    pub(super) fn ring(&mut self, socket: Socket, turn: &mut Turn<'_, '_>) {
        self.with_host(|node, host| {
            if let Some((place, _, session)) = host.sessions.get_full_mut(&socket) {
                session.connection.ring(turn.now);
                node.serve(host, place, turn);
            }
        });
    }

    /// Lets the application react, then sends what the connection wants to.
    fn serve(&mut self, host: &mut Host, place: usize, turn: &mut Turn<'_, '_>) {
        let (&socket, session) = host.sessions.get_index_mut(place).expect("it was just found");
        let tally = host.tallies.entry(session.source).or_default();
        if !session.has_closed && self.react(session, socket.is_opener, tally, turn) {
            session.has_closed = true;
            session.connection.close();
        }
        while let Some(segment) = session.connection.poll(turn.now) {
            let leaves = session.shaper.pass(turn.now, segment.bytes(), session.path.ceiling);
            self.emit(
                turn.packet(socket, session.source, Payload::Tcp(segment)),
                session.path,
                leaves,
                turn,
            );
        }
        tally.retransmissions += session.connection.take_retransmissions();
        if session.connection.is_over() {
            if socket.is_opener && session.connection.is_aborted() {
                tally.gave_up = Some(turn.now);
            }
            host.sessions.swap_remove_index(place);
        } else if let Some(date) = session.connection.next_alarm() {
            turn.schedule(date, Happening::Alarm(socket));
        }
    }

    /// Whether the application is done with the connection.
    fn react(
        &mut self,
        session: &mut Session,
        is_opener: bool,
        tally: &mut Tally,
        turn: &mut Turn<'_, '_>,
    ) -> bool {
        let (connection, source) =
            (&mut session.connection, &turn.traffic.sources[session.source as usize]);
        match (source, is_opener) {
            (Source::Flow { .. }, true) => return true,
            (&Source::Web { size, request, .. }, false) => {
                let is_asked = connection.received() >= request;
                connection.write(if is_asked { self.random.draw(size).ceil() as u64 } else { 0 });
                return is_asked;
            }
            _ => {}
        }
        tally.bytes +=
            connection.received() - std::mem::replace(&mut session.counted, connection.received());
        if connection.has_peer_closed() {
            (tally.completed, tally.end) = (tally.completed + 1, turn.now);
            tally.time = tally.time.saturating_add(turn.now - session.opened);
        } else if connection.is_aborted() {
            tally.failed += 1;
        } else {
            return false;
        }
        if let Source::Web { think, .. } = *source {
            turn.schedule(
                turn.now.saturating_add(ticks(self.random.draw(think))),
                Happening::Turn(session.source, 0),
            );
        }
        true
    }
}
