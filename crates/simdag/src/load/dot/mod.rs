//! DOT, as SimGrid and daggen use it: `size` is flops on a node and bytes on an edge.

mod lexer;
mod parser;

use gridloom_text::Diagnostic;

use self::parser::{Attributes, Graph};
use super::reading::{Reading, Repair};
use crate::{TaskId, Work, Workflow};

pub(super) fn read(reading: &mut Reading<'_>) -> Result<(), Diagnostic> {
    let Graph { nodes, edges } = parser::parse(reading)?;
    let named = |name: &str| nodes.get_index_of(name).map(|rank| TaskId(rank as u32));
    let root = named("root").filter(|root| edges.iter().all(|edge| edge.ends.1 != root.0));
    let end = named("end").filter(|end| edges.iter().all(|edge| edge.ends.0 != end.0));

    for (rank, (name, node)) in nodes.into_iter().enumerate() {
        let span = node.offset as usize..node.offset as usize;
        let is_boundary = [root, end].contains(&Some(TaskId(rank as u32)));
        let Attributes { size, alpha } = node.attributes;
        match size {
            None if !is_boundary => reading.repair(Repair::MissingFlops, &name, span.clone()),
            Some(..0.0) => reading.repair(Repair::NegativeFlops, &name, span.clone()),
            _ => {}
        }
        let flops = size.unwrap_or(0.0).max(0.0);
        let work = match alpha {
            _ if is_boundary && !node.is_declared => Work::Storage,
            Some(serial) => Work::Amdahl { flops, serial },
            None => Work::Sequential(flops),
        };
        reading.add_task((&name, ""), work, span)?;
    }
    for edge in edges {
        let (from, to) = (TaskId(edge.ends.0), TaskId(edge.ends.1));
        let (span, bytes) = (edge.offset as usize..edge.offset as usize, edge.size.unwrap_or(0.0));
        if bytes > 0.0 {
            let added = reading.workflow.add_transfer("", from, to, bytes);
            added.map_err(|error| error.at(reading.source.locate(span)))?;
            continue;
        }
        if bytes < 0.0 {
            let name = reading.workflow.name(from).to_owned();
            reading.repair(Repair::NegativeEdge, &name, span);
        }
        reading.workflow.add_dependency(from, to);
    }
    enclose(&mut reading.workflow, root, end);
    Ok(())
}

/// Makes `root` come before every other task, and `end` after.
fn enclose(workflow: &mut Workflow, root: Option<TaskId>, end: Option<TaskId>) {
    for task in workflow.tasks() {
        let is_first = workflow.predecessors(task).next().is_none();
        if let Some(root) = root.filter(|&root| is_first && root != task && end != Some(task)) {
            workflow.add_dependency(root, task);
        }
    }
    for task in workflow.tasks() {
        let is_last = workflow.successors(task).next().is_none();
        if let Some(end) = end.filter(|&end| is_last && end != task) {
            workflow.add_dependency(task, end);
        }
    }
}
