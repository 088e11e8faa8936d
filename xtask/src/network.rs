//! Small networks with TCP flows, which Gridloom's models and ns-3 can all run.

use std::fmt::Write;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::mpi::printed;
use crate::{Outcome, compiled};

const MEGABIT: f64 = 125e3;

/// A full-duplex link between two numbered nodes.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    /// The nodes.
    pub ends: [usize; 2],
    /// In bytes a second.
    pub bandwidth: f64,
    /// In seconds.
    pub latency: f64,
    /// In bytes.
    pub queue: u32,
}

/// A TCP flow.
#[derive(Clone, Copy, Debug)]
pub struct Flow {
    /// The sender and the receiver.
    pub ends: [usize; 2],
    /// In seconds.
    pub start: f64,
    /// In bytes; 0 for no end.
    pub size: u64,
}

/// An experiment.
#[derive(Clone, Debug)]
pub struct Case {
    /// The network, with the fewest hops as routes.
    pub links: Vec<Link>,
    /// The traffic.
    pub flows: Vec<Flow>,
    /// `newreno`, `cubic` or `pure-cubic`, which is what ns-3 3.37 calls CUBIC.
    pub congestion: &'static str,
    /// The receive window, in bytes.
    pub window: u32,
    /// Whether acknowledgements are selective.
    pub sack: bool,
    /// In seconds.
    pub duration: f64,
}

/// What a packet-level run gave.
#[derive(Clone, Debug)]
pub struct Measured {
    /// The bytes that each flow delivered.
    pub bytes: Vec<f64>,
    /// When each ended, or 0.
    pub ends: Vec<f64>,
    /// How many times a packet crossed a link.
    pub hops: f64,
}

impl Case {
    /// One flow over two links of 100 Mbit/s and 5 ms, whose queues hold a whole window.
    pub fn single(size: u64, window: u32) -> Self {
        let link =
            |ends| Link { ends, bandwidth: 100.0 * MEGABIT, latency: 0.005, queue: 2 * window };
        let flows = vec![Flow { ends: [0, 2], start: 0.0, size }];
        Self {
            links: vec![link([0, 1]), link([1, 2])],
            flows,
            congestion: "newreno",
            window,
            sack: true,
            duration: 1e4,
        }
    }

    /// Endless flows with these round trips share a bottleneck of 10 Mbit/s with a queue of 40 packets.
    pub fn dumbbell(round_trips: &[f64], duration: f64) -> Self {
        let mut links =
            vec![Link { ends: [0, 1], bandwidth: 10.0 * MEGABIT, latency: 0.005, queue: 60_000 }];
        let mut flows = Vec::new();
        for (number, round_trip) in round_trips.iter().enumerate() {
            let (from, to, latency) = (2 * number + 2, 2 * number + 3, round_trip / 4.0 - 0.0025);
            links.extend([[from, 0], [1, to]].map(|ends| Link {
                ends,
                bandwidth: 100.0 * MEGABIT,
                latency,
                queue: 1 << 20,
            }));
            flows.push(Flow { ends: [from, to], start: 0.137 * number as f64, size: 0 });
        }
        Self { links, flows, congestion: "newreno", window: 1 << 20, sack: true, duration }
    }

    fn write_platform(&self, folder: &Path) -> Outcome {
        let nodes = self.links.iter().flat_map(|link| link.ends).max().unwrap_or(0);
        let mut xml = String::from("<platform version=\"4.1\"><zone id=\"z\" routing=\"Floyd\">\n");
        (0..=nodes).try_for_each(|node| writeln!(xml, r#"<host id="n{node}" speed="1Gf"/>"#))?;
        for (number, Link { bandwidth, latency, queue, .. }) in self.links.iter().enumerate() {
            let figures = format!(
                r#"bandwidth="{bandwidth}Bps" latency="{latency}s" sharing_policy="SPLITDUPLEX""#
            );
            writeln!(
                xml,
                r#"<link id="l{number}" {figures}><prop id="queue_size" value="{queue}"/></link>"#
            )?;
        }
        for (number, Link { ends: [from, to], .. }) in self.links.iter().enumerate() {
            writeln!(
                xml,
                r#"<route src="n{from}" dst="n{to}"><link_ctn id="l{number}" direction="UP"/></route>"#
            )?;
        }
        Ok(fs::write(folder.join("platform.xml"), xml + "</zone></platform>\n")?)
    }

    /// Writes the case into `folder`, and gives the command that runs it packet by packet.
    pub fn packet_command(&self, gridloom: &Path, folder: &Path) -> Outcome<Command> {
        self.write_platform(folder)?;
        let Self { congestion, window, sack, duration, .. } = self;
        let mut toml = format!(
            "platform = 'platform.xml'\nduration = {duration}\ntcp = {{ congestion = '{congestion}', window = {window}, sack = {sack} }}\n"
        );
        for Flow { ends: [from, to], start, size } in &self.flows {
            let size = if *size > 0 { format!("size = {size}") } else { String::new() };
            writeln!(toml, "[[flow]]\nfrom = 'n{from}'\nto = 'n{to}'\nstart = {start}\n{size}")?;
        }
        fs::write(folder.join("case.toml"), toml)?;
        let mut command = Command::new(gridloom);
        command.args(["packet", "case.toml", "--json"]).current_dir(folder);
        Ok(command)
    }

    /// Runs it in Gridloom's packet model.
    pub fn in_packets(&self, gridloom: &Path) -> Outcome<Measured> {
        let folder = tempfile::tempdir()?;
        let result: Value = printed(&mut self.packet_command(gridloom, folder.path())?)?.parse()?;
        let each = |key: &str| {
            (0..self.flows.len())
                .map(|flow| result["flows"][flow][key].as_f64().unwrap_or(0.0))
                .collect()
        };
        Ok(Measured {
            bytes: each("bytes"),
            ends: each("end"),
            hops: result["hops"].as_f64().ok_or("no hops")?,
        })
    }

    /// When each flow, which must have a size, ends under `network/model:MODEL`.
    pub fn in_model(&self, gridloom: &Path, model: &str) -> Outcome<Vec<f64>> {
        let (folder, mut actions, mut actors) =
            (tempfile::tempdir()?, String::new(), String::new());
        self.write_platform(folder.path())?;
        for (flow, Flow { ends: [from, to], start, size }) in self.flows.iter().enumerate() {
            writeln!(
                actions,
                "s{flow} sleep {start}\ns{flow} send r{flow} {size}\nr{flow} recv s{flow}"
            )?;
            writeln!(
                actors,
                r#"<actor host="n{from}" function="s{flow}"/><actor host="n{to}" function="r{flow}"/>"#
            )?;
        }
        fs::write(folder.path().join("actions.txt"), actions)?;
        fs::write(
            folder.path().join("actors.xml"),
            format!("<platform version=\"4.1\">\n{actors}</platform>\n"),
        )?;
        let mut command = Command::new(gridloom);
        command.args([
            "replay",
            "platform.xml",
            "actions.txt",
            "--deployment",
            "actors.xml",
            "--events",
            "events.csv",
            "--cfg",
        ]);
        printed(
            command
                .arg(format!("network/model:{model},network/TCP-gamma:{}", self.window))
                .current_dir(folder.path()),
        )?;
        let mut ends = vec![0.0; self.flows.len()];
        for row in fs::read_to_string(folder.path().join("events.csv"))?
            .lines()
            .filter_map(|row| row.strip_prefix('r'))
        {
            let [flow, _, _, end, "ok"] = row.split(',').collect::<Vec<_>>()[..] else {
                return Err(format!("a transfer failed: {row}").into());
            };
            ends[flow.parse::<usize>()?] = end.parse()?;
        }
        Ok(ends)
    }

    /// Runs it in ns-3.
    pub fn in_ns3(&self) -> Outcome<Measured> {
        let Self { congestion, window, sack, duration, .. } = self;
        let mut input = format!("tcp {congestion} {window} {} {duration}\n", u8::from(*sack));
        for Link { ends: [from, to], bandwidth, latency, queue } in &self.links {
            writeln!(input, "link {from} {to} {bandwidth} {latency} {queue}")?;
        }
        for Flow { ends: [from, to], start, size } in &self.flows {
            writeln!(input, "flow {from} {to} {start} {size}")?;
        }
        let file = tempfile::NamedTempFile::new()?;
        fs::write(&file, input)?;
        let output = printed(Command::new(ns3()?).stdin(File::open(&file)?))?;
        let mut numbers =
            output.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>()?;
        let hops = numbers.pop().ok_or("ns-3 printed nothing")?;
        let (bytes, ends) = numbers.as_chunks().0.iter().map(|&[bytes, end]| (bytes, end)).unzip();
        Ok(Measured { bytes, ends, hops })
    }
}

/// The driver of ns-3, compiled if need be.
pub fn ns3() -> Outcome<PathBuf> {
    let modules =
        ["applications", "internet", "point-to-point", "traffic-control", "network", "core"];
    compiled("ns3", "driver", &modules.map(|module| format!("-lns3-{module}")), "libns3-dev")
}
