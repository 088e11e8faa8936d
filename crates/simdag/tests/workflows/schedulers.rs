//! Each heuristic on an example that is published or worked out by hand.

use gridloom_simdag::heuristics::{self, Cpop, Heft, MaxMin, MinMin, Peft, Random, Sufferage};
use gridloom_simdag::{
    Diagnostic, Plan, Platform, Problem, Schedule, Scheduler, Simulation, Work, Workflow,
    lower_bound,
};

use crate::{UNIT, assert_close, host, ideal, mesh, settings};

/// Seconds on each host, and (from, to, seconds) with tasks numbered from 1.
fn graph<const HOSTS: usize>(costs: &[[u8; HOSTS]], edges: &[(usize, usize, u8)]) -> Workflow {
    let mut workflow = Workflow::new();
    let add = |(rank, costs): (usize, &[u8; HOSTS])| {
        workflow.add(&format!("n{}", rank + 1), Work::PerHost(costs.map(f64::from).into())).unwrap()
    };
    let tasks: Vec<_> = costs.iter().enumerate().map(add).collect();
    for &(from, to, bytes) in edges {
        workflow.add_transfer("", tasks[from - 1], tasks[to - 1], bytes.into()).unwrap();
    }
    workflow
}

/// The example of Topcuoglu, Hariri and Wu (2002).
#[rustfmt::skip]
fn ten_tasks() -> Workflow {
    graph(
        &[[14, 16, 9], [13, 19, 18], [11, 13, 19], [13, 8, 17], [12, 13, 10],
          [13, 16, 9], [7, 15, 11], [5, 11, 14], [18, 12, 20], [21, 7, 16]],
        &[(1, 2, 18), (1, 3, 12), (1, 4, 9), (1, 5, 11), (1, 6, 14), (2, 8, 19), (2, 9, 16),
          (3, 7, 23), (4, 8, 27), (4, 9, 23), (5, 9, 13), (6, 8, 15), (7, 10, 17), (8, 10, 11),
          (9, 10, 13)],
    )
}

/// Plans on links that never fill, where the run must then keep to the plan.
#[track_caller]
fn check(
    workflow: Workflow,
    hosts: usize,
    scheduler: &mut dyn Scheduler,
    makespan: f64,
) -> Schedule {
    let platform = mesh(&vec![UNIT; hosts], "FATPIPE");
    let schedule = Problem::new(&workflow, &platform, &ideal()).unwrap().plan(scheduler).unwrap();
    assert_close(schedule.makespan(), makespan);
    let mut sim = Simulation::new(workflow, &platform, &ideal()).unwrap();
    schedule.apply(&mut sim).unwrap();
    assert_close(sim.finish().unwrap(), makespan);
    for slot in schedule.slots() {
        assert_close(sim.start(slot.task).unwrap(), slot.start);
    }
    schedule
}

/// The host and the start of each task, in the order of the tasks.
fn places(schedule: &Schedule) -> Vec<(usize, u32)> {
    let mut slots = schedule.slots().to_vec();
    slots.sort_by_key(|slot| slot.task);
    slots.iter().map(|slot| (slot.host.index(), slot.start.round() as u32)).collect()
}

#[test]
fn heft_takes_80_on_the_published_example() {
    check(ten_tasks(), 3, &mut Heft, 80.0);
}

#[test]
fn cpop_takes_86_on_the_published_example() {
    let places = places(&check(ten_tasks(), 3, &mut Cpop, 86.0));
    // The critical path n1, n2, n9, n10 costs 66, 54 and 63 on the three hosts.
    assert_eq!([0, 1, 8, 9].map(|task| places[task].0), [1; 4]);
}

#[test]
fn heft_fills_a_gap() {
    // n1 runs on h0 from 0 to 2, so n2 runs on h1 from 2 + 5 to 17. n3 ranks last, and fits before.
    let workflow = graph(&[[2, 99], [99, 10], [50, 6]], &[(1, 2, 5)]);
    assert_eq!(places(&check(workflow, 2, &mut Heft, 17.0)), [(0, 0), (1, 7), (1, 0)]);
}

#[test]
fn peft_looks_past_the_next_task() {
    let workflow = graph(&[[1, 2], [20, 1]], &[(1, 2, 10)]);
    // HEFT takes h0 for n1, and then pays 10 to leave it: 1 + 10 + 1.
    check(workflow.clone(), 2, &mut Heft, 12.0);
    // For n1, PEFT weighs 1 + min(20, 10 + 1) on h0 against 2 + 1 on h1.
    check(workflow, 2, &mut Peft, 3.0);
}

#[test]
fn batch_heuristics_pick_different_tasks_first() {
    let workflow = || graph(&[[2, 3], [3, 9], [6, 7]], &[]);
    // n1 ends at 2, then n2 at 5 on h0, and n3 at 7 on h1.
    assert_eq!(places(&check(workflow(), 2, &mut MinMin, 7.0)), [(0, 0), (0, 2), (1, 0)]);
    // n3 ends at 6 on h0. Then n2 ends at 9 on either, so on h0; n1 at 3 on h1.
    assert_eq!(places(&check(workflow(), 2, &mut MaxMin, 9.0)), [(1, 0), (0, 6), (0, 0)]);
    // n2 would lose 6, and takes h0. Then n1 and n3 would both lose 2: n1 takes h1, n3 h0.
    assert_eq!(places(&check(workflow(), 2, &mut Sufferage, 9.0)), [(1, 0), (0, 0), (0, 3)]);
    let mut round_robin = heuristics::named("round-robin", 0).unwrap();
    assert_eq!(places(&check(workflow(), 2, &mut *round_robin, 9.0)), [(0, 0), (1, 0), (0, 2)]);
}

#[test]
fn random_follows_its_seed() {
    let (workflow, platform) = (ten_tasks(), mesh(&[UNIT; 3], "SHARED"));
    let problem = Problem::new(&workflow, &platform, &ideal()).unwrap();
    let plan = |seed| problem.plan(&mut Random::new(seed)).unwrap();
    assert_eq!(plan(1), plan(1));
    assert_ne!(plan(1), plan(2));
}

#[test]
fn contention_makes_the_run_longer_than_the_plan() {
    let workflow = graph(&[[1, 99], [99, 1], [99, 1]], &[(1, 2, 10), (1, 3, 10)]);
    let platform = mesh(&[UNIT; 2], "SHARED");
    let schedule = Problem::new(&workflow, &platform, &ideal()).unwrap().plan(&mut Heft).unwrap();
    let mut sim = Simulation::new(workflow, &platform, &ideal()).unwrap();
    schedule.apply(&mut sim).unwrap();
    // Alone, each transfer takes 10 s. Sharing the link, both take 20.
    assert_close(schedule.makespan(), 1.0 + 10.0 + 2.0);
    assert_close(sim.finish().unwrap(), 1.0 + 20.0 + 2.0);
}

#[test]
fn a_lone_transfer_goes_as_planned_under_every_network_model() {
    let platform = Platform::load("../../platforms/two-hosts.xml").unwrap();
    let mut workflow = Workflow::new();
    let store = workflow.add("store", Work::Storage).unwrap();
    let task = workflow.add("task", Work::Sequential(8e9)).unwrap();
    workflow.add_transfer("input", store, task, 3e4).unwrap();
    let flow_models =
        ["LV08", "CM02", "SMPI", "Constant"].map(|name| format!("network/model:{name}"));
    for model in flow_models.iter().map(String::as_str).chain(["host/model:ptask_L07"]) {
        let config = settings(model);
        let schedule =
            Problem::new(&workflow, &platform, &config).unwrap().plan(&mut Heft).unwrap();
        let mut sim = Simulation::new(workflow.clone(), &platform, &config).unwrap();
        let estimate = sim.estimate_transfer(host(0), host(1), 3e4);
        schedule.apply(&mut sim).unwrap();
        assert_close(schedule.makespan(), sim.finish().unwrap());
        assert_close(estimate, sim.start(task).unwrap());
    }
}

#[test]
fn the_bound_is_the_longer_of_the_path_and_the_spread() {
    let platform = mesh(&[r#"speed="2f""#, r#"speed="1f" core="2""#], "SHARED");
    let mut workflow = Workflow::new();
    let tasks = [8.0; 4].map(|flops| workflow.add("t", Work::Sequential(flops)).unwrap());
    assert_eq!(lower_bound(&workflow, &platform).unwrap(), 32.0 / 4.0);
    workflow.add_dependency(tasks[0], tasks[1]);
    workflow.add_transfer("", tasks[1], tasks[2], 1e9).unwrap();
    assert_eq!(lower_bound(&workflow, &platform).unwrap(), 24.0 / 2.0);
}

#[test]
fn a_scheduler_that_stops_early_is_told_so() {
    struct Idle;
    impl Scheduler for Idle {
        fn schedule(&mut self, _: &mut Plan<'_>) -> Result<(), Diagnostic> {
            Ok(())
        }
    }
    let (workflow, platform) = (ten_tasks(), mesh(&[UNIT; 3], "SHARED"));
    let error = Problem::new(&workflow, &platform, &ideal()).unwrap().plan(&mut Idle).unwrap_err();
    assert_eq!(error.message(), "the scheduler did not place task `n1`");
}
