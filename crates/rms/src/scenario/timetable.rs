//! `[[reservation]]` and `[[outage]]`: what is known in advance to happen.

use std::sync::Arc;

use gridloom_scenario::Table;
use gridloom_text::{Diagnostic, quoted};
use indexmap::IndexMap;

use super::{DELAY, MOST_CORES, SPAN, Scenario, name, resolved};
use crate::Result;
use crate::parts::SystemId;
use crate::system::Window;

const MOST_RESERVATIONS_IN_A_SYSTEM: usize = 10_000;

/// By name, the system of each reservation and its place there.
pub(super) type Reservations = IndexMap<Arc<str>, (SystemId, usize)>;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Outage {
    pub(crate) system: SystemId,
    pub(crate) machine: usize,
    pub(crate) start: f64,
    pub(crate) end: f64,
}

impl Scenario {
    pub(super) fn read_timetable(&mut self, top: &Table<'_>) -> Result<Reservations> {
        for table in top.sections("outage")? {
            table.allow(&["machine", "at", "length"])?;
            let entry = table.require("machine", "\"hpc1/rms2/resource6\"")?;
            let (system, machine) = resolved(&entry, |address| self.find_machine(address))?;
            let (start, end) = interval(&table)?;
            self.outages.push(Outage { system, machine, start, end });
        }
        let mut reservations = Reservations::new();
        for table in top.sections("reservation")? {
            let place = self.read_reservation(&table)?;
            if let Some(entry) = table.get("name")
                && reservations.insert(resolved(&entry, name)?, place).is_some()
            {
                return Err(entry.error("this name is used twice").help("rename one"));
            }
        }
        Ok(reservations)
    }

    fn read_reservation(&mut self, table: &Table<'_>) -> Result<(SystemId, usize)> {
        table.allow(&["name", "system", "at", "length", "cores"])?;
        let entry = table.require("system", "\"hpc1/rms1\"")?;
        let id = resolved(&entry, |address| self.find_system(address))?;
        let (system, (start, end)) = (&mut self.systems[id.index()], interval(table)?);
        if system.reservations.len() == MOST_RESERVATIONS_IN_A_SYSTEM {
            let help = format!("stay within {MOST_RESERVATIONS_IN_A_SYSTEM}");
            return Err(entry.error("the system has too many reservations").help(help));
        }
        let cores = table.count_or("cores", 1..=MOST_CORES, system.cores)?;
        let left = i64::from(system.cores) - most_reserved(&system.reservations, start, end);
        if i64::from(cores) > left {
            return Err(entry
                .error(format!("{cores} cores are reserved where {left} are left"))
                .help("reserve fewer cores, or at another time"));
        }
        system.reservations.push(Window { start, end, cores, idle_cores: cores, waiting: vec![] });
        Ok((id, system.reservations.len() - 1))
    }

    fn find_machine(&self, address: &str) -> Result<(SystemId, usize)> {
        let unknown = || Diagnostic::error(format!("unknown machine {}", quoted(address)));
        let (system, number) = address.rsplit_once("/resource").ok_or_else(|| {
            unknown().help("write its system's address, then /resource1, /resource2…")
        })?;
        let system = self.find_system(system)?;
        let count = self.system(system).machines.len();
        let number = number.parse::<usize>().ok().filter(|number| (1..=count).contains(number));
        let help = || format!("the system has {count} machines, numbered from 1");
        number.map(|number| (system, number - 1)).ok_or_else(|| unknown().help(help()))
    }
}

fn interval(table: &Table<'_>) -> Result<(f64, f64)> {
    // Adding 0 turns -0 into 0.
    let start = table.require("at", "\"2h\"")?.amount(DELAY)? + 0.0;
    Ok((start, start + table.require("length", "\"1h\"")?.amount(SPAN)?))
}

/// The most cores that `windows` hold at once, between two dates.
fn most_reserved(windows: &[Window], start: f64, end: f64) -> i64 {
    let overlapping = windows.iter().filter(|window| window.start < end && window.end > start);
    let mut changes: Vec<_> = overlapping
        .flat_map(|window| {
            [(window.start, i64::from(window.cores)), (window.end, -i64::from(window.cores))]
        })
        .collect();
    changes.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    let held = changes.iter().scan(0, |held, change| {
        *held += change.1;
        Some(*held)
    });
    held.max().unwrap_or(0)
}
