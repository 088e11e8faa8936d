//! The keys of a scenario file that describe its hosts: `[hosts]` and `[availability]`.

use gridloom_msg::platform::Profile;
use gridloom_scenario::{Files, Law, Table};
use gridloom_text::Diagnostic;

use super::{DELAY, MOST_CORES, SPAN, SPEED};
use crate::hosts::fta::{self, Origin};
use crate::hosts::{Availability, Hardware, Trace, list};

type Result<T> = std::result::Result<T, Diagnostic>;

pub(super) fn hardware(table: &Table<'_>, files: &mut Files) -> Result<Hardware> {
    table.allow(&["count", "speed", "cores", "file"])?;
    let cores = table.count_or("cores", 1..=MOST_CORES, 1)?;
    match (table.get("file"), table.get("speed")) {
        (Some(_), Some(speed)) => {
            Err(speed.error("`hosts.file` also gives the speeds").help("keep one of the two"))
        }
        (Some(file), None) => Ok(Hardware::Listed(list::read(&files.find(&file)?, cores)?.into())),
        (None, speed) => {
            let speed = speed.map_or(Ok(Law::Constant(1e9)), |entry| entry.law(SPEED))?;
            Ok(Hardware::Drawn { speed, cores })
        }
    }
}

pub(super) fn availability(table: &Table<'_>, files: &mut Files) -> Result<Availability> {
    table.allow(&["on", "off", "events", "start", "profiles"])?;
    let alone = |own: &[&str]| {
        let hint = "give `on` and `off`, or `events` and maybe `start`, or `profiles`";
        table.allow(own).map_err(|problem| {
            let key = problem.message().trim_start_matches("unknown key ");
            Diagnostic::error(format!("{key} does not go with the rest of this section"))
                .at(problem.location().cloned())
                .help(hint)
        })
    };
    if let Some(events) = table.get("events") {
        alone(&["events", "start"])?;
        let origin = match table.get("start") {
            None => Origin::FirstEvent,
            Some(entry) if entry.as_text().is_none() => Origin::Date(entry.amount(DELAY)?),
            Some(entry) => match entry.choice(&["first-event", "each-node"])? {
                "each-node" => Origin::EachNode,
                _ => Origin::FirstEvent,
            },
        };
        return Ok(Availability::Traces(fta::read(&files.find(&events)?, origin)?.into()));
    }
    if let Some(profiles) = table.get("profiles") {
        alone(&["profiles"])?;
        let entries = profiles.items().filter(|items| !items.is_empty()).ok_or_else(|| {
            profiles.error("expected a list of files").help("write `[\"day.txt\", \"night.txt\"]`")
        })?;
        let traces = entries.iter().map(|entry| {
            let profile = Profile::load(files.find(entry)?)?;
            Trace::from_profile(entry.text()?, &profile).map_err(|problem| entry.blame(problem))
        });
        return Ok(Availability::Traces(traces.collect::<Result<_>>()?));
    }
    alone(&["on", "off"])?;
    if table.get("on").is_none() && table.get("off").is_none() {
        return Ok(Availability::Always);
    }
    let length = |key: &str| table.require(key, "\"8h\"")?.law(SPAN);
    Ok(Availability::Drawn { on: length("on")?, off: length("off")? })
}
