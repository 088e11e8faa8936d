//! Every part is killed or frozen, and the result stays the same.

use crate::cluster::{Cluster, wait_for};
use crate::{assert_same_as_local, total};

/// Waits until this many more records have been written, which is about one for each lease.
#[track_caller]
fn let_it_advance(cluster: &Cluster, records: u64) {
    let target = cluster.gauge("records", "last_seq") + records;
    wait_for("the run to advance", || {
        (cluster.gauge("records", "last_seq") >= target).then_some(())
    });
}

#[test]
#[ignore = "needs nats-server"]
fn the_digest_survives_the_death_of_workers_coordinator_and_server() {
    let mut cluster = Cluster::running("");
    let model = "pdes torus --preset small --set side=12 --set jobs=2000 --set duration=0.012";
    let line = format!("{model} --lease 0.5");
    let mut workers = [0, 1, 2].map(|_| cluster.on_nats("worker"));
    let mut coordinator = cluster.on_nats(&line);
    for victim in &mut workers {
        let_it_advance(&cluster, 30);
        *victim = cluster.on_nats("worker");
    }
    // A freeze may find the worker between two leases. If it holds one, the run can go on only
    // once that has expired.
    let sleeper = &workers[0];
    while !sleeper.err().contains("was refused") {
        sleeper.signal("STOP");
        let_it_advance(&cluster, 20);
        sleeper.signal("CONT");
        let_it_advance(&cluster, 20);
    }
    for _ in 0..2 {
        let_it_advance(&cluster, 30);
        assert!(coordinator.is_running());
        coordinator.kill();
        coordinator = cluster.on_nats(&line);
        let_it_advance(&cluster, 30);
        cluster.server = None;
        cluster.start_server();
    }
    let_it_advance(&cluster, 30);
    let result = coordinator.json();
    assert!(coordinator.err().contains("resuming after window"), "{}", coordinator.err());
    assert!(total(&result, "taken_over") > 0, "{result}");
    assert_same_as_local(&result, &cluster, model);
    assert_same_as_local(&result, &cluster, &format!("{model} --threads 2"));
}

#[test]
#[ignore = "needs nats-server"]
fn the_server_may_be_killed_again_and_again() {
    let mut cluster = Cluster::running("");
    let line = "pdes phold --preset small --set duration=300";
    let _worker = cluster.on_nats("worker");
    let mut coordinator = cluster.on_nats(&format!("{line} --lease 0.5"));
    for _ in 0..4 {
        let_it_advance(&cluster, 30);
        cluster.server = None;
        cluster.start_server();
    }
    assert_same_as_local(&coordinator.json(), &cluster, line);
}

/// One unit and one window, which is long enough to interrupt.
const ONE_LEASE: &str = "pdes phold --set units=1 --set processes=256";

#[test]
#[ignore = "needs nats-server"]
fn a_late_commit_is_refused_even_before_the_new_holder_commits() {
    let cluster = Cluster::running("");
    let mut late = cluster.on_nats("worker --name late --exit-when-idle 3");
    let mut coordinator = cluster.on_nats(&format!("{ONE_LEASE} --lease 0.5"));
    wait_for("a lease", || (cluster.leases_held() == 1).then_some(()));
    late.signal("STOP");
    let records = cluster.gauge("records", "last_seq");
    let heir = cluster.on_nats("worker --name heir");
    wait_for("a take-over", || (cluster.gauge("records", "last_seq") > records).then_some(()));
    heir.signal("STOP");
    late.signal("CONT");
    wait_for("a refusal", || late.err().contains("was refused").then_some(()));
    heir.signal("CONT");
    assert_same_as_local(&coordinator.json(), &cluster, ONE_LEASE);
    assert!(late.json()["refused"].as_u64() >= Some(1));
}

#[test]
#[ignore = "needs nats-server"]
fn a_live_worker_keeps_its_lease_through_a_longer_window() {
    let cluster = Cluster::running("");
    let _workers = [0, 1].map(|_| cluster.on_nats("worker"));
    let result = cluster.on_nats(&format!("{ONE_LEASE} --set duration=8000 --lease 1")).json();
    assert_eq!((total(&result, "leases"), total(&result, "taken_over")), (1, 0), "{result}");
}

#[test]
#[ignore = "needs nats-server"]
fn a_full_server_is_named_as_the_cause() {
    let mut cluster = Cluster::new("jetstream { store_dir: store, max_file_store: 100000 }");
    cluster.start_server();
    let _worker = cluster.on_nats("worker");
    let mut run = cluster.on_nats("pdes shock --preset small --set ions=2000");
    assert_eq!(run.status(), Some(1));
    assert!(run.err().contains("no room left"), "{}", run.err());
}
