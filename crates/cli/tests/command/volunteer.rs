use crate::{Folder, assert_close};

const SCENARIO: &str = "duration = '10.5h'\nnetwork.delay = 0\nclient.buffer = 0\nhosts.count = 2
[[project]]\nname = 'a,\"b\"'\ntask_time = '1h'\ndeadline = '1d'\n";

#[test]
fn flags_replace_the_scenario_and_hosts_go_to_csv() {
    let folder = Folder::new().with("s.toml", SCENARIO);
    let json =
        folder.run("volunteer s.toml --hosts 3 --duration 4.5h --json --per-host h.csv").json();
    // Three hosts end a task an hour.
    let project = &json["projects"][0];
    assert_eq!((&project["completed"], &project["missed_deadlines"]), (&12.into(), &0.into()));
    assert_close(&project["throughput"], 12.0 * 24.0 / 4.5);
    assert_close(&project["turnaround"], 3600.0);
    let rows: String = (0..3).map(|host| format!("{host},,1000000000,1,1,4,0,16200\n")).collect();
    let header =
        "host,trace,speed,cores,availability,reported,share_error,\"cpu_time:a,\"\"b\"\"\"\n";
    assert_eq!(folder.read("h.csv"), header.to_owned() + &rows);
}

#[test]
fn a_printed_preset_runs_like_the_preset() {
    for name in ["three-projects", "predictor", "charmm"] {
        let printed = Folder::new().run(&format!("volunteer --preset {name} --print")).out;
        let folder = Folder::new().with("s.toml", printed);
        let run = |source: &str, seed: u32| {
            folder
                .run(&format!("volunteer {source} --hosts 20 --duration 2d --seed {seed} --json"))
                .json()
        };
        assert_eq!(run("s.toml", 1), run(&format!("--preset {name} --threads 2"), 1));
        assert_ne!(run("s.toml", 1), run("s.toml", 2));
    }
}

#[test]
fn mistakes_have_their_exit_status() {
    let folder = Folder::new()
        .with("s.toml", SCENARIO)
        .with("bad.toml", SCENARIO.replace("deadline", "dedline"));
    for (line, status, message) in [
        ("bad.toml", 1, "bad.toml:8:1: unknown key `project.dedline`"),
        ("--preset charm", 2, "charmm"),
        ("s.toml --hosts 0", 1, "number of hosts"),
        ("s.toml --duration 0", 1, "duration"),
        ("s.toml --per-host s.toml", 1, "overwrite"),
        ("s.toml --cfg host/model:ptask_L07", 1, "ptask_L07"),
        ("", 2, "required"),
        ("s.toml --preset charmm", 2, "cannot be used"),
        ("s.toml --print", 2, "cannot be used"),
    ] {
        let ran = folder.run(&format!("volunteer {line}"));
        assert!(ran.status == status && ran.err.contains(message), "{line}: {ran:?}");
    }
    assert_eq!(folder.read("s.toml"), SCENARIO);
}

#[test]
fn network_settings_without_links_get_a_warning() {
    let flows = SCENARIO.replace("network.delay = 0", "network.model = 'flows'");
    let folder = Folder::new().with("delays.toml", SCENARIO).with("flows.toml", flows);
    for (line, is_warned) in [
        ("delays.toml --cfg precision/timing:1e-9,network/model:CM02", true),
        ("delays.toml --cfg Network/Model:CM02", true),
        ("delays.toml --cfg precision/timing:1e-9", false),
        ("flows.toml --cfg network/model:CM02", false),
    ] {
        let ran = folder.run(&format!("volunteer {line}"));
        assert!(
            ran.status == 0 && ran.err.contains("change nothing") == is_warned,
            "{line}: {ran:?}"
        );
    }
}
