//! Results go to standard output; everything else goes to standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use gridloom_text::{Diagnostic, Diagnostics, Location, check_writable, is_stream};

/// Prints a result. A reader that has stopped listening, as `head` does, is no error.
pub(crate) fn result(text: impl Display) -> Result<(), Diagnostic> {
    match io::stdout().write_all(format!("{text}\n").as_bytes()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Diagnostic::error(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Lays out labelled values in two columns.
pub(crate) fn table<L: AsRef<str>>(rows: &[(L, String)]) -> String {
    let width = rows.iter().map(|(label, _)| label.as_ref().chars().count()).max().unwrap_or(0);
    let lines = rows.iter().map(|(label, value)| format!("{:width$}  {value}", label.as_ref()));
    lines.collect::<Vec<_>>().join("\n")
}

/// Lays out rows that each have a label, then figures.
pub(crate) fn columns(rows: &[impl AsRef<[String]>]) -> String {
    let rows: Vec<_> = rows.iter().map(AsRef::as_ref).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: Vec<_> = (0..rows.first().map_or(0, |row| row.len())).filter_map(width).collect();
    let lines = rows.iter().map(|row| {
        let figures =
            row.iter().zip(&widths).skip(1).map(|(cell, width)| format!("{cell:>width$}"));
        (row[0].as_str(), figures.collect::<Vec<_>>().join("  "))
    });
    table(&lines.collect::<Vec<_>>())
}

pub(crate) fn note(text: impl Display) {
    // With standard error closed there is nowhere left to complain.
    let _ = io::stderr().write_all(format!("{text}\n").as_bytes());
}

pub(crate) fn problems(problems: &Diagnostics) {
    if !problems.is_empty() {
        note(problems);
    }
}

/// Such as "1 host" or "3 hosts".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Fails before a run if an output cannot be written, or would replace an input or another output.
pub(crate) fn check_outputs<'a>(
    outputs: impl IntoIterator<Item = &'a Path>,
    inputs: impl IntoIterator<Item = &'a Path>,
) -> Result<(), Diagnostic> {
    let mut outputs = outputs.into_iter().peekable();
    let identity = |path: &Path| {
        let whole = std::path::absolute(path).unwrap_or_default();
        // A new file has no canonical name, but its folder has.
        let in_folder = || Some(whole.parent()?.canonicalize().ok()?.join(whole.file_name()?));
        path.canonicalize().ok().or_else(in_folder).unwrap_or(whole)
    };
    let mut taken: Vec<_> =
        inputs.into_iter().take_while(|_| outputs.peek().is_some()).map(identity).collect();
    for output in outputs.filter(|output| !is_stream(output)) {
        if taken.contains(&identity(output)) {
            return Err(Diagnostic::error(
                "this output would overwrite another file of the same command",
            )
            .at(Location::file(output))
            .help("choose another name for it"));
        }
        check_writable(output)?;
        taken.push(identity(output));
    }
    Ok(())
}
