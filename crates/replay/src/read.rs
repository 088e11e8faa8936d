//! Reading action files, and checking each line against the platform.

use gridloom_msg::{Error, Simulation};
use gridloom_text::{Diagnostic, Diagnostics, Line, TextReader, Word, quoted};

use crate::OrderedMap;
use crate::action::{Action, Statement, Verb};
use crate::cast::Cast;

/// Looking for a close name takes time, so a file that is all wrong is not read to its end.
const MOST_BAD_LINES: usize = 200;

pub(crate) struct Reader<'a> {
    sim: &'a mut Simulation,
    pub(crate) cast: Cast,
    pub(crate) actions: Vec<Action>,
    /// (process, first action) of each stretch of lines about one process.
    pub(crate) stretches: Vec<(u32, u32)>,
    /// The name of the last stretch's process.
    current_name: String,
    /// One mailbox for each (sender, receiver), and whether its route has been checked.
    pub(crate) pairs: OrderedMap<(u32, u32), bool>,
}

/// Calls `each` on every statement of a file, and notes the problems until there are too many.
pub(crate) fn for_each_statement(
    path: &std::path::Path,
    problems: &mut Diagnostics,
    mut each: impl FnMut(&Line<'_>, Statement<'_>) -> Result<(), Diagnostic>,
) {
    let mut read = || -> Result<(), Diagnostic> {
        let (mut reader, mut bad_lines) = (TextReader::open(path)?, 0);
        while let Some(lines) = reader.next_block()? {
            for mut line in lines {
                let result = Statement::parse(&mut line).and_then(|statement| {
                    statement.map_or(Ok(()), |statement| each(&line, statement))
                });
                let Err(problem) = result else { continue };
                // One wrong name is reported once, not for each of its lines.
                if problems.iter().all(|earlier| earlier.message() != problem.message()) {
                    problems.push(problem);
                }
                bad_lines += 1;
                if problems.is_full() || bad_lines == MOST_BAD_LINES {
                    return Ok(());
                }
            }
        }
        Ok(())
    };
    read().unwrap_or_else(|problem| problems.push(problem));
}

impl<'a> Reader<'a> {
    pub(crate) fn new(sim: &'a mut Simulation, cast: Cast) -> Self {
        let (actions, stretches, current_name, pairs) = Default::default();
        Self { sim, cast, actions, stretches, current_name, pairs }
    }

    pub(crate) fn read_all(&mut self) -> Result<(), Diagnostics> {
        let mut problems = Diagnostics::default();
        for (file, path) in (0..).zip(self.cast.files.clone()) {
            self.current_name.clear();
            for_each_statement(&path, &mut problems, |line, statement| {
                self.add(file, line, statement)
            });
            if problems.is_full() {
                break;
            }
        }
        if problems.has_errors() { Err(problems) } else { Ok(()) }
    }

    #[inline]
    fn add(
        &mut self,
        file: u32,
        line: &Line<'_>,
        statement: Statement<'_>,
    ) -> Result<(), Diagnostic> {
        let Statement { process, verb, object, amount } = statement;
        let me = match self.stretches.last() {
            Some(&(me, _)) if process.text == self.current_name && !process.text.is_empty() => me,
            _ => self
                .begin_stretch(file, process)
                .map_err(|problem| line.locate(process, problem))?,
        };
        let target = match object {
            Some(object) => self
                .target(me, verb, object.text)
                .map_err(|problem| line.locate(object, problem))?,
            None => 0,
        };
        if target >= Action::MOST_TARGETS || self.actions.len() >= u32::MAX as usize {
            let message = format!(
                "a replay holds at most {} actions and {} pairs of processes",
                u32::MAX,
                Action::MOST_TARGETS
            );
            return Err(line.error_at(process, message).help("split the file"));
        }
        self.actions.push(Action::new(verb, target, amount));
        Ok(())
    }

    fn begin_stretch(&mut self, file: u32, name: Word<'_>) -> Result<u32, Diagnostic> {
        let me = self.cast.find(name.text)?;
        let own_file = self.cast.roles[me as usize].file;
        if own_file != file {
            let message = format!(
                "process {} takes its actions from {}",
                quoted(name.text),
                self.cast.files[own_file as usize].display()
            );
            return Err(Diagnostic::error(message)
                .help("move this line there, or change the actor's <argument>"));
        }
        name.text.clone_into(&mut self.current_name);
        self.stretches.push((me, self.actions.len() as u32));
        Ok(me)
    }

    /// The number of the disk or the mailbox that an action uses.
    #[inline]
    fn target(&mut self, me: u32, verb: Verb, name: &str) -> Result<usize, Diagnostic> {
        if matches!(verb, Verb::DiskRead | Verb::DiskWrite) {
            return Ok(self
                .sim
                .platform()
                .host(self.cast.roles[me as usize].host)
                .find_disk(name)?
                .index());
        }
        let (other, sends) = (self.cast.find(name)?, matches!(verb, Verb::Send | Verb::Isend));
        let entry = self.pairs.entry(if sends { (me, other) } else { (other, me) });
        let mailbox = entry.index();
        let is_checked = entry.or_default();
        if sends && !std::mem::replace(is_checked, true) {
            let [from, to] = [me, other].map(|role| self.cast.roles[role as usize].host);
            self.sim.check_route(from, to).map_err(|error| match error {
                Error::Invalid(problem) => Diagnostic::clone(&problem),
                other => Diagnostic::error(other.to_string()),
            })?;
        }
        Ok(mailbox)
    }
}
