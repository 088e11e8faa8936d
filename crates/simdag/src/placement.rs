//! A fixed host for each task, read from a CSV file.

use std::path::Path;

use csv::{ReaderBuilder, StringRecord};
use gridloom_platform::{HostId, Platform};
use gridloom_text::{Diagnostic, Location, did_you_mean, quoted, read_to_string};

use crate::{OrderedMap, Simulation, TaskId, Workflow};

/// A fixed host for each computation, with no order: as in SimGrid, each task starts as soon as its
/// inputs are there, and shares its host with the others.
#[derive(Clone, Debug)]
pub struct Placement {
    /// By task index.
    hosts: Vec<Option<HostId>>,
}

impl Placement {
    /// Reads a CSV file that has the columns `task` and `host`, and a row for each computation.
    /// Fields may be separated by commas, semicolons or tabs; other columns are ignored.
    pub fn load(
        path: impl AsRef<Path>,
        workflow: &Workflow,
        platform: &Platform,
    ) -> Result<Self, Diagnostic> {
        let (path, text) = (path.as_ref(), read_to_string(&path)?);
        let (mut rows, columns) = find_header(&text).ok_or_else(|| {
            Diagnostic::error("no row names the columns `task` and `host`")
                .at(Location::file(path))
                .help("start the file with the line `task,host`")
        })?;
        let mut tasks = OrderedMap::default();
        for task in workflow.tasks().filter(|&task| !workflow.work(task).is_transfer()) {
            tasks.entry(workflow.name(task)).or_insert(task);
        }

        let mut placement = Self { hosts: vec![None; workflow.tasks().len()] };
        let mut row = StringRecord::new();
        let unreadable =
            |error: csv::Error| Diagnostic::error(error.to_string()).at(Location::file(path));
        while rows.read_record(&mut row).map_err(unreadable)? {
            if row.iter().all(|field| field.trim().is_empty()) {
                continue;
            }
            let [task, host] = columns.map(|column| row.get(column).unwrap_or(""));
            placement.set(&tasks, task, platform, host).map_err(|error| {
                // A record's position is before the blank lines that lead to it.
                let from = row.position().map_or(0, |position| position.byte() as usize);
                let start = text.len() - text[from..].trim_start_matches('\n').len();
                error.at(Location::line(path, text[..start].matches('\n').count() + 1))
            })?;
        }
        match workflow.computations().find(|task| placement.hosts[task.index()].is_none()) {
            Some(task) => {
                Err(Diagnostic::error(format!("{} has no host", workflow.describe(task)))
                    .at(Location::file(path))
                    .help("add a row for each task of the workflow"))
            }
            None => Ok(placement),
        }
    }

    /// Assigns the tasks of a simulation of the same workflow, none of which has started.
    /// [Storage](crate::Work::Storage) that the file does not name is left unassigned.
    pub fn apply(&self, sim: &mut Simulation) -> Result<(), Diagnostic> {
        let mut tasks = sim.workflow().tasks().zip(&self.hosts);
        tasks.try_for_each(|(task, host)| host.map_or(Ok(()), |host| sim.assign(task, host)))
    }

    fn set(
        &mut self,
        tasks: &OrderedMap<&str, TaskId>,
        task: &str,
        platform: &Platform,
        host: &str,
    ) -> Result<(), Diagnostic> {
        let id = spellings(task).find_map(|name| tasks.get(name)).ok_or_else(|| {
            Diagnostic::error(format!("the workflow has no task {}", quoted(task)))
                .help("use the ids of the workflow file")
                .or_help(did_you_mean(task, tasks.keys()))
        })?;
        let found = spellings(host).find_map(|name| platform.host_named(name));
        let host = found.map_or_else(|| platform.find_host(host), Ok)?;
        match self.hosts[id.index()].replace(host) {
            Some(_) => Err(Diagnostic::error(format!("task {} is placed twice", quoted(task)))
                .help("keep one row for it")),
            None => Ok(()),
        }
    }
}

/// A field as it is, without its padding, and without the `'` that keeps a spreadsheet from running it.
fn spellings(field: &str) -> impl Iterator<Item = &str> {
    [Some(field), Some(field.trim()), field.strip_prefix('\'')].into_iter().flatten()
}

/// A reader that has just passed the header, and the columns of the task and of the host.
fn find_header(text: &str) -> Option<(csv::Reader<&[u8]>, [usize; 2])> {
    /// Spreadsheets put titles and empty rows above the header.
    const ROWS_SEARCHED: usize = 20;
    [b',', b';', b'\t'].into_iter().find_map(|delimiter| {
        let mut builder = ReaderBuilder::new();
        builder.delimiter(delimiter).has_headers(false).flexible(true);
        let mut reader = builder.from_reader(text.as_bytes());
        let columns =
            reader.records().take(ROWS_SEARCHED).map_while(Result::ok).find_map(|row| {
                let column =
                    |name| row.iter().position(|field| field.trim().eq_ignore_ascii_case(name));
                Some([column("task")?, column("host")?])
            })?;
        Some((reader, columns))
    })
}
