//! What each format's files mean.

use gridloom_simdag::{Loader, Work, Workflow};

/// With run times as flops.
fn parse(text: &str) -> Workflow {
    Loader::new().reference_speed(1.0).parse(text).unwrap()
}

/// Sorted words: `a=2` for flops, `a>b` for a plain dependency and `a>b:5` for a transfer.
fn outline(workflow: &Workflow) -> String {
    let mut words = Vec::new();
    for task in workflow.tasks() {
        let name = workflow.name(task);
        match (workflow.work(task), workflow.ends(task)) {
            (Work::Transfer(bytes), Some((from, to))) => {
                words.push(format!("{}>{}:{bytes}", workflow.name(from), workflow.name(to)));
                continue;
            }
            (Work::Sequential(flops), _) => words.push(format!("{name}={flops}")),
            (Work::Amdahl { flops, serial }, _) => words.push(format!("{name}={flops}/{serial}")),
            _ => {}
        }
        let plain = workflow.successors(task).filter(|&next| !workflow.work(next).is_transfer());
        words.extend(plain.map(|next| format!("{name}>{}", workflow.name(next))));
    }
    words.sort();
    words.join(" ")
}

fn warnings(workflow: &Workflow) -> Vec<(usize, &str)> {
    let warnings = workflow.warnings().iter();
    warnings
        .map(|found| (found.location().unwrap().line_number().unwrap(), found.message()))
        .collect()
}

#[test]
fn dot_in_all_its_spellings() {
    for (body, expected) in [
        ("a [size=\"1e3\"]; b [size =2, alpha=\"0.5\"] a->b [size=1e+1]", "a=1000 a>b:10 b=2/0.5"),
        ("0->1 [size=\"-1\"]; 1->2 [size=\"0.0\"]; 2->3", "0=0 0>1 1=0 1>2 2=0 2>3 3=0"),
        ("node [size=2] edge [size=3] a -> b -> c [label=<<b>x</b>>]", "a=2 a>b:3 b=2 b>c:3 c=2"),
        ("subgraph s { node [size=2] a b } -> c [size=4]", "a=2 a>c:4 b=2 b>c:4 c=0"),
        ("a -> { b -> c [size=1] } [size=2]", "a=0 a>b:2 a>c:2 b=0 b>c:1 c=0"),
        ("size=\"7,5\" graph [size=\"7,5\"] a, b [size=1][color=red]", "a=1 b=1"),
        ("/* -> */ \"x\" + \"\\\"y\" // z\n# 1\n\"node\":p:n -> é", "node=0 node>é x\"y=0 é=0"),
        ("a -> b [size=1] a -> b [size=2] a [size=5]", "a=5 a>b:1 a>b:2 b=0"),
        ("root -> a [size=1] b a -> end [size=2]", "a=0 a>end:2 b=0 b>end root>a:1 root>b"),
        ("root [size=3] a end [size=4]", "a=0 a>end end=4 root=3 root>a"),
    ] {
        assert_eq!(outline(&parse(&format!("// top\nDiGraph G {{{body}}}"))), expected, "{body}");
    }
    let strict = parse("strict digraph { a -> b [size=1] a -> b [size=2] }");
    assert_eq!(outline(&strict), "a=0 a>b a>b:2 b=0");
}

#[test]
fn a_flawed_dax_is_repaired_with_warnings() {
    let workflow = parse(
        r#"
        <?xml version="1.0"?><adag>
        <job id="a" runtime="-1"><uses file="f" link="output" size="5"/></job>
        <job id="b" runtime="2"><uses file="f" link="output" size="6"/></job>
        <job id="c"><uses file="f" link="input" size="7"/></job>
        <job id="d" runtime="4"><uses file="f" link="input"/>
                                <uses file="g" link="output" size="-3"/></job>
        <child ref="c"><parent ref="a"/></child></adag>"#,
    );
    assert_eq!(outline(&workflow), "a=0 a>c a>c:5 a>d:5 b=2 b>d:5 c=0 d=4 d>end:0");
    let expected = [
        (3, "`a` has a negative run time"),
        (4, "`f` has several sizes"),
        (5, "`c` has no run time"),
        (3, "`f` is written by several tasks"),
        (7, "`g` has a negative size"),
    ];
    let found = warnings(&workflow);
    let flaws = found.iter().map(|(line, message)| (*line, message.split(';').next().unwrap()));
    assert!(flaws.eq(expected), "{found:?}");
}

#[test]
fn dax_3_and_a_file_that_is_updated_in_place() {
    let workflow = parse(
        r#"<adag xmlns="http://pegasus.isi.edu/schema/DAX" version="3.6">
        <job id="a" name="edit"><profile namespace="pegasus" key="runtime"> 2 </profile>
          <uses name="f" link="inout"><metadata key="size">5</metadata></uses></job>
        <job id="b" runtime="3"><uses name="f" link="inout"/></job>
        <child ref="b"><parent ref="a"/></child></adag>"#,
    );
    assert_eq!(outline(&workflow), "a=2 a>b a>b:5 b=3 root>a:5");
    assert_eq!(workflow.category(workflow.find("a").unwrap()), "edit");
}

#[test]
fn every_version_of_wfformat_gives_the_same_graph() {
    let first = r#"{"workflow": {"jobs": [
        {"name": "a", "id": "1", "runtime": 2, "parents": [], "files": [
            {"link": "input", "name": "in", "size": 4}, {"link": "output", "name": "f", "size": 5}]},
        {"name": "b", "id": "2", "runtime": 3, "parents": ["a"], "files": [
            {"link": "input", "name": "f", "size": 5}]}]}}"#;
    let third = first.replace("jobs", "tasks");
    let fourth = third.replace("runtime", "runtimeInSeconds").replace("size", "sizeInBytes");
    let by_id = fourth.replace(r#"["a"]"#, r#"["1"]"#);
    let fifth = r#"{"workflow": {
        "execution": {"tasks": [{"id": "b", "runtimeInSeconds": 3}, {"id": "a", "runtimeInSeconds": 2}]},
        "specification": {
            "files": [{"id": "f", "sizeInBytes": 5}, {"id": "in", "sizeInBytes": 4}],
            "tasks": [{"id": "a", "name": "x", "children": ["b"], "inputFiles": ["in"], "outputFiles": ["f"]},
                      {"id": "b", "name": "x", "inputFiles": ["\u0066"]}]}}}"#;
    for text in [first, &third, &fourth, &by_id, fifth] {
        let workflow = parse(text);
        assert_eq!(outline(&workflow), "a=2 a>b a>b:5 b=3 root>a:4", "{text}");
        assert_eq!(warnings(&workflow), []);
    }
}

#[test]
fn the_samples_agree_and_use_simgrids_reference_speed() {
    let load = |kind| Workflow::load(format!("../../platforms/workflows/reads.{kind}")).unwrap();
    let (dax, json) = (load("dax"), load("json"));
    assert_eq!(outline(&dax), outline(&json));
    assert_eq!(dax.work(dax.find("split").unwrap()), &Work::Sequential(2.0 * 4.2e9));
}
