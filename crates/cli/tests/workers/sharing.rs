//! Runs with no faults.

use crate::cluster::{Cluster, wait_for};
use crate::{assert_same_as_local, total};

#[test]
#[ignore = "needs nats-server"]
fn models_and_replications_share_workers_and_leave_nothing_behind() {
    // A unit of the shock model is 12 kB, three times this limit.
    let cluster = Cluster::running("max_payload: 4096");
    let _workers = ["worker", "worker --cache 0"].map(|line| cluster.on_nats(line));
    let lines = ["torus", "shock", "phold", "phold --seed 1", "phold --set mean_delay=500"]
        .map(|model| format!("pdes {model} --preset small"));
    let coordinators = lines.each_ref().map(|line| cluster.on_nats(line));
    for (line, mut coordinator) in lines.iter().zip(coordinators) {
        assert_same_as_local(&coordinator.json(), &cluster, line);
    }
    assert_eq!(cluster.streams(), [] as [serde_json::Value; 0]);
}

#[test]
#[ignore = "needs nats-server"]
fn a_lone_worker_imports_each_unit_once_unless_it_has_no_cache() {
    // Each of 4 units runs in each of 61 windows: three for each of 20 steps, and the start.
    for (cache, cached) in [("1GB", 4 * 60), ("0", 0)] {
        let cluster = Cluster::running("");
        let _worker = cluster.on_nats(&format!("worker --cache {cache}"));
        let result = cluster.on_nats("pdes shock --preset small").json();
        assert_eq!((total(&result, "leases"), total(&result, "cached")), (4 * 61, cached));
        for phase in ["deferred", "import", "application", "finalize"] {
            assert!(result["workers"][0][phase].as_f64() > Some(0.0), "{phase} in {result}");
        }
    }
}

#[test]
#[ignore = "needs nats-server"]
fn old_states_and_messages_are_dropped_as_the_run_goes() {
    let cluster = Cluster::running("");
    let _worker = cluster.on_nats("worker");
    let _coordinator = cluster.on_nats("pdes shock --preset small --set steps=100000");
    wait_for("30 windows", || (cluster.gauge("states", "last_seq") > 150).then_some(()));
    // At most two windows: 4 states and a ledger in each, and 4 agendas and 6 parcels.
    assert!(cluster.gauge("states", "messages") <= 10);
    assert!(cluster.gauge("messages", "messages") <= 20);
}

#[test]
#[ignore = "needs nats-server"]
fn the_same_run_twice_at_once_gives_both_the_result() {
    let cluster = Cluster::running("");
    let line = "pdes phold --preset small";
    let coordinators = [0, 1].map(|_| cluster.on_nats(line));
    let _worker = cluster.on_nats("worker");
    for mut coordinator in coordinators {
        assert_same_as_local(&coordinator.json(), &cluster, line);
    }
}

#[test]
#[ignore = "needs nats-server"]
fn a_packet_scenario_gives_the_same_on_workers() {
    let cluster = Cluster::running("");
    let _workers = ["worker", "worker --cache 0"].map(|line| cluster.on_nats(line));
    let scenario = concat!(env!("CARGO_MANIFEST_DIR"), "/../../platforms/packet/dumbbell.toml");
    let line = format!("packet {scenario} --duration 0.5s --partitions 2");
    assert_same_as_local(&cluster.on_nats(&line).json(), &cluster, &line);
}
