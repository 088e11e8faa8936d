//! Disks (S19): reads share one bandwidth, writes another, and together the larger of the two.

use gridloom_lmm::ConstraintId;
use gridloom_platform::{Disk, Platform};

use crate::action::Endings;
use crate::fluid::{Fluid, NewJob};
use crate::sparse::Sparse;
use crate::{ActionId, Date, DiskAccess, Outcome};

pub(crate) struct Disks {
    /// Total, read and write.
    constraints: Sparse<[ConstraintId; 3]>,
    pub(crate) fluid: Fluid<()>,
}

impl Disks {
    pub(crate) fn new(platform: &Platform, concurrency_limit: Option<u32>) -> Self {
        Self {
            constraints: Sparse::new(platform.disks().len()),
            fluid: Fluid::new(concurrency_limit),
        }
    }

    pub(crate) fn start(
        &mut self,
        now: Date,
        action: ActionId,
        disk: Disk<'_>,
        access: DiskAccess,
        bytes: f64,
    ) -> u32 {
        let [total, read, write] = *self.constraints.get_or_insert_with(disk.id().index(), || {
            let (read, write) = (disk.read_bandwidth(), disk.write_bandwidth());
            [read.max(write), read, write]
                .map(|capacity| self.fluid.system.add_constraint(capacity))
        });
        let own = if access == DiskAccess::Read { read } else { write };
        let new = NewJob { action, amount: bytes, penalty: 1.0, details: () };
        self.fluid.start(now, new, 0.0, None, &[(total, 1.0), (own, 1.0)])
    }

    #[inline]
    pub(crate) fn collect(&mut self, now: Date, horizon: Date, endings: &mut Endings) {
        while let Some(ended) = self.fluid.pop_finished(now, horizon) {
            endings.push((ended.action, Outcome::Finished));
        }
    }

    pub(crate) fn fail_all(&mut self, now: Date, disk: Disk<'_>, endings: &mut Endings) {
        let Some(&[total, ..]) = self.constraints.get(disk.id().index()) else { return };
        for job in self.fluid.users(total).collect::<Vec<_>>() {
            let left = self.fluid.remaining(now, job);
            endings.cut_short(left, self.fluid.remove(now, job).action, Outcome::HostFailed);
        }
    }
}
