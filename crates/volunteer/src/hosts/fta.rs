//! Event files of the Failure Trace Archive: one row for each interval of one node.

use std::path::Path;

use gridloom_text::{Diagnostic, Line, Location, TextReader, parse_number, quoted};
use indexmap::IndexMap;

use super::Trace;
use crate::scenario::MOST_HOSTS;

const USUAL_HEADER: &str = "event_id component_id node_id platform_id node_name event_type \
                            event_start_time event_stop_time event_end_reason";
const MOST_ROWS: usize = 200_000_000;

/// Which date of the file is date 0 of the run.
#[derive(Clone, Copy)]
pub(crate) enum Origin {
    FirstEvent,
    EachNode,
    Date(f64),
}

struct Interval {
    start: f64,
    stop: f64,
    is_available: bool,
    line: usize,
}

/// Where the fields that matter are.
struct Columns {
    count: usize,
    node: usize,
    platform: Option<usize>,
    component: Option<usize>,
    kind: usize,
    start: usize,
    stop: usize,
}

/// One trace for each node, in order of first appearance.
pub(crate) fn read(path: &Path, origin: Origin) -> Result<Vec<Trace>, Diagnostic> {
    let mut columns = Columns::named(USUAL_HEADER).expect("the usual header is complete");
    let mut nodes = IndexMap::<[String; 3], Vec<Interval>>::new();
    let (mut reader, mut rows) = (TextReader::open(path)?, 0);
    while let Some(lines) = reader.next_block()? {
        for line in lines {
            let text = line.text().trim();
            let locate = |problem: Diagnostic| {
                problem.at(Location::in_line(
                    path,
                    line.number(),
                    line.text(),
                    0..line.text().len(),
                ))
            };
            if text.contains("node_id") && text.contains("event_type") {
                columns = Columns::named(text.trim_start_matches('#')).map_err(locate)?;
            } else if !text.starts_with('#') && !text.chars().all(is_separator) {
                let (node, interval) = columns.row(&line).map_err(locate)?;
                nodes.entry(node).or_default().push(interval);
                rows += 1;
                if rows > MOST_ROWS || nodes.len() > MOST_HOSTS as usize {
                    let message = format!("there are over {MOST_ROWS} rows or {MOST_HOSTS} nodes");
                    return Err(locate(Diagnostic::error(message).help("keep fewer nodes")));
                }
            }
        }
    }
    let starts = nodes.values().flatten().map(|interval| interval.start);
    let first_event = starts.min_by(f64::total_cmp).ok_or_else(|| {
        Diagnostic::error("the file holds no event")
            .at(Location::file(path))
            .help(format!("give rows of: {USUAL_HEADER}"))
    })?;
    let traces = nodes.into_iter().map(|([node, ..], mut intervals)| {
        intervals.sort_by(|a, b| a.start.total_cmp(&b.start));
        let zero = match origin {
            Origin::FirstEvent => first_event,
            Origin::EachNode => intervals[0].start,
            Origin::Date(date) => date,
        };
        let changes = changes(path, &intervals, zero)?;
        Ok(Trace { name: node.into(), initial: 0.0, changes, period: None })
    });
    traces.collect()
}

fn changes(path: &Path, sorted: &[Interval], zero: f64) -> Result<Vec<(f64, f64)>, Diagnostic> {
    let mut changes: Vec<(f64, f64)> = Vec::new();
    let mut furthest: Option<&Interval> = None;
    for interval in sorted.iter().filter(|interval| interval.stop > interval.start) {
        if let Some(other) = furthest
            && other.stop > interval.start
            && other.is_available != interval.is_available
        {
            let message =
                format!("this row and line {} give the node two states at once", other.line);
            return Err(Diagnostic::error(message)
                .at(Location::line(path, interval.line))
                .help("shorten or remove one of the two"));
        }
        furthest = furthest.filter(|other| other.stop > interval.stop).or(Some(interval));
        let (start, stop) = ((interval.start - zero).max(0.0), interval.stop - zero);
        if interval.is_available && stop > 0.0 {
            match changes.last_mut() {
                Some((end, _)) if *end >= start => *end = end.max(stop),
                _ => changes.extend([(start, 1.0), (stop, 0.0)]),
            }
        }
    }
    Ok(changes)
}

fn is_separator(character: char) -> bool {
    character.is_whitespace() || matches!(character, ',' | ';')
}

fn unquoted(field: &str) -> &str {
    field.trim().trim_matches('"').trim()
}

impl Columns {
    fn named(header: &str) -> Result<Self, Diagnostic> {
        let names = header.split(is_separator).map(unquoted).filter(|name| !name.is_empty());
        let names: Vec<&str> = names.filter(|name| *name != "#").collect();
        let find = |name: &str| names.iter().position(|known| *known == name);
        let require = |name: &str| {
            find(name).ok_or_else(|| {
                Diagnostic::error(format!("the header has no column `{name}`"))
                    .help(format!("the usual columns are: {USUAL_HEADER}"))
            })
        };
        Ok(Self {
            count: names.len(),
            node: require("node_id")?,
            platform: find("platform_id"),
            component: find("component_id"),
            kind: require("event_type")?,
            start: require("event_start_time")?,
            stop: find("event_end_time").map_or_else(|| require("event_stop_time"), Ok)?,
        })
    }

    /// Real files pad their rows with any number of blanks and tabs, but a name may hold a blank
    /// and a field may be empty: the reading that gives the header's columns is the right one.
    fn split<'a>(&self, text: &'a str) -> Result<Vec<&'a str>, Diagnostic> {
        let by_separator = ['\t', ';', ','].into_iter().map(|mark| text.split(mark).collect());
        let mut readings = by_separator.chain([text.split_whitespace().collect::<Vec<_>>()]);
        readings.find(|fields| fields.len() == self.count).ok_or_else(|| {
            Diagnostic::error(format!("the row does not have {} fields", self.count))
                .help("give one for each column of the header, separated by tabs")
        })
    }

    fn row(&self, line: &Line<'_>) -> Result<([String; 3], Interval), Diagnostic> {
        let fields = self.split(line.text())?;
        let field = |column: usize| unquoted(fields[column]);
        let date = |column: usize| {
            parse_number(field(column)).filter(|date| date.abs() < 1e12).ok_or_else(|| {
                Diagnostic::error(format!("expected a date, found {}", quoted(field(column))))
                    .help("write Unix seconds, such as 1099755300")
            })
        };
        let is_available = match parse_number(field(self.kind)) {
            Some(1.0) => true,
            Some(0.0) => false,
            _ => {
                let message = format!("unknown event type {}", quoted(field(self.kind)));
                return Err(Diagnostic::error(message).help("1 is available, and 0 unavailable"));
            }
        };
        let (start, stop) = (date(self.start)?, date(self.stop)?);
        if stop < start {
            return Err(Diagnostic::error("the interval stops before it starts")
                .help("check the order of the two dates"));
        }
        let node = [Some(self.node), self.platform, self.component]
            .map(|column| column.map_or("", field).to_owned());
        Ok((node, Interval { start, stop, is_available, line: line.number() }))
    }
}
