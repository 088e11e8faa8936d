//! Failure is a value. The worker's host is off from 8 s to 20 s; the worker restarts with it, and
//! the master tries each task until it is done. Run it from the project's root:
//!
//!     cargo run --example failures

use gridloom_msg::log::{self, info, warn};
use gridloom_msg::{Error, Platform, Simulation};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    log::init();
    let mut sim = Simulation::new(Platform::load("platforms/grid.xml")?)?;
    let (tasks, results) = (sim.mailbox::<u32>("tasks"), sim.mailbox::<u32>("results"));

    sim.process("worker", "desk-2").daemon().restart().spawn(move |p| {
        info!("starting");
        p.on_exit(|exit| info!("ending: {exit:?}"));
        loop {
            let task = p.recv(tasks).wait()?;
            p.execute(6e9).wait()?;
            p.send(results, task, 1e3).wait()?;
        }
    })?;

    sim.spawn("master", "server", move |p| {
        let mut task = 0;
        while task < 4 {
            let sent = p.send(tasks, task, 1e6).timeout(5.0).wait();
            match sent.and_then(|()| p.recv(results).timeout(5.0).wait()) {
                Ok(done) => {
                    info!("task {done} is done");
                    task += 1;
                }
                Err(error @ (Error::Timeout | Error::NetworkFailure)) => {
                    warn!("task {task}: {error}")
                }
                Err(other) => return Err(other),
            }
        }
        Ok(())
    })?;

    println!("ended at {:.6} s", sim.run()?.end_time());
    Ok(())
}
