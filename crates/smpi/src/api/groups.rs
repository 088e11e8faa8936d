//! Groups.

use super::prelude::*;
use crate::Map;
use crate::foreign::CType;
use crate::world::Members;

/// First, last and stride.
type Triplet = [i32; 3];

impl CType for Triplet {
    fn spelling() -> String {
        "int[3]".into()
    }
}

/// Each member's rank in the group.
pub(super) fn places(members: &[u32]) -> Map<u32, i32> {
    members.iter().copied().zip(0..).collect()
}

pub(super) fn compare(one: &[u32], other: &[u32]) -> i32 {
    let known = places(other);
    match one.len() == other.len() && one.iter().all(|member| known.contains_key(member)) {
        true if one == other => IDENT,
        true => SIMILAR,
        false => UNEQUAL,
    }
}

pub(super) fn publish(rank: &Rank, members: Members, made: Out<i32>) -> Outcome {
    made.set(if members.is_empty() { GROUP_EMPTY } else { rank.groups.add(members) })
}

fn member(members: &[u32], place: i32) -> Outcome<u32> {
    let found = members.get(place as usize).copied();
    found.ok_or_else(|| {
        Fail::Error(ERR_RANK, format!("there is no rank {place} in a group of {}", members.len()))
    })
}

/// Those of `one` that are in `other`, or else those that are not.
fn sift(one: &[u32], other: &[u32], keeps: bool) -> Members {
    let known = places(other);
    one.iter().copied().filter(|member| known.contains_key(member) == keeps).collect()
}

fn select(
    rank: &Rank,
    group: i32,
    listed: impl IntoIterator<Item = i32>,
    keeps: bool,
    made: Out<i32>,
) -> Outcome {
    let (members, mut chosen) = (rank.groups.get(group)?, Map::default());
    for place in listed {
        ensure!(
            chosen.insert(member(&members, place)?, ()).is_none(),
            ERR_RANK,
            "rank {place} is listed twice"
        );
    }
    let chosen: Members = chosen.into_keys().collect();
    publish(rank, if keeps { chosen } else { sift(&members, &chosen, false) }, made)
}

fn expand(count: i32, ranges: Out<Triplet>) -> Outcome<impl Iterator<Item = i32>> {
    let ranges = ranges.list(length(count)?)?;
    ensure!(ranges.iter().all(|range| range[2] != 0), ERR_ARG, "a range has a stride of 0");
    Ok(ranges.into_iter().flat_map(|[first, last, stride]| {
        let steps = std::iter::successors(Some(first), move |place| place.checked_add(stride));
        steps.take_while(move |&place| if stride > 0 { place <= last } else { place >= last })
    }))
}

calls!(
    fn MPI_Group_size(rank: &Rank, group: i32, size: Out<i32>) {
        size.set(rank.groups.get(group)?.len() as i32)
    }

    fn MPI_Group_rank(rank: &Rank, group: i32, place: Out<i32>) {
        let found = rank.groups.get(group)?.iter().position(|&member| member == rank.endpoint.rank);
        place.set(found.map_or(UNDEFINED, |found| found as i32))
    }

    fn MPI_Group_translate_ranks(
        rank: &Rank,
        from: i32,
        count: i32,
        listed: In<i32>,
        to: i32,
        translated: Out<i32>,
    ) {
        let (from, known) = (rank.groups.get(from)?, places(&rank.groups.get(to)?));
        let translate = |place| match place {
            PROC_NULL => Ok(PROC_NULL),
            _ => Ok(known.get(&member(&from, place)?).copied().unwrap_or(UNDEFINED)),
        };
        translated.fill(
            listed.list(length(count)?)?.into_iter().map(translate).collect::<Outcome<Vec<_>>>()?,
        )
    }

    fn MPI_Group_compare(rank: &Rank, one: i32, other: i32, result: Out<i32>) {
        result.set(compare(&rank.groups.get(one)?, &rank.groups.get(other)?))
    }

    fn MPI_Group_union(rank: &Rank, one: i32, other: i32, made: Out<i32>) {
        let one = rank.groups.get(one)?;
        publish(
            rank,
            [&one[..], &sift(&rank.groups.get(other)?, &one, false)].concat().into(),
            made,
        )
    }

    fn MPI_Group_intersection(rank: &Rank, one: i32, other: i32, made: Out<i32>) {
        publish(rank, sift(&rank.groups.get(one)?, &rank.groups.get(other)?, true), made)
    }

    fn MPI_Group_difference(rank: &Rank, one: i32, other: i32, made: Out<i32>) {
        publish(rank, sift(&rank.groups.get(one)?, &rank.groups.get(other)?, false), made)
    }

    fn MPI_Group_incl(rank: &Rank, group: i32, count: i32, listed: In<i32>, made: Out<i32>) {
        select(rank, group, listed.list(length(count)?)?, true, made)
    }

    fn MPI_Group_excl(rank: &Rank, group: i32, count: i32, listed: In<i32>, made: Out<i32>) {
        select(rank, group, listed.list(length(count)?)?, false, made)
    }

    fn MPI_Group_range_incl(
        rank: &Rank,
        group: i32,
        count: i32,
        ranges: Out<Triplet>,
        made: Out<i32>,
    ) {
        select(rank, group, expand(count, ranges)?, true, made)
    }

    fn MPI_Group_range_excl(
        rank: &Rank,
        group: i32,
        count: i32,
        ranges: Out<Triplet>,
        made: Out<i32>,
    ) {
        select(rank, group, expand(count, ranges)?, false, made)
    }

    fn MPI_Group_free(rank: &Rank, group: Out<i32>) {
        if group.get()? == GROUP_EMPTY {
            group.set(GROUP_NULL)
        } else {
            rank.groups.free(group).map(drop)
        }
    }
);
