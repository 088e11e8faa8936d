//! The command's verbs and flags, from its help, and its JSON keys, from sample runs.

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use xtask::Outcome;
use xtask::mpi::printed;

use super::Promises;

pub(super) fn promises(program: &Path) -> Outcome<Promises> {
    let mut promises = Promises::new();
    add_flags(program, &[], &mut promises)?;
    for (verb, result) in xtask::tour::results(program)? {
        add_keys(&format!("{verb} prints "), &result, &mut promises);
    }
    Ok(promises)
}

fn add_flags(program: &Path, verb: &[&str], promises: &mut Promises) -> Outcome {
    let help = printed(Command::new(program).arg("help").args(verb))?;
    let (name, mut heading) = (verb.join(" "), "");
    for line in help.lines().filter(|line| !line.is_empty()) {
        // An entry starts within six columns, and its description after two spaces or on a deeper line.
        let (indent, entry) = (
            line.len() - line.trim_start().len(),
            line.trim_start().split("  ").next().unwrap_or_default(),
        );
        match (indent, heading) {
            (0, _) => heading = line,
            (2, "Commands:") if entry != "help" => {
                add_flags(program, &[verb, &[entry]].concat(), promises)?
            }
            (2, "Arguments:") => _ = promises.insert(format!("{name} takes {entry}")),
            (2 | 6, _)
                if entry.starts_with('-')
                    && !heading.starts_with("Example")
                    && !verb.is_empty() =>
            {
                let value = if entry.contains('<') { " VALUE" } else { "" };
                let flags = entry.split([',', ' ']).filter(|word| word.starts_with('-'));
                promises.extend(flags.map(|flag| format!("{name} takes {flag}{value}")));
            }
            _ => {}
        }
    }
    Ok(())
}

fn add_keys(path: &str, value: &Value, promises: &mut Promises) {
    match value {
        Value::Object(entries) if !entries.is_empty() => {
            entries
                .iter()
                .for_each(|(key, value)| add_keys(&format!("{path}.{key}"), value, promises));
        }
        Value::Array(items) if !items.is_empty() => {
            items.iter().for_each(|item| add_keys(&format!("{path}[]"), item, promises));
        }
        _ => _ = promises.insert(path.into()),
    }
}
