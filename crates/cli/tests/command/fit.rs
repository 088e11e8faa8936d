//! `gridloom fit`.

use crate::{Folder, assert_close, sample};

#[test]
fn the_printed_configuration_replays_with_the_fitted_times() {
    let folder = Folder::new().with("m.csv", sample("recipes/pingpong.csv"));
    let printed = folder.run("fit pingpong m.csv").out;
    let (config, link) = printed[printed.find("<config>").unwrap()..].split_once("<link").unwrap();
    let mut folder = folder.with(
        "pasted.xml",
        format!(
            r#"<platform version="4.1">{config}<zone id="z" routing="Full">
               <host id="alice" speed="1Gf"/><host id="bob" speed="1Gf"/><link{link}
               <route src="alice" dst="bob"><link_ctn id="link"/></route></zone></platform>"#
        ),
    );
    let fit = folder.run("fit pingpong m.csv --json -o saved.xml --plot fit.svg").json();
    assert!(
        fit["mean_error"].as_f64() < Some(0.01)
            && fit["affine"]["mean_error"].as_f64() > Some(0.05)
    );
    let segments = fit["segments"].as_array().unwrap();
    let breaks = segments[1..].iter().map(|segment| segment["from"].as_u64().unwrap());
    for size in breaks.flat_map(|from| [from - 1, from]).chain([0, 1, 50_000_000]) {
        let segment =
            segments.iter().rfind(|segment| segment["from"].as_u64() <= Some(size)).unwrap();
        let fitted = segment["latency"].as_f64().unwrap()
            + size as f64 / segment["bandwidth"].as_f64().unwrap();
        folder = folder.with(
            "a.txt",
            format!(
                "alice send bob {size}\nbob recv alice\nbob send alice {size}\nalice recv bob\n"
            ),
        );
        for platform in ["pasted.xml", "saved.xml"] {
            let end = folder.run(&format!("replay {platform} a.txt --json")).json()["end_time"]
                .as_f64()
                .unwrap();
            assert!(
                (end / (2.0 * fitted) - 1.0).abs() < 1e-5,
                "{size} bytes: {end} for twice {fitted}"
            );
        }
    }
}

#[test]
fn a_transfer_on_the_last_mile_platform_takes_its_measured_time() {
    let folder = Folder::new()
        .with("m.csv", "from,to,MBps,ok\na,b,2,yes\nb,a,5,yes\na,b,900,no\n")
        .with("r.csv", "from,to,rtt_ms\na,b,80\n")
        .with("a.txt", "a send b 1e6\nb recv a\n");
    let fit = folder
        .run("fit last-mile m.csv --bandwidth 3 --where ok=yes --rtt r.csv -o out.xml --json")
        .json();
    assert_close(&fit["hosts"][1]["upload"], 5e6);
    let end = folder.run("replay out.xml a.txt --json").json()["end_time"].as_f64().unwrap();
    assert!((end - (0.04 + 1e6 / 2e6)).abs() < 1e-5, "{end}");
}

#[test]
fn measurements_are_never_overwritten() {
    let folder = Folder::new().with("m.csv", "from,to,MBps\n");
    for line in [
        "last-mile m.csv -o m.csv",
        "last-mile p.xml --rtt m.csv -o m.csv",
        "pingpong m.csv --plot m.csv",
    ] {
        let ran = folder.run(&format!("fit {line}"));
        assert!(ran.status == 1 && ran.err.contains("overwrite"), "{ran:?}");
    }
}
