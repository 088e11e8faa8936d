//! The processes that work for the manager, and how they reach it with no simulated delay.

use std::sync::{Arc, Mutex};

use gridloom_msg::{
    Activity, Computation, Error, HostId, Permit, Process, ProcessId, Result, Semaphore, Simulation,
};

use crate::lock;
use crate::parts::SystemId;

/// The seconds before a transfer that has failed is tried again.
const RETRY_AFTER: f64 = 60.0;

pub(super) enum News {
    /// The job in this slot ran to its end, in this process and at this date.
    Computed(usize, ProcessId, f64),
    /// The data of the job in this slot has arrived, or else never will.
    Transferred(usize, bool),
    /// A profile has left the host of this machine on, or off.
    Machine(SystemId, usize, bool),
}

#[derive(Clone)]
pub(super) struct Inbox {
    news: Arc<Mutex<Vec<News>>>,
    bell: Semaphore,
}

impl Inbox {
    pub(super) fn new(sim: &Simulation) -> Self {
        Self { news: Arc::default(), bell: sim.semaphore("news for the manager", 0) }
    }

    /// Ends once for each piece of news.
    pub(super) fn bell(&self) -> Activity<Permit> {
        self.bell.acquire()
    }

    pub(super) fn take(&self) -> Vec<News> {
        std::mem::take(&mut lock(&self.news))
    }

    fn post(self, p: Process, news: News) {
        p.in_order(move || lock(&self.news).push(news));
        self.bell.release();
    }
}

/// Does `flops` on each of some cores of some hosts.
pub(super) async fn compute(
    p: Process,
    inbox: Inbox,
    slot: usize,
    cores: Vec<(HostId, u32)>,
    flops: f64,
) -> Result {
    let start = |(host, cores)| p.execute_on(host, Computation::from(flops).threads(cores));
    match p.wait_all(cores.into_iter().map(start)).await.into_iter().collect() {
        Ok(()) => inbox.post(p, News::Computed(slot, p.id(), p.now())),
        // The manager hears of that from the machine.
        Err(Error::HostFailure) => {}
        Err(other) => return Err(other),
    }
    Ok(())
}

pub(super) async fn transfer(
    p: Process,
    inbox: Inbox,
    slot: usize,
    (from, to, bytes): (HostId, HostId, f64),
    mut retries: u32,
) -> Result {
    let has_arrived = loop {
        match p.transfer(from, to, bytes).await {
            Ok(()) => break true,
            Err(Error::NetworkFailure) if retries == 0 => break false,
            Err(Error::NetworkFailure) => retries -= 1,
            Err(other) => return Err(other),
        }
        p.sleep(RETRY_AFTER).await?;
    };
    inbox.post(p, News::Transferred(slot, has_arrived));
    Ok(())
}

/// Follows the state of a host through a process that lives and dies with it.
pub(super) async fn watch(
    p: Process,
    inbox: Inbox,
    system: SystemId,
    machine: usize,
    host: HostId,
) -> Result {
    let mut is_on = p.is_host_on(host).await?;
    loop {
        if !std::mem::take(&mut is_on) {
            inbox.clone().post(p, News::Machine(system, machine, false));
        }
        let inbox = inbox.clone();
        let agent = p.process("agent", host).daemon().wait_for_host().spawn_async(async move |p| {
            inbox.post(p, News::Machine(system, machine, true));
            p.sleep(f64::INFINITY).await
        });
        p.join(agent.await?).await?;
    }
}
