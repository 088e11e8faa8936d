//! What one peer knows of the ring.

use crate::ring::{Hash, Peer, Ring, in_arc};

/// The ring survives unless this many neighbours fail between two stabilisations.
pub(crate) const SUCCESSORS: usize = 8;
const FINGERS: usize = 64;

/// An entry that is the peer itself means "nobody".
pub(crate) struct Table {
    hash: Hash,
    pub(crate) me: Peer,
    pub(crate) predecessor: Peer,
    pub(crate) successors: [Peer; SUCCESSORS],
    /// Finger `i` is the first peer at least 2^i ahead. Those that the successor covers are unused.
    fingers: [Peer; FINGERS],
}

impl Table {
    pub(crate) fn alone(hash: Hash, me: Peer) -> Self {
        Self { hash, me, predecessor: me, successors: [me; SUCCESSORS], fingers: [me; FINGERS] }
    }

    /// The table that the protocol converges to.
    pub(crate) fn converged(hash: Hash, me: Peer, ring: &Ring) -> Self {
        let mut table = Self::alone(hash, me);
        table.predecessor = ring.successors(table.id()).next_back().unwrap_or(me);
        table.set_successors(ring.successors(table.id().wrapping_add(1)));
        for finger in (0..FINGERS as u8).rev() {
            let Some(key) = table.finger_key(finger) else { break };
            table.set_finger(finger, ring.successors(key).next().unwrap_or(me));
        }
        table
    }

    #[inline]
    pub(crate) fn id(&self) -> u64 {
        self.hash.id(self.me)
    }

    #[inline]
    pub(crate) fn successor(&self) -> Peer {
        self.successors[0]
    }

    /// Whether `key` belongs to the successor.
    #[inline]
    pub(crate) fn precedes(&self, key: u64) -> bool {
        in_arc(key, self.id(), self.hash.id(self.successor()))
    }

    /// Whether `peer` lies strictly between two others.
    pub(crate) fn is_between(&self, peer: Peer, from: Peer, to: Peer) -> bool {
        peer != to && in_arc(self.hash.id(peer), self.hash.id(from), self.hash.id(to))
    }

    /// The known peer that comes closest before `key`, which the successor does not own.
    #[inline]
    pub(crate) fn next_hop(&self, key: u64) -> Peer {
        let (id, last) = (self.id(), key.wrapping_sub(1));
        let reach = (last.wrapping_sub(id) | 1).ilog2() as usize;
        let mut fingers = self.fingers[..=reach].iter().rev().copied();
        fingers
            .find(|&finger| finger != self.me && in_arc(self.hash.id(finger), id, last))
            .unwrap_or(self.successor())
    }

    /// The key that a finger points at, unless the successor covers it.
    pub(crate) fn finger_key(&self, finger: u8) -> Option<u64> {
        Some(self.id().wrapping_add(1 << finger)).filter(|&key| !self.precedes(key))
    }

    pub(crate) fn set_finger(&mut self, finger: u8, peer: Peer) {
        self.fingers[usize::from(finger)] = peer;
    }

    /// Keeps the first few of `peers`, up to where they come back round to this one.
    pub(crate) fn set_successors(&mut self, peers: impl IntoIterator<Item = Peer>) {
        let mut ahead = peers.into_iter().take_while(|&peer| peer != self.me).fuse();
        self.successors = std::array::from_fn(|_| ahead.next().unwrap_or(self.me));
    }

    /// Forgets a peer that did not answer.
    pub(crate) fn forget(&mut self, gone: Peer) {
        for entry in
            self.fingers.iter_mut().chain([&mut self.predecessor]).filter(|entry| **entry == gone)
        {
            *entry = self.me;
        }
        self.set_successors(self.successors.into_iter().filter(|&peer| peer != gone));
        if self.successor() == self.me {
            // Stabilisation walks back from the nearest finger to the true successor.
            self.set_successors(self.fingers.into_iter().find(|&finger| finger != self.me));
        }
    }
}
