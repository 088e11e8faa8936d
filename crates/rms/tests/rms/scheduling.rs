use gridloom_rms::parts::{Dispatcher, Machines, Scheduler, Share, Snapshot, Waiting};
use gridloom_rms::{Job, Scenario, Study};
use serde_json::json;

use crate::{job, jobs, run, starts, study, system};

#[test]
fn each_scheduler_keeps_its_own_promises() {
    // On 4 cores, the first job leaves one free until 10. The last is narrow and long: EASY lets it
    // by, since the second job does not need its core, but that delays the third, which does.
    let list = jobs(&[(0, 3, 10), (1, 3, 10), (2, 4, 10), (3, 1, 5), (4, 1, 30)]);
    for (scheduler, expected) in [
        ("fcfs", [0.0, 10.0, 20.0, 30.0, 30.0]),
        ("easy", [0.0, 10.0, 38.0, 3.0, 8.0]),
        ("conservative", [0.0, 10.0, 20.0, 3.0, 30.0]),
        ("shortest-first", [0.0, 10.0, 20.0, 3.0, 30.0]),
    ] {
        let text = system(&format!("machines = 2\ncores = 2\nscheduler = '{scheduler}'")) + &list;
        assert_eq!(starts(&run(&text)), expected, "{scheduler}");
    }
}

#[test]
fn conservative_backfilling_moves_jobs_up_and_never_back() {
    // `wide` is promised 20, and `gap` fits before it at 10. When `early` ends at 5, `wide` could
    // start at 10, but that would push `gap` back: `gap` moves up to 5 instead, and `wide` to 13.
    let text = system("machines = 4\nscheduler = 'conservative'")
        + &job("early", 0, 2, 5, "overestimate = 4")
        + &job("steady", 0, 2, 10, "")
        + &job("wide", 1, 4, 10, "")
        + &job("gap", 2, 2, 8, "");
    assert_eq!(starts(&run(&text)), [0.0, 0.0, 13.0, 5.0]);
}

#[test]
fn strategies_order_the_queue_under_priorities() {
    // Three jobs queue behind the first: 20 s, then a remote one of 30 s, then 10 s.
    let text = |strategy: &str, last: &str| {
        system(&format!("machines = 1\nstrategy = '{strategy}'"))
            + "[[system]]\naddress = 'd/a/desk'\n"
            + &jobs(&[(0, 1, 100), (1, 1, 20)])
            + &job("far", 2, 1, 30, "system = 'd/a/desk'")
            + &job("last", 3, 1, 10, last)
    };
    for (strategy, last, expected) in [
        ("equal", "", [100.0, 120.0, 150.0]),
        ("shortest-first", "", [110.0, 130.0, 100.0]),
        ("longest-first", "", [130.0, 100.0, 150.0]),
        ("local-first", "", [100.0, 130.0, 120.0]),
        ("remote-first", "", [130.0, 100.0, 150.0]),
        ("remote-first", "priority = 1", [140.0, 110.0, 100.0]),
    ] {
        assert_eq!(starts(&run(&text(strategy, last)))[1..], expected, "{strategy} {last}");
    }
}

#[test]
fn a_job_that_spans_machines_ends_with_the_slowest() {
    let machines =
        "machines = [{ count = 1, speed = '0.5Gf' }, { count = 2, speed = '2Gf' }]\ncores = 2";
    for (dispatcher, used, end) in [("first-fit", [0, 1], 200.0), ("fastest", [1, 2], 50.0)] {
        let results =
            run(&(system(&format!("{machines}\ndispatcher = '{dispatcher}'"))
                + &jobs(&[(0, 3, 100)])));
        let shares = [Share { machine: used[0], cores: 2 }, Share { machine: used[1], cores: 1 }];
        assert_eq!(
            (&*results.jobs()[0].shares, results.jobs()[0].run),
            (&shares[..], Some((0.0, end)))
        );
    }
}

#[test]
fn a_reservation_is_kept_for_its_own_jobs() {
    for scheduler in ["fcfs", "easy", "conservative"] {
        // 3 of 4 cores are reserved from 100 to 200.
        let text = system(&format!("machines = 4\nscheduler = '{scheduler}'"))
            + "[[reservation]]\nname = 'r'\nsystem = 'd/a'\nat = 100\nlength = 100\ncores = 3\n"
            + &job("ends-in-time", 0, 3, 100, "")
            + &job("beside-it", 1, 1, 500, "")
            + &job("would-collide", 2, 1, 10, "")
            + &job("owner", 3, 2, 60, "reservation = 'r'")
            + &job("too-late", 4, 2, 50, "reservation = 'r'")
            + &job("just-fits", 5, 3, 40, "reservation = 'r'");
        assert_eq!(starts(&run(&text)), [0.0, 1.0, 200.0, 100.0, 200.0, 160.0], "{scheduler}");
    }
}

#[test]
fn metrics_are_those_of_the_schedule() {
    // Runs: 10 to 110 on 2 cores, then 110 to 115 on 1 after a wait of 90. The third is too wide.
    let results = run(&(system("machines = 2") + &jobs(&[(10, 2, 100), (20, 1, 5), (30, 3, 1)])));
    let expected = json!({
        "jobs": 3, "completed": 2, "denied": 1, "failed": 0, "mean_wait": 45.0, "max_wait": 90.0,
        "mean_execution": 52.5, "mean_bounded_slowdown": (1.0 + 95.0 / 10.0) / 2.0,
        "mean_length": 102.5, "min_length": 5.0, "max_length": 200.0, "total_length": 208.0,
        "current_length": 0.0, "makespan": 105.0, "load_ratio": 205.0 / 210.0,
    });
    let json = results.to_json();
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!((&json[key], &json["systems"][0][key]), (value, value), "{key}");
    }
    let waits: Vec<_> = results.users().map(|(name, user)| (name, user.mean_wait())).collect();
    assert_eq!(waits, [("u0", 0.0), ("u1", 90.0), ("u2", 0.0)]);
}

#[test]
fn synthetic_jobs_follow_their_laws_whatever_the_scheduler() {
    let text = system("machines = 64")
        + "[[users]]\nname = 'u'\ncount = 20\nsystem = 'd/a'\njobs = 100\ncores = [1, 3]
           interval = { law = 'exponential', mean = 50 }\nrun_time = { law = 'uniform', min = 50, max = 150 }";
    let drawn = |scheduler: &str, seed: u64| {
        let mut scenario = Scenario::parse(&text, "s.toml").unwrap();
        scenario.set_scheduler(scheduler).unwrap();
        let mut study = Study::new(scenario, seed).unwrap();
        study.keep_records();
        study.simulate().unwrap().jobs().iter().map(|record| record.job.clone()).collect::<Vec<_>>()
    };
    let jobs = drawn("easy", 1);
    // Lengths have a mean of 2 × 100 and a deviation of 119, which is 2.7 over 2,000 jobs.
    assert!((jobs.iter().map(Job::length).sum::<f64>() / 2000.0 - 200.0).abs() < 11.0);
    assert!(jobs == drawn("fcfs", 1) && jobs != drawn("easy", 2));
}

struct Careless;

impl Scheduler for Careless {
    fn select(&mut self, system: &Snapshot<'_>) -> Vec<Waiting> {
        system.queue().copied().collect()
    }
}

impl Dispatcher for Careless {
    fn place(&mut self, _: &Job, _: &Machines) -> Vec<Share> {
        vec![Share { machine: 0, cores: 1 }]
    }
}

#[test]
fn a_part_that_gives_a_core_twice_stops_the_run() {
    let text = system("machines = 2") + &jobs(&[(0, 1, 10); 3]);
    let (mut one, mut other) = (study(&text), study(&text));
    one.set_scheduler("d/a", Careless).unwrap();
    other.set_dispatcher("d/a", Careless).unwrap();
    assert!(one.simulate().unwrap_err().to_string().contains("the scheduler of `d/a` chose"));
    assert!(
        other.simulate().unwrap_err().to_string().contains("the dispatcher of `d/a` misplaced")
    );
}
