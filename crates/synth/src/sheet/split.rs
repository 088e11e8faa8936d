//! From text to rows of cells, whatever separates them.

use std::path::Path;

use gridloom_text::Location;

use super::Row;
use crate::{Diagnostic, Result, limits};

/// Leaves out comments and empty rows.
pub(super) fn rows(path: &Path, text: &str) -> Result<Vec<Row>> {
    let is_content = |line: &str| {
        let line = line.trim_matches(|c: char| c.is_whitespace() || ",;|\"\u{1a}".contains(c));
        !line.is_empty() && !line.starts_with('#') && !line.starts_with("sep=")
    };
    let lines = text.lines().zip(1..).filter(|(line, _)| is_content(line));
    let sample: Vec<_> = lines.clone().take(200).map(|(line, _)| line).collect();
    let separator = ['\t', ';', '|', ','].into_iter().find(|&separator| {
        let widths = sample.iter().filter_map(|line| Some(cells(line, Some(separator))?.len()));
        let widths: Vec<_> = widths.filter(|&width| width > 1).collect();
        // Columns lined up with a varying number of tabs are read as if with spaces.
        let is_padded = separator == '\t'
            && sample.iter().any(|line| line.contains("\t\t"))
            && widths.windows(2).any(|pair| pair[0] != pair[1]);
        2 * widths.len() > sample.len() && !is_padded
    });
    let (mut rows, mut total) = (Vec::new(), 0);
    for (text, line) in lines {
        let error = |message: String| Diagnostic::error(message).at(Location::line(path, line));
        let cells = cells(text, separator).ok_or_else(|| {
            error("a quote is not closed".into())
                .help("close it on the same line; a cell cannot hold a line break")
        })?;
        total += cells.len();
        if total > limits::CELLS {
            return Err(error(format!("the file has over {} cells", limits::CELLS))
                .help("keep only the rows and columns that are needed"));
        }
        rows.push(Row { line, cells });
    }
    Ok(rows)
}

/// Quotes work as in RFC 4180. Returns `None` if one is left open.
fn cells(line: &str, separator: Option<char>) -> Option<Vec<String>> {
    let (mut cells, mut cell, mut is_quoted) = (Vec::new(), String::new(), false);
    let mut characters = line.chars().peekable();
    while let Some(character) = characters.next() {
        if character == '"' && is_quoted && characters.next_if_eq(&'"').is_some() {
            cell.push('"');
        } else if character == '"' && (is_quoted || cell.trim_start().is_empty()) {
            is_quoted = !is_quoted;
        } else if !is_quoted
            && separator.map_or(character.is_ascii_whitespace(), |separator| separator == character)
        {
            cells.push(cell.trim().to_owned());
            cell.clear();
        } else {
            cell.push(character);
        }
        if cells.len() > limits::CELLS {
            return Some(cells);
        }
    }
    cells.push(cell.trim().to_owned());
    cells.retain(|cell| separator.is_some() || !cell.is_empty());
    (!is_quoted).then_some(cells)
}
