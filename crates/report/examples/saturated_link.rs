//! A source feeds four forwarders, each of which feeds four sinks, on two clusters. Placed in the
//! order of the hosts, most data crosses the link between the clusters, which the topology view
//! shows saturated. With each forwarder beside its sinks, the link carries a fifth of that.
//!
//! `cargo run -p gridloom-report --example saturated_link`, then open `saturated-link.html`.

use gridloom_msg::{HostId, Mailbox, Platform, Process, Simulation};
use gridloom_report::{Recorder, Report};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

const PLATFORM: &str = r#"<platform version="4.1"><zone id="grid" routing="Full">
  <cluster id="west" prefix="w" suffix="" radical="0-10" speed="1Gf" bw="1Gbps" lat="50us" bb_bw="10Gbps" bb_lat="10us"/>
  <cluster id="east" prefix="e" suffix="" radical="0-9" speed="1Gf" bw="1Gbps" lat="50us" bb_bw="10Gbps" bb_lat="10us"/>
  <link id="wan" bandwidth="800Mbps" latency="1ms"/>
  <zoneRoute src="west" dst="east" gw_src="wwest_router" gw_dst="eeast_router"><link_ctn id="wan"/></zoneRoute>
</zone></platform>"#;
const FAN_OUT: usize = 4;
const RANKS: usize = 1 + FAN_OUT + FAN_OUT * FAN_OUT;
const BLOCKS: usize = 12;
const BLOCK_BYTES: f64 = 8e6;

fn children(rank: usize) -> impl Iterator<Item = usize> {
    (FAN_OUT * rank + 1..=FAN_OUT * rank + FAN_OUT).filter(|&child| child < RANKS)
}

async fn relay(
    p: Process,
    inbox: Option<Mailbox<()>>,
    outboxes: Vec<Mailbox<()>>,
) -> gridloom_msg::Result {
    // The next block arrives while this one is handled.
    let mut next = inbox.map(|inbox| p.recv(inbox));
    for block in 1..=BLOCKS {
        if let Some(arrival) = next.take() {
            arrival.await?;
        }
        next = inbox.filter(|_| block < BLOCKS).map(|inbox| p.recv(inbox));
        p.execute(if outboxes.is_empty() { 1e8 } else { 5e6 }).await?;
        let sends = outboxes.iter().map(|&outbox| p.send(outbox, (), BLOCK_BYTES));
        p.wait_all(sends).await.into_iter().collect::<gridloom_msg::Result>()?;
    }
    Ok(())
}

/// `ranks` lists the rank to put on each host.
fn run(file: &str, title: &str, ranks: impl Iterator<Item = usize>) -> Outcome<Report> {
    let mut sim = Simulation::new(Platform::from_xml(PLATFORM)?)?;
    sim.subscribe(Recorder::new(sim.platform()).report(file, title)?);
    let inboxes = sim.mailboxes(RANKS, |rank| format!("rank {rank}"));
    for (host, rank) in ranks.enumerate() {
        let role =
            ["source", "forwarder", "sink"][usize::from(rank > 0) + usize::from(rank > FAN_OUT)];
        let inbox = (rank > 0).then(|| inboxes.get(rank));
        let outboxes = children(rank).map(|child| inboxes.get(child)).collect();
        sim.spawn_async(format!("{role} {rank}"), HostId::from_index(host), move |p| {
            relay(p, inbox, outboxes)
        })?;
    }
    sim.run()?;
    Recorder::finish(&mut sim)?;
    let report = Report::load(file)?;
    let totals = report.totals();
    let (link, share) = totals.busiest_link.ok_or("no link was used")?;
    println!(
        "{title}: {:.2} s; the busiest link is {link}, at {:.0}%",
        totals.end_time,
        share * 100.0
    );
    Ok(report)
}

fn main() -> Outcome {
    let naive = run("in-file-order.html", "In the order of the file", 0..RANKS)?;
    let families =
        children(0).flat_map(|forwarder| [forwarder].into_iter().chain(children(forwarder)));
    let local =
        run("by-locality.html", "Forwarders beside their sinks", [0].into_iter().chain(families))?;
    naive.save_comparison(&local, "saturated-link.html")?;
    println!("Open saturated-link.html, and compare the two topology views.");
    Ok(())
}
