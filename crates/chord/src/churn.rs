//! Churn: hosts that go off without warning, and come back.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use gridloom_msg::{HostId, Process, Result};

use crate::ring::Peer;
use crate::study::Shared;

/// Picking any peer at the rate of all, and sparing those that are away, gives each member an
/// exponential session.
pub(crate) async fn run(p: Process, shared: Arc<Shared>, mean_session: f64) -> Result {
    let (peers, downtime) = (shared.study.peers, shared.study.downtime);
    let pause = || -(1.0 - p.random().uniform()).ln() * mean_session / f64::from(peers);
    let (mut next_failure, mut returns) = (p.now() + pause(), VecDeque::<(f64, HostId)>::new());
    loop {
        if let Some((date, host)) = returns.pop_front_if(|(date, _)| *date <= next_failure) {
            p.sleep_until(date).await?;
            p.set_host_on(host, true);
            continue;
        }
        p.sleep_until(next_failure).await?;
        next_failure += pause();
        let victim = p.random().below(peers as usize) as Peer;
        if shared.ring.is_member(victim) {
            let (host, truth) = (HostId::from_index(victim as usize), shared.clone());
            p.set_host_on(host, false);
            p.control(move |_| truth.ring.set_member(victim, false)).await?;
            shared.tally.departures.fetch_add(1, Relaxed);
            returns.push_back((p.now() + downtime, host));
        }
    }
}
