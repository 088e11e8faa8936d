//! What the coordinator and the workers store for each other. Any change needs a new
//! `store::FORMAT`.

use std::ops::AddAssign;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::store::{Blob, Revision};
use crate::{Error, Time};

/// What a worker needs to join a run.
#[derive(Serialize, Deserialize)]
pub(super) struct Manifest {
    pub(super) model: String,
    pub(super) version: u32,
    pub(super) description: Blob,
    pub(super) lanes: usize,
}

/// A unit between two windows.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Snapshot {
    /// In the store of states.
    pub(super) processes: Blob,
    /// In the store of messages.
    pub(super) agenda: Blob,
}

/// The right and the means to run one unit through one window.
#[derive(Serialize, Deserialize)]
pub(super) struct Lease {
    /// The key of the unit's record, which holds its last `Commit`, if any.
    pub(super) key: String,
    /// Of that record, when the window was planned.
    pub(super) revision: Revision,
    pub(super) unit: usize,
    pub(super) window: u64,
    pub(super) bound: Time,
    /// `None` for a unit that has not started.
    pub(super) snapshot: Option<Snapshot>,
    pub(super) mail: Vec<Blob>,
    pub(super) term: Duration,
}

/// Messages for another unit.
#[derive(Serialize, Deserialize)]
pub(super) struct Parcel<Content> {
    pub(super) to: usize,
    pub(super) earliest: Time,
    pub(super) messages: Content,
}

/// What came of a window.
#[derive(Serialize, Deserialize)]
pub(super) struct Advance {
    pub(super) snapshot: Snapshot,
    pub(super) next: Time,
    pub(super) events: u64,
    pub(super) parcels: Vec<Parcel<Blob>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Commit {
    pub(super) window: u64,
    pub(super) result: Result<Advance, Error>,
    /// What the worker has done for this run since its last commit.
    pub(super) timesheet: Timesheet,
}

/// Where one worker's wall-clock time went.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Timesheet {
    /// The worker's name.
    pub name: String,
    /// Waiting for a lease.
    pub deferred: Duration,
    /// Fetching and decoding states and messages.
    pub import: Duration,
    /// Running the model.
    pub application: Duration,
    /// Encoding, storing and committing.
    pub finalize: Duration,
    /// How many leases it ran.
    pub leases: u64,
    /// How many of them found their unit in its cache.
    pub cached: u64,
    /// How many it took over after they had expired.
    pub taken_over: u64,
    /// How many of its commits came too late.
    pub refused: u64,
}

impl Timesheet {
    /// The share of its busy time, which is all but `deferred`, that went to the model.
    pub fn application_share(&self) -> f64 {
        self.application.div_duration_f64(self.import + self.application + self.finalize)
    }

    pub(super) fn of(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }
}

impl AddAssign<&Self> for Timesheet {
    fn add_assign(&mut self, other: &Self) {
        self.deferred += other.deferred;
        self.import += other.import;
        self.application += other.application;
        self.finalize += other.finalize;
        self.leases += other.leases;
        self.cached += other.cached;
        self.taken_over += other.taken_over;
        self.refused += other.refused;
    }
}
