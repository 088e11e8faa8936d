//! Synthetic and fitted platforms in a live SimGrid. `cargo xtask system-test` runs these.

use std::path::Path;
use std::process::Command;

use gridloom_msg::{Platform, Simulation};
use gridloom_replay::{ActionFile, Script};
use gridloom_synth::Recipe;
use gridloom_synth::fit::{LastMile, PairFormat, Pairs, PingPong, TimingFormat, Timings};
use xtask::root;

/// The date at which each action ends in SimGrid, after checking that ours is the same.
fn simgrids_dates(platform: &Platform, actions: &str) -> Vec<f64> {
    let folder = tempfile::tempdir().unwrap();
    let [xml, file, events] =
        ["p.xml", "actions.txt", "events.csv"].map(|name| folder.path().join(name));
    platform.save(&xml).unwrap();
    std::fs::write(&file, actions).unwrap();
    let ran = Command::new(xtask::simgrid::driver().unwrap())
        .args([&xml, &file, Path::new("--events"), &events])
        .output()
        .unwrap();
    assert!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stderr));
    let events = std::fs::read_to_string(events).unwrap();
    let rows: Vec<Vec<_>> = events.lines().skip(1).map(|row| row.split(',').collect()).collect();

    let mut sim = Simulation::builder(Platform::load(&xml).unwrap()).build().unwrap();
    let script = Script::new(&mut sim, Some(ActionFile::load(&file).unwrap()), None);
    let replay = script.unwrap().start(&mut sim, true).unwrap();
    sim.run().unwrap();
    assert!(!rows.is_empty() && replay.endings().count() == rows.len());
    let dates = replay.endings().map(|ours| {
        let row = rows.iter().find(|row| row[0] == ours.process && row[1] == ours.step.to_string());
        let date: f64 = row.unwrap()[3].parse().unwrap();
        assert!((ours.date - date).abs() <= 1e-6 * date, "{ours:?} should be at {date}");
        date
    });
    dates.collect()
}

/// Each of about 40 hosts computes, and sends to another far down the list.
fn exchange(platform: &Platform) -> String {
    let hosts: Vec<_> = platform
        .hosts()
        .step_by(platform.hosts().len().div_ceil(40))
        .map(|host| host.name())
        .collect();
    let lines = hosts.iter().enumerate().map(|(at, from)| {
        let to = &hosts[(at + hosts.len() / 3) % hosts.len()];
        format!(
            "{from} icompute {}e8\n{from} isend {to} {}e5\n{to} irecv {from}\n",
            1 + at,
            10 + 7 * at
        )
    });
    lines.chain(hosts.iter().map(|host| format!("{host} waitall\n"))).collect()
}

#[test]
#[ignore = "needs SimGrid"]
fn generated_platforms_replay_as_in_simgrid() {
    let sample =
        |name| Recipe::load(root().join(format!("platforms/recipes/{name}.toml"))).unwrap();
    let mut recipes =
        Vec::from(["three-promoters", "volunteers", "subset", "imported"].map(sample));
    // With cycles, many routes tie.
    let tree =
        std::fs::read_to_string(root().join("platforms/recipes/three-promoters.toml")).unwrap();
    let mesh = tree
        .replace("\"barabasi-albert\"", "\"uniform\"")
        .replace("edges_each = 1", "probability = 0.03");
    recipes.extend(
        [mesh.clone(), format!("routing = 'Floyd'\n{mesh}")]
            .map(|text| Recipe::parse(&text, "recipe").unwrap()),
    );
    for recipe in recipes {
        for seed in 0..3 {
            let platform = recipe.generate(seed).unwrap().to_platform().unwrap();
            simgrids_dates(&platform, &exchange(&platform));
        }
    }
}

#[test]
#[ignore = "needs SimGrid"]
fn fitted_platforms_give_the_fitted_times_in_simgrid() {
    let samples = root().join("platforms/recipes");
    let timings = Timings::load(samples.join("pingpong.csv"), &TimingFormat::default()).unwrap();
    let model = PingPong::fit(&timings, 3).unwrap();
    let breaks = model.segments()[1..].iter().flat_map(|segment| [segment.from - 1, segment.from]);
    for size in breaks.chain([1, 50_000_000]) {
        let actions = format!("alice send bob {size}\nbob recv alice\n");
        let date = simgrids_dates(&model.to_platform().unwrap(), &actions)[0];
        assert!((date / model.time(size) - 1.0).abs() < 1e-4, "{size} bytes take {date}");
    }
    let pairs = Pairs::load_bandwidths(samples.join("bandwidths.csv"), &PairFormat::default());
    let platform = LastMile::fit(&pairs.unwrap(), 6, 0).unwrap().to_platform(1e9).unwrap();
    simgrids_dates(&platform, &exchange(&platform));
}

#[test]
fn build_platform_takes_a_recipe() {
    let path = root().join("platforms/recipes/three-promoters.toml");
    let build = |options: &[&str]| {
        Command::new(env!("CARGO_BIN_EXE_xtask"))
            .arg("build-platform")
            .arg(&path)
            .args(options)
            .output()
            .unwrap()
    };
    let platform = Recipe::load(&path).unwrap().generate(3).unwrap().to_platform().unwrap();
    assert_eq!(build(&["--seed", "3"]).stdout, platform.to_xml().unwrap().as_bytes());
    assert!(!build(&["--hosts", "3"]).status.success());
}
