//! Simulated time, and the model checker.

use std::time::Duration;

use gridloom_check::Checker;
use gridloom_gras::{Endpoint, Node, Result, Simulated};

use crate::{Echo, LONG, Quit, server, simulation};

fn end_time(network: Simulated, client: fn(&mut Node<Vec<f64>>) -> Result) -> f64 {
    let mut sim = simulation();
    network.spawn_with(&mut sim, "server", "n0", |process| process.daemon(), server).unwrap();
    network
        .spawn(&mut sim, "client", "n1", move |endpoint| client(&mut Node::new(endpoint)))
        .unwrap();
    sim.run().unwrap().end_time()
}

#[test]
fn a_call_takes_the_time_of_its_bytes_both_ways() {
    let end = end_time(Simulated::new(), |node| {
        node.call("server", &Echo(vec![1; 100_000]), LONG).map(drop)
    });
    // 2 ms and 0.1 s each way, and under 30 bytes of framing.
    assert!((0.204..0.20403).contains(&end), "{end}");
}

#[test]
fn computation_is_declared_or_measured() {
    let work = |node: &mut Node<_>| {
        node.compute(2e9).and(node.measure(|| std::thread::sleep(Duration::from_millis(10))))
    };
    assert_eq!(end_time(Simulated::new(), work), 2.0);
    // At least 10 ms here, on a machine that is 100 times faster than the host.
    assert!(end_time(Simulated::new().machine_speed(1e11), work) >= 3.0);
}

#[test]
fn a_periodic_timer_keeps_its_beat_and_skips_what_it_missed() {
    let end = end_time(Simulated::new(), |node| {
        let mut dates = Vec::new();
        node.every(1.0, |dates, node| {
            dates.push(node.now());
            node.compute(if dates.len() == 2 { 2.5e9 } else { 0.0 })
        })?;
        node.serve_for(&mut dates, 6.5)?;
        assert_eq!(dates, [1.0, 2.0, 4.5, 5.0, 6.0]);
        Ok(())
    });
    assert_eq!(end, 6.5);
}

#[test]
fn the_checker_finds_that_two_senders_race() {
    let report = Checker::new().long_wait(1.0).check(|| {
        let (mut sim, network) = (simulation(), Simulated::new());
        network.spawn(&mut sim, "server", "n0", server)?;
        network.spawn(&mut sim, "writer", "n1", |endpoint| {
            Node::<()>::new(endpoint).send("server", &Echo(vec![5]))
        })?;
        network.spawn(&mut sim, "reader", "n1", |endpoint: Endpoint| {
            assert_eq!(Node::<()>::new(endpoint).call("server", &Quit, LONG)?, [5]);
            Ok(())
        })?;
        Ok(sim)
    });
    assert!(report.unwrap().counterexample().unwrap().failure().contains("left: []"));
}

#[test]
fn a_busy_node_hears_what_came_meanwhile_before_its_timers() {
    let (mut sim, network) = (simulation(), Simulated::new());
    network.spawn(&mut sim, "server", "n0", server).unwrap();
    let client = |endpoint| {
        let mut node = Node::new(endpoint);
        node.call_then("server", &Quit, 0.1, |heard, node, reply| {
            *heard = reply.is_ok();
            node.stop();
            Ok(())
        })?;
        // Always late, and first due after the reply has come and its timeout has passed.
        node.every(0.01, |_, node| node.compute(2e8))?;
        let mut heard = false;
        node.compute(5e8)?;
        node.serve(&mut heard)?;
        assert!(heard);
        Ok(())
    };
    network.spawn(&mut sim, "client", "n1", client).unwrap();
    sim.run().unwrap();
}
