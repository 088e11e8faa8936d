//! Builds the two C parts that the library embeds, so that a run needs no compiler.

use std::env;
use std::path::PathBuf;

const SHIM: [&str; 8] = [
    "c/clock.c",
    "c/control.c",
    "c/exec.c",
    "c/messages.c",
    "c/names.c",
    "c/sockets.c",
    "c/stops.c",
    "c/waits.c",
];

fn compile(output: &str, sources: &[&str], flags: &[&str]) {
    let folder = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    let mut command = cc::Build::new().opt_level(2).debug(false).get_compiler().to_command();
    // Fortified headers would define some of the very functions that the shim replaces.
    command.args(["-std=gnu11", "-D_GNU_SOURCE", "-U_FORTIFY_SOURCE"]).args(sources).args(flags);
    let status = command.arg("-o").arg(folder.join(output)).status().expect("a C compiler runs");
    assert!(status.success(), "could not compile {output}");
}

fn main() {
    println!("cargo::rerun-if-changed=c");
    let is = |key, value| env::var(key).is_ok_and(|actual| actual == value);
    if is("CARGO_CFG_TARGET_OS", "linux") && is("CARGO_CFG_TARGET_ENV", "gnu") {
        // Programs pass null where the headers say that they may not.
        let lenient = ["-fno-delete-null-pointer-checks", "-Wno-nonnull-compare"];
        compile("shim.so", &SHIM, &[&["-shared", "-ldl", "-pthread"][..], &lenient].concat());
        compile("keeper", &["c/keeper.c"], &[]);
    }
}
