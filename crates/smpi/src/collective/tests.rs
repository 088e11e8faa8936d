//! Every algorithm against the definition of its collective, with no buffering of sends.

use std::collections::VecDeque;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Algorithms, CHOICES, Plan, Span, Step, Vector};

/// An element (a, b) is the map x → a·x + b; they compose, or else add up.
fn combine(commutes: bool, from: &[u8], into: &mut [u8]) {
    for (f, g) in from.chunks(2).zip(into.chunks_mut(2)) {
        let sum = [f[0].wrapping_add(g[0]), f[1].wrapping_add(g[1])];
        let composed = [f[0].wrapping_mul(g[0]), f[0].wrapping_mul(g[1]).wrapping_add(f[1])];
        g.copy_from_slice(if commutes { &sum } else { &composed });
    }
}

/// Plays all ranks' plans in turn, and gives their outputs.
fn outputs(
    algorithms: Algorithms,
    commutes: bool,
    inputs: &[Vec<u8>],
    algorithm: impl Fn(&mut Plan) -> Span,
) -> Vec<Vec<u8>> {
    let size = inputs.len();
    let (mut areas, mut steps, mut spans) = (inputs.to_vec(), Vec::new(), Vec::new());
    for (me, area) in areas.iter_mut().enumerate() {
        let mut plan = Plan::new(me, size, false, algorithms, area.len());
        spans.push(algorithm(&mut plan));
        area.resize(plan.area, 0);
        steps.push(VecDeque::from(plan.steps));
    }
    let mut sent: Vec<(usize, usize, Vec<u8>)> = Vec::new();
    // What each rank has lent since it last waited, and whether another rank may write it.
    let mut lent: Vec<Vec<(Span, bool)>> = vec![Vec::new(); size];
    let mut posted: Vec<(usize, usize, Span)> = Vec::new();
    while steps.iter().any(|steps| !steps.is_empty()) {
        let mut has_moved = false;
        for me in 0..size {
            let is_busy = sent.iter().any(|send| send.0 == me)
                || posted.iter().any(|receive| receive.1 == me);
            let Some(step) =
                steps[me].pop_front_if(|step| !(is_busy && matches!(step, Step::Wait)))
            else {
                continue;
            };
            has_moved = true;
            let uses = match step.clone() {
                Step::Send(_, span) => vec![(span, false)],
                Step::Receive(_, span) => vec![(span, true)],
                Step::Copy(from, to) | Step::Reduce(from, to) => {
                    vec![(to..to + from.len(), true), (from, false)]
                }
                Step::Wait => vec![],
            };
            for (span, writes) in &uses {
                let clashes = |(other, is_written): &(Span, bool)| {
                    (*writes || *is_written)
                        && span.start.max(other.start) < span.end.min(other.end)
                };
                assert!(!lent[me].iter().any(clashes), "{step:?} uses bytes that are lent");
            }
            match step {
                Step::Send(..) | Step::Receive(..) => lent[me].extend(uses),
                Step::Wait => lent[me].clear(),
                _ => {}
            }
            match step {
                Step::Send(to, span) => sent.push((me, to, areas[me][span].to_vec())),
                Step::Receive(from, span) => posted.push((from, me, span)),
                Step::Wait => {}
                Step::Copy(from, to) => areas[me].copy_within(from, to),
                Step::Reduce(from, into) => {
                    let from = areas[me][from].to_vec();
                    combine(commutes, &from, &mut areas[me][into..][..from.len()]);
                }
            }
            sent.retain(|(from, to, data)| {
                let found =
                    posted.iter().position(|receive| (receive.0, receive.1) == (*from, *to));
                found
                    .map(|index| areas[*to][posted.remove(index).2].copy_from_slice(data))
                    .is_none()
            });
        }
        assert!(has_moved, "deadlock");
    }
    assert!(sent.is_empty() && posted.is_empty());
    areas.iter().zip(spans).map(|(area, span)| area[span].to_vec()).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_algorithm_meets_the_definition(
        size in 1..14usize, count in 0..20usize, root in 0..14usize, commutes: bool,
        picks in any::<[u8; CHOICES.len()]>(), noise in prop::collection::vec(any::<u8>(), 997),
    ) {
        let chosen = Algorithms(std::array::from_fn(|row| CHOICES[row].1[picks[row] as usize % CHOICES[row].1.len()].1));
        let (root, vector) = (root % size, Vector { count, unit: 2, commutes });
        let bytes = vector.bytes();
        // Odd, so that no product loses information.
        let data = |rank: usize, bytes: usize| (0..bytes).map(|at| noise[(rank * 71 + at) % 997] | 1).collect::<Vec<_>>();
        let each = |make: &dyn Fn(usize) -> Vec<u8>| (0..size).map(make).collect::<Vec<_>>();
        let at_root = |value: Vec<u8>| each(&|rank| if rank == root { value.clone() } else { vec![] });
        let run = |inputs: &[Vec<u8>], algorithm: &dyn Fn(&mut Plan) -> Span| outputs(chosen, commutes, inputs, algorithm);
        let even = each(&|rank| data(rank, bytes));
        let fold = |ranks: usize| {
            let fold = even[..ranks].iter().cloned().reduce(|left, mut right| {
                combine(commutes, &left, &mut right);
                right
            });
            fold.unwrap_or_default()
        };

        run(&at_root(vec![]), &Plan::barrier);
        let copies = each(&|rank| if rank == root { vec![] } else { even[root].clone() });
        prop_assert_eq!(run(&at_root(even[root].clone()), &|plan| plan.bcast(plan.root(root), bytes)), copies);
        prop_assert_eq!(run(&even, &|plan| plan.reduce(plan.root(root), vector)), at_root(fold(size)));
        prop_assert_eq!(run(&even, &|plan| plan.allreduce(vector)), each(&|_| fold(size)));
        prop_assert_eq!(run(&even, &|plan| plan.scan(vector, false)), each(&|rank| fold(rank + 1)));
        prop_assert_eq!(run(&even, &|plan| plan.scan(vector, true)), each(&fold));
        let shares: Vec<_> = (0..size).map(|rank| vector.count * (rank + 1) / size * 2 - vector.count * rank / size * 2).collect();
        prop_assert_eq!(run(&even, &|plan| plan.reduce_scatter(vector, &shares)).concat(), fold(size));

        let sizes: Vec<_> = (0..size).map(|rank| noise[rank] as usize % 5).collect();
        let varied = each(&|rank| data(rank, sizes[rank]));
        prop_assert_eq!(run(&varied, &|plan| plan.gather(plan.root(root), &sizes)), at_root(varied.concat()));
        prop_assert_eq!(&run(&at_root(varied.concat()), &|plan| plan.scatter(plan.root(root), &sizes, sizes[plan.me])), &varied);
        prop_assert_eq!(run(&varied, &|plan| plan.allgather(&sizes, true)), each(&|_| varied.concat()));
        prop_assert_eq!(run(&even, &|plan| plan.allgather(&vec![bytes; size], false)), each(&|_| even.concat()));

        for is_varied in [false, true] {
            let block = |from: usize, to: usize| data(from * size + to, if is_varied { sizes[(from + 2 * to) % size] } else { count });
            let (row, column) = (|from| each(&|to| block(from, to)), |to| each(&|from| block(from, to)));
            let lengths = |blocks: Vec<Vec<u8>>| blocks.iter().map(Vec::len).collect::<Vec<_>>();
            let swapped = run(&each(&|from| row(from).concat()), &|plan| plan.alltoall(&lengths(row(plan.me)), &lengths(column(plan.me)), is_varied));
            prop_assert_eq!(swapped, each(&|to| column(to).concat()));
        }
    }
}
