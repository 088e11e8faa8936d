//! Lines to and from a program. Threads do the blocking, so that every wait here has a limit.

use std::io::{BufRead, BufReader, Read, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, SyncSender};
use std::time::Duration;

pub(crate) const MOST_LINE_BYTES: u64 = 16 << 20;
/// A program that writes faster than the simulation reads is then held back.
const MOST_LINES_AHEAD: usize = 16;

/// Why no more can be exchanged.
#[derive(Debug)]
pub(crate) enum Break {
    Closed,
    NotReading,
    /// What the program did, as in "sent a line…".
    Other(String),
}

pub(crate) type Incoming = Result<Vec<u8>, Break>;

#[derive(Debug)]
pub(crate) struct Wire {
    outgoing: Option<Sender<String>>,
    taken: Receiver<()>,
    incoming: Receiver<Incoming>,
}

/// The side of a [`Wire`] that its threads hold.
pub(crate) struct FarEnd {
    pub(crate) outgoing: Receiver<String>,
    pub(crate) taken: Sender<()>,
    pub(crate) incoming: SyncSender<Incoming>,
}

impl Wire {
    pub(crate) fn new() -> (Self, FarEnd) {
        let (outgoing, taken) = (mpsc::channel(), mpsc::channel());
        let incoming = mpsc::sync_channel(MOST_LINES_AHEAD);
        (
            Self { outgoing: Some(outgoing.0), taken: taken.1, incoming: incoming.1 },
            FarEnd { outgoing: outgoing.1, taken: taken.0, incoming: incoming.0 },
        )
    }

    pub(crate) fn over(
        reader: impl Read + Send + 'static,
        mut writer: impl Write + Send + 'static,
    ) -> Self {
        let (wire, FarEnd { outgoing, taken, incoming }) = Self::new();
        std::thread::spawn(move || {
            for line in outgoing {
                if writer.write_all((line + "\n").as_bytes()).is_err() || taken.send(()).is_err() {
                    break;
                }
            }
        });
        std::thread::spawn(move || read_lines(BufReader::new(reader), &incoming));
        wire
    }

    pub(crate) fn send(&self, line: String, limit: Duration) -> Result<(), Break> {
        self.outgoing
            .as_ref()
            .and_then(|outgoing| outgoing.send(line).ok())
            .ok_or(Break::Closed)?;
        self.taken.recv_timeout(limit).map_err(|error| match error {
            RecvTimeoutError::Timeout => Break::NotReading,
            RecvTimeoutError::Disconnected => Break::Closed,
        })
    }

    /// Gives `None` if no line came in time.
    pub(crate) fn receive(&self, limit: Duration) -> Result<Option<Vec<u8>>, Break> {
        match self.incoming.recv_timeout(limit) {
            Ok(line) => line.map(Some),
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => Err(Break::Closed),
        }
    }

    /// Tells the program that no more will come.
    pub(crate) fn hang_up(&mut self) {
        self.outgoing = None;
    }
}

/// Blank lines are passed over, and so is a byte-order mark.
fn read_lines(mut reader: impl BufRead, incoming: &SyncSender<Incoming>) {
    loop {
        let mut line = Vec::new();
        let length =
            reader.by_ref().take(MOST_LINE_BYTES).read_until(b'\n', &mut line).unwrap_or(0);
        if length as u64 == MOST_LINE_BYTES {
            let cause = format!("sent a line of {} MiB or more", MOST_LINE_BYTES >> 20);
            return drop(incoming.send(Err(Break::Other(cause))));
        }
        let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line).trim_ascii();
        if length == 0 || (!line.is_empty() && incoming.send(Ok(line.into())).is_err()) {
            return;
        }
    }
}
