//! The `gridloom` command: it parses arguments, calls a library and prints.

#[cfg(target_os = "linux")]
mod allocator;
mod failure;
mod nats;
mod options;
mod output;
mod progress;
mod recording;
mod verbs;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Simulates clusters, grids and peer-to-peer systems from SimGrid's files, with SimGrid's numbers.
#[derive(Parser)]
#[command(name = "gridloom", version, after_help = EXIT_STATUS)]
struct Command {
    #[command(subcommand)]
    verb: Verb,
}

const EXIT_STATUS: &str = "\
`gridloom VERB --help` has examples, and `gridloom samples` writes the files that they use.
Durations and sizes take units, as in 10ms, 7d or 2GiB. Any text input may be gzipped.

Exit status: 0 done, 1 bad input or I/O, 2 usage, 3 the simulated program deadlocked or failed.";

#[derive(Subcommand)]
enum Verb {
    Replay(verbs::replay::Arguments),
    Validate(verbs::validate::Arguments),
    Info(verbs::info::Arguments),
    Route(verbs::route::Arguments),
    Convert(verbs::convert::Arguments),
    Compare(verbs::compare::Arguments),
    Chord(verbs::chord::Arguments),
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    Emulate(verbs::emulate::Arguments),
    Packet(verbs::packet::Arguments),
    Sweep(verbs::sweep::Arguments),
    Pdes(verbs::pdes::Arguments),
    Worker(verbs::worker::Arguments),
    Rms(verbs::rms::Arguments),
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    Mpicc(verbs::mpicc::Arguments),
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    Mpirun(verbs::mpirun::Arguments),
    Volunteer(verbs::volunteer::Arguments),
    Dag(verbs::dag::Arguments),
    Fit(verbs::fit::Arguments),
    Synth(verbs::synth::Arguments),
    Samples(verbs::samples::Arguments),
    Completions(verbs::completions::Arguments),
}

fn main() -> ExitCode {
    let words: Vec<_> = std::env::args_os().collect();
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    let words = verbs::mpirun::respell(words);
    let command = Command::parse_from(words);
    let result = match command.verb {
        Verb::Replay(arguments) => arguments.run(),
        Verb::Validate(arguments) => arguments.run(),
        Verb::Info(arguments) => arguments.run(),
        Verb::Route(arguments) => arguments.run(),
        Verb::Convert(arguments) => arguments.run(),
        Verb::Compare(arguments) => arguments.run(),
        Verb::Chord(arguments) => arguments.run(),
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        Verb::Emulate(arguments) => arguments.run(),
        Verb::Packet(arguments) => arguments.run(),
        Verb::Sweep(arguments) => arguments.run(),
        Verb::Pdes(arguments) => arguments.run(),
        Verb::Worker(arguments) => arguments.run(),
        Verb::Rms(arguments) => arguments.run(),
        Verb::Volunteer(arguments) => arguments.run(),
        Verb::Dag(arguments) => arguments.run(),
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        Verb::Mpicc(arguments) => arguments.run(),
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        Verb::Mpirun(arguments) => arguments.run(),
        Verb::Fit(arguments) => arguments.run(),
        Verb::Synth(arguments) => arguments.run(),
        Verb::Samples(arguments) => arguments.run(),
        Verb::Completions(arguments) => arguments.run(),
    };
    result.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
