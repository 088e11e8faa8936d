//! The ready-made models, against theory.

use gridloom_pdes::models::{Phold, Shock, Torus};
use gridloom_pdes::{Model, Outcome, Simulation};

fn run<M: Model>(model: &M) -> Outcome<M::State> {
    Simulation::new(model).run().unwrap()
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual / expected - 1.0).abs() < tolerance, "{actual} should be {expected}");
}

/// Exact mean value analysis (Reiser and Lavenberg) of equal servers, each followed by a delay.
fn exact_queue_length(servers: u32, jobs: u32, service: f64, link: f64) -> f64 {
    (1..=jobs).fold(0.0, |length, jobs| {
        let stay = service * (1.0 + length);
        f64::from(jobs) * stay / (stay + link) / f64::from(servers)
    })
}

#[test]
fn torus_queues_match_mean_value_analysis() {
    let mut torus = Torus::small();
    torus.duration = 0.04;
    // Roaming jobs share all 64 servers, and one hop in four takes 100 µs in place of 10.
    // Local jobs make four separate networks of 16 servers and 50 jobs.
    for (local, expected) in [
        (0.0, exact_queue_length(64, 200, 5e-6, 0.75 * 10e-6 + 0.25 * 100e-6)),
        (1.0, exact_queue_length(16, 50, 5e-6, 10e-6)),
    ] {
        torus.local = local;
        assert_near(torus.mean_queue_length(run(&torus).states()), expected, 0.01);
        // The prediction is for large networks, and may be out by one job in 50.
        assert_near(torus.predicted_queue_length(), expected, 0.02);
    }
    torus.local = 0.5;
    let measured = torus.mean_queue_length(run(&torus).states());
    assert_near(measured, torus.predicted_queue_length(), 0.02);
}

#[test]
fn phold_handles_each_message_once_per_mean_delay() {
    let mut phold = Phold::small();
    phold.duration = 2000.0;
    // 64 × 4 messages, each passed on every 1 + 1 seconds.
    assert_near(run(&phold).events() as f64, 256.0 * 2000.0 / 2.0, 0.005);
}

#[test]
fn a_weak_shock_meets_the_jump_conditions() {
    let mut shock = Shock::small();
    (shock.cells, shock.ions, shock.steps, shock.time_step) = (60, 400, 160, 0.05);
    (shock.speed, shock.ion_temperature, shock.electron_temperature) = (0.2, 0.02, 0.4);
    let densities = shock.densities(run(&shock).states());
    let mean = |cells: &[f64]| cells.iter().sum::<f64>() / cells.len() as f64;
    // Mass and momentum across a jump to density r give u² = (P(r) - P(1)) (1 - 1/r), where
    // P(n) = Te n + (1/2 + Ti) n². So r = 1.175, and the front moves at u / (r - 1) = 1.14. By
    // time 8 it has come 18 cells.
    assert_near(mean(&densities[..14]) - 1.0, 0.175, 0.1);
    assert_near(mean(&densities[22..34]), 1.0, 0.01);
    assert_near(mean(&densities), 1.0, 1e-12);
}

#[test]
fn digests_follow_the_seed_and_not_the_grouping() {
    let (mut phold, mut shock) = (Phold::small(), Shock::small());
    let before = (run(&phold).digest(), run(&shock).digest());
    (phold.units, shock.units) = (7, 13);
    assert_eq!((run(&phold).digest(), run(&shock).digest()), before);
    (phold.seed, shock.seed) = (1, 1);
    assert_ne!(run(&phold).digest(), before.0);
    assert_ne!(run(&shock).digest(), before.1);
}
