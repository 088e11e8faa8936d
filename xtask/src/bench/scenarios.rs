//! Seeded workloads. Each writes `platform.xml` and `actions.txt`; processes are named after hosts.

use std::fmt::Write;
use std::path::Path;

use gridloom_platform::{
    ClusterSpec, HostSpec, PlatformBuilder, Profile, Radical, Routing, Sharing, Topology, Varying,
    ZoneId,
};
use xtask::Outcome;

pub(super) type Scenario = fn(&mut Workload) -> Outcome;

pub(super) const SCENARIOS: [(&str, Scenario); 7] = [
    ("volunteers", |workload| volunteers(workload, 50_000, 0)),
    ("volunteers-traces", |workload| volunteers(workload, 10_240, 500)),
    ("ring", ring),
    ("server", server),
    ("shuffle", shuffle),
    ("swarm", swarm),
    ("crowd", crowd),
];

pub(super) struct Workload {
    platform: PlatformBuilder,
    actions: String,
    generator: rand_mt::Mt,
    scale: f64,
}

pub(super) fn generate(scenario: Scenario, folder: &Path, scale: f64) -> Outcome {
    let mut workload = Workload {
        platform: PlatformBuilder::new(),
        actions: String::new(),
        generator: rand_mt::Mt::new(1),
        scale,
    };
    scenario(&mut workload)?;
    workload.platform.build()?.save(folder.join("platform.xml"))?;
    Ok(std::fs::write(folder.join("actions.txt"), workload.actions)?)
}

impl Workload {
    fn scaled(&self, count: usize) -> usize {
        ((count as f64 * self.scale).round() as usize).max(1)
    }

    /// A whole number from `low` up to, but not including, `high`.
    fn between(&mut self, low: u64, high: u64) -> u64 {
        low + self.generator.next_u64() % (high - low)
    }

    fn speed(&mut self) -> f64 {
        self.between(300, 3000) as f64 * 1e6
    }

    fn cluster(&mut self, hosts: usize, customise: impl FnOnce(&mut ClusterSpec)) -> Outcome {
        let mut spec = ClusterSpec::new("c", Radical::first(hosts as u64), 1e9, 125e6, 50e-6);
        spec.prefix = "n".into();
        customise(&mut spec);
        Ok(self.platform.cluster(ZoneId::WORLD, spec).map(drop)?)
    }

    /// In each round every host sends to `fan_out` others, waits for all its transfers, and computes.
    fn exchange(&mut self, hosts: usize, rounds: usize, fan_out: usize, largest: u64) -> Outcome {
        let mut lines = vec![String::new(); hosts];
        for _ in 0..rounds {
            for from in
                (0..hosts).flat_map(|host| std::iter::repeat_n(host, fan_out)).filter(|_| hosts > 1)
            {
                let to = (from + self.between(1, hosts as u64) as usize) % hosts;
                writeln!(lines[from], "n{from} isend n{to} {}", self.between(1_000_000, largest))?;
                writeln!(lines[to], "n{to} irecv n{from}")?;
            }
            for (host, own) in lines.iter_mut().enumerate() {
                writeln!(
                    own,
                    "n{host} waitall\nn{host} compute {}",
                    self.between(1_000_000, 100_000_000)
                )?;
            }
        }
        self.actions = lines.concat();
        Ok(())
    }
}

/// Twenty tasks of up to a day on each of many independent hosts, with or without speed traces.
fn volunteers(workload: &mut Workload, hosts: usize, trace_points: u64) -> Outcome {
    const PERIOD: u64 = 700_000;
    let zone = workload.platform.zone(ZoneId::WORLD, "world", Routing::None)?;
    for number in 0..workload.scaled(hosts) {
        let spec = HostSpec::new(format!("n{number}"), workload.speed());
        let host = workload.platform.host(zone, spec)?;
        if let Some(step) = PERIOD.checked_div(trace_points) {
            let point = |rank| {
                let date = if rank == 0 { 0 } else { rank * step + workload.between(0, step) };
                (date as f64, workload.between(200, 1000) as f64 / 1000.0)
            };
            let profile = Profile::new((0..trace_points).map(point), Some(PERIOD as f64))?;
            workload.platform.profile(Varying::Speed(host), profile)?;
        }
        for _ in 0..20 {
            let flops = workload.between(1, 864_000);
            writeln!(workload.actions, "n{number} compute {flops}e8")?;
        }
    }
    Ok(())
}

/// Small messages with no contention: the cost of one process switch and one transfer.
fn ring(workload: &mut Workload) -> Outcome {
    let hosts = 2 * workload.scaled(500);
    for host in (0..hosts).flat_map(|host| std::iter::repeat_n(host, 1000)) {
        let send =
            format!("n{host} send n{} {}\n", (host + 1) % hosts, workload.between(100, 10_000));
        let receive = format!("n{host} recv n{}\n", (host + hosts - 1) % hosts);
        workload.actions.extend(if host % 2 == 0 { [send, receive] } else { [receive, send] });
    }
    workload.cluster(hosts, |_| {})
}

/// Every client downloads from one server at once: one bottleneck, thousands of flows.
fn server(workload: &mut Workload) -> Outcome {
    let (clients, mut downloads) = (workload.scaled(2500), String::new());
    for client in 1..=clients {
        let (bytes, start) =
            (workload.between(1_000_000, 100_000_000), workload.between(0, 1_000_000));
        writeln!(workload.actions, "n0 isend n{client} {bytes}")?;
        writeln!(downloads, "n{client} sleep {start}e-4\nn{client} recv n0")?;
    }
    workload.actions.extend(["n0 waitall\n", &downloads]);
    workload.cluster(clients + 1, |spec| spec.backbone = Some((10e9, 10e-6, Sharing::Shared)))
}

/// A data shuffle on an oversubscribed fat tree: many bottlenecks, all coupled.
fn shuffle(workload: &mut Workload) -> Outcome {
    let leaves = workload.scaled(16);
    let topology = Topology::parse("FAT_TREE", &format!("2;16,{leaves};1,4;1,1"))?;
    workload.cluster(16 * leaves, |spec| spec.topology = topology)?;
    workload.exchange(16 * leaves, 1, 15, 10_000_000)
}

/// Peers with last-mile links exchanging blocks: a large, loosely coupled graph of flows.
fn swarm(workload: &mut Workload) -> Outcome {
    let (peers, zone) =
        (workload.scaled(1000), workload.platform.zone(ZoneId::WORLD, "world", Routing::Vivaldi)?);
    for number in 0..peers {
        let place = [8000, 8000, 500].map(|most| workload.between(50, most) as f64 / 100.0);
        let [download, upload] = [(); 2].map(|()| workload.between(2000, 20_000) as f64 * 1e4);
        let spec = HostSpec::new(format!("n{number}"), workload.speed()).at(place);
        workload.platform.peer(zone, spec, download, upload)?;
    }
    workload.exchange(peers, 3, 2, 100_000_000)
}

/// Many live processes: memory for each, and work that no longer fits in the cache.
fn crowd(workload: &mut Workload) -> Outcome {
    let pairs = workload.scaled(100_000);
    for (even, odd) in (0..pairs).map(|pair| (2 * pair, 2 * pair + 1)) {
        let [first, second] = [(); 2].map(|()| workload.between(10_000, 1_000_000));
        let bytes = workload.between(100, 1_000_000);
        writeln!(workload.actions, "n{even} compute {first}e4\nn{even} send n{odd} {bytes}")?;
        writeln!(workload.actions, "n{odd} compute {second}e4\nn{odd} recv n{even}")?;
    }
    workload.cluster(2 * pairs, |_| {})
}
