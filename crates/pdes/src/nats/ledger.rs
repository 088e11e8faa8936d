//! The coordinator's account of a run between two windows. It does no I/O.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::records::{Advance, Commit, Lease, Snapshot, Timesheet};
use super::store::{Blob, Revision};
use crate::{Error, Time};

/// A unit idle for this many windows is leased all the same. It takes in its mail and is stored
/// anew, so that the stores can be trimmed from their old end.
const LONGEST_REST: u64 = 8;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Entry {
    pub(super) next: Time,
    pub(super) snapshot: Option<Snapshot>,
    pub(super) mail: Vec<Blob>,
    revision: Revision,
    last_window: u64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Ledger {
    /// Tells this run from an earlier one of the same model, whose workers may yet wake up.
    token: u64,
    /// How many windows are complete, and so the number of the next.
    pub(super) windows: u64,
    pub(super) events: u64,
    pub(super) units: Vec<Entry>,
    pub(super) workers: BTreeMap<String, Timesheet>,
}

impl Ledger {
    pub(super) fn new(units: usize, token: u64) -> Self {
        let units = vec![Entry::default(); units];
        Self { token, windows: 0, events: 0, units, workers: BTreeMap::new() }
    }

    /// The leases of the next window, by unit.
    pub(super) fn leases(&self, bounds: &[Time], term: Duration) -> BTreeMap<usize, Lease> {
        let lease = |(unit, (entry, &bound)): (usize, (&Entry, &Time))| {
            let is_due = entry.next < bound || self.windows >= entry.last_window + LONGEST_REST;
            let lease = || Lease {
                key: format!("{:x}.{unit}", self.token),
                revision: entry.revision,
                unit,
                window: self.windows,
                bound,
                snapshot: entry.snapshot.clone(),
                mail: entry.mail.clone(),
                term,
            };
            is_due.then(|| (unit, lease()))
        };
        self.units.iter().zip(bounds).enumerate().filter_map(lease).collect()
    }

    /// Closes the window, given the commit of each of its leases.
    pub(super) fn settle(
        &mut self,
        commits: BTreeMap<usize, (Commit, Revision)>,
    ) -> Result<(), Error> {
        let mut parcels = Vec::new();
        for (unit, (Commit { window, result, timesheet }, revision)) in commits {
            let Advance { snapshot, next, events, parcels: sent } = result?;
            let snapshot = Some(snapshot);
            self.units[unit] =
                Entry { next, snapshot, mail: Vec::new(), revision, last_window: window };
            self.events += events;
            parcels.extend(sent);
            let name = &timesheet.name;
            *self.workers.entry(name.clone()).or_insert_with(|| Timesheet::of(name)) += &timesheet;
        }
        for parcel in parcels {
            let entry = &mut self.units[parcel.to];
            entry.next = entry.next.min(parcel.earliest);
            entry.mail.push(parcel.messages);
        }
        self.windows += 1;
        Ok(())
    }

    pub(super) fn states(&self) -> impl Iterator<Item = &Blob> {
        self.units.iter().flat_map(|entry| &entry.snapshot).map(|snapshot| &snapshot.processes)
    }

    pub(super) fn messages(&self) -> impl Iterator<Item = &Blob> {
        self.units.iter().flat_map(|entry| {
            entry.snapshot.iter().map(|snapshot| &snapshot.agenda).chain(&entry.mail)
        })
    }
}
