//! Quantities with units, as SimGrid writes them: `1Gf`, `125MBps`, `50us`, `4KiB`.
//!
//! Spellings with only one reading are accepted too: `KBps`, `1 GBps`, `10Gbit/s`, `2Gflops`.
//!
//! ```
//! use gridloom_platform::units::Quantity;
//!
//! assert_eq!(Quantity::Bandwidth.parse("8Mbps")?, 1e6);
//! assert_eq!(Quantity::Bandwidth.format(1.25e8), "125MBps");
//! assert!(Quantity::Bandwidth.parse("8mbps").is_err()); // bits or bytes?
//! # Ok::<(), gridloom_platform::Diagnostic>(())
//! ```

use gridloom_text::{Diagnostic, did_you_mean, quoted};

/// What a number measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// In seconds.
    Time,
    /// In flops a second.
    Speed,
    /// In bytes a second.
    Bandwidth,
    /// In bytes.
    Size,
}

const SYMBOLS: [&str; 9] = ["", "k", "M", "G", "T", "P", "E", "Z", "Y"];
const WORDS: [&str; 9] = ["", "kilo", "mega", "giga", "tera", "peta", "exa", "zeta", "yotta"];
const DECIMAL: [f64; 9] = [1.0, 1e3, 1e6, 1e9, 1e12, 1e15, 1e18, 1e21, 1e24];
const TIMES: [(&str, f64); 12] = [
    ("s", 1.0),
    ("ms", 1e-3),
    ("us", 1e-6),
    ("ns", 1e-9),
    ("ps", 1e-12),
    ("m", 60.0),
    ("h", 3600.0),
    ("d", 86_400.0),
    ("w", 604_800.0),
    ("µs", 1e-6),
    ("sec", 1.0),
    ("min", 60.0),
];

impl Quantity {
    /// Reads a finite, non-negative amount. Without a unit it is in the base unit.
    pub fn parse(self, text: &str) -> Result<f64, Diagnostic> {
        let examples = || format!("write a {} like {}", self.name(), self.common_units().1);
        let Some((number, unit)) = split(text) else {
            let message = format!("expected a {}, found {}", self.name(), quoted(text));
            return Err(Diagnostic::error(message).help(examples()));
        };
        let factor = if unit.is_empty() { Some(1.0) } else { self.factor(unit) };
        let amount = number * factor.ok_or_else(|| self.unknown_unit(unit, examples()))?;
        if !(0.0..f64::INFINITY).contains(&amount) {
            let flaw = if amount < 0.0 { "negative" } else { "not finite" };
            let message = format!("{} {} is {flaw}", self.name(), quoted(text));
            return Err(Diagnostic::error(message).help(examples()));
        }
        Ok(amount.abs())
    }

    /// Writes an amount briefly, in a form that [`parse`](Self::parse) reads back to the bit.
    pub fn format(self, amount: f64) -> String {
        let (unit, factor) = self.natural_unit(amount);
        let short = format!("{}{unit}", significant(amount / factor, 12));
        if short.len() < 24 && self.parse(&short) == Ok(amount) {
            return short;
        }
        let base = self.natural_unit(1.0).0;
        if (1e-6..1e15).contains(&amount) {
            format!("{amount}{base}")
        } else {
            format!("{amount:e}{base}")
        }
    }

    /// Writes an amount for a reader, to six digits: `119.048 MBps`.
    pub fn display(self, amount: f64) -> String {
        let (unit, factor) = self.natural_unit(amount);
        format!("{} {unit}", significant(amount / factor, 6))
    }

    fn natural_unit(self, amount: f64) -> (String, f64) {
        let base = match self {
            Self::Time => {
                let fits = TIMES[..5].iter().find(|(_, factor)| amount >= *factor);
                let (unit, factor) = fits.unwrap_or(&TIMES[0]);
                return (unit.to_string(), *factor);
            }
            Self::Speed => "f",
            Self::Bandwidth => "Bps",
            Self::Size => "B",
        };
        let power = DECIMAL.iter().rposition(|&factor| amount >= factor).unwrap_or(0);
        (format!("{}{base}", SYMBOLS[power]), DECIMAL[power])
    }

    fn factor(self, unit: &str) -> Option<f64> {
        let strip = |endings: &[&str]| endings.iter().find_map(|end| unit.strip_suffix(end));
        let (bytes, bits): (&[&str], &[&str]) = match self {
            Self::Time => {
                let unit = if unit == "μs" { "us" } else { unit };
                return TIMES.iter().find(|(name, _)| *name == unit).map(|(_, factor)| *factor);
            }
            Self::Speed => {
                let prefix = strip(&["f", "F", "flops", "Flops", "FLOPS", "flop/s", "Flop/s"])?;
                let by_word = || WORDS.iter().position(|word| word.eq_ignore_ascii_case(prefix));
                let power = decimal_power(prefix).or_else(by_word);
                return power.or((prefix == "zetta").then_some(7)).map(|power| DECIMAL[power]);
            }
            Self::Bandwidth => (&["Bps", "B/s"], &["bps", "b/s", "bit/s"]),
            Self::Size => (&["B"], &["b", "bit"]),
        };
        let in_bytes = strip(bytes).map(|prefix| (prefix, 1.0));
        let (prefix, base) = in_bytes.or_else(|| strip(bits).map(|prefix| (prefix, 0.125)))?;
        Some(match prefix.strip_suffix('i') {
            Some(binary) => base * 1024f64.powi(decimal_power(binary).filter(|&p| p > 0)? as i32),
            None => base * DECIMAL[decimal_power(prefix)?],
        })
    }

    fn unknown_unit(self, unit: &str, examples: String) -> Diagnostic {
        let ending = if self == Self::Size { "" } else { "ps" };
        let folded = unit.to_lowercase();
        if let Some(prefix) = folded.strip_suffix(&format!("b{ending}")) {
            let prefix =
                if prefix == "k" { "k".into() } else { prefix.to_uppercase().replace('I', "i") };
            let (bits, bytes) = (format!("{prefix}b{ending}"), format!("{prefix}B{ending}"));
            if self.factor(&bits).is_some() {
                return Diagnostic::error(format!("the unit {} is ambiguous", quoted(unit))).help(
                    format!("write `{bits}` for bits, or `{bytes}` for bytes, 8 times more"),
                );
            }
        }
        if unit.starts_with(',') {
            return Diagnostic::error(format!("this {} has a comma in its number", self.name()))
                .help("write decimals with a point, and no thousands separator");
        }
        Diagnostic::error(format!("unknown {} unit {}", self.name(), quoted(unit)))
            .help(examples)
            .or_help(did_you_mean(unit, self.common_units().0))
    }

    fn name(self) -> &'static str {
        match self {
            Self::Time => "time",
            Self::Speed => "speed",
            Self::Bandwidth => "bandwidth",
            Self::Size => "size",
        }
    }

    fn common_units(self) -> (&'static [&'static str], &'static str) {
        match self {
            Self::Time => (&["s", "ms", "us", "ns"], "50us, 10ms, 2s, 5m, 1h or 7d"),
            Self::Speed => {
                (&["kf", "Mf", "Gf", "Tf", "flops", "Mflops", "Gflops"], "500Mf or 2.5Gf")
            }
            Self::Bandwidth => (
                &["Bps", "kBps", "MBps", "GBps", "MiBps", "GiBps", "kbps", "Mbps", "Gbps"],
                "125MBps (bytes) or 1Gbps (bits)",
            ),
            Self::Size => (&["B", "kB", "MB", "GB", "KiB", "MiB", "GiB"], "1500B, 10MB or 4GiB"),
        }
    }
}

/// Separates the number from its unit, which may be empty.
pub(crate) fn split(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let (number, length) = fast_float2::parse_partial::<f64, _>(text).ok()?;
    Some((number, text[length..].trim_start()))
}

fn decimal_power(prefix: &str) -> Option<usize> {
    SYMBOLS.iter().position(|&symbol| symbol == if prefix == "K" { "k" } else { prefix })
}

fn significant(number: f64, digits: usize) -> f64 {
    format!("{number:.*e}", digits - 1).parse().unwrap_or(number)
}
