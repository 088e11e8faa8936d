//! A simulated client calls a real Python program across a simulated network.
//!
//!     cargo run -p gridloom-hybrid --example real_server

use std::process::Command;

use gridloom_hybrid::{Connection, Message, Pacer, Peer};
use gridloom_msg::{Platform, Simulation};

const HERE: &str = env!("CARGO_MANIFEST_DIR");

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut sim =
        Simulation::new(Platform::load(format!("{HERE}/../../platforms/two-hosts.xml"))?)?;
    let pacer = Pacer::attach(&mut sim, 10.0)?;

    let mut python = Command::new("python3");
    python.arg(format!("{HERE}/examples/factor_server.py"));
    let peer = Peer::builder(Connection::spawn(&mut python)?).build()?;
    let server = peer.clone();
    sim.process("server", "bob").daemon().spawn_async(|p| server.embody(p))?;

    sim.spawn("client", "alice", |p| {
        for number in [91, 1001, 600_851_475_143_u64] {
            p.send(p.mailbox("server"), Message::new("client", number.into()), 100.0).wait()?;
            let reply: Message = p.recv(p.mailbox("client")).wait()?;
            println!("{:6.3} s: {number} has the factors {}", p.now(), reply.body);
        }
        Ok(())
    })?;
    sim.run()?;
    println!("{:?}\n{:?}", peer.finish()?, pacer.lag());
    Ok(())
}
