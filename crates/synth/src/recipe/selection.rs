//! The `[select]` table.

use gridloom_scenario::{Bounds, Table};

use super::promoters::known_label;
use super::values::{FRACTION, SPEED, count, counts, range};
use crate::{Result, Selection, limits};

const KEYS: [&str; 9] = [
    "hosts",
    "diameter",
    "share",
    "speed",
    "mean",
    "deviation",
    "variance",
    "skewness",
    "kurtosis",
];

pub(super) fn read(table: &Table<'_>, labels: &[&str]) -> Result<Selection> {
    table.allow(&KEYS)?;
    if let (Some(_), Some(second)) = (table.get("deviation"), table.get("variance")) {
        return Err(second.error("`deviation` bounds the same thing").help("keep one of them"));
    }
    let speed = Bounds(SPEED.0, 0.0, SPEED.2);
    table.entries().iter().try_fold(Selection::new(), |selection, (key, entry)| {
        Ok(match *key {
            "hosts" => {
                let (min, max) = counts(entry, 1, u32::MAX as usize)?.into_inner();
                selection.hosts(min as u64..=max as u64)
            }
            "diameter" => selection.diameter(count(entry, 0, limits::VERTICES)? as u32),
            "share" => entry.table()?.entries().iter().try_fold(
                selection,
                |selection, (label, share)| {
                    let label = known_label(label, labels, share)?;
                    Result::Ok(selection.share(&label, range(share, FRACTION)?))
                },
            )?,
            "speed" => selection.speed(range(entry, speed)?),
            "mean" => selection.mean(range(entry, speed)?),
            "deviation" => {
                let (min, max) = range(entry, speed)?.into_inner();
                selection.variance(min * min..=max * max)
            }
            "variance" => selection.variance(range(entry, Bounds(None, 0.0, 1e48))?),
            "skewness" => selection.skewness(range(entry, Bounds(None, -1e9, 1e9))?),
            _ => selection.kurtosis(range(entry, Bounds(None, 0.0, 1e9))?),
        })
    })
}
