//! Values of a recipe that are drawn: numbers and profiles.

use gridloom_platform::Profile;
use gridloom_scenario::{Bounds, Entry, Files, Law, Table};

use super::values::{DURATION, FRACTION, list};
use crate::choice::{Availability, Choice};
use crate::sheet::Sheet;
use crate::{Result, limits};

/// An amount, a law, a list of amounts or a file of them.
pub(super) fn amounts(entry: &Entry<'_>, bounds: Bounds, files: &mut Files) -> Result<Choice> {
    if entry.items().is_some() {
        let values = list(entry, "at least one value")?.into_iter().map(|item| item.amount(bounds));
        return values.collect::<Result<_>>().map(Choice::OneOf);
    }
    match entry.table() {
        Ok(table) if table.get("file").is_some() => listed(&table, bounds, files),
        _ => entry.law(bounds).map(Choice::Law),
    }
}

/// As [`amounts`], of whole numbers from 1.
pub(super) fn counts(entry: &Entry<'_>, files: &mut Files) -> Result<Choice> {
    let choice = amounts(entry, Bounds(None, 1.0, limits::CLUSTER_HOSTS as f64), files)?;
    let written = match choice {
        Choice::OneOf(ref values) => values.clone(),
        Choice::Law(Law::Constant(value)) => vec![value],
        Choice::Law(Law::Uniform { min, max }) => vec![min, max],
        Choice::Law(_) => Vec::new(),
    };
    match written.into_iter().find(|value| value.fract() != 0.0 || *value < 1.0) {
        Some(value) => {
            Err(entry.error(format!("{value} is not a whole number from 1")).help("round it up"))
        }
        None => Ok(choice),
    }
}

/// The values of one column of a file.
fn listed(table: &Table<'_>, bounds: Bounds, files: &mut Files) -> Result<Choice> {
    table.allow(&["file", "column", "unit"])?;
    let sheet = Sheet::load(&files.find(&table.require("file", "\"values.csv\"")?)?)?;
    let name = table.optional("column", Entry::word)?;
    let column = sheet.column(name.as_deref(), "values", "`column = …`", &[], (1, 0))?;
    let factor = match (bounds.0, table.get("unit")) {
        (None, Some(unit)) => return Err(unit.error("this value has no unit").help("remove it")),
        (None, None) => 1.0,
        (Some(quantity), _) => {
            sheet.unit(column, quantity, table.optional("unit", Entry::text)?, "`unit = …`")?
        }
    };
    let values = sheet.body().iter().map(|row| {
        let value = sheet.amount(row, column, bounds.0, factor)?;
        let value = value.filter(|&value| bounds.check(value).is_ok());
        value.ok_or_else(|| sheet.bad_cell(row, column, &format!("a number {bounds}")))
    });
    values.collect::<Result<_>>().map(Choice::OneOf)
}

/// A profile file, a list of them, or a table of laws: on and off for a `state`, or else a ratio.
pub(super) fn availability(
    rule: &Table<'_>,
    key: &str,
    files: &mut Files,
) -> Result<Option<Availability>> {
    let Some(entry) = rule.get(key) else { return Ok(None) };
    if !entry.is_table() {
        let paths =
            if entry.items().is_some() { list(&entry, "at least one file")? } else { vec![entry] };
        let profiles = paths.iter().map(|path| Profile::load(files.find(path)?));
        return Ok(Some(Availability::OneOf(profiles.collect::<Result<_>>()?)));
    }
    let table = entry.table()?;
    let mut read = |key, example, bounds| amounts(&table.require(key, example)?, bounds, files);
    let phases = if key == "state" {
        table.allow(&["up", "down", "period"])?;
        vec![
            (Choice::constant(1.0), read("up", "\"8h\"", DURATION)?),
            (Choice::constant(0.0), read("down", "\"2h\"", DURATION)?),
        ]
    } else {
        table.allow(&["ratio", "every", "period"])?;
        vec![(read("ratio", "0.5", FRACTION)?, read("every", "\"4h\"", DURATION)?)]
    };
    let period = table.require("period", "\"7d\"")?.amount(DURATION)?;
    Ok(Some(Availability::Drawn { phases, period, at: entry.place() }))
}
