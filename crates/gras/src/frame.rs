//! What nodes send each other, alike in both back ends.

use postcard::de_flavors::{Flavor, Slice};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// The most bytes in a frame, unless a back end is told otherwise.
pub(crate) const USUAL_LIMIT: usize = 16 << 20;

/// Half of the stack of a green process.
const READING_STACK: usize = 128 << 10;

/// A body follows it.
#[derive(Serialize, Deserialize)]
pub(crate) enum Head {
    /// A message of this name, and the number of its call if it is one.
    Request(String, Option<u64>),
    Reply(u64),
    Refusal(u64, String),
    /// From a node's own back end: what it sent to this peer is lost, since the peer differs so.
    Mismatch(String),
}

pub(crate) fn encode(head: &Head, body: &impl Serialize, limit: usize) -> Result<Vec<u8>> {
    let frame = postcard::to_extend(&(head, body), Vec::new())
        .map_err(|error| Error::Invalid(format!("the message cannot be serialised: {error}")))?;
    if frame.len() > limit {
        return Err(Error::Invalid(format!(
            "the message has {} bytes, and the limit is {limit}\n  help: send it in parts, or raise `max_frame` on both sides",
            frame.len()
        )));
    }
    Ok(frame)
}

pub(crate) fn split(frame: &[u8]) -> Option<(Head, &[u8])> {
    postcard::take_from_bytes(frame).ok()
}

/// Bytes left over mean that the sender has another idea of the type.
pub(crate) fn decode<T: DeserializeOwned>(body: &[u8]) -> Option<T> {
    let mut reader = postcard::Deserializer::from_flavor(Shallow(Slice::new(body), stack_height()));
    let value = T::deserialize(&mut reader).ok()?;
    reader.finalize().ok()?.is_empty().then_some(value)
}

fn stack_height() -> usize {
    let local = 0u8;
    std::ptr::from_ref(std::hint::black_box(&local)).addr()
}

/// Bytes that end early if reading them goes too deep from this height of the stack. Each level of
/// a recursive type starts with a single byte, and serde has no limit of its own.
struct Shallow<'a>(Slice<'a>, usize);

impl<'a> Flavor<'a> for Shallow<'a> {
    type Remainder = &'a [u8];
    type Source = &'a [u8];

    fn pop(&mut self) -> postcard::Result<u8> {
        if stack_height().abs_diff(self.1) > READING_STACK {
            return Err(postcard::Error::DeserializeBadEncoding);
        }
        self.0.pop()
    }

    fn size_hint(&self) -> Option<usize> {
        self.0.size_hint()
    }

    fn try_take_n(&mut self, count: usize) -> postcard::Result<&'a [u8]> {
        self.0.try_take_n(count)
    }

    fn finalize(self) -> postcard::Result<&'a [u8]> {
        self.0.finalize()
    }
}
