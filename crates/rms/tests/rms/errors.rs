use gridloom_rms::Scenario;

use crate::{job, system};

#[test]
fn a_mistake_is_named_with_its_line() {
    let one = system("machines = 2");
    let with = |rest: &str| format!("{one}{rest}");
    let rule = |keys: &str| with(&format!("[[rule]]\nname = 'r'\ndomain = 'd'\n{keys}"));
    let reserve = "[[reservation]]\nsystem = 'd/a'\nat = 0\nlength = 9\n";
    for (text, line, cause) in [
        ("version = 2".into(), 1, "reads up to `version = 1`"),
        ("".into(), 1, "`system` is missing"),
        (system(""), 1, "no system has a machine"),
        (system("cores = 8"), 1, "`system.machines` is missing"),
        (system("machnes = 2"), 3, "did you mean `machines`?"),
        (with("scheduler = 'esy'"), 4, "did you mean `easy`?"),
        (with("uptime = '1d'"), 1, "`system.downtime` is missing"),
        (with("peers = ['d/b']"), 4, "unknown system `d/b`"),
        (
            with("count = 1000000\npeers = 'd/a'").replace("= 2", "= 11"),
            2,
            "too many systems or machines",
        ),
        (with("count = 4000\npeers = 'd/a'"), 5, "too many peers"),
        (with(&one), 5, "used twice"),
        (with("[[system]]\naddress = 'alone'"), 5, "not an address"),
        (with("[[system]]\naddress = 'd/b/c'"), 5, "parent before its children"),
        (with("[[outage]]\nmachine = 'd/a/resource3'"), 5, "has 2 machines"),
        (with(&reserve.repeat(2)), 9, "2 cores are reserved where 0 are left"),
        (with(&job("u", 0, 1, 1, "").repeat(2)), 12, "two users are called `u`"),
        (with(&job("u", 0, 1, 1, "reservation = 'r'")), 10, "unknown reservation"),
        (with(&job("u", 0, 1, 1, "host = 'h'")), 10, "no platform file"),
        (with(&job("u", 0, 0, 1, "")), 7, "out of range"),
        (with("[[log]]\nfile = 'none.swf'"), 5, "there is no file"),
        (rule("on = 'sumbit'"), 7, "did you mean `submit`?"),
        (rule("on = 'end'\nthen = 'deny('"), 8, "`rule.then`"),
        (rule("on = 'end'\nthen = 'jbo.cores'"), 8, "Undefined variable: jbo"),
        (rule("on = 'end'\nthen = 'eval(\"1\")'"), 8, "eval"),
        (rule("on = 'end'\nthen = 'import \"x\";'"), 8, "import"),
        (rule(&format!("on = 'end'\nthen = '{}1'", "(".repeat(10_000))), 8, "complexity"),
    ] {
        let error = Scenario::parse(&text, "s.toml").unwrap_err().to_string();
        assert!(
            error.contains(cause) && error.contains(&format!("s.toml:{line}:")),
            "{cause}: {error}"
        );
    }
}
