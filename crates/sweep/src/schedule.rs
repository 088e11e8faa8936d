//! Which runs are still to be made.

use crate::Spec;
use crate::runner::Run;
use crate::statistics::Estimate;
use crate::store::{Outcome, Store};

/// How often a campaign tries a run that is stopped from outside.
const MOST_ATTEMPTS: u32 = 3;

/// Replicates a point until the interval of a metric is narrow enough.
#[derive(Debug)]
pub(crate) struct Until {
    pub(crate) metric: String,
    pub(crate) relative: f64,
    pub(crate) absolute: f64,
    pub(crate) most: u32,
}

impl Until {
    pub(crate) fn is_met(&self, estimate: &Estimate) -> bool {
        // Nothing is precise relative to a mean of 0, which a rare event gives at first.
        let target = self.target(estimate);
        estimate.half_width().is_some_and(|half| half <= target && target > 0.0)
    }

    fn target(&self, estimate: &Estimate) -> f64 {
        self.absolute.max(self.relative * estimate.mean.abs())
    }

    /// How many replications to have in all, if `count` of them gave `estimate` and are too few.
    fn next_count(&self, count: u32, estimate: &Estimate) -> Option<u32> {
        let excess = estimate.half_width()? / self.target(estimate);
        // The width shrinks as 1/√n. Few runs judge the spread badly, so at most double them.
        let needed = (f64::from(count) * excess * excess).ceil().min(f64::MAX) as u32;
        (count < self.most && !self.is_met(estimate))
            .then(|| needed.clamp(count + 1, 2 * count).min(self.most))
    }
}

/// A point gains replications only once all of its earlier ones have ended, and by their results
/// alone. So the counts are the same whatever else the store holds.
#[derive(Debug)]
pub(crate) struct Schedule<'a> {
    spec: &'a Spec,
    retries_failures: bool,
    /// The replications of each point.
    pub(crate) counts: Vec<u32>,
}

impl<'a> Schedule<'a> {
    pub(crate) fn new(spec: &'a Spec, retries_failures: bool) -> Self {
        Self { spec, retries_failures, counts: vec![spec.replications; spec.points.len()] }
    }

    pub(crate) fn total(&self) -> usize {
        self.counts.iter().map(|&count| count as usize).sum()
    }

    /// The runs that can be made now. With none, the campaign is over.
    pub(crate) fn due(&mut self, store: &Store) -> Vec<Run> {
        let mut due = Vec::new();
        for point in 0..self.counts.len() {
            loop {
                let (count, before) = (self.counts[point], due.len());
                due.extend(self.spec.runs(point, count).filter(|run| self.is_due(run, store)));
                let Some(until) = self.spec.until.as_ref().filter(|_| due.len() == before) else {
                    break;
                };
                let runs = self.spec.runs(point, count);
                let samples = runs.filter_map(|run| store.get(&run.key)?.number(&until.metric));
                match Estimate::of(samples).and_then(|found| until.next_count(count, &found)) {
                    Some(more) => self.counts[point] = more,
                    None => break,
                }
            }
        }
        due
    }

    fn is_due(&self, run: &Run, store: &Store) -> bool {
        store.get(&run.key).is_none_or(|record| match record.outcome {
            Outcome::Done(_) => false,
            Outcome::Failed(_) => self.retries_failures && record.attempts == 0,
            Outcome::Interrupted(_) => record.attempts < MOST_ATTEMPTS,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn replications_grow_towards_the_target() {
        // Five runs of deviation 1 have a half-width of 2.7764 / √5 = 1.2417.
        let estimate = Estimate { runs: 5, mean: -10.0, deviation: Some(1.0) };
        for (relative, absolute, most, expected) in [
            (0.13, 0.0, 100, None),
            (0.0, 1.3, 100, None),
            (0.1, 0.0, 100, Some(8)), // 5 · 1.2417² = 7.7
            (0.01, 0.0, 100, Some(10)),
            (0.0, 0.0, 7, Some(7)),
            (0.01, 0.0, 5, None),
        ] {
            let until = Until { metric: String::new(), relative, absolute, most };
            assert_eq!(until.next_count(5, &estimate), expected, "{until:?}");
        }
    }
}
