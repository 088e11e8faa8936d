//! What came of a scenario.

use std::path::Path;

use gridloom_pdes::{Digest, Outcome};
use gridloom_text::{Diagnostic, write_whole};

use crate::records::{self, Records};
use crate::time::{Tick, seconds};
use crate::traffic::{MOST_CAPTURED, Node, Packet, Source, Tally, Traffic};
use crate::{Profile, pcap};

/// The results of a run. Only `partitioning` depends on the partitions.
#[derive(Clone)]
#[non_exhaustive]
pub struct Results {
    /// For each `[[flow]]`, then each `[[constant]]`.
    pub flows: Vec<FlowResult>,
    /// For each `[[web]]`.
    pub web: Vec<WebResult>,
    /// How many times a packet crossed a link.
    pub hops: u64,
    /// The packets that were lost.
    pub drops: Drops,
    /// How many events were handled.
    pub events: u64,
    /// A hash of the final state of all nodes.
    pub digest: Digest,
    /// How the work was shared.
    pub partitioning: Partitioning,
    names: Vec<String>,
    records: Vec<Records>,
    captured: Vec<(Tick, Packet)>,
    windows: Vec<u32>,
    is_capture_cut: bool,
}

/// A TCP flow, or UDP at a constant rate.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FlowResult {
    /// The sender.
    pub from: String,
    /// The receiver.
    pub to: String,
    /// Whether it is UDP.
    pub is_udp: bool,
    /// When it started, in seconds.
    pub start: f64,
    /// When its last byte arrived, if it has a size and all of it did.
    pub end: Option<f64>,
    /// When TCP gave it up, if it did.
    pub gave_up: Option<f64>,
    /// The payload that arrived; for TCP, in order.
    pub bytes: u64,
    /// Those bytes a second, from its start to its end or to that of the run.
    pub goodput: f64,
    /// The segments that TCP sent again, or the datagrams that have not arrived.
    pub losses: u64,
}

/// A group of web clients and servers.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct WebResult {
    /// The requests that were answered in full.
    pub completed: u64,
    /// Those whose connection was given up.
    pub failed: u64,
    /// What the clients received.
    pub bytes: u64,
    /// From opening a connection to the last byte of the answer, in seconds.
    pub mean_time: Option<f64>,
}

/// Lost packets, by cause.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Drops {
    /// A queue was full, or RED chose them.
    pub queue: u64,
    /// A link lost them at random.
    pub loss: u64,
    /// A link was down.
    pub failure: u64,
    /// A router knew no way, or they had made 255 hops.
    pub no_route: u64,
}

/// How the work was shared.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Partitioning {
    /// The events of each partition.
    pub loads: Vec<u64>,
    /// Their standard deviation over their mean.
    pub imbalance: f64,
    /// The least latency between two partitions, in seconds.
    pub lookahead: Option<f64>,
    /// How many times the partitions were synchronised.
    pub windows: u64,
}

impl Results {
    /// Writes the flow records as CSV, if the [study](crate::Study::records) kept them.
    pub fn write_records(&self, path: impl AsRef<Path>) -> Result<(), Diagnostic> {
        write_whole(path, |out| records::write(&self.names, &self.records, out))
    }

    /// What those records add up to.
    pub fn profile(&self) -> Profile {
        Profile::of(&self.names, &self.records)
    }

    /// Writes what the [study](crate::Study::capture) captured. Gives a warning if it is not all.
    pub fn write_pcap(&self, path: impl AsRef<Path>) -> Result<Option<Diagnostic>, Diagnostic> {
        write_whole(path, |out| pcap::write(&self.captured, &self.windows, out))?;
        let warning = Diagnostic::warning(format!(
            "the capture stops after {MOST_CAPTURED} packets each way"
        ));
        Ok(self.is_capture_cut.then(|| warning.help("shorten the run")))
    }
}

impl std::fmt::Debug for Results {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut out = out.debug_struct("Results");
        out.field("flows", &self.flows)
            .field("web", &self.web)
            .field("drops", &self.drops)
            .finish_non_exhaustive()
    }
}

pub(crate) fn gather(traffic: &Traffic, outcome: &Outcome<Node>) -> Results {
    let (nodes, names) = (outcome.states(), &traffic.network.names);
    let mut tallies = vec![Tally::default(); traffic.sources.len()];
    let mut times = vec![0.0; tallies.len()];
    for (&source, part) in nodes.iter().flat_map(|node| &node.host).flat_map(|host| &host.tallies) {
        let sum = &mut tallies[source as usize];
        sum.bytes += part.bytes;
        sum.datagrams_sent += part.datagrams_sent;
        sum.datagrams_received += part.datagrams_received;
        sum.retransmissions += part.retransmissions;
        sum.completed += part.completed;
        sum.failed += part.failed;
        sum.end = sum.end.max(part.end);
        sum.gave_up = sum.gave_up.max(part.gave_up);
        times[source as usize] += seconds(part.time);
    }
    let (mut flows, mut web) = (Vec::new(), Vec::new());
    for ((source, tally), time) in traffic.sources.iter().zip(tallies).zip(times) {
        let Tally { bytes, completed, failed, .. } = tally;
        let end = (completed > 0).then_some(tally.end);
        let gave_up = tally.gave_up.filter(|_| end.is_none());
        let (from, to, start, stop, losses) = match *source {
            Source::Flow { from, to, start, .. } => {
                (from, to, start, end.or(gave_up).unwrap_or(Tick::MAX), tally.retransmissions)
            }
            Source::Constant { from, to, start, stop, .. } => {
                (from, to, start, stop, tally.datagrams_sent - tally.datagrams_received)
            }
            Source::Web { .. } => {
                web.push(WebResult {
                    completed,
                    failed,
                    bytes,
                    mean_time: end.map(|_| time / completed as f64),
                });
                continue;
            }
        };
        let [from, to] = [from, to].map(|host| names[host as usize].clone());
        let goodput =
            bytes as f64 / seconds(stop.min(traffic.duration).saturating_sub(start).max(1));
        let is_udp = matches!(source, Source::Constant { .. });
        flows.push(FlowResult {
            from,
            to,
            is_udp,
            start: seconds(start),
            end: end.map(seconds),
            gave_up: gave_up.map(seconds),
            bytes,
            goodput,
            losses,
        });
    }
    let [queue, loss, failure, no_route] =
        std::array::from_fn(|cause| nodes.iter().map(|node| node.drops[cause]).sum());
    let mut captured: Vec<_> =
        nodes.iter().flat_map(|node| node.captured.iter().copied()).collect();
    captured.sort_by_key(|packet| packet.0);
    Results {
        flows,
        web,
        hops: nodes.iter().map(|node| node.transmitted).sum(),
        drops: Drops { queue, loss, failure, no_route },
        events: outcome.events(),
        digest: outcome.digest(),
        partitioning: partitioning(traffic, outcome),
        names: names.clone(),
        records: nodes.iter().filter_map(|node| node.records.as_deref().cloned()).collect(),
        captured,
        windows: traffic.hosts.iter().map(|host| host.0.window).collect(),
        is_capture_cut: nodes.iter().any(|node| node.captured.len() == MOST_CAPTURED),
    }
}

fn partitioning(traffic: &Traffic, outcome: &Outcome<Node>) -> Partitioning {
    let (units, mut loads) = (&traffic.units, vec![0; outcome.units()]);
    units
        .iter()
        .zip(outcome.states())
        .for_each(|(&unit, node)| loads[unit as usize] += node.events);
    let mean = (outcome.events() as f64 / loads.len() as f64).max(f64::MIN_POSITIVE);
    let squares = loads.iter().map(|&load| (load as f64 - mean).powi(2)).sum::<f64>();
    let cut = traffic
        .network
        .edges()
        .into_iter()
        .filter(|edge| units[edge.0 as usize] != units[edge.1 as usize]);
    let (imbalance, lookahead) =
        ((squares / loads.len() as f64).sqrt() / mean, cut.map(|edge| edge.2).min().map(seconds));
    Partitioning { loads, imbalance, lookahead, windows: outcome.windows() }
}
