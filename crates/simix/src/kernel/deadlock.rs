//! Saying who waits for what.

use gridloom_lmm::collections::NIL;
use gridloom_text::quoted;

use super::Kernel;
use super::exchanges::Phase;
use crate::process::{Act, Stage, State};
use crate::request::Ticket;
use crate::{MailboxId, Stuck};

/// A process that waits for many things at once is told of this many.
const MOST_LISTED: usize = 5;

impl Kernel {
    pub(crate) fn stuck_processes(&self) -> Vec<Stuck> {
        let stuck = self.oldest_first(|record| record.is_counted).into_iter().map(|index| {
            let record = &self.records[index];
            let host = self.platform().host(record.host).name().into();
            Stuck {
                process: record.name().into(),
                host,
                waits_for: self.describe_wait(index),
                since: record.last_turn_at,
            }
        });
        stuck.collect()
    }

    fn describe_wait(&self, process: u32) -> String {
        let record = &self.records[process];
        let is_awaited =
            |&slot: &u32| record.slots[slot as usize].state.is_pending() && record.awaits(slot);
        let awaited: Vec<u32> = (0..record.slots.len() as u32).filter(is_awaited).collect();
        let listed =
            awaited.iter().take(MOST_LISTED).map(|&slot| self.describe(Ticket { process, slot }));
        let others =
            awaited.len().checked_sub(MOST_LISTED + 1).map(|extra| format!("{} more", extra + 1));
        match awaited.is_empty() {
            _ if record.stage == Stage::Scheduled => "a start date that never comes".into(),
            _ if record.is_suspended => "someone to resume it".into(),
            true => "a future that is not an activity of the simulation".into(),
            false => listed.chain(others).collect::<Vec<_>>().join(", or "),
        }
    }

    fn describe(&self, ticket: Ticket) -> String {
        let name = |process: u32| quoted(self.records[process].name());
        match self.records[ticket.process].slots[ticket.slot as usize].state {
            State::Acting(_, Act::Sleep) => "the end of an endless sleep".into(),
            State::Acting(_, Act::Disk) => "a disk whose bandwidth is 0".into(),
            State::Acting(..) => "a computation on a host whose speed stays at 0".into(),
            State::Joining(process) => format!("the end of process {}", name(process)),
            State::Queuing(index) | State::Listening(index, _) => {
                let holder = self.primitives[index as usize]
                    .holder
                    .map(|holder| format!(", which {} holds", name(holder)));
                self.registry().describe_primitive(index) + &holder.unwrap_or_default()
            }
            State::Exchanging(index) => {
                let exchange = &self.exchanges[index];
                let mailbox =
                    || quoted(&self.registry().mailbox_name(MailboxId { index: exchange.mailbox }));
                let stalled = "that is stalled by a link of bandwidth 0 or a suspended peer";
                match exchange.phase {
                    _ if exchange.mailbox == NIL => format!("a transfer {stalled}"),
                    Phase::Posted if exchange.sender == ticket => {
                        format!("a receiver on mailbox {}", mailbox())
                    }
                    Phase::Posted => format!("a message on mailbox {}", mailbox()),
                    _ => format!("a transfer on mailbox {} {stalled}", mailbox()),
                }
            }
            _ => "an answer from the maestro".into(),
        }
    }
}
