//! Axes: from values to fractions of a length, and round numbers to mark.

use serde::{Deserialize, Serialize};

const TICKS: f64 = 6.0;
const MOST_NAMED_TICKS: usize = 16;

/// An axis of a [`Chart`](crate::Chart). Its range follows from the data.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Axis {
    pub(super) label: String,
    kind: Kind,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Kind {
    Linear,
    Log,
    Categories(Vec<String>),
}

/// An axis with its range, in logarithms if it is logarithmic.
pub(super) struct Scale {
    is_log: bool,
    low: f64,
    high: f64,
    pub(super) ticks: Vec<(f64, String)>,
}

impl Axis {
    /// An axis of equal steps.
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), kind: Kind::Linear }
    }

    /// An axis of powers of ten.
    pub fn log(label: impl Into<String>) -> Self {
        Self { label: label.into(), kind: Kind::Log }
    }

    /// An axis whose values 0, 1, 2… have these names.
    pub fn categories(
        label: impl Into<String>,
        names: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        let names = names.into_iter().map(Into::into).collect();
        Self { label: label.into(), kind: Kind::Categories(names) }
    }

    /// Past 1e300, the width of a range could overflow.
    pub(super) fn shows(&self, value: f64) -> bool {
        value.abs() < 1e300 && (value > 1e-300 || !matches!(self.kind, Kind::Log))
    }

    pub(super) fn scale(&self, values: &[f64]) -> Scale {
        let shown = || values.iter().copied().filter(|value| self.shows(*value));
        let least = shown().reduce(f64::min).unwrap_or(1.0);
        let most = shown().reduce(f64::max).unwrap_or(1.0);
        match &self.kind {
            Kind::Linear => Scale::linear(least, most),
            Kind::Log => Scale::log(least, most),
            Kind::Categories(names) => {
                let ticks = names.iter().enumerate().map(|(at, name)| (at as f64, name.clone()));
                let ticks = ticks.step_by(names.len().div_ceil(MOST_NAMED_TICKS).max(1)).collect();
                Scale { is_log: false, low: -0.5, high: names.len().max(1) as f64 - 0.5, ticks }
            }
        }
    }
}

impl Scale {
    fn linear(least: f64, most: f64) -> Self {
        let size = least.abs().max(most.abs());
        let margin = match most - least > (size * 1e-9).max(1e-300) {
            true => 0.0,
            false if size > 1e-300 => size / 2.0,
            false => 1.0,
        };
        let (least, most) = (if least == 0.0 { 0.0 } else { least - margin }, most + margin);
        let rough = (most - least) / TICKS;
        let power = 10f64.powf(rough.log10().floor());
        let steps = [1.0, 2.0, 5.0].map(|digit| digit * power);
        let step = steps.into_iter().find(|step| *step >= rough).unwrap_or(10.0 * power);
        let (first, last) = ((least / step).floor(), (most / step).ceil());
        let ticks = (first as i64..=last as i64).map(|count| tick(count as f64 * step)).collect();
        Self { is_log: false, low: first * step, high: last * step, ticks }
    }

    fn log(least: f64, most: f64) -> Self {
        let low = least.log10().floor();
        let high = most.log10().ceil().max(low + 1.0);
        let powers = (low as i32..=high as i32).step_by(((high - low) / TICKS).ceil() as usize);
        Self {
            is_log: true,
            low,
            high,
            ticks: powers.map(|power| tick(10f64.powi(power))).collect(),
        }
    }

    /// From 0 to 1. A value off the axis, such as the foot of a bar, stays at its end.
    pub(super) fn fraction(&self, value: f64) -> f64 {
        let value = if self.is_log { value.max(0.0).log10() } else { value };
        ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }
}

fn tick(value: f64) -> (f64, String) {
    // Twelve digits drop the noise of 3 × 0.1.
    let round: f64 = format!("{value:.11e}").parse().unwrap_or(value);
    let is_plain = round == 0.0 || (1e-4..1e7).contains(&round.abs());
    (value, if is_plain { round.to_string() } else { format!("{round:e}") })
}
