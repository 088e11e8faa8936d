//! Identifiers, and the true ring.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// A peer's number, which is also that of its host and its mailbox.
pub(crate) type Peer = u32;

/// Gives peers their places on a ring of 2⁶⁴ keys. It is a bijection, so no two share one, and
/// messages need only carry a peer's number.
#[derive(Clone, Copy)]
pub(crate) struct Hash(pub(crate) u64);

impl Hash {
    #[inline]
    pub(crate) fn id(self, peer: Peer) -> u64 {
        // The finaliser of MurmurHash3.
        let mixed = u64::from(peer).wrapping_add(self.0.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let mixed = (mixed ^ mixed >> 33).wrapping_mul(0xff51_afd7_ed55_8ccd);
        let mixed = (mixed ^ mixed >> 33).wrapping_mul(0xc4ce_b9fe_1a85_ec53);
        mixed ^ mixed >> 33
    }
}

/// Whether `key` is in the arc from just after `from` to `to`. From a key to itself is the whole ring.
#[inline]
pub(crate) fn in_arc(key: u64, from: u64, to: u64) -> bool {
    key.wrapping_sub(from).wrapping_sub(1) <= to.wrapping_sub(from).wrapping_sub(1)
}

pub(crate) struct Ring {
    sorted: Vec<(u64, Peer)>,
    /// For each of as many equal arcs as there are peers, the first place in `sorted` not before it.
    arcs: Vec<u32>,
    /// Changed only by the maestro, between rounds, so that threads all read the same.
    members: Vec<AtomicBool>,
}

impl Ring {
    pub(crate) fn new(hash: Hash, peers: u32, is_member: impl Fn(Peer) -> bool) -> Self {
        let mut sorted: Vec<_> = (0..peers).map(|peer| (hash.id(peer), peer)).collect();
        sorted.sort_unstable();
        let members = (0..peers).map(|peer| AtomicBool::new(is_member(peer))).collect();
        let mut ring = Self { arcs: Vec::with_capacity(sorted.len()), sorted, members };
        for place in 0..ring.sorted.len() {
            ring.arcs.resize(ring.arc_of(ring.sorted[place].0) + 1, place as u32);
        }
        ring.arcs.resize(ring.sorted.len(), peers);
        ring
    }

    fn arc_of(&self, key: u64) -> usize {
        ((u128::from(key) * self.sorted.len() as u128) >> 64) as usize
    }

    fn place_of(&self, key: u64) -> usize {
        let start = self.arcs[self.arc_of(key)] as usize;
        start + self.sorted[start..].iter().take_while(|(id, _)| *id < key).count()
    }

    /// The members from `key` on, once round the ring.
    pub(crate) fn successors(&self, key: u64) -> impl DoubleEndedIterator<Item = Peer> {
        let (before, after) = self.sorted.split_at(self.place_of(key));
        after.iter().chain(before).map(|&(_, peer)| peer).filter(|&peer| self.is_member(peer))
    }

    pub(crate) fn is_member(&self, peer: Peer) -> bool {
        self.members[peer as usize].load(Relaxed)
    }

    pub(crate) fn set_member(&self, peer: Peer, is_member: bool) {
        self.members[peer as usize].store(is_member, Relaxed);
    }
}
