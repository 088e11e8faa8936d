//! The one binary encoding, postcard's, which is the same on every machine.

use serde::Serialize;

use crate::Error;

pub(crate) fn append(value: &impl Serialize, bytes: &mut Vec<u8>) -> Result<(), Error> {
    *bytes = postcard::to_extend(value, std::mem::take(bytes))
        .map_err(|error| Error::Data(format!("cannot serialise the model's data: {error}")))?;
    Ok(())
}

#[cfg(feature = "nats")]
pub(crate) fn encode(value: &impl Serialize) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    append(value, &mut bytes).map(|()| bytes)
}

#[cfg(feature = "nats")]
pub(crate) fn decode<T: serde::de::DeserializeOwned>(bytes: &[u8]) -> Result<T, Error> {
    let cause = match postcard::take_from_bytes(bytes) {
        Ok((value, [])) => return Ok(value),
        Ok(_) => "bytes are left over".to_owned(),
        Err(error) => error.to_string(),
    };
    Err(Error::Data(format!(
        "cannot read stored data: {cause}\n  \
         help: build the coordinator and the workers from the same version of the model"
    )))
}
