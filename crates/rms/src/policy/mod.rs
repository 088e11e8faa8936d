//! Policies: what enforcement points ask, and what a domain's decision point may answer.

mod facts;
mod program;
mod rules;

use std::sync::Arc;

use gridloom_text::Location;
use serde::Deserialize;

pub(crate) use self::facts::{Situation, system_figures};
pub(crate) use self::program::consult;
pub(crate) use self::rules::{Compiler, Interpreter, Rule};
use crate::JobId;
use crate::parts::SystemId;

/// Where a system asks its domain what to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Event {
    /// In the trader: a job has reached the system.
    Submit,
    /// In the information service: another system's trader is about to send a job here.
    Query,
    /// In the scheduler: a job is about to join the queue.
    Queue,
    /// In the dispatcher: a job is about to get its cores.
    Start,
    /// In the monitor, as are the next two: a job has been completed.
    End,
    Failure,
    Repair,
}

impl Event {
    pub(crate) const NAMES: [(&str, Self); 7] = [
        ("submit", Self::Submit),
        ("query", Self::Query),
        ("queue", Self::Queue),
        ("start", Self::Start),
        ("end", Self::End),
        ("failure", Self::Failure),
        ("repair", Self::Repair),
    ];

    pub(crate) fn name(self) -> &'static str {
        crate::name_of(&Self::NAMES, self)
    }

    pub(crate) fn allows(self, action: &Action) -> bool {
        let holds_the_job = matches!(self, Self::Submit | Self::Queue | Self::Start);
        match action {
            Action::SetStrategy { .. } => true,
            Action::Admit | Action::Deny => holds_the_job || self == Self::Query,
            Action::Forward { .. } | Action::SetPriority { .. } => holds_the_job,
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(tag = "action", rename_all = "snake_case", deny_unknown_fields)]
pub(crate) enum Action {
    Admit,
    Deny,
    Forward { system: String },
    SetPriority { priority: i64 },
    SetStrategy { strategy: String, system: Option<String> },
}

/// As a rule would write it, without the quotes.
impl std::fmt::Display for Action {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Admit => write!(out, "admit()"),
            Self::Deny => write!(out, "deny()"),
            Self::Forward { system } => write!(out, "forward({system})"),
            Self::SetPriority { priority } => write!(out, "set_priority({priority})"),
            Self::SetStrategy { strategy, system: None } => write!(out, "set_strategy({strategy})"),
            Self::SetStrategy { strategy, system: Some(system) } => {
                write!(out, "set_strategy({system}, {strategy})")
            }
        }
    }
}

/// An action, and the rule that asks for it.
pub(crate) struct Decision {
    pub(crate) rule: Arc<str>,
    pub(crate) place: Option<Location>,
    pub(crate) action: Action,
}

/// What came of an action.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effect {
    /// It was carried out.
    Applied,
    /// An earlier action had already admitted, denied or forwarded the job.
    Overruled,
    /// It would admit a job that cannot run there, or forward one to where it has been.
    Impossible,
}

impl Effect {
    pub(crate) const NAMES: [(&str, Self); 3] = [
        ("applied", Self::Applied),
        ("overruled", Self::Overruled),
        ("impossible", Self::Impossible),
    ];
}

/// A line of the audit log: which rule did what, and when.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct AuditEntry {
    /// When.
    pub time: f64,
    /// The rule's name.
    pub rule: Arc<str>,
    /// The event, as rules name it.
    pub event: &'static str,
    /// Where it happened.
    pub system: SystemId,
    /// The job that it was about, if any.
    pub job: Option<JobId>,
    /// Such as `forward(hpc1/rms2)`.
    pub action: String,
    /// What came of it.
    pub effect: Effect,
}
