//! The ways to reach a real program.

use std::io::{self, ErrorKind, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use gridloom_text::{Diagnostic, quoted};

use crate::wire::Wire;
use crate::{Result, http};

const RETRY_AFTER: Duration = Duration::from_millis(2);

/// A way to a real program, for a [`Peer`](crate::Peer) to talk over.
#[derive(Debug)]
pub struct Connection {
    /// For messages, as in "the program `cat`".
    pub(crate) name: String,
    pub(crate) wire: Wire,
    child: Option<Child>,
    /// Shutting it down frees the threads that wait on it.
    socket: Option<TcpStream>,
}

/// A TCP port that waits for a program to connect.
#[derive(Debug)]
pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
}

impl Connection {
    /// Starts a program, to talk over its standard input and output. It keeps its standard error.
    /// It is killed if it is still there when the peer is finished or dropped.
    pub fn spawn(command: &mut Command) -> Result<Self> {
        let name = format!("the program {}", quoted(&command.get_program().to_string_lossy()));
        let spawned = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut child = spawned.map_err(|error| {
            Diagnostic::error(format!("cannot start {name}: {error}"))
                .help("check its path, and that it may be run")
        })?;
        let (output, input) = child.stdout.take().zip(child.stdin.take()).expect("both are piped");
        Ok(Self { name, wire: Wire::over(output, input), child: Some(child), socket: None })
    }

    /// Connects to a program that listens at `HOST:PORT`, or at a bare port of the loopback.
    pub fn tcp(address: &str, timeout: Duration) -> Result<Self> {
        let mut failure = io::Error::from(ErrorKind::AddrNotAvailable);
        for address in resolve(address)? {
            match TcpStream::connect_timeout(&address, timeout).and_then(Self::over) {
                Ok(connection) => return Ok(connection),
                Err(error) => failure = error,
            }
        }
        Err(Diagnostic::error(format!("cannot connect to {}: {failure}", quoted(address)))
            .help("start the program first, and check its port"))
    }

    /// Calls a web service: each message is POSTed to `url`, which starts with `http://`, and the
    /// response is the answer. An empty response stands for `{}`. A call that has taken twice
    /// `timeout` is dropped.
    pub fn http(url: &str, timeout: Duration) -> Result<Self> {
        let uri = url.parse::<ureq::http::Uri>().ok();
        if uri.is_none_or(|uri| uri.scheme_str() != Some("http")) {
            return Err(Diagnostic::error(format!("cannot call {}", quoted(url)))
                .help("write it like http://127.0.0.1:8000/decide; HTTPS needs a local proxy"));
        }
        let wire = http::wire(url.into(), timeout);
        Ok(Self { name: format!("the service {}", quoted(url)), wire, child: None, socket: None })
    }

    fn over(socket: TcpStream) -> io::Result<Self> {
        socket.set_nonblocking(false)?;
        socket.set_nodelay(true)?;
        let name = format!("the program at {}", socket.peer_addr()?);
        let wire = Wire::over(socket.try_clone()?, WritingHalf(socket.try_clone()?));
        Ok(Self { name, wire, child: None, socket: Some(socket) })
    }

    /// How the child ended, if there is one and it does within `limit`.
    pub(crate) fn exit_status(&mut self, limit: Duration) -> Option<ExitStatus> {
        let child = self.child.as_mut()?;
        keep_trying(limit, || child.try_wait().transpose())?.ok()
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        // These fail only if the program is already gone.
        if let Some(socket) = &self.socket {
            let _ = socket.shutdown(Shutdown::Both);
        }
        if let Some(child) = &mut self.child {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

impl Listener {
    /// Listens at a bare port of the loopback, or at `HOST:PORT`. With port 0 the system chooses.
    pub fn bind(address: &str) -> Result<Self> {
        let bound = TcpListener::bind(&*resolve(address)?).and_then(|socket| {
            socket.set_nonblocking(true)?;
            Ok(Self { address: socket.local_addr()?, socket })
        });
        bound.map_err(|error| {
            Diagnostic::error(format!("cannot listen at {}: {error}", quoted(address)))
                .help("choose a free port, or 0 for any")
        })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Waits for one program, and stops listening.
    pub fn accept(self, timeout: Duration) -> Result<Connection> {
        let accepted = keep_trying(timeout, || match self.socket.accept() {
            Err(error) if error.kind() == ErrorKind::WouldBlock => None,
            other => Some(other.and_then(|(socket, _)| Connection::over(socket))),
        });
        accepted.unwrap_or_else(|| Err(ErrorKind::TimedOut.into())).map_err(|error| {
            Diagnostic::error(format!("no program connected to {}: {error}", self.address))
                .help(format!("start it within {timeout:?}, or allow more time"))
        })
    }
}

/// The reading half keeps the socket open, so the end of writing must be announced.
struct WritingHalf(TcpStream);

impl Write for WritingHalf {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl Drop for WritingHalf {
    fn drop(&mut self) {
        // It fails only if the program has closed the socket first.
        let _ = self.0.shutdown(Shutdown::Write);
    }
}

fn resolve(address: &str) -> Result<Vec<SocketAddr>> {
    if let Ok(port) = address.parse() {
        return Ok(vec![(Ipv4Addr::LOCALHOST, port).into()]);
    }
    address.to_socket_addrs().map(Iterator::collect).map_err(|error| {
        Diagnostic::error(format!("{} is not an address: {error}", quoted(address)))
            .help("give a port, such as 7000, or HOST:PORT")
    })
}

fn keep_trying<T>(limit: Duration, mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    let start = Instant::now();
    loop {
        match attempt() {
            None if start.elapsed() < limit => std::thread::sleep(RETRY_AFTER),
            outcome => return outcome,
        }
    }
}
