//! Correction factors that may depend on a transfer's size.

use gridloom_text::parse_number;

#[derive(Clone, Debug)]
pub(crate) struct Factor {
    /// For sizes up to the first threshold.
    base: f64,
    /// (threshold, value for sizes strictly above it), in rising order.
    steps: Vec<(f64, f64)>,
}

/// SimGrid's default fit of a TCP cluster: threshold, bandwidth factor, latency factor.
const SMPI: [(f64, f64, f64); 9] = [
    (0.0, 0.812084, 2.01467),
    (257.0, 0.338112, 1.95341),
    (732.0, 0.341987, 1.9503),
    (1426.0, 0.608902, 1.61075),
    (3484.0, 0.77493, 1.88101),
    (5776.0, 1.08739, 2.18796),
    (9376.0, 0.58729, 2.59299),
    (15424.0, 0.697866, 3.48845),
    (65472.0, 0.940694, 11.6436),
];

impl From<f64> for Factor {
    fn from(base: f64) -> Self {
        Self { base, steps: Vec::new() }
    }
}

impl Factor {
    pub(super) fn smpi_bandwidth() -> Self {
        Self { base: 1.0, steps: SMPI.iter().map(|step| (step.0, step.1)).collect() }
    }

    pub(super) fn smpi_latency() -> Self {
        Self { base: 1.0, steps: SMPI.iter().map(|step| (step.0, step.2)).collect() }
    }

    /// Reads a number or `threshold:value;…`, with no value under `least`.
    pub(super) fn parse(text: &str, least: f64) -> Option<Self> {
        let value =
            |text: &str| parse_number(text.trim()).filter(|value| (least..=1e30).contains(value));
        if !text.contains(':') {
            return value(text).map(Self::from);
        }
        let step = |step: &str| {
            let (threshold, factor) = step.split_once(':')?;
            Some((parse_number(threshold.trim()).filter(|&size| size >= 0.0)?, value(factor)?))
        };
        let mut steps: Vec<_> = text
            .split(';')
            .filter(|step| !step.trim().is_empty())
            .map(step)
            .collect::<Option<_>>()?;
        steps.sort_by(|a, b| a.0.total_cmp(&b.0));
        Some(Self { base: 1.0, steps })
    }

    pub(super) fn constant(&self) -> Option<f64> {
        self.steps.is_empty().then_some(self.base)
    }

    #[inline]
    pub(crate) fn at(&self, bytes: f64) -> f64 {
        self.steps.iter().rev().find(|step| step.0 < bytes.floor()).map_or(self.base, |step| step.1)
    }
}
