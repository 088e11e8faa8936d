//! `cargo xtask fuzz`.

use std::fs;
use std::path::Path;
use std::process::Command;

use clap::Args;
use xtask::{Outcome, cargo, root, run, target};

const TARGETS: [&str; 10] = [
    "xml", "profile", "actions", "settings", "workflow", "scenario", "swf", "rms", "packet", "mpi",
];

/// The instrumentation that libFuzzer needs, which a stable compiler can give.
const COVERAGE: &str = "-Cpasses=sancov-module -Cllvm-args=-sanitizer-coverage-level=4 \
    -Cllvm-args=-sanitizer-coverage-inline-8bit-counters -Cllvm-args=-sanitizer-coverage-pc-table \
    -Cllvm-args=-sanitizer-coverage-trace-compares --cfg fuzzing";

/// Fuzz the parsers side by side with libFuzzer, which needs a C++ compiler
#[derive(Args)]
pub(crate) struct Fuzz {
    /// By default, all
    #[arg(value_parser = TARGETS)]
    targets: Vec<String>,
    /// How long to run
    #[arg(long, default_value_t = 600)]
    seconds: u32,
}

impl Fuzz {
    pub(crate) fn run(self) -> Outcome {
        let home = target().join("fuzz");
        let mut build = cargo();
        // Naming the target keeps the instrumentation out of build scripts.
        build.args([
            "build",
            "--release",
            "--target",
            "host-tuple",
            "--manifest-path",
            "xtask/fuzz/Cargo.toml",
        ]);
        run(build.env("RUSTFLAGS", COVERAGE).env("CARGO_TARGET_DIR", home.join("build")))?;
        let tuple = Command::new("rustc").args(["--print", "host-tuple"]).output()?.stdout;
        let binaries = home.join("build").join(String::from_utf8(tuple)?.trim()).join("release");

        let mut running = Vec::new();
        for name in TARGETS.into_iter().filter(|name| {
            self.targets.is_empty() || self.targets.iter().any(|chosen| chosen == name)
        }) {
            let folder = home.join(name);
            seed(name, &folder)?;
            let mut fuzzer = Command::new(binaries.join(name));
            fuzzer.args([
                "corpus",
                "-timeout=10",
                "-max_len=8192",
                &format!("-max_total_time={}", self.seconds),
            ]);
            running.push((
                name,
                fuzzer
                    .current_dir(&folder)
                    .stderr(fs::File::create(folder.join("log"))?)
                    .spawn()?,
                folder,
            ));
        }
        let mut failed = 0;
        for (name, mut fuzzer, folder) in running {
            if fuzzer.wait()?.success() {
                let log = fs::read(folder.join("log"))?;
                println!(
                    "{name}: {}",
                    String::from_utf8_lossy(&log).lines().last().unwrap_or_default()
                );
            } else {
                println!("{name}: FAILED; the log and the input are in {}", folder.display());
                failed += 1;
            }
        }
        if failed == 0 { Ok(()) } else { Err(format!("{failed} fuzzers found a problem").into()) }
    }
}

/// Starts the corpus from the project's own samples.
fn seed(name: &str, folder: &Path) -> Outcome {
    let (corpus, samples) = (folder.join("corpus"), root().join("platforms"));
    fs::create_dir_all(&corpus)?;
    fs::create_dir_all(folder.join("profiles"))?;
    for profile in fs::read_dir(samples.join("profiles"))? {
        let profile = profile?;
        fs::copy(profile.path(), folder.join("profiles").join(profile.file_name()))?;
    }
    let texts: &[&str] = match name {
        "profile" => &[
            "0 1\n6 0.25\nPERIODICITY 10\n",
            "1 0\n2 1\nLOOPAFTER 3\n",
            "STOCHASTIC LOOP\nEXP 1 UNIF 0 1\nDET 2 NORM 1 0.1\n",
        ],
        "actions" => &[
            "alice isend bob 1e6\nalice icompute 1e9\nalice waitall\nbob irecv alice\nbob sleep 1\nbob waitall\n",
            "alice disk_read d 5\nalice disk_write d 9\nc send bob 100\nbob recv c\n\"island\" compute 0 # note\n",
        ],
        "mpi" => &[
            "0 init\n0 isend 1 5 100 0\n0 wait 0 1 5\n0 alltoallv 4 1 3 2 1 1\n1 recv 0 5 100\n1 bcast 8 0 1\n",
            "p0 compute 1e9\np0 send p1 1e6\np1 Irecv p0\np1 wait\np1 reduce 8 9\n",
        ],
        "packet" => &[
            "duration = 9\nrouting = 'protocols'\n[generate]\nsystems = 4\nrouters = 40\nhosts = 20\n\
             [[web]]\nclients = 9\nservers = ['h1']\n[[flow]]\nfrom = 'h0'\nto = 'h2'\n[[constant]]\nfrom = 'h3'\n\
             to = 'h2'\nrate = 5\n[[failure]]\nlink = 'r0-r1'\nat = 1\n[tcp]\nsack = false\n[queue]\nloss = 0.1\n",
        ],
        "settings" => &[
            "1.5GiBps",
            "50us",
            "2gigaflops",
            "0-3,7",
            "2;4,4;1,2;1,2",
            "3,4;4,3;5,1;2",
            "network/model:SMPI,smpi/bw-factor:0:1;9:2",
        ],
        _ => &[],
    };
    texts
        .iter()
        .enumerate()
        .try_for_each(|(number, text)| fs::write(corpus.join(format!("seed-{number}")), text))?;
    let sources: &[(&str, &str)] = match name {
        "xml" => &[("platforms", "xml"), ("crates/platform/tests/files", "xml")],
        "workflow" => &[("platforms/workflows", "")],
        "scenario" => &[("platforms/volunteer", "toml"), ("crates/volunteer/presets", "toml")],
        "swf" => &[("platforms/rms", "swf")],
        "rms" => &[("platforms/rms", "toml")],
        _ => &[],
    };
    for (source, ending) in sources {
        for entry in fs::read_dir(root().join(source))? {
            let entry = entry?;
            if entry.file_name().to_string_lossy().ends_with(ending) {
                fs::copy(entry.path(), corpus.join(entry.file_name()))?;
            }
        }
    }
    Ok(())
}
