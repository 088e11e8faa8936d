//! Comparisons with a live SimGrid, and with Graphviz. `cargo xtask system-test` runs them.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};

use gridloom_msg::{Config, ParallelTask, Platform, Simulation};
use gridloom_replay::{ActionFile, Script};
use rand_mt::Mt;
use xtask::root;

fn output_of(command: &mut Command, input: String) -> String {
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    let feeder = std::thread::spawn(move || pipe.write_all(input.as_bytes()));
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && feeder.join().unwrap().is_ok(), "{command:?} failed");
    String::from_utf8(output.stdout).unwrap()
}

fn simgrid(platform: &Path, first: &str, settings: &str) -> Command {
    let mut command = Command::new(xtask::simgrid::driver().unwrap());
    command
        .arg(platform)
        .arg(first)
        .args(settings.split_whitespace().flat_map(|pair| ["--cfg", pair]));
    command
}

fn simulation(platform: &Path, settings: &str) -> Simulation {
    let mut config = Config::new();
    config.apply(settings).unwrap();
    Simulation::builder(Platform::load(platform).unwrap()).config(config).build().unwrap()
}

fn sample(name: &str) -> PathBuf {
    let own = root().join("platforms").join(name);
    if own.exists() { own } else { root().join("crates/platform/tests/files").join(name) }
}

fn host_names(platform: &Path) -> Vec<String> {
    Platform::load(platform).unwrap().hosts().map(|host| host.name().into()).collect()
}

fn below(random: &mut Mt, end: usize) -> usize {
    random.next_u32() as usize % end
}

/// Overlapping transfers and computations among some hosts, with no deadlock.
fn traffic(hosts: &[String], seed: u32) -> String {
    let (mut random, mut lines) = (Mt::new(seed), Vec::new());
    for _ in 0..3 {
        hosts.iter().for_each(|host| {
            lines.push(format!("{host} icompute {}e5", 1 + below(&mut random, 9000)))
        });
        for _ in 0..hosts.len().min(20) * 2 {
            let from = below(&mut random, hosts.len());
            let (from, to) = (
                &hosts[from],
                &hosts[(from + 1 + below(&mut random, hosts.len() - 1)) % hosts.len()],
            );
            lines.push(format!(
                "{from} isend {to} {}\n{to} irecv {from}",
                1000 + below(&mut random, 30_000_000)
            ));
        }
        hosts.iter().for_each(|host| {
            lines.push(format!("{host} waitall\n{host} compute {}e5", 1 + below(&mut random, 9000)))
        });
    }
    lines.join("\n") + "\n"
}

/// Replays `actions` here on `ours` and in SimGrid on `theirs`, and compares the end of every action.
fn assert_same_replay(ours: &Path, theirs: &Path, actions: &str, settings: &str) {
    let folder = tempfile::tempdir().unwrap();
    let (file, events) = (folder.path().join("actions.txt"), folder.path().join("events.csv"));
    std::fs::write(&file, actions).unwrap();
    output_of(
        simgrid(theirs, file.to_str().unwrap(), settings).arg("--events").arg(&events),
        String::new(),
    );
    let events = std::fs::read_to_string(events).unwrap();
    let rows = events.lines().skip(1).map(|row| row.split(',').collect::<Vec<_>>());
    let expected: BTreeMap<(&str, u32), f64> =
        rows.map(|row| ((row[0], row[1].parse().unwrap()), row[3].parse().unwrap())).collect();

    let mut sim = simulation(ours, settings);
    let script = Script::new(&mut sim, Some(ActionFile::load(&file).unwrap()), None).unwrap();
    let replay = script.start(&mut sim, true).unwrap();
    sim.run().unwrap();
    assert_eq!(replay.endings().count(), expected.len());
    for ending in replay.endings() {
        let date = expected[&(ending.process, ending.step)];
        assert!(
            (ending.date - date).abs() <= 1e-6 * date,
            "{}, {settings}: {ending:?} should be at {date}",
            ours.display()
        );
    }
}

#[test]
#[ignore = "needs SimGrid"]
fn every_route_has_simgrids_links_in_simgrids_order() {
    for name in ["zones.xml", "grid.xml", "topologies.xml", "wifi.xml", "peers.xml", "cluster.xml"]
    {
        let platform = Platform::load(sample(name)).unwrap();
        let pairs = platform.hosts().flat_map(|from| platform.hosts().map(move |to| (from, to)));
        let (mut questions, mut ours) = (String::new(), Vec::new());
        for (from, to) in pairs {
            let route = platform.route(from.id(), to.id()).unwrap();
            questions += &format!("{}\t{}\n", from.name(), to.name());
            ours.push(
                route.links().iter().map(|&link| platform.link(link).name()).collect::<Vec<_>>(),
            );
        }
        let theirs = output_of(&mut simgrid(&sample(name), "--routes", ""), questions);
        assert_eq!(theirs.lines().count(), ours.len());
        for (line, mut ours) in theirs.lines().zip(ours) {
            let mut theirs: Vec<_> = line.split('\t').skip(3).collect();
            // SimGrid lists the links of a Dijkstra zone ahead of those that lead to it.
            if name == "zones.xml"
                && line.split('\t').nth(1).is_some_and(|to| ["a", "b", "c"].contains(&to))
            {
                ours.sort();
                theirs.sort_unstable();
            }
            assert_eq!(ours, theirs, "{name}: {line}");
        }
    }
}

#[test]
#[ignore = "needs SimGrid"]
fn replays_agree_on_bypasses_wifi_and_every_topology_and_so_do_converted_files() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["zones.xml", "wifi.xml", "topologies.xml", "peers.xml", "cluster.xml"] {
        let (original, converted) = (sample(name), folder.path().join(name));
        Platform::load(&original).unwrap().save(&converted).unwrap();
        // SimGrid's own precision would otherwise drop the Wi-Fi constraint, whose weights are tiny.
        for (seed, model) in (1..).zip([
            "network/model:LV08",
            "network/model:CM02",
            "network/model:SMPI",
            "network/crosstraffic:0",
        ]) {
            let (actions, settings) =
                (traffic(&host_names(&original), seed), format!("{model} maxmin/precision:1e-9"));
            assert_same_replay(&original, &original, &actions, &settings);
            assert_same_replay(&original, &converted, &actions, &settings);
        }
    }
}

#[test]
#[ignore = "needs SimGrid"]
fn simgrid_runs_old_files_once_converted() {
    let folder = tempfile::tempdir().unwrap();
    for (name, actions) in [
        ("version0.xml", "a send b 1e7\nb recv a\nb compute 1e8\n"),
        ("old/exp/version3.xml", "n1 send n2 1e7\nn2 recv n1\nn2 compute 1e9\nn1 compute 6e9\n"),
        (
            "grid.xml",
            "desk-1 compute 5e10\ndesk-1 send south-2 1e8\nsouth-2 recv desk-1\nserver disk_read archive 1e9\n",
        ),
    ] {
        let converted = folder.path().join("new.xml");
        Platform::load(sample(name)).unwrap().save(&converted).unwrap();
        assert_same_replay(&sample(name), &converted, actions, "");
    }
}

#[test]
#[ignore = "needs SimGrid"]
fn stochastic_and_latency_profiles_and_concurrency_limits_agree() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| {
        std::fs::write(folder.path().join(name), text).map(|()| folder.path().join(name)).unwrap()
    };
    write("first", "STOCHASTIC LOOP\nEXP 2 UNIF 0.2 1\nDET 0.3 NORM 1 0.1\n");
    write("second", "STOCHASTIC\nUNIF 0.1 0.9 UNIF 0.5 2\nLOOPAFTER 0.25\n");
    write("latency", "0.5 0.1\n2 0.03\n");
    let plain = std::fs::read_to_string(sample("two-hosts.xml")).unwrap();
    let varying = plain
        .replace("\"1Gf\"", "\"1Gf\" speed_file=\"first\"")
        .replace("\"2Gf\"", "\"2Gf\" speed_file=\"second\"");
    let varying = write("p.xml", &varying.replace("\"1ms\"", "\"1ms\" latency_file=\"latency\""));
    let actions = "alice isend bob 2e8\nbob irecv alice\nalice compute 9e9\nbob compute 9e9\nbob compute 5e9\nalice waitall\nbob waitall\n";
    assert_same_replay(&varying, &varying, actions, "");

    let queued = "alice icompute 1e9\nalice icompute 2e9\nalice icompute 4e9\nalice compute 1e9\nalice waitall\n";
    assert_same_replay(
        &sample("two-hosts.xml"),
        &sample("two-hosts.xml"),
        queued,
        "maxmin/concurrency-limit:2",
    );
}

#[test]
#[ignore = "needs SimGrid"]
fn parallel_tasks_agree() {
    const L07: &str = "host/model:ptask_L07";
    for (seed, name) in
        (1..).zip(["cluster.xml", "zones.xml", "two-hosts.xml", "cluster.xml", "zones.xml"])
    {
        let (names, mut random, mut sim) =
            (host_names(&sample(name)), Mt::new(seed), simulation(&sample(name), L07));
        let (mut input, ends) = (String::new(), Arc::new(Mutex::new(BTreeMap::new())));
        for number in 0..12 {
            let (count, start) =
                (1 + below(&mut random, 4), below(&mut random, 3000) as f64 / 1000.0);
            let chosen: Vec<_> = (0..count)
                .map(|_| names[below(&mut random, names.len().min(6))].as_str())
                .collect();
            let flops: Vec<_> =
                (0..count).map(|_| (1 + below(&mut random, 5000)) as f64 * 1e6).collect();
            let bytes: Vec<_> = (0..count * count)
                .map(|_| (below(&mut random, 2) * below(&mut random, 50_000_000)) as f64)
                .collect();
            let amounts: Vec<_> = flops.iter().chain(&bytes).map(f64::to_string).collect();
            input += &format!("{start} {count} {} {}\n", chosen.join(" "), amounts.join(" "));

            let hosts: Vec<_> =
                chosen.iter().map(|name| sim.platform().find_host(name).unwrap()).collect();
            let (task, ends) =
                (ParallelTask::from_matrix(&hosts, &flops, &bytes).unwrap(), ends.clone());
            let body = move |p: gridloom_msg::Process| {
                p.execute_parallel(task)
                    .wait()
                    .map(|()| _ = ends.lock().unwrap().insert(number, p.now()))
            };
            sim.process("task", hosts[0]).start_at(start).spawn(body).unwrap();
        }
        sim.run().unwrap();
        let theirs: Vec<f64> = output_of(&mut simgrid(&sample(name), "--tasks", L07), input)
            .lines()
            .map(|end| end.parse().unwrap())
            .collect();
        let ours: Vec<f64> = ends.lock().unwrap().values().copied().collect();
        assert!(
            theirs.len() == 12 && ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() <= 1e-6 * b),
            "{name}: {ours:?} should be {theirs:?}"
        );
        assert_same_replay(&sample(name), &sample(name), &traffic(&names, seed), L07);
    }
}

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_draws_every_host() {
    for name in ["zones.xml", "grid.xml", "wifi.xml", "peers.xml"] {
        let platform = Platform::load(sample(name)).unwrap();
        let picture = output_of(Command::new("dot").arg("-Tplain"), platform.to_dot());
        let declared =
            platform.hosts().filter(|host| platform.zone(host.zone()).cluster().is_none());
        declared.for_each(|host| {
            assert!(picture.contains(&format!("\"{}\\n", host.name())), "{name}: {picture}")
        });
    }
}
