//! `gridloom packet`, and the packet model under other verbs.

use crate::{Folder, assert_close, sample};

fn dumbbell() -> Folder {
    Folder::new()
        .with("dumbbell.xml", sample("packet/dumbbell.xml"))
        .with("s.toml", sample("packet/dumbbell.toml"))
}

#[test]
fn any_partitions_give_the_same_digest() {
    let folder = dumbbell();
    let run = |options: &str| {
        folder.run(&format!("packet s.toml --duration 12s --json {options}")).json()
    };
    let (whole, recorded) = (run(""), run("--records r.csv"));
    for options in [
        "--threads 2",
        "--partitions 3 --partition top",
        "--threads 3 --partition profile",
        "--threads 2 --profile r.csv",
    ] {
        let split = run(options);
        assert_eq!(split["digest"], whole["digest"], "{options}");
        assert!(
            split["partitions"].as_u64() > Some(1) && split["lookahead"].as_f64() >= Some(0.001),
            "{split}"
        );
    }
    assert_eq!(recorded["flows"], whole["flows"]);
    assert_ne!(run("--seed 1")["digest"], whole["digest"]);
}

#[test]
fn wrong_files_and_links_are_refused() {
    let folder = dumbbell().with("other.csv", "node,packets\nelsewhere,5\n");
    for (options, words) in [
        ("--pcap a.pcap --pcap-link botleneck", "bottleneck"),
        ("--records dumbbell.xml", "overwrite"),
        ("--threads 2 --profile other.csv", "no packet at any node"),
        ("--threads 2 --profile s.toml", "no column `node`"),
    ] {
        let ran = folder.run(&format!("packet s.toml {options}"));
        assert!(ran.status == 1 && ran.err.contains(words), "{ran:?}");
    }
}

#[test]
fn a_replay_runs_packet_by_packet() {
    let folder = Folder::new().with("a.txt", "alice send bob 1460\nbob recv alice\n");
    // Three latencies of 1 ms; two SYNs and a full packet at 100 MB/s.
    let ran = folder.run("replay p.xml a.txt --json --cfg network/model:packet");
    assert_close(&ran.json()["end_time"], 0.003 + (2.0 * 52.0 + 1500.0) / 1e8);
}

#[test]
fn a_link_that_loses_everything_makes_tcp_give_up() {
    let folder = Folder::new().with("s.toml", "platform = 'p.xml'\nduration = 500\nqueue.loss = 1\nflow = [{ from = 'alice', to = 'bob' }]");
    // The SYN is sent again after 1, 2, 4, 8, 16 and 32 s, and the last waits for the cap of 60 s.
    assert_close(&folder.run("packet s.toml --json").json()["flows"][0]["gave_up"], 123.0);
    let ran = folder.run("route p.xml alice bob --cfg network/model:packet,packet/queue-loss:1");
    assert!(ran.status == 1 && ran.err.contains("fails after"), "{ran:?}");
}

#[test]
fn a_wrong_property_is_named_with_its_line() {
    let host = "<host id='alice' speed='1Gf'>\n<prop id='tcp_windwo' value='1'/></host>";
    let folder = Folder::new().with(
        "q.xml",
        format!("<platform version='4.1'><zone id='z' routing='Full'>\n{host}</zone></platform>"),
    );
    let ran = folder.run("route q.xml alice alice --cfg network/model:packet");
    assert!(ran.err.starts_with("error: q.xml:3") && ran.err.contains("`tcp_window`"), "{ran:?}");
}

#[test]
fn planning_a_workflow_sends_no_packet() {
    let folder = Folder::new()
        .with("c.xml", sample("cluster.xml"))
        .with("w.dot", "digraph { a [size=1]; b [size=1]; a -> b [size=1000] }");
    let planned = |options| {
        folder.run(&format!("dag w.dot --platform c.xml --json {options}")).json()["planned_makespan"].clone()
    };
    assert_eq!(planned("--cfg network/model:packet"), planned(""));
}

#[test]
fn a_report_charts_the_flows_and_the_partitions() {
    let folder = dumbbell();
    for (partitions, charts) in [(1, 1), (2, 2)] {
        let line = format!("packet s.toml --partitions {partitions} --report r.html --json");
        let hops = folder.run(&line).json()["hops"].to_string();
        let page = folder.read("r.html");
        assert!(page.contains("tcp near to sink") && page.contains(&hops));
        assert_eq!(page.matches("<svg").count(), charts);
    }
    assert_eq!(folder.run("packet s.toml --report s.toml").status, 1);
}
