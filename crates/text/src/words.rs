//! Lines of blank-separated words, each of which knows where it stands.

use std::path::Path;

use crate::{Diagnostic, Location, quoted};

/// Parses a finite number in C syntax, such as `12`, `-0.5` or `1e9`.
#[inline]
pub fn parse_number(text: &str) -> Option<f64> {
    fast_float2::parse(text).ok().filter(|number: &f64| number.is_finite())
}

/// An iterator over the lines of a text.
pub struct Lines<'a> {
    rest: &'a str,
    file: &'a Path,
    next_number: usize,
}

impl<'a> Lines<'a> {
    /// Splits `text`, which starts at line `first_number` of `file`.
    pub fn new(text: &'a str, file: &'a Path, first_number: usize) -> Self {
        Self { rest: text, file, next_number: first_number }
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = Line<'a>;

    #[inline]
    fn next(&mut self) -> Option<Line<'a>> {
        if self.rest.is_empty() {
            return None;
        }
        let text;
        (text, self.rest) = match memchr::memchr(b'\n', self.rest.as_bytes()) {
            Some(end) => (&self.rest[..end], &self.rest[end + 1..]),
            None => (self.rest, ""),
        };
        self.next_number += 1;
        Some(Line { text, file: self.file, number: self.next_number - 1, cursor: 0 })
    }
}

/// One line, read word by word.
#[derive(Clone, Debug)]
pub struct Line<'a> {
    text: &'a str,
    file: &'a Path,
    number: usize,
    cursor: usize,
}

/// A word of a [`Line`].
#[derive(Clone, Copy, Debug)]
pub struct Word<'a> {
    /// The word, without its quotes if it had any.
    pub text: &'a str,
    start: usize,
}

impl<'a> Line<'a> {
    /// The line's number in its file, from 1.
    pub fn number(&self) -> usize {
        self.number
    }

    /// Takes the next word. One between double quotes may hold blanks.
    #[inline]
    pub fn word(&mut self) -> Option<Word<'a>> {
        let bytes = self.text.as_bytes();
        let mut start = self.cursor;
        while *bytes.get(start)? <= b' ' {
            start += 1;
        }
        if bytes[start] == b'"'
            && let Some(length) = memchr::memchr(b'"', &bytes[start + 1..])
        {
            self.cursor = start + length + 2;
            return Some(Word { text: &self.text[start + 1..self.cursor - 1], start: start + 1 });
        }
        let mut end = start + 1;
        while bytes.get(end).is_some_and(|&byte| byte > b' ') {
            end += 1;
        }
        self.cursor = end;
        Some(Word { text: &self.text[start..end], start })
    }

    /// Reads `word` as a finite number; `what` names it in the error, as in "a date".
    #[inline]
    pub fn parse(&self, word: Word<'_>, what: &str) -> Result<f64, Diagnostic> {
        parse_number(word.text).ok_or_else(|| self.not_a_number(word, what))
    }

    #[cold]
    fn not_a_number(&self, word: Word<'_>, what: &str) -> Diagnostic {
        let help = if word.text.contains(',') {
            "write decimals with a point, no thousands separator, and blanks between fields"
        } else {
            "write a plain finite number with no unit, such as 1500 or 1.5e3"
        };
        self.error_at(word, format!("expected {what}, found {}", quoted(word.text))).help(help)
    }

    /// An error that points at `word`.
    #[cold]
    pub fn error_at(&self, word: Word<'_>, message: impl Into<String>) -> Diagnostic {
        self.locate(word, Diagnostic::error(message))
    }

    /// Makes a problem point at `word`.
    #[cold]
    pub fn locate(&self, word: Word<'_>, problem: Diagnostic) -> Diagnostic {
        let span = word.start..word.start + word.text.len();
        problem.at(Location::in_line(self.file, self.number, self.text, span))
    }

    /// An error that points at the end of the line, where something is missing.
    #[cold]
    pub fn error_at_end(&self, message: impl Into<String>) -> Diagnostic {
        self.error_at(Word { text: "", start: self.text.trim_end().len() }, message)
    }
}
