//! What all the readers share: the workflow so far, the places of its tasks, and the repairs.

use std::ops::Range;

use gridloom_text::{Diagnostic, Location, Source, parse_number, quoted};

use crate::{OrderedMap, TaskId, Work, Workflow, limits};

/// Bytes of the file.
pub(super) type Span = Range<usize>;

/// A kind of flaw that has one documented repair.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Repair {
    NegativeRuntime,
    MissingRuntime,
    NegativeSize,
    MissingSize,
    SeveralSizes,
    SeveralProducers,
    NegativeFlops,
    MissingFlops,
    NegativeEdge,
}

impl Repair {
    /// What is wrong with the thing that is named just before, and what is done about it.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::NegativeRuntime => ("has a negative run time", "it counts as 0"),
            Self::MissingRuntime => ("has no run time", "it counts as 0"),
            Self::NegativeSize => ("has a negative size", "it counts as 0"),
            Self::MissingSize => ("has no size", "it counts as 0"),
            Self::SeveralSizes => ("has several sizes", "the first is kept"),
            Self::SeveralProducers => (
                "is written by several tasks",
                "a reader gets it from each that is its parent, or else from all",
            ),
            Self::NegativeFlops => ("has a negative `size`", "it counts as 0 flops"),
            Self::MissingFlops => ("has no `size`", "it counts as 0 flops"),
            Self::NegativeEdge => ("has an edge of negative `size`", "that edge carries no data"),
        }
    }
}

pub(super) struct Reading<'a> {
    pub(super) source: &'a Source,
    pub(super) workflow: Workflow,
    /// Where each task of the file is declared. They are added before all others.
    offsets: Vec<usize>,
    /// For each kind, the name and place of its first case, and how many cases there are.
    repairs: OrderedMap<Repair, (String, Span, usize)>,
}

impl<'a> Reading<'a> {
    pub(super) fn new(source: &'a Source) -> Self {
        let (workflow, offsets, repairs) = Default::default();
        Self { source, workflow, offsets, repairs }
    }

    pub(super) fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.source.locate(span))
    }

    pub(super) fn repair(&mut self, repair: Repair, name: &str, span: Span) {
        self.repairs.entry(repair).or_insert_with(|| (quoted(name), span, 0)).2 += 1;
    }

    pub(super) fn number(&self, text: &str, what: &str, span: Span) -> Result<f64, Diagnostic> {
        parse_number(text.trim()).filter(|number| number.is_finite()).ok_or_else(|| {
            self.error(span, format!("`{what}` is {}, which is not a number", quoted(text)))
                .help("write it like 12.5 or 1e9, with no unit")
        })
    }

    pub(super) fn add_task(
        &mut self,
        (name, category): (&str, &str),
        work: Work,
        span: Span,
    ) -> Result<TaskId, Diagnostic> {
        self.offsets.push(span.start);
        let added = self.workflow.add_in_category(name, category, work);
        added.map_err(|error| error.at(self.source.locate(span)))
    }

    pub(super) fn check_count(&self, dependencies: usize, span: Span) -> Result<(), Diagnostic> {
        let limit = limits::DEPENDENCIES;
        if dependencies > limit {
            let message = format!("the workflow has more than {limit} dependencies and transfers");
            return Err(self.error(span, message).help("let one task stand between large groups"));
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Workflow, Diagnostic> {
        if self.workflow.computations().next().is_none() {
            return Err(Diagnostic::error("the workflow has no task")
                .at(Location::file(self.source.path()))
                .help("check that this is the file that you meant"));
        }
        if let Err(cycle) = self.workflow.order() {
            let offset = cycle.iter().find_map(|task| self.offsets.get(task.index()));
            let place = offset.map(|&offset| self.source.locate(offset..offset));
            return Err(self.workflow.cycle_error(&cycle).at(place));
        }
        for (repair, (name, span, cases)) in self.repairs {
            let (flaw, remedy) = repair.words();
            let others = if cases > 1 { format!(" ({cases} such cases)") } else { String::new() };
            let warning = Diagnostic::warning(format!("{name} {flaw}{others}; {remedy}"));
            self.workflow.warnings.push(warning.at(self.source.locate(span)));
        }
        Ok(self.workflow)
    }
}
