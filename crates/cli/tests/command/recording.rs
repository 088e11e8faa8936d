//! `--trace`, `--report` and `compare`.

use std::process::Command;

use crate::{Folder, ROOT, assert_close, deployment, sample};

const ODD_NAME: &str = r#"</script><b>"=1+1"#;
const ALL: &str = "--trace t.paje --trace t.json --trace t.csv --report r.html";

fn with_odd_host() -> Folder {
    let escaped = "&lt;/script&gt;&lt;b&gt;&quot;=1+1";
    let platform = sample("two-hosts.xml").replace("\"bob\"", &format!("\"{escaped}\""));
    let actors =
        format!(r#"<actor host="alice" function="=a"/><actor host="{escaped}" function="b"/>"#);
    let actions = "=a compute 1e9\n=a send b 1e6\nb recv =a\nb compute 2e9";
    let folder = Folder::new()
        .with("p.xml", platform)
        .with("d.xml", deployment(&actors))
        .with("a.txt", actions);
    assert_eq!(folder.run(&format!("replay p.xml a.txt --deployment d.xml {ALL}")).status, 0);
    folder
}

#[test]
fn a_hosts_name_stays_text() {
    let folder = with_odd_host();
    let trace: serde_json::Value = serde_json::from_str(&folder.read("t.json")).unwrap();
    assert!(
        trace["traceEvents"]
            .as_array()
            .unwrap()
            .iter()
            .any(|event| event["args"]["name"] == ODD_NAME)
    );
    assert!(folder.read("t.csv").contains(r#","</script><b>""=1+1",b,"#));
    assert!(folder.read("t.csv").contains(",alice,'=a,"));
    assert_eq!(folder.run("compare r.html r.html -o c.html").status, 0);
    for page in ["r.html", "c.html"].map(|name| folder.read(name)) {
        assert_eq!((page.matches("</script>").count(), page.contains("<b>")), (2, false));
    }
}

#[test]
fn recording_changes_no_result_and_survives_a_deadlock() {
    let folder = Folder::new()
        .with("p.xml", sample("cluster.xml"))
        .with("a.txt", sample("stencil.txt") + "node0 recv node1\n");
    let (plain, recorded) = (
        folder.run("replay p.xml a.txt --json"),
        folder.run(&format!("replay p.xml a.txt --json {ALL}")),
    );
    assert_eq!((plain.status, recorded.status), (3, 3));
    let end_time = plain.json()["end_time"].as_f64().unwrap();
    assert_close(&recorded.json()["end_time"], end_time);
    assert_close(
        &folder.run("compare r.html r.html -o c.html --json").json()["b"]["end_time"],
        end_time,
    );
    assert!(folder.run("compare r.html a.txt -o c.html").err.contains("not a Gridloom report"));
    assert_eq!(folder.run("compare r.html r.html -o r.html").status, 1);
}

#[test]
fn threads_change_no_byte_of_a_recording() {
    let [one, three] = [1, 3].map(|threads| {
        let folder = Folder::new();
        assert_eq!(
            folder
                .run(&format!(
                    "chord --peers 30 --duration 200 --churn 100 --threads {threads} {ALL}"
                ))
                .status,
            0
        );
        ["t.paje", "t.json", "t.csv", "r.html"].map(|name| folder.read(name))
    });
    assert!(one == three);
}

/// The fields of each line that `pj_dump` prints for `t.paje`.
fn pj_dump(folder: &Folder) -> Vec<Vec<String>> {
    let output = Command::new("pj_dump")
        .args(["-l", "12", "t.paje"])
        .current_dir(folder.0.path())
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout)
        .unwrap()
        .lines()
        .map(|line| line.split(", ").map(Into::into).collect())
        .collect()
}

fn assert_integral(dump: &[Vec<String>], is_wanted: impl Fn(&str, &str) -> bool, expected: f64) {
    let variables =
        dump.iter().filter(|line| line[0] == "Variable" && is_wanted(&line[1], &line[2]));
    let found: f64 = variables
        .map(|line| line[5].parse::<f64>().unwrap() * line[6].parse::<f64>().unwrap())
        .sum();
    // pajeng keeps values in single precision.
    assert!((found - expected).abs() < 1e-6 * expected, "{found} should be {expected}");
}

#[test]
#[ignore = "needs pajeng"]
fn pj_dump_integrates_the_flops_and_bytes_of_the_action_file() {
    let actions = sample("stencil.txt");
    let total = |verb: &str| -> f64 {
        let lines = actions
            .lines()
            .filter(|line| !line.starts_with('#'))
            .map(|line| line.split_whitespace().collect::<Vec<_>>());
        lines
            .filter(|words| words.len() > 2 && words[1].ends_with(verb))
            .map(|words| words[words.len() - 1].parse::<f64>().unwrap())
            .sum()
    };
    let folder = Folder::new().with("p.xml", sample("cluster.xml")).with("a.txt", &actions);
    assert_eq!(folder.run("replay p.xml a.txt --trace t.paje").status, 0);
    let dump = pj_dump(&folder);
    assert_integral(&dump, |_, variable| variable.starts_with("flops:"), total("compute"));
    assert_integral(
        &dump,
        |link, variable| link == "rack_backbone" && variable.starts_with("bytes:"),
        total("send"),
    );

    let odd_host = ODD_NAME.replace('"', "＂");
    assert_integral(
        &pj_dump(&with_odd_host()),
        |host, variable| host == odd_host && variable.starts_with("flops:"),
        2e9,
    );
}

#[test]
#[ignore = "needs pajeng"]
fn pj_dump_reads_runs_with_failures_and_categories() {
    for verb in [
        "chord --peers 30 --duration 300 --churn 100",
        "volunteer --preset predictor --hosts 1200 --duration 6h",
        &format!("rms {}/platforms/rms/grid.toml", crate::ROOT),
    ] {
        let folder = Folder::new();
        assert_eq!(folder.run(&format!("{verb} --trace t.paje")).status, 0);
        assert!(pj_dump(&folder).iter().any(|line| line[0] == "State"));
    }
}

#[test]
#[ignore = "needs Node.js, Chromium, and `npm ci` in xtask/browser"]
fn the_report_works_in_a_browser() {
    let mut node = Command::new("node");
    node.arg("--test")
        .current_dir(format!("{ROOT}/xtask/browser"))
        .env("GRIDLOOM", env!("CARGO_BIN_EXE_gridloom"));
    let output = node.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));
}

#[test]
fn a_workflow_is_recorded_under_its_tasks_names_with_the_best_scheduler() {
    let graph = "digraph { first [size=1e9]; second [size=2e9]; first -> second [size=1e6] }";
    let folder = Folder::new().with("w.dot", graph);
    let ran = folder.run(&format!("dag w.dot --platform p.xml --scheduler all --json {ALL}"));
    let recorded = folder.run("compare r.html r.html -o c.html --json").json();
    assert_close(&recorded["a"]["end_time"], ran.json()["makespan"].as_f64().unwrap());
    assert_close(&recorded["a"]["flops"], 3e9);
    assert!(
        folder
            .read("t.csv")
            .lines()
            .any(|row| row.starts_with("computing,") && row.contains(",second,"))
    );
}

#[test]
fn a_model_without_links_books_none() {
    let folder = Folder::new().with("a.txt", sample("ping-pong.txt"));
    for (model, has_links) in [("CM02", true), ("Constant", false)] {
        assert_eq!(
            folder
                .run(&format!("replay p.xml a.txt --cfg network/model:{model} --trace t.csv"))
                .status,
            0
        );
        assert_eq!(folder.read("t.csv").contains("link_use"), has_links);
    }
}

#[test]
fn two_spellings_of_one_new_file_are_refused() {
    let folder = Folder::new().with("a.txt", sample("ping-pong.txt"));
    std::fs::create_dir(folder.0.path().join("sub")).unwrap();
    assert_eq!(folder.run("replay p.xml a.txt --trace new.csv --events sub/../new.csv").status, 1);
}
