//! Bad files get an error that says where and why.

use gridloom_simdag::Loader;

#[track_caller]
fn check(text: &str, line: usize, message: &str) {
    let error = Loader::new().parse(text).unwrap_err();
    assert!(error.message().contains(message) && error.help_text().is_some(), "{error}");
    assert_eq!(error.location().unwrap().line_number().unwrap_or(0), line, "{error}");
}

#[test]
fn bad_dot() {
    for (text, line, message) in [
        (" \n", 0, "the file is empty"),
        ("alice compute 1e9", 1, "not a workflow file"),
        ("digraph {}", 0, "has no task"),
        ("graph { a -- b }", 1, "directed"),
        ("digraph {\na [size=\"1,5\"] }", 2, "`size` is `1,5`, which is not a number"),
        ("digraph {\na [size=nan] }", 2, "not a number"),
        ("digraph {\na -> b [size=1e200] }", 2, "cannot be 1e200"),
        ("digraph {\na [alpha=2] }", 2, "serial fraction cannot be 2"),
        ("digraph {\ntask-1 }", 2, "found `-1`"),
        ("digraph {\na -> b = c }", 2, "found `=`"),
        ("digraph {\na [size=\"1]\n}", 2, "never closed"),
        ("digraph {\na -> b\n", 2, "found the end of the file"),
        ("digraph { a }\ndigraph { b }", 2, "expected the end of the file"),
        ("digraph { z\nx -> a -> b [size=1] b -> c -> a -> y }", 2, "`a` -> `b` -> `c` -> `a`"),
        ("digraph { a -> a [size=1] }", 1, "cycle: `a` -> `a`"),
    ] {
        check(text, line, message);
    }
}

#[test]
fn bad_dax() {
    for (body, message) in [
        (r#"<job id="a"/>"#, "task `a` is declared twice"),
        (r#"<job runtime="1"/>"#, "<job> has no `id`"),
        (r#"<job id="b" runtime="1s"/>"#, "not a number"),
        (r#"<job id="b"><uses file="f" link="in"/></job>"#, "`link` cannot be `in`"),
        (r#"<child ref="a"><parent ref="z"/></child>"#, "unknown task `z`"),
        (r#"<jbo id="b"/>"#, "unknown element `jbo`"),
        (r#"<job id=b/>"#, "malformed XML"),
    ] {
        check(&format!("<adag><job id=\"a\"/>\n{body}</adag>"), 2, message);
    }
    check("<platform/>", 1, "not `adag`");
    check("<adag>\n<job id=\"a\"/>", 2, "ends before its XML does");
    check(&format!("<!DOCTYPE adag [\n{}]><adag/>", "<!ENTITY a 'b'>".repeat(1001)), 2, "entities");
}

#[test]
fn bad_wfformat() {
    for (task, message) in [
        (r#"{"name": "b", "parents": ["z"]}"#, "unknown task `z`"),
        (r#"{"name": "b", "runtime": "1"}"#, "not WfFormat: invalid type"),
        (r#"{"name": "b", "files": [{"name": "f"}]}"#, "`link` of a file"),
        (r#"{"name": "b", "parents": ["b"]}"#, "cycle: `b` -> `b`"),
        (r#"{"name": "a"}"#, "declared twice"),
        (r#"{"name" "b"}"#, "malformed JSON"),
    ] {
        check(
            &format!("{{\"workflow\": {{\"tasks\": [{{\"name\": \"a\"}},\n{task}]}}}}"),
            2,
            message,
        );
    }
    check("{}", 1, "missing field `workflow`");
    check("{\"workflow\": {}}", 1, "has no `specification`");
}

#[test]
fn files_past_the_limits() {
    let deep = 200_000;
    check(&format!("digraph {}", "{".repeat(deep)), 1, "nested more than 100 deep");
    check(&format!("<adag>{}{}</adag>", "<a>".repeat(deep), "</a>".repeat(deep)), 1, "unknown");
    check(&format!("{{\"x\": {}", "[".repeat(deep)), 1, "unfinished");
    let group = |prefix: &str| (0..5000).map(|rank| format!("{prefix}{rank} ")).collect::<String>();
    check(
        &format!("digraph {{ {{{}}} -> {{{}}} }}", group("a"), group("b")),
        1,
        "more than 20000000",
    );
    check(&format!("<adag {}/>", group("a").replace(' ', "='>' ")), 1, "more than 1000 attributes");
}
