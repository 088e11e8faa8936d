//! Names for mailboxes and synchronisation objects.
//!
//! Processes on different threads may register names in any order, so an id's number is never
//! shown and never decides anything.

use std::any::{TypeId, type_name};
use std::hash::BuildHasher;
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::quality::FixedState;
use gridloom_text::{Diagnostic, quoted};

use crate::OrderedMap;

macro_rules! ids {
    ($($(#[$doc:meta])* $id:ident $({ $field:ident })?),*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub struct $id {
            pub(crate) index: u32,
            $(pub(crate) $field: u32,)?
        }

        impl std::fmt::Debug for $id {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.write_str(stringify!($id))
            }
        }
    )*};
}

ids! {
    /// Names a mailbox.
    MailboxId,
    /// Names a mutex.
    MutexId,
    /// Names a condition variable.
    CondvarId,
    /// Names a semaphore.
    SemaphoreId { permits },
    /// Names a barrier.
    BarrierId { parties }
}

impl MailboxId {
    /// The mailbox so many places further in a series from [`Registry::mailboxes`].
    #[inline]
    #[must_use]
    pub fn offset(self, places: u32) -> Self {
        Self { index: self.index + places }
    }
}

type Namer = Box<dyn Fn(usize) -> String + Send>;

/// The named objects of one simulation. Asking twice for one name gives the same object.
#[derive(Default)]
pub struct Registry(Mutex<Tables>);

#[derive(Default)]
struct Tables {
    mailboxes: OrderedMap<String, (u32, TypeId, &'static str)>,
    mailbox_count: u32,
    /// For each mailbox or series, by rising id: its first id, and where its name comes from.
    labels: Vec<(u32, Label)>,
    /// By id: (kind, name) and the number that it was made with.
    primitives: OrderedMap<(&'static str, String), u32>,
}

enum Label {
    Named(usize),
    Series(Namer),
}

impl Tables {
    fn label(&self, mailbox: u32) -> &(u32, Label) {
        &self.labels[self.labels.partition_point(|label| label.0 <= mailbox) - 1]
    }

    fn reserve(&mut self, count: usize, label: Label) -> u32 {
        let total =
            u32::try_from(count).ok().and_then(|count| self.mailbox_count.checked_add(count));
        let first =
            std::mem::replace(&mut self.mailbox_count, total.expect("fewer than 2^32 mailboxes"));
        self.labels.push((first, label));
        first
    }
}

impl Registry {
    fn tables(&self) -> MutexGuard<'_, Tables> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The mailbox of that name, unless it was first asked for with another type of message.
    pub fn mailbox<T: 'static>(&self, name: &str) -> Result<MailboxId, Diagnostic> {
        let mut tables = self.tables();
        match tables.mailboxes.get(name) {
            Some(&(index, type_id, _)) if type_id == TypeId::of::<T>() => Ok(MailboxId { index }),
            Some((_, _, held)) => {
                let message =
                    format!("mailbox {} holds `{held}`, not `{}`", quoted(name), type_name::<T>());
                Err(Diagnostic::error(message)
                    .help("use another name, or one enum for both kinds of message"))
            }
            None => {
                let label = Label::Named(tables.mailboxes.len());
                let index = tables.reserve(1, label);
                tables.mailboxes.insert(name.into(), (index, TypeId::of::<T>(), type_name::<T>()));
                Ok(MailboxId { index })
            }
        }
    }

    /// The first of `count` new mailboxes. Their names are made only for reports.
    pub fn mailboxes(
        &self,
        count: usize,
        name: impl Fn(usize) -> String + Send + 'static,
    ) -> MailboxId {
        MailboxId { index: self.tables().reserve(count, Label::Series(Box::new(name))) }
    }

    /// The name of a mailbox.
    pub fn mailbox_name(&self, mailbox: MailboxId) -> String {
        let tables = self.tables();
        match tables.label(mailbox.index) {
            (first, Label::Series(name)) => name((mailbox.index - first) as usize),
            (_, Label::Named(entry)) => tables.mailboxes.keys()[*entry].clone(),
        }
    }

    /// The mutex of that name.
    pub fn mutex(&self, name: &str) -> MutexId {
        MutexId { index: self.primitive("mutex", name, 0).0 }
    }

    /// The condition variable of that name.
    pub fn condvar(&self, name: &str) -> CondvarId {
        CondvarId { index: self.primitive("condition variable", name, 0).0 }
    }

    /// The semaphore of that name, unless it was first asked for with other permits.
    pub fn semaphore(&self, name: &str, permits: u32) -> Result<SemaphoreId, Diagnostic> {
        self.counted("semaphore", name, permits).map(|index| SemaphoreId { index, permits })
    }

    /// The barrier of that name, unless it was first asked for with other parties.
    pub fn barrier(&self, name: &str, parties: u32) -> Result<BarrierId, Diagnostic> {
        self.counted("barrier", name, parties).map(|index| BarrierId { index, parties })
    }

    fn counted(&self, kind: &'static str, name: &str, count: u32) -> Result<u32, Diagnostic> {
        match self.primitive(kind, name, count) {
            (index, first) if first == count => Ok(index),
            (_, first) => Err(Diagnostic::error(format!(
                "{kind} {} was made for {first}, not {count}",
                quoted(name)
            ))
            .help("give the same number everywhere, or use another name")),
        }
    }

    fn primitive(&self, kind: &'static str, name: &str, count: u32) -> (u32, u32) {
        let mut tables = self.tables();
        let entry = tables.primitives.entry((kind, name.into()));
        (entry.index() as u32, *entry.or_insert(count))
    }

    /// A number that depends on the mailbox's name and not on its id.
    pub(crate) fn hash_mailbox(&self, index: u32) -> u64 {
        let (tables, hasher) = (self.tables(), FixedState::default());
        match tables.label(index) {
            (first, Label::Series(name)) => hasher.hash_one((name(0), index - first)),
            (_, Label::Named(entry)) => hasher.hash_one(&tables.mailboxes.keys()[*entry]),
        }
    }

    pub(crate) fn hash_primitive(&self, index: u32) -> u64 {
        FixedState::default().hash_one(&self.tables().primitives.keys()[index as usize])
    }

    /// Such as "mutex `door`".
    pub(crate) fn describe_primitive(&self, index: u32) -> String {
        let tables = self.tables();
        let (kind, name) = &tables.primitives.keys()[index as usize];
        format!("{kind} {}", quoted(name))
    }
}
