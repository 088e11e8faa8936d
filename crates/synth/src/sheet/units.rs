//! Units as headers and benchmarks spell them.

use gridloom_platform::units::Quantity;
use gridloom_text::parse_number;

use super::words;

/// What one `unit` is worth in seconds, bytes or flops.
pub(super) fn worth(unit: &str, quantity: Quantity) -> Option<f64> {
    let lower = unit.to_lowercase();
    let unit = match (quantity, lower.trim_end_matches('s')) {
        (Quantity::Time, "sec" | "second") => "s".into(),
        (Quantity::Time, "msec" | "millisecond") => "ms".into(),
        (Quantity::Time, "µ" | "μ" | "usec" | "µsec" | "microsecond") => "us".into(),
        (Quantity::Time, "nsec" | "nanosecond") => "ns".into(),
        (Quantity::Time, _) => lower.clone(),
        (Quantity::Size, "byte") => "B".into(),
        (Quantity::Size | Quantity::Bandwidth, _) => {
            let spellings = [
                ("/sec", "ps"),
                ("/s", "ps"),
                ("bits", "b"),
                ("bit", "b"),
                ("Bytes", "B"),
                ("bytes", "B"),
                ("Kb", "kb"),
                ("KB", "kB"),
            ];
            spellings
                .into_iter()
                .fold(unit.to_owned(), |unit, (theirs, ours)| unit.replace(theirs, ours))
        }
        _ => unit.into(),
    };
    unit.starts_with(char::is_alphabetic).then(|| quantity.parse(&format!("1{unit}")).ok())?
}

/// Reads a number with its unit, such as `12.5 Mbit/s`.
pub(super) fn amount(text: &str, quantity: Quantity) -> Option<f64> {
    let (number, unit) = text.split_at(text.rfind(|c: char| c.is_ascii_digit())? + 1);
    Some(parse_number(number)? * worth(unit.trim(), quantity)?)
}

/// The unit in a header such as `time_us` or `rate (Mbit/s)`.
pub(super) fn in_header(header: &str, quantity: Quantity) -> Option<f64> {
    // In `time_min` or `d`, the word more likely means anything else than minutes or days.
    let plausible = words(header).filter(|word| word.len() > 1 || matches!(*word, "s" | "S" | "B"));
    let plausible = plausible.filter(|word| !word.to_lowercase().starts_with("min"));
    // A header in capitals cannot tell bits from bytes.
    let is_caseless = |word: &&str| word.ends_with("BPS") || word.ends_with("B/S");
    plausible.filter(|word| !is_caseless(word)).filter_map(|word| worth(word, quantity)).last()
}

pub(super) fn examples(quantity: Quantity) -> (&'static str, &'static str) {
    match quantity {
        Quantity::Time => ("times", "s, ms or us"),
        Quantity::Bandwidth => ("bandwidths", "bps or Mbps (bits), Bps or MBps (bytes)"),
        Quantity::Size => ("sizes", "B, kB or KiB"),
        _ => ("speeds", "f, Mf or Gf"),
    }
}
