//! `gridloom pdes`, on this machine.

use crate::Folder;

#[test]
fn threads_do_not_change_the_result_and_the_seed_does() {
    for model in ["torus", "shock", "phold"] {
        let run = |flags| {
            let result = Folder::new().run(&format!("pdes {model} --preset small --json {flags}"));
            ["digest", "events", "windows"].map(|key| result.json()[key].clone())
        };
        assert_eq!(run("--threads 2"), run(""), "{model}");
        assert_ne!(run("--seed 1")[0], run("")[0], "{model}");
    }
}

#[test]
fn parameters_can_be_changed() {
    let line = "pdes phold --set processes=1e1 --set mean_delay=0 --set duration=5.5 --json";
    // 10 × 4 messages, each handled at 1, 2, 3, 4 and 5 seconds.
    assert_eq!(Folder::new().run(line).json()["events"], 200);
}

#[test]
fn bad_input_is_explained() {
    for (line, status, expected) in [
        ("torus --preset huge", 1, "its presets are coarse, fine"),
        ("torus --set colour=1", 1, "with one of side, subnet"),
        ("torus --set side", 1, "write KEY=VALUE"),
        ("torus --set side=2.5", 1, "it takes a whole number"),
        ("torus --set side=-1", 1, "it takes a whole number"),
        ("torus --set service=nan", 1, "it takes a number"),
        ("torus --set subnet=7", 1, "`subnet` is 7, but must divide `side`"),
        ("torus --set side=100000", 1, "must be from 1 to 4096"),
        ("phold --set lookahead=0", 1, "`lookahead` is 0.0"),
        ("shock --set time_step=1", 1, "`time_step` is 1.0"),
        ("phold --nats http://[", 1, "the NATS URL is not valid"),
        ("phold --nats 127.0.0.1 --creds none.creds", 1, "none.creds: "),
        ("phold --nats 127.0.0.1 --creds p.xml", 1, "p.xml: not a credentials file"),
        ("phold --nats nats://ann:p@127.0.0.1:1/s#1@127.0.0.1:1", 1, "login in the NATS URL"),
        ("phold --nats 127.0.0.1 --lease 1ms", 1, "a lease must last"),
        ("phold --nats 127.0.0.1 --threads 2", 2, "cannot be used with"),
        ("phold --lease 5", 2, "--nats"),
    ] {
        let ran = Folder::new().run(&format!("pdes {line}"));
        assert!(ran.status == status && ran.err.contains(expected), "{line}: {ran:?}");
    }
}
