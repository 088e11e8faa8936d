//! Tables of measurements as people save them. What the file does not say is asked for.

mod split;
mod units;

use std::path::{Path, PathBuf};

use gridloom_platform::units::Quantity;
use gridloom_text::{Location, did_you_mean, parse_number, quoted, read_to_string};

use crate::{Diagnostic, Result};

pub(crate) struct Row {
    pub(crate) line: usize,
    pub(crate) cells: Vec<String>,
}

impl Row {
    pub(crate) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    fn has_number(&self) -> bool {
        self.cells.iter().any(|cell| is_number(cell))
    }
}

pub(crate) struct Sheet {
    path: PathBuf,
    /// The header, if there is one, and then at least one row.
    rows: Vec<Row>,
    has_header: bool,
    has_decimal_commas: bool,
    width: usize,
}

/// Whether a cell is meant as a number, perhaps with a unit or with a comma.
pub(crate) fn is_number(cell: &str) -> bool {
    let cell = cell.replace(',', "");
    let quantities = [Quantity::Time, Quantity::Bandwidth, Quantity::Speed, Quantity::Size];
    parse_number(&cell).is_some()
        || cell.starts_with(|c: char| c.is_ascii_digit())
            && quantities.into_iter().any(|quantity| units::amount(&cell, quantity).is_some())
}

/// Whether a cell stands for no measurement.
pub(crate) fn is_missing(cell: &str) -> bool {
    ["", "-", "na", "n/a", "nan", "null", "none"].iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// `1,5` and `0,125` have one; `1,250` may be a thousand and more.
fn has_decimal_comma(cell: &str) -> bool {
    cell.split_once(',').is_some_and(|(whole, fraction)| {
        parse_number(&format!("{whole}.{fraction}")).is_some()
            && (fraction.len() != 3 || whole.len() > 3 || whole == "0")
    })
}

pub(crate) fn words(header: &str) -> impl Iterator<Item = &str> {
    header.split(|c: char| !c.is_alphanumeric() && c != '/').filter(|word| !word.is_empty())
}

/// Among the rows above the first number, tells titles from the header and from rows with a missing
/// value. Returns whether there is a header, and where the table starts.
fn find_header(above: &[Row], width: usize) -> (bool, usize) {
    let has_gap = |row: &Row| {
        row.cells.len() >= width && row.width() > 1 && (1..width).any(|at| is_missing(row.cell(at)))
    };
    // The header of a matrix may leave out its corner, and spaces may cut a title in two.
    let least = if width > 3 { width - 1 } else { width };
    let exact =
        above.iter().position(|row| (least..=width).contains(&row.width()) && !has_gap(row));
    match exact.or_else(|| above.iter().rposition(|row| row.width() > width)) {
        Some(header) => (true, header),
        None => (false, above.iter().position(has_gap).unwrap_or(above.len())),
    }
}

impl Sheet {
    pub(crate) fn load(path: &Path) -> Result<Self> {
        Self::parse(path, &read_to_string(path)?)
    }

    pub(crate) fn parse(path: &Path, text: &str) -> Result<Self> {
        let mut rows = split::rows(path, text)?;
        let Some(first) = rows.iter().position(Row::has_number) else {
            return Err(Diagnostic::error("the file holds no numbers")
                .at(Location::file(path))
                .help("give a text table, with commas, semicolons, tabs or spaces between its columns"));
        };
        let (has_header, start) = find_header(&rows[..first], rows[first].width());
        rows.drain(..start);
        let width = rows.iter().map(Row::width).max().unwrap_or(0);
        let has_decimal_commas =
            rows.iter().flat_map(|row| &row.cells).any(|cell| has_decimal_comma(cell));
        Ok(Self { path: path.into(), rows, has_header, has_decimal_commas, width })
    }

    pub(crate) fn width(&self) -> usize {
        self.width
    }

    pub(crate) fn header(&self) -> Option<&Row> {
        self.has_header.then(|| &self.rows[0])
    }

    pub(crate) fn title(&self, column: usize) -> &str {
        self.header().map_or("", |header| header.cell(column))
    }

    pub(crate) fn body(&self) -> &[Row] {
        &self.rows[usize::from(self.has_header)..]
    }

    pub(crate) fn error(&self, row: Option<&Row>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(Location::line(&self.path, row.unwrap_or(&self.rows[0]).line))
    }

    pub(crate) fn bad_cell(&self, row: &Row, column: usize, wanted: &str) -> Diagnostic {
        let cell = row.cell(column);
        let content = if cell.is_empty() { "nothing".into() } else { quoted(cell) };
        self.error(Some(row), format!("column {} holds {content}", column + 1))
            .help(format!("write {wanted}"))
    }

    /// The column that the user `chose` by name or number; or else the only one whose header has
    /// one of `names`; or else, in a table of just the `usual` width, the one at the usual place.
    pub(crate) fn column(
        &self,
        chose: Option<&str>,
        role: &str,
        flag: &str,
        names: &[&str],
        usual: (usize, usize),
    ) -> Result<usize> {
        let matching = |test: &dyn Fn(&str) -> bool| {
            (0..self.width).filter(|&at| test(self.title(at))).collect::<Vec<_>>()
        };
        let choices = || match self.header() {
            Some(header) => format!(
                "one of {}",
                header
                    .cells
                    .iter()
                    .take(30)
                    .map(|cell| quoted(cell))
                    .collect::<Vec<_>>()
                    .join(", ")
            ),
            None => format!("a number from 1 to {}", self.width),
        };
        if let Some(chose) = chose {
            return match (
                &matching(&|title| title.eq_ignore_ascii_case(chose))[..],
                chose.parse::<usize>(),
            ) {
                (&[column], _) => Ok(column),
                ([], Ok(number)) if (1..=self.width).contains(&number) => Ok(number - 1),
                ([], _) => Err(self
                    .error(None, format!("there is no column {}", quoted(chose)))
                    .help(format!("give {flag} {}", choices()))
                    .or_help(did_you_mean(chose, (0..self.width).map(|at| self.title(at))))),
                _ => Err(self
                    .error(None, format!("several columns are named {}", quoted(chose)))
                    .help(format!("give {flag} a column's number"))),
            };
        }
        let is_name = |word: &str| names.iter().any(|name| name.eq_ignore_ascii_case(word));
        let found = Some(matching(&is_name)).filter(|exact| !exact.is_empty());
        match found.unwrap_or_else(|| matching(&|title| words(title).any(is_name)))[..] {
            [column] => Ok(column),
            [] if self.width == usual.0 && (!self.has_header || self.width == 1) => Ok(usual.1),
            _ => Err(self
                .error(None, format!("cannot tell which column holds the {role}"))
                .help(format!("give {flag} {}", choices()))),
        }
    }

    /// The column whose header has a unit of `quantity`, if there is just one.
    pub(crate) fn only_column_of(&self, quantity: Quantity) -> Option<usize> {
        let mut columns =
            (0..self.width).filter(|&at| units::in_header(self.title(at), quantity).is_some());
        columns.next().filter(|_| columns.next().is_none())
    }

    /// What one unit of a column is worth: from the user, or else the header. It is NaN if every
    /// cell has its own unit.
    pub(crate) fn unit(
        &self,
        column: usize,
        quantity: Quantity,
        given: Option<&str>,
        flag: &str,
    ) -> Result<f64> {
        let has_no_unit = |row: &Row| parse_number(&row.cell(column).replace(',', ".")).is_some();
        match given {
            Some(unit) => {
                let factor = self.given_unit(quantity, Some(unit), flag)?;
                if units::in_header(self.title(column), quantity)
                    .is_some_and(|stated| stated != factor)
                {
                    let message = format!(
                        "{flag} {unit} contradicts the header {}",
                        quoted(self.title(column))
                    );
                    return Err(self
                        .error(None, message)
                        .help(format!("leave out {flag}, or correct the header")));
                }
                Ok(factor)
            }
            None => match units::in_header(self.title(column), quantity) {
                Some(factor) => Ok(factor),
                None if quantity == Quantity::Size => Ok(1.0),
                None if !self.body().iter().any(has_no_unit) => Ok(f64::NAN),
                None => self.given_unit(quantity, None, flag),
            },
        }
    }

    pub(crate) fn given_unit(
        &self,
        quantity: Quantity,
        given: Option<&str>,
        flag: &str,
    ) -> Result<f64> {
        let (values, examples) = units::examples(quantity);
        let message = match given {
            Some(unit) => format!("{} is no unit for the {values}", quoted(unit)),
            None => format!("the file does not give the unit of its {values}"),
        };
        given.and_then(|unit| units::worth(unit, quantity)).ok_or_else(|| {
            self.error(None, message).help(format!("give {flag} a unit, such as {examples}"))
        })
    }

    /// The value of a cell in base units, or `None` if it is missing.
    pub(crate) fn amount(
        &self,
        row: &Row,
        column: usize,
        quantity: Option<Quantity>,
        factor: f64,
    ) -> Result<Option<f64>> {
        let cell = row.cell(column);
        if is_missing(cell) {
            return Ok(None);
        }
        // A decimal comma in a table of commas adds a cell, and would shift or cut the values.
        let first = &self.rows[0];
        if row.width() > first.cells.len().max(self.body()[0].cells.len()) {
            return Err(self
                .error(Some(row), format!("this row has more cells than line {}", first.line))
                .help("give all rows the same columns, and write decimals with a point"));
        }
        let pointed = if self.has_decimal_commas && !cell.contains('.') {
            cell.replace(',', ".")
        } else {
            cell.into()
        };
        if self.has_decimal_commas && cell.contains('.') {
            return Err(self.bad_cell(
                row,
                column,
                "all decimals the same way; other cells have a decimal comma",
            ));
        }
        let value = parse_number(&pointed)
            .map(|value| value * factor)
            .or_else(|| units::amount(&pointed, quantity?));
        let wanted = "a number, with a decimal point and no separator of thousands";
        value
            .filter(|value| value.abs() < 1e24)
            .map(Some)
            .ok_or_else(|| self.bad_cell(row, column, wanted))
    }
}
