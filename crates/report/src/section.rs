//! A study's own part of a report: notes, tables and charts.

use std::io::{self, Write};
use std::path::Path;

use gridloom_text::{Diagnostic, escape::xml, write_whole};
use serde::{Deserialize, Serialize};

use crate::{Chart, page};

/// Notes, tables and charts under one heading, in the order they are added.
///
/// [`Recorder::add_section`](crate::Recorder::add_section) puts it in the report of a run, and
/// [`save_page`](Self::save_page) makes a page for a study that has no one run to show.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[must_use]
pub struct Section {
    title: String,
    parts: Vec<Part>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Part {
    Note(String),
    /// The first row is the header.
    Table(Vec<Vec<String>>),
    Chart(Chart),
}

impl Section {
    /// An empty section.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), parts: Vec::new() }
    }

    /// Adds a paragraph of plain text.
    pub fn note(self, text: impl Into<String>) -> Self {
        self.with(Part::Note(text.into()))
    }

    /// Adds a table. Its first row is the header, and the first cell of a row names it.
    pub fn table(
        self,
        rows: impl IntoIterator<Item = impl IntoIterator<Item = impl Into<String>>>,
    ) -> Self {
        let rows = rows.into_iter().map(|row| row.into_iter().map(Into::into).collect());
        self.with(Part::Table(rows.collect()))
    }

    /// Adds a chart. Charts that follow one another stand side by side where there is room.
    pub fn chart(self, chart: Chart) -> Self {
        self.with(Part::Chart(chart))
    }

    /// Writes an HTML page of these sections alone. It works offline and has no script.
    pub fn save_page(
        sections: &[Self],
        title: &str,
        path: impl AsRef<Path>,
    ) -> Result<(), Diagnostic> {
        write_whole(path, |out| {
            page::write_head(out, title)?;
            writeln!(out, "<header class=\"bar\"><h1>{}</h1><span></span></header>", xml(title))?;
            sections.iter().try_for_each(|section| section.write(out))?;
            writeln!(out, "</html>")
        })
    }

    fn with(mut self, part: Part) -> Self {
        self.parts.push(part);
        self
    }

    pub(crate) fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "<section class=\"study\"><h2>{}</h2>", xml(&self.title))?;
        for part in &self.parts {
            match part {
                Part::Note(text) => writeln!(out, "<p class=\"hint\">{}</p>", xml(text))?,
                Part::Table(rows) => write_table(out, rows)?,
                Part::Chart(chart) => writeln!(out, "{}", chart.to_svg())?,
            }
        }
        writeln!(out, "</section>")
    }
}

fn write_table(out: &mut dyn Write, rows: &[Vec<String>]) -> io::Result<()> {
    write!(out, "<div><table>")?;
    for (line, row) in rows.iter().enumerate() {
        write!(out, "<tr>")?;
        for (column, cell) in row.iter().enumerate() {
            let tag = if line == 0 || column == 0 { "th" } else { "td" };
            write!(out, "<{tag}>{}</{tag}>", xml(cell))?;
        }
        writeln!(out, "</tr>")?;
    }
    writeln!(out, "</table></div>")
}
