//! Partitions change how the work is shared, and nothing else.

use gridloom_packet::{Scenario, Weighting};
use proptest::prelude::*;

use crate::cable;

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn results_are_the_same_for_any_partitions(
        seed: u32, systems in 1..6u32, partitions in 2..12usize, method in 0..3usize,
        routing in prop::sample::select(vec!["platform", "protocols"]),
    ) {
        let scenario = Scenario::parse(&format!(
            "duration = 3\nseed = {seed}\nrouting = '{routing}'
             generate = {{ systems = {systems}, routers = 120, hosts = 60, bandwidth = '5Mbps' }}
             queue = {{ discipline = 'red', size = 30000, loss = 0.002 }}
             web = [{{ clients = 40, servers = 5, think = {{ law = 'exponential', mean = 1 }}, size = 20000 }}]
             flow = [{{ from = 'h0', to = 'h1' }}]
             constant = [{{ from = 'h2', to = 'h1', rate = '1Mbps' }}]
             failure = [{{ link = 'r0-r1', at = 1, length = 1 }}, {{ link = 'r0-r2', at = 1.2 }}]"
        ), "scenario").unwrap();
        let study = scenario.study().records(true);
        let whole = study.clone().build().unwrap().run(1).unwrap();
        let weighting = [Weighting::Top, Weighting::Place, Weighting::Profile(whole.profile())][method].clone();
        let split = study.partitions(partitions, weighting).build().unwrap().run(2).unwrap();
        prop_assert!(whole.web[0].completed > 0 && split.partitioning.loads.len() > 1);
        prop_assert_eq!((whole.digest, whole.events, whole.flows), (split.digest, split.events, split.flows));
    }
}

#[test]
fn knowing_the_traffic_balances_the_load_and_short_links_stay_uncut() {
    let text = "duration = 10\nrouting = 'protocols'\ngenerate = { routers = 400, hosts = 400, access_latency = '1us' }\nweb = [{ clients = 200, servers = 20 }]";
    let scenario = Scenario::parse(text, "scenario").unwrap();
    let run = |weighting| {
        scenario.study().records(true).partitions(6, weighting).build().unwrap().run(1).unwrap()
    };
    let top = run(Weighting::Top);
    let profile = run(Weighting::Profile(top.profile())).partitioning;
    assert!(
        profile.imbalance < top.partitioning.imbalance / 2.0,
        "{profile:?} {:?}",
        top.partitioning
    );
    assert!(profile.lookahead.unwrap() > 1e-4, "{profile:?}");
}

#[test]
fn a_network_with_no_latency_stays_whole() {
    let scenario =
        Scenario::parse_on(cable("1MBps", "0"), "duration = 1\nflow = [{ from = 'a', to = 'b' }]")
            .unwrap();
    let partitioning = scenario
        .study()
        .partitions(4, Weighting::Top)
        .build()
        .unwrap()
        .run(2)
        .unwrap()
        .partitioning;
    assert_eq!((partitioning.loads.len(), partitioning.lookahead), (1, None));
}
