//! What nodes send each other, alike in both back ends.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// The most bytes in a frame, unless a back end is told otherwise.
pub(crate) const USUAL_LIMIT: usize = 16 << 20;

/// A body follows it.
#[derive(Serialize, Deserialize)]
pub(crate) enum Head {
    /// A message of this name, and the number of its call if it is one.
    Request(String, Option<u64>),
    Reply(u64),
    Refusal(u64, String),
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
    postcard::take_from_bytes(body).ok().filter(|(_, rest)| rest.is_empty()).map(|(value, _)| value)
}
