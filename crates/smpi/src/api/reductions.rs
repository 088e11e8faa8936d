//! The collectives that combine data.

use super::operations::Reducer;
use super::prelude::*;
use super::underway::Setup;
use crate::collective::{Root, Vector};

impl Setup<'_> {
    /// Takes the rank's contribution, which `MPI_IN_PLACE` puts in the receiving buffer.
    fn contribute(
        &mut self,
        rank: &Rank,
        buffers: Option<(In<Void>, Out<Void>)>,
        count: i32,
        datatype: i32,
        op: i32,
    ) -> Outcome<Vector> {
        let reducer = self.reducer.insert(Reducer::new(rank, op, datatype)?);
        let vector = Vector {
            count: length(count)?,
            unit: rank.datatype(datatype)?.layout.size,
            commutes: reducer.commutes(),
        };
        if let Some((sent, received)) = buffers {
            let start = if sent.is_in_place() { received.address() } else { sent.address() };
            self.sources.push(Region::new(rank, start, count, datatype)?);
        }
        Ok(vector)
    }
}

fn reduce_scatter(
    rank: &Rank,
    buffers: (In<Void>, Out<Void>),
    share: impl Fn(usize) -> Outcome<i32>,
    datatype: i32,
    op: i32,
    comm: i32,
) -> Outcome<Rc<Request>> {
    let mut setup = Setup::new(rank, comm)?;
    let counts: Vec<_> = (0..setup.comm.members.len())
        .map(|member| length(share(member)?))
        .collect::<Outcome<_>>()?;
    let total = i32::try_from(counts.iter().sum::<usize>())
        .map_err(|_| Fail::Error(ERR_COUNT, "the counts add up to over 2^31".into()))?;
    let vector = setup.contribute(rank, Some(buffers), total, datatype, op)?;
    setup.targets.push(Region::new(rank, buffers.1.address(), share(setup.comm.me)?, datatype)?);
    let sizes: Vec<_> = counts.iter().map(|count| count * vector.unit).collect();
    setup.start(|plan| plan.reduce_scatter(vector, &sizes))
}

fn scan(
    rank: &Rank,
    buffers: (In<Void>, Out<Void>),
    count: i32,
    datatype: i32,
    op: i32,
    comm: i32,
    is_exclusive: bool,
) -> Outcome<Rc<Request>> {
    let mut setup = Setup::new(rank, comm)?;
    setup.comm.check_intra()?;
    let vector = setup.contribute(rank, Some(buffers), count, datatype, op)?;
    if !is_exclusive || setup.comm.me > 0 {
        setup.targets.push(Region::new(rank, buffers.1.address(), count, datatype)?);
    }
    setup.start(|plan| plan.scan(vector, is_exclusive))
}

collectives!(
    #[or(MPI_Ireduce, MPI_Reduce_init, comm)]
    fn MPI_Reduce(
        rank: &Rank,
        sent: In<Void>,
        received: Out<Void>,
        count: i32,
        datatype: i32,
        op: i32,
        root: i32,
        comm: i32,
    ) {
        let mut setup = Setup::new(rank, comm)?;
        let seat = setup.root(root)?;
        if seat == Root::Neighbour {
            return setup.start(|_| 0..0);
        }
        let vector = setup.contribute(
            rank,
            setup.has_share(seat).then_some((sent, received)),
            count,
            datatype,
            op,
        )?;
        if seat == Root::Me {
            setup.targets.push(Region::new(rank, received.address(), count, datatype)?);
        }
        setup.describe(|| format!("reduce {} 0 {root}", vector.bytes()));
        setup.start(|plan| plan.reduce(seat, vector))
    }

    #[or(MPI_Iallreduce, MPI_Allreduce_init, comm)]
    fn MPI_Allreduce(
        rank: &Rank,
        sent: In<Void>,
        received: Out<Void>,
        count: i32,
        datatype: i32,
        op: i32,
        comm: i32,
    ) {
        let mut setup = Setup::new(rank, comm)?;
        let vector = setup.contribute(rank, Some((sent, received)), count, datatype, op)?;
        setup.targets.push(Region::new(rank, received.address(), count, datatype)?);
        setup.describe(|| format!("allreduce {} 0", vector.bytes()));
        setup.start(|plan| plan.allreduce(vector))
    }

    #[or(MPI_Ireduce_scatter, MPI_Reduce_scatter_init, comm)]
    fn MPI_Reduce_scatter(
        rank: &Rank,
        sent: In<Void>,
        received: Out<Void>,
        counts: In<i32>,
        datatype: i32,
        op: i32,
        comm: i32,
    ) {
        reduce_scatter(rank, (sent, received), |member| counts.at(member).get(), datatype, op, comm)
    }

    #[or(MPI_Ireduce_scatter_block, MPI_Reduce_scatter_block_init, comm)]
    fn MPI_Reduce_scatter_block(
        rank: &Rank,
        sent: In<Void>,
        received: Out<Void>,
        count: i32,
        datatype: i32,
        op: i32,
        comm: i32,
    ) {
        reduce_scatter(rank, (sent, received), |_| Ok(count), datatype, op, comm)
    }

    #[or(MPI_Iscan, MPI_Scan_init, comm)]
    fn MPI_Scan(
        rank: &Rank,
        sent: In<Void>,
        received: Out<Void>,
        count: i32,
        datatype: i32,
        op: i32,
        comm: i32,
    ) {
        scan(rank, (sent, received), count, datatype, op, comm, false)
    }

    #[or(MPI_Iexscan, MPI_Exscan_init, comm)]
    fn MPI_Exscan(
        rank: &Rank,
        sent: In<Void>,
        received: Out<Void>,
        count: i32,
        datatype: i32,
        op: i32,
        comm: i32,
    ) {
        scan(rank, (sent, received), count, datatype, op, comm, true)
    }
);
