//! Booking what actions do to the hosts and links that they use.
//!
//! An action is booked when it ends, and whenever all running actions are sampled. Between two of
//! its bookings it is taken to go at a steady rate.

use gridloom_platform::{HostId, Platform, Route, Router};
use gridloom_surf::{ActionId, Gauge, Work};
use smallvec::SmallVec;

use crate::entry;
use crate::event::{Category, Outputs, Resource};

/// This few actions are sampled whenever that would add detail.
const ALWAYS_SAMPLED: usize = 256;
/// Past that, sampling spends a credit that each action adds to, so that its cost follows the run's.
const FIRST_CREDIT: usize = 1 << 20;
const CREDIT_PER_ACTION: usize = 2;

#[derive(Default)]
struct Running {
    id: Option<ActionId>,
    left: f64,
    since: f64,
    category: Category,
    /// With what each does for one unit of the action's amount.
    uses: SmallVec<[(Resource, f64); 3]>,
}

impl Running {
    #[inline]
    fn book(&mut self, date: f64, left: f64, outputs: &mut Outputs) {
        let done = self.left - left;
        if done > 0.0 {
            for &(resource, weight) in &self.uses {
                outputs.book(resource, self.category, (self.since, date), done * weight);
            }
            self.left = left;
        }
        self.since = date;
    }
}

pub(crate) struct Usage {
    router: Router,
    route: Route,
    /// By the slot of their ids.
    actions: Vec<Running>,
    credit: usize,
    pub(crate) uses_links: bool,
}

impl Usage {
    pub(crate) fn new(platform: &Platform) -> Self {
        Self {
            router: Router::new(platform),
            route: Route::default(),
            actions: Vec::new(),
            credit: FIRST_CREDIT,
            uses_links: true,
        }
    }

    #[inline]
    pub(crate) fn start(&mut self, now: f64, id: ActionId, work: Work<'_>, outputs: &mut Outputs) {
        let action = entry(&mut self.actions, id.slot());
        action.uses.clear();
        let mut cross = |uses: &mut SmallVec<_>, from, to, weight| {
            if self.uses_links && self.router.find(from, to, &mut self.route).is_ok() {
                outputs
                    .digest
                    .iter_mut()
                    .for_each(|digest| digest.note_route(from, to, self.route.links()));
                self.route
                    .links()
                    .iter()
                    .for_each(|&link| uses.push((Resource::Link(link), weight)));
            }
        };
        action.left = match work {
            Work::Computation(host, flops) => {
                action.uses.push((Resource::Host(host), 1.0));
                flops
            }
            Work::Transfer(from, to, bytes) => {
                cross(&mut action.uses, from, to, 1.0);
                bytes
            }
            Work::Parallel(task) => {
                let computations = task.computations().iter().filter(|(_, flops)| *flops > 0.0);
                action
                    .uses
                    .extend(computations.map(|&(host, flops)| (Resource::Host(host), flops)));
                for &(from, to, bytes) in
                    task.transfers().iter().filter(|transfer| transfer.2 > 0.0)
                {
                    cross(&mut action.uses, from, to, bytes);
                }
                1.0
            }
            _ => return,
        };
        (action.id, action.since, action.category) = (Some(id), now, 0);
        self.credit += CREDIT_PER_ACTION;
    }

    #[inline]
    fn running(&mut self, id: ActionId) -> Option<&mut Running> {
        self.actions.get_mut(id.slot()).filter(|action| action.id == Some(id))
    }

    #[inline]
    pub(crate) fn set_category(&mut self, id: ActionId, category: Category) {
        self.running(id).into_iter().for_each(|action| action.category = category);
    }

    pub(crate) fn relocate(
        &mut self,
        now: f64,
        id: ActionId,
        host: HostId,
        left: f64,
        outputs: &mut Outputs,
    ) {
        if let Some(action) = self.running(id) {
            action.book(now, left, outputs);
            action.uses[0].0 = Resource::Host(host);
        }
    }

    #[inline]
    pub(crate) fn end(&mut self, now: f64, id: ActionId, left: f64, outputs: &mut Outputs) {
        if let Some(action) = self.running(id) {
            action.book(now, left, outputs);
            action.id = None;
        }
    }

    /// Takes the price of one sample, if it can be paid.
    #[inline]
    pub(crate) fn afford_sample(&mut self) -> bool {
        let price = self.actions.len().saturating_sub(ALWAYS_SAMPLED);
        self.credit.checked_sub(price).map(|rest| self.credit = rest).is_some()
    }

    pub(crate) fn sample(&mut self, date: f64, gauge: Gauge<'_>, outputs: &mut Outputs) {
        for action in &mut self.actions {
            if let Some(id) = action.id {
                action.book(date, gauge.remaining(id, date), outputs);
            }
        }
    }
}
