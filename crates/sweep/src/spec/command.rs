//! The `command`, `timeout` and `[templates]` of a spec: how one run is made.

use std::path::Path;

use gridloom_scenario::{Entry, Files, Table};
use gridloom_text::{Diagnostic, Source, one_of, quoted, read_to_string};
use serde::{Deserialize, Serialize};

use super::parameters::{check_name, word};
use super::{TIMEOUT, list};
use crate::Result;
use crate::pattern::{Pattern, Slot};
use crate::runner::Run;

const SHELLS: [&str; 9] = ["sh", "bash", "dash", "ash", "ksh", "zsh", "csh", "tcsh", "fish"];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Recipe {
    /// The words as the user wrote them, then the templates: what says that runs are comparable.
    pub(crate) written: Vec<String>,
    pub(crate) words: Vec<Pattern>,
    pub(crate) templates: Vec<Template>,
    pub(crate) timeout: Option<f64>,
}

/// A file of which each run gets its own copy, filled in.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Template {
    pub(crate) file: String,
    pub(crate) content: Pattern,
}

impl Recipe {
    pub(super) fn read(
        top: &Table<'_>,
        files: &mut Files,
        parameters: &[(&str, Entry<'_>)],
        points: &[Vec<String>],
        is_replicated: bool,
    ) -> Result<Self> {
        let command =
            top.require("command", r#"["gridloom", "chord", "--peers", "{peers}", …]"#)?;
        let items = list(top, "command")?;
        let mut written = items.iter().map(word).collect::<Result<Vec<_>>>()?;
        check_program(&command, &written)?;
        let script = shell_script(&written);

        let names = parameters.iter().enumerate();
        let mut known: Vec<_> = names.map(|(at, (name, _))| (*name, Slot::Parameter(at))).collect();
        known.push(("seed", Slot::Seed));
        let (listed, in_templates) = (top.section("templates")?.entries(), known.len());
        let mut templates = Vec::new();
        for (index, (name, entry)) in listed.iter().enumerate() {
            check_name(name, entry)?;
            if known.iter().any(|(known, _)| known == name) {
                return Err(entry.error("a parameter has the same name").help("rename one"));
            }
            let template = Template::read(entry, files, &known[..in_templates])?;
            template.check_values(parameters, points)?;
            written.push(format!("{name}={}", template.file));
            known.push((name, Slot::Template(index)));
            templates.push(template);
        }
        known.push(("out", Slot::Out));

        let parse = |(item, text): (&Entry<'_>, &String)| {
            Pattern::parse(text, &known).map_err(|span| item.blame(unknown(&text[span], &known)))
        };
        let words = items.iter().zip(&written).map(parse).collect::<Result<Vec<_>>>()?;
        if let Some(script) = script.filter(|&at| words[at].slots().any(|s| s != Slot::Seed)) {
            return Err(items[script]
                .error("a shell would read these values as code")
                .help(r#"pass them after the script: ["sh", "-c", 'model "$1"', "sh", "{x}"]"#));
        }
        let timeout = top.get("timeout").map(|entry| entry.amount(TIMEOUT)).transpose()?;
        let recipe = Self { written, words, templates, timeout };

        let declared = parameters.iter().chain(&listed);
        let slots = (0..parameters.len()).map(Slot::Parameter).chain((0..).map(Slot::Template));
        if let Some(((name, entry), _)) = declared.zip(slots).find(|(_, slot)| !recipe.uses(*slot))
        {
            return Err(entry.error("the command never uses this").help(format!(
                "write {{{name}}} where it belongs; a setting goes above the first [section]"
            )));
        }
        if is_replicated && !recipe.uses(Slot::Seed) {
            return Err(command
                .error("every replication would be the same run")
                .help(r#"pass the seed, as in "--seed", "{seed}""#));
        }
        Ok(recipe)
    }

    pub(crate) fn uses(&self, slot: Slot) -> bool {
        let patterns = self.words.iter().chain(self.templates.iter().map(|file| &file.content));
        patterns.flat_map(Pattern::slots).any(|used| used == slot)
    }

    /// What a placeholder stands for, wherever the campaign's folder is.
    pub(crate) fn value(&self, slot: Slot, run: &Run) -> String {
        match slot {
            Slot::Parameter(index) => run.values[index].clone(),
            Slot::Seed => run.seed.to_string(),
            Slot::Template(index) => self.templates[index].file.clone(),
            Slot::Out => format!("files/{}", run.key),
        }
    }

    /// A run's command, for people to read or paste. No shell ever gets it from us.
    pub(crate) fn shown(&self, run: &Run) -> String {
        let quote = |word: String| match is_plain(&word) {
            true => word,
            false => format!("'{}'", word.replace('\'', r"'\''")),
        };
        let words = self.words.iter().map(|word| quote(word.fill(|slot| self.value(slot, run))));
        words.collect::<Vec<_>>().join(" ")
    }
}

impl Template {
    fn read(entry: &Entry<'_>, files: &mut Files, known: &[(&str, Slot)]) -> Result<Self> {
        let path = files.find(entry)?;
        let source = Source::new(&path, read_to_string(&path)?);
        let content = Pattern::parse(source.text(), known)
            .map_err(|span| unknown(&source.text()[span.clone()], known).at(source.locate(span)))?;
        Ok(Self { file: entry.word()?, content })
    }

    /// A template may be in any language, so only values that are inert in all of them may go in.
    fn check_values(&self, parameters: &[(&str, Entry<'_>)], points: &[Vec<String>]) -> Result<()> {
        for (index, (_, entry)) in parameters.iter().enumerate() {
            if self.content.slots().any(|slot| slot == Slot::Parameter(index))
                && let Some(point) = points.iter().find(|point| !is_plain(&point[index]))
            {
                return Err(entry
                    .error(format!("{} cannot go into a template", quoted(&point[index])))
                    .help("there, a value has only letters, digits and . _ + - / :"));
            }
        }
        Ok(())
    }
}

fn is_plain(word: &str) -> bool {
    !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "._+-/:".contains(c))
}

fn unknown(name: &str, known: &[(&str, Slot)]) -> Diagnostic {
    let names: Vec<_> = known.iter().map(|(name, _)| *name).collect();
    Diagnostic::error(format!("unknown placeholder {}", quoted(name)))
        .help(format!("{} (to keep braces as text, double them)", one_of(name, &names)))
}

fn check_program(command: &Entry<'_>, words: &[String]) -> Result<()> {
    match words.first().map(String::as_str) {
        None => Err(command.error("the list is empty").help("start it with a program")),
        Some("gridloom") if !words.iter().any(|word| word == "--json") => {
            Err(command.error("the verb would print no JSON").help("add \"--json\""))
        }
        Some(_) => Ok(()),
    }
}

/// Where the script is, in a command such as `nice bash -o pipefail -c SCRIPT`.
fn shell_script(words: &[String]) -> Option<usize> {
    let is_shell = |word: &String| SHELLS.iter().any(|shell| Path::new(word).ends_with(shell));
    let mut after = words.iter().enumerate().skip(words.iter().position(is_shell)? + 1);
    let mut has_script = false;
    loop {
        let (index, word) = after.next()?;
        let Some(letters) = word.strip_prefix(['-', '+']) else {
            return has_script.then_some(index);
        };
        if !letters.starts_with('-') {
            has_script |= letters.contains('c');
            if letters.contains(['o', 'O']) {
                after.next();
            }
        }
    }
}
