//! Simulated annealing, for ranges such as that of the kurtosis, which give no useful bound.

use super::tally::{Pool, Tally};
use crate::random::Random;

pub(super) fn search(pool: &Pool<'_>, random: &mut Random) -> Option<Vec<usize>> {
    // Quick coolings first: most selections need no more.
    [64, 32, 16, 8, 4, 2, 1, 1]
        .into_iter()
        .find_map(|haste| cool(pool, pool.budget() / haste, random))
}

fn cool(pool: &Pool<'_>, budget: usize, random: &mut Random) -> Option<Vec<usize>> {
    let count = pool.candidates.len();
    let (mut tally, mut is_chosen) = (Tally::new(pool), vec![false; count]);
    let mut violation = tally.violation();
    while tally.steps < budget {
        tally.steps += 1;
        // One try in four removes a node, one adds a node, and two do both.
        let (kind, at) = (random.below(4), random.below(count));
        let (removes, adds) = (kind != 0 && !tally.chosen.is_empty(), kind != 1);
        if adds && (is_chosen[at] || !tally.is_near(at) && !random.chance(0.1)) {
            continue;
        }
        let removed = removes.then(|| tally.remove(random.below(tally.chosen.len())));
        let added = (adds && tally.is_near(at)).then(|| tally.add(at)).map(|()| at);
        // One node moves a figure by about 1/size, so the temperature follows that.
        let progress = tally.steps as f64 / budget as f64;
        let temperature = 2.0 * libm::exp(-10.0 * progress) / (1 + tally.chosen.len()) as f64;
        let now = tally.violation();
        if now <= violation + temperature * random.exponential() {
            violation = now;
            removed.into_iter().chain(added).for_each(|at| is_chosen[at] ^= true);
            if tally.is_accepted() {
                return Some(tally.chosen);
            }
        } else {
            if added.is_some() {
                tally.remove(tally.chosen.len() - 1);
            }
            removed.into_iter().for_each(|at| tally.add(at));
        }
    }
    None
}
