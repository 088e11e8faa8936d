//! The kinds of value that recipes add to those of all scenario files.

use std::ops::RangeInclusive;

use gridloom_platform::units::Quantity;
use gridloom_scenario::{Bounds, Entry};

use crate::Result;

pub(super) const SPEED: Bounds = Bounds(Some(Quantity::Speed), 1e-3, 1e24);
pub(super) const BANDWIDTH: Bounds = Bounds(Some(Quantity::Bandwidth), 1e-3, 1e24);
pub(super) const LATENCY: Bounds = Bounds(Some(Quantity::Time), 0.0, 1e24);
pub(super) const DURATION: Bounds = Bounds(Some(Quantity::Time), 1e-6, 1e24);
pub(super) const FRACTION: Bounds = Bounds(None, 0.0, 1.0);

pub(super) fn count(entry: &Entry<'_>, least: usize, most: usize) -> Result<usize> {
    entry.count(least as u32..=most as u32).map(|count| count as usize)
}

/// The items of a list that is not empty.
pub(super) fn list<'a>(entry: &Entry<'a>, what: &str) -> Result<Vec<Entry<'a>>> {
    let items = entry.items().filter(|items| !items.is_empty());
    items.ok_or_else(|| entry.error("expected a list").help(format!("write {what}")))
}

pub(super) fn pair<'a>(entry: &Entry<'a>, what: &str) -> Result<[Entry<'a>; 2]> {
    let items = list(entry, what)?.try_into();
    items.map_err(|_| entry.error("expected two items").help(format!("write {what}")))
}

/// A value, `[min, max]`, or a table with `min`, `max` or both.
pub(super) fn range(entry: &Entry<'_>, bounds: Bounds) -> Result<RangeInclusive<f64>> {
    let range = if entry.is_table() {
        let table = entry.table()?;
        table.allow(&["min", "max"])?;
        table.amount_or("min", bounds, bounds.1)?..=table.amount_or("max", bounds, f64::INFINITY)?
    } else if entry.items().is_some() {
        let [min, max] = pair(entry, "[min, max]")?;
        min.amount(bounds)?..=max.amount(bounds)?
    } else {
        entry.amount(bounds)?..=entry.amount(bounds)?
    };
    if range.is_empty() {
        return Err(entry.error("this range is empty").help("write the smaller bound first"));
    }
    Ok(range)
}

/// The whole numbers of a [`range`].
pub(super) fn counts(entry: &Entry<'_>, least: usize, most: usize) -> Result<RangeInclusive<f64>> {
    let range = range(entry, Bounds(None, least as f64, most as f64))?;
    if [range.start(), range.end()].iter().any(|end| end.floor() != **end) {
        return Err(entry.error("expected whole numbers").help("round them"));
    }
    Ok(range)
}
