//! The flow model: a latency phase, then a max-min share of the links. LV08, CM02, SMPI and raw
//! are sets of constants for it, and the last-mile model is this on a Vivaldi zone's routes.

use gridloom_lmm::ConstraintId;
use gridloom_platform::{HostId, LinkId, Platform, Sharing};

use super::plan::{Planner, Terms};
use super::{Context, FlowId, LinkState, Links, NetworkModel, Transfer};
use crate::config::FlowParameters;
use crate::fluid::{Fluid, NewJob};
use crate::sparse::Sparse;
use crate::{ActionId, Date, OrderedMap, StartError};

pub(crate) struct FlowModel {
    planner: Planner,
    /// A flow's amount is its size over the bandwidth factor, which so applies after sharing.
    fluid: Fluid<Terms>,
    constraints: Sparse<ConstraintId>,
    /// By constraint.
    link_of: Vec<LinkId>,
    /// Wi-Fi constraints: the nominal rate, and whether capacity decays with the number of flows.
    radios: OrderedMap<ConstraintId, (f64, bool)>,
    has_decay: bool,
    uses: Vec<(ConstraintId, f64)>,
}

impl FlowModel {
    pub(crate) fn new(
        platform: &Platform,
        parameters: FlowParameters,
        concurrency_limit: Option<u32>,
    ) -> Self {
        Self {
            planner: Planner::new(platform, parameters),
            fluid: Fluid::new(concurrency_limit),
            constraints: Sparse::new(platform.links().len() + 1),
            link_of: Vec::new(),
            radios: OrderedMap::default(),
            has_decay: false,
            uses: Vec::new(),
        }
    }

    #[inline]
    fn constraint(&mut self, links: &Links, id: LinkId) -> ConstraintId {
        *self.constraints.get_or_insert_with(id.index(), || {
            self.link_of.push(id);
            match links.get(id) {
                LinkState { sharing: Sharing::Fatpipe, bandwidth, .. }
                    if self.planner.parameters.couples_fatpipes =>
                {
                    self.fluid.system.add_coupled_fatpipe(bandwidth)
                }
                LinkState { sharing: Sharing::Fatpipe, bandwidth, .. } => {
                    self.fluid.system.add_fatpipe(bandwidth)
                }
                LinkState { sharing: Sharing::Wifi, bandwidth, .. } => {
                    let air_time = self.fluid.system.add_constraint(1.0);
                    let decays = links
                        .platform()
                        .link(id)
                        .property("wifi_decay")
                        .is_some_and(|value| crate::config::truth(value) == Some(true));
                    self.radios.insert(air_time, (bandwidth, decays));
                    self.has_decay |= decays;
                    air_time
                }
                LinkState { bandwidth, .. } => self.fluid.system.add_constraint(bandwidth),
            }
        })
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
        let terms = &mut self.fluid.job(job).details;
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
        let terms = self.planner.plan(net.links, (from, to), bytes, rate)?;
        self.uses.clear();
        for at in 0..self.planner.weights.len() {
            let (link, weight) = self.planner.weights[at];
            let constraint = self.constraint(net.links, link);
            self.uses.push((constraint, weight));
        }
        let parameters = &self.planner.parameters;
        let delay = parameters.latency_factor.at(bytes) * terms.latency;
        let amount = if self.planner.route.links().is_empty() {
            0.0
        } else {
            bytes / terms.bandwidth_factor
        };
        let penalty = if delay > 0.0 { terms.formula_penalty } else { 1.0 };
        let new = NewJob { action, amount, penalty, details: terms };
        Ok(FlowId(self.fluid.start(
            net.now,
            new,
            delay,
            terms.bound(parameters.window),
            &self.uses,
        )))
    }

    fn cancel(&mut self, net: &mut Context<'_>, flow: FlowId) {
        self.fluid.remove(net.now, flow.0);
    }

    fn remaining(&self, now: Date, flow: FlowId) -> f64 {
        self.fluid.remaining(now, flow.0) * self.fluid.details(flow.0).bandwidth_factor
    }

    fn next_date(&mut self, now: Date) -> Date {
        if self.has_decay {
            self.apply_decay();
        }
        self.fluid.next_date(now)
    }

    fn advance(&mut self, net: &mut Context<'_>, horizon: Date) {
        while let Some((action, _)) = self.fluid.pop_finished(net.now, horizon) {
            net.finish(action);
        }
    }

    fn check(&mut self, from: HostId, to: HostId) -> Result<(), StartError> {
        self.planner.find_route(from, to)
    }

    fn set_suspended(&mut self, net: &mut Context<'_>, flow: FlowId, is_suspended: bool) {
        self.fluid.set_suspended(net.now, flow.0, is_suspended);
    }

    fn link_changed(&mut self, net: &mut Context<'_>, link: LinkId, before: LinkState) {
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
                false => net.fail(self.fluid.remove(now, job).0),
            }
        }
    }

    fn is_busy(&self, link: LinkId) -> bool {
        self.constraints.get(link.index()).is_some_and(|&id| self.fluid.users(id).next().is_some())
    }

    fn upcoming(&self, note: &mut dyn FnMut(ActionId)) {
        self.fluid.upcoming().for_each(|job| note(job.action));
    }

    fn report_loads(&mut self, report: &mut dyn FnMut(LinkId, f64)) {
        let every = || {
            self.link_of
                .iter()
                .filter_map(|link| self.constraints.get(link.index()).copied())
                .collect()
        };
        let mut touched = self.fluid.touched.take().unwrap_or_else(every);
        touched.sort_unstable();
        touched.dedup();
        for constraint in touched.drain(..) {
            let scale = self.radios.get(&constraint).map_or(1.0, |(rate, _)| *rate);
            report(self.link_of[constraint.index()], scale * self.fluid.system.load(constraint));
        }
        self.fluid.touched = Some(touched);
    }
}
