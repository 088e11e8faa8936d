//! MPI against the outside world: SimGrid's times, and other people's programs, unmodified.

use std::fs;
use std::process::Command;

use xtask::mpi::{Lab, NO_COMPUTATION, debian_source, printed};

fn lab(name: &str) -> Lab {
    Lab::new(name, "dev", 16).unwrap()
}

/// A copy of a package's sources in the lab, and the `CC` for its Makefile.
fn unpack(lab: &Lab, package: &str) -> String {
    printed(
        Command::new("cp")
            .arg("-r")
            .arg(debian_source(package).unwrap().join("."))
            .arg(&lab.folder),
    )
    .unwrap();
    format!("'{}' mpicc", lab.gridloom.display())
}

#[test]
#[ignore = "needs SimGrid"]
fn simulated_times_are_simgrids() {
    let lab = lab("times");
    lab.build_patterns().unwrap();
    let mut cases = Vec::new();
    // Both sides of each break in the model, which counts 16 bytes of header, and of the protocols.
    for last in [0, 241, 716, 1410, 3468, 5760, 9360, 15_408, 65_456, 65_535, 4_000_000] {
        cases.extend([last, last + 1].map(|bytes| (2, "pingpong", bytes, String::new())));
    }
    let choices = [
        ("halo", ""),
        ("barrier", "default ompi_bruck"),
        ("bcast", "default flattree scatter_LR_allgather"),
        ("reduce", "default binomial"),
        ("allreduce", "default rdb lr rab_rdb"),
        ("allgather", "default ring bruck"),
        ("alltoall", "basic_linear ring pair bruck"),
    ];
    for (pattern, algorithms) in choices {
        for algorithm in algorithms.split(' ') {
            let setting = if algorithm.is_empty() {
                String::new()
            } else {
                format!("smpi/{pattern}:{algorithm}")
            };
            cases.extend([1024, 128_000].map(|bytes| (16, pattern, bytes, setting.clone())));
            if ["halo", "bcast", "alltoall"].contains(&pattern) && algorithm != "pair" {
                cases.push((13, pattern, 5200, setting));
            }
        }
    }
    for setting in [
        "async-small-thresh:4000",
        "send-is-detached-thresh:100",
        "os:0:1e-4:1e-8",
        "ois:0:1e-4:1e-8",
        "or:0:1e-4:1e-8",
    ] {
        cases.extend(
            [(2, "pingpong"), (16, "halo")]
                .map(|(ranks, pattern)| (ranks, pattern, 2000, format!("smpi/{setting}"))),
        );
    }
    let mut misses = Vec::new();
    for (ranks, pattern, bytes, setting) in &cases {
        let time = |mut command: Command, program| -> f64 {
            command
                .arg(NO_COMPUTATION)
                .args((!setting.is_empty()).then(|| format!("--cfg={setting}")));
            printed(command.args([program, *pattern, &bytes.to_string(), "3"]))
                .unwrap()
                .trim()
                .parse()
                .unwrap()
        };
        let (ours, theirs) =
            (time(lab.mpirun(*ranks, 60), "./ours"), time(lab.smpirun(*ranks, 60), "./theirs"));
        println!("{pattern} {setting} of {bytes} bytes on {ranks}: {:.6}", ours / theirs);
        if (ours / theirs - 1.0).abs() > 0.01 {
            misses.push(format!(
                "{pattern} {setting} of {bytes} bytes on {ranks}: {ours}, not {theirs}"
            ));
        }
    }
    assert!(misses.is_empty(), "{misses:#?}");
}

#[test]
#[ignore = "needs SimGrid's example traces"]
fn traces_take_the_times_that_simgrid_published() {
    let Some(data) = std::env::var_os("GRIDLOOM_DATA").map(std::path::PathBuf::from) else {
        return eprintln!("GRIDLOOM_DATA names no folder of traces, so they were skipped.");
    };
    let table = fs::read_to_string(data.join("mpi-traces/expected-times.tsv")).unwrap();
    let lab = lab("traces");
    assert!(table.lines().count() > 1);
    for row in table.lines().skip(1) {
        let [traces, _, platform, expected] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let mut command = Command::new(&lab.gridloom);
        command.current_dir(data.join("mpi-traces")).args([
            "mpirun",
            "--json",
            "--hostfile",
            "hostfile",
            "--platform",
        ]);
        command
            .arg(data.join("platforms/simgrid").join(platform))
            .arg("--replay")
            .args(traces.split(','));
        let result: serde_json::Value =
            serde_json::from_str(&printed(&mut command).unwrap()).unwrap();
        let ratio = result["end_time"].as_f64().unwrap() / expected.parse::<f64>().unwrap();
        println!("{traces}: {ratio:.6}");
        assert!((ratio - 1.0).abs() < 0.02, "{traces}: {ratio}");
    }
}

#[test]
#[ignore = "needs Debian's sources"]
fn mpich_examples_give_the_right_answers() {
    let (lab, examples) = (lab("examples"), debian_source("mpich").unwrap().join("examples"));
    fs::write(lab.folder.join("intervals"), "10000\n0\n").unwrap();
    for (name, expected, times) in [
        ("hellow", "Hello world from process", 4),
        ("srtest", "received 'hello there'", 4),
        ("cpi", "pi is approximately 3.14159265", 1),
        ("icpi", "pi is approximately 3.14159265", 1),
    ] {
        printed(lab.mpicc().arg(examples.join(name).with_extension("c")).args(["-o", name, "-lm"]))
            .unwrap();
        let input = fs::File::open(lab.folder.join("intervals")).unwrap();
        let out = printed(lab.mpirun(4, 60).arg(name).stdin(input)).unwrap();
        assert_eq!(out.matches(expected).count(), times, "{name}: {out}");
    }
}

#[test]
#[ignore = "needs Debian's sources"]
fn netpipe_keeps_its_data_and_finds_the_bandwidth() {
    let lab = lab("netpipe");
    let compiler = unpack(&lab, "netpipe");
    printed(
        Command::new("make").args(["mpi", &format!("MPICC={compiler}")]).current_dir(&lab.folder),
    )
    .unwrap();
    let netpipe = |options: &[&str]| {
        let ran = lab
            .mpirun(2, 120)
            .args([NO_COMPUTATION, "./NPmpi", "-n", "3", "-p", "0"])
            .args(options)
            .output()
            .unwrap();
        assert!(ran.status.success(), "{ran:?}");
        String::from_utf8(ran.stderr).unwrap()
    };
    let checks = netpipe(&["-i"]);
    assert!(
        checks.matches("Integrity check passed").count() > 20 && !checks.contains("failed"),
        "{checks}"
    );
    netpipe(&["-l", "4194304", "-u", "4194304", "-o", "times"]);
    let seconds: f64 = fs::read_to_string(lab.folder.join("times"))
        .unwrap()
        .split_whitespace()
        .nth(2)
        .unwrap()
        .parse()
        .unwrap();
    // 11.6436 latencies of 110 µs, then the bytes at 0.940694 · 125 MB/s.
    let expected = 11.6436 * 110e-6 + 4_194_320.0 / (0.940694 * 125e6);
    assert!((seconds / expected - 1.0).abs() < 0.01, "{seconds} should be {expected}");
}

#[test]
#[ignore = "needs Debian's sources, and BLAS"]
fn hpc_challenge_passes_its_checks() {
    let lab = lab("hpcc");
    let compiler = unpack(&lab, "hpcc");
    fs::copy(lab.folder.join("hpl/setup/Make.Linux_PII_CBLAS"), lab.folder.join("hpl/Make.sim"))
        .unwrap();
    let mut make = Command::new("make");
    make.args([
        "-j2",
        "arch=sim",
        "MPinc=",
        "MPlib=",
        "LAlib=-lblas",
        "CCFLAGS=$(HPL_DEFS) -O1 -w",
    ]);
    printed(
        make.args(["CC", "LINKER"].map(|name| format!("{name}={compiler}")))
            .current_dir(&lab.folder),
    )
    .unwrap();
    let input = fs::read_to_string(lab.folder.join("_hpccinf.txt"))
        .unwrap()
        .replace("1000         Ns", "300          Ns");
    fs::write(lab.folder.join("hpccinf.txt"), input).unwrap();
    printed(lab.mpirun(4, 180).args(["--cfg=smpi/host-speed:1Gf", "./hpcc"])).unwrap();
    let out = fs::read_to_string(lab.folder.join("hpccoutf.txt")).unwrap();
    for expected in
        ["Success=1", "1 tests completed and passed residual checks", "MPIRandomAccess_Errors=0"]
    {
        assert!(out.contains(expected), "no `{expected}` in {out}");
    }
    assert!(!out.contains("FAILED"), "{out}");
}
