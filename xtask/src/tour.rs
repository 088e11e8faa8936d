//! Every verb, run from an empty folder as a new user would.

use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use serde_json::Value;

use crate::Outcome;

/// Each must end with status 0, or 3 if it starts with `!`.
const LINES: &str = "\
samples
completions bash
validate platforms/cluster.xml platforms/stencil.txt --json
info platforms/grid.xml --json
route platforms/two-hosts.xml alice bob --json
convert platforms/grid.xml -o grid.xml
replay platforms/cluster.xml platforms/stencil.txt --report a.html --energy energy.csv --json
replay platforms/cluster.xml platforms/stencil.txt --report b.html --cfg network/model:CM02
compare a.html b.html -o both.html --json
chord --peers 50 --duration 2m --json
volunteer --preset three-projects --duration 100h --json
volunteer platforms/volunteer/campus.toml --json
dag platforms/workflows/reads.dax --platform platforms/cluster.xml --scheduler all --json
rms platforms/rms/federation.toml --json
rms --swf platforms/rms/small.swf --json
packet platforms/packet/dumbbell.toml --json
packet platforms/packet/web-30.toml --duration 100ms --json
pdes torus --preset small --json
pdes shock --preset small --json
pdes phold --preset small --nats NATS --json
worker --nats NATS --exit-when-idle 100ms --json
sweep platforms/campaigns/cable.toml -o cable --json
synth platforms/recipes/three-promoters.toml --json
fit pingpong platforms/recipes/pingpong.csv --json
fit last-mile platforms/recipes/bandwidths.csv --neighbours 6 --json
emulate platforms/emulation/wan.xml platforms/emulation/download.deployment.xml --json
mpicc platforms/mpi/mistakes.c -o mistakes
mpirun -np 2 --platform platforms/cluster.xml --json ./mistakes swap
! mpirun -np 3 --platform platforms/cluster.xml --check --json ./mistakes race";

/// Is killed when dropped.
struct Helper(Child);

impl Helper {
    fn start(command: &mut Command) -> Outcome<Self> {
        let name = command.get_program().display().to_string();
        let child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn();
        Ok(Self(child.map_err(|error| format!("cannot run `{name}`: {error}"))?))
    }
}

impl Drop for Helper {
    fn drop(&mut self) {
        drop((self.0.kill(), self.0.wait()));
    }
}

/// Takes the tour, and gives each verb with the JSON that it printed. It needs `nats-server`,
/// `curl` and Python.
pub fn results(program: &Path) -> Outcome<Vec<(String, Value)>> {
    let (folder, store) = (tempfile::tempdir()?, tempfile::tempdir()?);
    let address = TcpListener::bind("127.0.0.1:0")?.local_addr()?;
    // Debian puts it outside an ordinary user's path.
    let installed = Some("/usr/sbin/nats-server").filter(|path| Path::new(path).exists());
    let mut server = Command::new(installed.unwrap_or("nats-server"));
    server.args(["-a", "127.0.0.1", "-js", "-p", &address.port().to_string(), "-sd"]);
    let _server = Helper::start(server.arg(store.path()))?;
    (0..1000)
        .find(|_| {
            sleep(Duration::from_millis(10));
            TcpStream::connect(address).is_ok()
        })
        .ok_or("nats-server did not start")?;
    let (mut worker, mut results) = (None, Vec::new());
    for line in LINES.replace("NATS", &format!("nats://{address}")).lines() {
        let words: Vec<_> = line.trim_start_matches("! ").split(' ').collect();
        if worker.is_none()
            && let Some(place) = words.iter().position(|word| *word == "--nats")
        {
            worker = Some(Helper::start(
                Command::new(program).arg("worker").args(&words[place..place + 2]),
            )?);
        }
        let output = Command::new(program).args(&words).current_dir(folder.path()).output()?;
        if output.status.code() != Some(if line.starts_with('!') { 3 } else { 0 }) {
            let error = String::from_utf8_lossy(&output.stderr);
            return Err(format!("`gridloom {line}` ended with {}: {error}", output.status).into());
        }
        if words.contains(&"--json") {
            let verb = words[..if words[0] == "fit" { 2 } else { 1 }].join(" ");
            let printed = String::from_utf8_lossy(&output.stdout);
            results.push((verb, printed.lines().last().unwrap_or_default().parse()?));
        }
    }
    let help = crate::mpi::printed(Command::new(program).arg("help"))?;
    let verbs = help.lines().filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let is_toured = |verb: &&str| {
        ["", "help", "-h,", "-V,"].contains(verb)
            || LINES.lines().any(|line| line.split(' ').next() == Some(verb))
    };
    match verbs.into_iter().find(|verb| !is_toured(verb)) {
        Some(verb) => {
            Err(format!("the tour leaves out `{verb}`; add it in xtask/src/tour.rs").into())
        }
        None => Ok(results),
    }
}
