//! Hosts mostly send to whom they sent last, so the plan of each one's last transfer is kept.

use gridloom_platform::{HostId, LinkId};

use super::plan::Terms;
use crate::sparse::Sparse;

/// On a larger platform the plans leave the cache, and fetching one costs as much as making it.
const MOST_HOSTS: usize = 8192;
/// Two private links and a backbone, there and back.
const MOST_WEIGHTS: usize = 6;

/// What does not depend on a transfer's size, for a wired route with no rate from the user.
#[derive(Clone, Copy)]
pub(super) struct Habit {
    pub(super) terms: Terms,
    pub(super) solo_rate: f64,
    weights: [(LinkId, f64); MOST_WEIGHTS],
    count: u8,
}

impl Habit {
    #[inline]
    pub(super) fn weights(&self) -> &[(LinkId, f64)] {
        &self.weights[..self.count.into()]
    }
}

pub(super) struct Habits {
    /// By sender: its last receiver, the era of that transfer, and the plan once it has recurred.
    last: Option<Sparse<(HostId, u64, Option<Habit>)>>,
    /// How many times a link has changed.
    era: u64,
}

impl Habits {
    pub(super) fn new(hosts: usize) -> Self {
        Self { last: (hosts <= MOST_HOSTS).then(|| Sparse::new(hosts)), era: 0 }
    }

    pub(super) fn forget(&mut self) {
        self.era += 1;
    }

    #[inline]
    pub(super) fn recall(&self, (from, to): (HostId, HostId)) -> Option<&Habit> {
        let (receiver, era, habit) = self.last.as_ref()?.get(from.index())?;
        habit.as_ref().filter(|_| (*receiver, *era) == (to, self.era))
    }

    /// `solo_rate` is asked for only if the plan is worth keeping.
    #[inline]
    pub(super) fn note(
        &mut self,
        (from, to): (HostId, HostId),
        terms: Terms,
        used: &[(LinkId, f64)],
        solo_rate: impl FnOnce() -> Option<f64>,
    ) {
        let Some(last) = &mut self.last else { return };
        let (receiver, era, habit) = last.get_or_insert_with(from.index(), || (to, u64::MAX, None));
        let recurs = (*receiver, *era) == (to, self.era) && used.len() <= MOST_WEIGHTS;
        (*receiver, *era) = (to, self.era);
        *habit = recurs.then(solo_rate).flatten().map(|solo_rate| {
            let mut weights = [(LinkId::LOOPBACK, 0.0); MOST_WEIGHTS];
            weights[..used.len()].copy_from_slice(used);
            Habit { terms, solo_rate, weights, count: used.len() as u8 }
        });
    }
}
