//! Recorded exchanges. This is a stored format: a header, then one JSON object a line.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use gridloom_text::{Diagnostic, Line, Location, OutputFile, TextReader, quoted};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Result;

const VERSION: u32 = 1;
const RECORD_AGAIN: &str = "record the run again";

#[derive(Serialize, Deserialize)]
struct Header {
    gridloom_exchanges: u32,
    /// In real time, the simulated seconds between two looks for a line.
    tick: Option<f64>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Record<V> {
    time: f64,
    #[serde(flatten)]
    step: Step<V>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Step<V> {
    Sent(V),
    Received(V),
    /// Whether the program had behaved until then.
    Finished(bool),
}

#[derive(Debug)]
pub(crate) struct Recorder {
    file: OutputFile,
    written: io::Result<()>,
}

impl Recorder {
    pub(crate) fn create(path: &Path, tick: Option<f64>) -> Result<Self> {
        let mut recorder = Self { file: OutputFile::create(path)?, written: Ok(()) };
        recorder.write(&Header { gridloom_exchanges: VERSION, tick });
        Ok(recorder)
    }

    pub(crate) fn record(&mut self, time: f64, step: Step<&Value>) {
        self.write(&Record { time, step });
    }

    pub(crate) fn commit(self) -> Result {
        self.file.commit(self.written)
    }

    fn write(&mut self, line: &impl Serialize) {
        if self.written.is_ok() {
            let written = serde_json::to_writer(&mut self.file, line).map_err(io::Error::from);
            self.written = written.and_then(|()| writeln!(self.file));
        }
    }
}

/// Stands in for the program, as long as the run does what the recorded one did.
#[derive(Debug)]
pub(crate) struct Player {
    path: PathBuf,
    pub(crate) tick: Option<f64>,
    /// With their line numbers. The last is `Finished`, and is never taken off.
    records: VecDeque<(usize, Record<Value>)>,
}

impl Player {
    pub(crate) fn load(path: &Path) -> Result<Self> {
        let (mut reader, mut header, mut records) =
            (TextReader::open(path)?, None, VecDeque::new());
        while let Some(lines) = reader.next_block()? {
            for line in lines.filter(|line| !line.text().trim().is_empty()) {
                match header {
                    None => header = Some(read_header(path, &line)?),
                    Some(_) => records.push_back((line.number(), parse(path, &line)?)),
                }
            }
        }
        match (header, records.back()) {
            (Some(Header { tick, .. }), Some((_, Record { step: Step::Finished(_), .. }))) => {
                Ok(Self { path: path.into(), tick, records })
            }
            _ => Err(Diagnostic::error("the recording is cut short")
                .at(Location::file(path))
                .help(RECORD_AGAIN)),
        }
    }

    pub(crate) fn send(&mut self, now: f64, message: &Value) -> Result {
        let Record { time, step } = &self.records[0].1;
        if *time != now || !matches!(step, Step::Sent(sent) if sent == message) {
            let message = quoted(&message.to_string());
            return Err(self.departure(&format!("it sends {message} at {now} s")));
        }
        self.records.pop_front();
        Ok(())
    }

    pub(crate) fn receive(&mut self, now: f64) -> Result<Option<Value>> {
        let Record { time, step } = &mut self.records[0].1;
        match step {
            Step::Received(message) if *time == now => {
                let message = message.take();
                self.records.pop_front();
                Ok(Some(message))
            }
            _ if self.tick.is_some() && *time >= now => Ok(None),
            _ => Err(self.departure(&format!("it waits for the program at {now} s"))),
        }
    }

    pub(crate) fn finish(&self) -> Result {
        if self.records.len() > 1 { Err(self.departure("it has ended")) } else { Ok(()) }
    }

    fn departure(&self, deed: &str) -> Diagnostic {
        let (line, record) = &self.records[0];
        let problem = match record.step {
            Step::Finished(false) => {
                Diagnostic::error("the recorded program failed here").help(RECORD_AGAIN)
            }
            _ => Diagnostic::error(format!("the run departs from the recording: {deed}"))
                .help("replay with the same inputs and seed, or record the run again"),
        };
        problem.at(Location::line(&self.path, *line))
    }
}

fn read_header(path: &Path, line: &Line<'_>) -> Result<Header> {
    let header: Header = parse(path, line)?;
    let problem = if header.gridloom_exchanges != VERSION {
        Diagnostic::error(format!("the recording has version {}", header.gridloom_exchanges))
            .help(format!("this Gridloom reads version {VERSION}; upgrade it"))
    } else if header.tick.is_some_and(|tick| tick <= 0.0) {
        Diagnostic::error("the recording's `tick` is not above 0").help(RECORD_AGAIN)
    } else {
        return Ok(header);
    };
    Err(problem.at(Location::line(path, line.number())))
}

fn parse<T: DeserializeOwned>(path: &Path, line: &Line<'_>) -> Result<T> {
    serde_json::from_str(line.text()).map_err(|error| {
        Diagnostic::error(format!("this is not a line of recorded exchanges: {error}"))
            .at(Location::line(path, line.number()))
            .help("give a file that Gridloom recorded, unchanged")
    })
}
