use std::process::Command;

use crate::{Folder, Ran, assert_close, sample};

/// Denies job 3, as the decision point of a cluster.
const DENIER: &str = r#"while read -r line; do case "$line" in
    *'"id":3'*) echo '{"actions": [{"action": "deny"}]}';; *) echo '{}';; esac; done"#;

fn folder() -> Folder {
    let files = [
        ("l.swf", "rms/small.swf"),
        ("f.toml", "rms/federation.toml"),
        ("p.py", "rms/local_first.py"),
    ];
    files.iter().fold(Folder::new(), |folder, (name, source)| folder.with(name, sample(source)))
}

/// The peer's command has blanks in it.
fn run_with_peer(folder: &Folder, line: &str, peer: &str) -> Ran {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gridloom"));
    Ran::of(command.args(line.split(' ')).args(["--peer", peer]).current_dir(folder.0.path()))
}

#[test]
fn a_log_runs_on_one_cluster() {
    let folder = folder();
    // Job 2 waits from 10 to 100. Under EASY job 3 passes it, and job 4 does with its true 20 s.
    for (flags, waits) in [
        ("--scheduler fcfs", 90.0 + 130.0 + 90.0),
        ("--scheduler easy", 90.0 + 90.0),
        ("--estimates exact", 90.0),
        ("--procs 8 --scheduler fcfs", 0.0),
    ] {
        let json = folder.run(&format!("rms --swf l.swf {flags} --json")).json();
        assert_eq!(
            (&json["jobs"], &json["mean_wait"]),
            (&4.into(), &(waits / 4.0).into()),
            "{flags}"
        );
    }
    let json =
        folder.run("rms --swf l.swf --procs 4 --json --per-job j.csv --per-user u.csv").json();
    assert_close(&json["mean_bounded_slowdown"], (1.0 + 140.0 / 50.0 + 1.0 + 110.0 / 20.0) / 4.0);
    assert_close(&json["makespan"], 170.0);
    assert_eq!(json["skipped"]["no_run_time"], 1);
    let row = "2,2,user2,hpc/rms,hpc/rms,completed,4,60,0,0,10,100,150,150,90,resource1:4";
    assert_eq!(folder.read("j.csv").lines().nth(2), Some(row));
    assert!(folder.read("u.csv").contains("\nuser2,1,1,0,0,0,0,90.0,90.0,50.0,2.8,"));
}

#[test]
fn the_paper_s_policy_shortens_the_waits_of_its_user() {
    let folder = folder();
    let [with, without] = ["--audit a.csv", "--no-rules"].map(|flag| {
        assert_eq!(folder.run(&format!("rms f.toml --per-user u.csv {flag}")).status, 0);
        let users = folder.read("u.csv");
        let mut rows = users.lines().map(|row| row.split(','));
        let column = rows.next().unwrap().position(|name| name == "mean_wait").unwrap();
        rows.next_back().unwrap().nth(column).unwrap().parse::<f64>().unwrap()
    });
    assert!(with < without / 2.0, "{with} against {without}");
    let audit = folder.read("a.csv");
    assert!(audit.lines().count() == 2 && audit.contains("set_strategy(local-first),applied"));
}

#[test]
#[ignore = "needs Python"]
fn a_python_program_gives_the_same_schedule_as_the_rule() {
    let folder = folder();
    assert_eq!(folder.run("rms f.toml --per-job j1 --audit a1").status, 0);
    let ran = run_with_peer(
        &folder,
        "rms f.toml --no-rules --per-job j2 --audit a2",
        "hpc2=exec:python3 p.py",
    );
    assert_eq!(ran.status, 0, "{ran:?}");
    assert_eq!((folder.read("j1"), folder.read("a1")), (folder.read("j2"), folder.read("a2")));
}

#[test]
fn a_program_is_recorded_and_replayed_in_lock_step_and_in_real_time() {
    let folder = folder().with("d.sh", DENIER);
    for flags in ["--pace 1e6", "--pace 1000 --real-time"] {
        let line = format!("rms --swf l.swf --json --per-job live --record hpc=tape {flags}");
        let json = run_with_peer(&folder, &line, "hpc=exec:sh d.sh").json();
        assert_eq!((&json["denied"], &json["peers"]["hpc"]["received"]), (&1.into(), &13.into()));
        assert!(json["lag"]["max"].as_f64().unwrap() > 0.0);
        assert_eq!(folder.run("rms --swf l.swf --replay hpc=tape --per-job again").status, 0);
        assert_eq!(folder.read("again"), folder.read("live"));
        let other = folder.run("rms --swf l.swf --replay hpc=tape --procs 5");
        assert!(other.status == 1 && other.err.contains("tape:2: the run departs"), "{other:?}");
    }
}

#[test]
fn a_report_has_the_charts_and_names_stay_text() {
    let scenario = sample("rms/federation.toml").replace("\"student\"", "'=<b>,'");
    let folder = Folder::new().with("s.toml", scenario);
    assert_eq!(folder.run("rms s.toml --report r.html --trace t.csv --per-job j.csv").status, 0);
    let page = folder.read("r.html");
    for text in [">Allocation history<", ">Average waiting time<", "=&lt;b&gt;,1<"] {
        assert!(page.contains(text), "{text}");
    }
    assert!(!page.contains("=<b>") && folder.read("j.csv").contains(",\"'=<b>,1\","));
    assert!(folder.read("t.csv").contains("hpc1/rms2/resource2"));
}

#[test]
fn mistakes_have_their_exit_status() {
    let folder = folder().with("bare.swf", sample("rms/small.swf").replace("MaxProcs", "Note"));
    for (line, status, message) in [
        ("--swf bare.swf", 1, "--procs N"),
        ("--swf l.swf --procs 0", 1, "0 processors"),
        ("--swf l.swf --scheduler esy", 1, "did you mean `easy`?"),
        ("--swf l.swf --per-job l.swf", 1, "overwrite"),
        ("--swf f.toml", 1, "f.toml:1:"),
        ("f.toml --pace 0", 1, "cannot be paced"),
        ("f.toml --peer hpc3=exec:cat", 1, "unknown domain `hpc3`"),
        ("f.toml --peer hpc2=cat", 1, "exec:COMMAND"),
        ("f.toml --peer hpc2=exec:cat", 1, "unknown field `time`"),
        ("f.toml --peer hpc2=exec:false", 1, "ended with exit status: 1"),
        ("f.toml --peer hpc2=listen:0 --peer-timeout 10ms", 1, "connected to 127.0.0.1:"),
        ("f.toml --peer hpc2=exec:cat --record hpc1=tape", 1, "do not agree"),
        ("", 2, "required"),
        ("f.toml --procs 4", 2, "cannot be used"),
        ("f.toml --estimates true", 2, "exact"),
        ("f.toml --real-time", 2, "--pace"),
    ] {
        let ran = folder.run(&format!("rms {line}"));
        assert!(ran.status == status && ran.err.contains(message), "{line}: {ran:?}");
    }
}
