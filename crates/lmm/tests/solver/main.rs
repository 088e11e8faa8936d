//! Shares worked out by hand; `properties` holds the random tests.

mod properties;
mod reference;

use gridloom_lmm::System;

#[track_caller]
fn assert_close(actual: f64, expected: f64) {
    assert!((actual - expected).abs() <= 1e-12 * expected, "{actual} should be {expected}");
}

#[test]
fn penalties_and_weights_divide_a_capacity() {
    let mut system = System::new();
    let link = system.add_constraint(12.0);
    let plain = system.add_variable(1.0, None, &[(link, 1.0)]);
    let penalised = system.add_variable(2.0, None, &[(link, 1.0)]);
    let heavy = system.add_variable(1.0, None, &[(link, 1.0), (link, 0.5)]);
    system.solve();
    // At level λ the load is λ + λ/2 + 1.5·λ = 12, so λ = 4.
    assert_eq!([plain, penalised, heavy].map(|id| system.rate(id)), [4.0, 2.0, 4.0]);
    assert_eq!(system.bottleneck(system.group(plain).unwrap()), link);
}

#[test]
fn a_fatpipe_limits_each_user_by_its_largest_weight() {
    let mut system = System::new();
    let pipe = system.add_fatpipe(10.0);
    let once = system.add_variable(1.0, None, &[(pipe, 1.0)]);
    let twice = system.add_variable(7.0, None, &[(pipe, 2.0), (pipe, 1.0)]);
    system.solve();
    assert_eq!([once, twice].map(|id| system.rate(id)), [10.0, 5.0]);
}

#[test]
fn a_coupled_fatpipe_holds_all_at_the_level_of_the_user_that_fills_it() {
    let mut system = System::new();
    let (pipe, link) = (system.add_coupled_fatpipe(10.0), system.add_constraint(100.0));
    let quick = system.add_variable(1.0, None, &[(pipe, 1.0), (link, 1.0)]);
    let slow = system.add_variable(4.0, None, &[(pipe, 1.0)]);
    system.solve();
    // `quick` fills the pipe at level 10, where `slow` has 10 / 4.
    assert_eq!([quick, slow].map(|id| system.rate(id)), [10.0, 2.5]);
    system.set_capacity(link, 9.0);
    system.solve();
    assert_eq!([quick, slow].map(|id| system.rate(id)), [9.0, 10.0]);
}

#[test]
fn a_capacity_of_zero_stalls_its_users_until_it_returns() {
    let mut system = System::new();
    let (first, second) = (system.add_constraint(4.0), system.add_constraint(6.0));
    let both = system.add_variable(1.0, None, &[(first, 1.0), (second, 1.0)]);
    let other = system.add_variable(1.0, None, &[(second, 1.0)]);
    for (capacity, rates) in [(0.0, [0.0, 6.0]), (4.0, [3.0, 3.0]), (1.0, [1.0, 5.0])] {
        system.set_capacity(first, capacity);
        system.solve();
        assert_eq!([both, other].map(|id| system.rate(id)), rates);
    }
}

#[test]
fn a_departure_from_a_crowd_is_one_change_of_level() {
    let mut system = System::new();
    let server = system.add_constraint(1000.0);
    let flows: Vec<_> = (0..1001)
        .map(|_| {
            let client = system.add_constraint(50.0);
            system.add_variable(1.0, Some(50.0), &[(server, 1.0), (client, 1.0)])
        })
        .collect();
    system.solve();
    system.remove_variable(flows[0]);
    system.solve();
    assert_eq!((system.changed_groups().len(), system.moved_variables().len()), (1, 0));
    assert_eq!(system.changed_variables().count(), 1000);
    assert_close(system.rate(flows[1]), 1.0);
}

#[test]
fn a_change_stops_at_a_constraint_with_slack() {
    let mut system = System::new();
    let [left, backbone, right] = [1.0, 100.0, 1.0].map(|capacity| system.add_constraint(capacity));
    let near = system.add_variable(1.0, None, &[(left, 1.0), (backbone, 1.0)]);
    system.add_variable(1.0, None, &[(right, 1.0), (backbone, 1.0)]);
    system.solve();
    let newcomer = system.add_variable(1.0, None, &[(left, 1.0), (backbone, 1.0)]);
    system.solve();
    assert_eq!(system.changed_variables().collect::<Vec<_>>(), [near, newcomer]);
}

#[test]
fn large_terms_leave_no_error_behind() {
    let mut system = System::new();
    let link = system.add_constraint(1.0);
    let small = system.add_variable(3.0, None, &[(link, 1.0)]);
    for round in 1..10_000 {
        let large = system.add_variable(1e-9 / f64::from(round), None, &[(link, 1.0)]);
        system.solve();
        system.remove_variable(large);
    }
    system.solve();
    assert_close(system.rate(small), 1.0);
}

#[test]
#[should_panic(expected = "a capacity must be finite")]
fn a_capacity_that_is_not_a_number_is_refused() {
    System::new().add_constraint(f64::NAN);
}
