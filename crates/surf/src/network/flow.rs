//! The flow model: a latency phase, then a max-min share of the links. LV08, CM02, SMPI and raw
//! are sets of constants for it, and the last-mile model is this on a Vivaldi zone's routes.

use gridloom_lmm::ConstraintId;
use gridloom_lmm::collections::NIL;
use gridloom_platform::{HostId, LinkId, Platform, Sharing};

use super::habits::Habits;
use super::plan::{Planner, Terms};
use super::solo::{self, Claims};
use super::{Context, FlowId, LinkState, Links, NetworkModel, Transfer};
use crate::config::FlowParameters;
use crate::fluid::{Fluid, NewJob};
use crate::sparse::Sparse;
use crate::{ActionId, Date, OrderedMap, StartError};

#[derive(Clone, Copy)]
struct Flow {
    terms: Terms,
    ends: (HostId, HostId),
    /// That of its claims while it is outside the solver; else 0.
    stamp: u32,
}

pub(crate) struct FlowModel {
    planner: Planner,
    /// A flow's amount is its size over the bandwidth factor, which so applies after sharing.
    fluid: Fluid<Flow>,
    constraints: Sparse<ConstraintId>,
    /// By constraint.
    link_of: Vec<LinkId>,
    /// `None` when the solver must know every flow: to count them, or to report loads.
    claims: Option<Claims>,
    /// Wi-Fi constraints: the nominal rate, and whether capacity decays with the number of flows.
    radios: OrderedMap<ConstraintId, (f64, bool)>,
    has_decay: bool,
    habits: Habits,
    weights: Vec<(LinkId, f64)>,
    uses: Vec<(ConstraintId, f64)>,
}

impl FlowModel {
    pub(crate) fn new(
        platform: &Platform,
        parameters: FlowParameters,
        concurrency_limit: Option<u32>,
    ) -> Self {
        let links = platform.links().len() + 1;
        Self {
            planner: Planner::new(platform, parameters),
            fluid: Fluid::new(concurrency_limit),
            constraints: Sparse::new(links),
            link_of: Vec::new(),
            claims: concurrency_limit.is_none().then(|| Claims::new(links)),
            radios: OrderedMap::default(),
            has_decay: false,
            habits: Habits::new(platform.hosts().len()),
            weights: Vec::new(),
            uses: Vec::new(),
        }
    }

    #[inline]
    fn constraint(&mut self, links: &Links, id: LinkId) -> ConstraintId {
        *self.constraints.get_or_insert_with(id.index(), || {
            self.link_of.push(id);
            let (LinkState { sharing, bandwidth, .. }, system) =
                (links.get(id), &mut self.fluid.system);
            match sharing {
                Sharing::Fatpipe if self.planner.parameters.couples_fatpipes => {
                    system.add_coupled_fatpipe(bandwidth)
                }
                Sharing::Fatpipe => system.add_fatpipe(bandwidth),
                Sharing::Wifi => {
                    let air_time = system.add_constraint(1.0);
                    let decays = links
                        .platform()
                        .link(id)
                        .property("wifi_decay")
                        .and_then(crate::config::truth)
                        == Some(true);
                    self.radios.insert(air_time, (bandwidth, decays));
                    self.has_decay |= decays;
                    air_time
                }
                _ => system.add_constraint(bandwidth),
            }
        })
    }

    /// Fills `uses` with the constraints of some links.
    #[inline]
    fn list_uses(&mut self, links: &Links, weights: &[(LinkId, f64)]) {
        self.uses.clear();
        for &(link, weight) in weights {
            let constraint = self.constraint(links, link);
            self.uses.push((constraint, weight));
        }
    }

    /// The solo flow on a link, if there is one.
    #[inline]
    fn claimant(&self, link: LinkId) -> Option<u32> {
        let (job, stamp) = self.claims.as_ref()?.last(link)?;
        (self.fluid.details(job).stamp == stamp).then_some(job)
    }

    #[inline]
    fn is_in_solver(&self, link: LinkId) -> bool {
        self.constraints.get(link.index()).is_some_and(|&id| self.fluid.system.has_users(id))
    }

    /// Hands a flow to the solver, unless it is there already.
    fn share(&mut self, now: Date, links: &Links, job: u32) {
        let Flow { terms, ends, stamp } = *self.fluid.details(job);
        if stamp == 0 {
            return;
        }
        self.fluid.job(job).details.stamp = 0;
        let mut weights = std::mem::take(&mut self.planner.weights);
        self.planner.wired_weights(ends, &mut weights);
        self.list_uses(links, &weights);
        self.planner.weights = weights;
        self.fluid.share(now, job, terms.bound(self.planner.parameters.window), &self.uses);
    }

    /// Collisions waste air time once more than 20 flows contend.
    #[cold]
    fn apply_decay(&mut self) {
        for (&radio, _) in self.radios.iter().filter(|(_, (_, decays))| *decays) {
            let excess = self.fluid.users(radio).count().saturating_sub(20) as f64;
            let capacity = (1.0 - 5424.0 * excess / 5_678_270.0).max(0.0);
            if capacity != self.fluid.system.capacity(radio) {
                self.fluid.set_capacity(radio, capacity);
            }
        }
    }

    /// Moves a flow's penalty by `change`, and its latency by `delay`.
    fn retune(&mut self, now: Date, job: u32, change: f64, delay: f64) {
        let terms = &mut self.fluid.job(job).details.terms;
        terms.latency = (terms.latency + delay).max(0.0);
        // A link used only by cross-traffic never added the term that it now takes away.
        if (f64::MIN_POSITIVE..f64::MAX).contains(&(terms.formula_penalty + change)) {
            terms.formula_penalty += change;
        }
        let terms = *terms;
        if terms.formula_penalty > 0.0 {
            self.fluid.set_penalty(now, job, terms.formula_penalty);
        }
        self.fluid.set_limit(now, job, terms.bound(self.planner.parameters.window));
    }
}

impl NetworkModel for FlowModel {
    fn start(&mut self, net: &mut Context<'_>, transfer: &Transfer) -> Result<FlowId, StartError> {
        let Transfer { action, from, to, bytes, rate } = *transfer;
        let mut weights = std::mem::take(&mut self.weights);
        let habit = self.habits.recall((from, to)).filter(|_| rate.is_none());
        let known_rate = habit.map(|habit| habit.solo_rate);
        let (terms, has_links) = match habit {
            Some(habit) => {
                weights.clear();
                weights.extend_from_slice(habit.weights());
                let bandwidth_factor = self.planner.parameters.bandwidth_factor.at(bytes);
                (Terms { bandwidth_factor, ..habit.terms }, true)
            }
            None => {
                let terms = self.planner.plan(net.links, (from, to), bytes, rate)?;
                std::mem::swap(&mut weights, &mut self.planner.weights);
                let has_links = !self.planner.route.links().is_empty();
                if has_links && rate.is_none() {
                    self.habits
                        .note((from, to), terms, &weights, || solo::rate(net.links, &weights));
                }
                (terms, has_links)
            }
        };
        let delay = self.planner.parameters.latency_factor.at(bytes) * terms.latency;
        let amount = if has_links { bytes / terms.bandwidth_factor } else { 0.0 };
        let penalty = if delay > 0.0 { terms.formula_penalty } else { 1.0 };
        let mut new =
            NewJob { action, amount, penalty, details: Flow { terms, ends: (from, to), stamp: 0 } };
        let bound = terms.bound(self.planner.parameters.window);

        let mut is_alone = weights.len() <= solo::MOST_LINKS;
        for &(link, _) in &weights {
            self.claimant(link).into_iter().for_each(|rival| self.share(net.now, net.links, rival));
            is_alone = is_alone && !self.is_in_solver(link);
        }
        let solo_rate =
            if is_alone { known_rate.or_else(|| solo::rate(net.links, &weights)) } else { None };
        let job = match self.claims.as_mut().zip(solo_rate) {
            Some((claims, rate)) => {
                let stamp = claims.new_stamp();
                new.details.stamp = stamp;
                let job = self.fluid.start_solo(
                    net.now.after(delay),
                    new,
                    NIL,
                    bound.map_or(rate, |bound| rate.min(bound)),
                );
                weights.iter().for_each(|&(link, _)| claims.claim(link, job, stamp));
                job
            }
            None => {
                self.list_uses(net.links, &weights);
                self.fluid.start(net.now, new, delay, bound, &self.uses)
            }
        };
        self.weights = weights;
        Ok(FlowId(job))
    }

    fn cancel(&mut self, net: &mut Context<'_>, flow: FlowId) {
        self.fluid.remove(net.now, flow.0).details.stamp = 0;
    }

    fn remaining(&self, now: Date, flow: FlowId) -> f64 {
        self.fluid.remaining(now, flow.0) * self.fluid.details(flow.0).terms.bandwidth_factor
    }

    fn next_date(&mut self, now: Date) -> Date {
        if self.has_decay {
            self.apply_decay();
        }
        self.fluid.next_date(now)
    }

    fn advance(&mut self, net: &mut Context<'_>, horizon: Date) {
        while let Some(ended) = self.fluid.pop_finished(net.now, horizon) {
            ended.details.stamp = 0;
            net.finish(ended.action);
        }
    }

    fn uses_links(&self) -> bool {
        true
    }

    fn check(&mut self, from: HostId, to: HostId) -> Result<(), StartError> {
        self.planner.find_route(from, to)
    }

    fn set_suspended(&mut self, net: &mut Context<'_>, flow: FlowId, is_suspended: bool) {
        self.share(net.now, net.links, flow.0);
        self.fluid.set_suspended(net.now, flow.0, is_suspended);
    }

    fn link_changed(&mut self, net: &mut Context<'_>, link: LinkId, before: LinkState) {
        self.habits.forget();
        self.claimant(link).into_iter().for_each(|job| self.share(net.now, net.links, job));
        let Some(&constraint) = self.constraints.get(link.index()) else { return };
        let (now, after, weight_s) =
            (net.now, net.links.get(link), self.planner.parameters.weight_s);
        if after.bandwidth != before.bandwidth {
            self.fluid.set_capacity(constraint, after.bandwidth);
        }
        let term = |link: LinkState| {
            if link.usual_bandwidth > 0.0 { weight_s / link.usual_bandwidth } else { 0.0 }
        };
        let (change, delay) = (term(after) - term(before), after.latency - before.latency);
        if after.is_on && change == 0.0 && delay == 0.0 {
            return;
        }
        for job in self.fluid.users(constraint).collect::<Vec<_>>() {
            match after.is_on {
                true => self.retune(now, job, change + delay, delay),
                false => {
                    let left = self.remaining(now, FlowId(job));
                    net.fail(self.fluid.remove(now, job).action, left);
                }
            }
        }
    }

    fn is_busy(&self, link: LinkId) -> bool {
        self.claimant(link).is_some() || self.is_in_solver(link)
    }

    fn upcoming(&self, note: &mut dyn FnMut(ActionId)) {
        self.fluid.upcoming().for_each(|job| note(job.action));
    }

    fn watch_loads(&mut self, net: &mut Context<'_>) {
        self.fluid.job_ids().for_each(|job| self.share(net.now, net.links, job));
        self.claims = None;
        let every =
            self.link_of.iter().filter_map(|link| self.constraints.get(link.index()).copied());
        self.fluid.touched = Some(every.collect());
    }

    fn report_loads(&mut self, report: &mut dyn FnMut(LinkId, f64)) {
        let Some(touched) = &mut self.fluid.touched else { return };
        touched.sort_unstable();
        touched.dedup();
        for constraint in touched.drain(..) {
            let scale = self.radios.get(&constraint).map_or(1.0, |(rate, _)| *rate);
            report(self.link_of[constraint.index()], scale * self.fluid.system.load(constraint));
        }
    }
}
