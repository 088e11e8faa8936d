//! What a program sees of its host: its name, its clock and its speed.

use serde_json::{Value, json};

use super::{actor, assert_takes, emulate, pair};
use crate::{Folder, sample};

#[test]
fn a_program_with_its_threads_and_children_is_on_its_virtual_host() {
    let run = emulate(Folder::new(), &[actor("bob", "probe identity")], "").succeeded();
    for (key, expected) in [
        ("thread", "bob"),
        ("uname", "bob"),
        ("child", "bob"), // It was given an empty environment.
        ("interface", "10.0.0.2"),
        ("alice", "10.0.0.1"),
        ("reverse", "alice"),
        ("entry", "bob"),
        ("stranger", "0"),
    ] {
        assert_eq!(run.said(0, key), expected, "{key}");
    }
    let info: Value = serde_json::from_str(&run.said(0, "info")).unwrap();
    assert_eq!(
        info["hosts"][1],
        json!({ "name": "bob", "address": "10.0.0.2", "speed": 2e9, "cores": 1, "network": "lab" })
    );
    assert_eq!(info["networks"], json!([{ "name": "lab", "parent": null }]));
    let cable = json!({ "name": "cable", "bandwidth": 1e8, "latency": 1e-3, "network": "lab" });
    assert!(info["links"].as_array().unwrap().contains(&cable), "{info}");
}

#[test]
fn every_kind_of_wait_runs_on_the_virtual_clock() {
    let folder = pair(r#"bandwidth="1MBps""#);
    let run = emulate(folder, &[actor("bob", "probe waits")], "--rate 0.1").succeeded();
    assert_eq!(run.log(0).lines().count(), 15);
    for line in run.log(0).lines() {
        // Unscaled, it would seem to last 1 ms; scaled twice, 100 ms.
        let seconds: f64 = line.split_once('=').unwrap().1.parse().unwrap();
        assert!((0.0095..0.09).contains(&seconds), "{line}");
    }
    assert!(run.ran.json()["wall_time"].as_f64().unwrap() >= 15.0 * 0.1);
}

#[test]
fn time_can_run_faster_than_it_does() {
    let run = emulate(Folder::new(), &[actor("bob", "probe nap 100")], "--rate 200").succeeded();
    assert!(run.duration(0) >= 100.0);
    assert!(run.ran.json()["wall_time"].as_f64().unwrap() < 50.0);
}

#[test]
fn processes_share_their_hosts_cores_and_none_uses_more_than_one() {
    // A core is 5% of a real one, so 0.1 s of work takes it 2 s.
    let platform = r#"<platform version="4.1"><zone id="z" routing="None">
        <host id="one" speed="100Mf"/> <host id="two" speed="100Mf" core="2"/>
        <host id="four" speed="100Mf" core="4"/></zone></platform>"#;
    let hogs = [("one", "0.05 2"), ("two", "0.1 2"), ("four", "0.1 1")]
        .map(|(host, work)| actor(host, &format!("probe hog {work}")));
    let folder = Folder::new().with("p.xml", platform);
    let run = emulate(folder, &hogs, "--rate 1 --core-speed 2Gf").succeeded();
    for index in 0..hogs.len() {
        // A core too many would give 1 s, and one too few 4 s.
        assert_takes(run.duration(index), 1.7, 2.1);
    }
}

#[test]
fn the_default_rate_is_the_highest_that_speed_bandwidth_and_latency_allow() {
    let nappers = ["alice", "bob"].map(|host| actor(host, "probe nap 0"));
    for (from, to, flags, expected) in [
        ("2Gf", "10Gf", "", 0.09),                         // 0.9 of a 1 Gf core
        ("100MBps", "10GBps", "", 0.025),                  // 250 MB a real second
        ("1ms", "50us", "--cfg network/model:CM02", 0.05), // 1 real millisecond
    ] {
        let platform = sample("two-hosts.xml").replace(from, to).replace("1Gf", "2Gf");
        let run = emulate(Folder::new().with("p.xml", platform), &nappers, flags).succeeded();
        assert_eq!(run.ran.json()["rate"], expected, "with {to}");
    }
}

#[test]
fn a_rate_that_cannot_be_kept_is_warned_of_before_and_during_the_run() {
    let run = emulate(Folder::new(), &[actor("bob", "probe hog 0.5 1")], "--rate 50").succeeded();
    assert!(run.ran.err.contains("the rate of 50 is above 0.45"), "{:?}", run.ran);
    assert!(run.ran.err.contains("fell behind"), "{:?}", run.ran);
    assert_eq!(run.ran.json()["fell_behind"], true);
}

#[test]
fn a_program_s_own_stops_and_the_controller_s_are_kept_apart() {
    // Alice gets a fifth of a core, so the worker would be done in 0.5 s if it were resumed.
    let run = emulate(Folder::new(), &[actor("alice", "probe jobs")], "--rate 1 --core-speed 5Gf")
        .succeeded();
    assert_eq!(run.log(0), "stopped=1\nstill=1\nstatus=7\n");
}
