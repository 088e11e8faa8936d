//! SimGrid as a black box, through the driver in `xtask/simgrid`.

use std::path::PathBuf;
use std::process::Command;

use crate::{Outcome, root, run, target};

/// The path of the driver that replays actions.
pub fn driver() -> Outcome<PathBuf> {
    program("driver")
}

/// The path of the program `xtask/simgrid/NAME.cpp`, compiled when missing or older than its source.
pub fn program(name: &str) -> Outcome<PathBuf> {
    let source = root().join(format!("xtask/simgrid/{name}.cpp"));
    let binary = target().join(format!("simgrid-{name}"));
    let modified = |path: &PathBuf| path.metadata().and_then(|metadata| metadata.modified()).ok();
    if modified(&binary) < modified(&source) {
        std::fs::create_dir_all(target())?;
        let draft = tempfile::tempdir_in(target())?;
        let mut compiler = Command::new("g++");
        compiler
            .args(["-O2", "-std=c++17", "-Wall", "-Wextra"])
            .arg(source)
            .args(["-lsimgrid", "-o"])
            .arg(draft.path().join("driver"));
        run(&mut compiler)
            .map_err(|error| format!("{error}\n  help: install g++ and libsimgrid-dev"))?;
        std::fs::rename(draft.path().join("driver"), &binary)?;
    }
    Ok(binary)
}
