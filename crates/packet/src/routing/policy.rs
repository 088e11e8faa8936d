//! Routes between systems, as BGP settles on them under the usual commercial policies (Gao and
//! Rexford, 2001): prefer a customer's route to a peer's, and a peer's to a provider's, then the
//! shorter path; and carry traffic only to or from a customer.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

use crate::NONE;

/// What a neighbour is to a system, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Relation {
    Customer,
    Peer,
    Provider,
    /// The two pass on all routes, as one organisation would.
    Sibling,
}

/// For each system, the next one on its way to `target`, or `NONE`.
///
/// An announcement never makes a route better, so the best offers can be made final first.
pub(super) fn next_systems<N>(count: usize, target: u32, neighbours: impl Fn(u32) -> N) -> Vec<u32>
where
    N: Iterator<Item = (u32, Relation)>,
{
    let mut next = vec![NONE; count];
    let mut offers = BinaryHeap::from([Reverse((Relation::Customer, 0, target, target))]);
    while let Some(Reverse((class, length, via, system))) = offers.pop() {
        if next[system as usize] != NONE {
            continue;
        }
        next[system as usize] = via;
        for (neighbour, relation) in neighbours(system) {
            let heard_as = match (relation, class) {
                (Relation::Sibling, _) => class,
                (Relation::Customer, _) => Relation::Provider,
                (Relation::Peer, Relation::Customer) => Relation::Peer,
                (Relation::Provider, Relation::Customer) => Relation::Customer,
                _ => continue,
            };
            offers.push(Reverse((heard_as, length + 1, system, neighbour)));
        }
    }
    next
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::Relation::{Customer, Peer, Provider};
    use super::*;

    /// Systems tell each other their best paths until nothing changes.
    fn gossip(
        count: u32,
        target: u32,
        relation: impl Fn(u32, u32) -> Option<Relation>,
    ) -> Vec<u32> {
        let mut best: Vec<Option<(Relation, usize, Vec<u32>)>> = vec![None; count as usize];
        best[target as usize] = Some((Customer, 1, vec![target]));
        loop {
            let before = best.clone();
            for me in (0..count).filter(|&me| me != target) {
                let offers = (0..count).filter_map(|other| {
                    let (kind, (class, _, path)) =
                        (relation(me, other)?, best[other as usize].as_ref()?);
                    let is_announced =
                        (*class == Customer || kind == Provider) && !path.contains(&me);
                    is_announced.then(|| (kind, path.len() + 1, [&[me], &path[..]].concat()))
                });
                best[me as usize] = offers.min();
            }
            if best == before {
                return best
                    .iter()
                    .map(|route| {
                        route.as_ref().map_or(NONE, |route| *route.2.get(1).unwrap_or(&target))
                    })
                    .collect();
            }
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn routes_are_those_that_a_path_vector_protocol_settles_on(kinds in prop::collection::vec(0..6u8, 81), target in 0..9u32) {
            // A provider has a lower number than its customers.
            let relation = |me: u32, other: u32| match kinds[(9 * me.min(other) + me.max(other)) as usize] {
                _ if me == other => None,
                0 => Some(Peer),
                1 | 2 => Some(if other < me { Provider } else { Customer }),
                _ => None,
            };
            let neighbours = |me| (0..9).filter_map(move |other| Some((other, relation(me, other)?)));
            prop_assert_eq!(next_systems(9, target, neighbours), gossip(9, target, relation));
        }
    }
}
