//! SimGrid as a black box, through the driver in `xtask/simgrid`.

use std::path::PathBuf;

use crate::{Outcome, compiled};

/// The path of the driver that replays actions.
pub fn driver() -> Outcome<PathBuf> {
    program("driver")
}

/// The path of the program `xtask/simgrid/NAME.cpp`, compiled when missing or older than its source.
pub fn program(name: &str) -> Outcome<PathBuf> {
    compiled("simgrid", name, &["-lsimgrid".into()], "libsimgrid-dev")
}
