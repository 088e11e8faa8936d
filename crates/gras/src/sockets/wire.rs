//! The bytes on a connection: a greeting each way, then frames. Each has its length before it.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use gridloom_text::quoted;
use serde::{Deserialize, Serialize};

use crate::frame;

/// Its last byte is the version of this format.
const MAGIC: [u8; 8] = *b"gridgra\x01";
pub(super) const LONGEST_NAME: usize = 255;
const LONGEST_GREETING: usize = 4 * LONGEST_NAME;
pub(super) const GREETING_TIME: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Greeting {
    pub(super) name: String,
    pub(super) protocol: String,
    pub(super) version: u32,
}

pub(super) fn write_frame(mut stream: &TcpStream, frame: &[u8]) -> io::Result<()> {
    stream.write_all(&[&(frame.len() as u32).to_be_bytes(), frame].concat())
}

/// Memory grows with the bytes that come, and not with those that are announced.
pub(super) fn read_frame(stream: &mut impl Read, limit: usize) -> io::Result<Vec<u8>> {
    let (mut length, mut frame) = ([0; 4], Vec::new());
    stream.read_exact(&mut length)?;
    let length = u32::from_be_bytes(length) as usize;
    if length > limit {
        return Err(mismatch(format!("it announced {length} bytes, and the limit is {limit}")));
    }
    let count = stream.take(length as u64).read_to_end(&mut frame)?;
    if count < length { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(frame) }
}

pub(super) fn mismatch(cause: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause)
}

/// Reads with one deadline for all, which a peer that trickles bytes cannot put off.
struct Hurried<'a>(&'a TcpStream, Instant);

impl Read for Hurried<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let left = self.1.checked_duration_since(Instant::now()).ok_or(io::ErrorKind::TimedOut)?;
        self.0.set_read_timeout(Some(left))?;
        self.0.read(bytes)
    }
}

/// Exchanges greetings, and gives the other side's name. A [`mismatch`] says how it differs.
pub(super) fn greet(mut stream: &TcpStream, own: &Greeting) -> io::Result<String> {
    stream.set_nodelay(true)?;
    stream.write_all(&MAGIC)?;
    write_frame(stream, &postcard::to_extend(own, Vec::new()).map_err(io::Error::other)?)?;
    let (mut input, mut magic) =
        (Hurried(stream, Instant::now() + GREETING_TIME), [0; MAGIC.len()]);
    input.read_exact(&mut magic)?;
    let stranger = || mismatch("it is no node of this kind of program".into());
    match magic.split_last() {
        _ if magic == MAGIC => {}
        Some((format, start)) if MAGIC.starts_with(start) => {
            return Err(mismatch(format!("it has wire format {format}, and this node has 1")));
        }
        _ => return Err(stranger()),
    }
    let Greeting { name, protocol, version } =
        frame::decode(&read_frame(&mut input, LONGEST_GREETING)?).ok_or_else(stranger)?;
    if (&protocol, version) != (&own.protocol, own.version) {
        let [theirs, ours] = [(&protocol, version), (&own.protocol, own.version)]
            .map(|(name, version)| format!("{} version {version}", quoted(name)));
        return Err(mismatch(format!("it speaks {theirs}, and this node speaks {ours}")));
    }
    stream.set_read_timeout(None)?;
    Ok(name)
}
