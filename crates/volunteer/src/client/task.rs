//! One copy of a work unit, on a host.

use gridloom_msg::Activity;

/// Less computing than this, in seconds, is rounding.
pub(super) const NEGLIGIBLE: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    Downloading,
    Runnable,
    Uploading,
    ToReport,
}

/// One copy of a work unit, on a host. Times are in seconds.
#[derive(Debug)]
pub struct Task {
    pub(super) project: u32,
    pub(super) serial: u64,
    pub(super) deadline: f64,
    /// What it needs of one core, from start to end.
    pub(super) length: f64,
    pub(super) progress: f64,
    /// Of the file that it has to move.
    pub(super) bytes_left: f64,
    pub(super) stage: Stage,
    pub(super) is_urgent: bool,
    /// The transfer or the computation of its stage, while that is under way.
    pub(super) activity: Option<Activity<()>>,
}

impl Task {
    /// The index of its project, in the scenario's order.
    pub fn project(&self) -> usize {
        self.project as usize
    }

    /// The date by which it must be reported.
    pub fn deadline(&self) -> f64 {
        self.deadline
    }

    /// What it still needs of one core.
    pub fn remaining(&self) -> f64 {
        self.length - self.progress
    }

    /// Whether it has its input and is not finished.
    pub fn is_runnable(&self) -> bool {
        self.stage == Stage::Runnable
    }

    /// Whether it has a core now.
    pub fn is_running(&self) -> bool {
        self.is_runnable() && self.activity.is_some()
    }

    pub(super) fn is_computed(&self) -> bool {
        matches!(self.stage, Stage::Uploading | Stage::ToReport)
    }

    /// Goes back to the last checkpoint, and returns the computing that this loses.
    pub(super) fn roll_back(&mut self, checkpoint: f64) -> f64 {
        if checkpoint < NEGLIGIBLE {
            return 0.0;
        }
        let lost = ((self.progress + NEGLIGIBLE) % checkpoint - NEGLIGIBLE).max(0.0);
        self.progress = (self.progress - lost).max(0.0);
        lost
    }
}
