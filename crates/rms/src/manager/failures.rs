//! Machines that fail: at set dates, at random, or with the state profile of their host.

use gridloom_msg::{HostId, Process, Result};
use gridloom_scenario::{Stream, stream};
use indexmap::{IndexMap, IndexSet};

use super::agenda::{Agenda, Due};
use super::submissions::seconds;
use super::{Manager, processes, tell};
use crate::Scenario;
use crate::parts::{Change, SystemId};
use crate::policy::Event;

const PURPOSE: u8 = 2;
/// So that the clock moves between a failure and the next, whatever the laws draw.
const SHORTEST_UPTIME: f64 = 1e-3;

/// One outage of the scenario, or with a stream, all the random ones of a machine.
struct Cause {
    system: SystemId,
    machine: usize,
    random: Option<Stream>,
}

pub(super) struct Health {
    causes: Vec<Cause>,
    /// For each host that has had one, how many outages are under way.
    outages: IndexMap<HostId, u32>,
    /// Whether each host that has a state profile is on.
    volatile: IndexMap<HostId, bool>,
    /// They go on moving data while they are down as machines.
    gateways: IndexSet<HostId>,
}

impl Health {
    pub(super) fn new(scenario: &Scenario, seed: u64, agenda: &mut Agenda) -> Self {
        let mut causes = Vec::new();
        for outage in &scenario.outages {
            agenda.add(outage.start, Due::Failure(causes.len() as u32));
            agenda.add(outage.end, Due::Repair(causes.len() as u32));
            causes.push(Cause { system: outage.system, machine: outage.machine, random: None });
        }
        for (system, spec) in (0..).map(SystemId).zip(scenario.systems.values()) {
            let Some((uptime, _)) = spec.failures else { continue };
            for (machine, one) in spec.machines.iter().enumerate() {
                let mut random = stream(seed, PURPOSE, one.host.index());
                agenda.add(seconds(uptime, &mut random), Due::Failure(causes.len() as u32));
                causes.push(Cause { system, machine, random: Some(random) });
            }
        }
        let fronts = scenario.systems.values().map(|system| system.front);
        Self {
            causes,
            outages: IndexMap::new(),
            volatile: scenario.volatile_hosts().map(|host| (host, true)).collect(),
            gateways: fronts.chain(scenario.workloads.iter().filter_map(|one| one.host)).collect(),
        }
    }
}

impl Manager {
    pub(super) fn watch_machines(&self, p: Process) {
        for (system, spec) in (0..).map(SystemId).zip(self.scenario.systems.values()) {
            for (machine, host) in spec.machines.iter().map(|one| one.host).enumerate() {
                if self.health.volatile.contains_key(&host) {
                    let inbox = self.inbox.clone();
                    let body = move |p| processes::watch(p, inbox, system, machine, host);
                    p.process("monitor", spec.front).daemon().spawn_async(body).detach();
                }
            }
        }
    }

    /// Begins or ends an outage, and puts what follows a random one on the agenda.
    pub(super) async fn switch_outage(
        &mut self,
        p: Process,
        date: f64,
        cause: u32,
        begins: bool,
    ) -> Result {
        let Cause { system, machine, ref mut random } = self.health.causes[cause as usize];
        let spec = self.scenario.system(system);
        match (random, spec.failures) {
            (Some(random), Some((_, downtime))) if begins => {
                self.agenda.add(date + seconds(downtime, random), Due::Repair(cause))
            }
            (Some(random), Some((uptime, _))) => {
                let next = date + seconds(uptime, random).max(SHORTEST_UPTIME);
                self.agenda.add(next.max(date.next_up()), Due::Failure(cause))
            }
            _ => {}
        }
        let host = spec.machines[machine].host;
        let outages = self.health.outages.entry(host).or_default();
        *outages = if begins { *outages + 1 } else { *outages - 1 };
        if !self.health.gateways.contains(&host) && !self.health.volatile.contains_key(&host) {
            p.set_host_on(host, *outages == 0);
        }
        self.review_machine(p, system, machine).await
    }

    pub(super) async fn hear_of_host(
        &mut self,
        p: Process,
        system: SystemId,
        machine: usize,
        is_on: bool,
    ) -> Result {
        self.health.volatile.insert(self.scenario.system(system).machines[machine].host, is_on);
        self.review_machine(p, system, machine).await
    }

    async fn review_machine(&mut self, p: Process, id: SystemId, machine: usize) -> Result {
        let host = self.scenario.system(id).machines[machine].host;
        let is_up = self.health.outages.get(&host).is_none_or(|outages| *outages == 0)
            && self.health.volatile.get(&host) != Some(&false);
        let machines = &mut self.state.systems[id.index()].machines;
        if machines.is_up(machine) == is_up {
            return Ok(());
        }
        machines.set_up(machine, is_up);
        for slot in machines.jobs_on(machine).to_vec() {
            self.interrupt(p, slot);
        }
        self.touched.insert(id);
        let (event, change) = match is_up {
            true => (Event::Repair, Change::MachineUp(machine)),
            false => (Event::Failure, Change::MachineDown(machine)),
        };
        tell(&mut self.setup, &self.state, self.now, id, change);
        self.announce(p, event, id, None, Some(machine)).await
    }
}
