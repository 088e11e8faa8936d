//! Parallel tasks (L07): one system for CPUs and links, in which a task's rate is a fraction of it
//! each second. A change re-solves the tasks that it is connected to, and no others.

mod solver;

use gridloom_lmm::collections::Slab;
use gridloom_platform::{HostId, LinkId, Platform, Route, Router, Sharing};

use crate::action::Endings;
use crate::agenda::Agenda;
use crate::cpu::Cpus;
use crate::network::Links;
use crate::{ActionId, Date, OrderedMap, Outcome, ParallelTask, StartError};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Resource {
    Cpu(HostId),
    Link(LinkId),
}

/// How a plain computation or transfer differs from a parallel task.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    /// What `remaining` reports for the whole task.
    pub(crate) amount: f64,
    pub(crate) threads: f64,
    /// In fractions a second.
    pub(crate) bound: f64,
}

struct Task {
    action: ActionId,
    shape: Shape,
    weights: Vec<(Resource, f64)>,
    /// The fraction left at `since`.
    remaining: f64,
    rate: f64,
    since: Date,
    is_delayed: bool,
    is_suspended: bool,
}

impl Task {
    fn remaining(&self, now: Date) -> f64 {
        if self.rate > 0.0 && now > self.since {
            (self.remaining - self.rate * now.since(self.since)).max(0.0)
        } else {
            self.remaining
        }
    }

    fn is_active(&self) -> bool {
        !self.is_delayed && !self.is_suspended
    }
}

pub(crate) struct Parallel {
    router: Router,
    route: Route,
    window: f64,
    precision: f64,
    tasks: Slab<Task>,
    users: OrderedMap<Resource, Vec<u32>>,
    agenda: Agenda,
    dirty: Vec<Resource>,
    /// While someone watches, new loads to report.
    pub(crate) loads: Option<Vec<(Resource, f64)>>,
}

impl Parallel {
    pub(crate) fn new(platform: &Platform, window: f64, precision: f64) -> Self {
        let (route, tasks, users, agenda, dirty, loads) = Default::default();
        Self {
            router: Router::new(platform),
            route,
            window,
            precision,
            tasks,
            users,
            agenda,
            dirty,
            loads,
        }
    }

    pub(crate) fn find_route(&mut self, from: HostId, to: HostId) -> Result<(), StartError> {
        Ok(self.router.find(from, to, &mut self.route)?)
    }

    pub(crate) fn start(
        &mut self,
        now: Date,
        links: &Links,
        action: ActionId,
        task: &ParallelTask,
        mut shape: Shape,
    ) -> Result<u32, StartError> {
        let mut on_links: OrderedMap<LinkId, f64> = OrderedMap::default();
        let mut delay: f64 = 0.0;
        for &(from, to, bytes) in task.transfers.iter().filter(|transfer| transfer.2 > 0.0) {
            self.find_route(from, to)?;
            let mut latency = self.route.distance_latency();
            for &id in self.route.links() {
                let (link, weight) = (links.get(id), on_links.entry(id).or_default());
                if !link.is_on {
                    return Err(StartError::LinkOff);
                }
                *weight = if link.sharing == Sharing::Fatpipe {
                    bytes.max(*weight)
                } else {
                    bytes + *weight
                };
                latency += link.latency;
            }
            delay = delay.max(latency);
            if self.window > 0.0 {
                shape.bound = shape.bound.min(self.window / (2.0 * latency * bytes));
            }
        }
        let on_cpus = task.computations.iter().map(|&(host, flops)| (Resource::Cpu(host), flops));
        let weights: Vec<_> = on_cpus
            .chain(on_links.into_iter().map(|(link, bytes)| (Resource::Link(link), bytes)))
            .collect();
        let id = self.tasks.next_index();
        for (resource, _) in &weights {
            let users = self.users.entry(*resource).or_default();
            if users.last() != Some(&id) {
                users.push(id);
            }
        }
        let remaining = if weights.iter().any(|(_, weight)| *weight > 0.0) { 1.0 } else { 0.0 };
        self.agenda.set(id, now.after(delay));
        Ok(self.tasks.insert(Task {
            action,
            shape,
            weights,
            remaining,
            rate: 0.0,
            since: now,
            is_delayed: true,
            is_suspended: false,
        }))
    }

    pub(crate) fn remaining(&self, now: Date, id: u32) -> f64 {
        self.tasks[id].remaining(now) * self.tasks[id].shape.amount
    }

    pub(crate) fn remove(&mut self, id: u32) -> ActionId {
        self.touch_all(id);
        for (resource, _) in std::mem::take(&mut self.tasks[id].weights) {
            self.users[&resource].retain(|&user| user != id);
        }
        self.agenda.remove(id);
        self.tasks.release(id);
        self.tasks[id].action
    }

    pub(crate) fn set_suspended(&mut self, now: Date, id: u32, is_suspended: bool) {
        self.tasks[id].is_suspended = is_suspended;
        if !self.tasks[id].is_delayed {
            self.set_rate(now, id, 0.0);
            self.touch_all(id);
        }
    }

    fn touch_all(&mut self, id: u32) {
        self.dirty.extend(self.tasks[id].weights.iter().map(|(resource, _)| *resource));
    }

    /// Follows a change of capacity.
    pub(crate) fn touch(&mut self, resource: Resource) {
        self.dirty.push(resource);
    }

    pub(crate) fn is_busy(&self, resource: Resource) -> bool {
        self.users.get(&resource).is_some_and(|users| !users.is_empty())
    }

    pub(crate) fn fail_all(
        &mut self,
        now: Date,
        resource: Resource,
        outcome: Outcome,
        endings: &mut Endings,
    ) {
        for id in self.users.get(&resource).cloned().unwrap_or_default() {
            endings.cut_short(self.remaining(now, id), self.remove(id), outcome);
        }
    }

    pub(crate) fn collect(&mut self, horizon: Date, endings: &mut Endings) {
        while let Some(id) = self.agenda.due(horizon) {
            if std::mem::take(&mut self.tasks[id].is_delayed) && self.tasks[id].remaining > 0.0 {
                self.agenda.remove(id);
                self.touch_all(id);
            } else {
                endings.push((self.remove(id), Outcome::Finished));
            }
        }
    }

    pub(crate) fn next_date(&mut self, now: Date, cpus: &Cpus, links: &Links) -> Date {
        if !self.dirty.is_empty() {
            self.solve(now, cpus, links);
        }
        self.agenda.next_date()
    }

    fn solve(&mut self, now: Date, cpus: &Cpus, links: &Links) {
        // The dirty resources and all that active tasks tie them to, each with its users.
        let mut reached: OrderedMap<Resource, Vec<(usize, f64)>> =
            self.dirty.drain(..).map(|resource| (resource, Vec::new())).collect();
        let mut bounds: OrderedMap<u32, f64> = OrderedMap::default();
        let mut visited = 0;
        while let Some((&resource, _)) = reached.get_index(visited) {
            visited += 1;
            for &id in self.users.get(&resource).into_iter().flatten() {
                let task = &self.tasks[id];
                if !task.is_active() || bounds.contains_key(&id) {
                    continue;
                }
                let mut bound = task.shape.bound;
                for &(used, weight) in task.weights.iter().filter(|(_, weight)| *weight > 0.0) {
                    reached.entry(used).or_default().push((bounds.len(), weight));
                    if let Resource::Cpu(host) = used {
                        bound = bound.min(task.shape.threads * cpus.get(host).speed() / weight);
                    }
                }
                bounds.insert(id, bound);
            }
        }
        let capacity = |resource| match resource {
            Resource::Cpu(host) => (cpus.get(host).capacity(), false),
            Resource::Link(link) => {
                (links.get(link).bandwidth, links.get(link).sharing == Sharing::Fatpipe)
            }
        };
        let resources = reached.iter().map(|(&resource, users)| {
            let (left, is_fatpipe) = capacity(resource);
            solver::Resource { left, is_fatpipe, users: users.clone() }
        });
        let rates = solver::solve(
            resources.collect(),
            &bounds.values().copied().collect::<Vec<_>>(),
            self.precision,
        );
        bounds.keys().zip(&rates).for_each(|(&id, &rate)| self.set_rate(now, id, rate));
        if let Some(loads) = &mut self.loads {
            loads.extend(reached.into_iter().map(|(resource, users)| {
                let terms = users.into_iter().map(|(task, weight)| weight * rates[task]);
                (
                    resource,
                    terms.fold(0.0, |load, term| {
                        if capacity(resource).1 { term.max(load) } else { load + term }
                    }),
                )
            }));
        }
    }

    fn set_rate(&mut self, now: Date, id: u32, rate: f64) {
        let task = &mut self.tasks[id];
        (task.remaining, task.since, task.rate) = (task.remaining(now), now, rate);
        self.agenda.set(id, now.after(task.remaining / rate));
    }
}
