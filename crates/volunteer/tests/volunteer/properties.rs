use gridloom_msg::Simulation;
use gridloom_volunteer::Study;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{IDEAL, load_with, run_with};

fn project() -> impl Strategy<Value = String> {
    let copies = (1..3u32, 0..2u32, 0.0..0.5f64);
    let policy = prop::sample::select(vec!["first-come", "deadline-aware"]);
    (1..9u32, 600..20_000u32, 3000..90_000u32, 0..3000u32, copies, policy, 0..40u32).prop_map(
        |(share, time, deadline, checkpoint, (quorum, spare, errors), policy, units)| {
            let batch = if units < 20 { String::new() } else { format!("{{ units = {units} }}") };
            format!(
                "share = {share}\ntask_time = {{ law = 'exponential', mean = {time} }}
                deadline = {deadline}\ncheckpoint = {checkpoint}\nquorum = {quorum}
                replication = {}\nerror_rate = {errors:?}\npolicy = '{policy}'\nbatch = [{batch}]
                input_size = '50MB'\noutput_size = '5MB'
                downtime = [{{ at = {time}, length = 5000, every = '1d' }}]",
                quorum + spare
            )
        },
    )
}

fn scenario() -> impl Strategy<Value = String> {
    let policy = prop::sample::select(vec!["debt", "round-robin", "earliest-deadline"]);
    let network =
        prop::sample::select(vec!["delay = 0", "model = 'uniform', max = 90", "model = 'flows'"]);
    (3..6u32, 1..4u32, policy, network, any::<bool>(), prop::collection::vec(project(), 1..4))
        .prop_map(|(hosts, cores, policy, network, abort, projects)| {
            let projects = projects.iter().enumerate();
            let projects: String = projects
                .map(|(name, keys)| format!("[[project]]\nname = '{name}'\n{keys}\n"))
                .collect();
            format!(
                "duration = '3d'\nhosts = {{ count = {hosts}, cores = {cores} }}
                client = {{ policy = '{policy}', abort_late = {abort} }}\nnetwork = {{ {network} }}
                availability.on = {{ law = 'weibull', shape = 0.5, scale = '2h' }}
                availability.off = {{ law = 'exponential', mean = '2h' }}\n{projects}"
            )
        })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn tasks_and_time_are_conserved_on_any_number_of_threads(text in scenario(), seed: u64) {
        let [results, threaded] = [1, 2].map(|threads| {
            let study = Study::new(load_with(&text, &[]).unwrap(), seed).unwrap();
            let mut sim = Simulation::builder(study.platform()).threads(threads).build().unwrap();
            study.run(&mut sim).unwrap()
        });
        prop_assert_eq!(&results.projects, &threaded.projects);
        for project in &results.projects {
            prop_assert_eq!(project.sent, project.completed + project.missed_deadlines + project.in_progress);
            prop_assert!(project.validated - project.wrong_validated <= project.completed - project.wrong_results);
            prop_assert!(project.wasted_fraction() <= 1.0 + 1e-9);
            for batch in &project.batches {
                prop_assert_eq!(u64::from(batch.validated), project.validated);
                prop_assert!(batch.validated + batch.given_up <= batch.units);
            }
        }
        for host in results.hosts() {
            let capacity = host.availability * results.duration * f64::from(host.cores);
            prop_assert!(host.cpu_times().sum::<f64>() <= capacity + 1e-6);
        }
    }

    /// The reference marks the available seconds one by one.
    #[test]
    fn a_busy_host_computes_for_exactly_the_time_in_its_file(
        intervals in prop::collection::vec((0..300usize, 0..40usize), 1..12),
        start in 0..100usize,
    ) {
        let mut is_available = [false; 400];
        let mut file = String::new();
        for (from, length) in intervals {
            is_available[from..from + length].fill(true);
            file += &format!("0 0 1 1 n 1 {from} {} NULL\n", from + length);
        }
        let expected = is_available[start..start + 200].iter().filter(|is| **is).count() as f64;
        let text = format!(
            "{IDEAL}duration = 200\navailability = {{ events = 'e', start = {start} }}
            project = [{{ name = 'a', task_time = 7, deadline = '1d' }}]"
        );
        let results = run_with(&text, &[("e", file.as_bytes())]);
        prop_assert!((results.availability() * 200.0 - expected).abs() < 1e-9);
        prop_assert!((results.projects[0].cpu_time - expected).abs() < 1e-6);
    }
}
