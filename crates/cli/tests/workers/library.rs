//! A model from another crate, on a worker made with the library.

use std::time::Duration;

use gridloom_pdes::nats::{Coordinator, Server, Worker};
use gridloom_pdes::{Context, Delay, Error, Layout, Model, Portable, ProcessId, Simulation, Time};
use serde::{Deserialize, Serialize};

use crate::cluster::{Cluster, wait_for};

/// Two processes, with a lookahead of 5, count the visits of a token.
#[derive(Serialize, Deserialize)]
struct Relay {
    delay: u64,
}

impl Model for Relay {
    type State = u32;
    type Message = ();

    fn layout(&self) -> Result<Layout, Error> {
        let mut layout = Layout::new([0, 1], Time::from_ticks(100))?;
        for (from, to) in [(0, 1), (1, 0)] {
            layout.connect(ProcessId::new(from), ProcessId::new(to), Delay::from_ticks(5))?;
        }
        Ok(layout)
    }

    fn start(&self, context: &mut Context<()>) -> u32 {
        if context.process().index() == 0 {
            context.schedule(Delay::from_ticks(10), ());
        }
        0
    }

    fn handle(&self, visits: &mut u32, (): (), context: &mut Context<()>) {
        *visits += 1;
        let other = ProcessId::new(1 - context.process().index());
        context.send(other, Delay::from_ticks(self.delay), ());
    }
}

impl Portable for Relay {
    const NAME: &'static str = "relay";
    const VERSION: u32 = 1;
}

#[test]
#[ignore = "needs nats-server"]
fn results_and_faults_come_back_from_the_workers_that_know_the_model() {
    let cluster = Cluster::running("");
    let server = Server::new(cluster.address());
    let stranger = cluster.on_nats("worker");
    let coordinator = Coordinator::new(server.clone());
    let runs = std::thread::spawn(move || {
        [10, 4].map(|delay| coordinator.run(&Simulation::new(&Relay { delay })))
    });
    wait_for("a notice", || stranger.err().contains("lacks that model").then_some(()));
    let worker = Worker::new(server).model::<Relay>().exit_when_idle(Duration::from_secs(3));
    worker.run().unwrap();
    wait_for("the runs", || runs.is_finished().then_some(()));
    let [sound, hasty] = runs.join().unwrap();
    // Visits at 10, 20, ... 90, by turns.
    assert_eq!(sound.unwrap().0.states(), [5, 4]);
    assert!(matches!(hasty, Err(Error::Lookahead { at, .. }) if at.ticks() == 10), "{hasty:?}");
    assert!(cluster.streams().is_empty());
}
