//! Branch and bound: takes or leaves each candidate, and drops the branches that cannot succeed.

use super::tally::{Candidate, Pool, SLACK, Tally};

pub(super) enum Outcome {
    Found(Vec<usize>),
    Impossible,
    GaveUp,
}

/// A need of the form Σ hosts·gain ≥ 0. A mean of at least m is one, with gain = speed/m − 1.
struct Balance {
    gains: Vec<f64>,
    /// Over the candidates from each one on: the sum of the positive terms, and the best gain.
    ahead: Vec<(f64, f64)>,
    sum: f64,
}

impl Balance {
    fn new(candidates: &[Candidate], gain: impl Fn(&Candidate) -> f64) -> Self {
        let gains: Vec<_> = candidates.iter().map(gain).collect();
        let mut ahead = vec![(0.0, f64::MIN); gains.len() + 1];
        for (at, &gain) in gains.iter().enumerate().rev() {
            let (total, best) = ahead[at + 1];
            ahead[at] = (total + candidates[at].hosts * gain.max(0.0), best.max(gain));
        }
        Self { gains, ahead, sum: 0.0 }
    }

    /// The most that the sum can become with `need` to `room` more hosts, from candidate `next` on.
    fn at_best(&self, next: usize, need: f64, room: f64) -> f64 {
        let (total, best) = self.ahead[next];
        self.sum + if best > 0.0 { total.min(room * best) } else { need * best }
    }
}

fn balances(pool: &Pool<'_>) -> Vec<Balance> {
    let (mut balances, all) = (Vec::new(), &pool.candidates);
    if let Some(mean) = &pool.selection.moments[0] {
        for (bound, sign) in [(*mean.start(), 1.0), (*mean.end(), -1.0)] {
            if bound > 0.0 && bound.is_finite() {
                balances
                    .push(Balance::new(all, |candidate| sign * (candidate.speed / bound - 1.0)));
            }
        }
    }
    for (at, (_, share)) in pool.selection.shares.iter().enumerate() {
        balances.push(Balance::new(all, |candidate| candidate.labels[at] - share.start().max(0.0)));
        balances.push(Balance::new(all, |candidate| share.end().min(1.0) - candidate.labels[at]));
    }
    balances
}

/// Taking comes before leaving, so that subsets are large where the ranges allow it.
pub(super) fn search(pool: &Pool<'_>) -> Outcome {
    let (candidates, wanted, budget) = (&pool.candidates, pool.hosts(), pool.budget());
    let (mut tally, mut balances) = (Tally::new(pool), balances(pool));
    let supply = Balance::new(candidates, |_| 1.0);
    let shift = |balances: &mut [Balance], at: usize, sign: f64| {
        balances
            .iter_mut()
            .for_each(|balance| balance.sum += sign * candidates[at].hosts * balance.gains[at]);
    };
    let mut next = 0;
    while tally.steps < budget {
        tally.steps += 1;
        let hosts = tally.hosts();
        let mut available = supply.ahead[next].0;
        if pool.selection.diameter.is_some()
            && tally.chosen.last().is_some_and(|last| last + 1 == next)
        {
            available = (next..candidates.len())
                .filter(|&at| tally.is_near(at))
                .map(|at| candidates[at].hosts)
                .sum();
        }
        let (need, room) =
            ((wanted.start() - hosts).max(0.0), (wanted.end() - hosts).min(available));
        // More hosts never lower the sum of squared deviations.
        let is_too_spread = pool.selection.moments[1].as_ref().is_some_and(|variance| {
            let [mean, spread, ..] = tally.moments();
            spread * hosts > (variance.end() + SLACK * mean * mean) * (hosts + room)
        });
        let is_hopeless = need > room
            || is_too_spread
            || balances
                .iter()
                .any(|balance| balance.at_best(next, need, room) < -SLACK * (hosts + room));
        if !is_hopeless && room > 0.0 {
            if tally.is_near(next) && candidates[next].hosts <= room {
                tally.add(next);
                shift(&mut balances, next, 1.0);
            }
            next += 1;
        } else if !is_hopeless && tally.is_accepted() {
            return Outcome::Found(tally.chosen);
        } else if let Some(rank) = tally.chosen.len().checked_sub(1) {
            let last = tally.remove(rank);
            shift(&mut balances, last, -1.0);
            next = last + 1;
        } else {
            return Outcome::Impossible;
        }
    }
    Outcome::GaveUp
}
