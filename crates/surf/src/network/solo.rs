//! Flows that have their links to themselves. In a large sparse network most do, and their end is
//! known from the start, so they skip the solver until someone else needs one of their links.

use gridloom_platform::{LinkId, Sharing};

use super::Links;

/// Who last claimed each link. Claims are never withdrawn: they lapse with their flow's stamp.
pub(super) struct Claims {
    /// By link: a stamp in the high half, and a job in the low one.
    by_link: Vec<u64>,
    last_stamp: u32,
}

impl Claims {
    pub(super) fn new(links: usize) -> Self {
        Self { by_link: vec![0; links], last_stamp: 0 }
    }

    /// Never 0, which is the stamp of no solo flow. After 2³² flows a lapsed claim may seem to
    /// hold, which only hands a flow to the solver for nothing.
    #[inline]
    pub(super) fn new_stamp(&mut self) -> u32 {
        self.last_stamp = self.last_stamp.wrapping_add(1).max(1);
        self.last_stamp
    }

    #[inline]
    pub(super) fn claim(&mut self, link: LinkId, job: u32, stamp: u32) {
        self.by_link[link.index()] = u64::from(stamp) << 32 | u64::from(job);
    }

    /// The (job, stamp) that last claimed a link.
    #[inline]
    pub(super) fn last(&self, link: LinkId) -> Option<(u32, u32)> {
        let claim = self.by_link[link.index()];
        (claim != 0).then_some((claim as u32, (claim >> 32) as u32))
    }
}

/// Longer routes are left to the solver, which merges their repeated links faster.
pub(super) const MOST_LINKS: usize = 24;

/// The rate that its links allow a flow with no rival, or `None` if one of them is Wi-Fi.
#[inline]
pub(super) fn rate(links: &Links, weights: &[(LinkId, f64)]) -> Option<f64> {
    let mut rate = f64::INFINITY;
    for (at, &(id, weight)) in weights.iter().enumerate() {
        let link = links.get(id);
        let repeats = weights[..at].iter().filter(|earlier| earlier.0 == id);
        let total = match link.sharing {
            Sharing::Wifi => return None,
            Sharing::Fatpipe => weight,
            _ => repeats.fold(weight, |total, earlier| total + earlier.1),
        };
        if link.bandwidth < rate * total {
            rate = link.bandwidth / total;
        }
    }
    Some(rate)
}
