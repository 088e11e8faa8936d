//! The `[select]` table.

use super::entry::{Entry, Scale};
use super::promoters::known_label;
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

pub(super) fn read(table: Entry<'_>, labels: &[&str]) -> Result<Selection> {
    if let (Some(_), Some(second)) = (table.get("deviation"), table.get("variance")) {
        return Err(
            second.error("`variance` and `deviation` bound the same thing", "keep one of them")
        );
    }
    let speed = Scale { least: 0.0, ..Scale::SPEED };
    table.fields()?.into_iter().try_fold(Selection::new(), |selection, field| {
        Ok(match field.key {
            "hosts" => {
                let (min, max) = field.range(Scale::whole(1, u32::MAX as usize))?.into_inner();
                selection.hosts(min as u64..=max as u64)
            }
            "diameter" => selection.diameter(field.count(0, limits::VERTICES)? as u32),
            "share" => {
                field.fields()?.into_iter().try_fold(selection, |selection, share| {
                    Result::Ok(selection.share(
                        &known_label(share.key, labels, share)?,
                        share.range(Scale::FRACTION)?,
                    ))
                })?
            }
            "speed" => selection.speed(field.range(speed)?),
            "mean" => selection.mean(field.range(speed)?),
            "deviation" => {
                let (min, max) = field.range(speed)?.into_inner();
                selection.variance(min * min..=max * max)
            }
            "variance" => selection.variance(field.range(Scale::plain(0.0, 1e48))?),
            "skewness" => selection.skewness(field.range(Scale::plain(-1e9, 1e9))?),
            "kurtosis" => selection.kurtosis(field.range(Scale::plain(0.0, 1e9))?),
            _ => return Err(field.unknown(&KEYS)),
        })
    })
}
