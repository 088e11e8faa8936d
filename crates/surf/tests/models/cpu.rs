use gridloom_surf::{Computation, Date, Outcome};

use crate::{A, B, assert_ends, engine, host, run, trace};

const ONE_CORE: &str = r#"<host id="a" speed="1Gf,500Mf"/><host id="b" speed="4Gf"/>"#;

#[test]
fn priorities_and_bounds_share_two_cores() {
    let mut engine = engine(r#"<host id="a" speed="1Gf" core="2"/>"#, "");
    let job = Computation::new(1e9);
    for (tag, job) in (0..).zip([job, job, job.priority(4.0), job.bound(1e8)]) {
        engine.execute(host(A), job, tag).unwrap();
    }
    // The favoured job has a core and the bounded one 0.1, which leaves 0.45 each to the plain two.
    // After 1 s they have 0.55e9 flops left, and 0.95 of a core each.
    assert_ends(&mut engine, &[1.0 + 0.55 / 0.95, 1.0 + 0.55 / 0.95, 1.0, 10.0]);
}

#[test]
fn threads_count_as_so_many_jobs() {
    let mut engine = engine(r#"<host id="a" speed="1Gf" core="2"/>"#, "");
    engine.execute(host(A), Computation::new(1e9).threads(3), 0).unwrap();
    engine.execute(host(A), Computation::new(1e9), 1).unwrap();
    // Four threads have half a core each.
    assert_ends(&mut engine, &[2.0, 2.0]);
}

#[test]
fn changes_apply_to_running_work_at_once() {
    let mut engine = engine(ONE_CORE, "");
    let job = engine.execute(host(A), Computation::new(10e9), 0).unwrap();
    engine.advance_until(Date::from_seconds(2.0));
    engine.set_pstate(host(A), 1).unwrap();
    engine.advance_until(Date::from_seconds(4.0));
    assert_eq!(engine.remaining(job), 7e9);
    engine.set_suspended(job, true);
    engine.advance_until(Date::from_seconds(10.0));
    engine.relocate(job, host(B)).unwrap();
    engine.set_suspended(job, false);
    engine.advance_until(Date::from_seconds(11.0));
    engine.set_bound(job, Some(1e9)).unwrap();
    // 4e9 flops on `b` in that second leave 3e9.
    assert_ends(&mut engine, &[14.0]);
}

#[test]
fn zero_speed_stalls_work_until_it_returns() {
    // A bound makes the engine play the profile point by point.
    for bound in [None, Some(2e9)] {
        for (profile, ends) in
            [("1 0\n5 0.5", &[7.0][..]), ("1 0", &[]), ("0 1\n1 0\nPERIODICITY 10", &[11.0])]
        {
            let mut engine = engine(&(ONE_CORE.to_owned() + &trace("SPEED", "a", profile)), "");
            let mut job = Computation::new(2e9);
            job.bound = bound;
            engine.execute(host(A), job, 0).unwrap();
            assert_ends(&mut engine, ends);
        }
    }
}

#[test]
fn work_that_ends_as_its_host_fails_is_lost() {
    let mut engine =
        engine(&(ONE_CORE.to_owned() + &trace("HOST_AVAIL", "a", "1 0\n2 1\nLOOPAFTER 1")), "");
    engine.execute(host(A), Computation::new(1e9), 0).unwrap();
    assert_eq!(run(&mut engine), [(1.0, Outcome::HostFailed)]);
    assert!(engine.execute(host(A), Computation::new(1.0), 0).is_err());
}

#[test]
fn a_stochastic_profile_draws_from_the_mersenne_twister() {
    let mut engine = engine(
        &(ONE_CORE.to_owned() + &trace("SPEED", "a", "STOCHASTIC LOOP\nDET 1 UNIF 0 1")),
        "",
    );
    // The first outputs of MT19937 for its default seed.
    for (date, word) in [(1.5, 3_499_211_612u32), (2.5, 581_869_302), (3.5, 3_890_346_734)] {
        while engine.advance_until(Date::from_seconds(date)) {}
        assert_eq!(engine.speed(host(A)), 1e9 * (f64::from(word) / f64::from(u32::MAX)));
    }
}

#[test]
fn nanosecond_tasks_add_up_at_date_1e9() {
    let (mut engine, start) = (engine(ONE_CORE, ""), Date::from_seconds(1e9));
    engine.advance_until(start);
    for _ in 0..1000 {
        let before = engine.now();
        engine.execute(host(A), Computation::new(10.0), 0).unwrap();
        assert_eq!(run(&mut engine).len(), 1);
        assert!(engine.now() > before);
    }
    assert!((engine.now().since(start) - 1e-5).abs() < 1e-11);
}

#[test]
fn a_concurrency_limit_makes_jobs_queue() {
    let mut engine = engine(ONE_CORE, "maxmin/concurrency-limit:2");
    for tag in 0..3 {
        engine.execute(host(A), Computation::new(1e9), tag).unwrap();
    }
    assert_ends(&mut engine, &[2.0, 2.0, 3.0]);
}

#[test]
fn amounts_that_mean_nothing_are_refused() {
    let mut engine = engine(ONE_CORE, "");
    let job = Computation::new(1.0);
    for job in [
        (-1.0).into(),
        f64::NAN.into(),
        f64::INFINITY.into(),
        job.priority(0.0),
        job.bound(-1.0),
        job.threads(0),
    ] {
        assert!(engine.execute(host(A), job, 0).is_err(), "{job:?}");
    }
    assert!(engine.set_pstate(host(A), 2).is_err() && engine.sleep(f64::NAN, 0).is_err());
}
