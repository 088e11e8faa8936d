//! Text with placeholders, such as `--peers={peers}`.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// What a placeholder stands for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Slot {
    Parameter(usize),
    Template(usize),
    Seed,
    Out,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Pattern {
    /// Each placeholder, with the text before it.
    slots: Vec<(String, Slot)>,
    tail: String,
}

pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && text.chars().all(is_in_name)
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '-')
}

impl Pattern {
    /// `{name}` is a placeholder and `{{name}}` is the text `{name}`. Any other brace is text, so
    /// that JSON and TOML need no escapes. The error is the place of an unknown name.
    pub(crate) fn parse(text: &str, known: &[(&str, Slot)]) -> Result<Self, Range<usize>> {
        let (mut slots, mut tail, mut copied) = (Vec::new(), String::new(), 0);
        for (open, _) in text.match_indices('{') {
            let after = text[open + 1..].trim_start_matches(is_in_name);
            let close = text.len() - after.len();
            let name = &text[open + 1..close];
            if !is_name(name) || !after.starts_with('}') {
                continue;
            }
            tail.push_str(&text[copied..open]);
            copied = close + 1;
            if text[..open].ends_with('{') && after.starts_with("}}") {
                tail.push_str(name);
            } else {
                let found = known.iter().find(|(known, _)| *known == name);
                slots.push((std::mem::take(&mut tail), found.ok_or(open + 1..close)?.1));
            }
        }
        Ok(Self { slots, tail: tail + &text[copied..] })
    }

    pub(crate) fn slots(&self) -> impl Iterator<Item = Slot> {
        self.slots.iter().map(|(_, slot)| *slot)
    }

    /// Values are put in once, and never read for placeholders of their own.
    pub(crate) fn fill(&self, value: impl Fn(Slot) -> String) -> String {
        let filled = self.slots.iter().map(|(text, slot)| format!("{text}{}", value(*slot)));
        filled.collect::<String>() + &self.tail
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn filled(text: &str, value: &str) -> Result<String, Range<usize>> {
        Ok(Pattern::parse(text, &[("x", Slot::Seed)])?.fill(|_| value.into()))
    }

    #[test]
    fn only_a_name_between_braces_is_a_placeholder() {
        for (text, expected) in [
            ("--x={x},{x}m", Ok("--x=7,7m")),
            ("{{x}} ${{HOME}}", Ok("{x} ${HOME}")),
            (r#"{"a":{"b":{x}}}"#, Ok(r#"{"a":{"b":7}}"#)),
            ("{ x = 1 } {} {1} {x", Ok("{ x = 1 } {} {1} {x")),
            ("é{y}", Err(3..4)),
        ] {
            assert_eq!(filled(text, "7"), expected.map(String::from), "filling {text:?}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_value_goes_in_unchanged(before in "[{}€ =]*=", value in "[{}x$ ]*", after in "[{}é ]?") {
            let text = format!("{before}{{x}}{after}");
            prop_assert_eq!(filled(&text, &value), Ok(format!("{before}{value}{after}")));
        }
    }
}
