//! How a job ended, in MPI's terms.

use std::fmt::{self, Write};

use gridloom_msg::{Fault, Platform, RunError};
use gridloom_text::quoted;

use crate::exchange::Wait;
use crate::world::{State, World};
use crate::{Map, foreign};

/// How a job ended, if all its ranks did.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary {
    end_time: f64,
    messages: u64,
    status: i32,
}

impl Summary {
    /// The date at which it ended, in seconds.
    pub fn end_time(&self) -> f64 {
        self.end_time
    }

    /// How many messages were sent, those of collectives included.
    pub fn messages(&self) -> u64 {
        self.messages
    }

    /// The first exit status of a rank that is not 0, or else 0.
    pub fn status(&self) -> i32 {
        self.status
    }
}

/// Why a job stopped early.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum JobError {
    /// Ranks wait for ever; the text names each one's call.
    Deadlock(String),
    /// A rank made an MPI error, or died.
    Failed(String),
    /// A rank gave up with this exit status.
    Aborted(i32, String),
}

impl fmt::Display for JobError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Deadlock(text) | Self::Failed(text) | Self::Aborted(_, text)) = self;
        out.write_str(text)
    }
}

impl std::error::Error for JobError {}

pub(crate) fn conclude(
    world: Option<&World>,
    platform: &Platform,
    ending: Result<f64, RunError>,
) -> Result<Summary, JobError> {
    let world = world.ok_or(JobError::Failed("the job was never launched".into()))?;
    if !world.tuning.is_checked {
        foreign::flush_output();
    }
    let state = world.state();
    // Dates mean nothing when any delay is possible.
    let at = |date: f64, before: &str, after: &str| {
        if world.tuning.is_checked {
            String::new()
        } else {
            format!("{before}at {date:.9} s{after}")
        }
    };
    match ending {
        Ok(_)
            if let Some((from, to, label)) =
                state.unreceived.iter().min_by_key(|sent| (sent.0, sent.1, sent.2.tag))
                && state.status == 0 =>
        {
            let message = match label.context % 2 {
                0 => format!("a message with tag {}", label.tag),
                _ => "a message of a collective".into(),
            };
            Err(JobError::Failed(format!("rank {to} never received {message} from rank {from}")))
        }
        Ok(end_time) if state.ended == world.hosts.len() => {
            Ok(Summary { end_time, messages: state.messages, status: state.status })
        }
        Ok(_) => Err(JobError::Failed(format!(
            "{} of {} ranks did not reach their end: their hosts went off",
            world.hosts.len() - state.ended,
            world.hosts.len()
        ))),
        Err(RunError::Deadlock { .. }) if state.status != 0 => Err(JobError::Aborted(
            state.status,
            format!("a rank ended with status {} while others waited for it", state.status),
        )),
        Err(RunError::Deadlock { date, .. }) => Err(JobError::Deadlock(format!(
            "deadlock{}{}",
            at(date, " ", ""),
            list_stuck(world, &state, platform)
        ))),
        Err(RunError::Process { process, host, date, fault, .. }) => {
            let what = match fault {
                Fault::Returned(error) => error.to_string(),
                Fault::StackOverflow(bytes) => format!(
                    "it overflowed its stack of {} KiB\n  help: raise contexts/stack-size, in KiB",
                    bytes >> 10
                ),
                other => other.to_string(),
            };
            let text = format!("{}{process} on host {}: {what}", at(date, "", ", "), quoted(&host));
            Err(if state.is_aborted {
                JobError::Aborted(state.status, text)
            } else {
                JobError::Failed(text)
            })
        }
        Err(other) => Err(JobError::Failed(other.to_string())),
    }
}

/// A line for each rank that is stuck.
fn list_stuck(world: &World, state: &State, platform: &Platform) -> String {
    let mut unmatched: Map<u32, Vec<Wait>> = Map::default();
    for (rank, inbox) in (0..).zip(&state.inboxes) {
        for label in inbox.receives.iter().map(|receive| receive.wanted).chain(inbox.probe) {
            unmatched.entry(rank).or_default().push(Wait::Message(label));
        }
        for offer in inbox.offers.iter().filter(|offer| offer.holds_sender) {
            unmatched.entry(offer.sender).or_default().push(Wait::Receiver(
                rank,
                offer.bytes,
                offer.label,
            ));
        }
    }
    let mut stuck: Vec<_> = state.stuck.iter().collect();
    stuck.sort_unstable_by_key(|stuck| stuck.0);
    let mut text = String::new();
    for (rank, call, waits) in stuck {
        let host = platform.host(world.hosts[*rank as usize]).name();
        let _ = write!(text, "\n  rank {rank} on host {} is in {call}", quoted(&host));
        let _ = match unmatched.get(rank).unwrap_or(waits).as_slice() {
            [] => Ok(()),
            [only] => write!(text, ", waiting for {only}"),
            [first, others @ ..] => write!(text, ", waiting for {first} and {} more", others.len()),
        };
    }
    text
}
