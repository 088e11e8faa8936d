//! Reading an action file. This needs no platform, so it can be done while the platform loads.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use gridloom_text::{Diagnostic, Diagnostics, Line, Location, TextReader, Word};

use crate::OrderedMap;
use crate::action::{Action, Statement, Verb};

/// An action file whose syntax is right. Its names have yet to be found in a platform.
pub struct ActionFile {
    pub(crate) path: PathBuf,
    /// Every process that it names, with the line where it first does.
    pub(crate) names: OrderedMap<Arc<str>, usize>,
    /// Their targets are places in `pairs` or `disks`.
    pub(crate) actions: Vec<Action>,
    /// The stretches of lines about one process.
    pub(crate) stretches: Vec<Stretch>,
    /// Each (sender, receiver), with the line of its first send, or 0 if it has none.
    pub(crate) pairs: OrderedMap<(u32, u32), usize>,
    /// Each (process, disk), with the line of its first use.
    pub(crate) disks: OrderedMap<(u32, Box<str>), usize>,
}

#[derive(Clone, Copy)]
pub(crate) struct Stretch {
    pub(crate) process: u32,
    pub(crate) first_action: u32,
    pub(crate) line: usize,
}

/// The names of the last few lines, which the next one most often repeats.
#[derive(Default)]
struct Recent<'a> {
    process: Option<(&'a str, u32)>,
    /// The last sender to that process and its last receiver, with their pairs.
    peers: [Option<(&'a str, usize)>; 2],
}

/// Names are a few bytes long, so a loop beats a call to `memcmp`.
#[inline]
fn is_same(a: &str, b: &str) -> bool {
    a.len() == b.len() && a.bytes().rev().zip(b.bytes().rev()).all(|(a, b)| a == b)
}

/// Which word of a line a problem is about.
#[derive(Clone, Copy)]
pub(crate) enum Culprit<'a> {
    Named(&'a str),
    Object,
}

impl ActionFile {
    /// Reads a file, and reports every line that is malformed.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Diagnostics> {
        let (names, actions, stretches, pairs, disks) = Default::default();
        let mut file = Self { path: path.as_ref().into(), names, actions, stretches, pairs, disks };
        let mut problems = Diagnostics::default();
        file.read_lines(&mut problems).unwrap_or_else(|problem| problems.push(problem));
        if problems.has_errors() { Err(problems) } else { Ok(file) }
    }

    /// How many actions it holds.
    pub fn action_count(&self) -> usize {
        self.actions.len()
    }

    fn read_lines(&mut self, problems: &mut Diagnostics) -> Result<(), Diagnostic> {
        let mut reader = TextReader::open(&self.path)?;
        while let Some(lines) = reader.next_block()? {
            let mut recent = Recent::default();
            for mut line in lines {
                match Statement::parse(&mut line) {
                    Ok(Some(statement)) => self.add(&line, statement, &mut recent)?,
                    Ok(None) => {}
                    Err(problem) => problems.push(problem),
                }
                if problems.is_full() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn add<'a>(
        &mut self,
        line: &Line<'_>,
        statement: Statement<'a>,
        recent: &mut Recent<'a>,
    ) -> Result<(), Diagnostic> {
        let Statement { process, verb, object, amount } = statement;
        let me = match recent.process {
            Some((name, me)) if is_same(name, process.text) => me,
            _ => {
                let me = self.begin_stretch(process, line.number());
                *recent = Recent { process: Some((process.text, me)), ..Recent::default() };
                me
            }
        };
        let side = usize::from(matches!(verb, Verb::Send | Verb::Isend));
        let target = match (object, recent.peers[side]) {
            (None, _) => 0,
            (Some(disk), _) if verb.uses_a_disk() => self.disk(me, disk, line.number()),
            (Some(peer), Some((name, pair))) if is_same(name, peer.text) => pair,
            (Some(peer), _) => {
                recent.peers[side]
                    .insert((peer.text, self.pair(me, peer, side == 1, line.number())))
                    .1
            }
        };
        if target >= Action::MOST_TARGETS || self.actions.len() >= Action::MOST {
            return Err(line.locate(process, Action::too_many()));
        }
        self.actions.push(Action::new(verb, target, amount));
        Ok(())
    }

    fn begin_stretch(&mut self, name: Word<'_>, line: usize) -> u32 {
        let process = self.number(name, line);
        if self.stretches.last().is_none_or(|last| last.process != process) {
            self.stretches.push(Stretch { process, first_action: self.actions.len() as u32, line });
        }
        process
    }

    #[inline]
    fn number(&mut self, name: Word<'_>, line: usize) -> u32 {
        self.names
            .get_index_of(name.text)
            .unwrap_or_else(|| self.names.insert_full(name.text.into(), line).0) as u32
    }

    fn disk(&mut self, me: u32, name: Word<'_>, line: usize) -> usize {
        let entry = self.disks.entry((me, name.text.into()));
        let index = entry.index();
        entry.or_insert(line);
        index
    }

    fn pair(&mut self, me: u32, object: Word<'_>, sends: bool, line: usize) -> usize {
        let other = self.number(object, line);
        let entry = self.pairs.entry(if sends { (me, other) } else { (other, me) });
        let (index, first_send) = (entry.index(), entry.or_insert(0));
        if sends && *first_send == 0 {
            *first_send = line;
        }
        index
    }

    /// Locates problems found after the reading. The lines are read again for their excerpts,
    /// unless the file was a pipe.
    pub(crate) fn locate(
        &self,
        mut problems: Vec<(usize, Culprit<'_>, Diagnostic)>,
    ) -> Vec<Diagnostic> {
        problems.sort_by_key(|(line, ..)| *line);
        let mut located: Vec<_> = problems
            .iter()
            .map(|(line, _, problem)| problem.clone().at(Location::line(&self.path, *line)))
            .collect();
        let mut reader = Some(&self.path)
            .filter(|path| !problems.is_empty() && path.is_file())
            .and_then(|path| TextReader::open(path).ok());
        let mut next = 0;
        while let Some(Ok(Some(lines))) =
            reader.as_mut().filter(|_| next < problems.len()).map(TextReader::next_block)
        {
            for line in lines {
                while let Some((_, culprit, problem)) =
                    problems.get(next).filter(|problem| problem.0 == line.number())
                {
                    if let Ok(Some(statement)) = Statement::parse(&mut line.clone()) {
                        let is_process = matches!(culprit, Culprit::Named(name) if *name == statement.process.text);
                        let word =
                            statement.object.filter(|_| !is_process).unwrap_or(statement.process);
                        located[next] = line.locate(word, problem.clone());
                    }
                    next += 1;
                }
            }
        }
        located
    }
}
