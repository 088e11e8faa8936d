//! A token goes round a platform made in code. Try a million hosts:
//!
//!     cargo run --release --example token_ring -- 1000000

use gridloom_msg::platform::{ClusterSpec, PlatformBuilder, Radical, ZoneId};
use gridloom_msg::{HostId, Simulation};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let hosts: usize = std::env::args().nth(1).map_or(Ok(10), |text| text.parse())?;
    let mut builder = PlatformBuilder::new();
    let cluster = ClusterSpec::new("node", Radical::first(hosts as u64), 1e9, 125e6, 50e-6);
    builder.cluster(ZoneId::WORLD, cluster)?;
    let mut sim = Simulation::new(builder.build()?)?;

    let inboxes = sim.mailboxes::<usize>(hosts, |rank| format!("inbox {rank}"));
    for rank in 0..hosts {
        let (inbox, next) = (inboxes.get(rank), inboxes.get((rank + 1) % hosts));
        sim.spawn_async("relay", HostId::from_index(rank), async move |p| {
            if rank > 0 {
                let hops = p.recv(inbox).await?;
                return p.send(next, hops + 1, 1000.0).await;
            }
            // An activity is under way as soon as it is made, so these two overlap.
            let sending = p.send(next, 1, 1000.0);
            let hops = p.recv(inbox).await?;
            println!("the token is back after {hops} hops, at {:.6} s", p.now());
            sending.await
        })?;
    }
    sim.run()?;
    Ok(())
}
