use gridloom_rms::{Outcome, Results, Scenario, Study};

use crate::{job, jobs, play, run, starts, system};

fn outage(machine: u32, at: u32, length: u32) -> String {
    format!("[[outage]]\nmachine = 'd/a/resource{machine}'\nat = {at}\nlength = {length}\n")
}

#[test]
fn a_job_that_loses_a_machine_is_queued_again() {
    // The second machine is down from 35 to 70, by two outages that overlap.
    let outages = outage(2, 35, 20) + &outage(2, 50, 20);
    for (keys, end) in [("", 170.0), ("checkpoint = 10", 140.0)] {
        let results =
            run(&(system(&format!("machines = 2\n{keys}")) + &outages + &jobs(&[(0, 2, 100)])));
        assert_eq!((results.jobs()[0].run, results.whole().restarts()), (Some((70.0, end)), 1));
    }
    let results = run(&(system("machines = 1") + &outage(1, 100, 5) + &jobs(&[(0, 1, 100)])));
    assert_eq!(starts(&results), [0.0], "a job that ends as its machine fails has ended");
}

#[test]
fn least_remaining_first_counts_what_checkpoints_saved() {
    // At 85, the first job has 20 s left of its 100, and the second needs 50.
    for (strategy, expected) in
        [("least-remaining-first", [90.0, 110.0]), ("shortest-first", [140.0, 90.0])]
    {
        let text = system(&format!("machines = 1\ncheckpoint = 40\nstrategy = '{strategy}'"));
        assert_eq!(
            starts(&run(&(text + &outage(1, 85, 5) + &jobs(&[(0, 1, 100), (1, 1, 50)])))),
            expected
        );
    }
}

#[test]
fn a_job_that_never_gets_through_fails() {
    let text = system("machines = 1\nuptime = 10\ndowntime = 5") + &jobs(&[(0, 1, 11)]);
    let results = run(&format!("max_restarts = 2\n{text}"));
    // Its machine fails at 10, 25 and 40.
    assert_eq!((results.jobs()[0].outcome, results.jobs()[0].left), (Outcome::Failed, 40.0));
}

/// The system has host `w`, and its user is on host `home`, behind a link of 1 B/s.
fn on_platform(host: &str, link: &str, profile: &str, job_keys: &str) -> Results {
    let folder = tempfile::tempdir().unwrap();
    let xml = format!(
        r#"<platform version="4.1"><zone id="z" routing="Full">
        <host id="front" speed="1Gf"/> <host id="home" speed="1Gf"/> <host id="w" speed="1Gf" {host}/>
        <link id="l" bandwidth="1Bps" {link}/>
        <route src="home" dst="front"><link_ctn id="l"/></route></zone></platform>"#
    );
    std::fs::write(folder.path().join("p.xml"), xml).unwrap();
    std::fs::write(folder.path().join("f"), profile).unwrap();
    let text = "platform = 'p.xml'\ngive_up_after = 1000\nmax_restarts = 3\n".to_owned()
        + &system("front = 'front'\nhosts = 'w'")
        + &job("u", 0, 1, 100, &format!("host = 'home'\n{job_keys}"));
    let mut study =
        Study::new(Scenario::parse(&text, folder.path().join("s.toml")).unwrap(), 0).unwrap();
    study.keep_records();
    play(study)
}

#[test]
fn machines_follow_the_profiles_of_their_hosts() {
    for (key, profile, run, left) in [
        ("state_file", "30 0\n50 1\n", Some((50.0, 150.0)), 150.0),
        ("state_file", "0 0\n20 1\n", Some((20.0, 120.0)), 120.0),
        ("state_file", "30 0\n", None, 1030.0),
        ("speed_file", "0 1\n50 0.5\n", Some((0.0, 150.0)), 150.0),
    ] {
        let results = on_platform(&format!("{key}='f'"), "", profile, "");
        assert_eq!((results.jobs()[0].run, results.jobs()[0].left), (run, left), "{profile}");
    }
}

#[test]
fn a_cut_transfer_is_tried_again_each_minute() {
    let cut = |profile| on_platform("", "state_file='f'", profile, "input = 20");
    // It fails at 10 and at 70, and takes its 20 s from 130.
    assert_eq!(starts(&cut("10 0\n100 1\n")), [150.0]);
    let results = cut("10 0\n");
    assert_eq!((results.jobs()[0].outcome, results.jobs()[0].left), (Outcome::Failed, 190.0));
}
