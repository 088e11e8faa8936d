//! Typed values from TOML, with errors that point into the file.

use std::ops::RangeInclusive;

use gridloom_platform::units::Quantity;
use gridloom_text::{Location, Source, one_of, quoted};
use toml::Spanned;
use toml::de::DeValue;

use crate::{Diagnostic, Result};

/// What a number measures, if it has a unit, and the values that it may take.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub(super) quantity: Option<Quantity>,
    pub(super) least: f64,
    pub(super) most: f64,
    pub(super) is_whole: bool,
}

impl Scale {
    pub(super) const SPEED: Self = Self::of(Quantity::Speed, 1e-3);
    pub(super) const BANDWIDTH: Self = Self::of(Quantity::Bandwidth, 1e-3);
    pub(super) const LATENCY: Self = Self::of(Quantity::Time, 0.0);
    pub(super) const DURATION: Self = Self::of(Quantity::Time, 1e-6);
    pub(super) const FRACTION: Self = Self::plain(0.0, 1.0);

    const fn of(quantity: Quantity, least: f64) -> Self {
        Self { quantity: Some(quantity), ..Self::plain(least, 1e24) }
    }

    pub(super) const fn plain(least: f64, most: f64) -> Self {
        Self { quantity: None, least, most, is_whole: false }
    }

    pub(super) const fn whole(least: usize, most: usize) -> Self {
        Self { is_whole: true, ..Self::plain(least as f64, most as f64) }
    }

    pub(super) fn allows(self, value: f64) -> bool {
        (self.least..=self.most).contains(&value) && (!self.is_whole || value.fract() == 0.0)
    }

    pub(super) fn describe(self) -> String {
        let show =
            |value: f64| if value.abs() < 1e10 { value.to_string() } else { format!("{value:e}") };
        let kind = if self.is_whole { "a whole number" } else { "a number" };
        let unit = match self.quantity {
            Some(quantity) => format!(", or one with a unit such as \"{}\"", quantity.format(2e3)),
            None => String::new(),
        };
        format!("{kind} from {} to {}{unit}", show(self.least), show(self.most))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub(super) source: &'a Source,
    pub(super) key: &'a str,
    pub(super) value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Entry<'a> {
    pub(super) fn location(self) -> Location {
        self.source.locate(self.value.span())
    }

    pub(super) fn error(self, message: impl Into<String>, help: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.location()).help(help)
    }

    pub(super) fn expected(self, what: &str) -> Diagnostic {
        self.error(format!("{} cannot have this value", quoted(self.key)), format!("write {what}"))
    }

    pub(super) fn is_table(self) -> bool {
        self.value.get_ref().is_table()
    }

    /// The entries of a table, in the file's order.
    pub(super) fn fields(self) -> Result<Vec<Self>> {
        let table = self
            .value
            .get_ref()
            .as_table()
            .ok_or_else(|| self.expected("a table: { key = value }"))?;
        let mut fields: Vec<_> =
            table.iter().map(|(key, value)| Self { key: key.get_ref(), value, ..self }).collect();
        fields.sort_by_key(|field| field.value.span().start);
        Ok(fields)
    }

    /// Checks that it is a table with no key but these.
    pub(super) fn only(self, known: &[&str]) -> Result<Self> {
        match self.fields()?.into_iter().find(|field| !known.contains(&field.key)) {
            Some(field) => Err(field.unknown(known)),
            None => Ok(self),
        }
    }

    pub(super) fn unknown(self, known: &[&str]) -> Diagnostic {
        self.error(format!("unknown key {}", quoted(self.key)), one_of(self.key, known))
    }

    pub(super) fn get(self, key: &'a str) -> Option<Self> {
        Some(Self { key, value: self.value.get_ref().as_table()?.get(key)?, ..self })
    }

    pub(super) fn need(self, key: &'a str) -> Result<Self> {
        self.get(key).ok_or_else(|| {
            self.error(
                format!("{} has no `{key}`", quoted(self.key)),
                if key == "vertex" {
                    "add a `[[vertex]]` rule".into()
                } else {
                    format!("add `{key} = …` to it")
                },
            )
        })
    }

    pub(super) fn optional<T>(
        self,
        key: &'a str,
        read: impl FnOnce(Self) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    pub(super) fn items(self) -> Option<Vec<Self>> {
        Some(self.value.get_ref().as_array()?.iter().map(|value| Self { value, ..self }).collect())
    }

    pub(super) fn list(self, what: &str) -> Result<Vec<Self>> {
        self.items().filter(|items| !items.is_empty()).ok_or_else(|| self.expected(what))
    }

    pub(super) fn pair(self, what: &str) -> Result<[Self; 2]> {
        self.list(what)?.try_into().map_err(|_| self.expected(what))
    }

    pub(super) fn text(self) -> Result<&'a str> {
        self.value.get_ref().as_str().ok_or_else(|| self.expected("text between quotes"))
    }

    /// Text, or a number or a Boolean as it is written.
    pub(super) fn scalar(self) -> Result<&'a str> {
        match self.value.get_ref() {
            DeValue::Integer(_) | DeValue::Float(_) | DeValue::Boolean(_) => {
                Ok(&self.source.text()[self.value.span()])
            }
            _ => self.text(),
        }
    }

    pub(super) fn flag(self) -> Result<bool> {
        self.value.get_ref().as_bool().ok_or_else(|| self.expected("true or false"))
    }

    /// One of a few words, in any case.
    pub(super) fn word<'w>(self, known: &[&'w str]) -> Result<&'w str> {
        let text = self.text()?;
        let found = known.iter().copied().find(|word| word.eq_ignore_ascii_case(text));
        found.ok_or_else(|| {
            self.error(format!("unknown {} {}", self.key, quoted(text)), one_of(text, known))
        })
    }

    pub(super) fn number(self, scale: Scale) -> Result<f64> {
        let number = match (self.value.get_ref(), scale.quantity) {
            (DeValue::Integer(whole), _) => {
                i64::from_str_radix(whole.as_str(), whole.radix()).ok().map(|whole| whole as f64)
            }
            (DeValue::Float(number), _) => number.as_str().parse().ok(),
            (DeValue::String(text), Some(quantity)) => {
                Some(quantity.parse(text).map_err(|error| error.at(self.location()))?)
            }
            _ => None,
        };
        number
            .filter(|&number| scale.allows(number))
            .ok_or_else(|| self.expected(&scale.describe()))
    }

    pub(super) fn count(self, least: usize, most: usize) -> Result<usize> {
        Ok(self.number(Scale::whole(least, most))? as usize)
    }

    /// A value, `[min, max]`, or a table with `min`, `max` or both.
    pub(super) fn range(self, scale: Scale) -> Result<RangeInclusive<f64>> {
        let [min, max] = if self.is_table() {
            self.only(&["min", "max"])?;
            [self.get("min"), self.get("max")]
        } else if self.items().is_some() {
            self.pair("[min, max]")?.map(Some)
        } else {
            [Some(self); 2]
        };
        let bound =
            |entry: Option<Self>, default| entry.map_or(Ok(default), |entry| entry.number(scale));
        let range = bound(min, scale.least)?..=bound(max, f64::INFINITY)?;
        if range.is_empty() { Err(self.expected("the smaller bound first")) } else { Ok(range) }
    }
}
