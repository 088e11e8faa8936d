//! The actions of a trace, in SimGrid's present and old syntax.

use std::collections::VecDeque;

use gridloom_text::{Diagnostic, Line, Word, one_of, quoted};

use super::play::{Action, Collective, Script};
use super::rank_in;
use crate::collective::Vector;
use crate::constants::{ANY_SOURCE, ANY_TAG};
use crate::endpoint::Mode;

const ACTIONS: [&str; 36] = [
    "init",
    "finalize",
    "compute",
    "sleep",
    "send",
    "isend",
    "ssend",
    "issend",
    "bsend",
    "ibsend",
    "recv",
    "irecv",
    "sendrecv",
    "probe",
    "wait",
    "test",
    "waitall",
    "barrier",
    "bcast",
    "reduce",
    "allreduce",
    "scan",
    "exscan",
    "reducescatter",
    "gather",
    "gatherv",
    "scatter",
    "scatterv",
    "allgather",
    "allgatherv",
    "alltoall",
    "alltoallv",
    "comm_size",
    "comm_split",
    "comm_dup",
    "location",
];
/// The bytes of each of SimGrid's datatype codes.
const UNITS: [usize; 38] = [
    8, 4, 1, 2, 8, 4, 1, 8, 1, 1, 2, 4, 8, 8, 16, 4, 1, 1, 2, 4, 8, 1, 2, 4, 8, 8, 16, 32, 8, 8, 8,
    16, 16, 8, 8, 8, 16, 16,
];
/// How SimGrid writes `MPI_ANY_SOURCE`, in two of its versions, and `MPI_ANY_TAG`.
const ANY_SOURCES: [&str; 2] = ["-333", "-555"];
const ANY_TAG_TEXT: &str = "-444";
const MAX_COUNT: f64 = 1e11;

type Parsed<T> = Result<T, Diagnostic>;

struct Fields<'a> {
    line: Line<'a>,
    words: VecDeque<Word<'a>>,
    ranks: usize,
    default_unit: usize,
}

impl<'a> Fields<'a> {
    fn word(&mut self, what: &str) -> Parsed<Word<'a>> {
        self.words.pop_front().ok_or_else(|| {
            self.line
                .error_at_end(format!("{what} is missing"))
                .help("docs/mpi.md lists the arguments of each action")
        })
    }

    fn number(&mut self, what: &str, most: f64) -> Parsed<f64> {
        let word = self.word(what)?;
        let number =
            gridloom_text::parse_number(word.text).filter(|number| (0.0..=most).contains(number));
        number.ok_or_else(|| {
            self.line
                .error_at(word, format!("{what} cannot be {}", quoted(word.text)))
                .help(format!("give a number from 0 to {most:e}"))
        })
    }

    fn whole(&mut self, what: &str, most: usize) -> Parsed<usize> {
        let word = self.word(what)?;
        let number = gridloom_text::parse_number(word.text)
            .filter(|number| (0.0..=most as f64).contains(number) && number.fract() == 0.0);
        number.map(|number| number as usize).ok_or_else(|| {
            self.line
                .error_at(word, format!("{what} cannot be {}", quoted(word.text)))
                .help(format!("give a whole number from 0 to {most}"))
        })
    }

    fn amount(&mut self) -> Parsed<f64> {
        self.number("the amount", 1e60)
    }

    fn count(&mut self) -> Parsed<usize> {
        self.whole("the count", MAX_COUNT as usize)
    }

    fn counts(&mut self) -> Parsed<Vec<usize>> {
        (0..self.ranks).map(|_| self.count()).collect()
    }

    fn rank(&mut self) -> Parsed<usize> {
        let word = self.word("the rank")?;
        rank_in(&self.line, word, self.ranks)
    }

    fn source(&mut self) -> Parsed<i32> {
        let is_any = self.words.pop_front_if(|word| ANY_SOURCES.contains(&word.text)).is_some();
        if is_any { Ok(ANY_SOURCE) } else { Ok(self.rank()? as i32) }
    }

    fn tag(&mut self) -> Parsed<i32> {
        let is_any = self.words.pop_front_if(|word| word.text == ANY_TAG_TEXT).is_some();
        if is_any { Ok(ANY_TAG) } else { Ok(self.whole("the tag", i32::MAX as usize)? as i32) }
    }

    fn root(&mut self) -> Parsed<usize> {
        if self.words.is_empty() { Ok(0) } else { self.rank() }
    }

    fn unit(&mut self) -> Parsed<usize> {
        if self.words.is_empty() {
            return Ok(self.default_unit);
        }
        Ok(UNITS[self.whole("the datatype", UNITS.len() - 1)?])
    }

    /// The tag and bytes of a message. The old syntax has no tag, and a receive may have no size.
    fn message(&mut self, is_old: bool, receives: bool) -> Parsed<(i32, usize)> {
        let tag = if is_old || self.words.len() < 2 { 0 } else { self.tag()? };
        let count = if receives && self.words.is_empty() { 0 } else { self.count()? };
        Ok((tag, count * self.unit()?))
    }
}

/// Reads the lines of one rank.
pub(super) struct Reader {
    pub(super) script: Script,
    me: usize,
    ranks: usize,
    default_unit: usize,
}

fn scaled(counts: Vec<usize>, unit: usize) -> Vec<usize> {
    counts.into_iter().map(|count| count * unit).collect()
}

impl Reader {
    pub(super) fn new(me: usize, ranks: usize) -> Self {
        Self { script: Script::default(), me, ranks, default_unit: 1 }
    }

    /// Takes a line whose rank has been read.
    pub(super) fn read(&mut self, mut line: Line<'_>) -> Parsed<()> {
        let is_old = line.text().trim_start().starts_with('p');
        let words = std::iter::from_fn(|| line.word())
            .take_while(|word| !word.text.starts_with('#'))
            .collect();
        let mut fields = Fields { line, words, ranks: self.ranks, default_unit: self.default_unit };
        let word = fields.word("the action")?;
        let name = ACTIONS
            .into_iter()
            .find(|name| name.eq_ignore_ascii_case(word.text))
            .ok_or_else(|| {
                fields
                    .line
                    .error_at(word, format!("unknown action {}", quoted(word.text)))
                    .help(one_of(word.text, &ACTIONS))
            })?;
        let is_blocking = !name.starts_with('i');
        let action = match name {
            "init" | "comm_size" | "comm_split" | "comm_dup" | "location" => {
                if name == "init" && !fields.words.is_empty() {
                    self.default_unit = UNITS[0];
                }
                return Ok(());
            }
            "compute" => Action::Compute(fields.amount()?),
            "sleep" => Action::Sleep(fields.amount()?),
            "send" | "isend" | "ssend" | "issend" | "bsend" | "ibsend" => {
                let (to, (tag, bytes)) = (fields.rank()? as u32, fields.message(is_old, false)?);
                let mode = match name.trim_start_matches('i') {
                    "ssend" => Mode::Synchronous,
                    "bsend" => Mode::Buffered,
                    _ => Mode::Standard,
                };
                Action::Send { to, tag, bytes, mode, is_blocking }
            }
            "recv" | "irecv" => Action::Receive {
                from: fields.source()?,
                tag: fields.message(is_old, true)?.0,
                is_blocking,
            },
            "sendrecv" => {
                let (count, to, _, from) =
                    (fields.count()?, fields.rank()? as u32, fields.count()?, fields.source()?);
                let (unit, _) = (fields.unit()?, fields.unit()?);
                Action::Swap { to, bytes: count * unit, from }
            }
            "probe" => Action::Probe { from: fields.source()?, tag: fields.tag()? },
            "wait" | "test" => {
                let named = (!fields.words.is_empty()).then(|| {
                    let name = (fields.source()?, fields.rank()? as u32, fields.tag()?);
                    Parsed::Ok((name, if fields.words.is_empty() { 0 } else { fields.count()? }))
                });
                Action::Wait { request: named.transpose()?, is_test: name == "test" }
            }
            "waitall" | "finalize" => {
                fields.words.pop_front();
                Action::WaitAll
            }
            _ => self.collective(name, &mut fields)?,
        };
        if let Some(&extra) = fields.words.front() {
            let error = fields.line.error_at(extra, format!("`{name}` has too many arguments"));
            return Err(error
                .help(format!("docs/mpi.md lists them; the number of ranks is {}", self.ranks)));
        }
        self.script.0.push((name, action));
        Ok(())
    }

    fn collective(&self, name: &str, fields: &mut Fields<'_>) -> Parsed<Action> {
        let vector = |count, unit| Vector { count, unit, commutes: true };
        let mut flops = 0.0;
        let collective = match name {
            "barrier" => Collective::Barrier,
            "bcast" => {
                let (count, root) = (fields.count()?, fields.root()?);
                Collective::Bcast(root, count * fields.unit()?)
            }
            "reduce" | "allreduce" | "scan" | "exscan" => {
                let count = fields.count()?;
                flops = fields.amount()?;
                match name {
                    "reduce" => Collective::Reduce(fields.root()?, vector(count, fields.unit()?)),
                    "allreduce" => Collective::Allreduce(vector(count, fields.unit()?)),
                    _ => Collective::Scan(vector(count, fields.unit()?), name == "exscan"),
                }
            }
            "reducescatter" => {
                let counts = fields.counts()?;
                flops = fields.amount()?;
                if counts.iter().sum::<usize>() as f64 > MAX_COUNT {
                    let error = fields
                        .line
                        .error_at_end(format!("the counts add up to over {MAX_COUNT:e}"));
                    return Err(error.help("split the action in several"));
                }
                let unit = fields.unit()?;
                Collective::ReduceScatter(vector(counts.iter().sum(), unit), scaled(counts, unit))
            }
            _ => {
                let list = |fields: &mut Fields<'_>, is_varied: bool| {
                    if is_varied && name == "alltoallv" {
                        fields.number("the size of the buffer", 1e18)?;
                    }
                    if is_varied { fields.counts() } else { Ok(vec![fields.count()?]) }
                };
                let sent = list(fields, matches!(name, "scatterv" | "alltoallv"))?;
                let received =
                    list(fields, matches!(name, "gatherv" | "allgatherv" | "alltoallv"))?;
                if name == "allgatherv" && fields.words.len() > 2 {
                    // Displacements.
                    fields.counts()?;
                }
                let root = if name.starts_with("all") { 0 } else { fields.root()? };
                let (sent, received) =
                    (scaled(sent, fields.unit()?), scaled(received, fields.unit()?));
                match name.trim_end_matches('v') {
                    "gather" => Collective::Gather(
                        root,
                        sent[0],
                        if root == self.me { received } else { vec![0] },
                    ),
                    "scatter" => Collective::Scatter(root, sent, received[0]),
                    "allgather" => Collective::Allgather(sent[0], received, name.ends_with('v')),
                    _ => Collective::Alltoall(sent, received, name.ends_with('v')),
                }
            }
        };
        Ok(Action::Collective(Box::new(collective), flops))
    }
}
