//! Whole campaigns, whose simulator is a shell script.
#![cfg(unix)]

mod failures;
mod resuming;
mod specs;
mod tables;

use std::fs;
use std::path::PathBuf;

use gridloom_sweep::{Campaign, Results, Spec};
use gridloom_text::Diagnostic;

/// Prints twice its first argument, and its second.
const DOUBLE: &str = r#"echo "{\"y\": $(($1 * 2)), \"z\": $2}""#;

/// A folder with `spec.toml`, whose results go to `out/`.
struct Lab(tempfile::TempDir);

impl Lab {
    /// `script` gets `{x}` and `{seed}`, and each start of it adds a line to `ledger`.
    fn new(script: &str, settings: &str) -> Self {
        let lab = Self(tempfile::tempdir().unwrap());
        lab.write("model.sh", format!("echo >> ledger\n{script}\n"));
        lab.set(settings);
        lab
    }

    fn set(&self, settings: &str) {
        self.write(
            "spec.toml",
            format!("command = ['sh', 'model.sh', '{{x}}', '{{seed}}']\n{settings}"),
        );
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn starts(&self) -> usize {
        self.read("ledger").lines().count()
    }

    fn run_with(&self, set: fn(Campaign<'_>) -> Campaign<'_>) -> Result<Results, Diagnostic> {
        let spec = Spec::load(self.path("spec.toml"))?;
        set(Campaign::new(&spec, self.path("out"))).run(|_| ())
    }

    #[track_caller]
    fn run(&self) -> Results {
        self.run_with(|campaign| campaign).unwrap()
    }

    #[track_caller]
    fn assert_refused(&self, cause: &str) {
        let error = self.run_with(|campaign| campaign).unwrap_err().to_string();
        assert!(error.contains(cause) && error.contains("help:"), "no {cause:?} in: {error}");
    }

    /// A column of a table that has no quoted cells.
    fn column(&self, table: &str, name: &str) -> Vec<String> {
        let text = self.read(&format!("out/{table}.csv"));
        let mut rows = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
        let index = rows.next().unwrap().iter().position(|cell| *cell == name).unwrap();
        rows.map(|row| row[index].to_owned()).collect()
    }
}
