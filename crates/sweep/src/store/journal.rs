//! Append-only files of outcomes. Each has one writer, so that a network file system will do.
//!
//! After a heading, a line is a checksum, a blank, and `[key, outcome]` in JSON. A line counts once
//! it has its newline, so a kill can spoil only the run that was being stored.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use crate::measures::Measures;
use crate::{Result, short_hash, unusable};

const HEADING: &[u8] = b"gridloom sweep journal\n";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Outcome {
    Done(Measures),
    /// By its own fault, so that another attempt would fail too.
    Failed(String),
    /// From outside, so that another attempt is worth making.
    Interrupted(String),
}

#[derive(Debug)]
pub(crate) struct Journal {
    path: PathBuf,
    file: File,
    turn: Mutex<()>,
}

impl Journal {
    /// Takes over an empty file that the store made.
    pub(crate) fn start(path: &Path) -> Result<Self> {
        let mut file = File::options().append(true).open(path).map_err(unusable(path))?;
        file.write_all(HEADING).map_err(unusable(path))?;
        Ok(Self { path: path.into(), file, turn: Mutex::new(()) })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Returns once the outcome is on the disk.
    pub(crate) fn append(&self, key: &str, outcome: Outcome) -> Result<()> {
        let write = || {
            let record = serde_json::to_string(&(key, outcome))?;
            let line = format!("{:016x} {record}\n", short_hash(&record));
            let turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
            (&self.file).write_all(line.as_bytes())?;
            drop(turn);
            self.file.sync_data()
        };
        write().map_err(unusable(&self.path))
    }
}

/// Hands over each whole line from `offset` on, as `None` if it is damaged, and moves `offset`.
pub(super) fn read(
    path: &Path,
    offset: &mut u64,
    mut take: impl FnMut(Option<(String, Outcome)>),
) -> io::Result<()> {
    let (mut file, mut line) = (BufReader::new(File::open(path)?), Vec::new());
    file.seek(SeekFrom::Start(*offset))?;
    while file.read_until(b'\n', &mut line)? > 0 && line.ends_with(b"\n") {
        *offset += line.len() as u64;
        if line != HEADING {
            take(parse(&line));
        }
        line.clear();
    }
    Ok(())
}

fn parse(line: &[u8]) -> Option<(String, Outcome)> {
    let (checksum, record) = str::from_utf8(line).ok()?.trim_end().split_once(' ')?;
    let is_intact = u64::from_str_radix(checksum, 16) == Ok(short_hash(record));
    serde_json::from_str(record).ok().filter(|_| is_intact)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_journal_cut_at_any_byte_gives_its_whole_lines_and_later_the_rest() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let journal = Journal::start(file.path()).unwrap();
        let outcomes = [
            Outcome::Done(crate::measures::read(r#"{"x": 0.1, "y": 1e-300}"#).unwrap()),
            Outcome::Failed("two\nlines é".into()),
        ];
        outcomes.iter().for_each(|outcome| journal.append("k", outcome.clone()).unwrap());
        let bytes = std::fs::read(file.path()).unwrap();
        for cut in 0..bytes.len() {
            let (mut offset, mut found) = (0, Vec::new());
            for end in [cut, bytes.len()] {
                std::fs::write(file.path(), &bytes[..end]).unwrap();
                read(file.path(), &mut offset, |record| found.push(record.unwrap().1)).unwrap();
                let lines = bytes[..end].iter().filter(|&&byte| byte == b'\n').count();
                assert_eq!(found, outcomes[..lines.saturating_sub(1)], "cut at {cut}");
            }
        }
    }
}
