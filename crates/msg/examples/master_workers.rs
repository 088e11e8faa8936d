//! Async processes placed by a deployment file. Run it from the project's root:
//!
//!     cargo run --example master_workers

use gridloom_msg::log::{self, info};
use gridloom_msg::{Actor, Deployment, Platform, Process, Result, Simulation};

enum Order {
    Work { flops: f64 },
    Stop,
}

/// Idle workers wait on one mailbox, so each task goes to the one that has waited longest.
async fn master(p: Process, actor: Actor, workers: usize) -> Result {
    let (tasks, flops, bytes): (u32, f64, f64) =
        (actor.argument(0)?, actor.argument(1)?, actor.argument(2)?);
    let orders = p.mailbox("orders");
    let work = (0..tasks).map(|_| p.send(orders, Order::Work { flops }, bytes));
    let stops = (0..workers).map(|_| p.send(orders, Order::Stop, 0.0));
    p.wait_all(work.chain(stops)).await.into_iter().collect()
}

async fn worker(p: Process, _: Actor) -> Result {
    let (orders, mut done) = (p.mailbox("orders"), 0);
    while let Order::Work { flops } = p.recv(orders).await? {
        p.execute(flops).await?;
        done += 1;
    }
    info!("did {done} tasks");
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    log::init();
    let mut sim = Simulation::new(Platform::load("platforms/grid.xml")?)?;
    let deployment = Deployment::load("platforms/master-workers.deployment.xml")?;
    let workers = deployment.actors().iter().filter(|actor| actor.function == "worker").count();
    sim.register_async("master", move |p, actor| master(p, actor, workers));
    sim.register_async("worker", worker);
    sim.deploy(&deployment)?;
    println!("ended at {:.6} s", sim.run()?.end_time());
    Ok(())
}
