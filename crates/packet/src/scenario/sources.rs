//! The traffic of a scenario.

use gridloom_platform::units::Quantity;
use gridloom_platform::{HostId, Platform};
use gridloom_scenario::{Bounds, Entry, Law, Table};
use gridloom_text::quoted;

use super::{DATE, Result, SPAN};
use crate::OrderedMap;
use crate::random::{Purpose, Random};
use crate::time::{NEVER, seconds, ticks};
use crate::traffic::Source;

const SIZE: Bounds = Bounds(Some(Quantity::Size), 1.0, 1e15);
const RATE: Bounds = Bounds(Some(Quantity::Bandwidth), 1e-3, 1e12);
const DATAGRAM: Bounds = Bounds(Some(Quantity::Size), 1.0, 65_507.0);

struct Reader<'a> {
    platform: &'a Platform,
    hosts: OrderedMap<HostId, ()>,
    random: Random,
}

/// The hosts that have traffic, and the sources, which name them by their places.
pub(super) fn read(
    top: &Table<'_>,
    platform: &Platform,
    seed: u64,
) -> Result<(Vec<HostId>, Vec<Source>)> {
    let mut reader = Reader {
        platform,
        hosts: OrderedMap::default(),
        random: Random::new(seed, Purpose::Placement, 0),
    };
    let mut sources = Vec::new();
    for table in top.sections("flow")? {
        table.allow(&["from", "to", "start", "size"])?;
        let (from, to) = reader.ends(&table)?;
        let size = table
            .get("size")
            .map(|entry| entry.amount(SIZE))
            .transpose()?
            .map(|size| size.ceil() as u64);
        sources.push(Source::Flow {
            from,
            to,
            start: ticks(table.amount_or("start", DATE, 0.0)?),
            size,
        });
    }
    for table in top.sections("constant")? {
        table.allow(&["from", "to", "start", "stop", "rate", "datagram"])?;
        let ((from, to), start) =
            (reader.ends(&table)?, ticks(table.amount_or("start", DATE, 0.0)?));
        let stop = table
            .get("stop")
            .map(|entry| entry.amount(Bounds(DATE.0, seconds(start) + SPAN.1, DATE.2)))
            .transpose()?;
        let (rate, payload) = (
            table.require("rate", "\"1Mbps\"")?.amount(RATE)?,
            table.amount_or("datagram", DATAGRAM, 1000.0)? as u16,
        );
        sources.push(Source::Constant {
            from,
            to,
            start,
            stop: stop.map_or(NEVER, ticks),
            payload,
            rate,
        });
    }
    for table in top.sections("web")? {
        sources.push(reader.web(&table)?);
    }
    Ok((reader.hosts.into_keys().collect(), sources))
}

impl Reader<'_> {
    fn place(&mut self, host: HostId) -> u32 {
        self.hosts.insert_full(host, ()).0 as u32
    }

    fn named(&self, entry: &Entry<'_>) -> Result<HostId> {
        self.platform.find_host(entry.text()?).map_err(|problem| entry.blame(problem))
    }

    fn ends(&mut self, table: &Table<'_>) -> Result<(u32, u32)> {
        let (from, to) = (table.require("from", "\"alice\"")?, table.require("to", "\"bob\"")?);
        match (self.named(&from)?, self.named(&to)?) {
            (from, to) if from != to => Ok((self.place(from), self.place(to))),
            _ => Err(to.error("a host cannot send to itself").help("name another host")),
        }
    }

    fn web(&mut self, table: &Table<'_>) -> Result<Source> {
        table.allow(&["clients", "servers", "think", "size", "request"])?;
        let entries = [table.require("servers", "10")?, table.require("clients", "100")?];
        let (mut groups, mut is_taken) =
            ([Vec::new(), Vec::new()], vec![false; self.platform.hosts().len()]);
        for (group, entry) in groups.iter_mut().zip(&entries) {
            let Some(items) = entry.items() else { continue };
            for item in items {
                let host = self.named(&item)?;
                if std::mem::replace(&mut is_taken[host.index()], true) {
                    return Err(item
                        .error(format!("{} is listed twice", quoted(item.text()?)))
                        .help("a host is one client or one server of a group"));
                }
                group.push(host);
            }
        }
        let mut free: Vec<_> = self
            .platform
            .hosts()
            .map(|host| host.id())
            .filter(|host| !is_taken[host.index()])
            .collect();
        for (group, entry) in groups.iter_mut().zip(&entries) {
            let count =
                if entry.items().is_some() { 0 } else { entry.count(1..=u32::MAX)? as usize };
            if count > free.len() || count + group.len() == 0 {
                return Err(entry
                    .error(format!("{} hosts are left for these", free.len()))
                    .help("give from 1 to that many, or a list of names"));
            }
            group.extend((0..count).map(|_| free.swap_remove(self.random.below(free.len()))));
        }
        let [servers, clients] =
            groups.map(|group| group.into_iter().map(|host| self.place(host)).collect());
        let law = |key, bounds, mean| {
            table
                .get(key)
                .map_or(Ok(Law::Weibull { shape: 1.0, scale: mean }), |entry| entry.law(bounds))
        };
        let request = table.amount_or("request", SIZE, 350.0)?.ceil() as u64;
        Ok(Source::Web {
            clients,
            servers,
            think: law("think", SPAN, 5.0)?,
            size: law("size", SIZE, 50e3)?,
            request,
        })
    }
}
