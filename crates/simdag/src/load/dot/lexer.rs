//! The tokens of the DOT language.

use std::borrow::Cow;

use gridloom_text::{Diagnostic, Source};

use crate::load::reading::Span;

#[derive(Debug, PartialEq)]
pub(super) enum Token<'a> {
    /// An id without quotes, which may be a keyword.
    Word(&'a str),
    Quoted(Cow<'a, str>),
    Arrow,
    /// `--`, the edge of an undirected graph.
    Dashes,
    Symbol(u8),
    End,
}

pub(super) struct Lexer<'a> {
    source: &'a Source,
    text: &'a str,
    at: usize,
}

impl<'a> Lexer<'a> {
    pub(super) fn new(source: &'a Source) -> Self {
        Self { source, text: source.text(), at: 0 }
    }

    pub(super) fn next(&mut self) -> Result<(Token<'a>, Span), Diagnostic> {
        self.skip_blanks()?;
        let start = self.at;
        let (token, length) = match self.text.as_bytes()[start..] {
            [] => {
                let end = self.text.trim_end().len();
                return Ok((Token::End, end..end));
            }
            [b'-', b'>', ..] => (Token::Arrow, 2),
            [b'-', b'-', ..] => (Token::Dashes, 2),
            [b'"', ..] => return self.strings(),
            [b'<', ..] => self.html()?,
            [first, ..] if first == b'-' || is_in_word(first) => self.word(),
            [first, ..] => (Token::Symbol(first), 1),
        };
        self.at += length;
        Ok((token, start..self.at))
    }

    fn skip_blanks(&mut self) -> Result<(), Diagnostic> {
        loop {
            let rest = &self.text[self.at..];
            self.at += match rest.as_bytes() {
                [first, ..] if first.is_ascii_whitespace() => 1,
                // A no-break space, as pasted from a web page.
                [0xc2, 0xa0, ..] => 2,
                [b'/', b'/', ..] | [b'#', ..] => rest.find('\n').unwrap_or(rest.len()),
                [b'/', b'*', ..] => rest[2..].find("*/").ok_or_else(|| self.unclosed("*/"))? + 4,
                _ => return Ok(()),
            };
        }
    }

    /// Unlike Graphviz, this reads `1e+9` without quotes as one word.
    fn word(&self) -> (Token<'a>, usize) {
        let bytes = &self.text.as_bytes()[self.at..];
        let is_number = matches!(bytes[0], b'0'..=b'9' | b'-' | b'.');
        let goes_on = |at: usize| match bytes[at - 1..] {
            [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => is_number,
            [_, 0xc2, 0xa0, ..] => false,
            _ => is_in_word(bytes[at]),
        };
        let length = (1..bytes.len()).find(|&at| !goes_on(at)).unwrap_or(bytes.len());
        (Token::Word(&self.text[self.at..][..length]), length)
    }

    /// A string, with those that `+` joins to it.
    fn strings(&mut self) -> Result<(Token<'a>, Span), Diagnostic> {
        let start = self.at;
        let mut value = self.string()?;
        loop {
            let end = self.at;
            self.skip_blanks()?;
            if self.text[self.at..].starts_with('+') {
                self.at += 1;
                self.skip_blanks()?;
                if self.text[self.at..].starts_with('"') {
                    value.to_mut().push_str(&self.string()?);
                    continue;
                }
            }
            self.at = end;
            return Ok((Token::Quoted(value), start..end));
        }
    }

    fn string(&mut self) -> Result<Cow<'a, str>, Diagnostic> {
        let inside = &self.text[self.at + 1..];
        let (mut length, mut has_escapes) = (0, false);
        loop {
            match inside.as_bytes().get(length).ok_or_else(|| self.unclosed("\""))? {
                b'"' => break,
                b'\\' => (length, has_escapes) = (length + 2, true),
                _ => length += 1,
            }
        }
        self.at += length + 2;
        let value = &inside[..length];
        Ok(if has_escapes {
            value.replace("\\\n", "").replace("\\\"", "\"").into()
        } else {
            value.into()
        })
    }

    fn html(&self) -> Result<(Token<'a>, usize), Diagnostic> {
        let (rest, mut depth) = (&self.text[self.at..], 0_usize);
        let closing = rest.bytes().position(|byte| {
            depth = depth + usize::from(byte == b'<') - usize::from(byte == b'>');
            depth == 0
        });
        let closing = closing.ok_or_else(|| self.unclosed(">"))?;
        Ok((Token::Quoted(rest[1..closing].into()), closing + 1))
    }

    fn unclosed(&self, closing: &str) -> Diagnostic {
        Diagnostic::error("what opens here is never closed")
            .at(self.source.locate(self.at..self.at + 1))
            .help(format!("add the missing `{closing}`"))
    }
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | 0x80..)
}
