//! The units that a worker keeps between leases, with their states and waiting messages.

use std::collections::VecDeque;

use super::hosted::HostedUnit;
use super::records::{Lease, Snapshot};

pub(super) struct Kept {
    /// The key of the unit's record, which also names its run.
    pub(super) key: String,
    pub(super) snapshot: Snapshot,
    pub(super) unit: Box<dyn HostedUnit>,
    /// When encoded.
    pub(super) bytes: usize,
}

pub(super) struct Cache {
    /// Oldest first.
    units: VecDeque<Kept>,
    capacity: usize,
    used: usize,
}

impl Cache {
    pub(super) fn new(capacity: usize) -> Self {
        Self { units: VecDeque::new(), capacity, used: 0 }
    }

    /// The lease's unit, unless another worker has advanced it since.
    pub(super) fn take(&mut self, lease: &Lease) -> Option<Box<dyn HostedUnit>> {
        let kept = self.units.remove(self.units.iter().position(|kept| kept.key == lease.key)?)?;
        self.used -= kept.bytes;
        (lease.snapshot == Some(kept.snapshot)).then_some(kept.unit)
    }

    pub(super) fn keep(&mut self, kept: Kept) {
        self.used += kept.bytes;
        self.units.push_back(kept);
        while self.used > self.capacity
            && let Some(oldest) = self.units.pop_front()
        {
            self.used -= oldest.bytes;
        }
    }

    pub(super) fn clear(&mut self) {
        *self = Self::new(self.capacity);
    }
}
