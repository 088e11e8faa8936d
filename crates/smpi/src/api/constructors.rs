//! The calls that derive datatypes.

use super::prelude::*;
use super::types::Recipe;
use crate::datatype::{Layout, MAX_BYTES};

fn publish(
    rank: &Rank,
    layout: Layout,
    combiner: i32,
    integers: &[&[i32]],
    addresses: &[isize],
    parts: &[i32],
    made: Out<i32>,
) -> Outcome {
    let parts =
        parts.iter().map(|&part| Ok((part, rank.datatype(part)?))).collect::<Outcome<_>>()?;
    let recipe =
        Recipe { combiner, integers: integers.concat(), addresses: addresses.into(), parts };
    made.set(rank.types.add(Datatype::new(layout, recipe)))
}

/// Blocks of one datatype, each an offset and a count. Offsets are in bytes, or else in elements.
fn blocks(
    rank: &Rank,
    old: i32,
    is_in_bytes: bool,
    blocks: impl Iterator<Item = (i128, i32)>,
) -> Outcome<Layout> {
    let (part, mut layout) = (&rank.datatype(old)?.layout, Layout::default());
    let unit = if is_in_bytes { 1 } else { part.extent() as i128 };
    for (offset, count) in blocks {
        layout.append(part, offset * unit, length(count)?)?;
    }
    Ok(layout)
}

fn strided(
    rank: &Rank,
    old: i32,
    is_in_bytes: bool,
    count: i32,
    block: i32,
    stride: i128,
) -> Outcome<Layout> {
    let (count, part) =
        (length(count)? as i128, blocks(rank, old, true, [(0, block)].into_iter())?);
    let extent = rank.datatype(old)?.layout.extent() as i128;
    let mut layout = Layout::default();
    layout.repeat(&part, 0, count as usize, if is_in_bytes { stride } else { stride * extent })?;
    Ok(layout)
}

/// Runs of indexes kept along one dimension of an array, each a start and a count.
type Selection = Vec<(i128, usize)>;

/// Part of an array, with the extent of the whole. Each dimension has its size and its selection.
fn array(
    rank: &Rank,
    old: i32,
    order: i32,
    mut dimensions: Vec<(i32, Selection)>,
) -> Outcome<Layout> {
    ensure!(
        order == ORDER_C || order == ORDER_FORTRAN,
        ERR_ARG,
        "the order is neither C's nor Fortran's"
    );
    if order == ORDER_C {
        dimensions.reverse();
    }
    let mut layout = rank.datatype(old)?.layout.clone();
    for (size, selection) in dimensions {
        let (extent, mut outer) = (layout.extent() as i128, Layout::default());
        ensure!(
            (extent * size as i128).abs() < MAX_BYTES,
            ERR_COUNT,
            "the array would span over 2^60 bytes"
        );
        selection
            .into_iter()
            .try_for_each(|(start, count)| outer.append(&layout, start * extent, count))?;
        layout = outer.resized(0, (extent * size as i128) as isize);
    }
    Ok(layout)
}

calls!(
    fn MPI_Type_dup(rank: &Rank, old: i32, made: Out<i32>) {
        let original = rank.datatype(old)?;
        publish(rank, original.layout.clone(), COMBINER_DUP, &[], &[], &[old], made)?;
        let copy = rank.datatype(made.get()?)?;
        copy.is_committed.set(original.is_committed.get());
        original.attributes.copy_to(rank, old, &copy.attributes)
    }

    fn MPI_Type_contiguous(rank: &Rank, count: i32, old: i32, made: Out<i32>) {
        publish(
            rank,
            blocks(rank, old, true, [(0, count)].into_iter())?,
            COMBINER_CONTIGUOUS,
            &[&[count]],
            &[],
            &[old],
            made,
        )
    }

    fn MPI_Type_vector(rank: &Rank, count: i32, block: i32, stride: i32, old: i32, made: Out<i32>) {
        let layout = strided(rank, old, false, count, block, stride.into())?;
        publish(rank, layout, COMBINER_VECTOR, &[&[count, block, stride]], &[], &[old], made)
    }

    #[also(MPI_Type_hvector)]
    fn MPI_Type_create_hvector(
        rank: &Rank,
        count: i32,
        block: i32,
        stride: isize,
        old: i32,
        made: Out<i32>,
    ) {
        let layout = strided(rank, old, true, count, block, stride as i128)?;
        publish(rank, layout, COMBINER_HVECTOR, &[&[count, block]], &[stride], &[old], made)
    }

    fn MPI_Type_indexed(
        rank: &Rank,
        count: i32,
        counts: In<i32>,
        places: In<i32>,
        old: i32,
        made: Out<i32>,
    ) {
        let (counts, places) = (counts.list(length(count)?)?, places.list(length(count)?)?);
        let layout = blocks(
            rank,
            old,
            false,
            places.iter().zip(&counts).map(|(&place, &count)| (place.into(), count)),
        )?;
        publish(rank, layout, COMBINER_INDEXED, &[&[count], &counts, &places], &[], &[old], made)
    }

    #[also(MPI_Type_hindexed)]
    fn MPI_Type_create_hindexed(
        rank: &Rank,
        count: i32,
        counts: In<i32>,
        places: In<isize>,
        old: i32,
        made: Out<i32>,
    ) {
        let (counts, places) = (counts.list(length(count)?)?, places.list(length(count)?)?);
        let layout = blocks(
            rank,
            old,
            true,
            places.iter().zip(&counts).map(|(&place, &count)| (place as i128, count)),
        )?;
        publish(rank, layout, COMBINER_HINDEXED, &[&[count], &counts], &places, &[old], made)
    }

    fn MPI_Type_create_indexed_block(
        rank: &Rank,
        count: i32,
        block: i32,
        places: In<i32>,
        old: i32,
        made: Out<i32>,
    ) {
        let places = places.list(length(count)?)?;
        let layout = blocks(rank, old, false, places.iter().map(|&place| (place.into(), block)))?;
        publish(
            rank,
            layout,
            COMBINER_INDEXED_BLOCK,
            &[&[count, block], &places],
            &[],
            &[old],
            made,
        )
    }

    fn MPI_Type_create_hindexed_block(
        rank: &Rank,
        count: i32,
        block: i32,
        places: In<isize>,
        old: i32,
        made: Out<i32>,
    ) {
        let places = places.list(length(count)?)?;
        let layout = blocks(rank, old, true, places.iter().map(|&place| (place as i128, block)))?;
        publish(rank, layout, COMBINER_HINDEXED_BLOCK, &[&[count, block]], &places, &[old], made)
    }

    #[also(MPI_Type_struct)]
    fn MPI_Type_create_struct(
        rank: &Rank,
        count: i32,
        counts: In<i32>,
        places: In<isize>,
        parts: In<i32>,
        made: Out<i32>,
    ) {
        let fields = length(count)?;
        let (counts, places, parts) =
            (counts.list(fields)?, places.list(fields)?, parts.list(fields)?);
        let mut layout = Layout::default();
        for field in 0..fields {
            layout.append(
                &rank.datatype(parts[field])?.layout,
                places[field] as i128,
                length(counts[field])?,
            )?;
        }
        publish(rank, layout.padded(), COMBINER_STRUCT, &[&[count], &counts], &places, &parts, made)
    }

    fn MPI_Type_create_resized(rank: &Rank, old: i32, lower: isize, extent: isize, made: Out<i32>) {
        ensure!(
            (lower as i128).abs() + (extent as i128).abs() < MAX_BYTES,
            ERR_ARG,
            "the bounds are over 2^60 bytes apart"
        );
        let layout = rank.datatype(old)?.layout.clone().resized(lower, extent);
        publish(rank, layout, COMBINER_RESIZED, &[], &[lower, extent], &[old], made)
    }

    fn MPI_Type_create_subarray(
        rank: &Rank,
        depth: i32,
        sizes: In<i32>,
        counts: In<i32>,
        starts: In<i32>,
        order: i32,
        old: i32,
        made: Out<i32>,
    ) {
        let axes = length(depth)?;
        let (sizes, counts, starts) = (sizes.list(axes)?, counts.list(axes)?, starts.list(axes)?);
        let select = |axis: usize| {
            let (size, count, start) = (sizes[axis], length(counts[axis])?, length(starts[axis])?);
            ensure!(
                start + count <= length(size)?,
                ERR_ARG,
                "the subarray leaves the array along dimension {axis}"
            );
            Ok((size, vec![(start as i128, count)]))
        };
        let layout = array(rank, old, order, (0..axes).map(select).collect::<Outcome<_>>()?)?;
        publish(
            rank,
            layout,
            COMBINER_SUBARRAY,
            &[&[depth], &sizes, &counts, &starts, &[order]],
            &[],
            &[old],
            made,
        )
    }

    fn MPI_Type_create_darray(
        rank: &Rank,
        ranks: i32,
        me: i32,
        depth: i32,
        sizes: In<i32>,
        kinds: In<i32>,
        widths: In<i32>,
        grid: In<i32>,
        order: i32,
        old: i32,
        made: Out<i32>,
    ) {
        let axes = length(depth)?;
        let (sizes, kinds, widths, grid) =
            (sizes.list(axes)?, kinds.list(axes)?, widths.list(axes)?, grid.list(axes)?);
        let cells =
            grid.iter().try_fold(1i32, |cells, &side| cells.checked_mul(side).filter(|_| side > 0));
        ensure!(
            cells == Some(ranks) && (0..ranks).contains(&me),
            ERR_ARG,
            "the grid does not hold rank {me} of {ranks}"
        );
        let select = |axis: usize| {
            let (size, side) = (length(sizes[axis])?, grid[axis] as usize);
            let place = (me / grid[axis + 1..].iter().product::<i32>()) as usize % side;
            let width = match (kinds[axis], widths[axis]) {
                (DISTRIBUTE_NONE, _) | (DISTRIBUTE_BLOCK, DISTRIBUTE_DFLT_DARG) => {
                    size.div_ceil(side).max(1)
                }
                (DISTRIBUTE_CYCLIC, DISTRIBUTE_DFLT_DARG) => 1,
                (DISTRIBUTE_BLOCK | DISTRIBUTE_CYCLIC, width @ 1..) => width as usize,
                _ => {
                    return Err(Fail::Error(
                        ERR_ARG,
                        format!("dimension {axis} has no valid distribution"),
                    ));
                }
            };
            let starts = (place * width..size).step_by(side * width);
            Ok((
                sizes[axis],
                starts.map(|start| (start as i128, width.min(size - start))).collect(),
            ))
        };
        let layout = array(rank, old, order, (0..axes).map(select).collect::<Outcome<_>>()?)?;
        publish(
            rank,
            layout,
            COMBINER_DARRAY,
            &[&[ranks, me, depth], &sizes, &kinds, &widths, &grid, &[order]],
            &[],
            &[old],
            made,
        )
    }
);
