//! How far one machine goes. Each case runs in a process of its own, so that its peak memory is its own.
//!
//!     cargo bench -p gridloom-msg --bench scale [-- CASE...]

use std::hint::black_box;
use std::time::Instant;

use gridloom_msg::platform::{ClusterSpec, PlatformBuilder, Radical, ZoneId};
use gridloom_msg::{HostId, Process, Simulation};

const CASES: [(&str, fn()); 5] = [
    ("async", ten_million),
    ("green", a_million_stacks),
    ("cycles", cycles),
    ("threads", heavy_rounds),
    ("light", light_rounds),
];

fn main() {
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for (name, case) in CASES
        .into_iter()
        .filter(|(name, _)| chosen.is_empty() || chosen.iter().any(|word| word == name))
    {
        if chosen.len() == 1 {
            return case();
        }
        let program = std::env::current_exe().expect("the program has a path");
        assert!(
            std::process::Command::new(program)
                .arg(name)
                .status()
                .is_ok_and(|status| status.success())
        );
    }
}

fn cluster(hosts: usize, threads: usize) -> Simulation {
    let mut builder = PlatformBuilder::new();
    builder
        .cluster(
            ZoneId::WORLD,
            ClusterSpec::new("c", Radical::first(hosts as u64), 1e9, 125e6, 50e-6),
        )
        .unwrap();
    Simulation::builder(builder.build().unwrap()).threads(threads).build().unwrap()
}

/// A line of Linux's account of this process, in kB; not a number elsewhere.
fn kilobytes(key: &str) -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let value = status
        .lines()
        .find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok());
    value.unwrap_or(f64::NAN)
}

/// Every transfer is under way at the same time, which is the worst case for memory.
fn ten_million() {
    const PROCESSES: usize = 10_000_000;
    let (start, mut sim) = (Instant::now(), cluster(PROCESSES, 1));
    let (mailboxes, name) = (
        sim.mailboxes::<usize>(PROCESSES / 2, |pair| pair.to_string()),
        std::sync::Arc::<str>::from("peer"),
    );
    for rank in 0..PROCESSES {
        let mailbox = mailboxes.get(rank / 2);
        let body = async move |p: Process| match rank % 2 {
            0 => p.send(mailbox, rank, 1e4).await,
            _ => p.recv(mailbox).await.map(|sender| assert_eq!(sender + 1, rank)),
        };
        sim.spawn_async(name.clone(), HostId::from_index(rank), body).unwrap();
    }
    sim.run().unwrap();
    println!(
        "async: {PROCESSES} processes in {:.1} s and {:.2} GB",
        start.elapsed().as_secs_f64(),
        kilobytes("VmHWM:") * 1024e-9
    );
}

fn a_million_stacks() {
    const PROCESSES: usize = 1_000_000;
    let (start, mut sim) = (Instant::now(), cluster(PROCESSES, 1));
    let mailboxes = sim.mailboxes::<()>(PROCESSES / 2, |pair| pair.to_string());
    for rank in 0..PROCESSES {
        let mailbox = mailboxes.get(rank / 2);
        let body = move |p: Process| {
            p.execute(1e9).wait()?;
            if rank % 2 == 0 { p.send(mailbox, (), 1e4).wait() } else { p.recv(mailbox).wait() }
        };
        sim.spawn("peer", HostId::from_index(rank), body).unwrap();
    }
    sim.run().unwrap();
    let [resident, tables] =
        ["VmHWM:", "VmPTE:"].map(|key| kilobytes(key) * 1.024 / PROCESSES as f64);
    let seconds = start.elapsed().as_secs_f64();
    println!(
        "green: {PROCESSES} processes in {seconds:.1} s, at {resident:.2} kB each plus {tables:.2} kB of page tables"
    );
}

fn cycles() {
    let mut sim = cluster(2, 1);
    let mailboxes = sim.mailboxes::<()>(10, |number| number.to_string());
    let child = move |p: Process| {
        p.wait_any(&Vec::from_iter((0..10).map(|number| p.recv(mailboxes.get(number)))))
            .wait()
            .map(drop)
    };
    sim.spawn("parent", "c-0", move |p| {
        loop {
            let child = p.spawn("child", "c-1", child).wait()?;
            p.sleep(1.0).wait()?;
            p.kill(child);
        }
    })
    .unwrap();
    let [early, late] =
        [1e4, 1e6].map(|cycles| sim.run_until(cycles).map(|_| kilobytes("VmRSS:")).unwrap());
    println!(
        "cycles: {early} kB after 10,000 cycles of spawn, ten receives and kill; {late} kB after 1,000,000"
    );
}

/// Runs on one thread and on two, in turn, and compares the best times and the results.
fn compare(what: &str, run: impl Fn(usize) -> u64) {
    let (mut best, mut results) = ([f64::INFINITY; 2], Vec::new());
    for threads in [1, 2].repeat(7) {
        let start = Instant::now();
        results.push(run(threads));
        best[threads - 1] = best[threads - 1].min(start.elapsed().as_secs_f64());
    }
    assert!(results.iter().all(|&result| result == results[0]), "threads changed the result");
    println!(
        "{what}: {:.3} s on 1 thread, {:.3} s on 2: {:.2} times as fast",
        best[0],
        best[1],
        best[0] / best[1]
    );
}

/// Hashes a value so many times between each two messages round a ring. Returns a digest of the run.
fn ring(processes: usize, laps: usize, hashes: u32, is_green: bool, threads: usize) -> u64 {
    let mut sim = cluster(processes, threads);
    let mailboxes = sim.mailboxes::<u64>(processes, |rank| rank.to_string());
    let digest = std::sync::Arc::new(std::sync::Mutex::new(0u64));
    let work = move |value: u64| {
        (0..hashes).fold(value, |value, _| {
            black_box(value.wrapping_mul(0x2545_f491_4f6c_dd1d) ^ value >> 29)
        })
    };
    for rank in 0..processes {
        let (inbox, next, digest) =
            (mailboxes.get(rank), mailboxes.get((rank + 1) % processes), digest.clone());
        // Light processes get messages of different sizes, so that most of their rounds are tiny.
        let size = move |p: Process| if hashes > 0 { 1e3 } else { 1e4 * p.random().uniform() };
        let record = move |p: Process, value: u64| {
            p.in_order(move || {
                digest.lock().iter_mut().for_each(|digest| **digest = digest.rotate_left(7) ^ value)
            });
            Ok(())
        };
        let (process, mut value) = (sim.process("peer", HostId::from_index(rank)), rank as u64 + 1);
        let spawned = match is_green {
            true => process.spawn(move |p| {
                for _ in 0..laps {
                    p.send(next, work(value), size(p)).detach();
                    value = p.recv(inbox).wait()?;
                }
                record(p, value)
            }),
            false => process.spawn_async(async move |p| {
                for _ in 0..laps {
                    p.send(next, work(value), size(p)).detach();
                    value = p.recv(inbox).await?;
                }
                record(p, value)
            }),
        };
        spawned.unwrap();
    }
    sim.run().unwrap().end_time().to_bits() ^ *digest.lock().unwrap()
}

fn heavy_rounds() {
    compare("threads, async", |threads| ring(64, 100, 30_000, false, threads));
    compare("threads, green", |threads| ring(64, 100, 30_000, true, threads));
}

fn light_rounds() {
    compare("light, async", |threads| ring(1000, 200, 0, false, threads));
    compare("light, green", |threads| ring(1000, 200, 0, true, threads));
}
