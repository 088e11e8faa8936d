//! The collectives that move data.

use super::prelude::*;
use super::underway::Setup;
use crate::collective::{Plan, Root};

/// How the program lays out one block for each peer.
#[derive(Clone, Copy)]
enum Blocks {
    /// A count and a datatype.
    Even(i32, i32),
    /// Counts, displacements in elements, and a datatype.
    Varied(In<i32>, In<i32>, i32),
    /// Counts, displacements in bytes, and datatypes.
    Mixed(In<i32>, In<i32>, In<i32>),
}

use Blocks::{Even, Mixed, Varied};

impl Blocks {
    fn regions(self, rank: &Rank, start: usize, peers: usize) -> Outcome<Vec<Region>> {
        let block = |peer: usize| match self {
            Even(count, datatype) => {
                Ok(Region::new(rank, start, count, datatype)?.after(peer as isize * count as isize))
            }
            Varied(counts, places, datatype) => {
                Ok(Region::new(rank, start, counts.at(peer).get()?, datatype)?
                    .after(places.at(peer).get()? as isize))
            }
            Mixed(counts, places, datatypes) => {
                let count = counts.at(peer).get()?;
                // An empty block may come with any datatype.
                let datatype =
                    if count == 0 { super::types::BYTE } else { datatypes.at(peer).get()? };
                Region::new(
                    rank,
                    start.wrapping_add_signed(places.at(peer).get()? as isize),
                    count,
                    datatype,
                )
            }
        };
        (0..peers).map(block).collect()
    }

    fn is_varied(self) -> bool {
        !matches!(self, Even(..))
    }
}

fn sizes(regions: &[Region]) -> Vec<usize> {
    regions.iter().map(Region::bytes).collect()
}

fn gather(
    rank: &Rank,
    (sent, count, datatype): (In<Void>, i32, i32),
    received: Out<Void>,
    blocks: Blocks,
    root: Option<i32>,
    comm: i32,
) -> Outcome<Rc<Request>> {
    let mut setup = Setup::new(rank, comm)?;
    let (me, seat) = (setup.comm.me, root.map(|root| setup.root(root)).transpose()?);
    let receives = seat.is_none_or(|seat| seat == Root::Me);
    if receives {
        setup.targets = blocks.regions(rank, received.address(), setup.peers())?;
    }
    let own = setup.targets.get(me).filter(|_| !setup.comm.is_inter());
    match own {
        Some(own) if sent.is_in_place() => setup.sources.push(own.clone()),
        _ if seat.is_none_or(|seat| setup.has_share(seat)) => {
            setup.sources.push(Region::new(rank, sent.address(), count, datatype)?)
        }
        _ => {}
    }
    let (bytes, sizes) = (setup.sources.first().map_or(0, Region::bytes), sizes(&setup.targets));
    sizes.get(me).map_or(Ok(()), |&own| setup.check_own(bytes, own))?;
    if !blocks.is_varied() {
        setup.describe(|| {
            root.map_or(format!("allgather {bytes} {bytes}"), |root| {
                format!("gather {bytes} {bytes} {root}")
            })
        });
    }
    setup.start(|plan| match seat {
        Some(seat) => plan.gather(seat, &sizes),
        None => plan.allgather(&sizes, blocks.is_varied()),
    })
}

fn scatter(
    rank: &Rank,
    sent: In<Void>,
    blocks: Blocks,
    (received, count, datatype): (Out<Void>, i32, i32),
    root: i32,
    comm: i32,
) -> Outcome<Rc<Request>> {
    let mut setup = Setup::new(rank, comm)?;
    let seat = setup.root(root)?;
    if seat == Root::Me {
        setup.sources = blocks.regions(rank, sent.address(), setup.peers())?;
    }
    let sizes = sizes(&setup.sources);
    let own = sizes.get(setup.comm.me).copied();
    if setup.has_share(seat) && !(seat == Root::Me && received.is_in_place()) {
        setup.targets.push(Region::new(rank, received.address(), count, datatype)?);
    }
    let bytes = setup.targets.first().map(Region::bytes).or(own).unwrap_or(0);
    own.map_or(Ok(()), |own| setup.check_own(own, bytes))?;
    if !blocks.is_varied() {
        setup.describe(|| format!("scatter {bytes} {bytes} {root}"));
    }
    setup.start(|plan| plan.scatter(seat, &sizes, bytes))
}

fn alltoall(
    rank: &Rank,
    sent: In<Void>,
    sent_blocks: Blocks,
    received: Out<Void>,
    blocks: Blocks,
    comm: i32,
) -> Outcome<Rc<Request>> {
    let mut setup = Setup::new(rank, comm)?;
    setup.targets = blocks.regions(rank, received.address(), setup.peers())?;
    setup.sources = if sent.is_in_place() {
        setup.targets.clone()
    } else {
        sent_blocks.regions(rank, sent.address(), setup.peers())?
    };
    let (sent, received) = (sizes(&setup.sources), sizes(&setup.targets));
    if !setup.comm.is_inter() {
        setup.check_own(sent[setup.comm.me], received[setup.comm.me])?;
    }
    let listed = |sizes: &[usize]| {
        sizes
            .iter()
            .fold(sizes.iter().sum::<usize>().to_string(), |text, size| text + &format!(" {size}"))
    };
    setup.describe(|| {
        if blocks.is_varied() {
            format!("alltoallv {} {}", listed(&sent), listed(&received))
        } else {
            format!("alltoall {} {}", sent[0], received[0])
        }
    });
    setup.start(|plan| plan.alltoall(&sent, &received, blocks.is_varied()))
}

collectives!(
    #[or(MPI_Ibarrier, MPI_Barrier_init, comm)]
    fn MPI_Barrier(rank: &Rank, comm: i32) {
        let mut setup = Setup::new(rank, comm)?;
        setup.describe(|| "barrier".into());
        setup.start(Plan::barrier)
    }

    #[or(MPI_Ibcast, MPI_Bcast_init, comm)]
    fn MPI_Bcast(rank: &Rank, buffer: Out<Void>, count: i32, datatype: i32, root: i32, comm: i32) {
        let mut setup = Setup::new(rank, comm)?;
        let seat = setup.root(root)?;
        let region = (seat != Root::Neighbour)
            .then(|| Region::new(rank, buffer.address(), count, datatype))
            .transpose()?;
        let bytes = region.as_ref().map_or(0, Region::bytes);
        if seat == Root::Me { &mut setup.sources } else { &mut setup.targets }.extend(region);
        setup.describe(|| format!("bcast {bytes} {root}"));
        setup.start(|plan| plan.bcast(seat, bytes))
    }

    #[or(MPI_Igather, MPI_Gather_init, comm)]
    fn MPI_Gather(
        rank: &Rank,
        sent: In<Void>,
        sent_count: i32,
        sent_type: i32,
        received: Out<Void>,
        count: i32,
        datatype: i32,
        root: i32,
        comm: i32,
    ) {
        gather(
            rank,
            (sent, sent_count, sent_type),
            received,
            Even(count, datatype),
            Some(root),
            comm,
        )
    }

    #[or(MPI_Igatherv, MPI_Gatherv_init, comm)]
    fn MPI_Gatherv(
        rank: &Rank,
        sent: In<Void>,
        sent_count: i32,
        sent_type: i32,
        received: Out<Void>,
        counts: In<i32>,
        places: In<i32>,
        datatype: i32,
        root: i32,
        comm: i32,
    ) {
        gather(
            rank,
            (sent, sent_count, sent_type),
            received,
            Varied(counts, places, datatype),
            Some(root),
            comm,
        )
    }

    #[or(MPI_Iallgather, MPI_Allgather_init, comm)]
    fn MPI_Allgather(
        rank: &Rank,
        sent: In<Void>,
        sent_count: i32,
        sent_type: i32,
        received: Out<Void>,
        count: i32,
        datatype: i32,
        comm: i32,
    ) {
        gather(rank, (sent, sent_count, sent_type), received, Even(count, datatype), None, comm)
    }

    #[or(MPI_Iallgatherv, MPI_Allgatherv_init, comm)]
    fn MPI_Allgatherv(
        rank: &Rank,
        sent: In<Void>,
        sent_count: i32,
        sent_type: i32,
        received: Out<Void>,
        counts: In<i32>,
        places: In<i32>,
        datatype: i32,
        comm: i32,
    ) {
        gather(
            rank,
            (sent, sent_count, sent_type),
            received,
            Varied(counts, places, datatype),
            None,
            comm,
        )
    }

    #[or(MPI_Iscatter, MPI_Scatter_init, comm)]
    fn MPI_Scatter(
        rank: &Rank,
        sent: In<Void>,
        sent_count: i32,
        sent_type: i32,
        received: Out<Void>,
        count: i32,
        datatype: i32,
        root: i32,
        comm: i32,
    ) {
        scatter(rank, sent, Even(sent_count, sent_type), (received, count, datatype), root, comm)
    }

    #[or(MPI_Iscatterv, MPI_Scatterv_init, comm)]
    fn MPI_Scatterv(
        rank: &Rank,
        sent: In<Void>,
        counts: In<i32>,
        places: In<i32>,
        sent_type: i32,
        received: Out<Void>,
        count: i32,
        datatype: i32,
        root: i32,
        comm: i32,
    ) {
        scatter(
            rank,
            sent,
            Varied(counts, places, sent_type),
            (received, count, datatype),
            root,
            comm,
        )
    }

    #[or(MPI_Ialltoall, MPI_Alltoall_init, comm)]
    fn MPI_Alltoall(
        rank: &Rank,
        sent: In<Void>,
        sent_count: i32,
        sent_type: i32,
        received: Out<Void>,
        count: i32,
        datatype: i32,
        comm: i32,
    ) {
        alltoall(rank, sent, Even(sent_count, sent_type), received, Even(count, datatype), comm)
    }

    #[or(MPI_Ialltoallv, MPI_Alltoallv_init, comm)]
    fn MPI_Alltoallv(
        rank: &Rank,
        sent: In<Void>,
        sent_counts: In<i32>,
        sent_places: In<i32>,
        sent_type: i32,
        received: Out<Void>,
        counts: In<i32>,
        places: In<i32>,
        datatype: i32,
        comm: i32,
    ) {
        alltoall(
            rank,
            sent,
            Varied(sent_counts, sent_places, sent_type),
            received,
            Varied(counts, places, datatype),
            comm,
        )
    }

    #[or(MPI_Ialltoallw, MPI_Alltoallw_init, comm)]
    fn MPI_Alltoallw(
        rank: &Rank,
        sent: In<Void>,
        sent_counts: In<i32>,
        sent_places: In<i32>,
        sent_types: In<i32>,
        received: Out<Void>,
        counts: In<i32>,
        places: In<i32>,
        datatypes: In<i32>,
        comm: i32,
    ) {
        alltoall(
            rank,
            sent,
            Mixed(sent_counts, sent_places, sent_types),
            received,
            Mixed(counts, places, datatypes),
            comm,
        )
    }
);
