//! What all verbs have in common.

use std::collections::BTreeMap;

use crate::{Folder, sample};

/// The help of each verb.
fn helps(folder: &Folder, verb: &str) -> Vec<(String, String)> {
    let help = folder.run(&format!("help {verb}")).out;
    let listed = help.split_once("Commands:\n").map_or("", |(_, rest)| rest);
    let names =
        listed.lines().take_while(|line| !line.is_empty()).filter(|line| !line.starts_with("   "));
    let names: Vec<_> = names
        .filter_map(|line| line.split_whitespace().next())
        .filter(|name| *name != "help")
        .collect();
    if names.is_empty() {
        return vec![(verb.trim().into(), help)];
    }
    names.iter().flat_map(|name| helps(folder, &format!("{verb} {name}"))).collect()
}

#[test]
fn a_shared_flag_takes_the_same_kind_of_value_everywhere() {
    let mut kinds = BTreeMap::new();
    for (verb, help) in helps(&Folder::new(), "") {
        let (help, _) = help.split_once("\nExample").expect("each verb has an example");
        for flag in ["seed", "threads", "cfg", "report", "trace", "duration", "platform", "nats"] {
            let entry =
                help.lines().find_map(|line| line.strip_prefix(&format!("      --{flag} ")));
            if let Some(kind) = entry.and_then(|rest| rest.split(' ').next()) {
                assert_eq!(
                    kinds.entry(flag).or_insert(kind.to_owned()),
                    kind,
                    "--{flag} of `{verb}`"
                );
            }
        }
    }
    assert_eq!(kinds.len(), 8);
}

#[test]
fn a_missing_input_is_the_same_error_in_every_verb() {
    let folder = Folder::new();
    for line in [
        "replay x a",
        "info x",
        "route x a b",
        "convert x",
        "compare x x -o o",
        "packet x",
        "sweep x -o o",
        "rms x",
        "rms --swf x",
        "mpirun --platform x a",
        "volunteer x",
        "dag x --platform p.xml",
        "fit pingpong x",
        "fit last-mile x",
        "synth x",
        "emulate x y",
    ] {
        let ran = folder.run(line);
        let is_alike = ran.err.starts_with("error: x: ") && ran.err.contains("\n  help: ");
        assert!(ran.status == 1 && ran.out.is_empty() && is_alike, "{line}: {ran:?}");
    }
}

#[test]
fn samples_are_written_and_replace_nothing() {
    let folder = Folder::new().with("cluster.xml", "mine");
    assert!(folder.run("samples -o .").out.ends_with("and left 1 that it had\n"));
    assert_eq!(folder.read("cluster.xml"), "mine");
    assert_eq!(folder.read("rms/grid.toml"), sample("rms/grid.toml"));
}

#[test]
fn bash_completes_a_flag() {
    let folder = Folder::new();
    let script = folder.run("completions bash").out
        + "COMP_WORDS=(gridloom replay --dep) COMP_CWORD=2; _gridloom gridloom --dep replay; echo $COMPREPLY";
    let folder = folder.with("try.sh", script);
    let ran =
        crate::Ran::of(std::process::Command::new("bash").arg(folder.0.path().join("try.sh")));
    assert_eq!(ran.out, "--deployment\n", "{ran:?}");
}

#[test]
fn examples_fit_a_terminal_and_name_real_samples() {
    for (verb, help) in helps(&Folder::new(), "") {
        let examples = help.split_once("\nExample").unwrap().1;
        let commands = examples.lines().filter(|line| line.starts_with("  "));
        assert!(commands.into_iter().all(|line| line.len() <= 80), "`{verb}`: {examples}");
        let files = examples
            .split([' ', '\n', '\''])
            .filter(|word| word.starts_with("platforms/") && !word.contains('*'));
        files.for_each(|file| {
            assert!(std::path::Path::new(crate::ROOT).join(file).exists(), "`{verb}`: {file}")
        });
    }
}
