//! Reading specs.

use gridloom_sweep::Spec;

use crate::Lab;

fn commands(text: impl AsRef<[u8]>) -> Vec<String> {
    let lab = Lab::new("", "");
    lab.write("spec.toml", text);
    Spec::load(lab.path("spec.toml")).unwrap().commands().collect()
}

#[test]
fn a_full_factorial_follows_the_order_of_the_file_and_keeps_every_digit() {
    let text = "command = ['m', '{z}', '-a={a}', 1_000]
        [parameters]
        z = [9007199254740993, 1e9]
        a = [true, \"it's\"]";
    let expected = [
        "m 9007199254740993 '-a=true' 1000",
        r"m 9007199254740993 '-a=it'\''s' 1000",
        "m 1e9 '-a=true' 1000",
        r"m 1e9 '-a=it'\''s' 1000",
    ];
    assert_eq!(commands(text), expected);
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(commands(utf16), expected);
}

#[test]
fn points_share_their_seeds_unless_told_not_to() {
    let seeds = |setting: &str| -> Vec<String> {
        let text = format!(
            "command = ['{{x}}', '{{seed}}']\nreplications = 2\n{setting}\nparameters.x = [1, 2]"
        );
        commands(text).iter().map(|command| command[2..].into()).collect()
    };
    let (common, independent) = (seeds(""), seeds("seeds = 'independent'"));
    assert_eq!(common[..2], common[2..]);
    assert_ne!(common[0], common[1]);
    assert!(!seeds("seed = 1").iter().any(|seed| common.contains(seed)));
    assert!(!independent[..2].iter().any(|seed| independent[2..].contains(seed)));
}

#[test]
fn bad_settings_are_refused_with_their_line() {
    for (settings, cause) in [
        ("version = 2", "spec.toml:2:11"),
        ("replication = 3", "did you mean `replications`"),
        ("parameters.X = [1]", "unknown placeholder `x`"),
        ("parameters.x = []", "the list is empty"),
        ("parameters.x = [1, '1']", "`1` is listed twice"),
        ("parameters.x = [[1]]", "expected text, a number or a flag"),
        ("parameters.x = \"a\\u0000\"", "NUL"),
        ("parameters = { x = 1, y = 2 }", "`parameters.y`: the command never uses this"),
        ("parameters = { x = 1, seed = 2 }", "the campaign itself uses this name"),
        ("parameters = { x = 1, 'a b' = 2 }", "cannot be a placeholder"),
        ("parameters.x = { min = 1, max = 2 }", "`parameters.x.levels` is missing"),
        ("parameters.x = { min = 2, max = 2, levels = 3 }", "the range is empty"),
        ("parameters.x = { min = nan, max = 2, levels = 3 }", "out of range"),
        ("parameters.x = { min = 0, max = 2, levels = 3, scale = 'log' }", "starts above 0"),
        ("parameters.x = { min = 0.5, max = 2, levels = 3, whole = true }", "not a whole"),
        ("replications = 600000\nparameters.x = [1, 2]", "passes 1000000 runs"),
        ("parameters.x = 1\ndesign.points = 3", "latin-hypercube"),
        ("parameters.x = 1\ndesign.kind = 'latin-hypercube'", "`design.points` is missing"),
        ("parameters.x = 1\nuntil.metric = 'y'", "`until.relative` is missing"),
        ("replications = 1\nuntil = { metric = 'y', relative = 0.1 }", "give from 2"),
        ("parameters.x = 1\ninputs = ['none.txt']", "there is no file"),
        ("parameters.x = 1\nslurm.options = ['-p short']", "not one long option"),
        ("parameters.x = 1\nslurm.options = ['--array=1-5']", "`--array` cannot be set"),
        ("parameters.x = '<a>'\ntemplates.t = 'good.xml'", "cannot go into a template"),
        ("parameters.x = 1\ntemplates.t = 'bad.xml'", "bad.xml:2:8: unknown placeholder `y`"),
    ] {
        let lab = Lab::new("", settings);
        lab.write("good.xml", "<a b='{x}'/>");
        lab.write("bad.xml", "\n<a b='{y}'/>");
        lab.assert_refused(cause);
    }
}

#[test]
fn bad_commands_are_refused() {
    for (command, cause) in [
        ("'model {x}'", "expected a list"),
        ("[]", "the list is empty"),
        ("['./model.sh', '{x}', '{seed}']", "there is no program `./model.sh`"),
        ("['gridloom', 'chord', '{x}', '{seed}']", "--json"),
        ("['echo', '{x}']", "every replication would be the same"),
        ("['sh', '-c', 'model {x} {seed}']", "a shell would read"),
        ("['nice', '/bin/bash', '-o', 'pipefail', '-ec', 'model {x}']", "a shell would read"),
    ] {
        let lab = Lab::new("", "");
        lab.write("spec.toml", format!("command = {command}\nreplications = 2\nparameters.x = 1"));
        lab.assert_refused(cause);
    }
    let safe = "command = ['sh', 'run.sh', '-c', '{x}']\nparameters.x = 1";
    assert_eq!(commands(safe), ["sh run.sh -c 1"]);
}
