//! A collective on the program's buffers: packed going in, unpacked coming out.

use super::operations::Reducer;
use super::prelude::*;
use super::progress::State;
use crate::collective::{Area, Plan, Root, Run, Span};
use crate::world::{Purpose, WORLD_CONTEXT};

pub(super) struct Underway {
    pub(super) run: Run,
    output: Span,
    targets: Vec<Region>,
    reducer: Option<Reducer>,
    /// The trace has one line for it, and none for its messages.
    has_line: bool,
}

impl Underway {
    /// Whether it has ended.
    pub(super) fn advance(&mut self, rank: &Rank) -> Outcome<bool> {
        let was_recording = rank.endpoint.is_recording.get();
        rank.endpoint.is_recording.set(was_recording && !self.has_line);
        let reduce = |from: &[u8], into: &mut [u8]| {
            self.reducer.as_ref().map_or(Ok(()), |reducer| reducer.apply(rank, from, into))
        };
        let has_ended = self.run.advance(&rank.endpoint, &reduce);
        rank.endpoint.is_recording.set(was_recording);
        if !has_ended? {
            return Ok(false);
        }
        let mut packed = self.run.area.as_mut().map_or(&[][..], |area| area.output(&self.output));
        for target in &self.targets {
            target.unpack(rank, packed);
            packed = packed.get(target.bytes()..).unwrap_or_default();
        }
        Ok(true)
    }
}

/// A collective about to start.
pub(super) struct Setup<'a> {
    rank: &'a Rank,
    pub(super) comm: Rc<Comm>,
    root: Option<i32>,
    pub(super) sources: Vec<Region>,
    pub(super) targets: Vec<Region>,
    pub(super) reducer: Option<Reducer>,
    has_line: bool,
}

impl<'a> Setup<'a> {
    pub(super) fn on(rank: &'a Rank, comm: Rc<Comm>) -> Self {
        Self {
            rank,
            comm,
            root: None,
            sources: Vec::new(),
            targets: Vec::new(),
            reducer: None,
            has_line: false,
        }
    }

    pub(super) fn new(rank: &'a Rank, comm: i32) -> Outcome<Self> {
        Ok(Self::on(rank, rank.comm(comm)?))
    }

    pub(super) fn peers(&self) -> usize {
        self.comm.peers().len()
    }

    pub(super) fn root(&mut self, root: i32) -> Outcome<Root> {
        let (is_inter, size) = (self.comm.is_inter(), self.peers());
        self.root = Some(root).filter(|_| !is_inter);
        match root {
            ROOT if is_inter => Ok(Root::Me),
            PROC_NULL if is_inter => Ok(Root::Neighbour),
            _ if root as usize >= size => Err(Fail::Error(
                ERR_ROOT,
                format!("there is no rank {root} in a communicator of {size}"),
            )),
            _ if root as usize == self.comm.me && !is_inter => Ok(Root::Me),
            _ => Ok(Root::Peer(root as usize)),
        }
    }

    /// Whether this rank has a share of its own in a rooted collective.
    pub(super) fn has_share(&self, root: Root) -> bool {
        matches!(root, Root::Peer(_)) || !self.comm.is_inter()
    }

    /// Records it as one line, if the syntax of traces can say it.
    pub(super) fn describe(&mut self, line: impl FnOnce() -> String) {
        let endpoint = &self.rank.endpoint;
        let is_plain = self.comm.context == WORLD_CONTEXT
            && self.reducer.as_ref().is_none_or(Reducer::commutes);
        self.has_line = is_plain
            && !endpoint.call.get().starts_with("MPI_I")
            && endpoint.record(line).is_some();
    }

    /// Checks that what a rank sends to itself is what it expects.
    pub(super) fn check_own(&self, sent: usize, expected: usize) -> Outcome {
        let class = if sent > expected { ERR_TRUNCATE } else { ERR_COUNT };
        ensure!(
            self.comm.is_inter() || sent == expected,
            class,
            "it sends itself {sent} bytes and expects {expected}"
        );
        Ok(())
    }

    pub(super) fn start(self, algorithm: impl FnOnce(&mut Plan) -> Span) -> Outcome<Rc<Request>> {
        let Self { rank, comm, root, sources, targets, reducer, has_line } = self;
        let (world, turn) = (&rank.endpoint.world, comm.turn());
        comm.collectives.set(turn.1.wrapping_add(1));
        rank.remark(|| root.map_or("starts".into(), |root| format!("starts, with root {root}")));
        if comm.population() > 1 {
            let operation =
                reducer.as_ref().and_then(Reducer::predefined).filter(|_| !comm.is_inter());
            let purpose = Purpose { call: rank.endpoint.call.get(), root, operation };
            world.state().meet(turn, comm.population(), rank.endpoint.rank, purpose)?;
        }
        let bytes = sources.iter().map(Region::bytes).sum();
        let mut plan =
            Plan::new(comm.me, comm.peers().len(), comm.is_inter(), world.tuning.algorithms, bytes);
        // MPI lets any collective hold a rank until all have entered it.
        if world.tuning.is_checked && world.tuning.detached_below == 0.0 {
            plan.barrier();
        }
        let output = algorithm(&mut plan);
        let mut regions = sources.iter().chain(&targets).filter(|region| region.bytes() > 0);
        let has_data = regions.any(|region| !region.is_folded(rank));
        let area = has_data.then(|| lay_out(rank, &plan, &sources, &targets, &output));
        let run = Run::new(plan, area.transpose()?, comm.peers().clone(), turn);
        Ok(Request::new(
            comm,
            State::Collective(Box::new(Underway { run, output, targets, reducer, has_line })),
        ))
    }
}

/// The addresses of regions that follow one another with no gap.
fn joined(rank: &Rank, regions: &[Region]) -> Option<Span> {
    let mut targets = regions.iter().filter(|region| region.bytes() > 0).map(|region| {
        region
            .target(rank)
            .map(|target| target.start.address()..target.start.address() + target.room)
    });
    let first = targets.next()??;
    targets.try_fold(first, |all, next| {
        next.filter(|next| next.start == all.end).map(|next| all.start..next.end)
    })
}

/// Makes the work area, from the program's own buffers where the plan allows.
fn lay_out(
    rank: &Rank,
    plan: &Plan,
    sources: &[Region],
    targets: &[Region],
    output: &Span,
) -> Outcome<Area> {
    let input = 0..sources.iter().map(Region::bytes).sum();
    let is_apart = output.start >= input.end;
    let to = joined(rank, targets)
        .filter(|to| is_apart && to.len() == output.len() && plan.can_borrow(output, true));
    let from = joined(rank, sources).filter(|from| {
        let is_in_place = to.as_ref().is_some_and(|to| from.start < to.end && to.start < from.end);
        (is_apart || output.is_empty()) && !is_in_place && plan.can_borrow(&input, false)
    });
    let mut packed = Vec::new();
    if from.is_none() {
        sources.iter().try_for_each(|source| source.pack(&mut packed))?;
    }
    let parts = [(input, from), (output.clone(), to)].into_iter();
    Area::new(
        plan,
        packed,
        parts.filter_map(|(span, at)| Some((span, Out::to(at?.start)))).collect(),
    )
}

impl Rank {
    /// Lets a collective go on in the background.
    pub(super) fn detach(&self, request: Rc<Request>, handle: Out<i32>) -> Outcome {
        handle.set(self.requests.add(request.clone()))?;
        self.background.borrow_mut().push(request);
        self.progress(&[])
    }

    /// Makes a persistent collective. Ranks may start those in different orders, so each gets a
    /// communicator of its own.
    pub(super) fn persist(
        &self,
        comm: i32,
        start: impl Fn(&Self, i32) -> Outcome<Rc<Request>> + 'static,
        handle: Out<i32>,
    ) -> Outcome {
        let (comm, call) = (self.comm(comm)?, self.endpoint.call.get());
        let private = Rc::new(comm.twin(self));
        private.handler.set(comm.handler.get());
        private.handle.set(comm.handle.get());
        comm.collectives.update(|count| count.wrapping_add(1));
        let starter = move |rank: &Self| {
            let (lent, outer) = (rank.comms.add(private.clone()), rank.endpoint.call.replace(call));
            let started = start(rank, lent);
            rank.endpoint.call.set(outer);
            rank.comms.remove(lent);
            Ok(started?.state.take())
        };
        handle.set(self.requests.add(Request::persistent(comm, starter)))
    }

    pub(super) fn synchronize(&self, comm: &Rc<Comm>) -> Outcome {
        self.complete(&Setup::on(self, comm.clone()).start(Plan::barrier)?, Out::to(0))
    }
}
