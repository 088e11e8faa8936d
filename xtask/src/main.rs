//! The project's chores.
#![forbid(unsafe_code)]

mod accuracy;
mod api;
mod bench;
mod bench_dag;
mod bench_mpi;
mod bench_packet;
mod fuzz;
mod package;
mod platforms;

use std::process::{Command, ExitCode};

use clap::{Parser, Subcommand};
use xtask::{Outcome, cargo, run, simgrid};

/// The project's chores
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
struct Arguments {
    #[command(subcommand)]
    chore: Chore,
}

#[derive(Subcommand)]
enum Chore {
    ValidatePlatform(platforms::Validate),
    BuildPlatform(platforms::Build),
    /// Run the tests that need outside programs, which .ci/run installs
    SystemTest,
    Api(api::Api),
    Package(package::Package),
    Bench(bench::Bench),
    BenchDag(bench_dag::BenchDag),
    BenchMpi(bench_mpi::BenchMpi),
    BenchPacket(bench_packet::BenchPacket),
    Accuracy(accuracy::Accuracy),
    MpichSuite(xtask::mpi::suite::MpichSuite),
    Fuzz(fuzz::Fuzz),
}

fn system_test() -> Outcome {
    simgrid::driver()?;
    run(Command::new("dot").arg("-V"))?;
    run(cargo().args(["test", "--workspace", "--tests", "--", "--ignored"]))
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse().chore {
        Chore::ValidatePlatform(chore) => chore.run(),
        Chore::BuildPlatform(chore) => chore.run(),
        Chore::SystemTest => system_test(),
        Chore::Api(chore) => chore.run(),
        Chore::Package(chore) => chore.run(),
        Chore::Bench(chore) => chore.run(),
        Chore::BenchDag(chore) => chore.run(),
        Chore::BenchMpi(chore) => chore.run(),
        Chore::BenchPacket(chore) => chore.run(),
        Chore::Accuracy(chore) => chore.run(),
        Chore::MpichSuite(chore) => chore.run(),
        Chore::Fuzz(chore) => chore.run(),
    };
    outcome
        .inspect_err(|error| {
            eprintln!("error: {}", error.to_string().trim_start_matches("error: "))
        })
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
