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

/// Which word of a line a problem is about.
#[derive(Clone, Copy)]
pub(crate) enum Culprit<'a> {
    Named(&'a str),
    Object,
}

impl ActionFile {
    /// Reads a file, and reports every line that is malformed.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Diagnostics> {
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
            let mut current = None;
            for mut line in lines {
                match Statement::parse(&mut line) {
                    Ok(Some(statement)) => self.add(&line, statement, &mut current)?,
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

    /// `current` is the process of the previous line, which is nearly always that of this one.
    #[inline]
    fn add<'a>(
        &mut self,
        line: &Line<'_>,
        statement: Statement<'a>,
        current: &mut Option<(&'a str, u32)>,
    ) -> Result<(), Diagnostic> {
        let Statement { process, verb, object, amount } = statement;
        let me = match *current {
            Some((name, me)) if name == process.text => me,
            _ => current.insert((process.text, self.begin_stretch(process, line.number()))).1,
        };
        let target = object.map_or(0, |object| self.target(me, verb, object, line.number()));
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

    #[inline]
    fn target(&mut self, me: u32, verb: Verb, object: Word<'_>, line: usize) -> usize {
        let sends = matches!(verb, Verb::Send | Verb::Isend);
        if verb.uses_a_disk() {
            let entry = self.disks.entry((me, object.text.into()));
            let index = entry.index();
            entry.or_insert(line);
            return index;
        }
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
