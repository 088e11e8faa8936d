//! Two green processes: plain blocking code. Run it from the project's root:
//!
//!     cargo run --example ping_pong

use gridloom_msg::log::{self, info};
use gridloom_msg::{Platform, Simulation};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    log::init();
    let mut sim = Simulation::new(Platform::load("platforms/two-hosts.xml")?)?;
    // A message is any Rust value. Its simulated size is given separately.
    let pings = sim.mailbox::<f64>("ping");
    let pongs = sim.mailbox::<String>("pong");

    sim.spawn("pinger", "alice", move |p| {
        p.send(pings, p.now(), 1.0).wait()?;
        let answer = p.recv(pongs).wait()?;
        info!("got {answer:?}");
        Ok(())
    })?;
    sim.spawn("ponger", "bob", move |p| {
        let sent_at = p.recv(pings).wait()?;
        info!("one byte took {:.6} s", p.now() - sent_at);
        p.send(pongs, "a hundred megabytes".into(), 1e8).wait()
    })?;

    println!("ended at {:.6} s", sim.run()?.end_time());
    Ok(())
}
