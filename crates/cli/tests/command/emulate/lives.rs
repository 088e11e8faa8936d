//! Which programs may start, when they do, and how they end.

use std::fs::{Permissions, set_permissions};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::{Value, json};

use super::{RUN, actor, daemon, emulate, probe};
use crate::{Folder, Ran, deployment, sample};

fn fates(ran: &Ran, keys: [&str; 3]) -> Vec<Value> {
    let fate = |program: &Value| keys.map(|key| program[key].clone()).into_iter().collect();
    ran.json()["programs"].as_array().unwrap().iter().map(fate).collect()
}

#[test]
fn the_summary_says_when_and_how_each_program_ended() {
    let actors = [
        actor(r#"alice start_time="0.25""#, "probe nap 0"),
        actor("alice", "probe nonsense"),
        actor("alice", "probe crash"),
        actor(r#"bob kill_time="0.5""#, "probe nap 999"),
        daemon("bob", "probe nap 999"),
        daemon(r#"bob start_time="999""#, "probe nap 0"),
    ];
    let run = emulate(Folder::new(), &actors, "");
    let expected = [
        json!([0.25, 0, "exit"]),
        json!([0.0, 2, "exit"]),
        json!([0.0, 143, "signal"]),
        json!([0.0, 137, "kill_time"]),
        json!([0.0, 137, "end_of_run"]),
        json!([null, null, "not_started"]),
    ];
    assert_eq!(fates(&run.ran, ["start", "status", "ending"]), expected);
    assert_eq!((run.ran.status, run.duration(3)), (3, 0.5));
    assert_eq!(run.program(0)["function"], probe());
    assert!(run.ran.err.contains("logs/2-alice-emulated-probe.log"), "{:?}", run.ran);
}

#[test]
fn programs_die_with_their_host_and_may_come_back_with_it() {
    let platform = sample("two-hosts.xml").replace(r#""2Gf""#, r#""2Gf" state_file="s.txt""#);
    let folder = Folder::new().with("p.xml", platform).with("s.txt", "0.1 0\n0.2 1\n0.3 0\n");
    let actors = [r#"bob on_failure="RESTART""#, "bob", r#"bob start_time="0.15""#];
    let run = emulate(folder, &actors.map(|place| actor(place, "probe nap 999")), "").succeeded();
    let lives = [(0.0, 0.1), (0.2, 0.3), (0.0, 0.1), (0.2, 0.3)];
    assert_eq!(
        fates(&run.ran, ["start", "end", "ending"]),
        lives.map(|(start, end)| json!([start, end, "host_off"]))
    );
}

#[test]
fn what_cannot_be_emulated_is_refused_with_the_reason() {
    let folder = Folder::new()
        .with("empty.c", "void _start(void) {}")
        .with("setuid", std::fs::read(probe()).unwrap())
        .with("script", "#!./static\n")
        .with("dos", "#!/bin/sh\r\n")
        .with("loop", "#!./loop\n")
        .with("text", "hello");
    let mut compiler = Command::new("cc");
    compiler.args(["-static", "-nostdlib", "empty.c", "-o", "static"]).current_dir(folder.0.path());
    assert_eq!(Ran::of(&mut compiler).status, 0);
    for name in ["setuid", "script", "dos", "loop", "text"] {
        let mode = Permissions::from_mode(if name == "setuid" { 0o4700 } else { 0o700 });
        set_permissions(folder.0.path().join(name), mode).unwrap();
    }
    let on_bob = |program| actor("bob", program);
    for (actor, flags, reason) in [
        (on_bob("./static"), "", "statically linked"),
        (on_bob("./script"), "", "statically linked"),
        (on_bob("./setuid"), "", "is setuid"),
        (on_bob("./dos"), "", "Windows line endings"),
        (on_bob("./loop"), "", "no interpreter"),
        (on_bob("./text"), "", "neither a program"),
        (on_bob("./empty.c"), "", "not an executable"),
        (on_bob("./absent"), "", "d.xml:2"),
        (on_bob("absent-program"), "", "on the PATH"),
        (actor("carol", "probe"), "", "carol"),
        (daemon("bob", "probe"), "", "only daemons"),
        (daemon("bob", "probe").replace("yes", "perhaps"), "", "`yes` or `no`"),
        (String::new(), "", "no <actor>"),
        (on_bob("probe"), "--rate 0", "rate cannot be 0"),
        (on_bob("probe"), "--rate nan", "rate cannot be NaN"),
        (on_bob("probe"), "--core-speed 0f", "speed of a core"),
        (on_bob("probe"), "--report d.xml", "overwrite"),
    ] {
        std::fs::write(folder.0.path().join("d.xml"), deployment(&actor)).unwrap();
        let ran = folder.run(&format!("{RUN} {flags}"));
        assert!(ran.status == 1 && ran.err.contains(reason), "{reason}: {ran:?}");
    }
    assert!(!folder.0.path().join("logs").exists());
}

#[track_caller]
fn wait_until(mut holds: impl FnMut() -> bool) {
    let mut tries = (0..6000).inspect(|_| std::thread::sleep(Duration::from_millis(5)));
    assert!(tries.any(|_| holds()), "it never came true");
}

#[test]
fn no_signal_leaves_a_child_running_or_stopped() {
    let state = |process: &String| {
        let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
        stat.rsplit_once(") ")?.1.chars().next()
    };
    for (signal, status) in [("INT", Some(130)), ("TERM", Some(130)), ("KILL", None)] {
        let folder = Folder::new().with("d.xml", deployment(&actor("alice", "probe family")));
        let mut command = Command::new(env!("CARGO_BIN_EXE_gridloom"));
        command.args(RUN.split(' ')).args(["--rate", "0.05"]).current_dir(folder.0.path());
        let emulator = command.process_group(0).stdout(Stdio::piped()).spawn().unwrap();
        let mut family = Vec::new();
        wait_until(|| {
            let log =
                std::fs::read_to_string(folder.0.path().join("logs/1-alice-emulated-probe.log"));
            family =
                log.unwrap_or_default().lines().map(|line| line.replace("process=", "")).collect();
            family.len() == 2 && family.iter().all(|process| state(process) == Some('T'))
        });
        // To its whole group, as a terminal does.
        let kill = format!("kill -s {signal} -- -{}", emulator.id());
        assert_eq!(Ran::of(Command::new("sh").args(["-c", &kill])).status, 0);
        let output = emulator.wait_with_output().unwrap();
        assert_eq!(output.status.code(), status);
        assert_eq!(
            String::from_utf8_lossy(&output.stdout).contains("end_of_run"),
            status.is_some()
        );
        wait_until(|| family.iter().all(|process| state(process).is_none()));
    }
}
