//! Measurements between pairs of hosts: a list of pairs, or a square matrix.

use std::collections::BTreeMap;
use std::path::Path;

use gridloom_platform::units::Quantity;
use gridloom_text::{Location, quoted};
use indexmap::IndexSet;

use crate::sheet::{Row, Sheet, is_missing, is_number};
use crate::statistics::median;
use crate::{Diagnostic, Result};

const SOURCES: [&str; 7] =
    ["src", "source", "from", "sender", "src_host", "src_region", "src_name"];
const DESTINATIONS: [&str; 9] = [
    "dst",
    "dest",
    "destination",
    "to",
    "receiver",
    "target",
    "dst_host",
    "dst_region",
    "dst_name",
];
const BANDWIDTHS: [&str; 5] = ["bandwidth", "throughput", "bw", "rate", "speed"];
const ROUND_TRIPS: [&str; 3] = ["rtt", "ping", "round"];

/// What a file of pairs may not say itself. A column is given by name, or by number from 1.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PairFormat {
    /// The column of the senders.
    pub source_column: Option<String>,
    /// The column of the receivers.
    pub destination_column: Option<String>,
    /// The column of the measurements.
    pub value_column: Option<String>,
    /// Such as `Mbps` or `ms`.
    pub unit: Option<String>,
    /// Only the rows with these (column, text) count.
    pub conditions: Vec<(String, String)>,
}

/// For ordered pairs of hosts, the median of their measurements.
#[derive(Clone, Debug)]
pub struct Pairs {
    pub(super) hosts: IndexSet<String>,
    pub(super) values: BTreeMap<(usize, usize), f64>,
    ignored: usize,
}

type Sample = (String, String, f64);

/// What is measured, and the flags that say how.
struct Kind {
    quantity: Quantity,
    names: &'static [&'static str],
    role: &'static str,
    flags: [&'static str; 4],
}

impl Pairs {
    /// From (source, destination, value) samples, in bytes a second or in seconds.
    ///
    /// A value that is not positive marks a failed measurement, and is [ignored](Self::ignored).
    /// So is one from a host to itself. The order of the samples does not matter.
    pub fn new<S: Into<String>>(samples: impl IntoIterator<Item = (S, S, f64)>) -> Self {
        let mut samples: Vec<Sample> =
            samples.into_iter().map(|(from, to, value)| (from.into(), to.into(), value)).collect();
        let given = samples.len();
        samples.retain(|(from, to, value)| from != to && *value > 0.0 && value.is_finite());
        let mut names: IndexSet<&String> =
            samples.iter().flat_map(|(from, to, _)| [from, to]).collect();
        names.sort();
        let mut repeats = BTreeMap::<_, Vec<f64>>::new();
        for (from, to, value) in &samples {
            repeats
                .entry(names.get_index_of(from).zip(names.get_index_of(to)))
                .or_default()
                .push(*value);
        }
        let values =
            repeats.into_iter().filter_map(|(pair, values)| pair.zip(median(values))).collect();
        Self { hosts: names.into_iter().cloned().collect(), values, ignored: given - samples.len() }
    }

    /// Reads bandwidths. The hosts of a matrix with no names are `0`, `1` and so on.
    pub fn load_bandwidths(path: impl AsRef<Path>, format: &PairFormat) -> Result<Self> {
        let flags = ["--from", "--to", "--bandwidth", "--unit"];
        Self::load(
            path.as_ref(),
            format,
            &Kind { quantity: Quantity::Bandwidth, names: &BANDWIDTHS, role: "bandwidths", flags },
        )
    }

    /// Reads round-trip times, in the same forms.
    pub fn load_round_trips(path: impl AsRef<Path>, format: &PairFormat) -> Result<Self> {
        let flags = ["--rtt-from", "--rtt-to", "--rtt-column", "--rtt-unit"];
        Self::load(
            path.as_ref(),
            format,
            &Kind {
                quantity: Quantity::Time,
                names: &ROUND_TRIPS,
                role: "round-trip times",
                flags,
            },
        )
    }

    /// How many measurements were missing, failed, or from a host to itself.
    pub fn ignored(&self) -> usize {
        self.ignored
    }

    fn load(path: &Path, format: &PairFormat, kind: &Kind) -> Result<Self> {
        let sheet = Sheet::load(path)?;
        let names_columns = format.source_column.is_some()
            || format.destination_column.is_some()
            || format.value_column.is_some()
            || !format.conditions.is_empty();
        let pairs = Self::new(match Matrix::find(&sheet).filter(|_| !names_columns) {
            Some(matrix) => matrix.read(&sheet, format, kind)?,
            None => list(&sheet, format, kind)?,
        });
        if pairs.values.is_empty() {
            return Err(Diagnostic::error(
                "no row has a positive measurement between two different hosts",
            )
            .at(Location::file(path))
            .help("check the columns, and any --where"));
        }
        Ok(pairs)
    }
}

fn list(sheet: &Sheet, format: &PairFormat, kind: &Kind) -> Result<Vec<Sample>> {
    let from =
        sheet.column(format.source_column.as_deref(), "senders", kind.flags[0], &SOURCES, (3, 0));
    let from = from.map_err(|error| {
        let (rows, numbers) = (sheet.body().len(), sheet.body()[0].cells.iter().filter(|cell| is_number(cell)).count());
        let is_matrix = format.source_column.is_none() && numbers > 3 && numbers + 2 >= sheet.width();
        error.or_help(is_matrix.then(|| {
            let (width, flag) = (sheet.width(), kind.flags[0]);
            format!("a matrix is square, with any names in its first column, but this has {rows} rows and {width} columns; for a list of pairs, give {flag}")
        }))
    })?;
    let to = sheet.column(
        format.destination_column.as_deref(),
        "receivers",
        kind.flags[1],
        &DESTINATIONS,
        (3, 1),
    )?;
    let values =
        sheet.column(format.value_column.as_deref(), kind.role, kind.flags[2], kind.names, (3, 2));
    let by_unit = sheet.only_column_of(kind.quantity).filter(|_| format.value_column.is_none());
    let values = values.or_else(|error| by_unit.ok_or(error))?;
    let factor = sheet.unit(values, kind.quantity, format.unit.as_deref(), kind.flags[3])?;
    let conditions = format
        .conditions
        .iter()
        .map(|(column, text)| Ok((sheet.column(Some(column), "", "--where", &[], (0, 0))?, text)));
    let conditions = conditions.collect::<Result<Vec<_>>>()?;
    let rows = sheet
        .body()
        .iter()
        .filter(|row| conditions.iter().all(|&(column, text)| row.cell(column) == text));
    let samples = rows.map(|row| {
        let name = |column| match row.cell(column) {
            "" => Err(sheet.bad_cell(row, column, "the name of a host")),
            name => Ok(name.to_owned()),
        };
        Ok((
            name(from)?,
            name(to)?,
            sheet.amount(row, values, Some(kind.quantity), factor)?.unwrap_or(0.0),
        ))
    });
    samples.collect()
}

/// A row for each sender and a column for each receiver.
struct Matrix<'a> {
    rows: &'a [Row],
    senders: Vec<String>,
    receivers: Vec<String>,
    first_column: usize,
}

/// Hosts that are numbers make a header that looks like data, but for its corner.
fn is_numbered_header(first: &Row, rest: &[Row]) -> bool {
    let number = |row: &Row| row.cell(0).parse::<u64>().ok();
    // A symmetric matrix with an empty diagonal also repeats its first row in its first column.
    let may_be_data = is_missing(first.cell(0))
        && rest.first().is_some_and(|row| is_missing(row.cell(1)))
        && !rest
            .windows(2)
            .all(|pair| number(&pair[0]).is_some_and(|id| id.checked_add(1) == number(&pair[1])));
    let repeats_column = rest.iter().zip(1..).all(|(row, at)| row.cell(0) == first.cell(at));
    !is_number(first.cell(0)) && repeats_column && !may_be_data
}

impl<'a> Matrix<'a> {
    fn find(sheet: &'a Sheet) -> Option<Self> {
        let (header, rows) = match (sheet.header(), sheet.body()) {
            (None, [first, rest @ ..]) if is_numbered_header(first, rest) => (Some(first), rest),
            other => other,
        };
        let count = rows.len();
        let is_value = |cell: &str| is_number(cell) || is_missing(cell);
        if count < 2 || !(count..=count + 1).contains(&sheet.width()) {
            return None;
        }
        let has_names = rows.iter().any(|row| !row.cell(count).is_empty());
        let first_column = usize::from(has_names);
        // A stray word in a wide table is a bad value, not a sign of a list.
        if rows[0].cells.iter().skip(first_column).filter(|cell| !is_value(cell)).count()
            > count / 8
        {
            return None;
        }
        // Three columns of numbers are a list of pairs, unless the diagonal is empty.
        let is_empty = |cell: &str| {
            is_missing(cell) || gridloom_text::parse_number(cell).is_some_and(|value| value <= 0.0)
        };
        if sheet.width() == 3
            && !rows.iter().enumerate().all(|(at, row)| is_empty(row.cell(at + first_column)))
        {
            return None;
        }
        let titles = header.map(|header| {
            let corner = usize::from(has_names && !header.cell(count).is_empty());
            (0..count).map(|at| header.cell(at + corner).to_owned()).collect::<Vec<_>>()
        });
        let senders = match &titles {
            _ if has_names => rows.iter().map(|row| row.cell(0).to_owned()).collect(),
            Some(titles) => titles.clone(),
            None => (0..count).map(|at| at.to_string()).collect(),
        };
        Some(Self {
            rows,
            receivers: titles.unwrap_or_else(|| senders.clone()),
            senders,
            first_column,
        })
    }

    fn read(&self, sheet: &Sheet, format: &PairFormat, kind: &Kind) -> Result<Vec<Sample>> {
        let factor = match (format.unit.as_deref(), self.first_column) {
            (None, 1) if sheet.header().is_some() => sheet
                .unit(0, kind.quantity, None, kind.flags[3])
                .ok()
                .filter(|factor| !factor.is_nan()),
            _ => None,
        };
        let factor = factor.map_or_else(
            || sheet.given_unit(kind.quantity, format.unit.as_deref(), kind.flags[3]),
            Ok,
        )?;
        let (mut samples, mut unseen) =
            (Vec::new(), self.receivers.iter().collect::<IndexSet<_>>());
        for (row, from) in self.rows.iter().zip(&self.senders) {
            let error = |message: String| {
                sheet
                    .error(Some(row), message)
                    .help("a matrix has one row and one column for each host")
            };
            if from.is_empty() || !unseen.swap_remove(from) {
                return Err(error(format!("the row of {} has no column of its own", quoted(from))));
            }
            if row.cells.len() < self.first_column + self.receivers.len() {
                return Err(error(format!(
                    "this row has fewer than {} values",
                    self.receivers.len()
                )));
            }
            for (to, column) in
                self.receivers.iter().zip(self.first_column..).filter(|(to, _)| *to != from)
            {
                samples.push((
                    from.clone(),
                    to.clone(),
                    sheet.amount(row, column, Some(kind.quantity), factor)?.unwrap_or(0.0),
                ));
            }
        }
        Ok(samples)
    }
}
