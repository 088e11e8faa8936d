//! The packet model: its speed beside ns-3, on two threads, its partitions, and its memory.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use clap::Args;
use serde_json::Value;
use xtask::mpi::printed;
use xtask::network::{Case, ns3};
use xtask::{Outcome, gridloom, root};

const TRIES: usize = 3;
const HUGE: &str = "duration = '10s'\nrouting = 'protocols'\ngenerate = { systems = 100, routers = 50000, hosts = 50000 }\n\
                    web = [{ clients = 45000, servers = 5000 }]";

/// Time the packet model beside ns-3 and on two threads; needs libns3-dev and GNU time
#[derive(Args)]
pub(crate) struct BenchPacket {
    /// The Cargo profile to build Gridloom with
    #[arg(long, default_value = "release")]
    profile: String,
}

fn timed<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<(T, f64)> {
    let start = Instant::now();
    Ok((work()?, start.elapsed().as_secs_f64()))
}

fn packet(program: &Path, scenario: &Path, options: &str) -> Outcome<(Value, f64)> {
    let mut command = Command::new(program);
    command.args(["packet", "--json"]).arg(scenario).args(options.split_whitespace());
    timed(|| Ok(printed(&mut command)?.parse()?))
}

impl BenchPacket {
    pub(crate) fn run(self) -> Outcome {
        let (program, case) =
            (gridloom(&self.profile)?, Case::dumbbell(&[0.02, 0.04, 0.06, 0.08], 120.0));
        ns3()?;
        let rate = |(measured, seconds): (xtask::network::Measured, f64)| measured.hops / seconds;
        let (ours, theirs) =
            (rate(timed(|| case.in_packets(&program))?), rate(timed(|| case.in_ns3())?));
        println!(
            "dumbbell: {ours:.0} hops a second, ns-3 {theirs:.0}, {:.0} times as many",
            ours / theirs
        );

        for name in ["web-1", "web-30"] {
            let (scenario, mut best) =
                (root().join(format!("platforms/packet/{name}.toml")), [f64::MAX; 2]);
            let mut digests = Vec::new();
            for threads in [1, 2].repeat(TRIES) {
                let (result, seconds) =
                    packet(&program, &scenario, &format!("--threads {threads}"))?;
                best[threads - 1] = best[threads - 1].min(seconds);
                digests.push(result["digest"].clone());
            }
            println!(
                "{name}: {:.2} s, on 2 threads {:.2} s, {:.2} times faster",
                best[0],
                best[1],
                best[0] / best[1]
            );
            for method in ["top", "place", "profile"] {
                let (result, _) = packet(
                    &program,
                    &scenario,
                    &format!("--threads 2 --partitions 24 --partition {method}"),
                )?;
                let [imbalance, lookahead] =
                    ["imbalance", "lookahead"].map(|key| result[key].as_f64().unwrap_or(0.0));
                println!(
                    "  24 partitions by {method}: imbalance {imbalance:.3}, lookahead {:.2} ms",
                    1e3 * lookahead
                );
                digests.push(result["digest"].clone());
            }
            if digests.iter().any(|digest| *digest != digests[0]) {
                return Err(format!("the digests of {name} differ: {digests:?}").into());
            }
        }

        let folder = tempfile::tempdir()?;
        std::fs::write(folder.path().join("huge.toml"), HUGE)?;
        let mut command = Command::new("/usr/bin/time");
        command.args(["-f", "%M", "-o", "peak"]).arg(&program).args([
            "packet",
            "huge.toml",
            "--threads",
            "2",
        ]);
        let (_, seconds) = timed(|| printed(command.current_dir(folder.path())))?;
        let peak: f64 = std::fs::read_to_string(folder.path().join("peak"))?.trim().parse()?;
        println!("100,000 nodes: {seconds:.1} s, {:.0} MB", peak * 1.024e-3);
        Ok(())
    }
}
