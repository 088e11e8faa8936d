//! From jobs that read and write named files, as DAX and WfFormat have, to tasks and transfers.

use gridloom_text::{Diagnostic, did_you_mean, quoted};

use super::reading::{Reading, Repair, Span};
use crate::{OrderedMap, TaskId, Work};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    Read,
    Write,
}

struct File {
    bytes: Option<f64>,
    has_several_sizes: bool,
    /// Its first mention.
    span: Span,
    /// Both are sorted, since jobs are read one after the other.
    readers: Vec<TaskId>,
    writers: Vec<TaskId>,
}

/// The names live as long as the parsed document.
pub(super) struct Jobs<'r, 'a, 'names> {
    pub(super) reading: &'r mut Reading<'a>,
    reference_speed: f64,
    ids: OrderedMap<&'names str, TaskId>,
    files: OrderedMap<&'names str, File>,
    /// (child, parent).
    order: Vec<(TaskId, TaskId)>,
}

impl<'r, 'a, 'names> Jobs<'r, 'a, 'names> {
    pub(super) fn new(reading: &'r mut Reading<'a>, reference_speed: f64) -> Self {
        let (ids, files, order) = Default::default();
        Self { reading, reference_speed, ids, files, order }
    }

    pub(super) fn add(
        &mut self,
        (id, category): (&'names str, &str),
        runtime: Option<f64>,
        span: Span,
    ) -> Result<TaskId, Diagnostic> {
        match runtime {
            None => self.reading.repair(Repair::MissingRuntime, id, span.clone()),
            Some(..0.0) => self.reading.repair(Repair::NegativeRuntime, id, span.clone()),
            Some(_) => {}
        }
        let work = Work::Sequential(runtime.unwrap_or(0.0).max(0.0) * self.reference_speed);
        let task = self.reading.add_task((id, category), work, span.clone())?;
        if self.ids.insert(id, task).is_some() {
            let message = format!("task {} is declared twice", quoted(id));
            return Err(self.reading.error(span, message).help("give each task its own id"));
        }
        Ok(task)
    }

    /// Lets `name` stand for a task too, unless it is the id of one.
    pub(super) fn alias(&mut self, name: &'names str, task: TaskId) {
        self.ids.entry(name).or_insert(task);
    }

    pub(super) fn find(&self, id: &str, span: Span) -> Result<TaskId, Diagnostic> {
        self.ids.get(id).copied().ok_or_else(|| {
            (self.reading.error(span, format!("unknown task {}", quoted(id))))
                .help("declare it, or remove this reference")
                .or_help(did_you_mean(id, self.ids.keys()))
        })
    }

    pub(super) fn order(&mut self, parent: TaskId, child: TaskId) {
        self.order.push((child, parent));
    }

    /// Records a mention of a file, with its size if this mention gives one.
    pub(super) fn mention(&mut self, name: &'names str, bytes: Option<f64>, span: Span) {
        let file = self.files.entry(name).or_insert_with(|| File {
            bytes: None,
            has_several_sizes: false,
            span: span.clone(),
            readers: Vec::new(),
            writers: Vec::new(),
        });
        let Some(bytes) = bytes else { return };
        let differs = *file.bytes.get_or_insert(bytes) != bytes;
        if differs && !std::mem::replace(&mut file.has_several_sizes, true) {
            self.reading.repair(Repair::SeveralSizes, name, span);
        }
    }

    /// `task` is the last that was added, and the file has been mentioned.
    pub(super) fn access(&mut self, task: TaskId, name: &str, access: Access) {
        let file = &mut self.files[name];
        let users = if access == Access::Read { &mut file.readers } else { &mut file.writers };
        if users.last() != Some(&task) {
            users.push(task);
        }
    }

    pub(super) fn finish(mut self) -> Result<(), Diagnostic> {
        self.order.sort_unstable();
        self.order.dedup();
        // Counting first refuses a huge product of writers and readers before it fills the memory.
        let mut count = self.order.len();
        for file in self.files.values() {
            for &reader in &file.readers {
                count += senders(&self.order, file, reader).len().max(1);
                self.reading.check_count(count, file.span.clone())?;
            }
        }

        let workflow = &mut self.reading.workflow;
        let (root, end) =
            (workflow.add("root", Work::Storage)?, workflow.add("end", Work::Storage)?);
        self.order.iter().for_each(|&(child, parent)| workflow.add_dependency(parent, child));
        for (name, file) in &self.files {
            let bytes = repaired_size(self.reading, name, file);
            let Reading { workflow, source, .. } = &mut *self.reading;
            let mut send = |from, to| {
                let added = workflow.add_transfer(name, from, to, bytes);
                added.map(drop).map_err(|error| error.at(source.locate(file.span.clone())))
            };
            let mut is_taken = false;
            for &reader in &file.readers {
                let senders = senders(&self.order, file, reader);
                is_taken |= !senders.is_empty();
                if senders.is_empty() {
                    send(root, reader)?;
                }
                senders.into_iter().try_for_each(|writer| send(writer, reader))?;
            }
            if !is_taken {
                file.writers.iter().try_for_each(|&writer| send(writer, end))?;
            }
        }
        Ok(())
    }
}

fn repaired_size(reading: &mut Reading<'_>, name: &str, file: &File) -> f64 {
    if file.writers.len() > 1 {
        reading.repair(Repair::SeveralProducers, name, file.span.clone());
    }
    match file.bytes {
        None => reading.repair(Repair::MissingSize, name, file.span.clone()),
        Some(..0.0) => reading.repair(Repair::NegativeSize, name, file.span.clone()),
        Some(bytes) => return bytes,
    }
    0.0
}

/// The tasks that `reader` gets a file from. Preferring its parents keeps a name that is reused
/// further down the workflow from making a cycle.
fn senders(order: &[(TaskId, TaskId)], file: &File, reader: TaskId) -> Vec<TaskId> {
    let others = file.writers.iter().copied().filter(|&writer| writer != reader);
    if file.writers.len() < 2 {
        return others.collect();
    }
    let rest = &order[order.partition_point(|&(child, _)| child < reader)..];
    let parents = rest.iter().take_while(|&&(child, _)| child == reader).map(|&(_, parent)| parent);
    let writing: Vec<_> = parents.filter(|task| file.writers.binary_search(task).is_ok()).collect();
    // A task that updates a file which no parent wrote starts from the workflow's input.
    let is_update = file.writers.binary_search(&reader).is_ok();
    if writing.is_empty() && !is_update { others.collect() } else { writing }
}
