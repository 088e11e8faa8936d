//! What holds for any graph.

use gridloom_simdag::{
    Config, Diagnostic, Fit, Loader, Plan, Platform, Problem, Scheduler, Simulation, State, TaskId,
    Work, Workflow, heuristics, lower_bound,
};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{UNIT, host, ideal, mesh};

/// Dates within `precision/timing` of each other are one, and that can happen once for each task.
const SLACK: f64 = 1e-6;

/// Small whole amounts make ties and empty tasks common. Edges go either way between the ids.
fn workflows() -> impl Strategy<Value = Workflow> {
    let tasks = vec((0..8_u8, any::<u16>()), 1..20);
    let edges = vec((0..20_usize, 0..20_usize, proptest::option::of(0..6_u8)), 0..40);
    (tasks, edges).prop_map(|(tasks, edges)| {
        let mut workflow = Workflow::new();
        let mut add = |flops: u8| workflow.add("t", Work::Sequential(flops.into())).unwrap();
        let mut ids: Vec<_> = tasks.iter().map(|&(flops, rank)| (rank, add(flops))).collect();
        ids.sort();
        let [root, end] = ["root", "end"].map(|name| workflow.add(name, Work::Storage).unwrap());
        let ids: Vec<_> =
            [root].into_iter().chain(ids.iter().map(|id| id.1)).chain([end]).collect();
        for (a, b, bytes) in edges {
            let (a, b) = (a % ids.len(), b % ids.len());
            let (from, to) = (ids[a.min(b)], ids[a.max(b)]);
            match bytes {
                _ if a == b => {}
                Some(bytes) => drop(workflow.add_transfer("", from, to, bytes.into()).unwrap()),
                None => workflow.add_dependency(from, to),
            }
        }
        workflow
    })
}

fn platforms() -> impl Strategy<Value = Platform> {
    vec((1..4, 1..3), 1..5).prop_map(|hosts| {
        let describe = |(speed, cores)| format!(r#"speed="{speed}f" core="{cores}""#);
        let hosts: Vec<_> = hosts.into_iter().map(describe).collect();
        mesh(&hosts.iter().map(String::as_str).collect::<Vec<_>>(), "SHARED")
    })
}

fn assert_dependencies_hold(sim: &Simulation) {
    for task in sim.workflow().tasks() {
        for before in sim.workflow().predecessors(task) {
            assert!(sim.end(before).unwrap() <= sim.start(task).unwrap());
        }
        if let Some((from, to)) = sim.workflow().ends(task) {
            assert_eq!(sim.hosts(task), [sim.hosts(from)[0], sim.hosts(to)[0]]);
        }
    }
}

/// Min-min and its kin as the textbook has them: every end is worked out again at each step.
struct PlainBatch(fn(&[f64]) -> f64);

impl Scheduler for PlainBatch {
    fn schedule(&mut self, plan: &mut Plan<'_>) -> Result<(), Diagnostic> {
        loop {
            let urgency = |task: TaskId| {
                let hosts = plan.problem().hosts().iter();
                let mut ends: Vec<_> =
                    hosts.map(|&h| plan.finish_time(task, h, Fit::Append)).collect();
                ends.sort_by(f64::total_cmp);
                ends.push(f64::INFINITY);
                (self.0)(&ends)
            };
            let first = plan.ready().min_by(|&a, &b| urgency(b).total_cmp(&urgency(a)));
            let Some(task) = first else { return Ok(()) };
            plan.place(task, plan.earliest_host(task, Fit::Append), Fit::Append);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 128,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn schedules_keep_dependencies_cores_and_the_bound(workflow in workflows(), platform in platforms()) {
        let config = Config::new();
        let problem = Problem::new(&workflow, &platform, &config).unwrap();
        let bound = lower_bound(&workflow, &platform).unwrap();
        for name in heuristics::NAMES {
            let schedule = problem.plan(&mut *heuristics::named(name, 1).unwrap()).unwrap();
            let mut sim = Simulation::new(workflow.clone(), &platform, &config).unwrap();
            schedule.apply(&mut sim).unwrap();
            let makespan = sim.finish().unwrap();
            prop_assert!(makespan.min(schedule.makespan()) >= bound - SLACK, "{name}");
            assert_dependencies_hold(&sim);
            // A task that shared its core would take longer than it does alone.
            for slot in schedule.slots() {
                let seconds = sim.end(slot.task).unwrap() - sim.start(slot.task).unwrap();
                prop_assert!((seconds - (slot.end - slot.start)).abs() < SLACK, "{name}");
            }
        }
    }

    #[test]
    fn batch_heuristics_match_the_plain_ones(workflow in workflows(), platform in platforms()) {
        let problem = Problem::new(&workflow, &platform, &ideal()).unwrap();
        for (name, mut plain) in [
            ("min-min", PlainBatch(|ends| -ends[0])),
            ("max-min", PlainBatch(|ends| ends[0])),
            ("sufferage", PlainBatch(|ends| ends[1] - ends[0])),
        ] {
            let fast = problem.plan(&mut *heuristics::named(name, 0).unwrap()).unwrap();
            prop_assert_eq!(fast, problem.plan(&mut plain).unwrap(), "{}", name);
        }
    }

    /// At each outage, all that is not done or running moves to other hosts.
    #[test]
    fn a_workflow_survives_outages(workflow in workflows(), outages in vec((0..3_usize, 0.0..6.0), 0..6)) {
        let mut sim = Simulation::new(workflow, &mesh(&[UNIT; 3], "SHARED"), &ideal()).unwrap();
        for (round, (victim, pause)) in [(0, 0.0)].into_iter().chain(outages).enumerate() {
            sim.run_until(sim.now() + pause).unwrap();
            sim.set_host_on(host(victim), false);
            sim.set_host_on(host(victim), true);
            for task in sim.workflow().tasks() {
                let is_settled = matches!(sim.state(task), State::Running | State::Done);
                if !is_settled && !sim.workflow().work(task).is_transfer() {
                    sim.assign(task, host((task.index() + round) % 3)).unwrap();
                }
            }
        }
        sim.finish().unwrap();
        assert_dependencies_hold(&sim);
    }

    #[test]
    fn a_damaged_file_loads_or_is_refused_with_a_place(
        sample in proptest::sample::select(&["survey.dot", "reads.dax", "reads.json"][..]),
        edits in vec((any::<usize>(), 0..9_usize, "[\"\\\\<>{}é\n=\\[0-]{0,2}"), 1..4),
    ) {
        let mut text = std::fs::read_to_string(format!("../../platforms/workflows/{sample}")).unwrap();
        for (at, removed, added) in edits {
            let start = text.floor_char_boundary(at % text.len());
            text.replace_range(start..text.floor_char_boundary(start + removed), &added);
        }
        match Loader::new().parse(&text) {
            Ok(workflow) => prop_assert!(workflow.check().is_ok()),
            Err(error) => prop_assert!(error.location().is_some(), "{error}"),
        }
    }
}
