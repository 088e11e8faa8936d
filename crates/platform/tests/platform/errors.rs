use gridloom_platform::{Platform, limits};

use crate::document;

#[track_caller]
fn refusal(xml: &str) -> String {
    Platform::from_xml(xml).unwrap_err().to_string()
}

/// The body starts on line 3.
fn in_zone(body: &str) -> String {
    let known =
        r#"<host id="a" speed="1f"/><host id="b" speed="1f"/><link id="cable" bandwidth="1Bps"/>"#;
    document(&format!("<zone id=\"z\" routing=\"Full\">{known}\n{body}</zone>"))
}

fn cluster(attributes: &str) -> String {
    format!(r#"<cluster suffix="" speed="1f" bw="1Bps" lat="0" {attributes}/>"#)
}

#[test]
fn each_mistake_gives_its_line_its_cause_and_a_way_out() {
    for (body, cause, help) in [
        (r#"<host id="c" speed="1Gz"/>"#, "unknown speed unit `Gz`", "did you mean `Gf`?"),
        (r#"<host id="c" speed="1,5Gf"/>"#, "has a comma", "with a point"),
        (r#"<host id="c"/>"#, "<host> needs `speed`", "add speed="),
        (r#"<host id="c" speed="1f" cores="2"/>"#, "no attribute `cores`", "did you mean `core`?"),
        (r#"<host id="c" speed="1f" core="0"/>"#, "has no core", "one or more"),
        (r#"<host id="c" speed="1f" pstate="1"/>"#, "starts in pstate 1", "numbered from 0"),
        (
            r#"<host id="c" speed="1f" state_file="nowhere"/>"#,
            "cannot find the file `nowhere`",
            "current folder",
        ),
        (r#"<hots id="c"/>"#, "unknown element <hots>", "did you mean `host`?"),
        (r#"<router id="a"/>"#, "name `a` is declared twice", "rename"),
        (r#"<link id="m" bandwidth="-1Bps"/>"#, "is negative", "125MBps"),
        (
            r#"<link id="m" bandwidth="1Bps" sharing_policy="FATPIP"/>"#,
            "unknown sharing_policy",
            "`FATPIPE`?",
        ),
        (
            r#"<route src="a" dst="b"><link_ctn id="cabel"/></route>"#,
            "unknown link `cabel`",
            "`cable`?",
        ),
        (
            r#"<route src="a" dst="bb"><link_ctn id="cable"/></route>"#,
            "unknown host or router `bb`",
            "`b`?",
        ),
        (r#"<route src="a" dst="b"/>"#, "has no link", "<link_ctn"),
        (
            r#"<route src="a" dst="b"><link_ctn id="cable" direction="UP"/></route>"#,
            "not split-duplex",
            "remove",
        ),
        (
            r#"<peer id="p" speed="1f" bw_in="1Bps" bw_out="1Bps"/>"#,
            "a peer cannot be in zone `z`",
            "Vivaldi",
        ),
        (r#"<disk read_bw="1Bps" write_bw="1Bps"/>"#, "<disk> cannot be inside <zone>", "move it"),
        (r#"<zone id="y" routing="RuleBased"/>"#, "RuleBased routing is not supported", "Floyd"),
        (r#"<foreach set_id="s"/>"#, "<foreach> is not supported", "write out"),
        (r#"<route:multi src="$*" dst="a"/>"#, "<route:multi> is not supported", "write out"),
        (r#"<trace_connect trace="t" element="a"/>"#, "unknown trace `t`", "<trace>"),
        (r#"host id="c"/>"#, "stray text", "missing `<`"),
        (r#"<host id="c" speed=1f/>"#, "malformed XML", "quotes"),
        (&cluster(r#"id="c" prefix="n" radical="3-1""#), "has a bad part, `3-1`", "rising"),
        (&cluster(r#"id="c" prefix="n" radical="1-3,2""#), "host `n2` is declared twice", "rename"),
        (
            &cluster(r#"id="c" radical="0-2" topology="TORUS" topo_parameters="2,2""#),
            "room for 4 hosts",
            "one number",
        ),
        (
            &cluster(r#"id="c" radical="0-9" topology="FAT_TREE" topo_parameters="2;4""#),
            "does not describe",
            "2;4,4",
        ),
    ] {
        let problems = Platform::from_xml(&in_zone(body)).unwrap_err();
        let [problem] = &problems[..] else { panic!("{body} gave {problems}") };
        assert_eq!(problem.location().unwrap().line_number(), Some(3), "{problem}");
        assert!(
            problem.message().contains(cause) && problem.help_text().unwrap().contains(help),
            "{problem}"
        );
    }
}

#[test]
fn one_pass_finds_all_problems_and_none_follows_from_another() {
    let body = r#"<host id="c" speed="fast"/>
        <link id="m" bandwidth="1mbps"/>
        <route src="a" dst="c"><link_ctn id="m"/></route>
        <route src="a" dst="b"><link_ctn id="x1"/>
        <link_ctn id="x2"/></route>"#;
    let problems = Platform::from_xml(&in_zone(body)).unwrap_err();
    let lines: Vec<_> =
        problems.iter().filter_map(|problem| problem.location()?.line_number()).collect();
    assert_eq!(lines, [3, 4, 6, 7]);
}

#[test]
fn every_truncation_is_refused_with_a_line() {
    let whole = in_zone(r#"<route src="a" dst="b"><link_ctn id="cable"/></route>"#);
    for length in 0..whole.len() {
        let problems = Platform::from_xml(&whole[..length]).unwrap_err();
        assert!(problems[0].location().unwrap().line_number().is_some(), "{problems}");
    }
    assert!(refusal(&whole[..whole.len() - 30]).contains("the file ends before its XML does"));
}

#[test]
fn names_that_clusters_compute_clash_like_any_other() {
    let tens = cluster(r#"id="c" prefix="n" radical="10-19""#);
    for other in
        [cluster(r#"id="d" prefix="n1" radical="5""#), r#"<host id="n15" speed="1f"/>"#.into()]
    {
        for body in [format!("{tens}{other}"), format!("{other}{tens}")] {
            assert!(refusal(&in_zone(&body)).contains("`n15` is declared twice"), "{body}");
        }
    }
}

#[test]
fn limits_are_refused_by_name() {
    let nested = |depth: usize| {
        let opening: String =
            (0..depth).map(|level| format!(r#"<zone id="z{level}" routing="Full">"#)).collect();
        document(&(opening + &"</zone>".repeat(depth)))
    };
    Platform::from_xml(&nested(limits::ZONE_DEPTH)).unwrap().to_xml().unwrap();
    let entities = format!(r#"<!DOCTYPE platform [<!ENTITY e "{}">]>"#, "x".repeat(100_000));
    let attributes: String =
        (0..=limits::ATTRIBUTES).map(|number| format!(" a{number}=\"\"")).collect();
    for (xml, expected) in [
        (nested(50_000), "nested more than 200 deep"),
        (
            document(&cluster(r#"id="c" radical="0-18446744073709551615""#)),
            "more than 50000000 hosts",
        ),
        (
            document(&cluster(
                r#"id="c" radical="0" topology="TORUS" topo_parameters="9999,9999,9999""#,
            )),
            "too large",
        ),
        (
            document(&cluster(
                r#"id="c" radical="0-1" topology="FAT_TREE" topo_parameters="1;2;99999;99999""#,
            )),
            "too large",
        ),
        (
            in_zone(
                r#"<zone id="y" routing="Cluster"><cabinet id="c" radical="0-9999999" speed="1f" bw="1Bps" lat="0"/></zone>"#,
            ),
            "from cabinets",
        ),
        (
            entities + &in_zone(&format!(r#"<router id="{}"/>"#, "&e;".repeat(10_000))),
            "entities could expand",
        ),
        (in_zone(&format!("<host{attributes}/>")), "more than 1000 attributes"),
    ] {
        assert!(refusal(&xml).contains(expected), "{}", refusal(&xml));
    }
}

#[test]
fn includes_cannot_loop_or_multiply_and_entities_are_not_fetched() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    let include = |name: &str| format!(r#"<include file="{name}"/>"#);
    write("a.xml", &document(&include("b.xml")));
    write("b.xml", &document(&include("a.xml")));
    (0..9).for_each(|level| {
        write(
            &format!("{level}.xml"),
            &document(&include(&format!("{}.xml", level + 1)).repeat(10)),
        )
    });
    write("9.xml", &document(""));
    write("secret", "swordfish");
    let outside = format!(
        r#"<!DOCTYPE platform [<!ENTITY e SYSTEM "{}">]>"#,
        folder.path().join("secret").display()
    );
    write("entity.xml", &(outside + &in_zone(r#"<router id="&e;"/>"#)));
    for (name, expected) in
        [("a.xml", "includes itself"), ("0.xml", "passes a limit"), ("entity.xml", "never fetched")]
    {
        let error = Platform::load(folder.path().join(name)).unwrap_err().to_string();
        assert!(error.contains(expected) && !error.contains("swordfish"), "{error}");
    }
}
