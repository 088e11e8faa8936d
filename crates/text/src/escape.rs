//! Writing users' text so that it stays text.

use std::borrow::Cow;

/// Escapes text for XML or HTML content, or for an attribute between quotes.
///
/// Control characters that XML cannot hold become U+FFFD.
pub fn xml(text: &str) -> Cow<'_, str> {
    replace(text, |character| match character {
        '&' => Some("&amp;"),
        '<' => Some("&lt;"),
        '>' => Some("&gt;"),
        '"' => Some("&quot;"),
        '\'' => Some("&apos;"),
        '\t' => Some("&#9;"),
        '\n' => Some("&#10;"),
        '\r' => Some("&#13;"),
        '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}' => Some("\u{fffd}"),
        _ => None,
    })
}

/// Escapes text for a DOT label between double quotes.
pub fn dot(text: &str) -> Cow<'_, str> {
    replace(text, |character| match character {
        '"' => Some("\\\""),
        '\\' => Some("\\\\"),
        '\n' | '\r' => Some("\\n"),
        // Graphviz expands entities in labels.
        '&' => Some("&amp;"),
        _ => None,
    })
}

/// Makes one CSV field (RFC 4180). Text that a spreadsheet would run as a formula gets a leading `'`.
pub fn csv(text: &str) -> Cow<'_, str> {
    let is_formula = text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r'])
        && crate::parse_number(text).is_none();
    let guard = if is_formula { "'" } else { "" };
    if text.contains([',', ';', '"', '\t', '\n', '\r']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\"")).into()
    } else if is_formula {
        format!("{guard}{text}").into()
    } else {
        text.into()
    }
}

fn replace(text: &str, substitute: impl Fn(char) -> Option<&'static str>) -> Cow<'_, str> {
    if text.chars().all(|character| substitute(character).is_none()) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len() + 16);
    for character in text.chars() {
        match substitute(character) {
            Some(replacement) => escaped.push_str(replacement),
            None => escaped.push(character),
        }
    }
    escaped.into()
}
