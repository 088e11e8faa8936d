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
        let onward = self.rest;
        let length = find(onward.as_bytes(), 0, |chunk| below(chunk ^ repeat(b'\n'), 1));
        self.rest = onward.get(length + 1..).unwrap_or_default();
        self.next_number += 1;
        Some(Line { onward, length, file: self.file, number: self.next_number - 1, cursor: 0 })
    }
}

/// The position of the first byte from `start` on that `flag` marks, or the length of `bytes`.
/// Lines and words are a few bytes long, so eight at a time beats both a byte loop and `memchr`.
#[inline]
fn find(bytes: &[u8], mut start: usize, flag: impl Fn(u64) -> u64) -> usize {
    while let Some(chunk) = bytes.get(start..).and_then(<[u8]>::first_chunk) {
        match flag(u64::from_le_bytes(*chunk)) {
            0 => start += 8,
            marks => return start + marks.trailing_zeros() as usize / 8,
        }
    }
    (start..bytes.len()).find(|&at| flag(repeat(bytes[at])) != 0).unwrap_or(bytes.len())
}

#[inline]
const fn repeat(byte: u8) -> u64 {
    u64::from_le_bytes([byte; 8])
}

/// Sets the top bit of the first byte that is under `limit`, and of none before it.
#[inline]
fn below(chunk: u64, limit: u8) -> u64 {
    chunk.wrapping_sub(repeat(limit)) & !chunk & repeat(0x80)
}

/// One line, read word by word.
#[derive(Clone)]
pub struct Line<'a> {
    /// The line and all that follows it.
    onward: &'a str,
    length: usize,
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
    #[inline(always)]
    pub fn word(&mut self) -> Option<Word<'a>> {
        let (bytes, mut start) = (self.onward.as_bytes(), self.cursor);
        let first = loop {
            match bytes.get(start).filter(|_| start < self.length)? {
                ..=b' ' => start += 1,
                &first => break first,
            }
        };
        if first == b'"'
            && let Some(word) = self.quoted_word(start + 1)
        {
            return Some(word);
        }
        let end = find(bytes, start, |chunk| below(chunk, b' ' + 1));
        self.cursor = end + 1;
        Some(Word { text: &self.onward[start..end], start })
    }

    #[cold]
    fn quoted_word(&mut self, start: usize) -> Option<Word<'a>> {
        let (text, _) = self.text()[start..].split_once('"')?;
        self.cursor = start + text.len() + 1;
        Some(Word { text, start })
    }

    /// The whole line, without its end.
    pub fn text(&self) -> &'a str {
        &self.onward[..self.length]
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
        problem.at(Location::in_line(self.file, self.number, self.text(), span))
    }

    /// An error that points at the end of the line, where something is missing.
    #[cold]
    pub fn error_at_end(&self, message: impl Into<String>) -> Diagnostic {
        self.error_at(Word { text: "", start: self.text().trim_end().len() }, message)
    }
}
