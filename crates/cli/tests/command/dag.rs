//! `gridloom dag`. Alice does 1 Gflop a second and Bob 2; their cable has 100 MB/s and 1 ms.

use crate::{Folder, assert_close, sample};

const IDEAL: &str = "--platform p.xml --cfg network/model:CM02 --cfg network/crosstraffic:0";

fn chain() -> Folder {
    Folder::new().with("w", "digraph { a [size=2e9] \"=b,\" [size=4e9] a -> \"=b,\" [size=1e8] }")
}

#[test]
fn a_schedule_can_be_read_back_as_a_placement() {
    let folder = chain();
    let line = format!("dag w {IDEAL} --scheduler Round-Robin --schedule s.csv --json");
    let planned = folder.run(&line).json();
    // 2 s on Alice, 1 ms and 1 s on the cable, 2 s on Bob. Bob alone would need 3 s.
    assert_eq!((&planned["tasks"], &planned["lower_bound"]), (&2.into(), &3.0.into()));
    assert_close(&planned["planned_makespan"], 5.001);
    assert_close(&planned["makespan"], 5.001);
    assert_eq!(
        folder.read("s.csv"),
        "task,host,start,end\na,alice,0,2\n\"'=b,\",bob,3.001,5.001\n"
    );
    let placed = folder.run(&format!("dag w {IDEAL} --placement s.csv --json")).json();
    assert_close(&placed["makespan"], 5.001);
}

#[test]
fn placed_tasks_share_their_host() {
    let folder = Folder::new()
        .with("w", "digraph { a [size=2e9] b [size=4e9] }")
        .with("h.csv", "\u{feff}My plan;\r\nHost;Task\r\n\r\nbob; a\r\n;\r\nbob;b");
    folder.run("dag w --platform p.xml --placement h.csv --schedule s.csv");
    assert_eq!(folder.read("s.csv"), "task,host,start,end\na,bob,0,2\nb,bob,0,3\n");
}

#[test]
fn all_compares_the_schedulers_and_keeps_the_best() {
    let result = chain().run(&format!("dag w {IDEAL} --scheduler all --json")).json();
    assert_eq!(result["schedulers"].as_array().unwrap().len(), 8);
    assert_close(&result["schedulers"][6]["makespan"], 5.001);
    // Both on Bob, with 0.01 s through his loopback of 10 GB/s.
    assert_close(&result["makespan"], 3.01);
}

#[test]
fn reference_speed_and_storage_change_the_result() {
    let dax =
        r#"<adag><job id="a" runtime="10"><uses file="f" link="input" size="1e8"/></job></adag>"#;
    let folder = Folder::new().with("w", dax);
    for (options, makespan) in [
        ("", 1.001 + 21.0),
        ("--reference-speed 1Gf", 1.001 + 5.0),
        ("--reference-speed 1e9 --storage bob", 0.01 + 5.0),
    ] {
        let result = folder.run(&format!("dag w {IDEAL} {options} --json")).json();
        assert_close(&result["makespan"], makespan);
    }
}

/// `failing.xml` gives Bob this state profile.
fn chain_with_outages(profile: &str) -> Folder {
    let failing = sample("two-hosts.xml").replace("\"2Gf\"", "\"2Gf\" state_file=\"off.txt\"");
    chain().with("failing.xml", failing).with("off.txt", profile)
}

#[test]
fn a_task_starts_again_when_its_host_is_back() {
    // The second task is cut at 2 s, and takes its 2 s again from 10 s.
    let result =
        chain_with_outages("2 0\n10 1\n").run("dag w --platform failing.xml --json").json();
    assert_close(&result["makespan"], 12.0);
    assert_eq!(result["retries"], 1);
    // Up for 1.5 s in every 3, Bob never has the time.
    let ran = chain_with_outages("0 1\n1.5 0\nPERIODICITY 3\n").run("dag w --platform failing.xml");
    assert!(ran.status == 1 && ran.err.contains("failed on `bob`"), "{ran:?}");
}

#[test]
fn mistakes_are_explained_and_lose_nothing() {
    let folder = chain_with_outages("2 0\n")
        .with("short.csv", "task,host\na,bob\n")
        .with("twice.csv", "task,host\na,bob\n\n\na,bob\n")
        .with("typo.csv", "task,host\na,bobb\n");
    let before = folder.read("w");
    for (line, status, message) in [
        ("w --platform p.xml --schedule w", 1, "would overwrite"),
        ("p.xml --platform w", 1, "this is a platform file"),
        ("w --platform p.xml --scheduler hefty", 2, "heft"),
        ("w --platform p.xml --scheduler heft --placement short.csv", 2, "cannot be used with"),
        ("w --platform p.xml --reference-speed 0", 1, "reference speed cannot be 0"),
        ("w --platform p.xml --placement short.csv", 1, "task `=b,` has no host"),
        ("w --platform p.xml --placement twice.csv", 1, "twice.csv:5: task `a` is placed twice"),
        ("w --platform p.xml --placement typo.csv", 1, "did you mean `bob`?"),
        ("w --platform failing.xml", 1, "task `=b,` failed on `bob` at 2.0"),
    ] {
        let ran = folder.run(&format!("dag {line}"));
        assert!(ran.status == status && ran.err.contains(message), "{line}: {ran:?}");
    }
    assert_eq!(folder.read("w"), before);
}
