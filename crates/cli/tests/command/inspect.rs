//! `validate`, `info`, `route`, `convert` and `chord`.

use crate::{Folder, assert_close, deployment, sample};

#[test]
fn validate_tells_kinds_apart_and_checks_files_against_the_platform() {
    let folder = Folder::new()
        .with("d.xml", deployment(r#"<actor host="alice" function="0"/>"#))
        .with("far.xml", deployment(r#"<actor host="carol" function="0"/>"#))
        .with("speed.txt", "# note\n0 1\n")
        .with("a.txt", "0 compute 1\n0 sleep 1\n");
    let ran = folder.run("validate p.xml d.xml speed.txt a.txt");
    let expected = "p.xml: ok, platform of 2 hosts, 1 link, 1 zone\nd.xml: ok, deployment of 1 actor\nspeed.txt: ok, profile\na.txt: ok, 2 actions\n";
    assert_eq!((ran.status, ran.out.as_str()), (0, expected));
    let ran = folder.run("validate p.xml far.xml --json");
    let problem = &ran.json()["files"][1]["problems"][0];
    assert_eq!(
        (ran.status, &problem["line"], &problem["message"]),
        (1, &2.into(), &"unknown host `carol`".into())
    );
    assert_eq!(folder.run("validate p.xml a.txt").status, 1);
}

#[test]
fn a_warning_fails_only_a_strict_validation() {
    let folder = Folder::new().with(
        "p.xml",
        sample("two-hosts.xml").replace("dst=\"bob\"", "dst=\"bob\" symmetrical=\"NO\""),
    );
    let ran = folder.run("validate p.xml");
    assert!(
        ran.status == 0 && ran.err.contains("1 of the 2 ordered host pairs cannot communicate"),
        "{ran:?}"
    );
    assert_eq!(folder.run("validate --strict p.xml").status, 1);
}

#[test]
fn info_counts_what_the_platform_holds() {
    let info = Folder::new().with("p.xml", sample("cluster.xml")).run("info p.xml --json").json();
    // Two halves for each host, and the backbone; the cluster is a zone inside another.
    assert_eq!([&info["hosts"], &info["links"], &info["zones"]], [16, 33, 2]);
    assert_close(&info["total_speed"], 16.0 * 4.0 * 2e9);
}

#[test]
fn route_explains_each_term() {
    let folder = Folder::new();
    assert_close(
        &folder.run("route p.xml alice bob --size 100MB --json").json()["time"],
        0.01301 + 1.05 / 0.97,
    );
    let words = folder.run("route p.xml alice bob --size 1e8").out;
    for term in [
        "1 ms × 13.01",
        "cable, 100 MBps",
        "add 5% on it: 100 MBps / 1.05 = 95.2381 MBps",
        "2.09715 GBps, not the limit",
        "× 0.97",
    ] {
        assert!(words.contains(term), "no {term:?} in {words}");
    }
    assert_close(
        &folder.run("route p.xml alice bob --size 1e8 --cfg host/model:ptask_L07 --json").json()["time"],
        1.001,
    );
    assert!(folder.run("route p.xml alice bbo").err.contains("did you mean `bob`?"));
}

#[test]
fn convert_brings_an_old_file_up_to_date() {
    let old =
        r#"<platform version="2"><host id="a" power="1e9" availability_file="s"/></platform>"#;
    let folder =
        Folder::new().with("old.xml", old).with("s", "0 0.25").with("a.txt", "a compute 1e9");
    assert_eq!(folder.run("convert old.xml -o new.xml").status, 0);
    assert!(
        folder
            .read("new.xml")
            .contains(r#"<host id="a" speed="1Gf" speed_file="new.profiles/0.speed"/>"#)
    );
    assert_close(&folder.run("replay new.xml a.txt --json").json()["end_time"], 4.0);
    assert_eq!(folder.run("convert old.xml -o old.xml").status, 1);
    folder.run("convert p.xml -o p.dot");
    assert!(folder.read("p.dot").contains("h0 -- l1;\n  h1 -- l1;"));
}

#[test]
fn chord_gives_the_same_bytes_on_any_number_of_threads() {
    let folder = Folder::new();
    let [alone, shared] = [1, 2].map(|threads| {
        folder.run(&format!("chord --peers 256 --duration 2m --json --threads {threads}"))
    });
    assert_eq!(alone.out, shared.out);
    let results = alone.json();
    assert!(
        results["lookups"].as_u64().unwrap() > 256
            && results["lookups"] == results["lookups_correct"]
    );
    assert!((results["mean_hops"].as_f64().unwrap() - 4.0).abs() < 0.5);
}
