//! The collectives that combine data. Operands stay in rank order unless they commute.

use super::{Algorithm, Plan, Root, Span, Step, powers, spans};

/// What each rank contributes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Vector {
    pub(crate) count: usize,
    /// Bytes of an element.
    pub(crate) unit: usize,
    pub(crate) commutes: bool,
}

impl Vector {
    pub(crate) fn bytes(self) -> usize {
        self.count * self.unit
    }

    /// Shares `from..to`, out of `parts` nearly equal ones.
    fn shares(self, from: usize, to: usize, parts: usize) -> Span {
        self.count * from / parts * self.unit..self.count * to / parts * self.unit
    }
}

impl Plan {
    /// Folds into `mine` what came from a lower or a higher rank.
    fn combine(&mut self, theirs: Span, mine: Span, is_lower: bool) {
        if is_lower {
            self.steps.push(Step::Reduce(theirs, mine.start));
        } else {
            self.steps.push(Step::Reduce(mine.clone(), theirs.start));
            self.copy(theirs, mine.start);
        }
    }

    /// Receives every peer's vector at once, and folds them.
    fn collect(&mut self, vector: Vector, sent: &[Span]) -> Span {
        let (bytes, input) = (vector.bytes(), self.input.clone());
        let blocks: Vec<_> = (0..self.peers)
            .map(|peer| if self.is_me(peer) { input.clone() } else { self.reserve(bytes) })
            .collect();
        self.direct(sent, &blocks);
        let last = blocks[self.peers - 1].clone();
        self.steps
            .extend(blocks.into_iter().rev().skip(1).map(|block| Step::Reduce(block, last.start)));
        last
    }

    pub(crate) fn reduce(&mut self, root: Root, vector: Vector) -> Span {
        let (mine, is_tree) =
            (self.input.clone(), self.algorithms.of("reduce") == Algorithm::Binomial);
        let first = match root {
            Root::Neighbour => return 0..0,
            Root::Me if is_tree && !self.is_inter && vector.commutes => self.me,
            Root::Peer(root) if is_tree && !self.is_inter && vector.commutes => root,
            Root::Me => return self.collect(vector, &[]),
            Root::Peer(root) => {
                self.send_now(root, mine);
                return 0..0;
            }
        };
        let (place, theirs) = (self.behind(first), self.reserve(vector.bytes()));
        for step in powers(self.peers) {
            if place & step != 0 {
                self.send_now(self.behind(step), mine);
                return 0..0;
            } else if place + step < self.peers {
                self.receive_now(self.ahead(step), theirs.clone());
                self.combine(theirs.clone(), mine.clone(), true);
            }
        }
        mine
    }

    pub(crate) fn allreduce(&mut self, vector: Vector) -> Span {
        let mine = self.input.clone();
        match self.algorithms.of("allreduce") {
            _ if self.is_inter => return self.collect(vector, &vec![mine; self.peers]),
            Algorithm::Default => {
                let result = self.reduce(self.root(0), vector);
                self.copy(result, 0);
                self.spread(self.root(0), mine.clone());
            }
            Algorithm::Ring if vector.commutes => self.ring(vector),
            algorithm => self.butterfly(vector, algorithm == Algorithm::Rabenseifner),
        }
        mine
    }

    /// Each share is reduced on one trip round the ring, and handed out on a second.
    fn ring(&mut self, vector: Vector) {
        let (size, spare) = (self.peers, self.reserve(vector.bytes()).start);
        let share = |rank: usize| vector.shares(rank, rank + 1, size);
        for step in 1..size {
            let mine = share(self.behind(step + 1));
            let theirs = spare..spare + mine.len();
            self.swap(self.ahead(1), share(self.behind(step)), self.behind(1), theirs.clone());
            self.combine(theirs, mine, true);
        }
        self.circulate(share);
    }

    /// Recursive doubling or, if it `halves` the data at each step, Rabenseifner's algorithm. The
    /// first ranks pair up beforehand, so that a power of two remains.
    fn butterfly(&mut self, vector: Vector, halves: bool) {
        let (me, all, spare) = (self.me, self.input.clone(), self.reserve(vector.bytes()));
        let size = 1 << self.peers.ilog2();
        let pairs = self.peers - size;
        if me < 2 * pairs && me.is_multiple_of(2) {
            self.send_now(me + 1, all.clone());
            return self.receive_now(me + 1, all);
        } else if me < 2 * pairs {
            self.receive_now(me - 1, spare.clone());
            self.combine(spare.clone(), all.clone(), true);
        }
        let place = if me < 2 * pairs { me / 2 } else { me - pairs };
        let (mut from, mut to, mut undo) = (0, size, Vec::new());
        for step in powers(size) {
            let other = place ^ step;
            let peer = if other < pairs { 2 * other + 1 } else { other + pairs };
            let (mut given, mut kept) = (all.clone(), all.clone());
            if halves {
                let (lower, upper) = ((from, (from + to) / 2), ((from + to) / 2, to));
                let other_half;
                ((from, to), other_half) =
                    if place < other { (lower, upper) } else { (upper, lower) };
                (given, kept) = (
                    vector.shares(other_half.0, other_half.1, size),
                    vector.shares(from, to, size),
                );
                undo.push((peer, kept.clone(), given.clone()));
            }
            let theirs = spare.start..spare.start + kept.len();
            self.swap(peer, given, peer, theirs.clone());
            self.combine(theirs, kept, peer < me);
        }
        undo.into_iter().rev().for_each(|(peer, kept, given)| self.swap(peer, kept, peer, given));
        if me < 2 * pairs {
            self.send_now(me - 1, all);
        }
    }

    /// `sizes` are the bytes that each rank of this side gets.
    pub(crate) fn reduce_scatter(&mut self, vector: Vector, sizes: &[usize]) -> Span {
        let all =
            if self.is_inter { self.allreduce(vector) } else { self.reduce(self.root(0), vector) };
        let blocks = spans(all.start, sizes.iter().copied());
        if self.is_inter {
            blocks[self.me].clone()
        } else {
            self.deal(self.root(0), &blocks, sizes[self.me])
        }
    }

    /// Recursive doubling: `total` covers a block of ranks that doubles at each step.
    pub(crate) fn scan(&mut self, vector: Vector, is_exclusive: bool) -> Span {
        let (total, theirs, prefix) =
            (self.input.clone(), self.reserve(vector.bytes()), self.reserve(vector.bytes()));
        let mut is_empty = is_exclusive;
        self.copy(total.clone(), prefix.start);
        for step in powers(self.peers) {
            let peer = self.me ^ step;
            if peer >= self.peers {
                continue;
            }
            self.swap(peer, total.clone(), peer, theirs.clone());
            if peer < self.me && std::mem::take(&mut is_empty) {
                self.copy(theirs.clone(), prefix.start);
            } else if peer < self.me {
                self.combine(theirs.clone(), prefix.clone(), true);
            }
            self.combine(theirs.clone(), total.clone(), peer < self.me);
        }
        if is_empty { 0..0 } else { prefix }
    }
}
