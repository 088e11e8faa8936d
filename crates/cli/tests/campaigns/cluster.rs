//! A Slurm cluster of one node, on loopback, which stops when dropped.

use std::fs::{self, File};
use std::net::{IpAddr, TcpListener, ToSocketAddrs};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::PathBuf;
use std::process::Command;

use crate::{Running, wait_for};

pub(crate) const MAX_ARRAY_SIZE: usize = 4;

pub(crate) struct Cluster {
    /// The last to start is the first to stop.
    daemons: Vec<Running>,
    folder: tempfile::TempDir,
}

/// The daemons listen either on all addresses, or on that of the machine's name.
fn own_address() -> IpAddr {
    let name = fs::read_to_string("/proc/sys/kernel/hostname").unwrap();
    let mut addresses = (name.trim(), 0).to_socket_addrs().unwrap().map(|found| found.ip());
    let first = addresses.find(IpAddr::is_ipv4).filter(IpAddr::is_loopback);
    first.expect("in /etc/hosts, this machine's name must have a loopback address")
}

impl Cluster {
    pub(crate) fn start() -> Self {
        let mut cluster = Self { daemons: Vec::new(), folder: tempfile::tempdir().unwrap() };
        let path = cluster.folder.path().to_owned();
        let (folder, user) = (path.display(), fs::metadata(&path).unwrap().uid());
        let address = own_address();
        let listeners = [(); 2].map(|()| TcpListener::bind((address, 0)).unwrap());
        let [controller, node] = listeners.map(|listener| listener.local_addr().unwrap().port());
        let config = format!(
            "ClusterName=test
            SlurmctldHost=localhost({address})
            CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
            SlurmctldPort={controller}
            SlurmdPort={node}
            SlurmUser={user}
            SlurmdUser={user}
            AuthInfo=socket={folder}/munge.socket
            StateSaveLocation={folder}/state
            SlurmdSpoolDir={folder}/spool
            SlurmctldPidFile={folder}/slurmctld.pid
            SlurmdPidFile={folder}/slurmd.pid
            ProctrackType=proctrack/linuxproc
            TaskPlugin=task/none
            SelectType=select/cons_tres
            SelectTypeParameters=CR_CPU
            SlurmdParameters=config_overrides
            SchedulerParameters=batch_sched_delay=0,sched_interval=1
            MaxArraySize={MAX_ARRAY_SIZE}
            NodeName=localhost NodeAddr={address} CPUs={MAX_ARRAY_SIZE}
            PartitionName=main Nodes=localhost Default=YES\n"
        );
        fs::write(cluster.config(), config).unwrap();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o755)).unwrap();
        let key = format!("{folder}/munge.key");
        let made =
            Command::new("/usr/sbin/mungekey").args(["--create", "--keyfile", &key]).status();
        assert!(made.expect("install munge, slurmctld and slurmd").success());

        let files =
            ["key", "pid", "seed"].map(|kind| format!("--{kind}-file={folder}/munge.{kind}"));
        let socket = format!("--socket={folder}/munge.socket");
        cluster.spawn("munged", &["--foreground", &socket, &files[0], &files[1], &files[2]]);
        wait_for("munged", || path.join("munge.socket").exists());
        cluster.spawn("slurmctld", &["-D"]);
        cluster.spawn("slurmd", &["-D", "-N", "localhost"]);
        wait_for("the node", || cluster.ask("sinfo", &["--noheader", "--format=%T"]) == "idle\n");
        cluster
    }

    pub(crate) fn config(&self) -> PathBuf {
        self.folder.path().join("slurm.conf")
    }

    /// What one of Slurm's commands prints.
    pub(crate) fn ask(&self, program: &str, arguments: &[&str]) -> String {
        let output =
            Command::new(program).args(arguments).env("SLURM_CONF", self.config()).output();
        String::from_utf8(output.unwrap().stdout).unwrap()
    }

    fn spawn(&mut self, daemon: &str, arguments: &[&str]) {
        let log = File::create(self.folder.path().join(format!("{daemon}.log"))).unwrap();
        let mut command = Command::new(format!("/usr/sbin/{daemon}"));
        command.args(arguments).env("SLURM_CONF", self.config()).current_dir(self.folder.path());
        self.daemons
            .insert(0, Running::start(command.stdout(log.try_clone().unwrap()).stderr(log)));
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if std::thread::panicking() {
            // Tasks would outlive the daemons.
            self.ask("scancel", &["--me"]);
            std::thread::sleep(std::time::Duration::from_secs(2));
            for daemon in ["munged", "slurmctld", "slurmd"] {
                let log = fs::read_to_string(self.folder.path().join(format!("{daemon}.log")));
                eprintln!("{daemon}:\n{}", log.unwrap_or_default());
            }
        }
    }
}
