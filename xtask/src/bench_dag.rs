//! `cargo xtask bench-dag`: a placed workflow in `gridloom dag` and in SimGrid, as whole processes.

use std::fs::File;
use std::path::Path;
use std::process::Command;

use clap::Args;
use gridloom_text::write_whole;
use rand_mt::Mt;
use xtask::{Outcome, cargo, run, simgrid, target};

const TOLERANCE: f64 = 1e-6;

/// Time `gridloom dag` beside SimGrid; needs g++, libsimgrid-dev and GNU time
#[derive(Args)]
pub(crate) struct BenchDag {
    /// They form layers as wide as the cluster; each reads from two of the layer before
    #[arg(long, default_value_t = 100_000, value_parser = clap::value_parser!(u32).range(1..))]
    tasks: u32,
    /// Each task goes to one of them, drawn at random
    #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..))]
    hosts: u32,
    /// Skip SimGrid
    #[arg(long)]
    alone: bool,
}

impl BenchDag {
    pub(crate) fn run(self) -> Outcome {
        run(cargo().args(["build", "--quiet", "--release", "--package", "gridloom"]))?;
        let folder = tempfile::tempdir()?;
        let folder = folder.path();
        self.generate(folder)?;
        let arguments = "dag w.dot --platform p.xml --placement hosts.csv --schedule own.csv";
        let own = measure("Gridloom", &target().join("release/gridloom"), arguments, folder)?;
        if self.alone {
            return Ok(());
        }
        let other = measure("SimGrid", &simgrid::program("dag")?, "p.xml w.dot hosts.csv", folder)?;
        let (ours, theirs) = (ends(&folder.join("own.csv"))?, ends(&folder.join("SimGrid"))?);
        let gaps = ours.iter().zip(&theirs).map(|(ours, theirs)| (ours - theirs).abs() / theirs);
        let gap = gaps.fold(0.0, f64::max);
        println!("{:.1} times faster; task ends differ by at most {gap:.1e}", other / own);
        if ours.len() != theirs.len() || gap > TOLERANCE {
            return Err("the two programs disagree".into());
        }
        Ok(())
    }

    fn generate(&self, folder: &Path) -> Outcome {
        let Self { tasks, hosts, .. } = *self;
        let platform = format!(
            r#"<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <cluster id="c" prefix="n" suffix="" radical="1-{hosts}" speed="1Gf" bw="125MBps" lat="50us"
           bb_bw="10GBps" bb_lat="10us"/>
</platform>
"#
        );
        std::fs::write(folder.join("p.xml"), platform)?;
        let mut random = Mt::new(1);
        let mut below = |limit: u32| random.next_u32() % limit;
        write_whole(folder.join("w.dot"), |out| {
            writeln!(out, "digraph layers {{")?;
            for task in 0..tasks {
                writeln!(out, "t{task} [size=\"{}e3\"]", 1_000_000 + below(9_000_000))?;
                let Some(layer) = (task / hosts).checked_sub(1) else { continue };
                for _ in 0..2 {
                    let (from, bytes) =
                        (layer * hosts + below(hosts), 1_000_000 + below(99_000_000));
                    writeln!(out, "t{from} -> t{task} [size=\"{bytes}\"]")?;
                }
            }
            writeln!(out, "}}")
        })?;
        Ok(write_whole(folder.join("hosts.csv"), |out| {
            writeln!(out, "task,host")?;
            (0..tasks).try_for_each(|task| writeln!(out, "t{task},n{}", 1 + below(hosts)))
        })?)
    }
}

/// Returns the CPU seconds that a program takes, and leaves what it prints in the file `name`.
/// Both programs use one thread, so on an idle machine this is their wall-clock time.
fn measure(name: &str, program: &Path, arguments: &str, folder: &Path) -> Outcome<f64> {
    let mut timed = Command::new("/usr/bin/time");
    timed.args(["-f", "%U %S %M", "-o", "usage"]).arg(program).args(arguments.split(' '));
    timed.current_dir(folder).stdout(File::create(folder.join(name))?);
    run(&mut timed)?;
    let usage = std::fs::read_to_string(folder.join("usage"))?;
    let usage = usage.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>()?;
    let [user, system, kilobytes] = usage[..] else { return Err("this is not GNU time".into()) };
    let (seconds, peak) = (user + system, kilobytes / 1024.0);
    println!("{name:8} {seconds:8.2} s {peak:6.0} MB");
    Ok(seconds)
}

/// The last column of a schedule.
fn ends(path: &Path) -> Outcome<Vec<f64>> {
    let text = std::fs::read_to_string(path)?;
    text.lines().skip(1).map(|row| Ok(row.rsplit(',').next().unwrap_or(row).parse()?)).collect()
}
