//! WfCommons WfFormat, versions 1.0 to 1.5. The keys that are there decide, not `schemaVersion`.

use std::borrow::Cow;

use gridloom_text::{Diagnostic, did_you_mean, one_of, quoted};
use serde::Deserialize;
use serde_json::error::Category;

use super::jobs::{Access, Jobs};
use super::reading::{Reading, Span};
use crate::OrderedMap;

/// A JSON string. Unless it has escapes it points into the file, which tells where it is.
#[derive(Deserialize)]
#[serde(transparent)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"), expecting = "an object with a `workflow`")]
struct Instance<'a> {
    workflow: Body<'a>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"), expecting = "an object with the tasks")]
struct Body<'a> {
    /// Before 1.5.
    #[serde(alias = "jobs")]
    tasks: Option<Vec<Task<'a>>>,
    specification: Option<Part<'a>>,
    execution: Option<Part<'a>>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"), expecting = "an object with `tasks`")]
struct Part<'a> {
    tasks: Vec<Task<'a>>,
    files: Option<Vec<File<'a>>>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"), rename_all = "camelCase", expecting = "a task")]
struct Task<'a> {
    name: Option<Text<'a>>,
    id: Option<Text<'a>>,
    category: Option<Text<'a>>,
    runtime: Option<f64>,
    runtime_in_seconds: Option<f64>,
    parents: Option<Vec<Text<'a>>>,
    children: Option<Vec<Text<'a>>>,
    files: Option<Vec<File<'a>>>,
    input_files: Option<Vec<Text<'a>>>,
    output_files: Option<Vec<Text<'a>>>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"), rename_all = "camelCase", expecting = "a file")]
struct File<'a> {
    name: Option<Text<'a>>,
    id: Option<Text<'a>>,
    link: Option<Text<'a>>,
    size: Option<f64>,
    size_in_bytes: Option<f64>,
}

impl Task<'_> {
    fn seconds(&self) -> Option<f64> {
        self.runtime_in_seconds.or(self.runtime)
    }
}

impl Text<'_> {
    /// Where it is in `file`; the start of the file if escapes hide that.
    fn span(&self, file: &str) -> Span {
        match self.0 {
            Cow::Borrowed(text) => {
                let start = text.as_ptr().addr() - file.as_ptr().addr();
                start..start + text.len()
            }
            Cow::Owned(_) => 0..0,
        }
    }
}

pub(super) fn read(reading: &mut Reading<'_>, reference_speed: f64) -> Result<(), Diagnostic> {
    let text = reading.source.text();
    let Instance { workflow } =
        serde_json::from_str(text).map_err(|error| malformed(reading, &error))?;
    let (tasks, table) = match (&workflow.specification, &workflow.tasks) {
        (Some(specification), _) => (&specification.tasks, specification.files.as_deref()),
        (None, Some(tasks)) => (tasks, None),
        (None, None) => {
            let message = "`workflow` has no `specification`, `tasks` or `jobs`";
            return Err(reading.error(0..1, message).help("give WfFormat 1.0 to 1.5"));
        }
    };
    // Before 1.5, `parents` holds names. A few files repeat names and use ids there.
    let names = tasks.iter().filter_map(|task| Some((&task.name.as_ref()?.0, ())));
    let prefers_names =
        workflow.specification.is_none() && OrderedMap::from_iter(names).len() == tasks.len();
    let mut reader = Reader { jobs: Jobs::new(reading, reference_speed), text };
    let ids = tasks.iter().enumerate().map(|(rank, task)| reader.id(task, rank, prefers_names));
    let ids = ids.collect::<Result<Vec<_>, _>>()?;
    let recorded = workflow.execution.as_ref().map_or(&[][..], |execution| &execution.tasks);
    let runtimes = reader.runtimes(recorded, &ids)?;
    for file in table.into_iter().flatten() {
        reader.mention(file, 0..0)?;
    }
    reader.read_tasks(tasks, &ids, &runtimes)?;
    reader.jobs.finish()
}

struct Reader<'r, 'a, 'names> {
    jobs: Jobs<'r, 'a, 'names>,
    text: &'a str,
}

impl<'names> Reader<'_, '_, 'names> {
    fn id(
        &self,
        task: &'names Task<'_>,
        rank: usize,
        prefers_names: bool,
    ) -> Result<&'names Text<'names>, Diagnostic> {
        let id = task.id.as_ref().filter(|_| !prefers_names).or(task.name.as_ref());
        id.ok_or_else(|| {
            let message = format!("task number {} of its list has no `id` and no `name`", rank + 1);
            self.jobs.reading.error(0..0, message).help("give it an `id`")
        })
    }

    /// The run times of `execution`, by id.
    fn runtimes(
        &self,
        recorded: &'names [Task<'_>],
        ids: &[&'names Text<'_>],
    ) -> Result<OrderedMap<&'names str, Option<f64>>, Diagnostic> {
        let mut runtimes: OrderedMap<_, _> = ids.iter().map(|id| (&*id.0, None)).collect();
        for (rank, task) in recorded.iter().enumerate() {
            let id = self.id(task, rank, false)?;
            let Some(runtime) = runtimes.get_mut(&*id.0) else {
                let message = format!("`execution` has the unknown task {}", quoted(&id.0));
                return Err((self.jobs.reading.error(id.span(self.text), message))
                    .help("declare it in `specification`")
                    .or_help(did_you_mean(&id.0, runtimes.keys())));
            };
            if std::mem::replace(runtime, task.seconds()).is_some() {
                let message = format!("`execution` has task {} twice", quoted(&id.0));
                return Err(self.jobs.reading.error(id.span(self.text), message).help("keep one"));
            }
        }
        Ok(runtimes)
    }

    fn read_tasks(
        &mut self,
        tasks: &'names [Task<'_>],
        ids: &[&'names Text<'_>],
        runtimes: &OrderedMap<&str, Option<f64>>,
    ) -> Result<(), Diagnostic> {
        let mut added = Vec::with_capacity(tasks.len());
        for (task, &id) in tasks.iter().zip(ids) {
            let category =
                task.category.as_ref().or(task.name.as_ref()).map(|text| without_serial(&text.0));
            let names = (&*id.0, category.filter(|&name| name != id.0).unwrap_or(""));
            let runtime = runtimes[names.0].or(task.seconds());
            let this = self.jobs.add(names, runtime, id.span(self.text))?;
            added.push(this);
            for file in task.files.iter().flatten() {
                let name = self.mention(file, id.span(self.text))?;
                self.jobs.access(this, &name.0, self.access(file, name)?);
            }
            for (files, access) in
                [(&task.input_files, Access::Read), (&task.output_files, Access::Write)]
            {
                for name in files.iter().flatten() {
                    self.jobs.mention(&name.0, None, name.span(self.text));
                    self.jobs.access(this, &name.0, access);
                }
            }
        }
        for (task, &this) in tasks.iter().zip(&added) {
            task.id.iter().for_each(|id| self.jobs.alias(&id.0, this));
        }
        for (task, this) in tasks.iter().zip(added) {
            for parent in task.parents.iter().flatten() {
                self.jobs.order(self.jobs.find(&parent.0, parent.span(self.text))?, this);
            }
            for child in task.children.iter().flatten() {
                self.jobs.order(this, self.jobs.find(&child.0, child.span(self.text))?);
            }
        }
        Ok(())
    }

    /// Returns the file's name. `near` is the place to show if it has none.
    fn mention(
        &mut self,
        file: &'names File<'_>,
        near: Span,
    ) -> Result<&'names Text<'names>, Diagnostic> {
        let name = file.id.as_ref().or(file.name.as_ref()).ok_or_else(|| {
            self.jobs.reading.error(near, "a file has no `id` and no `name`").help("give it one")
        })?;
        self.jobs.mention(&name.0, file.size_in_bytes.or(file.size), name.span(self.text));
        Ok(name)
    }

    fn access(&self, file: &File<'_>, name: &Text<'_>) -> Result<Access, Diagnostic> {
        match file.link.as_ref().map_or("", |link| &link.0) {
            "input" => Ok(Access::Read),
            "output" => Ok(Access::Write),
            other => {
                let message = format!("the `link` of a file cannot be {}", quoted(other));
                let span = file.link.as_ref().unwrap_or(name).span(self.text);
                Err(self
                    .jobs
                    .reading
                    .error(span, message)
                    .help(one_of(other, &["input", "output"])))
            }
        }
    }
}

fn malformed(reading: &Reading<'_>, error: &serde_json::Error) -> Diagnostic {
    let text = reading.source.text();
    let lines = text.split_inclusive('\n').take(error.line().saturating_sub(1));
    let offset = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
    let offset = text.floor_char_boundary(offset);
    let cause = error.to_string();
    let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
    let (kind, help) = match error.classify() {
        Category::Data => ("this is not WfFormat", "compare it with WfFormat 1.0 to 1.5"),
        Category::Eof => ("the JSON is unfinished", "if the file was cut short, copy it again"),
        _ => ("malformed JSON", "check the commas, quotes and brackets around this place"),
    };
    reading.error(offset..offset, format!("{kind}: {cause}")).help(help)
}

/// Pegasus names the runs of one program `mProject_ID0000001`, `mProject_ID0000002` and so on.
fn without_serial(name: &str) -> &str {
    name.trim_end_matches(|letter: char| letter.is_ascii_digit())
        .strip_suffix("_ID")
        .unwrap_or(name)
}
