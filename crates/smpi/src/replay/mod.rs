//! Time-independent traces: SimGrid's files of what each rank did, with amounts and no dates.

mod parse;
mod play;

use std::path::{Path, PathBuf};

use gridloom_text::{Diagnostic, Line, Lines, Location, Word, quoted, read_to_string};

use self::parse::Reader;
use self::play::Script;
use crate::MAX_RANKS;

/// A time-independent trace, read and checked.
pub struct Trace {
    pub(crate) scripts: Vec<Script>,
    files: Vec<PathBuf>,
}

/// A rank, as `3` or, in the old syntax, `p3`.
fn rank_in(line: &Line<'_>, word: Word<'_>, ranks: usize) -> Result<usize, Diagnostic> {
    let rank =
        word.text.strip_prefix('p').unwrap_or(word.text).parse().ok().filter(|&rank| rank < ranks);
    rank.ok_or_else(|| {
        line.error_at(word, format!("{} is not a rank", quoted(word.text)))
            .help(format!("ranks go from 0 to {}", ranks - 1))
    })
}

/// The lines that are neither blank nor comments, each with its first word.
fn entries<'a>(text: &'a str, path: &'a Path) -> impl Iterator<Item = (Line<'a>, Word<'a>)> {
    Lines::new(text, path, 1).filter_map(|mut line| {
        line.word().filter(|word| !word.text.starts_with('#')).map(|word| (line, word))
    })
}

impl Trace {
    /// Reads files of `RANK ACTION ARGUMENTS` lines, or index files that list such files.
    pub fn load(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self, Diagnostic> {
        let (mut files, mut texts) = (Vec::new(), Vec::new());
        for path in paths {
            let (path, text) = (path.as_ref(), read_to_string(&path)?);
            files.push(path.to_path_buf());
            // An index may come from another folder, or name its files from where it was written.
            let find = |line: &Line<'_>| {
                let name = line.text().trim();
                [path.with_file_name("").join(name), name.into()]
                    .into_iter()
                    .find(|file| file.is_file())
            };
            if !entries(&text, path)
                .next()
                .is_some_and(|(mut line, _)| find(&line).is_some() || line.word().is_none())
            {
                texts.push((path.to_path_buf(), text));
                continue;
            }
            for (line, word) in entries(&text, path) {
                let file = find(&line).ok_or_else(|| {
                    line.error_at(word, format!("there is no file {}", quoted(line.text().trim())))
                        .help("a line is `RANK ACTION ARGUMENTS` or, in an index, the name of a trace file")
                })?;
                texts.push((file.clone(), read_to_string(&file)?));
                files.push(file);
            }
        }
        let lines = || texts.iter().flat_map(|(path, text)| entries(text, path));
        let ranks = lines().try_fold(0, |ranks, (line, word)| {
            rank_in(&line, word, MAX_RANKS).map(|rank| ranks.max(rank + 1))
        })?;
        let mut readers: Vec<Option<Reader>> = (0..ranks).map(|_| None).collect();
        for (line, word) in lines() {
            let rank = rank_in(&line, word, ranks)?;
            readers[rank].get_or_insert_with(|| Reader::new(rank, ranks)).read(line)?;
        }
        let missing = readers.iter().position(Option::is_none).or((ranks == 0).then_some(0));
        if let Some(rank) = missing {
            let error = Diagnostic::error(format!("the trace has no action for rank {rank}"))
                .at(files.first().map(Location::file));
            return Err(error.help("give the files of all ranks, or an index that lists them"));
        }
        Ok(Self {
            scripts: readers.into_iter().flatten().map(|reader| reader.script).collect(),
            files,
        })
    }

    /// How many ranks it has.
    pub fn ranks(&self) -> usize {
        self.scripts.len()
    }

    /// How many actions it has, over all ranks.
    pub fn actions(&self) -> usize {
        self.scripts.iter().map(|script| script.0.len()).sum()
    }

    /// The files that were read.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(AsRef::as_ref)
    }
}

impl std::fmt::Debug for Trace {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Trace").field("ranks", &self.ranks()).finish_non_exhaustive()
    }
}
