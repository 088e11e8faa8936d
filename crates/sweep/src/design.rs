//! Which values are tried together, and with which seeds.

use gridloom_scenario::{Law, stream};
use indexmap::IndexSet;

use crate::short_hash;

#[derive(Debug)]
pub(crate) enum Values {
    List(Vec<String>),
    Range(Range),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Range {
    pub(crate) min: f64,
    pub(crate) max: f64,
    pub(crate) is_logarithmic: bool,
    pub(crate) is_whole: bool,
}

impl Range {
    /// Evenly spaced values, with both ends. Whole ones that round to the same count once.
    pub(crate) fn levels(self, count: u32) -> Vec<String> {
        let values = (0..count).map(|level| self.at(f64::from(level) / f64::from(count - 1)));
        let mut levels: Vec<_> =
            values.map(|value| word(if self.is_whole { value.round() } else { value })).collect();
        levels.dedup();
        levels
    }

    fn sample(self, fraction: f64) -> String {
        if !self.is_whole {
            return word(self.at(fraction));
        }
        // Each whole number stands for the stretch up to the next, so the last is as likely.
        word(Self { max: self.max + 1.0, ..self }.at(fraction).floor().clamp(self.min, self.max))
    }

    fn at(self, fraction: f64) -> f64 {
        match self.is_logarithmic {
            true => self.min * libm::pow(self.max / self.min, fraction),
            false => self.min * (1.0 - fraction) + self.max * fraction,
        }
    }
}

/// To 12 digits, so that a range gives 0.3 and not 0.30000000000000004.
fn word(value: f64) -> String {
    let rounded = format!("{value:.11e}").parse().ok().filter(|_| value.fract() != 0.0);
    // Adding zero turns -0 into 0.
    (rounded.unwrap_or(value) + 0.0).to_string()
}

/// Every combination; the last parameter varies fastest.
pub(crate) fn full_factorial(lists: &[&[String]]) -> Vec<Vec<String>> {
    let count: usize = lists.iter().map(|list| list.len()).product();
    let point = |index: usize| {
        let mut stride = count;
        let values = lists.iter().map(|list| {
            stride /= list.len();
            list[index / stride % list.len()].clone()
        });
        values.collect()
    };
    (0..count).map(point).collect()
}

/// Cuts each parameter into `count` equal strata, and draws once from each, in a random order.
/// Points that come out the same count once.
pub(crate) fn latin_hypercube(parameters: &[Values], count: usize, seed: u64) -> Vec<Vec<String>> {
    let mut points = vec![Vec::new(); count];
    for (index, values) in parameters.iter().enumerate() {
        let mut random = stream(seed, 0, index);
        let mut draw = || Law::Uniform { min: 0.0, max: 1.0 }.draw(&mut random);
        let mut strata: Vec<_> = (0..count).map(|stratum| (draw(), stratum)).collect();
        strata.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (point, (_, stratum)) in points.iter_mut().zip(strata) {
            point.push(match values {
                Values::Range(range) => range.sample((stratum as f64 + draw()) / count as f64),
                // The middle of the stratum, so that the values are used as evenly as can be.
                Values::List(list) => {
                    let place = (2 * stratum as u64 + 1) * list.len() as u64 / (2 * count as u64);
                    list[place as usize].clone()
                }
            });
        }
    }
    points.into_iter().collect::<IndexSet<_>>().into_iter().collect()
}

/// Names a point by its values alone, so that it keeps its runs when the design grows.
pub(crate) fn point_id(names: &[String], values: &[String]) -> u64 {
    let pairs = names.iter().zip(values).map(|(name, value)| format!("{name}={value}\0"));
    let mut pairs: Vec<_> = pairs.collect();
    pairs.sort();
    short_hash(pairs.concat())
}

/// A seed below 2³¹, which any simulator's generator takes. Each step is a bijection of 31-bit
/// numbers, so no two replications of a family share a seed.
pub(crate) fn seed(family: u64, replication: u32) -> u32 {
    const MASK: u32 = (1 << 31) - 1;
    let start = (short_hash(family.to_le_bytes()) as u32).wrapping_add(replication) & MASK;
    let mix = |bits: u32| (bits ^ bits >> 15).wrapping_mul(0x2c1b_3c6d) & MASK;
    mix(mix(mix(start)))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const UNIT: Range = Range { min: 0.0, max: 1.0, is_logarithmic: false, is_whole: false };

    #[test]
    fn levels_are_evenly_spaced_and_read_well() {
        for (range, count, expected) in [
            (Range { min: 0.1, max: 0.5, ..UNIT }, 5, "0.1 0.2 0.3 0.4 0.5"),
            (Range { min: 1.0, max: 1e3, is_logarithmic: true, ..UNIT }, 4, "1 10 100 1000"),
            (Range { min: -1.0, max: 1.0, is_whole: true, ..UNIT }, 8, "-1 0 1"),
        ] {
            assert_eq!(range.levels(count).join(" "), expected, "{range:?}");
        }
    }

    #[test]
    fn the_columns_of_a_hypercube_are_not_correlated() {
        let points = latin_hypercube(&[Values::Range(UNIT), Values::Range(UNIT)], 2500, 0);
        let centred = |word: &String| word.parse::<f64>().unwrap() - 0.5;
        let sum: f64 = points.iter().map(|point| centred(&point[0]) * centred(&point[1])).sum();
        // The variance of each is 1/12. By chance alone, the correlation deviates by 1/√2500.
        assert!((12.0 * sum / 2500.0).abs() < 4.0 / 50.0);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 32, rng_seed: RngSeed::Fixed(1), ..Default::default()
        })]

        #[test]
        fn a_hypercube_has_one_point_in_each_stratum(half in 1..40usize, seed: u64) {
            let count = 2 * half;
            let parameters = [
                Values::Range(UNIT),
                Values::Range(Range { min: 1.0, max: 1e4, is_logarithmic: true, ..UNIT }),
                Values::Range(Range { min: 1.0, max: count as f64, is_whole: true, ..UNIT }),
                Values::List(vec!["a".into(), "b".into()]),
            ];
            let points = latin_hypercube(&parameters, count, seed);
            let strata: [&dyn Fn(f64) -> f64; 3] =
                [&|x| x * count as f64, &|x| x.log10() / 4.0 * count as f64, &|x| x - 1.0];
            for (column, stratum) in strata.iter().enumerate() {
                let mut found: Vec<_> =
                    points.iter().map(|point| stratum(point[column].parse().unwrap()) as usize).collect();
                found.sort_unstable();
                prop_assert_eq!(found, (0..count).collect::<Vec<_>>());
            }
            prop_assert_eq!(points.iter().filter(|point| point[3] == "a").count(), half);
        }

        #[test]
        fn replications_have_distinct_seeds_of_31_bits(family: u64) {
            let seeds: IndexSet<_> = (1..=500).map(|replication| seed(family, replication)).collect();
            prop_assert_eq!(seeds.len(), 500);
            prop_assert!(seeds.iter().all(|&seed| seed < 1 << 31));
        }
    }
}
