//! The back end in the simulator: each node is a green process with one mailbox.

use std::collections::BTreeMap;
use std::sync::{Arc, PoisonError, RwLock};

use gridloom_msg::{Activity, HostRef, Mailbox, Process, ProcessBuilder, ProcessId, Simulation};
use gridloom_text::quoted;

use crate::endpoint::{Backend, Parcel};
use crate::{Endpoint, Error, Result, frame};

/// The length before each frame on a real socket.
const PREFIX_BYTES: usize = 4;

type Directory = Arc<RwLock<BTreeMap<String, Mailbox<Parcel>>>>;

/// The nodes of one simulation. A message takes the time of its serialised bytes.
#[derive(Clone, Debug)]
pub struct Simulated {
    directory: Directory,
    machine_speed: f64,
    max_frame: usize,
}

impl Default for Simulated {
    fn default() -> Self {
        Self::new()
    }
}

impl Simulated {
    /// No node yet, and no measuring, so that runs repeat exactly.
    pub fn new() -> Self {
        Self { directory: Directory::default(), machine_speed: 0.0, max_frame: frame::USUAL_LIMIT }
    }

    /// Has [`Node::measure`](crate::Node::measure) count a second on this machine as so many flops.
    /// Runs then differ a little, so leave it out under the model checker.
    #[must_use]
    pub fn machine_speed(self, flops_a_second: f64) -> Self {
        Self { machine_speed: flops_a_second, ..self }
    }

    /// Sets the most bytes in a message; 16 MiB by default, as on real sockets.
    #[must_use]
    pub fn max_frame(self, bytes: usize) -> Self {
        Self { max_frame: bytes, ..self }
    }

    /// Runs `program` on a host, as the node of this name.
    pub fn spawn(
        &self,
        sim: &mut Simulation,
        name: &str,
        host: impl HostRef,
        program: impl FnOnce(Endpoint) -> Result + Send + 'static,
    ) -> Result<ProcessId> {
        self.spawn_with(sim, name, host, |process| process, program)
    }

    /// As [`spawn`](Self::spawn), with options for its process. A server that never stops is a daemon:
    /// give `ProcessBuilder::daemon`.
    pub fn spawn_with(
        &self,
        sim: &mut Simulation,
        name: &str,
        host: impl HostRef,
        options: impl for<'b> FnOnce(
            ProcessBuilder<&'b mut Simulation>,
        ) -> ProcessBuilder<&'b mut Simulation>,
        program: impl FnOnce(Endpoint) -> Result + Send + 'static,
    ) -> Result<ProcessId> {
        let (inbox, network, own) =
            (sim.mailbox(&format!("to {name}")), self.clone(), Arc::<str>::from(name));
        let mut directory = self.directory.write().unwrap_or_else(PoisonError::into_inner);
        if directory.contains_key(name) {
            return Err(Error::Invalid(format!("there are two nodes named {}", quoted(name))));
        }
        let process = options(sim.process(name, host)).spawn(move |process| {
            let max_frame = network.max_frame;
            let backend = Box::new(Inside {
                process,
                name: own.clone(),
                inbox,
                network,
                receive: None,
                timer: None,
            });
            program(Endpoint { name: own, address: None, max_frame, first_call: 0, backend })
                .map_err(|error| match error {
                    Error::Simulation(error) => error,
                    other => gridloom_msg::Error::other(other),
                })
        })?;
        sim.set_receiver(inbox, process);
        directory.insert(name.into(), inbox);
        Ok(process)
    }
}

struct Inside {
    process: Process,
    name: Arc<str>,
    inbox: Mailbox<Parcel>,
    network: Simulated,
    /// Both outlast a wait, since cancelling a receive would lose a message on its way.
    receive: Option<Activity<Parcel>>,
    timer: Option<(f64, Activity<()>)>,
}

impl Backend for Inside {
    fn now(&self) -> f64 {
        self.process.now()
    }

    fn send(&mut self, to: &str, frame: Vec<u8>) -> Result {
        let mailbox =
            self.network.directory.read().unwrap_or_else(PoisonError::into_inner).get(to).copied();
        let (mailbox, bytes) =
            (mailbox.ok_or_else(|| Error::UnknownPeer(to.into()))?, PREFIX_BYTES + frame.len());
        self.process.send(mailbox, (self.name.clone(), frame), bytes as f64).detach();
        Ok(())
    }

    fn receive(&mut self, until: f64) -> Result<Option<Parcel>> {
        let process = self.process;
        self.timer.take_if(|timer| timer.0 != until);
        loop {
            let receive = self.receive.get_or_insert_with(|| process.recv(self.inbox));
            if until.is_finite() {
                let (_, timer) = self
                    .timer
                    .get_or_insert_with(|| (until, process.sleep_until(until.max(process.now()))));
                if process.wait_any(&[receive.as_ref(), timer.as_ref()]).wait()? == 1 {
                    break;
                }
            }
            match self.receive.take().map(Activity::wait).transpose() {
                // Its sender died, or a link failed.
                Err(gridloom_msg::Error::NetworkFailure) => {}
                other => return Ok(other?),
            }
        }
        self.timer = None;
        Ok(None)
    }

    fn charge(&mut self, seconds: f64, flops: f64) -> Result {
        let flops = flops + seconds * self.network.machine_speed;
        Ok(if flops == 0.0 { Ok(()) } else { self.process.execute(flops).wait() }?)
    }
}
