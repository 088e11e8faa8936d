//! A CSV file of hosts: a `speed` column, and maybe a `cores` column.

use std::path::Path;

use csv::{ReaderBuilder, StringRecord, Trim};
use gridloom_msg::platform::units::Quantity;
use gridloom_text::{Diagnostic, Location, did_you_mean, parse_number, quoted, read_to_string};

use super::Machine;
use crate::scenario::{MOST_CORES, MOST_HOSTS, SPEED};

/// The header may follow a title, but not a whole table of something else.
const MOST_TITLE_LINES: usize = 20;

struct Header {
    delimiter: u8,
    width: usize,
    speed: usize,
    cores: Option<usize>,
}

pub(crate) fn read(path: &Path, default_cores: u32) -> Result<Vec<Machine>, Diagnostic> {
    let text = read_to_string(path)?;
    let (header, header_line, rows) = find_header(path, &text)?;
    let mut machines = Vec::new();
    for record in records(rows, header.delimiter) {
        let record = record
            .map_err(|error| Diagnostic::error(error.to_string()).at(Location::file(path)))?;
        if record.iter().all(str::is_empty) || record[0].starts_with('#') {
            continue;
        }
        let locate = |problem: Diagnostic| {
            // A record's position comes before the empty lines that lead to it.
            let start = record.position().map_or(0, |position| position.byte() as usize);
            let before = &rows[..rows.len() - rows[start..].trim_start_matches('\n').len()];
            problem.at(Location::line(path, header_line + 1 + before.matches('\n').count()))
        };
        machines.push(header.machine(&record, default_cores).map_err(locate)?);
        if machines.len() > MOST_HOSTS as usize {
            let message = format!("there are more than {MOST_HOSTS} hosts");
            return Err(locate(Diagnostic::error(message).help("keep fewer rows")));
        }
    }
    if machines.is_empty() {
        return Err(Diagnostic::error("the file lists no host")
            .at(Location::line(path, header_line))
            .help("add a row for each host under the header"));
    }
    Ok(machines)
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = csv::Result<StringRecord>> {
    let mut reader = ReaderBuilder::new();
    reader.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
    reader.from_reader(text.as_bytes()).into_records()
}

/// Gives the header, its line number and the text after it.
fn find_header<'a>(path: &Path, text: &'a str) -> Result<(Header, usize, &'a str), Diagnostic> {
    let mut offset = 0;
    for (number, line) in (1..=MOST_TITLE_LINES).zip(text.split_inclusive('\n')) {
        offset += line.len();
        for delimiter in *b",;\t" {
            let Some(Ok(names)) = records(line, delimiter).next() else { continue };
            let find = |name: &str| names.iter().position(|known| known.eq_ignore_ascii_case(name));
            let Some(speed) = find("speed") else { continue };
            let cores = find("cores");
            let misspelt = |name: &&str| cores.is_none() && did_you_mean(name, ["cores"]).is_some();
            if let Some(name) = names.iter().find(misspelt) {
                return Err(Diagnostic::error(format!("unknown column {}", quoted(name)))
                    .at(Location::line(path, number))
                    .help("did you mean `cores`?"));
            }
            let header = Header { delimiter, width: names.len(), speed, cores };
            return Ok((header, number, &text[offset..]));
        }
    }
    Err(Diagnostic::error("the file has no `speed` column")
        .at(Location::line(path, 1))
        .help("start it with a header such as `speed,cores`"))
}

impl Header {
    fn machine(&self, row: &StringRecord, default_cores: u32) -> Result<Machine, Diagnostic> {
        if row.iter().skip(self.width).any(|field| !field.is_empty()) {
            return Err(Diagnostic::error("the row has more fields than the header")
                .help("write decimals with a point, and quote text that holds a comma"));
        }
        let speed = SPEED.check(Quantity::Speed.parse(row.get(self.speed).unwrap_or(""))?)?;
        let cores = match self.cores.and_then(|column| row.get(column)) {
            None | Some("") => default_cores,
            Some(text) => parse_number(text)
                .filter(|cores| cores.fract() == 0.0 && (1.0..=MOST_CORES.into()).contains(cores))
                .ok_or_else(|| {
                    Diagnostic::error(format!("expected a number of cores, found {}", quoted(text)))
                        .help(format!("give a whole number from 1 to {MOST_CORES}"))
                })? as u32,
        };
        Ok(Machine { speed, cores })
    }
}
