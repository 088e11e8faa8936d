//! Collectives as point-to-point algorithms.
//!
//! An algorithm writes one rank's [`Plan`]: steps over a work area that starts with the rank's
//! input. A [`Run`] carries it out, with data for a program and without for a trace.

mod area;
mod moving;
mod reducing;
mod run;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub(crate) use area::Area;
pub(crate) use reducing::Vector;
pub(crate) use run::Run;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Algorithm {
    #[default]
    Default,
    Linear,
    Binomial,
    Ring,
    Doubling,
    Pairwise,
    Bruck,
    Rabenseifner,
}

use Algorithm as A;

/// Each key, with SimGrid's names for its algorithms.
pub(crate) const CHOICES: [(&str, &[(&str, Algorithm)]); 8] = [
    (
        "smpi/barrier",
        &[("default", A::Default), ("ompi_basic_linear", A::Linear), ("ompi_bruck", A::Bruck)],
    ),
    (
        "smpi/bcast",
        &[
            ("default", A::Default),
            ("binomial_tree", A::Binomial),
            ("flattree", A::Linear),
            ("scatter_LR_allgather", A::Ring),
        ],
    ),
    ("smpi/reduce", &[("default", A::Default), ("binomial", A::Binomial)]),
    (
        "smpi/allreduce",
        &[
            ("default", A::Default),
            ("redbcast", A::Default),
            ("rdb", A::Doubling),
            ("lr", A::Ring),
            ("rab_rdb", A::Rabenseifner),
        ],
    ),
    ("smpi/allgather", &[("default", A::Default), ("ring", A::Pairwise), ("bruck", A::Bruck)]),
    (
        "smpi/allgatherv",
        &[
            ("default", A::Default),
            ("ring", A::Pairwise),
            ("mpich_ring", A::Ring),
            ("ompi_bruck", A::Bruck),
        ],
    ),
    (
        "smpi/alltoall",
        &[
            ("default", A::Default),
            ("basic_linear", A::Linear),
            ("ring", A::Ring),
            ("pair", A::Pairwise),
            ("bruck", A::Bruck),
        ],
    ),
    ("smpi/alltoallv", &[("default", A::Default), ("ring", A::Ring), ("pair", A::Pairwise)]),
];

/// The algorithm chosen for each row of [`CHOICES`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Algorithms(pub(crate) [Algorithm; CHOICES.len()]);

impl Algorithms {
    fn of(self, collective: &str) -> Algorithm {
        let row = CHOICES.iter().position(|(key, _)| &key["smpi/".len()..] == collective);
        self.0[row.expect("the collective has a key")]
    }
}

/// Bytes of the work area.
pub(crate) type Span = Range<usize>;

#[derive(Clone, Debug)]
enum Step {
    Send(usize, Span),
    Receive(usize, Span),
    /// For all sends and receives so far.
    Wait,
    Copy(Span, usize),
    /// The second operand becomes `first op second`.
    Reduce(Span, usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Root {
    Me,
    Peer(usize),
    /// Another rank on this side of an intercommunicator.
    Neighbour,
}

pub(crate) struct Plan {
    me: usize,
    /// How many ranks there are to talk to.
    peers: usize,
    /// The peers are another group.
    is_inter: bool,
    algorithms: Algorithms,
    steps: Vec<Step>,
    input: Span,
    area: usize,
}

impl Plan {
    pub(crate) fn new(
        me: usize,
        peers: usize,
        is_inter: bool,
        algorithms: Algorithms,
        input: usize,
    ) -> Self {
        Self { me, peers, is_inter, algorithms, steps: Vec::new(), input: 0..input, area: input }
    }

    pub(crate) fn root(&self, rank: usize) -> Root {
        if self.is_me(rank) { Root::Me } else { Root::Peer(rank) }
    }

    fn is_me(&self, peer: usize) -> bool {
        !self.is_inter && peer == self.me
    }

    fn reserve(&mut self, bytes: usize) -> Span {
        self.area += bytes;
        self.area - bytes..self.area
    }

    fn send(&mut self, to: usize, span: Span) {
        self.steps.push(Step::Send(to, span));
    }

    fn receive(&mut self, from: usize, span: Span) {
        self.steps.push(Step::Receive(from, span));
    }

    fn wait(&mut self) {
        self.steps.push(Step::Wait);
    }

    fn send_now(&mut self, to: usize, span: Span) {
        self.send(to, span);
        self.wait();
    }

    fn receive_now(&mut self, from: usize, span: Span) {
        self.receive(from, span);
        self.wait();
    }

    fn swap(&mut self, to: usize, sent: Span, from: usize, received: Span) {
        if self.is_me(to) {
            return self.copy(sent, received.start);
        }
        self.receive(from, received);
        self.send_now(to, sent);
    }

    fn copy(&mut self, from: Span, to: usize) {
        self.steps.push(Step::Copy(from, to));
    }

    fn ahead(&self, distance: usize) -> usize {
        (self.me + distance) % self.peers
    }

    fn behind(&self, distance: usize) -> usize {
        (self.me + self.peers - distance) % self.peers
    }
}

/// Consecutive spans of these sizes.
fn spans(start: usize, sizes: impl IntoIterator<Item = usize>) -> Vec<Span> {
    let next = |end: &mut usize, size| {
        *end += size;
        Some(*end - size..*end)
    };
    sizes.into_iter().scan(start, next).collect()
}

/// 1, 2, 4 and so on, below `limit`.
fn powers(limit: usize) -> impl DoubleEndedIterator<Item = usize> {
    (0..limit.next_power_of_two().ilog2()).map(|exponent| 1 << exponent)
}
