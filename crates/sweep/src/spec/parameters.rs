//! The `[parameters]` and `[design]` of a spec.

use std::collections::HashSet;

use gridloom_scenario::{Bounds, Entry, Table};
use gridloom_text::quoted;

use super::MOST_RUNS;
use crate::design::{self, Range, Values};
use crate::results::is_column;
use crate::{Result, pattern};

const MOST_PARAMETERS: usize = 100;

pub(super) fn points(
    top: &Table<'_>,
    parameters: &[(&str, Entry<'_>)],
    seed: u64,
    replications: u32,
) -> Result<Vec<Vec<String>>> {
    let table = top.section("design")?;
    let kind = table.get("kind").map(|entry| entry.choice(&["full-factorial", "latin-hypercube"]));
    let is_factorial = kind.transpose()? != Some("latin-hypercube");
    table.allow(&["kind", "points"])?;
    if let Some((_, entry)) = parameters.get(MOST_PARAMETERS) {
        let message = format!("a spec has at most {MOST_PARAMETERS} parameters");
        return Err(entry.error(message).help("write those that do not vary in the command"));
    }
    let too_many = |entry: &Entry<'_>| {
        entry
            .error(format!("with {replications} at each point, this passes {MOST_RUNS} runs"))
            .help("use fewer values or replications, or a Latin hypercube of fewer points")
    };
    let (mut all, mut runs) = (Vec::new(), u64::from(replications));
    for (name, entry) in parameters {
        check_name(name, entry)?;
        all.push(read_values(entry, is_factorial)?);
        if is_factorial && let Some(Values::List(list)) = all.last() {
            runs *= list.len() as u64;
            if runs > MOST_RUNS.into() {
                return Err(too_many(entry));
            }
        }
    }
    if !is_factorial {
        let entry = table.require("points", "20")?;
        let count = entry.count(1..=MOST_RUNS)?;
        if count > MOST_RUNS / replications {
            return Err(too_many(&entry));
        }
        return Ok(design::latin_hypercube(&all, count as usize, seed));
    }
    if let Some(entry) = table.get("points") {
        let help = "add `kind = \"latin-hypercube\"`, or remove `points`";
        return Err(entry.error("a full factorial has a point for each combination").help(help));
    }
    let lists = all.iter().filter_map(|values| match values {
        Values::List(list) => Some(list.as_slice()),
        Values::Range(_) => None,
    });
    Ok(design::full_factorial(&lists.collect::<Vec<_>>()))
}

pub(super) fn check_name(name: &str, entry: &Entry<'_>) -> Result<()> {
    if !pattern::is_name(name) {
        let help = "start with a letter, and go on with letters, digits, `_` or `-`";
        return Err(entry.error("this name cannot be a placeholder").help(help));
    }
    if name == "out" || is_column(name) {
        let help = "rename it, or move it above the first [section] if it is a setting";
        return Err(entry.error("the campaign itself uses this name").help(help));
    }
    Ok(())
}

/// In a full factorial, a range becomes the list of its levels.
fn read_values(entry: &Entry<'_>, is_factorial: bool) -> Result<Values> {
    if entry.is_table() {
        let table = entry.table()?;
        let range = read_range(&table)?;
        if !is_factorial && table.get("levels").is_none() {
            return Ok(Values::Range(range));
        }
        return Ok(Values::List(range.levels(table.require("levels", "5")?.count(2..=MOST_RUNS)?)));
    }
    let Some(items) = entry.items() else { return Ok(Values::List(vec![word(entry)?])) };
    if items.is_empty() {
        return Err(entry.error("the list is empty").help("give at least one value"));
    }
    let mut seen = HashSet::new();
    let unique = |item: &Entry<'_>| {
        let value = word(item)?;
        match seen.insert(value.clone()) {
            true => Ok(value),
            false => Err(item
                .error(format!("{} is listed twice", quoted(&value)))
                .help("to repeat a run, set `replications`")),
        }
    };
    items.iter().map(unique).collect::<Result<_>>().map(Values::List)
}

/// A value that a command line can carry.
pub(super) fn word(entry: &Entry<'_>) -> Result<String> {
    let word = entry.word()?;
    match word.contains('\0') {
        true => Err(entry.error("a command cannot hold the character NUL").help("remove it")),
        false => Ok(word),
    }
}

fn read_range(table: &Table<'_>) -> Result<Range> {
    table.allow(&["min", "max", "levels", "scale", "whole"])?;
    let scale = table.get("scale").map(|entry| entry.choice(&["linear", "log"])).transpose()?;
    let is_logarithmic = scale == Some("log");
    let is_whole = table.get("whole").map_or(Ok(false), |entry| entry.flag())?;
    let end = |entry: &Entry<'_>| {
        let end = entry.amount(Bounds(None, -1e100, 1e100)).map_err(|error| {
            error.help("give a plain number up to 1e100; its unit goes in the command: \"{x}ms\"")
        })?;
        if is_logarithmic && end < 1e-100 {
            return Err(entry
                .error("a log scale starts above 0")
                .help("raise it, or drop `scale`"));
        }
        if is_whole && end.fract() != 0.0 {
            return Err(entry
                .error("this is not a whole number")
                .help("round it, or drop `whole`"));
        }
        Ok(end)
    };
    let last = table.require("max", "10")?;
    let (min, max) = (end(&table.require("min", "1")?)?, end(&last)?);
    if max <= min {
        return Err(last.error("the range is empty").help("`max` must be above `min`"));
    }
    Ok(Range { min, max, is_logarithmic, is_whole })
}
