//! Cartesian topologies. Ranks are never reordered.

use super::prelude::*;

/// Each dimension's size, and whether it wraps round. The last one varies fastest.
#[derive(Clone)]
pub(super) struct Grid(Vec<(i32, bool)>);

impl Grid {
    fn read(depth: i32, sizes: In<i32>, wraps: In<i32>, comm: &Comm) -> Outcome<(Self, usize)> {
        comm.check_intra()?;
        let (sizes, wraps) = (sizes.list(length(depth)?)?, wraps.list(length(depth)?)?);
        ensure!(sizes.iter().all(|&size| size > 0), ERR_DIMS, "a dimension is not positive");
        let (cells, ranks) = (
            sizes.iter().fold(1usize, |cells, &size| cells.saturating_mul(size as usize)),
            comm.members.len(),
        );
        ensure!(cells <= ranks, ERR_ARG, "the grid has {cells} cells for {ranks} ranks");
        Ok((
            Self(sizes.into_iter().zip(wraps).map(|(size, wraps)| (size, wraps != 0)).collect()),
            cells,
        ))
    }

    fn of(comm: &Comm) -> Outcome<&Self> {
        comm.grid
            .as_ref()
            .ok_or_else(|| Fail::Error(ERR_TOPOLOGY, "the communicator is not Cartesian".into()))
    }

    fn coordinates(&self, mut place: i32) -> Vec<i32> {
        let mut coordinates = vec![0; self.0.len()];
        for (coordinate, (size, _)) in coordinates.iter_mut().zip(&self.0).rev() {
            (*coordinate, place) = (place % size, place / size);
        }
        coordinates
    }

    fn place(&self, coordinates: &[i32]) -> Option<i32> {
        self.0.iter().zip(coordinates).try_fold(0, |place, (&(size, wraps), coordinate)| {
            (wraps || (0..size).contains(coordinate))
                .then(|| place * size + coordinate.rem_euclid(size))
        })
    }
}

/// `parts` falling factors of `product`, none above `most`, with the largest as small as it can be.
fn balanced(product: i32, parts: usize, most: i32, divisors: &[i32]) -> Option<Vec<i32>> {
    if product == 1 || parts == 0 {
        return (product == 1).then(|| vec![1; parts]);
    }
    let can_lead = |&&factor: &&i32| {
        factor <= most && product % factor == 0 && factor.saturating_pow(parts as u32) >= product
    };
    divisors.iter().filter(can_lead).find_map(|&factor| {
        Some([vec![factor], balanced(product / factor, parts - 1, factor, divisors)?].concat())
    })
}

calls!(
    fn MPI_Dims_create(_: &Rank, ranks: i32, depth: i32, sizes: Out<i32>) {
        let given = sizes.list(length(depth)?)?;
        let fixed = given.iter().fold(1i32, |cells, &size| cells.saturating_mul(size.max(1)));
        ensure!(
            ranks > 0 && ranks % fixed == 0 && given.iter().all(|&size| size >= 0),
            ERR_DIMS,
            "the sizes given do not divide {ranks}"
        );
        let left = ranks / fixed;
        let mut divisors: Vec<_> = (1..=left.isqrt())
            .filter(|factor| left % factor == 0)
            .flat_map(|factor| [factor, left / factor])
            .collect();
        divisors.sort_unstable();
        let free: Vec<_> = (0..given.len()).filter(|&axis| given[axis] == 0).collect();
        let factors = balanced(left, free.len(), left, &divisors);
        let factors = factors
            .ok_or_else(|| Fail::Error(ERR_DIMS, format!("the sizes given do not make {ranks}")))?;
        free.into_iter().zip(factors).try_for_each(|(axis, factor)| sizes.at(axis).set(factor))
    }

    fn MPI_Cart_create(
        rank: &Rank,
        comm: i32,
        depth: i32,
        sizes: In<i32>,
        wraps: In<i32>,
        _reorder: i32,
        made: Out<i32>,
    ) {
        let comm = rank.comm(comm)?;
        let (grid, cells) = Grid::read(depth, sizes, wraps, &comm)?;
        let mut child = comm.split(rank, if comm.me < cells { 0 } else { UNDEFINED }, 0, false)?;
        child.iter_mut().for_each(|child| child.grid = Some(grid.clone()));
        comm.adopt(rank, child, made)
    }

    fn MPI_Cart_sub(rank: &Rank, comm: i32, kept: In<i32>, made: Out<i32>) {
        let comm = rank.comm(comm)?;
        let grid = Grid::of(&comm)?;
        let kept = kept.list(grid.0.len())?;
        let corner: Vec<_> = grid
            .coordinates(comm.me as i32)
            .into_iter()
            .zip(&kept)
            .map(|(at, &kept)| if kept != 0 { 0 } else { at })
            .collect();
        let part = Grid(
            grid.0
                .iter()
                .zip(&kept)
                .filter(|(_, kept)| **kept != 0)
                .map(|(axis, _)| *axis)
                .collect(),
        );
        let mut child = comm.split(rank, grid.place(&corner).unwrap_or(UNDEFINED), 0, false)?;
        child.iter_mut().for_each(|child| child.grid = Some(part.clone()));
        comm.adopt(rank, child, made)
    }

    fn MPI_Cart_map(
        rank: &Rank,
        comm: i32,
        depth: i32,
        sizes: In<i32>,
        wraps: In<i32>,
        place: Out<i32>,
    ) {
        let comm = rank.comm(comm)?;
        place.set(if comm.me < Grid::read(depth, sizes, wraps, &comm)?.1 {
            comm.me as i32
        } else {
            UNDEFINED
        })
    }

    fn MPI_Topo_test(rank: &Rank, comm: i32, kind: Out<i32>) {
        kind.set(if rank.comm(comm)?.grid.is_some() { CART } else { UNDEFINED })
    }

    fn MPI_Cartdim_get(rank: &Rank, comm: i32, depth: Out<i32>) {
        depth.set(Grid::of(&*rank.comm(comm)?)?.0.len() as i32)
    }

    fn MPI_Cart_get(
        rank: &Rank,
        comm: i32,
        room: i32,
        sizes: Out<i32>,
        wraps: Out<i32>,
        coordinates: Out<i32>,
    ) {
        let found = rank.comm(comm)?;
        let axes = Grid::of(&found)?.0.iter().take(length(room)?);
        sizes.fill(axes.clone().map(|axis| axis.0))?;
        wraps.fill(axes.map(|axis| axis.1.into()))?;
        MPI_Cart_coords(rank, comm, found.me as i32, room, coordinates)
    }

    fn MPI_Cart_coords(rank: &Rank, comm: i32, place: i32, room: i32, coordinates: Out<i32>) {
        let comm = rank.comm(comm)?;
        ensure!(
            (place as usize) < comm.members.len(),
            ERR_RANK,
            "there is no rank {place} in a grid of {}",
            comm.members.len()
        );
        coordinates.fill(Grid::of(&comm)?.coordinates(place).into_iter().take(length(room)?))
    }

    fn MPI_Cart_rank(rank: &Rank, comm: i32, coordinates: In<i32>, place: Out<i32>) {
        let comm = rank.comm(comm)?;
        let grid = Grid::of(&comm)?;
        let found = grid.place(&coordinates.list(grid.0.len())?);
        place.set(
            found.ok_or_else(|| {
                Fail::Error(ERR_ARG, "the coordinates are outside the grid".into())
            })?,
        )
    }

    fn MPI_Cart_shift(
        rank: &Rank,
        comm: i32,
        axis: i32,
        distance: i32,
        from: Out<i32>,
        to: Out<i32>,
    ) {
        let comm = rank.comm(comm)?;
        let grid = Grid::of(&comm)?;
        ensure!((axis as usize) < grid.0.len(), ERR_DIMS, "the grid has no dimension {axis}");
        let neighbour = |distance: i32| {
            let mut coordinates = grid.coordinates(comm.me as i32);
            coordinates[axis as usize] = coordinates[axis as usize].saturating_add(distance);
            grid.place(&coordinates).unwrap_or(PROC_NULL)
        };
        from.set(neighbour(distance.saturating_neg()))?;
        to.set(neighbour(distance))
    }
);
