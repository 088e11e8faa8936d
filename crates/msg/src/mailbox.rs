//! Typed mailboxes.

use std::fmt;
use std::marker::PhantomData;

use gridloom_simix::{MailboxId, Registry};

/// A place where sends and receives of `T` meet, oldest first. It is on no host: the bytes go from
/// the sender's host to the receiver's once both are there.
///
/// It is a small `Copy` name, which can be captured, stored and sent in messages. It means
/// nothing in another simulation: ask each one for its own.
pub struct Mailbox<T> {
    pub(crate) id: MailboxId,
    message: PhantomData<fn(T) -> T>,
}

impl<T: 'static> Mailbox<T> {
    #[track_caller]
    pub(crate) fn named(found: Result<MailboxId, gridloom_text::Diagnostic>) -> Self {
        Self { id: crate::sync::agreed(found), message: PhantomData }
    }
}

/// A numbered series of mailboxes, such as one for each of a million peers. It stores no names.
pub struct Mailboxes<T> {
    first: Mailbox<T>,
    count: u32,
}

impl<T> Mailboxes<T> {
    pub(crate) fn new(
        registry: &Registry,
        count: usize,
        name: impl Fn(usize) -> String + Send + 'static,
    ) -> Self {
        Self {
            first: Mailbox { id: registry.mailboxes(count, name), message: PhantomData },
            count: count as u32,
        }
    }

    /// The mailbox of that number, from 0.
    ///
    /// # Panics
    /// If there is none.
    #[inline]
    #[track_caller]
    pub fn get(self, index: usize) -> Mailbox<T> {
        assert!(index < self.count as usize, "no mailbox {index} in a series of {}", self.count);
        Mailbox { id: self.first.id.offset(index as u32), ..self.first }
    }

    /// How many there are.
    pub fn count(self) -> usize {
        self.count as usize
    }
}

// Derives would ask the same of `T`.
macro_rules! plain_name {
    ($($name:ident),*) => {$(
        impl<T> Clone for $name<T> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<T> Copy for $name<T> {}

        impl<T> fmt::Debug for $name<T> {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(out, "{}<{}>", stringify!($name), std::any::type_name::<T>())
            }
        }
    )*};
}
plain_name!(Mailbox, Mailboxes);

impl<T> PartialEq for Mailbox<T> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl<T> Eq for Mailbox<T> {}

impl<T> std::hash::Hash for Mailbox<T> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}
