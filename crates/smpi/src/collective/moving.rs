//! The collectives that only move data. Each returns the span of the rank's output.

use super::{Algorithm, Plan, Root, Span, powers, spans};

impl Plan {
    /// Receives from all and sends to all at once.
    pub(super) fn direct(&mut self, sent: &[Span], received: &[Span]) {
        for (peer, span) in received.iter().enumerate() {
            match sent.get(peer) {
                _ if !self.is_me(peer) => self.receive(peer, span.clone()),
                Some(own) => {
                    self.copy(own.start..own.start + own.len().min(span.len()), span.start)
                }
                None => {}
            }
        }
        for (peer, span) in sent.iter().enumerate() {
            if !self.is_me(peer) {
                self.send(peer, span.clone());
            }
        }
        self.wait();
    }

    fn blocks(&mut self, sizes: &[usize]) -> (Span, Vec<Span>) {
        let all = self.reserve(sizes.iter().sum());
        (all.clone(), spans(all.start, sizes.iter().copied()))
    }

    pub(crate) fn barrier(&mut self) -> Span {
        let nothing = |count| vec![0..0; count];
        if self.is_inter {
            // The second round tells a rank that its own side is complete too.
            (0..2).for_each(|_| self.direct(&nothing(self.peers), &nothing(self.peers)));
        } else if self.algorithms.of("barrier") == Algorithm::Bruck {
            powers(self.peers)
                .for_each(|step| self.swap(self.ahead(step), 0..0, self.behind(step), 0..0));
        } else if self.me == 0 {
            self.direct(&[], &nothing(self.peers));
            self.direct(&nothing(self.peers), &[]);
        } else {
            self.send_now(0, 0..0);
            self.receive_now(0, 0..0);
        }
        0..0
    }

    /// The root's input is the data; the others have none.
    pub(crate) fn bcast(&mut self, root: Root, bytes: usize) -> Span {
        let data = if root == Root::Me { self.input.clone() } else { self.reserve(bytes) };
        self.spread(root, data.clone());
        if matches!(root, Root::Peer(_)) { data } else { 0..0 }
    }

    pub(super) fn spread(&mut self, root: Root, data: Span) {
        let algorithm = if self.is_inter { Algorithm::Linear } else { self.algorithms.of("bcast") };
        let first = match (root, algorithm) {
            (Root::Neighbour, _) => return,
            (Root::Me, Algorithm::Linear) => return self.direct(&vec![data; self.peers], &[]),
            (Root::Peer(root), Algorithm::Linear) => return self.receive_now(root, data),
            (Root::Me, _) => self.me,
            (Root::Peer(root), _) => root,
        };
        let (size, place) = (self.peers, self.behind(first));
        let share = data.len().div_ceil(size);
        // What the subtree of `count` ranks at `place` needs: its shares, if a ring is to follow.
        let part = |place: usize, count: usize| match algorithm {
            Algorithm::Ring => {
                (data.start + place * share).min(data.end)
                    ..(data.start + (place + count) * share).min(data.end)
            }
            _ => data.clone(),
        };
        let reach = if place == 0 { size } else { 1 << place.trailing_zeros() };
        if place != 0 {
            self.receive_now(self.behind(reach), part(place, reach));
        }
        for step in powers(reach).rev().filter(|step| place + step < size) {
            self.send_now(self.ahead(step), part(place + step, step));
        }
        if algorithm == Algorithm::Ring {
            self.circulate(|rank| part((rank + size - first) % size, 1));
        }
    }

    /// Passes blocks round a ring until each rank, which starts with its own, has them all.
    pub(super) fn circulate(&mut self, block: impl Fn(usize) -> Span) {
        for step in 1..self.peers {
            self.swap(
                self.ahead(1),
                block(self.behind(step - 1)),
                self.behind(1),
                block(self.behind(step)),
            );
        }
    }

    /// `sizes` matter at the root only.
    pub(crate) fn gather(&mut self, root: Root, sizes: &[usize]) -> Span {
        let (all, blocks) = self.blocks(if root == Root::Me { sizes } else { &[] });
        match root {
            Root::Peer(root) => self.send_now(root, self.input.clone()),
            Root::Me if !self.is_inter => {
                self.copy(0..self.input.len().min(sizes[self.me]), blocks[self.me].start)
            }
            _ => {}
        }
        self.direct(&[], &blocks);
        all
    }

    /// The root's input holds blocks of `sizes`; each other rank gets `bytes`.
    pub(crate) fn scatter(&mut self, root: Root, sizes: &[usize], bytes: usize) -> Span {
        self.deal(root, &spans(0, sizes.iter().copied()), bytes)
    }

    pub(super) fn deal(&mut self, root: Root, blocks: &[Span], bytes: usize) -> Span {
        match root {
            Root::Me => {
                self.direct(blocks, &[]);
                if self.is_inter { 0..0 } else { blocks[self.me].clone() }
            }
            Root::Peer(root) => {
                let mine = self.reserve(bytes);
                self.receive_now(root, mine.clone());
                mine
            }
            Root::Neighbour => 0..0,
        }
    }

    pub(crate) fn allgather(&mut self, sizes: &[usize], is_varied: bool) -> Span {
        let algorithm = self.algorithms.of(if is_varied { "allgatherv" } else { "allgather" });
        let ((all, blocks), size) = (self.blocks(sizes), self.peers);
        if self.is_inter || algorithm == Algorithm::Default {
            self.direct(&vec![self.input.clone(); size], &blocks);
            return all;
        }
        let mine = 0..self.input.len().min(sizes[self.me]);
        self.copy(mine.clone(), blocks[self.me].start);
        match algorithm {
            Algorithm::Ring => self.circulate(|rank| blocks[rank].clone()),
            Algorithm::Bruck => {
                let start = self.reserve(all.len()).start;
                let turned = spans(start, (0..size).map(|step| sizes[self.ahead(step)]));
                self.copy(mine, start);
                for step in powers(size) {
                    let last = step.min(size - step) - 1;
                    self.swap(
                        self.behind(step),
                        start..turned[last].end,
                        self.ahead(step),
                        turned[step].start..turned[step + last].end,
                    );
                }
                (1..size).for_each(|step| {
                    self.copy(turned[step].clone(), blocks[self.ahead(step)].start)
                });
            }
            _ => (1..size).for_each(|step| {
                self.swap(
                    self.ahead(step),
                    mine.clone(),
                    self.behind(step),
                    blocks[self.behind(step)].clone(),
                )
            }),
        }
        all
    }

    pub(crate) fn alltoall(&mut self, sent: &[usize], received: &[usize], is_varied: bool) -> Span {
        let algorithm = self.algorithms.of(if is_varied { "alltoallv" } else { "alltoall" });
        let ((all, blocks), size) = (self.blocks(received), self.peers);
        let sent = spans(0, sent.iter().copied());
        match algorithm {
            _ if self.is_inter => self.direct(&sent, &blocks),
            Algorithm::Default | Algorithm::Linear => self.direct(&sent, &blocks),
            Algorithm::Bruck => self.bruck(&sent, &blocks),
            Algorithm::Pairwise if size.is_power_of_two() => {
                for peer in (0..size).map(|step| self.me ^ step).collect::<Vec<_>>() {
                    self.swap(peer, sent[peer].clone(), peer, blocks[peer].clone());
                }
            }
            _ => {
                for step in 0..size {
                    let (to, from) = (self.ahead(step), self.behind(step));
                    self.swap(to, sent[to].clone(), from, blocks[from].clone());
                }
            }
        }
        all
    }

    /// A block that must go `distance` ranks ahead makes one hop for each bit of that distance.
    fn bruck(&mut self, sent: &[Span], received: &[Span]) {
        let (size, bytes) = (self.peers, sent[0].len().min(received[0].len()));
        let [turned, outgoing, incoming] = [(); 3].map(|()| self.reserve(size * bytes).start);
        let at = |start: usize, index: usize| start + index * bytes..start + (index + 1) * bytes;
        (0..size).for_each(|distance| {
            self.copy(at(sent[self.ahead(distance)].start, 0), at(turned, distance).start)
        });
        for bit in powers(size) {
            let hopping = || (0..size).filter(|distance| distance & bit != 0).enumerate();
            hopping().for_each(|(index, distance)| {
                self.copy(at(turned, distance), at(outgoing, index).start)
            });
            let length = hopping().count() * bytes;
            self.swap(
                self.ahead(bit),
                outgoing..outgoing + length,
                self.behind(bit),
                incoming..incoming + length,
            );
            hopping().for_each(|(index, distance)| {
                self.copy(at(incoming, index), at(turned, distance).start)
            });
        }
        (0..size).for_each(|distance| {
            self.copy(at(turned, distance), received[self.behind(distance)].start)
        });
    }
}
