//! A NATS server on loopback, and `gridloom` processes, which are all killed when dropped.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use serde_json::Value;

#[track_caller]
pub(crate) fn wait_for<T>(what: &str, mut found: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = found() {
            return value;
        }
        assert!(start.elapsed() < Duration::from_secs(90), "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub(crate) struct Process {
    child: Child,
    out: PathBuf,
    err: PathBuf,
}

impl Process {
    pub(crate) fn signal(&self, name: &str) {
        let mut kill = Command::new("kill");
        assert!(kill.args(["-s", name, &self.child.id().to_string()]).status().unwrap().success());
    }

    pub(crate) fn kill(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }

    pub(crate) fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    pub(crate) fn err(&self) -> String {
        fs::read_to_string(&self.err).unwrap()
    }

    #[track_caller]
    pub(crate) fn status(&mut self) -> Option<i32> {
        wait_for("a process to end", || self.child.try_wait().unwrap()).code()
    }

    #[track_caller]
    pub(crate) fn json(&mut self) -> Value {
        assert_eq!(self.status(), Some(0), "{}", self.err());
        serde_json::from_slice(&fs::read(&self.out).unwrap()).unwrap()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            eprintln!("{}:\n{}", self.err.display(), self.err());
        }
    }
}

pub(crate) struct Cluster {
    pub(crate) server: Option<Process>,
    /// For clients and for monitoring. At -1, the server picks a free one.
    ports: [String; 2],
    processes: AtomicU32,
    folder: tempfile::TempDir,
}

impl Cluster {
    /// `config` is added to the server's settings. It starts on `start_server`.
    pub(crate) fn new(config: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("nats.conf"), config).unwrap();
        Self { server: None, ports: ["-1", "-1"].map(String::from), processes: 0.into(), folder }
    }

    pub(crate) fn running(config: &str) -> Self {
        let mut cluster = Self::new(&format!("jetstream {{ store_dir: store }}\n{config}"));
        cluster.start_server();
        cluster
    }

    /// After the first time, on the same ports and store.
    pub(crate) fn start_server(&mut self) {
        let [port, monitor] = &self.ports;
        // Debian puts it outside an ordinary user's path.
        let program = Some("/usr/sbin/nats-server").filter(|path| fs::exists(path).unwrap());
        let flags = format!("-c nats.conf -a 127.0.0.1 -p {port} -m {monitor} --ports_file_dir .");
        let server = self.spawn(program.unwrap_or("nats-server"), &flags);
        let file = self.folder.path().join(format!("nats-server_{}.ports", server.child.id()));
        let urls: Value =
            wait_for("the server", || serde_json::from_slice(&fs::read(&file).ok()?).ok());
        let port = |kind: &str| urls[kind][0].as_str().unwrap().rsplit(':').next().unwrap().into();
        (self.ports, self.server) = ([port("nats"), port("monitoring")], Some(server));
    }

    pub(crate) fn spawn(&self, program: &str, line: &str) -> Process {
        let number = self.processes.fetch_add(1, Ordering::Relaxed);
        let [out, err] =
            ["out", "err"].map(|end| self.folder.path().join(format!("{number}.{end}")));
        let child = Command::new(program)
            .args(line.split_whitespace())
            .current_dir(self.folder.path())
            .stdout(File::create(&out).unwrap())
            .stderr(File::create(&err).unwrap())
            .spawn()
            .unwrap_or_else(|error| panic!("cannot run {program}: {error}"));
        Process { child, out, err }
    }

    pub(crate) fn address(&self) -> String {
        format!("127.0.0.1:{}", self.ports[0])
    }

    pub(crate) fn gridloom(&self, line: &str) -> Process {
        let program =
            std::env::var("GRIDLOOM_BINARY").unwrap_or(env!("CARGO_BIN_EXE_gridloom").into());
        self.spawn(&program, &format!("{line} --json"))
    }

    pub(crate) fn on_nats(&self, line: &str) -> Process {
        self.gridloom(&format!("{line} --nats nats://{}", self.address()))
    }

    /// The streams, with their consumers, as the server's monitoring page gives them.
    pub(crate) fn streams(&self) -> Vec<Value> {
        let mut socket = TcpStream::connect(format!("127.0.0.1:{}", self.ports[1])).unwrap();
        socket.write_all(b"GET /jsz?consumers=true HTTP/1.0\r\n\r\n").unwrap();
        let mut reply = String::new();
        socket.read_to_string(&mut reply).unwrap();
        let page: Value = serde_json::from_str(reply.split_once("\r\n\r\n").unwrap().1).unwrap();
        page["account_details"][0]["stream_detail"].as_array().cloned().unwrap_or_default()
    }

    /// A figure of the one stream whose name ends so, or 0.
    pub(crate) fn gauge(&self, stream: &str, figure: &str) -> u64 {
        let is_it = |found: &Value| found["name"].as_str().unwrap().ends_with(stream);
        self.streams().into_iter().find(is_it).map_or(0, |it| it["state"][figure].as_u64().unwrap())
    }

    /// How many leases workers hold.
    pub(crate) fn leases_held(&self) -> u64 {
        let streams = self.streams();
        let lanes = streams.iter().filter_map(|stream| stream["consumer_detail"].as_array());
        lanes.flatten().map(|lane| lane["num_ack_pending"].as_u64().unwrap()).sum()
    }
}
