//! MPI programs beside SimGrid's `smpirun`.

use std::process::Command;
use std::time::Instant;

use clap::Args;
use xtask::mpi::{Lab, NO_COMPUTATION, printed, program};
use xtask::{Outcome, run};

const TIMEOUT: u32 = 150;
/// Measured computation puts the ranks out of step, as in a real program.
const MEASURED: &str = "--cfg=smpi/host-speed:1Gf";

/// Time MPI programs beside smpirun, run 16,384 ranks, and measure folded memory
#[derive(Args)]
pub(crate) struct BenchMpi {
    /// The Cargo profile to build Gridloom with
    #[arg(long, default_value = "release")]
    profile: String,
}

/// The number that a program prints, and the seconds that it took.
fn timed(command: &mut Command) -> Outcome<(f64, f64)> {
    let start = Instant::now();
    Ok((printed(command)?.trim().parse()?, start.elapsed().as_secs_f64()))
}

impl BenchMpi {
    pub(crate) fn run(self) -> Outcome {
        let large = Lab::new("bench-large", &self.profile, 16_384)?;
        run(large.mpicc().arg(program("patterns.c")).args(["-O2", "-o", "ours"]))?;
        let (_, seconds) = timed(large.mpirun(16_384, TIMEOUT).args([
            NO_COMPUTATION,
            "./ours",
            "halo",
            "1024",
            "5",
        ]))?;
        println!("halo, 16384 ranks: {seconds:.2} s");

        let lab = Lab::new("bench", &self.profile, 1024)?;
        run(lab.mpicc().arg(program("folded.c")).args(["-O2", "-o", "folded"]))?;
        let peak = |setting| {
            timed(lab.mpirun(64, TIMEOUT).args([setting, "./folded"])).map(|(kib, _)| kib / 1024.0)
        };
        let (folded, plain) =
            (peak("--cfg=smpi/shared-malloc:yes")?, peak("--cfg=smpi/shared-malloc:no")?);
        println!(
            "memory, 64 ranks: {folded:.0} MiB folded, {plain:.0} MiB plain, {:.0} times less",
            plain / folded
        );

        lab.build_patterns()?;
        for (name, ranks, arguments, computation, algorithm) in [
            ("stencil, computation off", 1024, ["halo", "8192", "20"], NO_COMPUTATION, "default"),
            ("stencil, computation measured", 1024, ["halo", "8192", "3"], MEASURED, "default"),
            ("all-to-all, ring", 256, ["alltoall", "1024", "1"], NO_COMPUTATION, "ring"),
            ("all-to-all, at once", 256, ["alltoall", "1024", "1"], NO_COMPUTATION, "basic_linear"),
        ] {
            let choice = format!("--cfg=smpi/alltoall:{algorithm}");
            let settings = [computation, &choice];
            let (our_end, ours) =
                timed(lab.mpirun(ranks, TIMEOUT).args(settings).arg("./ours").args(arguments))?;
            let (name, start) = (format!("{name}, {ranks} ranks"), Instant::now());
            let ran =
                timed(lab.smpirun(ranks, TIMEOUT).args(settings).arg("./theirs").args(arguments));
            if ran.is_err() && start.elapsed().as_secs() >= TIMEOUT.into() {
                println!("{name}: {ours:.2} s, smpirun stopped after {TIMEOUT} s");
                continue;
            }
            let (their_end, theirs) = ran?;
            println!(
                "{name}: {ours:.2} s, smpirun {theirs:.2} s, {:.1} times faster; simulated {our_end} s and {their_end} s",
                theirs / ours
            );
        }
        Ok(())
    }
}
