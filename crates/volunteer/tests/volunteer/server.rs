use gridloom_volunteer::{Offer, ServerPolicy, Study};

use crate::{HOUR, IDEAL, assert_near, load_with, run, run_with};

fn scenario(top: &str, project: &str) -> String {
    format!("{IDEAL}{top}\n[[project]]\nname = 'a'\ntask_time = '1h'\n{project}")
}

#[test]
fn copies_beyond_the_quorum_are_surplus() {
    let text = scenario(
        "duration = '10.5h'\nhosts.count = 3",
        "deadline = '1d'\nquorum = 2\nreplication = 3",
    );
    let project = &run(&text).projects[0];
    // Each hour, the three hosts return the three copies of one unit.
    assert_eq!((project.completed, project.validated, project.reissued), (30, 10, 0));
    assert_near(project.waste.surplus, 10.0 * HOUR, 1e-6);
    assert_near(project.turnaround().unwrap(), HOUR, 1e-6);
    assert_near(project.throughput, 10.0 * 24.0 / 10.5, 1e-9);
}

#[test]
fn a_host_never_confirms_its_own_result() {
    let text = scenario(
        "duration = '300h'\nhosts.count = 2\navailability.profiles = ['on', 'off']",
        "deadline = '1d'\nquorum = 2",
    );
    let project = &run_with(&text, &[("on", b"0 1"), ("off", b"0 0")]).projects[0];
    assert_eq!((project.completed, project.validated), (299, 0));
}

#[test]
fn a_quorum_catches_wrong_results_at_the_price_of_more_copies() {
    let outcome = |quorum: u32| {
        let project = format!(
            "deadline = '1d'\nquorum = {quorum}\nerror_rate = 0.2\nbatch = [{{ units = 3000 }}]"
        );
        run(&scenario("duration = '20d'\nhosts.count = 30", &project)).projects.remove(0)
    };
    let (trusting, checking) = (outcome(1), outcome(2));
    assert_eq!((trusting.validated, trusting.completed), (3000, 3000));
    assert_near(trusting.wrong_validated as f64, 600.0, 3.0 * 22.0);
    // Copies until two are right: negative binomial, of mean 2/0.8 and variance 2·0.2/0.8².
    assert_eq!((checking.validated, checking.wrong_validated), (3000, 0));
    assert_near(checking.completed as f64, 7500.0, 3.0 * 43.3);
    assert_eq!(checking.completed - checking.wrong_results, 6000);
}

#[test]
fn a_unit_is_given_up_after_its_last_copy() {
    let project =
        "deadline = '1d'\nquorum = 2\nerror_rate = 1\nmax_copies = 4\nbatch = [{ units = 5 }]";
    for (hosts, copies) in [(9, 4), (3, 3)] {
        let project = &run(&scenario(&format!("duration = '9d'\nhosts.count = {hosts}"), project))
            .projects[0];
        assert_eq!((project.given_up, project.sent), (5, 5 * copies));
        assert_near(project.wasted_fraction(), 1.0, 1e-9);
    }
}

#[test]
fn a_missed_deadline_reissues_the_task() {
    // Host 0 takes the only unit and leaves from 0.5 h to 20 h. Host 1 comes at 6 h, after the deadline.
    let files: [(&str, &[u8]); 2] = [("a", b"1800 0\n72000 1"), ("b", b"0 0\n21600 1")];
    for (abort, late_hours) in [(true, 0.5), (false, 1.0)] {
        let top = format!(
            "duration = '1d'\navailability.profiles = ['a', 'b']\nclient.abort_late = {abort}"
        );
        let text = scenario(&top, "deadline = '5h'\nbatch = [{ units = 1 }]");
        let project = &run_with(&text, &files).projects[0];
        assert_eq!((project.missed_deadlines, project.reissued, project.completed), (1, 1, 1));
        assert_near(project.batches[0].response_time.unwrap(), 7.0 * HOUR, 1e-6);
        assert_near(project.waste.late, late_hours * HOUR, 1e-6);
    }
}

#[test]
fn batches_wait_for_their_date_and_for_the_end_of_downtime() {
    let top =
        "duration = '100h'\nhosts.count = 4\nclient.min_backoff = 10\nclient.max_backoff = 10";
    let project = "deadline = '9d'
        batch = [{ at = '50h', units = 4 }, { at = '10h', units = 10 }, { at = '99h', units = 9 }]
        downtime = [{ at = '1h', length = '3h', every = '48h' }]";
    let batches = &run(&scenario(top, project)).projects[0].batches;
    // Ten units on four hosts take three rounds, which start within one back-off.
    assert_near(batches[0].response_time.unwrap(), 3.0 * HOUR + 5.0, 5.0);
    // The project is down from 49 h to 52 h.
    assert_near(batches[1].response_time.unwrap(), 3.0 * HOUR + 5.0, 5.0);
    assert_eq!(batches[2].response_time, None);
}

#[test]
fn a_deadline_aware_server_skips_hosts_that_are_too_slow() {
    let outcome = |policy: &str| {
        let text = scenario(
            "duration = '20.5h'\nhosts.file = 'h.csv'",
            &format!("deadline = '2h'\npolicy = '{policy}'"),
        );
        run_with(&text, &[("h.csv", b"speed\n1Gf\n100Mf\n")]).projects.remove(0)
    };
    // The slow host needs 10 h, and so misses a deadline every 2 h.
    let (naive, aware) = (outcome("first-come"), outcome("deadline-aware"));
    assert_eq!((naive.completed, naive.missed_deadlines), (20, 10));
    assert_eq!((aware.completed, aware.missed_deadlines), (20, 0));
}

#[test]
fn a_custom_policy_hears_of_results() {
    struct UntilThree(u32);
    impl ServerPolicy for UntilThree {
        fn accepts(&mut self, _: &Offer) -> bool {
            self.0 < 3
        }
        fn task_returned(&mut self, _: usize, _: f64) {
            self.0 += 1;
        }
    }
    let scenario = load_with(&scenario("duration = '9d'", "deadline = '1d'"), &[]).unwrap();
    let mut study = Study::new(scenario, 0).unwrap();
    assert!(study.set_server_policy("b", UntilThree(0)).is_err());
    study.set_server_policy("a", UntilThree(0)).unwrap();
    assert_eq!(study.simulate().unwrap().projects[0].sent, 3);
}

#[test]
fn units_that_no_host_can_take_do_not_block_the_others() {
    // Half the units take more than the deadline. Each costs a back-off of about a second.
    let results = run(&format!(
        "{IDEAL}duration = '300h'\nclient.min_backoff = 1\n[[project]]\nname = 'a'\ndeadline = '1h'
        policy = 'deadline-aware'\ntask_time = {{ law = 'uniform', min = 0, max = '2h' }}"
    ));
    assert_near(results.projects[0].cpu_time / HOUR, 300.0, 3.0);
}
