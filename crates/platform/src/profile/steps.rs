//! A step function and its running integral.

use gridloom_text::Diagnostic;

use crate::limits::SHORTEST_PERIOD;

/// The integral is stored at one point in this many, which makes a long trace a third smaller.
const BLOCK: usize = 16;

/// Dated values, each of which holds until the next.
///
/// Read as a speed ratio, the function is 1 before its first date. Its integral is then the time
/// that the same work would have taken at full speed.
#[derive(Clone, Debug, PartialEq)]
pub struct Steps {
    points: Box<[(f64, f64)]>,
    period: Option<f64>,
    /// (date, integral from the first date) at every `BLOCK`-th point.
    marks: Box<[(f64, f64)]>,
    integral_of_a_period: f64,
}

/// [`Steps`] at one date.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// The value in force.
    pub ratio: f64,
    /// The date of the next point, which may be infinite.
    pub until: f64,
    /// The integral of the ratio from date 0.
    pub integral: f64,
}

/// How many of some sorted items pass a test. Counting a few reads them all at once, where a
/// binary search would wait for memory at each step.
#[inline]
fn count_passing(items: &[(f64, f64)], passes: impl Fn(&(f64, f64)) -> bool) -> usize {
    if items.len() <= 64 {
        items.iter().filter(|item| passes(item)).count()
    } else {
        items.partition_point(passes)
    }
}

impl Steps {
    pub(super) fn new(points: Vec<(f64, f64)>, period: Option<f64>) -> Result<Self, Diagnostic> {
        let mut marks = Vec::with_capacity(points.len().div_ceil(BLOCK));
        let (mut integral, mut last) = (0.0, (0.0, 0.0));
        for (index, &(date, value)) in points.iter().enumerate() {
            if !(date >= last.0 && date.is_finite() && value >= 0.0 && value.is_finite()) {
                let message = format!("point {} of the profile is ({date}, {value})", index + 1);
                return Err(Diagnostic::error(message)
                    .help("dates must not decrease, and all numbers must be finite and ≥ 0"));
            }
            integral += (date - last.0) * last.1;
            if index % BLOCK == 0 {
                marks.push((date, integral));
            }
            last = (date, value);
        }
        // One point at date 0 that loops at once is a constant.
        let period = period.filter(|&period| !points.is_empty() && (period != 0.0 || last.0 > 0.0));
        if let Some(period) = period {
            if !(last.0..f64::INFINITY).contains(&period) {
                let message =
                    format!("the period, {period}, ends before the last date, {}", last.0);
                return Err(Diagnostic::error(message)
                    .help("to repeat after a pause, write LOOPAFTER and the pause's length"));
            }
            if period < SHORTEST_PERIOD {
                return Err(period_too_short());
            }
            integral += (points[0].0 + period - last.0) * last.1;
        }
        if !integral.is_finite() {
            return Err(Diagnostic::error(
                "the profile's dates and values are too large to add up",
            )
            .help("check their units: dates are in seconds"));
        }
        Ok(Self {
            points: points.into(),
            period,
            marks: marks.into(),
            integral_of_a_period: integral,
        })
    }

    /// The `(date, value)` points of the first pass.
    pub fn points(&self) -> &[(f64, f64)] {
        &self.points
    }

    /// The time after which each point recurs, if it does.
    pub fn period(&self) -> Option<f64> {
        self.period
    }

    /// The function at `date`.
    pub fn at(&self, date: f64) -> Reading {
        let Some((cycle, index)) = self.locate(date) else {
            let until = self.points.first().map_or(f64::INFINITY, |first| first.0);
            return Reading { ratio: 1.0, until, integral: date };
        };
        let mut integral = self.marks[index / BLOCK].1;
        for pair in self.points[index - index % BLOCK..=index].windows(2) {
            integral += (pair[1].0 - pair[0].0) * pair[0].1;
        }
        let ((start, ratio), offset) = (self.points[index], self.offset(cycle));
        integral +=
            self.marks[0].0 + cycle * self.integral_of_a_period + (date - offset - start) * ratio;
        Reading { ratio, until: offset + self.end_of(index), integral }
    }

    /// The earliest date at which the integral reaches `target`; infinite if it never does.
    pub fn date_of_integral(&self, target: f64) -> f64 {
        let first_date = self.marks.first().map_or(f64::INFINITY, |first| first.0);
        // Work that ends, but for rounding, as the ratio falls to 0 must not wait for its return.
        let slop = 8.0 * f64::EPSILON * target;
        let mut wanted = target - first_date;
        if target <= first_date + slop || target == f64::INFINITY {
            return if target == f64::INFINITY { target } else { target.min(first_date) };
        }
        let mut cycle = 0.0;
        if self.period.is_some() {
            cycle = ((wanted - slop) / self.integral_of_a_period).floor();
            if !cycle.is_finite() {
                return f64::INFINITY;
            }
            wanted -= cycle * self.integral_of_a_period;
        }
        let block = count_passing(&self.marks, |mark| mark.1 < wanted - slop).saturating_sub(1);
        let (mut integral, mut last_progress) = (self.marks[block].1, f64::INFINITY);
        for (index, &(start, ratio)) in self.points.iter().enumerate().skip(block * BLOCK) {
            if ratio > 0.0 {
                let end = self.end_of(index);
                last_progress = self.offset(cycle) + end;
                let gained = (end - start) * ratio;
                if integral + gained >= wanted - slop {
                    return (self.offset(cycle) + start + (wanted - integral) / ratio)
                        .min(last_progress);
                }
                integral += gained;
            }
        }
        if self.period.is_some() { last_progress } else { f64::INFINITY }
    }

    /// The pass and the point in force at `date`, or `None` before the first point.
    fn locate(&self, date: f64) -> Option<(f64, usize)> {
        let first_date = self.marks.first().filter(|first| first.0 <= date)?.0;
        let mut cycle = self.period.map_or(0.0, |period| ((date - first_date) / period).floor());
        // Dates are compared as `offset + date`, the way they are reported, whatever the rounding.
        if self.offset(cycle) + first_date > date {
            cycle -= 1.0;
        } else if self.period.is_some() && self.offset(cycle + 1.0) + first_date <= date {
            cycle += 1.0;
        }
        let offset = self.offset(cycle);
        let has_begun = |point: &(f64, f64)| offset + point.0 <= date;
        let start = count_passing(&self.marks, has_begun).saturating_sub(1) * BLOCK;
        let block = &self.points[start + 1..self.points.len().min(start + BLOCK)];
        Some((cycle, start + count_passing(block, has_begun)))
    }

    fn offset(&self, cycle: f64) -> f64 {
        self.period.map_or(0.0, |period| cycle * period)
    }

    fn end_of(&self, index: usize) -> f64 {
        let wrapped = || self.period.map_or(f64::INFINITY, |period| self.points[0].0 + period);
        self.points.get(index + 1).map_or_else(wrapped, |next| next.0)
    }
}

pub(super) fn period_too_short() -> Diagnostic {
    Diagnostic::error(format!("the profile repeats in less than {SHORTEST_PERIOD} s"))
        .help("lengthen its period; dates are in seconds")
}
