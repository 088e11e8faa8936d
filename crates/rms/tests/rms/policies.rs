use std::process::Command;

use gridloom_hybrid::{Connection, Peer};
use gridloom_rms::Results;

use crate::{job, jobs, places, play, run, starts, study, system};

fn rule(domain: &str, on: &str, when: &str, then: &str) -> String {
    format!(
        "[[rule]]\nname = '{on}-rule'\ndomain = '{domain}'\non = '{on}'\nwhen = '{when}'\nthen = '{then}'\n"
    )
}

/// Three jobs of 10 s come at 0, 1 and 2 to a system of one core, which has a peer like it.
fn pair() -> String {
    system("machines = 1\npeers = 'e/b'")
        + "[[system]]\naddress = 'e/b'\nmachines = 1\n"
        + &jobs(&[(0, 1, 10), (1, 1, 10), (2, 1, 10)])
}

fn audit(results: &Results) -> String {
    let mut text = Vec::new();
    results.write_audit(&mut text).unwrap();
    String::from_utf8(text).unwrap().split_once('\n').unwrap().1.into()
}

#[test]
fn each_enforcement_point_obeys_and_is_audited() {
    for (on, when, then, expected, line) in [
        (
            "submit",
            "job.id == 2",
            "deny()",
            [0.0, -1.0, 10.0],
            "1,submit-rule,submit,d/a,2,deny(),applied",
        ),
        (
            "queue",
            "system.waiting_jobs > 1",
            "set_priority(5)",
            [0.0, 20.0, 10.0],
            "2,queue-rule,queue,d/a,3,set_priority(5),applied",
        ),
        (
            "queue",
            "system.load > 2",
            r#"forward("e/b")"#,
            [0.0, 10.0, 2.0],
            "2,queue-rule,queue,d/a,3,forward(e/b),applied",
        ),
        (
            "start",
            r#"job.user == "u1""#,
            "deny()",
            [0.0, -1.0, 10.0],
            "10,start-rule,start,d/a,2,deny(),applied",
        ),
        (
            "start",
            "time == 10 && job.id == 2",
            r#"forward("e/b")"#,
            [0.0, 10.0, 10.0],
            "10,start-rule,start,d/a,2,forward(e/b),applied",
        ),
        (
            "end",
            r#"user_at("u1", "d/a").mean_wait == 9"#,
            r#"set_strategy("remote-first")"#,
            [0.0, 10.0, 20.0],
            "20,end-rule,end,d/a,2,set_strategy(remote-first),applied",
        ),
    ] {
        let results = run(&(pair() + &rule("d", on, when, then)));
        assert_eq!(
            (&*starts(&results), audit(&results).trim()),
            (&expected[..], line),
            "{then} at {on}"
        );
    }
}

#[test]
fn the_first_verdict_holds_and_no_job_goes_round_in_circles() {
    let text = pair()
        + &rule("d", "submit", "job.id == 1", r#"forward("e/b"); deny()"#)
        + &rule("e", "submit", "!job.local", r#"forward("d/a"); admit(); deny()"#);
    let results = run(&text);
    assert_eq!(places(&results), ["e/b", "d/a", "d/a"]);
    let effects: Vec<_> =
        audit(&results).lines().map(|line| line.rsplit(',').next().unwrap().to_owned()).collect();
    assert_eq!(effects, ["applied", "overruled", "impossible", "applied", "overruled"]);
    assert_eq!(results.policy_actions(), 2);
}

#[test]
fn a_domain_can_hide_from_other_traders() {
    let text = pair().replacen("machines = 1", "machines = 1\ntrader = 'least-loaded'", 1);
    assert_eq!(places(&run(&text)), ["d/a", "e/b", "d/a"]);
    let hidden = text + &rule("e", "query", "job.id == 2", "deny()");
    assert_eq!(places(&run(&hidden)), ["d/a", "d/a", "e/b"]);
}

#[test]
fn a_switch_of_strategy_reorders_the_jobs_that_already_wait() {
    let text = system("machines = 2")
        + "[[outage]]\nmachine = 'd/a/resource2'\nat = 5\nlength = 1000\n"
        + &job("first", 0, 1, 10, "")
        + &job("wide", 1, 2, 50, "")
        + &job("long", 6, 1, 30, "")
        + &job("short", 7, 1, 20, "");
    assert_eq!(starts(&run(&text)), [0.0, 1005.0, 10.0, 40.0]);
    for switch in [
        rule("d", "end", "whole.completed == 1", r#"set_strategy("d/a", "shortest-first")"#),
        rule("d", "failure", r#"machine == "d/a/resource2""#, r#"set_strategy("shortest-first")"#),
    ] {
        assert_eq!(starts(&run(&(text.clone() + &switch))), [0.0, 1005.0, 30.0, 10.0]);
    }
}

#[test]
fn a_rule_that_goes_wrong_stops_the_run_and_is_named() {
    for (on, when, then, cause) in [
        ("submit", "true", "loop {}", "Too many operations"),
        ("submit", "true", "fn f() { f() } f()", "Stack overflow"),
        ("submit", "true", r#"let s = "x"; loop { s += s }"#, "too large"),
        ("submit", "true", "sleep(100)", "Function not found: sleep"),
        ("submit", "job.coers > 1", "deny()", "coers"),
        ("submit", "job.cores", "deny()", "true or false"),
        ("submit", "deny(); false", "deny()", "not act"),
        ("submit", r#"user_named("u9").jobs > 0"#, "deny()", "unknown user `u9`"),
        ("submit", "true", r#"forward("e/c")"#, "unknown system `e/c`"),
        ("submit", "true", r#"set_strategy("fastest")"#, "unknown strategy"),
        ("submit", "true", r#"set_strategy("e/b", "equal")"#, "another domain"),
        ("end", "true", "deny()", "means nothing at the event `end`"),
    ] {
        let error =
            study(&(pair() + &rule("d", on, when, then))).simulate().unwrap_err().to_string();
        assert!([cause, "s.toml:", "-rule`"].iter().all(|part| error.contains(part)), "{error}");
    }
}

#[test]
fn a_program_decides_in_place_of_the_rules() {
    let script = r#"while read -r line; do case "$line" in
        *'"submit"'*'"id":2'*) echo '{"read": {"user": "u0"}}';;
        *'"figures":{"jobs":1,'*) echo '{"rule": "mine", "actions": [{"action": "forward", "system": "e/b"}]}';;
        *) echo '{}';; esac; done"#;
    let connection = Connection::spawn(Command::new("sh").args(["-c", script])).unwrap();
    let peer = Peer::builder(connection).build().unwrap();
    let mut study = study(&(pair() + &rule("d", "submit", "true", "deny()")));
    study.set_program("d", peer.clone()).unwrap();
    let results = play(study);
    assert_eq!(starts(&results), [0.0, 1.0, 10.0]);
    assert_eq!(audit(&results), "1,mine,submit,d/a,2,forward(e/b),applied\n");
    // Four events for each job that stays, and one with its question for the other.
    assert_eq!(peer.finish().unwrap().sent, 10);
}

fn under_rule(systems: &str, on: &str, when: &str, then: &str) -> String {
    let five = crate::jobs(&[0, 1, 2, 3, 4].map(|at| (at, 4, 100)));
    format!(
        "{systems}{five}[[rule]]\nname = 'r'\ndomain = 'd'\non = '{on}'\nwhen = '{when}'\nthen = '{then}'\n"
    )
}

#[test]
fn a_quota_sees_the_work_that_a_system_holds() {
    // Each job has 400 core-seconds, and none ends before the last comes: the third makes 1,200.
    let results = run(&under_rule(
        &system("machines = 4"),
        "submit",
        "system.current_length > 1000",
        "deny()",
    ));
    assert_eq!(results.whole().count(gridloom_rms::Outcome::Denied), 3);
}

#[test]
fn a_job_that_no_other_system_can_run_stays() {
    let systems =
        system("machines = 4") + "[[system]]\naddress = 'e/b'\nmachines = 2\npeers = 'd/a'\n";
    let results = run(&under_rule(&systems, "queue", "true", "forward(\"e/b\")"));
    assert_eq!(results.whole().count(gridloom_rms::Outcome::Completed), 5);
    assert_eq!(
        results
            .audit()
            .iter()
            .filter(|entry| entry.effect == gridloom_rms::Effect::Impossible)
            .count(),
        5
    );
}

#[test]
fn comparing_a_number_with_text_is_an_error() {
    for when in ["job.estimate > \"1m\"", "\"4\" == job.cores"] {
        let error = study(&under_rule(&system("machines = 4"), "submit", when, "deny()"))
            .simulate()
            .unwrap_err()
            .to_string();
        assert!(error.contains("compares a number with text"), "{error}");
    }
}
