//! Compares what Gridloom offers with what it has promised: `xtask/api` has one promise on each line.

mod command;
mod rustdoc;

use std::collections::{BTreeMap, BTreeSet};

use clap::Args;
use xtask::{Outcome, cargo, gridloom, libraries, root, run, target};

type Promises = BTreeSet<String>;

/// Compare the public items, flags and JSON keys with those recorded in xtask/api
#[derive(Args)]
pub(crate) struct Api {
    /// Add what is new to the record. Only a hand removes a line from it
    #[arg(long)]
    record: bool,
}

impl Api {
    pub(crate) fn run(self) -> Outcome {
        run(cargo()
            .args(["doc", "--quiet", "--workspace", "--no-deps"])
            .env("RUSTDOCFLAGS", "-D warnings"))?;
        let mut offered =
            BTreeMap::from([("command".to_owned(), command::promises(&gridloom("dev")?)?)]);
        for name in libraries()? {
            let promises = rustdoc::promises(&target().join(format!("doc/gridloom_{name}")))?;
            offered.insert(name, promises);
        }
        let folder = root().join("xtask/api");
        std::fs::create_dir_all(&folder)?;
        for entry in folder.read_dir()? {
            offered
                .entry(entry?.path().file_stem().unwrap_or_default().display().to_string())
                .or_default();
        }
        let (mut broken, mut unrecorded) = (0, 0);
        for (name, offered) in offered {
            let path = folder.join(format!("{name}.txt"));
            let text = if path.exists() { std::fs::read_to_string(&path)? } else { String::new() };
            let promised: Promises = text.lines().map(String::from).collect();
            broken += show("broken", &name, promised.difference(&offered));
            if self.record {
                std::fs::write(
                    path,
                    promised.union(&offered).map(|line| format!("{line}\n")).collect::<String>(),
                )?;
            } else {
                unrecorded += show("new", &name, offered.difference(&promised));
            }
        }
        match (broken, unrecorded) {
            (0, 0) => Ok(()),
            (0, _) => Err(format!("{unrecorded} items are new\n  help: to promise them, run `cargo xtask api --record`").into()),
            _ => Err(format!("{broken} promises are broken\n  help: restore them; if no program can notice the change, delete their lines in xtask/api").into()),
        }
    }
}

fn show<'a>(verdict: &str, name: &str, lines: impl Iterator<Item = &'a String>) -> usize {
    lines.inspect(|line| println!("{verdict} in {name}: {line}")).count()
}
