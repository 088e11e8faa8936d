//! Driving a simulation by hand. Hosts do one flop a second, and links one byte.

use gridloom_simdag::{Change, Observer, Platform, Simulation, State, TaskId, Work, Workflow};
use gridloom_surf::Observation;

use crate::{UNIT, assert_close, host, ideal, mesh, settings};

/// `a` computes for 2 s, and sends 3 bytes to `b`, which computes for 4 s.
fn pipeline(platform: &Platform) -> (Simulation, [TaskId; 3]) {
    let mut workflow = Workflow::new();
    let a = workflow.add("a", Work::Sequential(2.0)).unwrap();
    let b = workflow.add("b", Work::Sequential(4.0)).unwrap();
    let data = workflow.add_transfer("data", a, b, 3.0).unwrap();
    (Simulation::new(workflow, platform, &ideal()).unwrap(), [a, data, b])
}

/// `a` on `h0` and `b` on `h1`: the transfer runs from 2 to 5, and `b` until 9.
fn placed_pipeline() -> (Simulation, [TaskId; 3]) {
    let (mut sim, [a, data, b]) = pipeline(&mesh(&[UNIT; 3], "SHARED"));
    sim.assign(a, host(0)).unwrap();
    sim.assign(b, host(1)).unwrap();
    (sim, [a, data, b])
}

#[test]
fn tasks_go_through_their_states_in_order() {
    use State::{Assigned, Done, Running, Schedulable};
    let (mut sim, [a, data, b]) = pipeline(&mesh(&[UNIT; 2], "SHARED"));
    let mut seen = Vec::new();
    while let Some(changes) = sim.step().unwrap() {
        for Change { task, state, date, .. } in changes {
            seen.push((date, task, state));
            if state == Schedulable {
                sim.assign(task, host(task.index())).unwrap();
            }
        }
    }
    let of = |task| seen.iter().filter(move |seen| seen.1 == task).map(|seen| (seen.0, seen.2));
    assert!(of(a).eq([(0.0, Schedulable), (0.0, Assigned), (0.0, Running), (2.0, Done)]));
    assert!(of(data).eq([(2.0, Running), (5.0, Done)]));
    assert!(of(b).eq([(2.0, Schedulable), (2.0, Assigned), (5.0, Running), (9.0, Done)]));
    assert_eq!(sim.hosts(data), [host(0), host(1)]);
}

#[test]
fn a_run_stops_at_watch_points_and_dates() {
    let (mut sim, [a, data, b]) = placed_pipeline();
    sim.watch(a, State::Done);
    sim.unwatch(a, State::Done);
    sim.watch(data, State::Done);
    sim.run().unwrap();
    assert_eq!((sim.now(), sim.state(b)), (5.0, State::Assigned));
    sim.run_until(6.5).unwrap();
    assert_eq!((sim.now(), sim.remaining(b), sim.end(b)), (6.5, Some(2.5), None));
    sim.run().unwrap();
    assert_eq!(sim.end(b), Some(9.0));
}

#[test]
fn the_graph_can_change_during_the_run() {
    let (mut sim, [a, _, b]) = placed_pipeline();
    sim.run_until(6.0).unwrap();
    let [c, d] = ["c", "d"].map(|name| sim.add(name, Work::Sequential(1.0)).unwrap());
    sim.add_transfer("again", a, c, 5.0).unwrap();
    sim.add_dependency(c, d).unwrap();
    assert_eq!((sim.state(c), sim.state(d)), (State::Schedulable, State::Waiting));
    assert!(sim.add_dependency(d, c).unwrap_err().message().ends_with("`c` -> `d` -> `c`"));
    assert_eq!(sim.add_dependency(d, b).unwrap_err().message(), "task `b` has already started");
    assert!(sim.remove_dependency(c, d) && !sim.remove_dependency(c, d));
    sim.assign(c, host(2)).unwrap();
    sim.assign(d, host(0)).unwrap();
    assert_eq!(sim.finish().unwrap(), 6.0 + 5.0 + 1.0);
    assert_eq!(sim.end(d), Some(7.0));
}

#[test]
fn a_failed_task_is_placed_again_and_its_input_follows() {
    // While the data is on its way, and while `b` computes.
    for (date, is_computing) in [(3.0, false), (7.0, true)] {
        let (mut sim, [_, data, b]) = placed_pipeline();
        sim.run_until(date).unwrap();
        sim.set_host_on(host(1), false);
        let victim = if is_computing { b } else { data };
        assert_eq!((sim.state(victim), sim.end(victim)), (State::Failed, Some(date)));
        assert!(sim.finish().unwrap_err().message().contains("failed on"));
        sim.assign(b, host(2)).unwrap();
        assert_eq!(sim.finish().unwrap(), date + 3.0 + 4.0);
        assert_eq!(sim.hosts(data), [host(0), host(2)]);
    }
}

#[test]
fn a_retry_in_place_keeps_the_input() {
    let (mut sim, [_, _, b]) = placed_pipeline();
    sim.run_until(7.0).unwrap();
    sim.set_host_on(host(1), false);
    sim.run_until(10.0).unwrap();
    sim.set_host_on(host(1), true);
    sim.retry(b);
    assert_eq!(sim.finish().unwrap(), 10.0 + 4.0);
}

#[test]
fn moving_a_task_redirects_the_transfer_under_way() {
    let (mut sim, [_, _, b]) = placed_pipeline();
    sim.run_until(4.0).unwrap();
    sim.unassign(b).unwrap();
    assert_eq!(sim.state(b), State::Schedulable);
    sim.assign(b, host(2)).unwrap();
    assert_eq!(sim.finish().unwrap(), 4.0 + 3.0 + 4.0);
}

#[test]
fn parallel_tasks_go_at_the_pace_of_their_slowest_part() {
    let platform = mesh(&[UNIT, r#"speed="2f""#], "SHARED");
    for (work, seconds) in [
        // Each host gets 12·(0.5 + 0.5/2) flops.
        (Work::Amdahl { flops: 12.0, serial: 0.5 }, 9.0),
        (Work::matrix(vec![3.0, 8.0], vec![]), 4.0),
        // Both directions share the link.
        (Work::matrix(vec![3.0, 8.0], vec![0.0, 5.0, 2.0, 0.0]), 7.0),
        (Work::Transfer(6.0), 6.0),
    ] {
        let config = settings("host/model:ptask_L07");
        let mut sim = Simulation::new(Workflow::new(), &platform, &config).unwrap();
        let task = sim.add("task", work).unwrap();
        assert!(sim.assign_many(task, &[]).is_err());
        sim.assign_many(task, &[host(0), host(1)]).unwrap();
        assert_close(sim.finish().unwrap(), seconds);
    }
}

#[test]
fn a_parallel_task_names_the_setting_that_it_needs() {
    let mut sim = Simulation::new(Workflow::new(), &mesh(&[UNIT; 2], "SHARED"), &ideal()).unwrap();
    let task = sim.add("task", Work::Amdahl { flops: 12.0, serial: 0.5 }).unwrap();
    assert_eq!(sim.estimate_computation(task, &[host(0), host(1)]), 9.0);
    sim.assign_many(task, &[host(0), host(1)]).unwrap();
    assert!(sim.finish().unwrap_err().message().contains("host/model:ptask_L07"));
    sim.assign(task, host(0)).unwrap();
    assert_eq!(sim.finish().unwrap(), 12.0);
}

#[test]
fn an_observer_can_tell_the_task_of_each_action() {
    struct Starts(Vec<(f64, TaskId)>);
    impl Observer for Starts {
        fn observe(&mut self, now: f64, observation: &Observation<'_>) {
            if let Observation::Started(_, tag, _) = observation {
                self.0.push((now, TaskId::from_tag(*tag)));
            }
        }
    }
    let (mut sim, [a, data, b]) = placed_pipeline();
    sim.subscribe(Starts(Vec::new()));
    sim.finish().unwrap();
    assert_eq!(sim.engine().observer::<Starts>().unwrap().0, [(0.0, a), (2.0, data), (5.0, b)]);
}
