//! Errors and warnings about users' input.

use std::fmt;

use crate::Location;

/// Puts a user's text between backquotes for a message: cut if long, invisible characters spelt out.
pub fn quoted(text: &str) -> String {
    const LONGEST: usize = 80;
    let mut shown = String::from("`");
    for character in text.chars().take(LONGEST) {
        match character {
            '"' | '\'' | '\\' => shown.push(character),
            _ => shown.extend(character.escape_debug()),
        }
    }
    shown + if text.chars().nth(LONGEST).is_some() { "…`" } else { "`" }
}

/// One problem with a user's input: where it is, what it is, and a way out.
///
/// ```text
/// platform.xml:7:31: unknown bandwidth unit `MBs`
///    7 | <link id="l1" bandwidth="125MBs"/>
///      |                          ^^^^^^
///   help: did you mean `MBps`?
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, PartialEq, Eq)]
struct Details {
    is_error: bool,
    message: String,
    help: Option<String>,
    location: Option<Location>,
}

impl Diagnostic {
    /// A problem that stops the work.
    pub fn error(message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Details { is_error: true, message, help: None, location: None }))
    }

    /// A problem that the work can go on with.
    pub fn warning(message: impl Into<String>) -> Self {
        let mut warning = Self::error(message);
        warning.0.is_error = false;
        warning
    }

    /// Says where the problem is.
    #[must_use]
    pub fn at(mut self, location: impl Into<Option<Location>>) -> Self {
        self.0.location = location.into();
        self
    }

    /// Says how to fix it.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Replaces the help if there is a better one, such as a [`did_you_mean`](crate::did_you_mean).
    #[must_use]
    pub fn or_help(mut self, better: Option<String>) -> Self {
        self.0.help = better.or(self.0.help);
        self
    }

    /// Whether this is an error and not a warning.
    pub fn is_error(&self) -> bool {
        self.0.is_error
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The way out, if one is known.
    pub fn help_text(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// Where the problem is, if it comes from a file.
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.location() {
            Some(location) => {
                write!(out, "{location}: {}", self.message())?;
                location.write_excerpt(out)?;
            }
            None => out.write_str(self.message())?,
        }
        self.help_text().map_or(Ok(()), |help| write!(out, "\n  help: {help}"))
    }
}

// `main` and `unwrap` print errors through `Debug`, and that is where users read them.
impl fmt::Debug for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl std::error::Error for Diagnostic {}

/// All the problems found in one pass over some input, in the order they were found.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Diagnostics {
    list: Vec<Diagnostic>,
    errors: usize,
}

impl Diagnostics {
    /// A reader gives up at this many errors, and as many warnings are kept.
    pub const LIMIT: usize = 100;

    /// Adds a problem, unless [`LIMIT`](Self::LIMIT) of its kind are already there.
    pub fn push(&mut self, problem: Diagnostic) {
        let same_kind = if problem.is_error() { self.errors } else { self.len() - self.errors };
        if same_kind < Self::LIMIT {
            self.errors += usize::from(problem.is_error());
            self.list.push(problem);
        }
    }

    /// Whether any of the problems is an error.
    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// Whether no more errors fit, so that a reader should stop.
    pub fn is_full(&self) -> bool {
        self.errors >= Self::LIMIT
    }
}

impl std::ops::Deref for Diagnostics {
    type Target = [Diagnostic];

    fn deref(&self) -> &[Diagnostic] {
        &self.list
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(problem: Diagnostic) -> Self {
        Self { errors: usize::from(problem.is_error()), list: vec![problem] }
    }
}

impl Extend<Diagnostic> for Diagnostics {
    fn extend<I: IntoIterator<Item = Diagnostic>>(&mut self, problems: I) {
        problems.into_iter().for_each(|problem| self.push(problem));
    }
}

impl IntoIterator for Diagnostics {
    type Item = Diagnostic;
    type IntoIter = std::vec::IntoIter<Diagnostic>;

    fn into_iter(self) -> Self::IntoIter {
        self.list.into_iter()
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, problem) in self.iter().enumerate() {
            let separator = if index == 0 { "" } else { "\n" };
            let severity = if problem.is_error() { "error" } else { "warning" };
            write!(out, "{separator}{severity}: {problem}")?;
        }
        if self.is_full() {
            write!(out, "\nstopped after {} errors", Self::LIMIT)?;
        }
        Ok(())
    }
}

// `main` puts "Error: " before it.
impl fmt::Debug for Diagnostics {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self.to_string();
        out.write_str(text.strip_prefix("error: ").unwrap_or(&text))
    }
}

impl std::error::Error for Diagnostics {}
