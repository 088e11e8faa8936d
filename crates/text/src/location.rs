//! Places in files.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// Characters of a long line that an excerpt keeps on each side of the offending text.
const CONTEXT: usize = 60;

/// A place in a file. It prints as `cluster.xml:12:7`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    file: PathBuf,
    line: Option<usize>,
    excerpt: Option<Excerpt>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Excerpt {
    column: usize,
    before: String,
    marked: String,
    after: String,
}

impl Location {
    /// A file as a whole.
    pub fn file(file: impl AsRef<Path>) -> Self {
        Self { file: file.as_ref().to_owned(), line: None, excerpt: None }
    }

    /// A line, numbered from 1.
    pub fn line(file: impl AsRef<Path>, line: usize) -> Self {
        Self { line: Some(line), ..Self::file(file) }
    }

    /// The bytes `span` of a line that reads `text`.
    pub fn in_line(file: impl AsRef<Path>, line: usize, text: &str, span: Range<usize>) -> Self {
        let start = text.floor_char_boundary(span.start);
        let end = text.floor_char_boundary(span.end).max(start);
        let column = text[..start].chars().count() + 1;
        let shown = |part: &str, limit| {
            let plain = |c: char| if c.is_control() { ' ' } else { c };
            let cut = if part.chars().nth(limit).is_some() { "…" } else { "" };
            part.chars().take(limit).map(plain).collect::<String>() + cut
        };
        let before = match text[..start].char_indices().nth_back(CONTEXT) {
            Some((cut, _)) => format!("…{}", shown(&text[cut..start], CONTEXT + 1)),
            None => shown(&text[..start], CONTEXT),
        };
        let marked = shown(&text[start..end], 2 * CONTEXT);
        let excerpt = Excerpt { column, before, marked, after: shown(&text[end..], CONTEXT) };
        Self { excerpt: Some(excerpt), ..Self::line(file, line) }
    }

    /// The file's path, as the user gave it.
    pub fn path(&self) -> &Path {
        &self.file
    }

    /// The line number, from 1.
    pub fn line_number(&self) -> Option<usize> {
        self.line
    }

    /// Prints the line and underlines the offending text, starting on a new line.
    pub(crate) fn write_excerpt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Some(line), Some(excerpt)) = (self.line, &self.excerpt) else { return Ok(()) };
        let before = excerpt.before.trim_start();
        let text = format!("{before}{}{}", excerpt.marked, excerpt.after);
        let number = format!("{line:>4}");
        let margin = " ".repeat(number.len());
        let indent = " ".repeat(before.chars().count());
        let underline = "^".repeat(excerpt.marked.chars().count().max(1));
        write!(out, "\n{number} | {}\n{margin} | {indent}{underline}", text.trim_end())
    }
}

impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.file.display())?;
        if let Some(line) = self.line {
            write!(out, ":{line}")?;
        }
        self.excerpt.as_ref().map_or(Ok(()), |excerpt| write!(out, ":{}", excerpt.column))
    }
}

/// A text with its file name, which turns byte offsets into [`Location`]s.
#[derive(Debug)]
pub struct Source {
    path: PathBuf,
    text: String,
    line_starts: OnceLock<Vec<usize>>,
}

impl Source {
    /// Pairs a text with the name that errors should give it.
    pub fn new(path: impl Into<PathBuf>, text: impl Into<String>) -> Self {
        Self { path: path.into(), text: text.into(), line_starts: OnceLock::new() }
    }

    /// The file's path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The whole text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The number, from 1, of the line that holds byte `offset`.
    pub fn line_of(&self, offset: usize) -> usize {
        self.line_starts().partition_point(|&start| start <= offset)
    }

    /// Locates the bytes `span`, or their part on the first line if they cover several.
    pub fn locate(&self, span: Range<usize>) -> Location {
        let line = self.line_of(span.start);
        let start = self.line_starts()[line - 1];
        let end = self.line_starts().get(line).map_or(self.text.len(), |next| next - 1);
        let span = span.start - start..span.end.saturating_sub(start);
        Location::in_line(&self.path, line, &self.text[start..end], span)
    }

    fn line_starts(&self) -> &[usize] {
        self.line_starts.get_or_init(|| {
            let after_newlines = memchr::memchr_iter(b'\n', self.text.as_bytes()).map(|at| at + 1);
            std::iter::once(0).chain(after_newlines).collect()
        })
    }
}
