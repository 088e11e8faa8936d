//! Only lower bounds are put on the wall clock, so a busy machine cannot fail these.

use std::thread::sleep;
use std::time::{Duration, Instant};

use gridloom_hybrid::{Connection, Pacer, Peer};
use serde_json::json;

use crate::{AMPLE, converse, program, simulation};

/// Takes 30 ms to echo a line.
fn slow_echo() -> Connection {
    program(|question| {
        sleep(Duration::from_millis(30));
        question.to_string()
    })
}

#[test]
fn a_paced_run_is_never_early() {
    let mut sim = simulation();
    Pacer::attach(&mut sim, 100.0).unwrap();
    let start = Instant::now();
    sim.spawn("worker", "a", move |p| {
        for _ in 0..3 {
            p.execute(2.0).wait()?;
            assert!(start.elapsed().as_secs_f64() >= p.now() / 100.0);
        }
        Ok(())
    })
    .unwrap();
    assert_eq!(sim.run().unwrap().end_time(), 6.0);
    for ratio in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(Pacer::attach(&mut sim, ratio).is_err(), "{ratio}");
    }
}

#[test]
fn lock_step_takes_no_simulated_time_and_shows_as_lag() {
    let mut sim = simulation();
    let pacer = Pacer::attach(&mut sim, 1000.0).unwrap();
    let peer = Peer::builder(slow_echo()).build().unwrap();
    let answers = converse(sim, &peer, &[json!("x"), json!([2])]).unwrap();
    assert_eq!(answers, [(1.0, json!("x")), (2.0, json!([2]))]);
    // Date 2 was due 1 ms after date 1, and the answer between them took 30 ms.
    assert!(pacer.lag().max >= 0.029);
    let traffic = peer.finish().unwrap();
    assert!((traffic.sent, traffic.received) == (2, 2) && traffic.mean_answer_time >= 0.03);
}

#[test]
fn a_run_in_real_time_replays_to_the_same_dates() {
    let (mut sim, folder) = (simulation(), tempfile::tempdir().unwrap());
    let (pacer, tape) = (Pacer::attach(&mut sim, 100.0).unwrap(), folder.path().join("tape"));
    let peer = Peer::builder(slow_echo()).real_time(&pacer, AMPLE).record(&tape).build().unwrap();
    let questions = [json!(0.1), json!(null)];
    let live = converse(sim, &peer, &questions).unwrap();
    assert!(live[0].0 > 1.0 && live[1].0 > live[0].0 + 1.0, "{live:?}");

    let replay = |questions: &[_]| converse(simulation(), &Peer::replay(&tape).unwrap(), questions);
    assert_eq!(replay(&questions).unwrap(), live);
    assert!(replay(&[json!(0.2)]).unwrap_err().contains("tape:2: the run departs"));
    assert!(replay(&questions[..1]).unwrap_err().contains("tape:4: the run departs"));
}

#[test]
fn a_simulation_that_keeps_a_program_waiting_is_an_error() {
    let mut sim = simulation();
    let pacer = Pacer::attach(&mut sim, 100.0).unwrap();
    let peer = Peer::builder(slow_echo()).real_time(&pacer, Duration::from_millis(10));
    sim.spawn("hog", "b", |p| p.sleep(0.5).wait().map(|()| sleep(Duration::from_millis(60))))
        .unwrap();
    let error = converse(sim, &peer.build().unwrap(), &[json!(1)]).unwrap_err();
    assert!(error.contains("more than 10ms late"), "{error}");
}
