//! Processes, from the outside.

mod corners;
mod failures;
mod life;
mod messages;
mod stacks;
mod sync;
mod threads;

use std::sync::{Arc, Mutex};

use gridloom_msg::{Config, Platform, Process, Simulation, SimulationBuilder};

/// Hosts `a`, `b` and `c` of 1 flop/s. Links `ab` and `bc` carry 1 byte/s with no latency, so that
/// under the raw model an amount is also a number of seconds.
fn builder() -> SimulationBuilder {
    let platform = Platform::from_xml(
        r#"<platform version="4.1"><zone id="z" routing="Floyd">
             <host id="a" speed="1f,2f"><disk id="d" read_bw="1Bps" write_bw="1Bps"/></host>
             <host id="b" speed="1f"/> <host id="c" speed="1f"/> <host id="island" speed="4f"/>
             <link id="ab" bandwidth="1Bps"/> <link id="bc" bandwidth="1Bps"/>
             <route src="a" dst="b"><link_ctn id="ab"/></route>
             <route src="b" dst="c"><link_ctn id="bc"/></route>
           </zone></platform>"#,
    );
    let mut config = Config::new();
    config.set("network/model", "raw").unwrap();
    Simulation::builder(platform.unwrap()).config(config)
}

fn simulation() -> Simulation {
    builder().build().unwrap()
}

/// What processes saw, in order, each entry with its date.
#[derive(Clone, Default)]
struct Diary(Arc<Mutex<Vec<String>>>);

impl Diary {
    fn note(&self, p: Process, what: impl std::fmt::Debug) {
        let (entries, entry) = (self.0.clone(), format!("{} {what:?}", p.now()).replace('"', ""));
        p.in_order(move || entries.lock().unwrap().push(entry));
    }

    fn entries(&self) -> Vec<String> {
        self.0.lock().unwrap().clone()
    }
}

/// Runs one green process on `a` to the end, and returns its diary.
fn diary_of(
    body: impl FnOnce(Process, Diary) -> gridloom_msg::Result + Send + 'static,
) -> Vec<String> {
    let (mut sim, diary) = (simulation(), Diary::default());
    let own = diary.clone();
    sim.spawn("main", "a", move |p| body(p, own)).unwrap();
    sim.run().unwrap();
    diary.entries()
}
