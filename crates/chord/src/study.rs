//! The parameters of a run, and its results.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use gridloom_msg::platform::{ClusterSpec, Diagnostic, PlatformBuilder, Radical, ZoneId};
use gridloom_msg::{HostId, Mailboxes, Platform, Result, RunError, Simulation};

use crate::peer::Message;
use crate::ring::{Hash, Ring};
use crate::{churn, peer};

/// How the ring comes to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// Every peer begins with the tables that the protocol converges to.
    Stable,
    /// One peer begins alone, and all the others join through the protocol, during a warm-up that
    /// comes before the measured time.
    Join,
}

/// A Chord study. Times are in seconds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Chord {
    /// How many peers there are.
    pub peers: u32,
    /// How long lookups are made for.
    pub duration: f64,
    /// [`Start::Stable`] by default.
    pub start: Start,
    /// Chooses the peers' identifiers; 0 by default.
    pub seed: u64,
    /// With churn, the mean time that a peer stays before its host fails.
    pub mean_session: Option<f64>,
    /// How long a failed host stays off before its peer joins again; 60 by default.
    pub downtime: f64,
    /// Between two stabilisations of a peer; 20 by default.
    pub stabilise_period: f64,
    /// Between the repairs of two fingers; 60 by default.
    pub finger_period: f64,
    /// Between two checks of the predecessor; 60 by default.
    pub predecessor_period: f64,
    /// Between two lookups of a peer, and so the time that one may take; 60 by default.
    pub lookup_period: f64,
    /// After which a message that has not arrived marks its receiver as gone; 5 by default.
    pub timeout: f64,
}

/// What a run measured. Lookups still under way at the end are not counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Results {
    /// Lookups that were answered or timed out.
    pub lookups: u64,
    /// Those whose answer was the key's owner on the true ring, when it came.
    pub lookups_correct: u64,
    /// Those that had no answer.
    pub lookups_timed_out: u64,
    /// Lookups that were due and not made, since their peer was not in the ring.
    pub lookups_skipped: u64,
    /// The times that answered lookups were passed on before reaching the key's predecessor.
    pub hops: u64,
    /// Messages sent, for any purpose.
    pub messages: u64,
    /// Joins completed.
    pub joins: u64,
    /// Peers that failed.
    pub departures: u64,
}

impl Results {
    /// Hops for each answered lookup; not a number if there is none.
    pub fn mean_hops(&self) -> f64 {
        self.hops as f64 / (self.lookups - self.lookups_timed_out) as f64
    }
}

#[derive(Default)]
pub(crate) struct Tally {
    pub(crate) answered: AtomicU64,
    pub(crate) correct: AtomicU64,
    pub(crate) timed_out: AtomicU64,
    pub(crate) skipped: AtomicU64,
    pub(crate) hops: AtomicU64,
    pub(crate) messages: AtomicU64,
    pub(crate) joins: AtomicU64,
    pub(crate) departures: AtomicU64,
}

pub(crate) struct Shared {
    pub(crate) study: Chord,
    pub(crate) hash: Hash,
    pub(crate) ring: Ring,
    pub(crate) mailboxes: Mailboxes<Message>,
    pub(crate) tally: Tally,
}

/// Shorter periods or sessions than this would keep the clock from getting anywhere.
const SHORTEST_TIME: f64 = 1e-3;

impl Chord {
    /// A stable ring with no churn.
    pub fn new(peers: u32, duration: f64) -> Self {
        Self {
            peers,
            duration,
            start: Start::Stable,
            seed: 0,
            mean_session: None,
            downtime: 60.0,
            stabilise_period: 20.0,
            finger_period: 60.0,
            predecessor_period: 60.0,
            lookup_period: 60.0,
            timeout: 5.0,
        }
    }

    /// A platform to run on: a host for each peer and, with churn, one that drives it, each with an
    /// access link of 10 Mbit/s and 2 ms in both directions.
    pub fn platform(&self) -> Result<Platform, Diagnostic> {
        let mut builder = PlatformBuilder::new();
        let hosts = Radical::first(u64::from(self.peers) + u64::from(self.mean_session.is_some()));
        builder.cluster(ZoneId::WORLD, ClusterSpec::new("peer", hosts, 1e9, 1.25e6, 2e-3))?;
        builder.build()
    }

    /// The date at which lookups begin: 0 for a stable start. Otherwise the ring doubles every two
    /// stabilisations, and each peer then has the time to repair all its fingers.
    pub fn warm_up(&self) -> f64 {
        match self.start {
            Start::Stable => 0.0,
            Start::Join => {
                self.join_date(self.peers)
                    + 10.0 * self.stabilise_period
                    + self.finger_count() as f64 * self.finger_period
            }
        }
    }

    /// The date at which the run ends.
    pub fn end_time(&self) -> f64 {
        self.warm_up() + self.duration
    }

    fn join_date(&self, peer: u32) -> f64 {
        2.0 * self.stabilise_period * (f64::from(peer) + 1.0).log2()
    }

    /// About how many fingers a peer uses.
    pub(crate) fn finger_count(&self) -> usize {
        self.peers.max(1).ilog2() as usize + 1
    }

    /// Checks the parameters, and that the platform has a host for each peer and one more.
    pub fn check(&self, platform: &Platform) -> Result<(), Diagnostic> {
        if self.peers == 0
            || platform.hosts().len()
                < self.peers as usize + usize::from(self.mean_session.is_some())
        {
            let message =
                format!("{} peers cannot run on {} hosts", self.peers, platform.hosts().len());
            return Err(Diagnostic::error(message).help(
                "there must be at least one peer, a host for each, and with churn one more",
            ));
        }
        let times = [
            ("duration", self.duration),
            ("mean session", self.mean_session.unwrap_or(1.0)),
            ("downtime", self.downtime),
            ("stabilisation period", self.stabilise_period),
            ("finger period", self.finger_period),
            ("predecessor period", self.predecessor_period),
            ("lookup period", self.lookup_period),
            ("timeout", self.timeout),
        ];
        match times.iter().find(|(_, time)| !(SHORTEST_TIME..=1e9).contains(time)) {
            Some((name, time)) => Err(Diagnostic::error(format!("the {name} cannot be {time} s"))
                .help(format!("give from {SHORTEST_TIME} to 1e9 seconds"))),
            None => Ok(()),
        }
    }

    /// Runs the study in a new simulation. Peer `i` runs on the platform's host `i`.
    ///
    /// # Panics
    /// If [`check`](Self::check) fails.
    pub fn run(&self, sim: &mut Simulation) -> Result<Results, RunError> {
        self.check(sim.platform()).expect("the parameters are valid");
        let (hash, is_stable) = (Hash(self.seed), self.start == Start::Stable);
        let shared = Arc::new(Shared {
            study: self.clone(),
            hash,
            ring: Ring::new(hash, self.peers, |peer| is_stable || peer == 0),
            mailboxes: sim.mailboxes(self.peers as usize, |peer| format!("peer {peer}")),
            tally: Tally::default(),
        });
        self.spawn(sim, &shared).expect("the hosts exist, and a process waits for one that is off");
        sim.run_until(self.end_time())?;
        let Tally { answered, correct, timed_out, skipped, hops, messages, joins, departures } =
            &shared.tally;
        Ok(Results {
            lookups: answered.load(Relaxed) + timed_out.load(Relaxed),
            lookups_correct: correct.load(Relaxed),
            lookups_timed_out: timed_out.load(Relaxed),
            lookups_skipped: skipped.load(Relaxed),
            hops: hops.load(Relaxed),
            messages: messages.load(Relaxed),
            joins: joins.load(Relaxed),
            departures: departures.load(Relaxed),
        })
    }

    fn spawn(&self, sim: &mut Simulation, shared: &Arc<Shared>) -> Result {
        let name: Arc<str> = "peer".into();
        for me in 0..self.peers {
            let start = if self.start == Start::Join { self.join_date(me) } else { 0.0 };
            let process = sim
                .process(name.clone(), HostId::from_index(me as usize))
                .wait_for_host()
                .start_at(start);
            let shared = shared.clone();
            let body = move |p| peer::run(p, shared, me);
            if self.mean_session.is_some() {
                process.restart().spawn_async(body)
            } else {
                process.spawn_async(body)
            }?;
        }
        if let Some(mean_session) = self.mean_session {
            let (shared, host) = (shared.clone(), HostId::from_index(self.peers as usize));
            let driver = sim.process("churn", host).wait_for_host().start_at(self.warm_up());
            driver.spawn_async(move |p| churn::run(p, shared, mean_session))?;
        }
        Ok(())
    }
}
