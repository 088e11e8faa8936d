//! The store: what is kept, and what is noticed.

use std::fs::{self, File};

use crate::{DOUBLE, Lab};

#[test]
fn a_campaign_that_grows_makes_only_its_new_runs() {
    let lab = Lab::new(DOUBLE, "replications = 2\nparameters.x = [1, 2]");
    lab.run();
    lab.set("replications = 3\nparameters.x = [3, 2, 1]");
    assert_eq!((lab.run().reused, lab.starts()), (4, 9));
    assert_eq!(lab.column("runs", "y").concat(), "666444222");
}

#[test]
fn changed_inputs_are_noticed() {
    let spec = "command = ['sh', 'model.sh', '1', '2', '--platform=p/{x}.xml']
        inputs = ['data']
        parameters.x = 'a'";
    for (file, content, named) in [
        ("model.sh", "echo {}", "`model.sh` changed"),
        ("p/a.xml", "<host id='b' speed_file='speed'/>", "`p/a.xml` changed"),
        ("p/speed", "0 0.5", "`p/speed` changed"),
        ("data/deep/old", "new", "`data/deep/old` changed"),
        ("data/added", "", "`data` changed"),
        ("spec.toml", &spec.replace("'2'", "'3'"), "the command changed"),
    ] {
        let lab = Lab::new(DOUBLE, "");
        lab.write("spec.toml", spec);
        lab.write("p/a.xml", "<host id='a' speed_file='speed'/> <include file='../p/a.xml'/>");
        lab.write("p/speed", "0 1");
        lab.write("data/deep/old", "");
        lab.run();
        lab.write("p/speed", "0 1");
        assert_eq!(lab.run().reused, 1, "a new date is no change");
        lab.write(file, content);
        lab.assert_refused(named);
        assert_eq!(lab.run_with(|campaign| campaign.restart(true)).unwrap().reused, 0);
    }
}

#[test]
fn an_input_is_remembered_while_no_point_uses_it() {
    let lab = Lab::new("echo {}", "parameters.x = ['a', 'b']");
    lab.write("a", "1");
    lab.run();
    lab.set("parameters.x = ['b']");
    lab.write("a", "2");
    assert_eq!(lab.run().reused, 1);
    lab.set("parameters.x = ['a', 'b']");
    lab.assert_refused("`a` changed");
}

#[test]
fn an_input_that_changes_during_a_run_stops_the_campaign() {
    let lab = Lab::new("echo >> data; echo {}", "inputs = ['data']\nparameters.x = 1");
    lab.write("data", "");
    lab.assert_refused("changed while the campaign was running");
    lab.write("data", "");
    lab.assert_refused("changed while the campaign was running");
}

#[test]
fn mending_a_campaign_that_only_failed_needs_no_flag() {
    let lab = Lab::new("exit 1", "parameters.x = 1");
    assert_eq!(lab.run().failures.len(), 1);
    lab.write("model.sh", "echo {}");
    assert_eq!(lab.run().failures.len(), 0);
}

#[test]
fn damaged_and_torn_lines_are_made_again() {
    let lab = Lab::new(DOUBLE, "parameters.x = [1, 2, 3, 4]");
    lab.run_with(|campaign| campaign.jobs(std::num::NonZeroUsize::MIN)).unwrap();
    let table = lab.read("out/runs.csv");
    let journal =
        lab.path("out/store/journals").read_dir().unwrap().next().unwrap().unwrap().path();
    let text = fs::read_to_string(&journal).unwrap().replace("\"y\":4", "\"y\":5");
    fs::write(&journal, &text[..text.len() - 9]).unwrap();
    let results = lab.run();
    assert_eq!((results.reused, lab.read("out/runs.csv")), (2, table));
    assert!(results.warnings.to_string().contains("not used: 1"));
}

#[test]
fn a_folder_that_is_not_free_is_left_alone() {
    let lab = Lab::new(DOUBLE, "parameters.x = 1");
    lab.write("out/files/thesis.tex", "precious");
    lab.assert_refused("which no campaign made");
    fs::remove_file(lab.path("out/files/thesis.tex")).unwrap();
    lab.run();

    let lock = File::open(lab.path("out/store/lock")).unwrap();
    lock.lock().unwrap();
    lab.assert_refused("another campaign is running");
    drop(lock);
    lab.write("out/store/identity.json", r#"{"version": 2, "content": []}"#);
    lab.assert_refused("the store has version 2");
}

/// If this fails, stores that users hold would be made again: raise the format's version.
#[test]
fn a_store_of_version_1_is_still_read() {
    let lab = Lab::new("", "parameters.x = 1");
    lab.write("out/store/lock", "");
    let identity = r#"{"version": 1, "content":
        {"command": ["sh", "model.sh", "{x}", "{seed}"], "programs": {}, "files": {}}}"#;
    lab.write("out/store/identity.json", identity);
    // The key and the checksum were worked out with Python's hashlib.
    let line = r#"5c123cf6dac89dc3 ["e391a70826e7af90-186069178",{"done":{"y":42}}]"#;
    lab.write("out/store/journals/0-0.log", format!("gridloom sweep journal\n{line}\n"));
    assert_eq!(lab.run().points[0].estimates[0].unwrap().mean, 42.0);
}
