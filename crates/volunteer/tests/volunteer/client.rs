use gridloom_volunteer::{ClientPolicy, Fetch, Host, Scenario, Schedule, Study};

use crate::{HOUR, IDEAL, assert_near, load_with, run, run_with};

#[test]
fn three_projects_match_the_boinc_client_simulator() {
    // Table 2 of Donassolo et al., "Fast and Scalable Simulation of Volunteer Computing Systems".
    for (hours, published, tolerance) in [
        (500.0, [7.0, 108.0, 166.0], 0.05),
        (1000.0, [14.0, 220.0, 331.0], 0.05),
        (5000.0, [70.0, 1103.0, 1652.0], 0.015),
        (10_000.0, [139.0, 2214.0, 3319.0], 0.015),
    ] {
        let mut scenario = Scenario::preset("three-projects").unwrap();
        scenario.set_duration(hours * HOUR).unwrap();
        let results = Study::new(scenario, 0).unwrap().simulate().unwrap();
        for (project, published) in results.projects.iter().zip(published) {
            assert_near(project.completed as f64, published, f64::max(published * tolerance, 1.0));
            assert_eq!(project.missed_deadlines, 0);
        }
    }
}

#[test]
fn each_rarely_available_host_keeps_to_the_shares() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../platforms/volunteer/rare-hosts.toml");
    let mut scenario = Scenario::load(path).unwrap();
    scenario.set_hosts(8).unwrap();
    let results = Study::new(scenario, 0).unwrap().simulate().unwrap();
    for host in results.hosts() {
        assert_near(host.availability, 0.05, 0.01);
        let times: Vec<f64> = host.cpu_times().collect();
        // Shares of 100 and 300. One long task is 0.8% of the 1,200 available hours.
        assert_near(times[0] / (times[0] + times[1]), 0.25, 0.01);
    }
}

#[test]
fn a_tight_deadline_is_met_only_in_deadline_mode() {
    let outcome = |policy: &str, deadline: &str| {
        run(&format!(
            "{IDEAL}client.policy = '{policy}'\nduration = '1000h'\nproject = [
                {{ name = 'loose', share = 3, task_time = '10h', deadline = '30d' }},
                {{ name = 'tight', share = 1, task_time = '5h', deadline = '{deadline}' }}]"
        ))
    };
    // At a quarter of the core, 5 h of work take 20 h, so round-robin cannot end one in 8 h.
    let blind = &outcome("round-robin", "8h").projects[1];
    assert!(blind.completed == 0 && blind.missed_deadlines > 50, "{blind:?}");

    // A quarter of 1,000 h is 50 tasks: long-term debt pays the other project back.
    let results = outcome("debt", "8h");
    let (loose, tight) = (&results.projects[0], &results.projects[1]);
    assert_eq!((tight.missed_deadlines, loose.missed_deadlines), (0, 0));
    assert_near(tight.completed as f64, 50.0, 1.0);
    // With w hours of work left, round-robin takes 4·w + 1 h of margin, and the task has w + 3 h
    // at best: it is at risk until w = 2/3 h, which is for 13/15 of its length.
    assert!(tight.deadline_mode_time > 0.86 * tight.cpu_time, "{tight:?}");
    assert_eq!(loose.deadline_mode_time, 0.0);

    assert_eq!(outcome("debt", "30h").projects[1].deadline_mode_time, 0.0);
    assert_eq!(outcome("earliest-deadline", "8h").projects[1].missed_deadlines, 0);
}

#[test]
fn all_cores_work_and_are_split_by_the_shares() {
    let results = run("duration = '500h'\nhosts.cores = 8\nnetwork.delay = 0\nproject = [
        { name = 'a', share = 1, task_time = '7h', deadline = '9d' },
        { name = 'b', share = 2, task_time = '1h', deadline = '9d' }]");
    let (a, b) = (results.projects[0].cpu_time / HOUR, results.projects[1].cpu_time / HOUR);
    assert_near(a + b, 4000.0, 1e-6);
    assert_near(a, 4000.0 / 3.0, 14.0);
}

#[test]
fn a_shutdown_loses_the_work_since_the_last_checkpoint() {
    // On for 2.5 h in every 4, so four sessions and four shutdowns in 16 h. Tasks take 4 h.
    let profile: &[u8] = b"0 1\n9000 0\nPERIODICITY 14400\n";
    for (checkpoint, completed, lost_hours) in [
        ("0", 2, 0.0),
        // Sessions 1 and 3 keep 2 h; 2 and 4 end a task and lose the next one's first half-hour.
        ("'1h'", 2, 2.0),
        ("'never'", 0, 10.0),
    ] {
        let text = format!(
            "{IDEAL}duration = '16h'\navailability.profiles = ['p']
            project = [{{ name = 'a', task_time = '4h', deadline = '9d', checkpoint = {checkpoint} }}]"
        );
        let project = &run_with(&text, &[("p", profile)]).projects[0];
        assert_eq!(project.completed, completed, "with {checkpoint}");
        assert_near(project.cpu_time, 10.0 * HOUR, 1e-6);
        assert_near(project.waste.lost, lost_hours * HOUR, 1e-6);
    }
}

#[test]
fn the_buffer_carries_a_host_through_downtime() {
    let cpu_hours = |buffer: &str| {
        let results = run(&format!(
            "duration = '20h'\nnetwork.delay = 0\nclient.buffer = '{buffer}'
            [[project]]\nname = 'a'\ntask_time = '1h'\ndeadline = '9d'
            downtime = [{{ at = '0.5h', length = '1d' }}]"
        ));
        results.projects[0].cpu_time / HOUR
    };
    // Only the first request is served, with whole tasks.
    assert_near(cpu_hours("0s"), 1.0, 1e-9);
    assert_near(cpu_hours("11.5h"), 12.0, 1e-9);
}

#[test]
fn back_off_doubles_up_to_its_limit() {
    let requests = |limit: &str| {
        let results = run(&format!(
            "{IDEAL}duration = 100_000\nclient.min_backoff = 10\nclient.max_backoff = {limit}
            project = [{{ name = 'a', task_time = 1, deadline = 9, batch = [{{ at = 1e9, units = 1 }}] }}]"
        ));
        results.projects[0].requests
    };
    // Retry n comes between 5·(2ⁿ - 1) and 10·(2ⁿ - 1) s, so there are 13 or 14 of them.
    assert!((14..=15).contains(&requests("1e9")));
    // A delay is 3/4 of the limit on average.
    assert_near(requests("100") as f64, 100_000.0 / 75.0, 30.0);
}

#[test]
fn a_custom_policy_decides_and_its_nonsense_is_ignored() {
    struct OnlySecond;
    impl ClientPolicy for OnlySecond {
        fn schedule(&self, _: &Host, schedule: &mut Schedule<'_>) {
            [99, 0, 0].into_iter().for_each(|task| schedule.run(task));
        }
        fn fetch(&self, host: &Host) -> Option<Fetch> {
            Some(Fetch::new(if host.tasks().is_empty() { 1 } else { 7 }, f64::NAN))
        }
    }
    let text = format!(
        "{IDEAL}duration = '10.5h'\nhosts.cores = 2\nproject = [
            {{ name = 'a', task_time = '1h', deadline = '1d' }},
            {{ name = 'b', task_time = '1h', deadline = '1d' }}]"
    );
    let mut study = Study::new(load_with(&text, &[]).unwrap(), 0).unwrap();
    study.set_client_policy(OnlySecond);
    let results = study.simulate().unwrap();
    assert_eq!((results.projects[0].sent, results.projects[1].completed), (0, 10));
    // All went to a project with half the shares.
    assert_near(results.share_error().unwrap(), 0.5, 1e-12);
}
