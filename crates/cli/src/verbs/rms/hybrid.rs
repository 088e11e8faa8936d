//! The flags of `gridloom rms` that pace a run and bring real programs into it.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use clap::Args;
use gridloom_hybrid::{Connection, Lag, Listener, Pacer, Peer, Traffic};
use gridloom_msg::Simulation;
use gridloom_rms::Study;
use gridloom_text::{Diagnostic, Lines, quoted};
use serde_json::{Value, json};

use crate::options::real_time;
use crate::output;

const WAYS: &str = "write exec:COMMAND, tcp:[HOST:]PORT, listen:[HOST:]PORT or http://URL";

type Result<T> = std::result::Result<T, Diagnostic>;

#[derive(Args)]
#[command(next_help_heading = "Real programs and real time")]
pub(crate) struct Hybrid {
    /// Run at this many simulated seconds for each real one
    #[arg(long, value_name = "RATIO")]
    pace: Option<f64>,
    /// Let a program decide for a domain, in place of its rules. WAY is exec:COMMAND,
    /// tcp:PORT, listen:PORT or an http URL; a port is on the loopback unless it follows HOST:
    #[arg(long, value_name = "DOMAIN=WAY", value_parser = assignment)]
    peer: Vec<(String, String)>,
    /// Record the exchanges with a domain's program
    #[arg(long, value_name = "DOMAIN=FILE", value_parser = assignment, requires = "peer")]
    record: Vec<(String, String)>,
    /// Play a recording in place of a domain's program
    #[arg(long, value_name = "DOMAIN=FILE", value_parser = assignment)]
    replay: Vec<(String, String)>,
    /// How long a program may take to connect, to read and to answer
    #[arg(long, value_name = "TIME", value_parser = real_time, default_value = "10s")]
    peer_timeout: Duration,
    /// Let simulated time pass while programs think, in place of lock-step
    #[arg(long, requires_all = ["pace", "peer"])]
    real_time: bool,
    /// In real time, how late the simulation may be for a program
    #[arg(long, value_name = "TIME", value_parser = real_time, default_value = "10s")]
    max_lag: Duration,
}

pub(super) struct Session {
    pacer: Option<Pacer>,
    peers: Vec<(String, Peer)>,
}

/// How a run and its programs kept up with the wall clock.
pub(super) struct Timing {
    lag: Option<Lag>,
    peers: Vec<(String, Traffic)>,
}

impl Hybrid {
    pub(super) fn inputs(&self) -> impl Iterator<Item = &Path> {
        let commands = self.peer.iter().filter_map(|(_, way)| way.strip_prefix("exec:"));
        let named = commands.flat_map(words).map(Path::new).filter(|path| path.is_file());
        self.replay.iter().map(|(_, file)| file.as_ref()).chain(named)
    }

    pub(super) fn outputs(&self) -> impl Iterator<Item = &Path> {
        self.record.iter().map(|(_, file)| file.as_ref())
    }

    pub(super) fn start(&self, sim: &mut Simulation, study: &mut Study) -> Result<Session> {
        self.check_domains()?;
        let pacer = self.pace.map(|ratio| Pacer::attach(sim, ratio)).transpose()?;
        let mut peers = Vec::new();
        for (domain, file) in &self.replay {
            peers.push((domain.clone(), Peer::replay(file)?));
        }
        for (domain, way) in &self.peer {
            let mut peer = Peer::builder(self.connect(domain, way)?).timeout(self.peer_timeout);
            if let Some(pacer) = pacer.as_ref().filter(|_| self.real_time) {
                peer = peer.real_time(pacer, self.max_lag);
            }
            if let Some((_, file)) = self.record.iter().find(|(recorded, _)| recorded == domain) {
                peer = peer.record(file);
            }
            peers.push((domain.clone(), peer.build()?));
        }
        peers.iter().try_for_each(|(domain, peer)| study.set_program(domain, peer.clone()))?;
        Ok(Session { pacer, peers })
    }

    fn check_domains(&self) -> Result<()> {
        let count = |list: &[(String, String)], domain: &str| {
            list.iter().filter(|pair| pair.0 == domain).count()
        };
        for (domain, _) in self.peer.iter().chain(&self.replay).chain(&self.record) {
            let [live, replayed, recorded] =
                [&self.peer, &self.replay, &self.record].map(|list| count(list, domain));
            if live + replayed > 1 || recorded > live {
                return Err(Diagnostic::error(format!(
                    "the flags for domain {} do not agree",
                    quoted(domain)
                ))
                .help("give it one `--replay`, or one `--peer` with at most one `--record`"));
            }
        }
        Ok(())
    }

    fn connect(&self, domain: &str, way: &str) -> Result<Connection> {
        let unknown =
            || Diagnostic::error(format!("{} reaches no program", quoted(way))).help(WAYS);
        match way.split_once(':').ok_or_else(unknown)? {
            ("exec", command) => {
                let mut words = words(command);
                Connection::spawn(Command::new(words.next().ok_or_else(unknown)?).args(words))
            }
            ("tcp", address) => Connection::tcp(address, self.peer_timeout),
            ("listen", address) => {
                let listener = Listener::bind(address)?;
                output::note(format_args!(
                    "waiting for the program of {domain} at {}",
                    listener.address()
                ));
                listener.accept(self.peer_timeout)
            }
            ("http" | "https", _) => Connection::http(way, self.peer_timeout),
            _ => Err(unknown()),
        }
    }
}

impl Session {
    /// Finishes every peer, even after one has failed, so that no recording is lost.
    pub(super) fn finish(self) -> Result<Timing> {
        let peers = self.peers.into_iter().map(|(domain, peer)| Ok((domain, peer.finish()?)));
        let peers = peers.collect::<Vec<_>>().into_iter().collect::<Result<_>>()?;
        Ok(Timing { lag: self.pacer.as_ref().map(Pacer::lag), peers })
    }
}

impl Timing {
    pub(super) fn add_to(&self, json: &mut Value) {
        if let Some(lag) = self.lag {
            json["lag"] = json!({ "mean": lag.mean, "max": lag.max, "last": lag.last });
        }
        for (domain, traffic) in &self.peers {
            json["peers"][domain] = json!({
                "sent": traffic.sent,
                "received": traffic.received,
                "mean_answer_time": traffic.mean_answer_time,
                "max_answer_time": traffic.max_answer_time,
            });
        }
    }

    pub(super) fn rows(&self) -> Vec<(String, String)> {
        let spread = |mean: f64, max: f64| {
            format!("{:.2} ms on average, {:.2} ms at most", 1e3 * mean, 1e3 * max)
        };
        let peers = self.peers.iter().map(|(domain, traffic)| {
            let times = spread(traffic.mean_answer_time, traffic.max_answer_time);
            (format!("program of {domain}"), format!("{} answers, in {times}", traffic.received))
        });
        peers.chain(self.lag.map(|lag| ("lag".into(), spread(lag.mean, lag.max)))).collect()
    }
}

fn words(command: &str) -> impl Iterator<Item = &str> {
    let mut line = Lines::new(command, Path::new(""), 1).next();
    std::iter::from_fn(move || line.as_mut()?.word()).map(|word| word.text)
}

fn assignment(text: &str) -> Result<(String, String)> {
    let parts = text.split_once('=').map(|(domain, value)| (domain.into(), value.into()));
    parts.ok_or_else(|| Diagnostic::error("it must start with a domain's name and `=`"))
}
