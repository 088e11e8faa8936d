//! Typed attributes. A bad value is reported and replaced, so that its element still exists and
//! later uses of it raise no further errors.

use gridloom_text::{Diagnostic, Diagnostics, Location, one_of, parse_number, quoted};

use super::element::Element;
use super::reader::Reader;
use super::schema::Tag;
use crate::spec::Properties;
use crate::units::Quantity;

/// How a file writes its amounts, to spot the odd one out.
#[derive(Default)]
pub(super) struct UnitCensus {
    /// How many bandwidths are in bytes and in bits, and the first of each.
    bandwidths: [(usize, Option<(String, Location)>); 2],
    has_bare_number: bool,
    found: Diagnostics,
}

impl UnitCensus {
    fn note(
        &mut self,
        element: Element<'_>,
        attribute: &str,
        quantity: Quantity,
        text: &str,
        amount: f64,
    ) {
        let text = text.trim_ascii();
        let unit =
            &text[text.rfind(|c: char| c.is_ascii_digit() || c == '.').map_or(0, |at| at + 1)..];
        let (message, help) = match quantity {
            _ if unit.is_empty()
                && amount > 0.0
                && element.version >= 4
                && !self.has_bare_number =>
            {
                self.has_bare_number = true;
                (
                    format!("has no unit, so it is {}", quantity.display(amount)),
                    "add units to this amount and any like it",
                )
            }
            Quantity::Time if unit == "m" => {
                ("is in minutes".into(), "write `ms` for milliseconds")
            }
            Quantity::Speed | Quantity::Bandwidth
                if amount == 0.0
                    && ["speed", "bandwidth", "bw"].contains(&attribute)
                    && element.get(attribute).map(str::trim_ascii) == Some(text) =>
            {
                (
                    "is zero, so work on it never ends".into(),
                    "give a positive amount, unless a profile does",
                )
            }
            Quantity::Bandwidth if !unit.is_empty() => {
                let (count, first) = &mut self.bandwidths[usize::from(!unit.contains('B'))];
                *count += 1;
                first.get_or_insert_with(|| (text.into(), element.location(attribute)));
                return;
            }
            _ => return,
        };
        if self.found.len() < Diagnostics::LIMIT {
            let warning = Diagnostic::warning(format!("{attribute} {} {message}", quoted(text)));
            self.found.push(warning.at(element.location(attribute)).help(help));
        }
    }

    pub(super) fn suspicions(mut self) -> Diagnostics {
        let [bytes, bits] = self.bandwidths;
        let (rare, common, kinds) = if bits.0 <= bytes.0 {
            (bits, bytes, ["bits", "bytes"])
        } else {
            (bytes, bits, ["bytes", "bits"])
        };
        if let (count, Some((text, location))) = rare
            && 2 * count <= common.0
        {
            let message = format!(
                "{} is in {} a second, while {} other bandwidths are in {}",
                quoted(&text),
                kinds[0],
                common.0,
                kinds[1]
            );
            self.found.push(
                Diagnostic::warning(message)
                    .at(location)
                    .help("`bps` is bits and `Bps` is bytes, 8 times more; check which you meant"),
            );
        }
        self.found
    }
}

impl<'a> Element<'a> {
    pub(super) fn required(self, attribute: &str) -> Result<&'a str, Diagnostic> {
        self.get(attribute).ok_or_else(|| {
            Diagnostic::error(format!("<{}> needs `{attribute}`", self.name()))
                .at(self.location(attribute))
                .help(format!("add {attribute}=\"…\""))
        })
    }
}

impl Reader {
    /// Parses an attribute if it is there.
    #[inline(always)]
    pub(super) fn parsed<T>(
        &mut self,
        element: Element<'_>,
        attribute: &str,
        parse: impl FnOnce(&str) -> Result<T, Diagnostic>,
    ) -> Option<T> {
        let result = parse(element.get(attribute)?);
        result.map_err(|error| self.problems.push(error.at(element.location(attribute)))).ok()
    }

    fn convert(
        &mut self,
        element: Element<'_>,
        attribute: &str,
        quantity: Quantity,
        text: &str,
    ) -> f64 {
        let amount = match quantity.parse(text) {
            Ok(amount) => amount,
            Err(error) => {
                self.problems.push(error.at(element.location(attribute)));
                return 1.0;
            }
        };
        self.census.note(element, attribute, quantity, text, amount);
        // Version 0 counts in Mflop/s and MB/s.
        let is_mega = element.version == 0
            && quantity != Quantity::Time
            && parse_number(text.trim()).is_some();
        if is_mega { amount * 1e6 } else { amount }
    }

    pub(super) fn optional_amount(
        &mut self,
        element: Element<'_>,
        attribute: &str,
        quantity: Quantity,
    ) -> Option<f64> {
        Some(self.convert(element, attribute, quantity, element.get(attribute)?))
    }

    pub(super) fn amount(
        &mut self,
        element: Element<'_>,
        attribute: &str,
        quantity: Quantity,
    ) -> f64 {
        let text = element.required(attribute);
        self.report(element, text)
            .map_or(1.0, |text| self.convert(element, attribute, quantity, text))
    }

    /// A list of at least one amount.
    pub(super) fn amounts(
        &mut self,
        element: Element<'_>,
        attribute: &str,
        quantity: Quantity,
    ) -> Vec<f64> {
        let text = element.required(attribute);
        let Some(text) = self.report(element, text) else { return vec![1.0] };
        if !text.bytes().any(|byte| byte == b',' || byte == b';') {
            return vec![self.convert(element, attribute, quantity, text)];
        }
        let parts = || text.split([',', ';']);
        let is_bare = |part: &str| parse_number(part.trim()).is_some();
        // `1,5Gf` is far more likely a decimal comma than pstates of 1 flop/s and 5 Gflop/s.
        if parts().count() == 2 && parts().map(is_bare).eq([true, false]) && !text.contains(' ') {
            return vec![self.convert(element, attribute, quantity, text)];
        }
        let mut amounts = Vec::with_capacity(1);
        for part in parts() {
            amounts.push(self.convert(element, attribute, quantity, part));
            if self.problems.is_full() {
                break;
            }
        }
        amounts
    }

    pub(super) fn whole_number(&mut self, element: Element<'_>, attribute: &str) -> Option<u32> {
        self.parsed(element, attribute, |text| {
            let number = parse_number(text.trim())
                .filter(|n| n.fract() == 0.0 && (0.0..=u32::MAX.into()).contains(n));
            number.map(|number| number as u32).ok_or_else(|| {
                Diagnostic::error(format!("`{attribute}` is {}", quoted(text)))
                    .help("give a whole number, not a negative one")
            })
        })
    }

    /// A plain number, of either sign.
    pub(super) fn number(&mut self, element: Element<'_>, attribute: &str) -> Option<f64> {
        self.parsed(element, attribute, |text| {
            parse_number(text.trim()).ok_or_else(|| {
                Diagnostic::error(format!("`{attribute}` is {}", quoted(text)))
                    .help("give a plain finite number, with no unit")
            })
        })
    }

    /// One of a few words, in any case.
    pub(super) fn choice<T: Copy>(
        &mut self,
        element: Element<'_>,
        attribute: &str,
        choices: &[(&str, T)],
    ) -> Option<T> {
        self.parsed(element, attribute, |text| {
            let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
            found.map(|&(_, choice)| choice).ok_or_else(|| {
                let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
                Diagnostic::error(format!("unknown {attribute} {}", quoted(text)))
                    .help(one_of(text, &names))
            })
        })
    }

    pub(super) fn coordinates(&mut self, element: Element<'_>) -> Option<[f64; 3]> {
        self.parsed(element, "coordinates", |text| {
            let mut numbers = text.split_whitespace().map(parse_number);
            match [numbers.next(), numbers.next(), numbers.next(), numbers.next()] {
                [Some(Some(x)), Some(Some(y)), Some(Some(height)), None] => Ok([x, y, height]),
                _ => Err(Diagnostic::error(format!("coordinates {} are malformed", quoted(text)))
                    .help("give three numbers of milliseconds, as in \"25.5 9.4 1.4\"")),
            }
        })
    }

    pub(super) fn property(&mut self, prop: Element<'_>) -> Result<(String, String), Diagnostic> {
        self.check(prop);
        let value = prop.raw("value").map_or_else(|| prop.required("value"), Ok);
        Ok((prop.required("id")?.into(), value?.into()))
    }

    pub(super) fn properties(&mut self, element: Element<'_>) -> Properties {
        let read = |prop: Element<'_>| {
            let property = self.property(prop);
            if let Ok((key, value)) = &property
                && ["watt", "tcp", "queue"].iter().any(|family| key.starts_with(family))
            {
                let line = prop.source.line_of(prop.node.range().start);
                let owner = element.get("id").unwrap_or_default().into();
                self.builder.data.model_properties.push((
                    owner,
                    value.clone(),
                    gridloom_text::Location::line(prop.source.path(), line),
                ));
            }
            self.report(prop, property)
        };
        element.children_tagged(Tag::Prop).filter_map(read).collect()
    }
}
