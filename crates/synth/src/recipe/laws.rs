//! Values of a recipe that are drawn: numbers and profiles.

use gridloom_platform::Profile;

use super::Files;
use super::entry::{Entry, Scale};
use crate::Result;
use crate::law::{Availability, Law};
use crate::sheet::Sheet;

const LAWS: [&str; 7] =
    ["uniform", "normal", "lognormal", "exponential", "weibull", "pareto", "file"];

pub(super) fn law(entry: Entry<'_>, scale: Scale, files: &mut Files) -> Result<Law> {
    if entry.items().is_some() {
        let values = entry.list("at least one value")?.into_iter().map(|item| item.number(scale));
        return Ok(Law::OneOf(values.collect::<Result<_>>()?));
    }
    if !entry.is_table() {
        return Ok(Law::Constant(entry.number(scale)?));
    }
    if entry.get("file").is_some() {
        return listed(entry.only(&["file", "column", "unit"])?, scale, files);
    }
    let [field] = entry.only(&LAWS)?.fields()?[..] else {
        return Err(entry.expected("one law, such as { uniform = [1, 3] }"));
    };
    let positive = Scale { least: scale.least.max(1e-12), is_whole: false, ..scale };
    let shape = Scale::plain(0.2, 1000.0);
    let two = |what, first, second| {
        let [a, b] = field.pair(what)?;
        Result::Ok((a.number(first)?, b.number(second)?))
    };
    match field.key {
        "uniform" => {
            field.pair("[min, max]")?;
            field.range(scale).map(|range| Law::Uniform(*range.start(), *range.end()))
        }
        "normal" => two("[mean, deviation]", positive, Scale { least: 0.0, ..positive })
            .map(|(mean, deviation)| Law::Normal { mean, deviation }),
        "lognormal" => two("[median, sigma]", positive, Scale::plain(0.0, 5.0))
            .map(|(median, sigma)| Law::LogNormal { median, sigma }),
        "weibull" => two("[scale, shape]", positive, shape)
            .map(|(scale, shape)| Law::Weibull { scale, shape }),
        "pareto" => {
            two("[min, shape]", positive, shape).map(|(least, shape)| Law::Pareto { least, shape })
        }
        _ => field.number(positive).map(|mean| Law::Exponential { mean }),
    }
}

/// The values of one column of a file.
fn listed(entry: Entry<'_>, scale: Scale, files: &mut Files) -> Result<Law> {
    let sheet = Sheet::load(&files.find(entry.need("file")?)?)?;
    let column = sheet.column(
        entry.optional("column", Entry::scalar)?,
        "values",
        "`column = …`",
        &[],
        (1, 0),
    )?;
    let unit = entry.optional("unit", Entry::text)?;
    let factor = match (scale.quantity, unit) {
        (None, Some(_)) => return Err(entry.error("this value has no unit", "remove `unit`")),
        (None, None) => 1.0,
        (Some(quantity), _) => sheet.unit(column, quantity, unit, "`unit = …`")?,
    };
    let values = sheet.body().iter().map(|row| {
        let value =
            sheet.amount(row, column, scale.quantity, factor)?.filter(|&value| scale.allows(value));
        value.ok_or_else(|| sheet.bad_cell(row, column, &scale.describe()))
    });
    Ok(Law::OneOf(values.collect::<Result<_>>()?))
}

/// A profile file, a list of them, or a table of laws: on and off for a `state`, or else a ratio.
pub(super) fn availability(entry: Entry<'_>, files: &mut Files) -> Result<Availability> {
    if !entry.is_table() {
        let paths =
            if entry.items().is_some() { entry.list("at least one file")? } else { vec![entry] };
        let profiles = paths.into_iter().map(|path| Profile::load(files.find(path)?));
        return Ok(Availability::OneOf(profiles.collect::<Result<_>>()?));
    }
    let mut read = |key, scale| law(entry.need(key)?, scale, files);
    let phases = if entry.key == "state" {
        entry.only(&["up", "down", "period"])?;
        vec![
            (Law::Constant(1.0), read("up", Scale::DURATION)?),
            (Law::Constant(0.0), read("down", Scale::DURATION)?),
        ]
    } else {
        entry.only(&["ratio", "every", "period"])?;
        vec![(read("ratio", Scale::FRACTION)?, read("every", Scale::DURATION)?)]
    };
    Ok(Availability::Drawn {
        phases,
        period: entry.need("period")?.number(Scale::DURATION)?,
        at: entry.location(),
    })
}
