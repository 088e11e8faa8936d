//! The task graph.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::path::Path;

use gridloom_text::{Diagnostic, Diagnostics, quoted};
use petgraph::Direction;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::{Loader, Work};

/// How many tasks of a cycle an error names.
const CYCLE_SHOWN: usize = 50;

/// Names a task of one [`Workflow`]. Ids count up from 0 in the order of adding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TaskId(pub(crate) u32);

impl TaskId {
    /// Its rank, to index your own tables with.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The task behind the tag of a `surf` action, as an [`Observer`](crate::Observer) sees it.
    pub fn from_tag(tag: u64) -> Self {
        Self(tag as u32)
    }

    fn node(self) -> NodeIndex {
        NodeIndex::from(self.0)
    }
}

#[derive(Clone, Debug)]
struct Node {
    work: Work,
    /// Where its name starts in `Workflow::text`. Its category follows.
    text_start: usize,
    name_length: u32,
    category_length: u32,
}

/// Tasks, and which must end before which. It says nothing of where they run.
#[derive(Clone, Debug, Default)]
pub struct Workflow {
    graph: DiGraph<Node, ()>,
    text: String,
    pub(crate) warnings: Diagnostics,
}

impl Workflow {
    /// A workflow with no task.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads a DAX, WfFormat or DOT file, told apart by content. [`Loader`] has the options.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        Loader::new().load(path)
    }

    /// Adds a task, unless one of its amounts is negative or not finite.
    pub fn add(&mut self, name: &str, work: Work) -> Result<TaskId, Diagnostic> {
        self.add_in_category(name, "", work)
    }

    /// As [`add`](Self::add), with a [`category`](Self::category).
    pub fn add_in_category(
        &mut self,
        name: &str,
        category: &str,
        work: Work,
    ) -> Result<TaskId, Diagnostic> {
        work.check()?;
        let node = Node {
            work,
            text_start: self.text.len(),
            name_length: name.len() as u32,
            category_length: category.len() as u32,
        };
        self.text.extend([name, category]);
        Ok(TaskId(self.graph.add_node(node).index() as u32))
    }

    /// Makes `after` wait for the end of `before`. [`check`](Self::check) finds cycles.
    pub fn add_dependency(&mut self, before: TaskId, after: TaskId) {
        self.graph.add_edge(before.node(), after.node(), ());
    }

    /// Adds a transfer that follows `from` and that `to` waits for.
    pub fn add_transfer(
        &mut self,
        name: &str,
        from: TaskId,
        to: TaskId,
        bytes: f64,
    ) -> Result<TaskId, Diagnostic> {
        let transfer = self.add(name, Work::Transfer(bytes))?;
        self.add_dependency(from, transfer);
        self.add_dependency(transfer, to);
        Ok(transfer)
    }

    /// Removes one dependency, and says whether there was one.
    pub fn remove_dependency(&mut self, before: TaskId, after: TaskId) -> bool {
        let edge = self.graph.find_edge(before.node(), after.node());
        edge.and_then(|edge| self.graph.remove_edge(edge)).is_some()
    }

    /// All tasks, transfers included, in the order of adding.
    pub fn tasks(&self) -> impl ExactSizeIterator<Item = TaskId> + DoubleEndedIterator + use<> {
        (0..self.graph.node_count() as u32).map(TaskId)
    }

    /// The tasks that use a CPU. After loading, these are the tasks of the file, in its order.
    pub fn computations(&self) -> impl Iterator<Item = TaskId> {
        self.tasks().filter(|&task| self.work(task).is_computation())
    }

    /// The first task of that name. This looks at every task.
    pub fn find(&self, name: &str) -> Option<TaskId> {
        self.tasks().find(|&task| self.name(task) == name)
    }

    /// A task's name: its id in the file. A transfer has the name of the file that it carries,
    /// which is empty in DOT.
    pub fn name(&self, task: TaskId) -> &str {
        let node = &self.graph[task.node()];
        &self.text[node.text_start..][..node.name_length as usize]
    }

    /// What kind of task it is, such as the program that it runs; empty if that is not known.
    pub fn category(&self, task: TaskId) -> &str {
        let node = &self.graph[task.node()];
        &self.text[node.text_start + node.name_length as usize..][..node.category_length as usize]
    }

    /// What a task does.
    pub fn work(&self, task: TaskId) -> &Work {
        &self.graph[task.node()].work
    }

    /// The tasks that it waits for.
    pub fn predecessors(&self, task: TaskId) -> impl Iterator<Item = TaskId> {
        self.neighbours(task, Direction::Incoming)
    }

    /// The tasks that wait for it.
    pub fn successors(&self, task: TaskId) -> impl Iterator<Item = TaskId> {
        self.neighbours(task, Direction::Outgoing)
    }

    /// The sender and the receiver of a transfer that has one of each, neither of them a transfer.
    pub fn ends(&self, transfer: TaskId) -> Option<(TaskId, TaskId)> {
        let only = |direction| {
            let mut tasks = self.neighbours(transfer, direction);
            let first = tasks.next().filter(|&task| !self.work(task).is_transfer())?;
            tasks.all(|other| other == first).then_some(first)
        };
        if !self.work(transfer).is_transfer() {
            return None;
        }
        only(Direction::Incoming).zip(only(Direction::Outgoing))
    }

    /// What loading had to repair or interpret.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }

    /// Fails if tasks wait for each other in a cycle, and prints it.
    pub fn check(&self) -> Result<(), Diagnostic> {
        self.order().map(drop).map_err(|cycle| self.cycle_error(&cycle))
    }

    fn neighbours(&self, task: TaskId, direction: Direction) -> impl Iterator<Item = TaskId> {
        self.graph
            .neighbors_directed(task.node(), direction)
            .map(|node| TaskId(node.index() as u32))
    }

    /// Gives the neighbours one at a time, without borrowing the workflow in between.
    pub(crate) fn walk(
        &self,
        task: TaskId,
        direction: Direction,
    ) -> impl FnMut(&Self) -> Option<TaskId> + use<> {
        let mut walker = self.graph.neighbors_directed(task.node(), direction).detach();
        move |workflow| walker.next_node(&workflow.graph).map(|node| TaskId(node.index() as u32))
    }

    /// All tasks, each after those that it waits for; or else a cycle.
    pub(crate) fn order(&self) -> Result<Vec<TaskId>, Vec<TaskId>> {
        let mut waiting = vec![0_u32; self.graph.node_count()];
        self.graph.raw_edges().iter().for_each(|edge| waiting[edge.target().index()] += 1);
        let mut free: BinaryHeap<_> =
            self.tasks().filter(|task| waiting[task.index()] == 0).map(Reverse).collect();
        let mut order = Vec::with_capacity(waiting.len());
        while let Some(Reverse(task)) = free.pop() {
            order.push(task);
            for next in self.successors(task) {
                waiting[next.index()] -= 1;
                if waiting[next.index()] == 0 {
                    free.push(Reverse(next));
                }
            }
        }
        // A task that is left waits for another that is left, so walking back must loop.
        let is_left = |task: &TaskId| waiting[task.index()] > 0;
        let Some(mut task) = self.tasks().find(is_left) else { return Ok(order) };
        let mut walk = indexmap::IndexSet::new();
        while walk.insert(task) {
            task = self.predecessors(task).find(is_left).expect("a task that is left waits");
        }
        let mut cycle: Vec<_> = walk.into_iter().skip_while(|&seen| seen != task).collect();
        cycle[1..].reverse();
        Err(cycle)
    }

    /// The tasks on a way from `from` to `to`, both included.
    pub(crate) fn path(&self, from: TaskId, to: TaskId) -> Option<Vec<TaskId>> {
        // For each task reached, the rank of the one that it was reached from.
        let mut reached = crate::OrderedMap::from_iter([(from, None)]);
        let mut rank = 0;
        while *reached.get_index(rank)?.0 != to {
            for next in self.successors(*reached.get_index(rank)?.0) {
                reached.entry(next).or_insert(Some(rank));
            }
            rank += 1;
        }
        let steps =
            std::iter::successors(reached.get_index(rank), |step| reached.get_index((*step.1)?));
        let mut path: Vec<_> = steps.map(|(&task, _)| task).collect();
        path.reverse();
        Some(path)
    }

    pub(crate) fn cycle_error(&self, cycle: &[TaskId]) -> Diagnostic {
        let mut tasks: Vec<_> = cycle.iter().filter(|&&task| self.ends(task).is_none()).collect();
        let length = tasks.len();
        tasks.truncate(CYCLE_SHOWN);
        let mut names: Vec<_> = tasks.iter().map(|&&task| quoted(self.name(task))).collect();
        if length > CYCLE_SHOWN {
            names.push(format!("{} more", length - CYCLE_SHOWN));
        }
        names.extend(names.first().cloned());
        Diagnostic::error(format!("tasks wait for each other in a cycle: {}", names.join(" -> ")))
            .help("remove one of these dependencies; reading a task's file is one too")
    }

    /// Such as "task `a`", for messages.
    pub(crate) fn describe(&self, task: TaskId) -> String {
        match self.ends(task) {
            Some((from, to)) => {
                format!(
                    "the transfer from {} to {}",
                    quoted(self.name(from)),
                    quoted(self.name(to))
                )
            }
            None => format!("task {}", quoted(self.name(task))),
        }
    }
}
