//! What the ranks of a job share.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use gridloom_msg::{HostId, Mailboxes, Semaphore};

use crate::Map;
use crate::api::Samples;
use crate::endpoint::Message;
use crate::error::{Fail, Outcome};
use crate::exchange::Wait;
use crate::matching::{Inbox, Label};
use crate::record::Log;
use crate::settings::Tuning;

/// Ranks of `MPI_COMM_WORLD`, in the order of a group.
pub(crate) type Members = Arc<[u32]>;

pub(crate) const WORLD_CONTEXT: u32 = 0;
pub(crate) const SELF_CONTEXT: u32 = 2;

pub(crate) struct World {
    pub(crate) tuning: Tuning,
    pub(crate) everyone: Members,
    pub(crate) hosts: Vec<HostId>,
    /// Channels are spread over these, so that each holds few.
    pub(crate) lanes: Mailboxes<Message>,
    /// One for each rank, for eager messages and for all those of a checked job.
    pub(crate) mailboxes: Mailboxes<Message>,
    pub(crate) is_recorded: bool,
    pub(crate) state: Mutex<State>,
}

impl World {
    /// Never held while a rank waits.
    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Default)]
pub(crate) struct State {
    pub(crate) inboxes: Vec<Inbox>,
    /// One for each rank: ends its blocking probe.
    pub(crate) bells: Vec<Semaphore>,
    pub(crate) channels: u64,
    pub(crate) messages: u64,
    /// Under the model checker, what has been sent and not received: sender, receiver and label.
    pub(crate) unreceived: Vec<(u32, u32, Label)>,
    pub(crate) samples: Map<String, Samples>,
    pub(crate) log: Log,
    /// The ranks that were stopped, and in which call.
    pub(crate) stuck: Vec<(u32, &'static str, Vec<Wait>)>,
    /// The first exit status other than 0.
    pub(crate) status: i32,
    pub(crate) is_aborted: bool,
    /// How many ranks have reached their end.
    pub(crate) ended: usize,
    contexts: Map<([i64; 3], Members), ()>,
    meetings: Map<(u32, u32), Meeting>,
    splits: Map<u32, Split>,
}

/// What all ranks must agree on in a collective.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Purpose {
    pub(crate) call: &'static str,
    pub(crate) root: Option<i32>,
    pub(crate) operation: Option<i32>,
}

impl std::fmt::Display for Purpose {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        use crate::constants::{OPERATIONS, name_in};
        out.write_str(self.call)?;
        self.operation.iter().try_for_each(|&op| write!(out, " of {}", name_in(OPERATIONS, op)))?;
        self.root.iter().try_for_each(|root| write!(out, " with root {root}"))
    }
}

struct Meeting {
    purpose: Purpose,
    first: u32,
    missing: usize,
}

/// A rank's wish in a split. They sort into the new groups.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ballot {
    pub(crate) color: i32,
    /// Tells the two groups of an intercommunicator apart.
    pub(crate) side: u32,
    pub(crate) key: (i64, usize),
    pub(crate) rank: u32,
}

#[derive(Default)]
struct Split {
    ballots: Vec<Ballot>,
    groups: Map<(i32, u32), Members>,
    served: usize,
}

impl State {
    /// The same context for all who give the same origin.
    pub(crate) fn context(&mut self, origin: [i64; 3]) -> u32 {
        self.group_context(&Members::default(), origin)
    }

    pub(crate) fn group_context(&mut self, members: &Members, origin: [i64; 3]) -> u32 {
        SELF_CONTEXT + 2 + 2 * self.contexts.insert_full((origin, members.clone()), ()).0 as u32
    }

    /// Checks a rank's collective against that of the first rank to reach the same `turn`.
    pub(crate) fn meet(
        &mut self,
        turn: (u32, u32),
        size: usize,
        rank: u32,
        purpose: Purpose,
    ) -> Outcome {
        let meeting =
            self.meetings.entry(turn).or_insert(Meeting { purpose, first: rank, missing: size });
        if meeting.purpose != purpose {
            return Err(Fail::Fatal(format!(
                "mismatched collectives: it calls {purpose} where rank {} called {}",
                meeting.first, meeting.purpose
            )));
        }
        meeting.missing -= 1;
        if meeting.missing == 0 {
            self.meetings.swap_remove(&turn);
        }
        Ok(())
    }

    /// Notes that a message of a checked job was received or cancelled.
    pub(crate) fn settle(&mut self, message: (u32, u32, Label)) {
        if let Some(place) = self.unreceived.iter().position(|sent| *sent == message) {
            self.unreceived.swap_remove(place);
        }
    }

    pub(crate) fn vote(&mut self, split: u32, ballot: Ballot) {
        self.splits.entry(split).or_default().ballots.push(ballot);
    }

    /// The groups of a color on two sides. Each voter asks once, after all have voted.
    pub(crate) fn tally(&mut self, name: u32, color: i32, sides: [u32; 2]) -> [Option<Members>; 2] {
        let split = self.splits.entry(name).or_default();
        if split.served == 0 {
            split.ballots.sort_unstable();
            for group in split.ballots.chunk_by(|a, b| (a.color, a.side) == (b.color, b.side)) {
                split.groups.insert(
                    (group[0].color, group[0].side),
                    group.iter().map(|ballot| ballot.rank).collect(),
                );
            }
        }
        let groups = sides.map(|side| split.groups.get(&(color, side)).cloned());
        split.served += 1;
        if split.served == split.ballots.len() {
            self.splits.swap_remove(&name);
        }
        groups
    }
}
