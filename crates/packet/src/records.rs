//! Per-flow records at each node, in the manner of NetFlow, and the profile that they add up to.

use std::io::{self, Write};
use std::path::Path;

use gridloom_text::{Diagnostic, Location, escape, quoted, read_to_string};
use serde::{Deserialize, Serialize};

use crate::OrderedMap;
use crate::time::{Tick, seconds};
use crate::traffic::{Packet, Payload};

/// The columns of version 1 of the format. A later one may add others.
const HEADER: &str = "node,protocol,from,from_port,to,to_port,packets,bytes,first,last";

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Key {
    hosts: [u32; 2],
    ports: [u16; 2],
    is_udp: bool,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Record {
    packets: u64,
    bytes: u64,
    first: Tick,
    last: Tick,
}

/// What has come to one node.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Records(OrderedMap<Key, Record>);

impl Records {
    pub(crate) fn note(&mut self, packet: &Packet, now: Tick) {
        let key = Key {
            hosts: [packet.from, packet.to],
            ports: packet.port_numbers(),
            is_udp: matches!(packet.payload, Payload::Udp(_)),
        };
        let record =
            self.0.entry(key).or_insert(Record { packets: 0, bytes: 0, first: now, last: now });
        (record.packets, record.bytes, record.last) =
            (record.packets + 1, record.bytes + u64::from(packet.bytes()), now);
    }

    pub(crate) fn packets(&self) -> u64 {
        self.0.values().map(|record| record.packets).sum()
    }
}

pub(crate) fn write(names: &[String], records: &[Records], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{HEADER}")?;
    for (name, Records(records)) in names.iter().map(|name| escape::csv(name)).zip(records) {
        for (
            Key { hosts, ports: [from_port, to_port], is_udp },
            Record { packets, bytes, first, last },
        ) in records
        {
            let [from, to] = hosts.map(|host| escape::csv(&names[host as usize]));
            let (protocol, first, last) =
                (if *is_udp { "udp" } else { "tcp" }, seconds(*first), seconds(*last));
            writeln!(
                out,
                "{name},{protocol},{from},{from_port},{to},{to_port},{packets},{bytes},{first},{last}"
            )?;
        }
    }
    Ok(())
}

/// How many packets came to each node in an earlier run, for [`Weighting::Profile`](crate::Weighting).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Profile(OrderedMap<String, f64>);

impl Profile {
    /// Adds up a file of flow records.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        let (path, text) = (path.as_ref(), read_to_string(&path)?);
        let refuse = |line: u64, cause: String| {
            Diagnostic::error(cause)
                .at(Location::line(path, line as usize))
                .help("give a file that `--records` wrote")
        };
        let mut rows = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            // A spreadsheet may have saved it.
            .delimiter(text.bytes().find(|byte| b",;\t".contains(byte)).unwrap_or(b','))
            .from_reader(text.as_bytes())
            .into_records()
            .filter_map(Result::ok)
            .filter(|row| row.iter().any(|cell| !cell.trim().is_empty()));
        let header = rows.next().unwrap_or_default();
        let column = |name: &str| {
            header
                .iter()
                .position(|cell| cell.trim().eq_ignore_ascii_case(name))
                .ok_or_else(|| refuse(1, format!("there is no column `{name}`")))
        };
        let (names, counts, mut profile) = (column("node")?, column("packets")?, Self::default());
        for row in rows {
            // A row's position is that of the empty lines before it.
            let blanks = |at: &csv::Position| {
                text.bytes().skip(at.byte() as usize).take_while(|&byte| byte == b'\n').count()
            };
            let line = row.position().map_or(1, |at| at.line() + blanks(at) as u64);
            let (name, count) = row
                .get(names)
                .zip(row.get(counts))
                .ok_or_else(|| refuse(line, "the row is cut short".into()))?;
            let count: u64 = count.trim().parse().map_err(|_| {
                refuse(line, format!("{} is not a number of packets", quoted(count)))
            })?;
            *profile.0.entry(name.into()).or_default() += count as f64;
        }
        Ok(profile)
    }

    /// Whether no packet came to any node.
    pub fn is_empty(&self) -> bool {
        self.0.values().all(|&packets| packets == 0.0)
    }

    pub(crate) fn of(names: &[String], records: &[Records]) -> Self {
        Self(
            names
                .iter()
                .cloned()
                .zip(records.iter().map(|records| records.packets() as f64))
                .collect(),
        )
    }

    /// A file has an apostrophe before each name that a spreadsheet would take for a formula.
    pub(crate) fn packets(&self, name: &str) -> f64 {
        self.0.get(name).or_else(|| self.0.get(&format!("'{name}"))).copied().unwrap_or(0.0)
    }
}
