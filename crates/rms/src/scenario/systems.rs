//! `[[system]]`: machines, parts, and links to other systems.

use std::ops::Range;
use std::sync::Arc;

use gridloom_msg::platform::units::Quantity;
use gridloom_msg::{HostId, Platform};
use gridloom_scenario::{Bounds, Entry, Law, Table};
use gridloom_text::{Diagnostic, quoted};
use indexmap::{IndexMap, IndexSet};

use super::platform::{hosts_named, steady_host};
use super::{DELAY, MOST_CORES, SPAN, SPEED, Scenario, items, name, numbered, optional, resolved};
use crate::parts::{
    Conservative, Dispatcher, Easy, Fastest, Fcfs, FirstFit, LeastLoaded, Nearest, Scheduler,
    Strategy, SystemId, Trader,
};
use crate::system::Window;
use crate::{Result, named};

const MOST_SYSTEMS: u32 = 1_000_000;
const MOST_MACHINES: u32 = 10_000_000;
const MOST_LINKS: usize = 10_000_000;
const BANDWIDTH: Bounds = Bounds(Some(Quantity::Bandwidth), 1.0, 1e15);

type Maker<T> = fn() -> Box<T>;

const FCFS: Maker<dyn Scheduler> = || Box::new(Fcfs);
const SCHEDULERS: [(&str, Maker<dyn Scheduler>); 3] = [
    ("easy", || Box::new(Easy)),
    ("fcfs", FCFS),
    ("conservative", || Box::new(Conservative::default())),
];
const TRADERS: [(&str, Maker<dyn Trader>); 2] =
    [("nearest", || Box::new(Nearest)), ("least-loaded", || Box::new(LeastLoaded))];
const DISPATCHERS: [(&str, Maker<dyn Dispatcher>); 2] =
    [("first-fit", || Box::new(FirstFit)), ("fastest", || Box::new(Fastest))];

#[derive(Clone, Debug)]
pub(crate) struct SystemSpec {
    pub(crate) domain: usize,
    parent: Option<SystemId>,
    children: Vec<SystemId>,
    peers: Vec<SystemId>,
    /// The host that its data goes through. It never fails.
    pub(crate) front: HostId,
    pub(crate) machines: Vec<MachineSpec>,
    pub(crate) cores: u32,
    pub(crate) slowest_speed: f64,
    /// The virtual organisations that it serves, if not all.
    pub(crate) vos: Option<Arc<[Arc<str>]>>,
    pub(crate) trader: Maker<dyn Trader>,
    pub(crate) scheduler: Maker<dyn Scheduler>,
    pub(crate) strategy: Strategy,
    pub(crate) dispatcher: Maker<dyn Dispatcher>,
    pub(crate) refresh: f64,
    pub(crate) checkpoint: Option<f64>,
    /// How long a machine stays up, and down.
    pub(crate) failures: Option<(Law, Law)>,
    pub(crate) reservations: Vec<Window>,
    pub(super) bandwidth: f64,
    pub(super) latency: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct MachineSpec {
    pub(crate) host: HostId,
    pub(crate) cores: u32,
    pub(crate) speed: f64,
}

impl SystemSpec {
    pub(crate) fn links(&self) -> impl Iterator<Item = SystemId> {
        self.children.iter().chain(&self.peers).chain(&self.parent).copied()
    }
}

/// The systems that each `[[system]]` made, by its address.
pub(super) struct Families(IndexMap<String, Range<u32>>);

impl Families {
    /// All the systems of a family, or one by its own address.
    pub(super) fn find(&self, scenario: &Scenario, address: &str) -> Result<Range<u32>> {
        let one = || scenario.find_system(address).map(|id| id.0..id.0 + 1);
        self.0.get(address).map_or_else(one, |family| Ok(family.clone()))
    }
}

pub(super) fn scheduler_named(name: &str) -> Result<(Maker<dyn Scheduler>, Option<Strategy>)> {
    let plain = SCHEDULERS.map(|(name, scheduler)| (name, (scheduler, None)));
    let ordered = Strategy::NAMES.map(|(name, strategy)| (name, (FCFS, Some(strategy))));
    named(&[&plain[..], &ordered].concat(), name, "scheduler")
}

impl Scenario {
    pub(super) fn read_systems(&mut self, top: &Table<'_>) -> Result<Families> {
        let list = top.require("system", r#"[{ address = "hpc1/rms1", machines = 8 }]"#)?;
        let (tables, mut families) = (top.sections("system")?, Families(IndexMap::new()));
        let (mut hosts, mut machines) = (IndexSet::new(), 0);
        for table in &tables {
            let entry = table.require("address", "\"hpc1/rms1\"")?;
            let count =
                table.get("count").map(|count| count.count(1..=MOST_SYSTEMS)).transpose()?;
            let (first, copies) = (self.systems.len() as u32, count.unwrap_or(1));
            let spec = self.read_system(table, &entry, &mut hosts)?;
            let before = machines;
            machines += spec.machines.len() * copies as usize;
            if first + copies > MOST_SYSTEMS || machines > MOST_MACHINES as usize {
                let help =
                    format!("stay within {MOST_SYSTEMS} systems and {MOST_MACHINES} machines");
                return Err(entry.error("there are too many systems or machines").help(help));
            }
            for (copy, address) in numbered(entry.text()?, count).enumerate() {
                if self.systems.contains_key(&address) || families.0.contains_key(&address) {
                    return Err(entry
                        .error(format!("{} is used twice", quoted(&address)))
                        .help("rename one"));
                }
                self.add_system(address, spec.clone(), before + copy * spec.machines.len());
            }
            if families.0.insert(entry.text()?.into(), first..first + copies).is_some() {
                return Err(entry.error("this address is used twice").help("rename one"));
            }
        }
        if machines == 0 {
            return Err(list.error("no system has a machine").help("add `machines = 8` to one"));
        }
        self.read_peers(&tables, &families)?;
        Ok(families)
    }

    fn add_system(&mut self, address: String, mut spec: SystemSpec, earlier_machines: usize) {
        let id = SystemId(self.systems.len() as u32);
        if self.given_platform.is_none() {
            // In the order in which `make_platform` adds hosts.
            let front = earlier_machines + id.index();
            spec.front = HostId::from_index(front);
            for (place, machine) in spec.machines.iter_mut().enumerate() {
                machine.host = HostId::from_index(front + 1 + place);
            }
        }
        spec.parent.into_iter().for_each(|parent| self.systems[parent.index()].children.push(id));
        self.cores += u64::from(spec.cores);
        self.systems.insert(address, spec);
    }

    fn read_system(
        &mut self,
        table: &Table<'_>,
        address: &Entry<'_>,
        taken_hosts: &mut IndexSet<HostId>,
    ) -> Result<SystemSpec> {
        let parts = ["trader", "scheduler", "strategy", "dispatcher", "refresh"];
        let others = ["address", "parent", "peers", "vos", "checkpoint", "uptime", "downtime"];
        let hardware: &[&str] = match self.given_platform {
            Some(_) => &["hosts", "front"],
            None => &["count", "machines", "cores", "speed", "bandwidth", "latency"],
        };
        table.allow(&[&others[..], &parts, hardware].concat())?;
        let (front, machines) = match &self.given_platform {
            Some(platform) => given_machines(platform, table, taken_hosts)?,
            None => (HostId::from_index(0), self.made_machines(table)?),
        };
        let cores: u64 = machines.iter().map(|machine| u64::from(machine.cores)).sum();
        if cores > MOST_CORES.into() {
            let problem = address.error(format!("the system has {cores} cores"));
            return Err(problem.help(format!("stay within {MOST_CORES}")));
        }
        let (domain, implied_parent) = resolved(address, |address| self.place_address(address))?;
        let (scheduler, order) =
            optional(table, "scheduler", scheduler_named)?.unwrap_or((SCHEDULERS[0].1, None));
        let vos = items(table, "vos").iter().map(|vo| resolved(vo, name)).collect::<Result<_>>()?;
        let law = |key: &str| table.require(key, "\"30d\"")?.law(SPAN);
        let fails = table.get("uptime").or_else(|| table.get("downtime")).is_some();
        Ok(SystemSpec {
            domain,
            parent: optional(table, "parent", |parent| self.earlier_system(parent))?
                .or(implied_parent),
            children: Vec::new(),
            peers: Vec::new(),
            front,
            cores: cores as u32,
            slowest_speed: machines.iter().map(|one| one.speed).fold(f64::INFINITY, f64::min),
            machines,
            vos: table.get("vos").map(|_| vos),
            trader: part(table, "trader", &TRADERS)?,
            scheduler,
            strategy: optional(table, "strategy", Strategy::named)?.or(order).unwrap_or_default(),
            dispatcher: part(table, "dispatcher", &DISPATCHERS)?,
            refresh: table.amount_or("refresh", DELAY, 0.0)?,
            checkpoint: table.get("checkpoint").map(|entry| entry.amount(SPAN)).transpose()?,
            failures: if fails { Some((law("uptime")?, law("downtime")?)) } else { None },
            reservations: Vec::new(),
            bandwidth: table.amount_or("bandwidth", BANDWIDTH, 125e6)?,
            latency: table.amount_or("latency", DELAY, 5e-3)?,
        })
    }

    /// The domain that an address starts with, and the parent that it implies.
    fn place_address(&mut self, address: &str) -> Result<(usize, Option<SystemId>)> {
        let is_word = |word: &str| {
            !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c))
        };
        let is_sound = address.len() <= 1000 && address.split('/').all(is_word);
        let Some((above, _)) = address.rsplit_once('/').filter(|_| is_sound) else {
            return Err(Diagnostic::error(format!("{} is not an address", quoted(address))).help(
                "write DOMAIN/SYSTEM or DOMAIN/PARENT/SYSTEM, with letters, digits, `-`, `_` and `.`",
            ));
        };
        if above.contains('/') {
            let parent = self.earlier_system(above)?;
            return Ok((self.system(parent).domain, Some(parent)));
        }
        let domain = self.domains.entry(above.into());
        let index = domain.index();
        domain.or_default();
        Ok((index, None))
    }

    fn earlier_system(&self, address: &str) -> Result<SystemId> {
        self.find_system(address)
            .map_err(|problem| problem.help("declare a parent before its children"))
    }

    /// `machines` is a number of like machines, or a list of such batches.
    fn made_machines(&self, system: &Table<'_>) -> Result<Vec<MachineSpec>> {
        let cores = system.count_or("cores", 1..=MOST_CORES, 1)?;
        let speed = system.amount_or("speed", SPEED, self.reference_speed)?;
        let like = MachineSpec { host: HostId::from_index(0), cores, speed };
        if system.get("cores").or_else(|| system.get("speed")).is_some() {
            system.require("machines", "1")?;
        }
        let mut machines = Vec::new();
        for entry in items(system, "machines") {
            let room = MOST_MACHINES - machines.len() as u32;
            let (count, machine) = if entry.is_table() {
                let batch = entry.table()?;
                batch.allow(&["count", "cores", "speed"])?;
                let cores = batch.count_or("cores", 1..=MOST_CORES, cores)?;
                let speed = batch.amount_or("speed", SPEED, speed)?;
                (
                    batch.require("count", "8")?.count(0..=room)?,
                    MachineSpec { cores, speed, ..like },
                )
            } else {
                (entry.count(0..=room)?, like)
            };
            machines.extend(std::iter::repeat_n(machine, count as usize));
        }
        Ok(machines)
    }

    /// Peers may be declared later, and a link goes both ways.
    fn read_peers(&mut self, tables: &[Table<'_>], families: &Families) -> Result {
        let mut links = 0;
        for (table, family) in tables.iter().zip(families.0.values()) {
            for entry in items(table, "peers") {
                let others = resolved(&entry, |address| families.find(self, address))?;
                links += family.len() * others.len();
                if links > MOST_LINKS {
                    let help = format!("stay within {MOST_LINKS} links, or use a common parent");
                    return Err(entry.error("there are too many peers").help(help));
                }
                for (ones, others) in [(family, &others), (&others, family)] {
                    for one in ones.clone() {
                        self.systems[one as usize].peers.extend(others.clone().map(SystemId));
                    }
                }
            }
        }
        Ok(())
    }
}

/// The first of the choices is the default.
fn part<T: Copy>(table: &Table<'_>, key: &str, choices: &[(&str, T)]) -> Result<T> {
    Ok(optional(table, key, |name| named(choices, name, key))?.unwrap_or(choices[0].1))
}

fn given_machines(
    platform: &Platform,
    system: &Table<'_>,
    taken: &mut IndexSet<HostId>,
) -> Result<(HostId, Vec<MachineSpec>)> {
    let front =
        resolved(&system.require("front", "\"server\"")?, |name| steady_host(platform, name))?;
    let mut machines = Vec::new();
    for entry in items(system, "hosts") {
        for id in resolved(&entry, |name| hosts_named(platform, name))? {
            let (host, name) = (platform.host(id), || quoted(&platform.host(id).name()));
            if !taken.insert(id) {
                let problem = entry.error(format!("host {} is already a machine", name()));
                return Err(problem.help("give each host to one system, once"));
            }
            if host.speed() < SPEED.1 {
                let problem = entry.error(format!("host {} has no speed", name()));
                return Err(problem.help("leave it out, or give it a speed in the platform"));
            }
            machines.push(MachineSpec { host: id, cores: host.cores(), speed: host.speed() });
        }
    }
    Ok((front, machines))
}
