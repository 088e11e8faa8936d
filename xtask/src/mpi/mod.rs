//! Building and running MPI programs, ours and other people's.

pub mod suite;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use crate::{Outcome, root, run, target};

/// Turns off the measurement of computation, for runs that repeat.
pub const NO_COMPUTATION: &str = "--cfg=smpi/simulate-computation:no";

/// A folder with a cluster, and the `gridloom` command.
pub struct Lab {
    /// The command.
    pub gridloom: PathBuf,
    /// Where programs are built and run.
    pub folder: PathBuf,
}

impl Lab {
    /// Builds the command with a Cargo profile, and empties the folder `name`.
    pub fn new(name: &str, profile: &str, hosts: usize) -> Outcome<Self> {
        let gridloom = crate::gridloom(profile)?;
        let folder = target().join("mpi").join(name);
        if folder.exists() {
            fs::remove_dir_all(&folder)?;
        }
        fs::create_dir_all(&folder)?;
        let platform = format!(
            r#"<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <cluster id="c" prefix="n" suffix="" radical="0-{}" speed="1Gf" bw="125MBps" lat="50us"
           bb_bw="2.25GBps" bb_lat="10us"/>
</platform>
"#,
            hosts - 1
        );
        fs::write(folder.join("cluster.xml"), platform)?;
        fs::write(
            folder.join("hosts.txt"),
            (0..hosts).map(|host| format!("n{host}\n")).collect::<String>(),
        )?;
        Ok(Self { gridloom, folder })
    }

    /// `gridloom mpicc`, in the folder.
    pub fn mpicc(&self) -> Command {
        let mut command = Command::new(&self.gridloom);
        command.arg("mpicc").current_dir(&self.folder);
        command
    }

    /// `gridloom mpirun` on the cluster, stopped after `seconds`.
    pub fn mpirun(&self, ranks: usize, seconds: u32) -> Command {
        let mut command = self.limited(seconds);
        command.arg(&self.gridloom).arg("mpirun");
        placed(command, ranks)
    }

    /// SimGrid's `smpirun` on the cluster, stopped after `seconds`.
    pub fn smpirun(&self, ranks: usize, seconds: u32) -> Command {
        let mut command = self.limited(seconds);
        command.arg("smpirun");
        placed(command, ranks)
    }

    fn limited(&self, seconds: u32) -> Command {
        let mut command = Command::new("timeout");
        command.arg(seconds.to_string()).current_dir(&self.folder);
        command
    }

    /// Builds `patterns.c` as `ours` and, with SimGrid, as `theirs`.
    pub fn build_patterns(&self) -> Outcome {
        run(self.mpicc().arg(program("patterns.c")).args(["-O2", "-o", "ours"]))?;
        run(Command::new("smpicc")
            .arg(program("patterns.c"))
            .args(["-O2", "-o", "theirs"])
            .current_dir(&self.folder))
    }
}

fn placed(mut command: Command, ranks: usize) -> Command {
    command.args(["-np", &ranks.to_string(), "-platform", "cluster.xml", "-hostfile", "hosts.txt"]);
    command
}

/// One of the project's own MPI programs.
pub fn program(name: &str) -> PathBuf {
    root().join("platforms/mpi").join(name)
}

/// The standard output of a command that must succeed.
pub fn printed(command: &mut Command) -> Outcome<String> {
    let Output { status, stdout, stderr } = command.output()?;
    if !status.success() {
        return Err(format!(
            "{command:?} failed with {status}: {}",
            String::from_utf8_lossy(&stderr)
        )
        .into());
    }
    Ok(String::from_utf8_lossy(&stdout).into())
}

fn find(folder: &Path, is_wanted: impl Fn(&Path) -> bool) -> Option<PathBuf> {
    fs::read_dir(folder).ok()?.flatten().map(|entry| entry.path()).find(|path| is_wanted(path))
}

/// The upstream sources of a Debian package, fetched once. The system's apt settings stay as they are.
pub fn debian_source(package: &str) -> Outcome<PathBuf> {
    let home = target().join("mpi/sources").join(package);
    let (apt, unpacked) = (home.join("apt"), home.join("unpacked"));
    if unpacked.exists() {
        return Ok(unpacked);
    }
    ["parts", "lists/partial", "new"]
        .into_iter()
        .try_for_each(|name| fs::create_dir_all(apt.join(name)))?;
    for name in ["sources.list", "sources.list.d/debian.sources"]
        .map(|name| Path::new("/etc/apt").join(name))
    {
        if let (Ok(text), Some(file)) = (fs::read_to_string(&name), name.file_name()) {
            let text = format!("\n{text}")
                .replace("Types: deb\n", "Types: deb-src\n")
                .replace("\ndeb ", "\ndeb-src ");
            fs::write(apt.join("parts").join(file), text)?;
        }
    }
    let apt_get = || {
        let mut command = Command::new("timeout");
        command
            .args(["300", "apt-get", "-qq", "-oDir::Etc::SourceList=/dev/null"])
            .current_dir(&home);
        for (key, name) in [("Etc::SourceParts", "parts"), ("State::Lists", "lists"), ("Cache", "")]
        {
            command.arg(format!("-oDir::{key}={}", apt.join(name).display()));
        }
        command
    };
    run(apt_get().arg("update"))?;
    // Only the upstream archive is needed, and apt may fail on Debian's patches after fetching it.
    let fetched = run(apt_get().args(["source", "--download-only", package]));
    let is_archive = |path: &Path| {
        path.to_string_lossy().contains(".orig.tar.")
            && path.extension().is_some_and(|ending| ending != "asc")
    };
    let archive = find(&home, is_archive)
        .ok_or_else(|| format!("apt gave no sources of {package}: {fetched:?}"))?;
    run(Command::new("tar")
        .args(["--strip-components=1", "-xf"])
        .arg(archive)
        .current_dir(apt.join("new")))?;
    fs::rename(apt.join("new"), &unpacked)?;
    Ok(unpacked)
}
