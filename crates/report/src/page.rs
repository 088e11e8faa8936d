//! The HTML file: data, style and script in one.

use std::io::{self, Write};
use std::path::Path;

use gridloom_text::{Diagnostic, Location, escape, read_to_string, write_whole};

use crate::document::{Document, FORMAT, Run};

const DATA_OPENS: &str = r#"<script id="gridloom-data" type="application/json">"#;
const DATA_CLOSES: &str = "</script>";
/// The browser itself then refuses any request.
const POLICY: &str =
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:";
const STYLE: &str = include_str!("../viewer/style.css");
const SCRIPTS: [&str; 11] = [
    include_str!("../viewer/format.js"),
    include_str!("../viewer/draw.js"),
    include_str!("../viewer/model.js"),
    include_str!("../viewer/summary.js"),
    include_str!("../viewer/charts.js"),
    include_str!("../viewer/gantt.js"),
    include_str!("../viewer/treemap.js"),
    include_str!("../viewer/graph.js"),
    include_str!("../viewer/layout.js"),
    include_str!("../viewer/topology.js"),
    include_str!("../viewer/main.js"),
];

/// The report of one run, as a [`Recorder`](crate::Recorder) wrote it.
#[derive(Clone, Debug)]
pub struct Report(Run);

/// The headline figures of a [`Report`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Totals {
    /// When the run ended, in seconds.
    pub end_time: f64,
    /// Why the run did not end well, if it did not.
    pub failure: Option<String>,
    /// Delivered by all hosts.
    pub flops: f64,
    /// How many transfers arrived.
    pub messages: u64,
    /// In the transfers that arrived.
    pub bytes: f64,
    /// The host that used the most of its speed over the run, and what share.
    pub busiest_host: Option<(String, f64)>,
    /// The shared link that used the most of its bandwidth over the run, and what share.
    pub busiest_link: Option<(String, f64)>,
}

impl Report {
    pub(crate) fn of(run: Run) -> Self {
        Self(run)
    }

    /// Reads a report back.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        let (path, rerun) = (path.as_ref(), "write it again with `--report`");
        let refuse =
            |cause: &str, help: &str| Diagnostic::error(cause).at(Location::file(path)).help(help);
        let page = read_to_string(path)?;
        let (before, rest) = page.split_once(DATA_OPENS).ok_or_else(|| {
            refuse(
                "this is not a Gridloom report",
                "give a file that `--report` wrote; those of `packet` hold no run to compare",
            )
        })?;
        let (data, _) =
            rest.split_once(DATA_CLOSES).ok_or_else(|| refuse("the report is cut short", rerun))?;
        let damaged = |error: serde_json::Error| {
            let line = before.lines().count() + error.line();
            Diagnostic::error(format!("the report's data is damaged: {error}"))
                .at(Location::line(path, line))
                .help(rerun)
        };
        #[derive(serde::Deserialize)]
        struct Stamp {
            format: u32,
        }
        let Stamp { format } = serde_json::from_str(data).map_err(damaged)?;
        if !(1..=FORMAT).contains(&format) {
            return Err(refuse(
                &format!("the report has format {format}, and this version reads up to {FORMAT}"),
                "upgrade Gridloom",
            ));
        }
        match <[Run; 1]>::try_from(serde_json::from_str::<Document>(data).map_err(damaged)?.runs) {
            Ok([run]) if run.is_whole() => Ok(Self(run)),
            Ok(_) => Err(refuse("the report's data refers to things that it does not hold", rerun)),
            Err(_) => Err(refuse(
                "this is a comparison, not the report of one run",
                "give the reports that it was made from",
            )),
        }
    }

    /// Its title.
    pub fn title(&self) -> &str {
        &self.0.title
    }

    /// Changes its title.
    pub fn set_title(&mut self, title: &str) {
        self.0.title = title.into();
    }

    /// Its headline figures.
    pub fn totals(&self) -> Totals {
        let run = &self.0;
        let [busiest_host, busiest_link] = [&run.busiest_hosts, &run.busiest_links].map(|list| {
            list.first().map(|first| (first.name.clone(), first.amount / first.capacity / run.end))
        });
        let flops = run.host_use.iter().fold(0.0, |sum, series| sum + series.total);
        Totals {
            end_time: run.end,
            failure: run.mishaps.failure.clone(),
            flops,
            messages: run.messages,
            bytes: run.bytes,
            busiest_host,
            busiest_link,
        }
    }

    pub(crate) fn save(&self, path: impl AsRef<Path>) -> Result<(), Diagnostic> {
        write_page(path.as_ref(), self.title(), vec![self.0.clone()])
    }

    /// Writes a page with this run and another side by side, and their differences.
    pub fn save_comparison(&self, other: &Self, path: impl AsRef<Path>) -> Result<(), Diagnostic> {
        let title = format!("{} against {}", self.title(), other.title());
        write_page(path.as_ref(), &title, vec![self.0.clone(), other.0.clone()])
    }
}

/// Writes all that comes before the content of a page.
pub(crate) fn write_head(out: &mut dyn Write, title: &str) -> io::Result<()> {
    writeln!(out, "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">")?;
    writeln!(out, "<meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">")?;
    writeln!(out, "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">")?;
    writeln!(out, "<link rel=\"icon\" href=\"data:,\">\n<title>{}</title>", escape::xml(title))?;
    writeln!(out, "<style>\n{STYLE}</style>\n<body>")
}

/// Writes the studies' sections, in a column for each run.
fn write_sections(out: &mut dyn Write, runs: &[Run]) -> io::Result<()> {
    if runs.iter().all(|run| run.sections.is_empty()) {
        return Ok(());
    }
    writeln!(out, "<div id=\"studies\" class=\"columns\">")?;
    for run in runs {
        writeln!(out, "<div>")?;
        if runs.len() > 1 {
            writeln!(out, "<h3>{}</h3>", escape::xml(&run.title))?;
        }
        run.sections.iter().try_for_each(|section| section.write(out))?;
        writeln!(out, "</div>")?;
    }
    writeln!(out, "</div>")
}

fn write_page(path: &Path, title: &str, runs: Vec<Run>) -> Result<(), Diagnostic> {
    write_whole(path, |out: &mut dyn Write| {
        write_head(out, title)?;
        writeln!(out, "<noscript>This report needs JavaScript.</noscript>")?;
        write_sections(out, &runs)?;
        // With no `<` in it, no name can end the script element or open a comment.
        let data =
            serde_json::to_string(&Document { format: FORMAT, runs })?.replace('<', "\\u003c");
        writeln!(out, "{DATA_OPENS}{data}{DATA_CLOSES}")?;
        writeln!(out, "<script>\n\"use strict\";\n{}</script>\n</html>", SCRIPTS.join("\n"))
    })
}
