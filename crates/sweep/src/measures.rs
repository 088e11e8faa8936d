//! What a run printed, as named values.

use indexmap::IndexSet;
use serde_json::{Deserializer, Map, Value};

const MOST_VALUES: usize = 100_000;

/// Numbers and texts, by dotted name, in the order printed.
pub(crate) type Measures = Map<String, Value>;

/// Reads the last JSON object that starts a line, so that a program may log before and after it.
/// An indented object is a part of something else, and never stands for it.
pub(crate) fn read(output: &str) -> Result<Measures, String> {
    let mut last = Err("it printed no JSON object at the start of a line".to_owned());
    let mut rest = output.trim_start_matches('\u{feff}');
    while !rest.is_empty() {
        if rest.strip_prefix('{').is_some_and(|inner| inner.trim_start().starts_with(['"', '}'])) {
            let mut objects = Deserializer::from_str(rest).into_iter::<Value>();
            if let Some(object) = objects.next() {
                last = object.map_err(|error| format!("it printed invalid JSON: {error}"));
            }
            rest = &rest[objects.byte_offset()..];
        }
        rest = rest.split_once('\n').map_or("", |(_, next)| next);
    }
    let mut measures = Measures::new();
    flatten(last?, String::new(), &mut measures)?;
    Ok(measures)
}

fn flatten(value: Value, name: String, measures: &mut Measures) -> Result<(), String> {
    let inner = |key: String| if name.is_empty() { key } else { format!("{name}.{key}") };
    let leaf = match value {
        Value::Null => return Ok(()),
        Value::Object(fields) => {
            return fields
                .into_iter()
                .try_for_each(|(key, item)| flatten(item, inner(key), measures));
        }
        Value::Array(items) => {
            let names: IndexSet<_> =
                items.iter().filter_map(|item| Some(item["name"].as_str()?.to_owned())).collect();
            let are_named = names.len() == items.len();
            let key = |at: usize| if are_named { names[at].clone() } else { at.to_string() };
            let mut items = items.into_iter().enumerate();
            return items.try_for_each(|(at, item)| flatten(item, inner(key(at)), measures));
        }
        // So that the mean of a flag is how often it holds.
        Value::Bool(flag) => u8::from(flag).into(),
        leaf => leaf,
    };
    if measures.len() == MOST_VALUES {
        return Err(format!("its JSON has more than {MOST_VALUES} values"));
    }
    if measures.contains_key(&name) {
        return Err(format!("two values of its JSON are both named `{name}`"));
    }
    measures.insert(name, leaf);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_object_is_flattened() {
        for (output, expected) in [
            ("\u{feff}{\"a\": 1}\r\n", r#"{"a":1}"#),
            ("start\n{\"a\": 1}\n{\"a\": 2}\n{rank 0} done", r#"{"a":2}"#),
            ("{\n\"a\": [\n{\"b\": 2.5}, true],\n\"c\": null}", r#"{"a.0.b":2.5,"a.1":1}"#),
            (r#"{"p": [{"name": "x", "v": 1}]}"#, r#"{"p.x.name":"x","p.x.v":1}"#),
            (r#"{"id": 18446744073709551615, "t": "x"}"#, r#"{"id":18446744073709551615,"t":"x"}"#),
        ] {
            assert_eq!(Value::from(read(output).unwrap()).to_string(), expected, "{output:?}");
        }
    }

    #[test]
    fn nothing_stands_in_for_a_broken_result() {
        for (output, cause) in [
            ("42\n", "no JSON object"),
            ("[\n  {\"a\": 1},\n  {\"a\": 2}\n]", "no JSON object"),
            ("{\"a\": 1}\n{\"a\": NaN}", "invalid JSON"),
            ("{\"a\": NaN, \"b\": [\n  {\"a\": 1}\n]}", "invalid JSON"),
            (r#"{"a.b": 1, "a": {"b": 2}}"#, "both named `a.b`"),
            (&"{\"a\":".repeat(1000), "recursion limit"),
            (&format!("{{\"a\": [{}0]}}", "0,".repeat(MOST_VALUES)), "more than 100000"),
        ] {
            assert!(read(output).unwrap_err().contains(cause), "{cause}");
        }
    }
}
