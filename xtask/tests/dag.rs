//! Placed workflows beside a live SimGrid. `cargo xtask system-test` runs these.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use gridloom_simdag::{Config, HostId, Placement, Platform, Simulation, Workflow};
use rand_mt::Mt;
use xtask::root;

const TASKS: u32 = 60;

/// Places the tasks at random, and compares the start and the end of each.
fn compare(workflow_file: &Path, platform_file: &str, setting: &str) {
    let platform_file = root().join("platforms").join(platform_file);
    let platform = Platform::load(&platform_file).unwrap();
    let workflow = Workflow::load(workflow_file).unwrap();
    let (mut random, mut rows) = (Mt::new(7), String::from("task,host\n"));
    for task in workflow.tasks().filter(|&task| !workflow.work(task).is_transfer()) {
        let host = HostId::from_index(random.next_u32() as usize % platform.hosts().len());
        writeln!(rows, "{},{}", workflow.name(task), platform.host(host).name()).unwrap();
    }
    let placement_file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&placement_file, rows).unwrap();

    let placement = Placement::load(&placement_file, &workflow, &platform).unwrap();
    let mut sim =
        Simulation::new(workflow, &platform, Config::new().apply(setting).unwrap()).unwrap();
    placement.apply(&mut sim).unwrap();
    sim.finish().unwrap();

    let mut simgrid = Command::new(xtask::simgrid::program("dag").unwrap());
    simgrid.args([&platform_file, workflow_file, placement_file.path()]);
    let output = simgrid.arg(format!("--cfg={setting}")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let mut compared = 0;
    for row in String::from_utf8(output.stdout).unwrap().lines().skip(1) {
        let fields: Vec<_> = row.split(',').collect();
        let task = sim.workflow().find(fields[0]).unwrap();
        for (ours, theirs) in [(sim.start(task), fields[2]), (sim.end(task), fields[3])] {
            let (ours, theirs) = (ours.unwrap(), theirs.parse::<f64>().unwrap());
            assert!((ours - theirs).abs() < 1e-6, "{ours} against {row} with {setting}");
        }
        compared += usize::from(sim.workflow().work(task).is_computation());
    }
    assert_eq!(compared, sim.workflow().computations().count());
}

fn compare_everywhere(name: &str, text: &str) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join(name);
    std::fs::write(&file, text).unwrap();
    for platform in ["two-hosts.xml", "cluster.xml", "peers.xml"] {
        for setting in ["network/model:LV08", "network/model:CM02"] {
            compare(&file, platform, setting);
        }
    }
}

/// Up to three different earlier tasks.
fn parents(task: u32, random: &mut Mt) -> Vec<u32> {
    let mut parents: Vec<_> = (0..task.min(3)).map(|_| random.next_u32() % task).collect();
    parents.sort_unstable();
    parents.dedup();
    parents
}

#[test]
#[ignore = "needs SimGrid"]
fn the_sample_dax_has_simgrids_dates() {
    let text = std::fs::read_to_string(root().join("platforms/workflows/reads.dax")).unwrap();
    compare_everywhere("reads.xml", &text);
}

#[test]
#[ignore = "needs SimGrid"]
fn a_random_dax_has_simgrids_dates() {
    let (mut random, mut jobs, mut order) = (Mt::new(1), String::new(), String::new());
    for task in 0..TASKS {
        let runtime = f64::from(random.next_u32() % 1000) / 100.0;
        writeln!(jobs, r#"<job id="j{task}" name="work" runtime="{runtime}">"#).unwrap();
        writeln!(order, r#"<child ref="j{task}">"#).unwrap();
        let mut files = vec![("shared".to_owned(), "input"), (format!("f{task}"), "output")];
        for parent in parents(task, &mut random) {
            files.push((format!("f{parent}"), "input"));
            writeln!(order, r#"<parent ref="j{parent}"/>"#).unwrap();
        }
        // Each mention has another size, as in real files.
        for (file, link) in files {
            let size = random.next_u32() % 200_000_000;
            writeln!(jobs, r#"<uses file="{file}" link="{link}" size="{size}"/>"#).unwrap();
        }
        jobs += "</job>\n";
        order += "</child>\n";
    }
    let start = r#"<?xml version="1.0" encoding="UTF-8"?><adag version="2.1">"#;
    compare_everywhere("random.xml", &format!("{start}\n{jobs}{order}</adag>\n"));
}

#[test]
#[ignore = "needs SimGrid"]
fn a_random_dot_has_simgrids_dates() {
    let (mut random, mut text) = (Mt::new(2), String::from("digraph G {\n"));
    for task in 0..TASKS {
        writeln!(text, "{task} [size=\"{}e7\"]", random.next_u32() % 1000).unwrap();
        for parent in parents(task, &mut random) {
            // One edge in five carries nothing.
            let size = (random.next_u32() % 250).saturating_sub(50);
            writeln!(text, "{parent} -> {task} [size=\"{size}e6\"]").unwrap();
        }
    }
    compare_everywhere("random.dot", &(text + "}\n"));
}
