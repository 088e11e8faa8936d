//! What a client and a project's scheduler say to each other.

use smallvec::SmallVec;

use crate::hosts::Machine;

/// The size of a request, and of a reply.
pub(crate) const MESSAGE_BYTES: f64 = 1000.0;

pub(crate) struct Request {
    pub(crate) host: u32,
    pub(crate) machine: Machine,
    pub(crate) availability: f64,
    /// Seconds of one core that the project's tasks on the host still need.
    pub(crate) queued: f64,
    /// Seconds of one core to fill; 0 in a mere report.
    pub(crate) wanted: f64,
    /// The most tasks to send.
    pub(crate) room: u32,
    pub(crate) reports: SmallVec<[Report; 1]>,
}

pub(crate) struct Report {
    pub(crate) serial: u64,
    pub(crate) cpu_time: f64,
}

pub(crate) enum Reply {
    /// The reports were not taken.
    Down,
    Work(SmallVec<[Assignment; 1]>),
}

pub(crate) struct Assignment {
    /// The task's rank among all that its project has sent.
    pub(crate) serial: u64,
    pub(crate) flops: f64,
    pub(crate) deadline: f64,
}
