//! A project's server: it hands out copies of work units, and validates what comes back.
//!
//! It has no process. Deadlines and batches matter only to a request, so each request first
//! catches up with them, and a server costs no event of its own.

pub(crate) mod policy;
mod units;

use std::collections::{BTreeMap, VecDeque};

use rand::RngExt;
use smallvec::SmallVec;

use self::policy::{Offer, ServerPolicy};
use self::units::{Unit, UnitId, Units};
use crate::ProjectResults;
use crate::protocol::{Assignment, Reply, Report, Request};
use crate::random::{Purpose, Stream, stream};
use crate::scenario::{Project, SPAN};

/// How many waiting units one request may pass over.
const WINDOW: usize = 100;
/// A policy that refuses everything may leave this many units waiting, and one for each host.
const MOST_REFUSED: usize = 100_000;

struct SentTask {
    unit: UnitId,
    host: u32,
    date: f64,
}

pub(crate) struct Server {
    project: Project,
    hosts: u32,
    policy: Box<dyn ServerPolicy>,
    random: Stream,
    units: Units,
    /// Units with a copy to send.
    queue: VecDeque<UnitId>,
    /// By serial number, which is also the order of their deadlines.
    in_progress: BTreeMap<u64, SentTask>,
    /// The batch that new units come from, and how many it has given.
    next_unit: (usize, u32),
    tally: ProjectResults,
}

impl Server {
    pub(crate) fn new(project: &Project, hosts: u32, seed: u64, index: usize) -> Self {
        Self {
            project: project.clone(),
            hosts,
            policy: (project.policy)(),
            random: stream(seed, Purpose::Server, index),
            units: Units::default(),
            queue: VecDeque::new(),
            in_progress: BTreeMap::new(),
            next_unit: (0, 0),
            tally: ProjectResults::new(project),
        }
    }

    pub(crate) fn set_policy(&mut self, policy: Box<dyn ServerPolicy>) {
        self.policy = policy;
    }

    pub(crate) fn serve(&mut self, now: f64, request: &Request) -> Reply {
        self.tally.requests += 1;
        if self.project.downtime.iter().any(|downtime| downtime.covers(now)) {
            return Reply::Down;
        }
        self.expire(now);
        request.reports.iter().for_each(|report| self.receive(now, report));
        Reply::Work(self.assign(now, request))
    }

    pub(crate) fn results(&mut self, now: f64) -> ProjectResults {
        self.expire(now);
        ProjectResults { in_progress: self.in_progress.len() as u64, ..self.tally.clone() }
    }

    fn expire(&mut self, now: f64) {
        while let Some(oldest) = self.in_progress.first_entry()
            && oldest.get().date + self.project.deadline < now
        {
            let task = oldest.remove();
            self.tally.missed_deadlines += 1;
            self.policy.deadline_missed(task.host as usize);
            self.units[task.unit].hosts.retain(|host| *host != task.host);
            self.close_copy(task.date + self.project.deadline, task.unit);
        }
    }

    fn receive(&mut self, now: f64, report: &Report) {
        let Some(task) = self.in_progress.remove(&report.serial) else {
            self.tally.waste.late += report.cpu_time;
            return;
        };
        self.tally.completed += 1;
        self.tally.total_turnaround += now - task.date;
        self.policy.task_returned(task.host as usize, now - task.date);
        let unit = &mut self.units[task.unit];
        unit.returned += 1;
        if self.random.random::<f64>() < self.project.error_rate {
            self.tally.wrong_results += 1;
            self.tally.waste.wrong += report.cpu_time;
        } else if unit.is_settled {
            self.tally.waste.surplus += report.cpu_time;
        } else {
            unit.right += 1;
            unit.cpu_time += report.cpu_time;
        }
        self.close_copy(now, task.unit);
    }

    /// Validates, reissues or gives up a unit, one of whose copies has come back or timed out.
    fn close_copy(&mut self, now: f64, id: UnitId) {
        let (unit, quorum) = (&mut self.units[id], self.project.quorum);
        unit.in_progress -= 1;
        if unit.is_settled {
            return self.units.release(id);
        }
        // With a quorum of one, nothing shows that a result is wrong.
        let is_validated = unit.right >= quorum || (quorum == 1 && unit.returned > 0);
        if is_validated {
            self.tally.validated += 1;
            self.tally.wrong_validated += u64::from(unit.right == 0);
            self.tally.total_unit_turnaround += now - unit.first_sent;
        } else {
            let missing = unit.copies_missing(quorum);
            let free_hosts = self.hosts - unit.hosts.len() as u32;
            if unit.unsent + missing <= free_hosts.min(self.project.max_copies - unit.sent) {
                unit.unsent += missing;
                if missing > 0 && !std::mem::replace(&mut unit.is_queued, true) {
                    self.queue.push_front(id);
                }
                return;
            }
            self.tally.given_up += 1;
            self.tally.waste.surplus += unit.cpu_time;
        }
        (unit.is_settled, unit.unsent) = (true, 0);
        if let Some(batch) = self.tally.batches.get_mut(unit.batch as usize) {
            batch.settle(now, is_validated);
        }
        self.units.release(id);
    }

    fn assign(&mut self, now: f64, request: &Request) -> SmallVec<[Assignment; 1]> {
        let mut assigned = SmallVec::new();
        let (mut filled, mut passed, mut has_refused, mut has_rotated) = (0.0, 0, false, false);
        while assigned.len() < request.room as usize && filled < request.wanted {
            if passed == WINDOW && !has_rotated {
                // Units that nobody takes must not hide the others for ever.
                self.queue.rotate_left(WINDOW);
                (passed, has_rotated) = (self.queue.len(), true);
            }
            let is_new = passed == self.queue.len();
            let is_clogged = has_refused && self.queue.len() >= MOST_REFUSED + self.hosts as usize;
            if is_new && (is_clogged || !self.begin_unit(now)) {
                break;
            }
            let id = self.queue[passed];
            let unit = &self.units[id];
            if unit.unsent > 0 && !unit.hosts.contains(&request.host) {
                let offer = self.offer(now, request, unit, filled);
                if self.policy.accepts(&offer) {
                    filled += offer.run_time;
                    assigned.push(self.send(now, id, request.host));
                } else if is_new {
                    break;
                } else {
                    has_refused = true;
                }
            }
            if self.units[id].unsent > 0 {
                passed += 1;
            } else {
                self.queue.remove(passed);
                self.units[id].is_queued = false;
                self.units.release(id);
            }
        }
        assigned
    }

    fn offer(&self, now: f64, request: &Request, unit: &Unit, filled: f64) -> Offer {
        Offer {
            now,
            host: request.host as usize,
            speed: request.machine.speed,
            cores: request.machine.cores,
            availability: request.availability,
            queued: request.queued + filled,
            run_time: unit.flops / request.machine.speed,
            time_allowed: self.project.deadline,
            is_reissue: unit.sent >= self.project.replication,
        }
    }

    fn send(&mut self, now: f64, id: UnitId, host: u32) -> Assignment {
        let (unit, serial) = (&mut self.units[id], self.tally.sent);
        if unit.sent == 0 {
            unit.first_sent = now;
        }
        self.tally.sent += 1;
        self.tally.reissued += u64::from(unit.sent >= self.project.replication);
        unit.unsent -= 1;
        unit.sent += 1;
        unit.in_progress += 1;
        unit.hosts.push(host);
        self.in_progress.insert(serial, SentTask { unit: id, host, date: now });
        Assignment { serial, flops: unit.flops, deadline: now + self.project.deadline }
    }

    /// Queues a new unit, unless the batches submitted so far are used up.
    fn begin_unit(&mut self, now: f64) -> bool {
        let (batch, begun) = self.next_unit;
        if !self.project.batches.is_empty() {
            let current = self.project.batches.get(batch).filter(|batch| batch.at <= now);
            let Some(current) = current else { return false };
            let is_last = begun + 1 == current.units;
            self.next_unit = if is_last { (batch + 1, 0) } else { (batch, begun + 1) };
        }
        let seconds = self.project.task_time.draw(&mut self.random).clamp(SPAN.1, SPAN.2);
        self.queue.push_back(self.units.add(Unit {
            flops: seconds * self.project.reference_speed,
            batch: batch as u32,
            unsent: self.project.replication,
            is_queued: true,
            ..Unit::default()
        }));
        true
    }
}
