//! What the chores and the system tests share.
#![forbid(unsafe_code)]

pub mod mpi;
pub mod network;
pub mod simgrid;
pub mod tour;

use std::path::{Path, PathBuf};
use std::process::Command;

/// The result of a chore.
pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// The project's root folder.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is inside the project")
}

/// The folders of the library crates, which are all but `cli`.
pub fn libraries() -> Outcome<Vec<String>> {
    let entries = root().join("crates").read_dir()?;
    let mut names = entries
        .map(|entry| Ok(entry?.file_name().display().to_string()))
        .collect::<Outcome<Vec<_>>>()?;
    names.retain(|name| name != "cli");
    names.sort();
    Ok(names)
}

/// Cargo's output folder.
pub fn target() -> PathBuf {
    root().join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

/// Cargo, in the project's root.
pub fn cargo() -> Command {
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo.current_dir(root());
    cargo
}

/// Runs a program to its end, and fails if it does.
pub fn run(command: &mut Command) -> Outcome {
    let name = command.get_program().to_string_lossy().into_owned();
    let status = command.status().map_err(|error| format!("cannot run `{name}`: {error}"))?;
    if status.success() { Ok(()) } else { Err(format!("`{name}` failed with {status}").into()) }
}

/// The program `xtask/FOLDER/NAME.cpp`, compiled when missing or older than its source.
fn compiled(folder: &str, name: &str, libraries: &[String], package: &str) -> Outcome<PathBuf> {
    let source = root().join(format!("xtask/{folder}/{name}.cpp"));
    let binary = target().join(format!("{folder}-{name}"));
    let modified = |path: &PathBuf| path.metadata().and_then(|metadata| metadata.modified()).ok();
    if modified(&binary) < modified(&source) {
        std::fs::create_dir_all(target())?;
        let draft = tempfile::tempdir_in(target())?;
        let mut compiler = Command::new("g++");
        compiler
            .args(["-O2", "-std=c++17", "-Wall", "-Wextra"])
            .arg(source)
            .args(libraries)
            .arg("-o")
            .arg(draft.path().join("driver"));
        run(&mut compiler)
            .map_err(|error| format!("{error}\n  help: install g++ and {package}"))?;
        std::fs::rename(draft.path().join("driver"), &binary)?;
    }
    Ok(binary)
}

/// Builds the `gridloom` command with a Cargo profile, unless `$GRIDLOOM_BINARY` names one.
pub fn gridloom(profile: &str) -> Outcome<PathBuf> {
    if let Some(binary) = std::env::var_os("GRIDLOOM_BINARY") {
        return Ok(std::path::absolute(binary)?);
    }
    run(cargo().args(["build", "--quiet", "--package", "gridloom", "--profile", profile]))?;
    Ok(target().join(if profile == "dev" { "debug" } else { profile }).join("gridloom"))
}

/// Compiles and runs the Rust code of the manual.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/tutorial.md")]
#[doc = include_str!("../../docs/checking.md")]
#[doc = include_str!("../../docs/reports.md")]
#[doc = include_str!("../../docs/volunteer.md")]
struct Manual;
