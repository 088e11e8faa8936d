use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use gridloom_msg::Simulation;
use gridloom_rms::parts::{Change, Monitor, Status};
use gridloom_rms::{Job, JobId, Outcome, Results};
use proptest::prelude::*;
use proptest::sample::select;

use crate::{job, play, reference, run, starts, study, system};

const CORES: u32 = 8;

/// Whole seconds in a small range, so that many things happen at once.
fn workload(most_overestimate: u32) -> impl Strategy<Value = String> {
    let one = (0..60u32, 1..=CORES, 1..30u32, 1..=most_overestimate);
    prop::collection::vec(one, 1..40).prop_map(|list| {
        let text = |(rank, (at, cores, run, factor))| {
            job(&format!("u{rank}"), at, cores, run, &format!("overestimate = {factor}"))
        };
        list.into_iter().enumerate().map(text).collect()
    })
}

fn cluster(scheduler: &str, cores: u32) -> String {
    system(&format!("machines = {}\ncores = {cores}\nscheduler = '{scheduler}'", CORES / cores))
}

/// Three systems with every feature at once, and dates that are not round.
fn federation() -> impl Strategy<Value = String> {
    let scheduler = select(&["fcfs", "easy", "conservative"][..]);
    let strategy = select(&["equal", "longest-first", "least-remaining-first", "local-first"][..]);
    (scheduler, strategy, 20..400u32, 0..100u32, workload(3)).prop_map(|(scheduler, strategy, uptime, at, jobs)| {
        let keys = format!(
            "machines = [{{ count = 2, speed = '0.7Gf' }}, {{ count = 2 }}]\ncores = 2\ncheckpoint = 3
            scheduler = '{scheduler}'\nstrategy = '{strategy}'\ntrader = 'least-loaded'\nbandwidth = 100
            uptime = {{ law = 'exponential', mean = {uptime} }}\ndowntime = {{ law = 'uniform', min = 0, max = 9 }}"
        );
        format!(
            r#"max_restarts = 3
            {}[[system]]\naddress = 'd/a/b'\n{keys}\n[[system]]\naddress = 'e/c'\npeers = 'd/a/b'\n{keys}
            [[reservation]]\nname = 'r'\nsystem = 'd/a'\nat = {at}\nlength = 40\ncores = 5
            [[users]]\nname = 'owner'\nsystem = 'd/a'\nreservation = 'r'\njobs = 5\ncores = [1, 4]\nrun_time = 9
            [[users]]\nname = 'far'\nsystem = 'e/c'\njobs = 9\ncores = [3, 9]\nrun_time = 7\ninput = 150\noutput = 70
            [[rule]]\nname = 'r'\ndomain = 'd'\non = ['queue', 'start']
            then = 'if job.id % 7 == 0 {{ forward("e/c") }} else if job.restarts == 1 {{ set_strategy("remote-first") }}'
            {jobs}"#,
            system(&keys)
        )
        .replace("\\n", "\n")
    })
}

/// Keeps its own books of a system of four machines of two cores.
struct Auditor {
    held: [u32; 4],
    is_down: [bool; 4],
    /// The last thing that each job did, in any system.
    stages: Arc<Mutex<BTreeMap<JobId, &'static str>>>,
}

impl Monitor for Auditor {
    fn observe(&mut self, now: f64, change: Change<'_>, status: Status) {
        let step = |job: &Job, stage| self.stages.lock().unwrap().insert(job.id, stage);
        match change {
            Change::Queued(job) => {
                assert!(!matches!(step(job, "queued"), Some("running" | "ended")))
            }
            Change::Started(job, shares) => {
                assert!(step(job, "running") == Some("queued") && now >= job.submitted);
                assert_eq!(shares.iter().map(|share| share.cores).sum::<u32>(), job.cores);
                for share in shares {
                    self.held[share.machine] += share.cores;
                    assert!(self.held[share.machine] <= 2 && !self.is_down[share.machine]);
                }
            }
            Change::Ended(job, shares) | Change::Interrupted(job, shares) => {
                let stage = if matches!(change, Change::Ended(..)) { "ended" } else { "stopped" };
                assert_eq!(step(job, stage), Some("running"));
                shares.iter().for_each(|share| self.held[share.machine] -= share.cores);
            }
            Change::MachineDown(machine) | Change::MachineUp(machine) => {
                self.is_down[machine] = matches!(change, Change::MachineDown(_));
                let up = (0..4).filter(|machine| !self.is_down[*machine]);
                assert_eq!(self.held[machine], 0);
                assert_eq!(
                    status.free_cores,
                    up.map(|machine| 2 - self.held[machine]).sum::<u32>()
                );
            }
            _ => unreachable!(),
        }
    }
}

/// The jobs that started before `date` and run past it, and the cores that they leave.
fn running_at(results: &Results, date: f64, head: &Job) -> (Vec<(f64, Job)>, u32) {
    let running = results.jobs().iter().filter(|record| {
        let (start, end) = record.run.unwrap();
        end > date && (start < date || (start == date && record.job.id < head.id))
    });
    let running: Vec<_> =
        running.map(|record| (record.run.unwrap().0, record.job.clone())).collect();
    let free = CORES - running.iter().map(|(_, job)| job.cores).sum::<u32>();
    (running, free)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 100,
        rng_seed: proptest::test_runner::RngSeed::Fixed(11),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_core_is_given_twice_and_no_job_is_lost_or_starts_early(text in federation()) {
        let (mut study, stages) = (study(&text), Arc::default());
        for address in ["d/a", "d/a/b", "e/c"] {
            let auditor = Auditor { held: [0; 4], is_down: [false; 4], stages: Arc::clone(&stages) };
            study.add_monitor(address, auditor).unwrap();
        }
        let results = play(study);
        let submitted = text.matches("name = 'u").count() as u64 + 5 + 9;
        prop_assert!(results.jobs().iter().map(|record| record.job.id.number()).eq(1..=submitted));
        for record in results.jobs() {
            let (job, stage) = (&record.job, stages.lock().unwrap().get(&record.job.id).copied());
            let expected = match (job.cores > CORES, job.restarts > 3) {
                (true, _) => (Outcome::Denied, None),
                (_, true) => (Outcome::Failed, Some("stopped")),
                _ => (Outcome::Completed, Some("ended")),
            };
            prop_assert_eq!((record.outcome, stage), expected);
            if let Some((start, end)) = record.run {
                // Its input takes 1.5 s at least, and no machine is faster than the reference.
                let staging = if record.system == job.home { 0.0 } else { job.input / 100.0 };
                prop_assert!(start >= job.submitted + staging);
                prop_assert!(job.restarts > 0 || end - start >= job.run_time - 1e-9);
            }
        }
    }

    #[test]
    fn easy_never_delays_the_head_of_the_queue(jobs in workload(4)) {
        let results = run(&(cluster("easy", 2) + &jobs));
        let mut all_earlier_started = 0.0f64;
        for record in results.jobs() {
            // From this date it is the head, and only what runs already may hold it back.
            let (head, start) = (&record.job, record.run.unwrap().0);
            let since = all_earlier_started.max(head.submitted);
            all_earlier_started = all_earlier_started.max(start);
            if start > since {
                let (running, free) = running_at(&results, since, head);
                let running: Vec<_> = running.iter().map(|(start, job)| (*start, job)).collect();
                prop_assert!(free < head.cores && start <= reference::shadow(&running, free, head).0);
            }
        }
    }

    #[test]
    fn fcfs_and_easy_match_the_reference(jobs in workload(4), cores in select(&[1, 4, 8][..])) {
        for (scheduler, backfills) in [("fcfs", false), ("easy", true)] {
            let results = run(&(cluster(scheduler, cores) + &jobs));
            prop_assert_eq!(starts(&results), reference::starts(&results, CORES, backfills));
        }
    }

    #[test]
    fn conservative_backfilling_matches_the_reference(jobs in workload(1)) {
        let results = run(&(cluster("conservative", 2) + &jobs));
        prop_assert_eq!(starts(&results), reference::conservative_starts(&results, CORES));
    }

    #[test]
    fn threads_change_nothing(text in federation()) {
        let [one, three] = [1, 3].map(|threads| {
            let study = study(&text);
            let mut sim = Simulation::builder(study.platform()).threads(threads).build().unwrap();
            study.run(&mut sim).unwrap()
        });
        prop_assert_eq!((one.jobs(), one.audit()), (three.jobs(), three.audit()));
    }
}
