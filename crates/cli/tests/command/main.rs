//! The `gridloom` command, as a user runs it.

mod dag;
mod docs;
mod emulate;
mod fit;
mod inspect;
mod mpicc;
mod mpicheck;
mod mpirun;
mod packet;
mod pdes;
mod recording;
mod replay;
mod rms;
mod sweep;
mod synth;
mod voice;
mod volunteer;

use std::path::Path;
use std::process::Command;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

/// A scratch folder that starts with `p.xml`, a copy of `platforms/two-hosts.xml`.
struct Folder(tempfile::TempDir);

#[derive(Debug)]
struct Ran {
    status: i32,
    out: String,
    err: String,
}

impl Ran {
    fn of(command: &mut Command) -> Self {
        let (output, text) = (command.output().unwrap(), |bytes| String::from_utf8(bytes).unwrap());
        Self {
            status: output.status.code().unwrap(),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }

    #[track_caller]
    fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{self:?}"))
    }
}

fn sample(name: &str) -> String {
    std::fs::read_to_string(format!("{ROOT}/platforms/{name}")).unwrap()
}

fn run_in(folder: &Path, line: &str) -> Ran {
    Ran::of(&mut command_in(folder, line))
}

fn command_in(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gridloom"));
    command.args(line.split_whitespace()).current_dir(folder);
    command
}

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap()).with("p.xml", sample("two-hosts.xml"))
    }

    fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.0.path().join(name), content).unwrap();
        self
    }

    fn run(&self, line: &str) -> Ran {
        run_in(self.0.path(), line)
    }

    fn command(&self, line: &str) -> Command {
        command_in(self.0.path(), line)
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}

fn deployment(actors: &str) -> String {
    format!("<platform version=\"4.1\">\n{actors}\n</platform>\n")
}

#[track_caller]
fn assert_close(actual: &serde_json::Value, expected: f64) {
    assert!(
        (actual.as_f64().unwrap() - expected).abs() < 1e-9 * expected,
        "{actual} should be {expected}"
    );
}
