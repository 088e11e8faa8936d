//! Two nodes join a Chord ring in the same gap. Each looks up its predecessor, then tells it to point
//! at the newcomer. If both look before either tells, one is left out of the ring.

mod support;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use gridloom_check::{Built, Checker, Subject};
use gridloom_msg::{Mailboxes, Platform, Process, Result, Simulation};

/// A node's number is its place on the ring. Nodes 0 and 3 are there from the start.
const NODES: usize = 4;
const NEWCOMERS: [usize; 2] = [1, 2];
const HOUR: f64 = 3600.0;

#[derive(Clone, Copy)]
enum Request {
    /// Goes round the ring to the node that the newcomer should follow.
    Locate {
        newcomer: usize,
    },
    Link {
        newcomer: usize,
        successor: usize,
    },
}

#[derive(Clone)]
struct Ring {
    requests: Mailboxes<Request>,
    gaps: Mailboxes<(usize, usize)>,
    verdicts: Mailboxes<bool>,
    /// Only a node itself uses its entry, until the run is over.
    successors: Arc<[AtomicUsize; NODES]>,
    is_fixed: bool,
}

impl Ring {
    async fn serve(self, p: Process, me: usize) -> Result {
        let ahead = |node: usize| (node + NODES - me - 1) % NODES;
        loop {
            let request = p.recv(self.requests.get(me)).await?;
            let next = self.successors[me].load(Relaxed);
            match request {
                Request::Locate { newcomer } if ahead(newcomer) < ahead(next) => {
                    p.remark(|| format!("places node {newcomer} before node {next}"));
                    p.send(self.gaps.get(newcomer), (me, next), 64.0).detach()
                }
                Request::Locate { .. } => p.send(self.requests.get(next), request, 64.0).detach(),
                Request::Link { newcomer, successor } => {
                    let accepts = !self.is_fixed || successor == next;
                    if accepts {
                        p.remark(|| format!("now points at node {newcomer}"));
                        self.successors[me].store(newcomer, Relaxed);
                    }
                    p.send(self.verdicts.get(newcomer), accepts, 64.0).detach()
                }
            }
        }
    }

    async fn join(self, p: Process, newcomer: usize) -> Result {
        p.sleep(HOUR * p.random().uniform()).await?;
        loop {
            p.send(self.requests.get(0), Request::Locate { newcomer }, 64.0).await?;
            let (predecessor, successor) = p.recv(self.gaps.get(newcomer)).await?;
            self.successors[newcomer].store(successor, Relaxed);
            p.send(self.requests.get(predecessor), Request::Link { newcomer, successor }, 64.0)
                .await?;
            if p.recv(self.verdicts.get(newcomer)).await? {
                return Ok(());
            }
        }
    }

    fn is_whole(&self) -> bool {
        (0..NODES).all(|node| self.successors[node].load(Relaxed) == (node + 1) % NODES)
    }
}

fn build(platform: &Platform, seed: u64, is_fixed: bool) -> Built<(Simulation, Ring)> {
    let mut sim = Simulation::builder(platform.clone()).seed(seed).build()?;
    let ring = Ring {
        requests: sim.mailboxes(NODES, |node| format!("requests {node}")),
        gaps: sim.mailboxes(NODES, |node| format!("gap {node}")),
        verdicts: sim.mailboxes(NODES, |node| format!("verdict {node}")),
        successors: Arc::new([3, 1, 2, 0].map(AtomicUsize::new)),
        is_fixed,
    };
    for node in 0..NODES {
        let (host, server, joiner) = (format!("n{node}"), ring.clone(), ring.clone());
        sim.process(format!("node {node}"), &host)
            .daemon()
            .spawn_async(move |p| server.serve(p, node))?;
        if NEWCOMERS.contains(&node) {
            sim.spawn_async(format!("joiner {node}"), &host, move |p| joiner.join(p, node))?;
        }
    }
    Ok((sim, ring))
}

#[cfg_attr(test, test)]
fn main() -> Built<()> {
    let platform = support::cluster()?;
    for seed in 0..1000 {
        let (mut sim, ring) = build(&platform, seed, false)?;
        sim.run()?;
        assert!(ring.is_whole(), "seed {seed} shows the race");
    }
    println!("A thousand plain runs, with joins at random dates, all pass.\n");

    let check = |is_fixed| {
        Checker::new().check(|| {
            let (sim, ring) = build(&platform, 0, is_fixed)?;
            Ok(Subject::with_final_check(sim, move || {
                assert!(ring.is_whole(), "the ring skips a node")
            }))
        })
    };
    let report = check(false)?;
    println!("{report}\n");
    assert!(report.counterexample().is_some());

    let report = check(true)?;
    println!("Once a node refuses a link whose gap has changed:\n{report}");
    report.assert_verified();
    Ok(())
}
