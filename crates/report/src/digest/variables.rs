//! User variables, summed over hosts and averaged in each bin.

use gridloom_platform::HostId;

use super::bins::{Grid, Table};
use crate::OrderedMap;
use crate::document::Variable;

const MOST_VARIABLES: usize = 32;

#[derive(Default)]
struct Sum {
    terms: OrderedMap<Option<HostId>, f64>,
    value: f64,
    since: f64,
}

#[derive(Default)]
pub(super) struct Variables {
    sums: OrderedMap<String, Sum>,
    pub(super) integrals: Table<1>,
}

impl Variables {
    pub(super) fn set(
        &mut self,
        grid: Grid,
        now: f64,
        host: Option<HostId>,
        name: &str,
        value: f64,
    ) {
        if !self.sums.contains_key(name) && self.sums.len() < MOST_VARIABLES {
            self.sums.insert(name.into(), Sum::default());
        }
        let Some((place, _, sum)) = self.sums.get_full_mut(name) else { return };
        self.integrals.add(grid, (place, 0), (sum.since, now), sum.value * (now - sum.since));
        sum.value += value - sum.terms.insert(host, value).unwrap_or(0.0);
        sum.since = now;
    }

    pub(super) fn finish(mut self, grid: Grid, now: f64) -> Vec<Variable> {
        for (place, sum) in self.sums.values().enumerate() {
            self.integrals.add(grid, (place, 0), (sum.since, now), sum.value * (now - sum.since));
        }
        let variables = self.integrals.rows().map(|(place, _, row)| {
            let mean = |(bin, integral): (usize, &f64)| {
                let mean = integral / (now - bin as f64 * grid.width).min(grid.width);
                if mean.is_finite() { mean } else { 0.0 }
            };
            Variable {
                name: self.sums.keys()[place].clone(),
                means: row.iter().enumerate().map(mean).collect(),
            }
        });
        variables.collect()
    }
}
