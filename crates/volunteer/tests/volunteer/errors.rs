use gridloom_volunteer::Study;

use crate::load_with;

const VALID: &str = "duration = '1d'\n[[project]]\nname = 'a'\ntask_time = '1h'\ndeadline = '1d'\n";

#[track_caller]
fn assert_refused(text: &str, file: &str, expected: &[&str]) {
    let study =
        load_with(text, &[("f", file.as_bytes())]).and_then(|scenario| Study::new(scenario, 0));
    let shown =
        study.err().unwrap_or_else(|| panic!("accepted {text:?} with {file:?}")).to_string();
    for part in expected.iter().chain(&["help: "]) {
        assert!(shown.contains(part), "no {part:?} in:\n{shown}");
    }
}

#[test]
fn a_mistake_names_its_key_and_line() {
    for (added, expected) in [
        ("quorom = 2", ["s.toml:6:1", "`project.quorom`", "did you mean `quorum`?"]),
        ("quorum = 1.5", ["s.toml:6:10", "`project.quorum`", "whole"]),
        ("quorum = 2", ["s.toml:6:10", "2 hosts", "add hosts"]),
        ("quorum = 3\nreplication = 2", ["s.toml:7:", "`project.replication`", "from 3"]),
        ("share = nan", ["s.toml:6:", "`project.share`", "out of range"]),
        ("share = '3'", ["s.toml:6:", "`project.share`", "no quotes"]),
        ("checkpoint = '5 minutes'", ["s.toml:6:", "`project.checkpoint`", "unit"]),
        ("checkpoint = 5m", ["s.toml:6:", "TOML", "quotes"]),
        ("policy = 'first-came'", ["s.toml:6:", "`project.policy`", "`first-come`?"]),
        ("[project.batch]\nunits = 1", ["s.toml:6:", "list", "[[project.batch]]"]),
        ("[[project]]\nname = 'a'", ["s.toml:7:", "`project.name`", "twice"]),
        ("[[project]]\nname = 'b'", ["s.toml:6:", "`project.task_time`", "missing"]),
        ("[host]", ["s.toml:6:", "`host`", "`hosts`?"]),
        ("[hosts]\ncount = 1e12", ["s.toml:7:", "`hosts.count`", "20000000"]),
        ("[hosts]\nspeed = 2.5", ["s.toml:7:", "`hosts.speed`", "unit"]),
        (
            "[hosts]\nspeed = { law = 'weibull', shape = 0 }",
            ["s.toml:7:", "`hosts.speed.shape`", "0.05"],
        ),
        ("[hosts]\nfile = 'g'", ["s.toml:7:", "`hosts.file`", "scenario's folder"]),
        ("[network]\nupload = 1", ["s.toml:7:", "`network.upload`", "model"]),
        ("[availability]\non = 5", ["s.toml:6:", "`availability.off`", "missing"]),
        ("[availability]\nevents = 'f'\non = 5", ["s.toml:8:", "`availability.on`", "does not go"]),
    ] {
        assert_refused(&format!("{VALID}{added}"), "", &expected);
    }
    assert_refused("", "", &["`duration`"]);
    assert_refused(&format!("a = {}", "[".repeat(100_000)), "", &["s.toml:1:"]);
}

#[test]
fn a_mistake_in_a_named_file_gives_its_line() {
    let (list, events) = ("[hosts]\nfile = 'f'", "[availability]\nevents = 'f'");
    let profile = "[availability]\nprofiles = ['f']";
    for (added, file, expected) in [
        (list, "1Gf\n", ["f:1", "`speed`"]),
        (list, "speed\n", ["f:1", "no host"]),
        (list, "speed,core\n1Gf,2", ["f:1", "`cores`?"]),
        (list, "speed\n1Gf\n\n\nfast\n", ["f:5", "`fast`"]),
        (list, "speed\n2000,5\n", ["f:2", "more fields"]),
        (list, "speed,cores\n1Gf,0", ["f:2", "cores"]),
        (events, "# nothing", ["f: ", "no event"]),
        (events, "\n0 0 1 1 n 1 5", ["f:2", "9 fields"]),
        (events, "0 0 1 1 n 2 5 6 x", ["f:1", "type `2`"]),
        (events, "0 0 1 1 n 1 5 NULL x", ["f:1", "`NULL`"]),
        (events, "0 0 1 1 n 1 5 4 x", ["f:1", "before it starts"]),
        (events, "0 0 1 1 n 1 5 9 x\n0 0 1 1 n 0 7 8 x", ["f:2", "line 1"]),
        (profile, "", ["s.toml:7:", "empty"]),
        (profile, "0 50", ["s.toml:7:", "value 50"]),
        (profile, "0 1\nPERIODICITY 0.001", ["s.toml:7:", "once a second"]),
    ] {
        assert_refused(&format!("{VALID}{added}"), file, &expected);
    }
}
