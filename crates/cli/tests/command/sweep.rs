//! `gridloom sweep`. Kills and Slurm are in `tests/campaigns`.

use crate::{Folder, ROOT, assert_close, sample};

#[test]
fn a_verb_runs_on_filled_in_platforms() {
    let spec = sample("campaigns/cable.toml")
        .replace("../", "")
        .replace("\"--json\"", "\"--json\", \"--cfg=network/model:CM02,network/crosstraffic:0\"")
        .replace("max = 50", "max = 2");
    let folder = Folder::new()
        .with("s.toml", spec)
        .with("cable.xml.in", sample("campaigns/cable.xml.in"))
        .with("ping-pong.txt", sample("ping-pong.txt"));
    let result = folder.run("sweep s.toml -o out --json").json();
    assert_eq!((&result["runs"], &result["failed"]), (&20.into(), &0.into()));
    for point in result["points"].as_array().unwrap() {
        let value = |name| point["parameters"][name].as_str().unwrap().parse::<f64>().unwrap();
        // 0.5 s and 2 s of computing, then two messages; the window allows at least 1048 MB/s.
        let transfers = (1e8 + 1e3) / (value("bandwidth") * 1e6) + 2e-3 * value("latency");
        assert_close(&point["metrics"]["end_time"]["mean"], 2.5 + transfers);
    }
    assert_eq!(folder.read("out/plots.html").matches("<circle").count(), 40);
}

#[test]
fn failed_runs_give_status_3_and_their_errors() {
    let spec = "command = ['gridloom', 'info', '{file}', '--json']
        metrics = ['hosts']
        parameters.file = ['p.xml', 'none.xml']";
    let folder = Folder::new().with("s.toml", spec);
    let ran = folder.run("sweep s.toml -o out");
    assert_eq!(ran.status, 3);
    let table = "file      runs  hosts\np.xml        1      2\nnone.xml     1      -\n";
    assert!(ran.out.starts_with(table), "{ran:?}");
    assert!(ran.err.starts_with("failed: gridloom info none.xml --json\n  exit status: 1\n"));
    assert_eq!(folder.run("sweep s.toml -o out --json").json()["failures"][0]["point"], 2);
    assert_eq!(folder.run("sweep s.toml").status, 2);
    assert_eq!(folder.run("sweep p.xml -o out").status, 1);
}

#[test]
fn a_dry_run_prints_commands_and_writes_nothing() {
    let folder = Folder::new().with("s.toml", sample("campaigns/mm1.toml"));
    let ran = folder.run("sweep s.toml -o out --dry-run");
    assert_eq!(ran.out.lines().filter(|line| line.starts_with("python3 mm1.py 0.6 ")).count(), 5);
    assert!(!folder.0.path().join("out").exists());
}

#[test]
#[ignore = "needs Python"]
fn the_sample_queue_agrees_with_theory() {
    let folder = Folder::new();
    let result =
        folder.run(&format!("sweep {ROOT}/platforms/campaigns/mm1.toml -o out --json")).json();
    for (index, load) in [0.2, 0.4, 0.6, 0.8].into_iter().enumerate() {
        let point = &result["points"][index];
        let wait = point["metrics"]["wait"]["mean"].as_f64().unwrap();
        // Twice the half-width that the spec asks for.
        assert!((wait * (1.0 - load) / load - 1.0).abs() < 0.1, "{point}");
        assert_eq!(point["precise"], true);
    }
}

#[test]
fn a_run_that_outlives_its_campaign_does_not_spoil_the_next_attempt() {
    let script = r#"echo >> "$1/lines"
        if mkdir first; then until [ -e second ] || [ ! -d first ]; do sleep 0.01; done; echo >> "$1/lines"; exit; fi
        touch second; sleep 0.3; echo "{\"lines\": $(wc -l < "$1/lines")}""#;
    let folder =
        Folder::new().with("run.sh", script).with("s.toml", "command = ['sh', 'run.sh', '{out}']");
    let mut killed = folder.command("sweep s.toml -o out").spawn().unwrap();
    while !folder.0.path().join("first").exists() {
        assert!(killed.try_wait().unwrap().is_none());
        std::thread::yield_now();
    }
    killed.kill().and_then(|()| killed.wait()).unwrap();
    assert_eq!(
        folder.run("sweep s.toml -o out --json").json()["points"][0]["metrics"]["lines"]["mean"],
        1.0
    );
}
