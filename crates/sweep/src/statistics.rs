//! Means, and their confidence intervals by Student's t.

use std::f64::consts::FRAC_PI_2;
use std::ops::RangeInclusive;
use std::sync::LazyLock;

/// What the replications of a point say of one metric.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// How many runs gave the metric.
    pub runs: usize,
    /// Their mean.
    pub mean: f64,
    /// Their standard deviation, over `runs - 1`. One run has none.
    pub deviation: Option<f64>,
}

impl Estimate {
    /// By Welford's method, which keeps its digits when the mean dwarfs the spread.
    pub(crate) fn of(samples: impl IntoIterator<Item = f64>) -> Option<Self> {
        let (mut runs, mut mean, mut squares) = (0, 0.0, 0.0);
        for sample in samples {
            runs += 1;
            let step = sample - mean;
            mean += step / runs as f64;
            squares += step * (sample - mean);
        }
        let deviation = (runs > 1).then(|| f64::sqrt(squares / (runs - 1) as f64));
        (runs > 0).then_some(Self { runs, mean, deviation })
    }

    /// Half the width of the mean's 95% confidence interval: `t(0.975, n - 1) · s / √n`.
    pub fn half_width(&self) -> Option<f64> {
        self.deviation.map(|s| student_quantile(self.runs - 1) * s / (self.runs as f64).sqrt())
    }

    /// The mean's 95% confidence interval.
    pub fn interval(&self) -> Option<RangeInclusive<f64>> {
        self.half_width().map(|half| self.mean - half..=self.mean + half)
    }
}

/// The 97.5% quantile of Student's t with this many degrees of freedom.
fn student_quantile(degrees: usize) -> f64 {
    static EXACT: LazyLock<Vec<f64>> = LazyLock::new(|| (1..=200).map(by_bisection).collect());
    EXACT.get(degrees - 1).copied().unwrap_or_else(|| by_expansion(degrees as f64))
}

fn by_bisection(degrees: usize) -> f64 {
    let (mut low, mut high) = (0.0, FRAC_PI_2);
    for _ in 0..56 {
        let middle = (low + high) / 2.0;
        *(if central_mass(middle, degrees) < 0.95 { &mut low } else { &mut high }) = middle;
    }
    (degrees as f64).sqrt() * libm::tan(low)
}

/// `P(|T| < √ν · tan θ)`, a finite sum (Abramowitz and Stegun, 26.7.3 and 26.7.4).
fn central_mass(angle: f64, degrees: usize) -> f64 {
    let (sine, cosine) = libm::sincos(angle);
    let is_odd = degrees % 2 == 1;
    let (mut sum, mut term) = (0.0, if is_odd { cosine } else { 1.0 });
    for power in (degrees % 2..degrees - 1).step_by(2) {
        sum += term;
        term *= cosine * cosine * (power + 1) as f64 / (power + 2) as f64;
    }
    if is_odd { (angle + sine * sum) / FRAC_PI_2 } else { sine * sum }
}

/// The normal quantile, corrected in powers of 1/ν (Abramowitz and Stegun, 26.7.5).
fn by_expansion(degrees: f64) -> f64 {
    const Z: f64 = 1.959_963_984_540_054;
    const Q: f64 = Z * Z;
    const TERMS: [f64; 4] = [
        (Q + 1.0) / 4.0,
        ((5.0 * Q + 16.0) * Q + 3.0) / 96.0,
        (((3.0 * Q + 19.0) * Q + 17.0) * Q - 15.0) / 384.0,
        ((((79.0 * Q + 776.0) * Q + 1482.0) * Q - 1920.0) * Q - 945.0) / 92160.0,
    ];
    Z * (1.0 + TERMS.iter().rev().fold(0.0, |sum, term| (sum + term) / degrees))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn quantiles_are_those_of_r() {
        // From R's `qt(0.975, degrees)`.
        for (degrees, expected) in [
            (1, 12.706204736174694),
            (2, 4.302652729749462),
            (3, 3.182446305283708),
            (4, 2.776445105197793),
            (9, 2.262157162798205),
            (30, 2.042272456301238),
            (101, 1.983731002955606),
            (200, 1.971896223633908),
            (201, 1.971836506779858),
            (1000, 1.962339080826408),
            (999_999, 1.959966356816479),
        ] {
            assert!((student_quantile(degrees) - expected).abs() < 1e-10, "{degrees} degrees");
        }
    }

    #[test]
    fn few_runs_give_what_they_can() {
        assert_eq!(Estimate::of([]), None);
        assert_eq!(Estimate::of([4.0]).map(|one| (one.mean, one.interval())), Some((4.0, None)));
        assert_eq!(Estimate::of([0.1; 7]).unwrap().interval(), Some(0.1..=0.1));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        /// The reference is exact, in integers, and knows nothing of the offset.
        #[test]
        fn a_large_offset_leaves_the_deviation(samples in prop::collection::vec(0..1000i64, 2..50)) {
            let n = samples.len() as i64;
            let (sum, squares) = samples.iter().fold((0, 0), |(a, b), x| (a + x, b + x * x));
            let variance = (n * squares - sum * sum) as f64 / (n * (n - 1)) as f64;
            let estimate = Estimate::of(samples.iter().map(|&x| 1e9 + x as f64)).unwrap();
            prop_assert!((estimate.mean - 1e9 - sum as f64 / n as f64).abs() < 1e-5);
            prop_assert!((estimate.deviation.unwrap() - variance.sqrt()).abs() < 1e-5);
        }
    }
}
