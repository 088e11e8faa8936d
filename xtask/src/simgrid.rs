//! SimGrid as a black box, through the driver in `xtask/simgrid`.

use std::path::PathBuf;
use std::process::Command;

use crate::{Outcome, root, run, target};

/// The driver's path. It is compiled when missing or older than its source.
pub fn driver() -> Outcome<PathBuf> {
    let (source, binary) =
        (root().join("xtask/simgrid/driver.cpp"), target().join("simgrid-driver"));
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
