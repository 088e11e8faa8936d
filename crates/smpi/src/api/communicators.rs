//! Communicators. Making one costs a barrier; the ranks agree through what they share.

use super::attributes::Attributes;
use super::environment::Handler;
use super::groups;
use super::point::MPI_Sendrecv;
use super::prelude::*;
use super::topology::Grid;
use super::types::BYTE;
use super::underway::Setup;
use crate::collective::Plan;
use crate::world::{Ballot, Members};

pub(super) struct Comm {
    pub(super) context: u32,
    pub(super) members: Members,
    /// The other group of an intercommunicator.
    remote: Option<Members>,
    pub(super) me: usize,
    /// How many have started.
    pub(super) collectives: Cell<u32>,
    pub(super) handle: Cell<i32>,
    pub(super) handler: Cell<Handler>,
    pub(super) name: RefCell<Vec<u8>>,
    pub(super) attributes: Attributes,
    pub(super) grid: Option<Grid>,
    /// How many communicators `MPI_Comm_create_group` has made from it, by group and tag.
    subgroups: RefCell<crate::Map<(Members, i32), i64>>,
}

impl Comm {
    pub(super) fn new(context: u32, members: Members, remote: Option<Members>, me: usize) -> Self {
        Self {
            context,
            members,
            remote,
            me,
            collectives: Cell::new(0),
            handle: Cell::new(COMM_NULL),
            handler: Cell::new(Handler::Fatal),
            name: RefCell::default(),
            attributes: Attributes::default(),
            grid: None,
            subgroups: RefCell::default(),
        }
    }

    pub(super) fn peers(&self) -> &Members {
        self.remote.as_ref().unwrap_or(&self.members)
    }

    pub(super) fn is_inter(&self) -> bool {
        self.remote.is_some()
    }

    pub(super) fn check_intra(&self) -> Outcome {
        ensure!(!self.is_inter(), ERR_COMM, "it does not work on an intercommunicator");
        Ok(())
    }

    fn other_group(&self) -> Outcome<&Members> {
        self.remote
            .as_ref()
            .ok_or_else(|| Fail::Error(ERR_COMM, "it needs an intercommunicator".into()))
    }

    pub(super) fn population(&self) -> usize {
        self.members.len() + self.remote.as_ref().map_or(0, |remote| remote.len())
    }

    /// Names the next collective.
    pub(super) fn turn(&self) -> (u32, u32) {
        (self.context, self.collectives.get())
    }

    /// Names it among the communicators of all ranks, which share one context for `MPI_COMM_SELF`.
    fn identity(&self) -> i64 {
        i64::from(self.context) << 32 | i64::from(self.members[0].min(self.peers()[0]))
    }

    /// The context of a communicator that the next collective makes.
    fn offspring(&self, rank: &Rank, color: i32) -> u32 {
        rank.endpoint.world.state().context([
            self.identity(),
            self.collectives.get().into(),
            color.into(),
        ])
    }

    /// The same ranks, in the context that the next collective makes.
    pub(super) fn twin(&self, rank: &Rank) -> Self {
        let twin =
            Self::new(self.offspring(rank, 0), self.members.clone(), self.remote.clone(), self.me);
        Self { grid: self.grid.clone(), ..twin }
    }

    pub(super) fn adopt(&self, rank: &Rank, child: Option<Self>, made: Out<i32>) -> Outcome {
        let Some(child) = child.map(Rc::new) else { return made.set(COMM_NULL) };
        child.handler.set(self.handler.get());
        child.handle.set(rank.comms.add(child.clone()));
        made.set(child.handle.get())
    }

    /// With `merges`, the two groups of an intercommunicator become one.
    pub(super) fn split(
        self: &Rc<Self>,
        rank: &Rank,
        color: i32,
        key: i64,
        merges: bool,
    ) -> Outcome<Option<Self>> {
        ensure!(color >= 0 || color == UNDEFINED, ERR_ARG, "the color {color} is negative");
        let (me, context) = (rank.endpoint.rank, self.offspring(rank, color));
        let vote = self.offspring(rank, UNDEFINED);
        let sides = if merges { [0; 2] } else { [self.members[0], self.peers()[0]] };
        rank.endpoint
            .world
            .state()
            .vote(vote, Ballot { color, side: sides[0], key: (key, self.me), rank: me });
        rank.synchronize(self)?;
        let [members, remote] = rank.endpoint.world.state().tally(vote, color, sides);
        let (Some(members), Some(remote), true) = (members, remote, color != UNDEFINED) else {
            return Ok(None);
        };
        let place =
            members.iter().position(|&member| member == me).expect("a voter is in its group");
        Ok(Some(Self::new(context, members, (self.is_inter() && !merges).then_some(remote), place)))
    }
}

/// Trades bytes with the other leader, and hands what came to the rest of this group.
fn trade(
    rank: &Rank,
    local: &Rc<Comm>,
    leader: i32,
    (bridge, peer, tag): (i32, i32, i32),
    sent: &[u32],
    count: usize,
) -> Outcome<Vec<u32>> {
    let mut received = vec![0u32; count];
    let (place, bytes) = (received.as_mut_ptr().expose_provenance(), size_of_val(&received[..]));
    let (mut setup, region) =
        (Setup::on(rank, local.clone()), Region::new(rank, place, bytes as i32, BYTE)?);
    let root = setup.root(leader)?;
    if local.me == leader as usize {
        let from = In::to(sent.as_ptr().expose_provenance());
        MPI_Sendrecv(
            rank,
            from,
            size_of_val(sent) as i32,
            BYTE,
            peer,
            tag,
            Out::to(place),
            bytes as i32,
            BYTE,
            peer,
            tag,
            bridge,
            Out::to(0),
        )?;
        setup.sources.push(region);
    } else {
        setup.targets.push(region);
    }
    rank.complete(&setup.start(|plan| plan.bcast(root, bytes))?, Out::to(0))?;
    Ok(received)
}

fn duplicate(rank: &Rank, handle: i32, made: Out<i32>) -> Outcome<Rc<Request>> {
    let comm = rank.comm(handle)?;
    let copy = comm.twin(rank);
    made.set(COMM_NULL)?;
    comm.attributes.copy_to(rank, handle, &copy.attributes)?;
    comm.adopt(rank, Some(copy), made)?;
    Setup::on(rank, comm).start(Plan::barrier)
}

calls!(
    fn MPI_Comm_rank(rank: &Rank, comm: i32, place: Out<i32>) {
        place.set(rank.comm(comm)?.me as i32)
    }

    fn MPI_Comm_size(rank: &Rank, comm: i32, size: Out<i32>) {
        size.set(rank.comm(comm)?.members.len() as i32)
    }

    fn MPI_Comm_group(rank: &Rank, comm: i32, made: Out<i32>) {
        groups::publish(rank, rank.comm(comm)?.members.clone(), made)
    }

    fn MPI_Comm_test_inter(rank: &Rank, comm: i32, flag: Out<i32>) {
        flag.set(rank.comm(comm)?.is_inter().into())
    }

    fn MPI_Comm_remote_size(rank: &Rank, comm: i32, size: Out<i32>) {
        size.set(rank.comm(comm)?.other_group()?.len() as i32)
    }

    fn MPI_Comm_remote_group(rank: &Rank, comm: i32, made: Out<i32>) {
        groups::publish(rank, rank.comm(comm)?.other_group()?.clone(), made)
    }

    fn MPI_Comm_compare(rank: &Rank, one: i32, other: i32, result: Out<i32>) {
        let (first, second) = (rank.comm(one)?, rank.comm(other)?);
        let likeness = groups::compare(&first.members, &second.members)
            .max(groups::compare(first.peers(), second.peers()));
        result.set(if one == other { IDENT } else { likeness.max(CONGRUENT) })
    }

    fn MPI_Comm_set_name(rank: &Rank, comm: i32, name: In<u8>) {
        rank.comm(comm)?.name.replace(name.text()?);
        Ok(())
    }

    fn MPI_Comm_get_name(rank: &Rank, comm: i32, name: Out<u8>, size: Out<i32>) {
        size.set(name.set_text(&rank.comm(comm)?.name.borrow(), MAX_OBJECT_NAME)?)
    }

    fn MPI_Comm_free(rank: &Rank, place: Out<i32>) {
        rank.comm(place.get()?)?.attributes.clear(rank, place.get()?)?;
        rank.comms.free(place).map(drop)
    }

    fn MPI_Comm_dup(rank: &Rank, comm: i32, made: Out<i32>) {
        rank.complete(&duplicate(rank, comm, made)?, Out::to(0))
    }

    fn MPI_Comm_dup_with_info(rank: &Rank, comm: i32, _hints: i32, made: Out<i32>) {
        MPI_Comm_dup(rank, comm, made)
    }

    fn MPI_Comm_idup(rank: &Rank, comm: i32, made: Out<i32>, request: Out<i32>) {
        rank.detach(duplicate(rank, comm, made)?, request)
    }

    fn MPI_Comm_idup_with_info(
        rank: &Rank,
        comm: i32,
        _hints: i32,
        made: Out<i32>,
        request: Out<i32>,
    ) {
        MPI_Comm_idup(rank, comm, made, request)
    }

    fn MPI_Comm_split(rank: &Rank, comm: i32, color: i32, key: i32, made: Out<i32>) {
        let comm = rank.comm(comm)?;
        comm.adopt(rank, comm.split(rank, color, key.into(), false)?, made)
    }

    fn MPI_Comm_split_type(
        rank: &Rank,
        comm: i32,
        kind: i32,
        key: i32,
        _hints: i32,
        made: Out<i32>,
    ) {
        ensure!(
            kind == COMM_TYPE_SHARED || kind == UNDEFINED,
            ERR_ARG,
            "the kind of split is unknown"
        );
        let host = rank.endpoint.process.host().index() as i32;
        MPI_Comm_split(rank, comm, if kind == UNDEFINED { UNDEFINED } else { host }, key, made)
    }

    fn MPI_Comm_create(rank: &Rank, comm: i32, group: i32, made: Out<i32>) {
        let (is_inter, members) = (rank.comm(comm)?.is_inter(), rank.groups.get(group)?);
        match members.iter().position(|&member| member == rank.endpoint.rank) {
            Some(place) => MPI_Comm_split(
                rank,
                comm,
                if is_inter { 0 } else { members[0] as i32 },
                place as i32,
                made,
            ),
            None => MPI_Comm_split(rank, comm, UNDEFINED, 0, made),
        }
    }

    fn MPI_Comm_create_group(rank: &Rank, comm: i32, group: i32, tag: i32, made: Out<i32>) {
        let (comm, members) = (rank.comm(comm)?, Members::clone(&*rank.groups.get(group)?));
        comm.check_intra()?;
        let Some(place) = members.iter().position(|&member| member == rank.endpoint.rank) else {
            return made.set(COMM_NULL);
        };
        let earlier = *comm
            .subgroups
            .borrow_mut()
            .entry((members.clone(), tag))
            .and_modify(|count| *count += 1)
            .or_default();
        let context = rank
            .endpoint
            .world
            .state()
            .group_context(&members, [comm.identity(), earlier, tag.into()]);
        comm.adopt(rank, Some(Comm::new(context, members, None, place)), made)?;
        rank.synchronize(&rank.comm(made.get()?)?)
    }

    fn MPI_Intercomm_create(
        rank: &Rank,
        comm: i32,
        leader: i32,
        bridge: i32,
        other_leader: i32,
        tag: i32,
        made: Out<i32>,
    ) {
        let (local, route) = (rank.comm(comm)?, (bridge, other_leader, tag));
        local.check_intra()?;
        let proposal = local.offspring(rank, 0);
        let header =
            trade(rank, &local, leader, route, &[proposal, local.members.len() as u32], 2)?;
        let remote = trade(rank, &local, leader, route, &local.members, header[1] as usize)?;
        local.adopt(
            rank,
            Some(Comm::new(
                proposal.min(header[0]),
                local.members.clone(),
                Some(remote.into()),
                local.me,
            )),
            made,
        )
    }

    fn MPI_Intercomm_merge(rank: &Rank, comm: i32, is_high: i32, made: Out<i32>) {
        let comm = rank.comm(comm)?;
        let key = 2 * i64::from(is_high != 0) + i64::from(comm.members[0] > comm.other_group()?[0]);
        comm.adopt(rank, comm.split(rank, 0, key, true)?, made)
    }
);
