//! Typed values from TOML tables, with errors that name the key and its line.

use std::ops::{Range, RangeInclusive};

use gridloom_msg::platform::units::Quantity;
use gridloom_text::{Diagnostic, Location, Source, one_of, quoted};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

type Result<T> = std::result::Result<T, Diagnostic>;

/// What an amount measures, if it has a unit, and the values that it may take.
#[derive(Clone, Copy)]
pub(crate) struct Bounds(pub(crate) Option<Quantity>, pub(crate) f64, pub(crate) f64);

impl Bounds {
    pub(crate) fn check(self, amount: f64) -> Result<f64> {
        let Self(quantity, least, most) = self;
        if (least..=most).contains(&amount) {
            return Ok(amount);
        }
        let shown = |value: f64| quantity.map_or(value.to_string(), |unit| unit.format(value));
        let hint = if quantity.is_some() { ", with its unit" } else { "" };
        Err(Diagnostic::error(format!("{} is out of range", shown(amount))).help(format!(
            "give from {} to {}{hint}",
            shown(least),
            shown(most)
        )))
    }
}

/// A value, with its dotted key.
pub(super) struct Entry<'a> {
    source: &'a Source,
    key: String,
    value: &'a Spanned<DeValue<'a>>,
}

pub(super) struct Table<'a> {
    source: &'a Source,
    prefix: String,
    span: Range<usize>,
    entries: Option<&'a DeTable<'a>>,
}

impl<'a> Table<'a> {
    pub(super) fn root(source: &'a Source, entries: &'a DeTable<'a>) -> Self {
        Self { source, prefix: String::new(), span: 0..0, entries: Some(entries) }
    }

    /// Refuses any other key.
    pub(super) fn allow(&self, known: &[&str]) -> Result<()> {
        let keys = self.entries.into_iter().flat_map(|entries| entries.keys());
        let unknown = keys.filter(|key| !known.contains(&key.get_ref().as_ref()));
        unknown.min_by_key(|key| key.span().start).map_or(Ok(()), |key| {
            let name = quoted(&format!("{}{}", self.prefix, key.get_ref()));
            Err(Diagnostic::error(format!("unknown key {name}"))
                .at(self.source.locate(key.span()))
                .help(one_of(key.get_ref(), known)))
        })
    }

    pub(super) fn get(&self, key: &str) -> Option<Entry<'a>> {
        let value = self.entries?.get(key)?;
        Some(Entry { source: self.source, key: format!("{}{key}", self.prefix), value })
    }

    pub(super) fn require(&self, key: &str, example: &str) -> Result<Entry<'a>> {
        self.get(key).ok_or_else(|| {
            Diagnostic::error(format!("the key `{}{key}` is missing", self.prefix))
                .at(self.source.locate(self.span.clone()))
                .help(format!("add it, as in `{key} = {example}`"))
        })
    }

    pub(super) fn amount_or(&self, key: &str, bounds: Bounds, default: f64) -> Result<f64> {
        self.get(key).map_or(Ok(default), |entry| entry.amount(bounds))
    }

    pub(super) fn count_or(
        &self,
        key: &str,
        range: RangeInclusive<u32>,
        default: u32,
    ) -> Result<u32> {
        self.get(key).map_or(Ok(default), |entry| entry.count(range))
    }

    /// A table that may be left out, and is then empty.
    pub(super) fn section(&self, key: &str) -> Result<Self> {
        let empty = || Self { prefix: format!("{key}."), span: 0..0, entries: None, ..*self };
        self.get(key).map_or_else(|| Ok(empty()), |entry| entry.table())
    }

    /// A list of tables that may be left out.
    pub(super) fn sections(&self, key: &str) -> Result<Vec<Self>> {
        let Some(entry) = self.get(key) else { return Ok(Vec::new()) };
        let not_a_list =
            || entry.mistyped("a list of tables", &format!("start each with `[[{}]]`", entry.key));
        entry.items().ok_or_else(not_a_list)?.iter().map(Entry::table).collect()
    }
}

impl<'a> Entry<'a> {
    pub(super) fn error(&self, message: impl AsRef<str>) -> Diagnostic {
        Diagnostic::error(format!("`{}`: {}", self.key, message.as_ref())).at(self.place())
    }

    pub(super) fn place(&self) -> Location {
        self.source.locate(self.value.span())
    }

    /// Makes a problem name this key and point at its value.
    pub(super) fn blame(&self, problem: Diagnostic) -> Diagnostic {
        self.error(problem.message()).or_help(problem.help_text().map(String::from))
    }

    fn mistyped(&self, expected: &str, help: &str) -> Diagnostic {
        let found = self.value.get_ref().type_str();
        self.error(format!("expected {expected}, found a TOML {found}")).help(help)
    }

    pub(super) fn as_text(&self) -> Option<&'a str> {
        self.value.get_ref().as_str()
    }

    pub(super) fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }

    pub(super) fn text(&self) -> Result<&'a str> {
        self.as_text().ok_or_else(|| self.mistyped("text", "put it between double quotes"))
    }

    pub(super) fn choice(&self, known: &[&str]) -> Result<&'a str> {
        let text = self.text()?;
        if known.contains(&text) {
            return Ok(text);
        }
        Err(self.error(format!("unknown value {}", quoted(text))).help(one_of(text, known)))
    }

    pub(super) fn flag(&self) -> Result<bool> {
        let flag = self.value.get_ref().as_bool();
        flag.ok_or_else(|| self.mistyped("a flag", "write true or false, with no quotes"))
    }

    pub(super) fn amount(&self, bounds: Bounds) -> Result<f64> {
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

    pub(super) fn count(&self, range: RangeInclusive<u32>) -> Result<u32> {
        let count = self.amount(Bounds(None, (*range.start()).into(), (*range.end()).into()))?;
        if count.fract() != 0.0 {
            return Err(self.error(format!("{count} is not a whole number")).help("round it"));
        }
        Ok(count as u32)
    }

    pub(super) fn table(&self) -> Result<Table<'a>> {
        let not_a_table = || self.mistyped("a table", "write `{ key = value, … }` or a [section]");
        let entries = Some(self.value.get_ref().as_table().ok_or_else(not_a_table)?);
        let prefix = format!("{}.", self.key);
        Ok(Table { source: self.source, prefix, span: self.value.span(), entries })
    }

    pub(super) fn items(&self) -> Option<Vec<Self>> {
        let item = |value| Self { source: self.source, key: self.key.clone(), value };
        Some(self.value.get_ref().as_array()?.iter().map(item).collect())
    }
}
