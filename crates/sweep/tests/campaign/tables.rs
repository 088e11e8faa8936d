//! What a campaign writes.

use std::num::NonZeroUsize;

use crate::{DOUBLE, Lab};

/// Made one at a time, the runs print x, 2x, 3x…
const COUNTING: &str = r#"echo "{\"y\": $(($1 * $(wc -l < ledger)))}""#;

#[test]
fn the_summary_has_the_mean_and_students_interval() {
    let lab = Lab::new(COUNTING, "replications = 5\nparameters.x = 1");
    let results = lab.run_with(|campaign| campaign.jobs(NonZeroUsize::MIN)).unwrap();
    assert_eq!(lab.column("runs", "y"), ["1", "2", "3", "4", "5"]);
    // From R's `sd(1:5)` and `t.test(1:5)`.
    for (name, expected) in [
        ("runs", 5.0),
        ("mean", 3.0),
        ("sd", 1.581139),
        ("ci_low", 1.036757),
        ("ci_high", 4.963243),
    ] {
        let found: f64 = lab.column("summary", name)[0].parse().unwrap();
        assert!((found - expected).abs() < 1e-6, "{name} is {found}");
    }
    let table: Vec<_> = results.table(9).collect();
    assert_eq!(table, [["x", "runs", "y"], ["1", "5", "3.0 ± 2.0"]]);
}

#[test]
fn each_point_is_replicated_until_it_is_precise() {
    // The result is 100 plus a number from 0 to x - 1.
    let script = r#"echo "{\"y\": $((100 + $2 % $1))}""#;
    let settings = "parameters.x = [1, 20, 1000]
        until = { metric = 'y', absolute = 3, max_replications = 40 }";
    let (lab, serial) = (Lab::new(script, settings), Lab::new(script, settings));
    let results = lab.run_with(|campaign| campaign.jobs(NonZeroUsize::new(4))).unwrap();
    let found: Vec<_> = results.points.iter().map(|it| (it.replications, it.is_precise)).collect();
    assert_eq!((found[0], found[2]), ((5, Some(true)), (40, Some(false))));
    // The deviation is 20/√12 = 5.8, so about (2.1 · 5.8 / 3)² = 16 runs are needed.
    assert!((6..40).contains(&found[1].0) && found[1].1 == Some(true), "{found:?}");
    assert!(results.points[1].estimates[0].unwrap().half_width().unwrap() <= 3.0);
    assert!(results.warnings.to_string().contains("at 1 of 3 points"));

    // Runs that the store happens to hold do not change where a point stops.
    serial.set("replications = 30\nparameters.x = [20, 1]");
    serial.run_with(|campaign| campaign.jobs(NonZeroUsize::MIN)).unwrap();
    serial.set(settings);
    serial.run();
    assert_eq!(lab.read("out/runs.csv"), serial.read("out/runs.csv"));
}

#[test]
fn values_stay_text_in_commands_tables_and_plots() {
    let values = ["$(touch hit); `touch hit` '\"*", "=1+1", "<b>{seed}</b>"];
    let script = r#"printf '%s\n' "$1" >> got; echo '{"@t": "=2+2", "x": -1}'"#;
    let lab = Lab::new(script, &format!("parameters.x = {values:?}"));
    lab.run_with(|campaign| campaign.jobs(NonZeroUsize::MIN)).unwrap();
    assert_eq!(lab.read("got").lines().collect::<Vec<_>>(), values);
    assert!(!lab.path("hit").exists());
    let runs = lab.read("out/runs.csv");
    assert!(runs.starts_with("point,replication,seed,x,status,run,'@t,result.x\n"), "{runs}");
    assert!(runs.contains(",'=1+1,ok,") && runs.contains(",'=2+2,-1\n"), "{runs}");
    let page = lab.read("out/plots.html");
    assert!(page.contains("&lt;b&gt;") && !page.contains("<b>"));
    assert_eq!(page.matches("<circle").count(), 3);
}

#[test]
fn the_manifest_has_hashes_and_seeds() {
    let lab = Lab::new(DOUBLE, "inputs = ['abc']\nreplications = 2\nparameters.x = 1");
    lab.write("abc", "abc");
    lab.run();
    let manifest: serde_json::Value = serde_json::from_str(&lab.read("out/manifest.json")).unwrap();
    // The example of FIPS 180-4.
    let abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
    assert_eq!(manifest["inputs"]["abc"], abc);
    assert!(manifest["inputs"]["model.sh"].is_string() && manifest["programs"]["sh"].is_string());
    assert_eq!(manifest["gridloom"], env!("CARGO_PKG_VERSION"));
    let received = format!("[{}]", lab.column("runs", "z").join(","));
    assert_eq!(manifest["points"][0]["seeds"].to_string(), received);
}

#[test]
fn a_run_has_its_own_copy_of_a_template_and_its_own_folder() {
    let lab = Lab::new(r#"cat "$(dirname "$1")/start" "$1" | tee "$2/copy""#, "");
    lab.write("in/start", "{\"y\": ");
    lab.write("in/rest.txt", "{x}}");
    let spec = "command = ['sh', 'model.sh', '{t}', '{out}']
        templates.t = 'in/rest.txt'
        parameters.x = [4, 5]";
    lab.write("spec.toml", spec);
    lab.run();
    assert_eq!(lab.column("runs", "y"), ["4", "5"]);
    assert_eq!(lab.read(&format!("out/files/{}/copy", lab.column("runs", "run")[1])), "{\"y\": 5}");
    assert_eq!(lab.path("in").read_dir().unwrap().count(), 2, "the copies are gone");
}

#[test]
fn a_misspelt_metric_costs_no_run() {
    let lab = Lab::new(r#"echo '{"delay": 1}'"#, "metrics = ['dealy']\nparameters.x = 1");
    assert!(lab.run().warnings.to_string().contains("did you mean `delay`"));
    lab.set("metrics = ['delay']\nparameters.x = 1");
    assert_eq!((lab.run().metrics, lab.starts()), (vec!["delay".to_owned()], 1));
}

#[test]
fn a_mean_of_zero_is_never_precise_relative_to_itself() {
    let results = Lab::new(
        DOUBLE,
        "parameters.x = [0]\nuntil = { metric = 'y', relative = 0.1, max_replications = 12 }",
    )
    .run();
    assert_eq!((results.runs, results.points[0].is_precise), (12, Some(false)));
}
