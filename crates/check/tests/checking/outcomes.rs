//! The reduction loses no outcome of random programs, and invents none.

use gridloom_check::{Checker, Verdict};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::reference;
use crate::scripts::Op::{self, *};
use crate::scripts::Script;

/// Searches that would take longer are left out.
const MOST_EXECUTIONS: u64 = 1500;

fn messages() -> BoxedStrategy<Vec<Op>> {
    let (mailbox, label) = (select(vec![0, 0, 0, 1]), select(vec![None, None, Some(0), Some(1)]));
    let start = prop_oneof![
        (mailbox.clone(), 0..2u64).prop_map(|(mailbox, label)| Isend(mailbox, label)),
        (mailbox.clone(), label).prop_map(|(mailbox, label)| Irecv(mailbox, label)),
    ];
    let ending = select(vec![
        vec![Wait],
        vec![Wait],
        vec![Wait],
        vec![],
        vec![WaitWithTimeout],
        vec![Test, Wait],
        vec![Forget],
        vec![Irecv(1, None), WaitAny],
        vec![Irecv(0, None), WaitAny, WaitAny],
    ]);
    prop_oneof![
        3 => (start, ending).prop_map(|(start, ending)| [vec![start], ending].concat()),
        1 => (mailbox, 0..2u64).prop_map(|(mailbox, label)| vec![Post(mailbox, label)]),
    ]
    .boxed()
}

fn plain() -> BoxedStrategy<Vec<Op>> {
    prop_oneof![3 => messages(), 1 => select(vec![Count, Acquire, Release, Choose]).prop_map(|op| vec![op])].boxed()
}

fn anything() -> BoxedStrategy<Vec<Op>> {
    let rare = (0..3usize).prop_flat_map(|other| {
        select(vec![
            vec![Probe(0)],
            vec![Listen(0), Irecv(0, None), Wait],
            vec![Listen(0)],
            vec![TryCount],
            vec![Count],
            vec![AcquireWithTimeout],
            vec![Notified(other == 0)],
            vec![Notify],
            vec![Barrier],
            vec![Sleep],
            vec![InOrder],
            vec![Join(other)],
            vec![Kill(other)],
            vec![Suspend(other), Resume(other)],
            vec![Spawn(0)],
        ])
    });
    prop_oneof![plain(), rare].boxed()
}

fn scripts(
    piece: BoxedStrategy<Vec<Op>>,
    processes: usize,
    pieces: usize,
) -> impl Strategy<Value = Script> {
    let process = prop::collection::vec(piece, 1..=pieces).prop_map(|pieces| pieces.concat());
    prop::collection::vec(process, 2..=processes)
        .prop_map(|processes| Script { processes, lets_overtake: false })
}

fn config(cases: u32) -> ProptestConfig {
    let usual = ProptestConfig::default();
    let cases = if std::env::var_os("PROPTEST_CASES").is_some() { usual.cases } else { cases };
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_global_rejects: 1 << 20,
        ..usual
    }
}

fn bounded() -> Checker {
    Checker::new().max_executions(MOST_EXECUTIONS)
}

/// The two bounds are the same set unless the script waits for any.
fn compare_with_reference(script: &Script) -> Result<(), TestCaseError> {
    let (found, report) = script.outcomes(bounded());
    prop_assume!(*report.verdict() == Verdict::Verified);
    let [least, most] = [true, false].map(|is_strict| reference::outcomes(script, is_strict));
    prop_assert_eq!(least.difference(&found).next(), None, "lost by {:?}", script);
    prop_assert_eq!(found.difference(&most).next(), None, "invented by {:?}", script);
    Ok(())
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn outcomes_are_those_of_a_visit_of_every_state(script in scripts(plain(), 3, 3)) {
        compare_with_reference(&script)?;
    }

    #[test]
    fn so_are_they_where_messages_overtake(script in scripts(messages(), 3, 3)) {
        let script = Script { lets_overtake: true, ..script };
        compare_with_reference(&script)?;
    }
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn no_plain_or_random_run_has_another_outcome(script in scripts(anything(), 3, 2), crashes in select(vec![0, 0, 1]), long_wait in select(vec![1.0, 9.0, 9.0])) {
        let assuming = |checker: Checker| checker.crashes(crashes).long_wait(long_wait);
        let (found, report) = script.outcomes(assuming(bounded()));
        prop_assume!(*report.verdict() == Verdict::Verified);
        let (mut drawn, _) = script.outcomes(assuming(Checker::new().random(1).max_executions(300)));
        drawn.insert(script.plain_outcome());
        prop_assert_eq!(drawn.difference(&found).next(), None, "{:?}", (script, crashes, long_wait));
    }
}

proptest! {
    #![proptest_config(config(30))]

    #[test]
    fn outcomes_are_those_of_the_search_with_no_reduction(script in scripts(anything(), 2, 1)) {
        let (all, report) = script.outcomes(bounded().reduction(false));
        prop_assume!(*report.verdict() == Verdict::Verified);
        prop_assert_eq!(script.outcomes(Checker::new()).0, all);
    }
}

#[test]
fn races_that_a_third_step_hides_are_still_found() {
    // A cancelled send hides that its match races with the test.
    let cancelled = vec![vec![Irecv(0, None), Test, Wait], vec![Isend(0, 0)], vec![Isend(0, 0)]];
    // The second wait already knows of one ending, and must still ask about the other.
    let known = vec![
        vec![Irecv(0, None), Isend(0, 0), Irecv(0, None), WaitAny, WaitAny],
        vec![Isend(0, 0), Wait],
    ];
    for (processes, lets_overtake) in [(cancelled, true), (known, false)] {
        compare_with_reference(&Script { processes, lets_overtake }).unwrap();
    }
}
