//! Installs the command as users do, away from the checkout, and takes the tour with it.

use std::path::Path;
use std::process::Command;

use clap::Args;
use xtask::{Outcome, cargo, libraries, root, run, target, tour};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Package each crate, install the command from the packages and from git, and run every verb
#[derive(Args)]
pub(crate) struct Package {
    /// The Cargo profile to install with
    #[arg(long, default_value = "release")]
    profile: String,
}

impl Package {
    pub(crate) fn run(self) -> Outcome {
        let folder = tempfile::tempdir()?;
        run(cargo().args(["package", "--workspace", "--exclude", "xtask", "--quiet"]))?;
        let unpack = |package: &str| {
            let archive = target().join(format!("package/{package}-{VERSION}.crate"));
            run(Command::new("tar").arg("-xzf").arg(archive).current_dir(folder.path()))
        };
        unpack("gridloom")?;
        // The packages stand in for the registry.
        let mut patches = String::from("[patch.crates-io]\n");
        for package in libraries()?.iter().map(|name| format!("gridloom-{name}")) {
            unpack(&package)?;
            patches += &format!("{package}.path = \"{package}-{VERSION}\"\n");
        }
        std::fs::create_dir(folder.path().join(".cargo"))?;
        std::fs::write(folder.path().join(".cargo/config.toml"), patches)?;
        self.install("packages", folder.path(), &["--path", &format!("gridloom-{VERSION}")])?;
        let url = format!("file://{}", root().display());
        self.install("git", tempfile::tempdir()?.path(), &["--git", &url, "--locked", "gridloom"])
    }

    fn install(&self, origin: &str, folder: &Path, source: &[&str]) -> Outcome {
        let mut install = cargo();
        install.current_dir(folder).args([
            "install",
            "--quiet",
            "--root",
            "installed",
            "--profile",
            &self.profile,
        ]);
        run(install.args(source).arg("--target-dir").arg(target().join("install")))?;
        let results = tour::results(&folder.join("installed/bin/gridloom"))?;
        println!("from {origin}: every verb ran, and {} runs gave JSON", results.len());
        Ok(())
    }
}
