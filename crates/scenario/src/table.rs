//! Typed values from TOML tables, with errors that name the key and its line.

use std::fmt;
use std::ops::{Range, RangeInclusive};

use gridloom_platform::units::Quantity;
use gridloom_text::{Diagnostic, Location, Source, one_of, quoted};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::Result;

/// What an amount measures, if it has a unit, then the least and the most that it may be.
#[derive(Clone, Copy, Debug)]
pub struct Bounds(pub Option<Quantity>, pub f64, pub f64);

impl Bounds {
    /// Refuses an amount that is out of range.
    pub fn check(self, amount: f64) -> Result<f64> {
        if (self.1..=self.2).contains(&amount) {
            return Ok(amount);
        }
        let hint = if self.0.is_some() { ", with its unit" } else { "" };
        Err(Diagnostic::error(format!("{} is out of range", self.show(amount)))
            .help(format!("give {self}{hint}")))
    }

    fn show(self, amount: f64) -> String {
        match self.0 {
            Some(quantity) => quantity.format(amount),
            None if amount.abs() < 1e16 => amount.to_string(),
            None => format!("{amount:e}"),
        }
    }
}

/// Such as "from 1s to 2h".
impl fmt::Display for Bounds {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "from {} to {}", self.show(self.1), self.show(self.2))
    }
}

/// A value, with its dotted key.
#[derive(Debug)]
pub struct Entry<'a> {
    source: &'a Source,
    key: String,
    value: &'a Spanned<DeValue<'a>>,
}

/// The keys of a section, or of the whole document.
#[derive(Debug)]
pub struct Table<'a> {
    source: &'a Source,
    prefix: String,
    span: Range<usize>,
    entries: Option<&'a DeTable<'a>>,
}

impl<'a> Table<'a> {
    pub(crate) fn root(source: &'a Source, entries: &'a DeTable<'a>) -> Self {
        Self { source, prefix: String::new(), span: 0..0, entries: Some(entries) }
    }

    /// Refuses any other key.
    pub fn allow(&self, known: &[&str]) -> Result<()> {
        let keys = self.entries.into_iter().flat_map(|entries| entries.keys());
        let unknown = keys.filter(|key| !known.contains(&key.get_ref().as_ref()));
        unknown.min_by_key(|key| key.span().start).map_or(Ok(()), |key| {
            let name = quoted(&format!("{}{}", self.prefix, key.get_ref()));
            Err(Diagnostic::error(format!("unknown key {name}"))
                .at(self.source.locate(key.span()))
                .help(one_of(key.get_ref(), known)))
        })
    }

    /// Its keys with their values, in the order of the file.
    pub fn entries(&self) -> Vec<(&'a str, Entry<'a>)> {
        let mut keys: Vec<_> = self.entries.into_iter().flat_map(DeTable::keys).collect();
        keys.sort_by_key(|key| key.span().start);
        let names = keys.into_iter().map(|key| key.get_ref().as_ref());
        names.filter_map(|name| Some((name, self.get(name)?))).collect()
    }

    /// The value of a key that may be left out.
    pub fn get(&self, key: &str) -> Option<Entry<'a>> {
        let value = self.entries?.get(key)?;
        Some(Entry { source: self.source, key: format!("{}{key}", self.prefix), value })
    }

    /// What `read` makes of a key that may be left out.
    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Entry<'a>) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).as_ref().map(read).transpose()
    }

    /// The value of a key that must be there. The error shows `example` as its value.
    pub fn require(&self, key: &str, example: &str) -> Result<Entry<'a>> {
        self.get(key).ok_or_else(|| {
            Diagnostic::error(format!("the key `{}{key}` is missing", self.prefix))
                .at(self.source.locate(self.span.clone()))
                .help(format!("add it, as in `{key} = {example}`"))
        })
    }

    /// An amount that may be left out.
    pub fn amount_or(&self, key: &str, bounds: Bounds, default: f64) -> Result<f64> {
        self.get(key).map_or(Ok(default), |entry| entry.amount(bounds))
    }

    /// A whole number that may be left out.
    pub fn count_or(&self, key: &str, range: RangeInclusive<u32>, default: u32) -> Result<u32> {
        self.get(key).map_or(Ok(default), |entry| entry.count(range))
    }

    /// A table that may be left out, and is then empty.
    pub fn section(&self, key: &str) -> Result<Self> {
        let empty = || Self { prefix: format!("{key}."), span: 0..0, entries: None, ..*self };
        self.get(key).map_or_else(|| Ok(empty()), |entry| entry.table())
    }

    /// A list of tables that may be left out.
    pub fn sections(&self, key: &str) -> Result<Vec<Self>> {
        let Some(entry) = self.get(key) else { return Ok(Vec::new()) };
        let not_a_list =
            || entry.mistyped("a list of tables", &format!("start each with `[[{}]]`", entry.key));
        entry.items().ok_or_else(not_a_list)?.iter().map(Entry::table).collect()
    }
}

impl<'a> Entry<'a> {
    /// An error that names this key and points at its value.
    pub fn error(&self, message: impl AsRef<str>) -> Diagnostic {
        Diagnostic::error(format!("`{}`: {}", self.key, message.as_ref())).at(self.place())
    }

    /// Where the value is.
    pub fn place(&self) -> Location {
        self.source.locate(self.value.span())
    }

    /// Makes a problem name this key and point at its value.
    pub fn blame(&self, problem: Diagnostic) -> Diagnostic {
        self.error(problem.message()).or_help(problem.help_text().map(String::from))
    }

    fn mistyped(&self, expected: &str, help: &str) -> Diagnostic {
        let found = self.value.get_ref().type_str();
        self.error(format!("expected {expected}, found a TOML {found}")).help(help)
    }

    /// Its text, if it is text.
    pub fn as_text(&self) -> Option<&'a str> {
        self.value.get_ref().as_str()
    }

    /// Whether it is a table.
    pub fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }

    /// It as text.
    pub fn text(&self) -> Result<&'a str> {
        self.as_text().ok_or_else(|| self.mistyped("text", "put it between double quotes"))
    }

    /// Text, a number or a flag, as a word of a command line. No digit of a number is lost.
    pub fn word(&self) -> Result<String> {
        match self.value.get_ref() {
            DeValue::String(text) => Ok(text.to_string()),
            DeValue::Integer(whole) => i128::from_str_radix(whole.as_str(), whole.radix())
                .map(|whole| whole.to_string())
                .map_err(|_| self.error("the number is too large").help("put it between quotes")),
            DeValue::Float(number) => Ok(number.as_str().into()),
            DeValue::Boolean(flag) => Ok(flag.to_string()),
            _ => Err(self.mistyped("text, a number or a flag", "put it between double quotes")),
        }
    }

    /// It as one of some words, in any case.
    pub fn choice<'w>(&self, known: &[&'w str]) -> Result<&'w str> {
        let text = self.text()?;
        let exact = known.iter().find(|word| **word == text);
        let found = exact.or_else(|| known.iter().find(|word| word.eq_ignore_ascii_case(text)));
        found.copied().ok_or_else(|| {
            self.error(format!("unknown value {}", quoted(text))).help(one_of(text, known))
        })
    }

    /// It as `true` or `false`.
    pub fn flag(&self) -> Result<bool> {
        let flag = self.value.get_ref().as_bool();
        flag.ok_or_else(|| self.mistyped("a flag", "write true or false, with no quotes"))
    }

    /// It as a number or, if `bounds` has a quantity, as text with a unit.
    pub fn amount(&self, bounds: Bounds) -> Result<f64> {
        let amount = match (self.value.get_ref(), bounds.0) {
            (DeValue::Integer(whole), _) => i128::from_str_radix(whole.as_str(), whole.radix())
                .map_or(f64::INFINITY, |whole| whole as f64),
            (DeValue::Float(number), _) => number.as_str().parse().unwrap_or(f64::NAN),
            (DeValue::String(text), Some(quantity)) => {
                quantity.parse(text).map_err(|problem| self.blame(problem))?
            }
            (_, Some(quantity)) => {
                let help = format!("write it like \"{}\"", quantity.format(bounds.1.max(1.0)));
                return Err(self.mistyped("an amount", &help));
            }
            (_, None) => return Err(self.mistyped("a number", "write a number, with no quotes")),
        };
        bounds.check(amount).map_err(|problem| self.blame(problem))
    }

    /// It as a whole number.
    pub fn count(&self, range: RangeInclusive<u32>) -> Result<u32> {
        let count = self.amount(Bounds(None, (*range.start()).into(), (*range.end()).into()))?;
        if count.fract() != 0.0 {
            return Err(self.error(format!("{count} is not a whole number")).help("round it"));
        }
        Ok(count as u32)
    }

    /// It as a table.
    pub fn table(&self) -> Result<Table<'a>> {
        let not_a_table = || self.mistyped("a table", "write `{ key = value, … }` or a [section]");
        let entries = Some(self.value.get_ref().as_table().ok_or_else(not_a_table)?);
        let prefix = format!("{}.", self.key);
        Ok(Table { source: self.source, prefix, span: self.value.span(), entries })
    }

    /// Its items, if it is a list.
    pub fn items(&self) -> Option<Vec<Self>> {
        let item = |value| Self { source: self.source, key: self.key.clone(), value };
        Some(self.value.get_ref().as_array()?.iter().map(item).collect())
    }
}
