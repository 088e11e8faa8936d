//! Steps in words.

use gridloom_text::quoted;

use super::Stepper;
use super::ledger::Kind;
use crate::MailboxId;

impl Stepper<'_> {
    /// Where messages overtake, a library is at work, and its remarks tell the story better.
    #[inline]
    pub(super) fn say(&mut self, actor: u32, what: impl FnOnce(&Self) -> String) {
        if self.tells_story && !self.kernel().lets_overtake {
            self.quote(actor, what(self));
        }
    }

    pub(super) fn quote(&mut self, actor: u32, what: String) {
        self.effect.story.push((self.ledger.actor(actor).name.to_string(), what));
    }

    pub(super) fn describe_mailbox(&self, index: u32) -> String {
        format!(
            "mailbox {}",
            quoted(&self.maestro.kernel().registry().mailbox_name(MailboxId { index }))
        )
    }

    pub(super) fn describe_primitive(&self, index: u32) -> String {
        self.maestro.kernel().registry().describe_primitive(index)
    }

    pub(super) fn describe(&self, act: u32) -> String {
        match self.ledger.acts[act as usize].kind {
            Kind::Instant => "its request".into(),
            Kind::Sleep => "its timer".into(),
            Kind::Computation => "its computation".into(),
            Kind::Remote => "its remote work".into(),
            Kind::Send(mailbox) => format!("its send to {}", self.describe_mailbox(mailbox)),
            Kind::Receive(mailbox) => {
                format!("its receive from {}", self.describe_mailbox(mailbox))
            }
            Kind::Peek(mailbox) => format!("its probe of {}", self.describe_mailbox(mailbox)),
            Kind::Take(primitive, _) | Kind::Await(primitive, _) | Kind::Barrier(primitive) => {
                format!("its wait for {}", self.describe_primitive(primitive))
            }
            Kind::Join(actor) => {
                format!("its wait for {}", quoted(&self.ledger.actors[actor as usize].name))
            }
        }
    }
}
