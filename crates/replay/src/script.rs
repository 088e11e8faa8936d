//! A replay that has been read and checked.

use std::path::Path;

use gridloom_msg::{Deployment, Simulation};
use gridloom_text::{Diagnostic, Diagnostics, quoted};

use crate::action::Action;
use crate::cast::Cast;
use crate::file::{ActionFile, Stretch};
use crate::link::Linker;

/// The actions of every process, checked against a platform.
pub struct Script {
    pub(crate) cast: Cast,
    /// Each process's side by side.
    pub(crate) actions: Vec<Action>,
    /// The processes that have actions, in the order they start.
    pub(crate) order: Vec<u32>,
    /// The (sender, receiver) of each mailbox.
    pub(crate) pairs: Vec<(u32, u32)>,
}

impl Script {
    /// Checks the hosts, disks and routes of some actions against `sim`.
    ///
    /// A deployment places each process, whose name is its `function`. An actor's first argument
    /// may name its own action file, and if all do, `actions` can be left out. With no deployment,
    /// the platform's own actors are used, or else each process runs on the host of its name.
    pub fn new(
        sim: &mut Simulation,
        mut actions: Option<ActionFile>,
        deployment: Option<Deployment>,
    ) -> Result<Self, Diagnostics> {
        let own =
            || Some(sim.platform().deployment().clone()).filter(|own| !own.actors().is_empty());
        let cast = Cast::new(
            sim.platform(),
            actions.as_ref().map(|file| file.path.as_path()),
            deployment.or_else(own),
        )?;
        let (mut linker, mut problems) = (Linker::new(sim, cast), Diagnostics::default());
        for (index, path) in (0..).zip(linker.cast.files.clone()) {
            let added = actions
                .take()
                .map_or_else(|| ActionFile::load(path), Ok)
                .and_then(|file| linker.add(index, file));
            problems.extend(added.err().into_iter().flatten());
            if problems.is_full() {
                break;
            }
        }
        if problems.has_errors() {
            return Err(problems);
        }
        let Linker { mut cast, actions, stretches, pairs, .. } = linker;
        let (actions, mut order) = group(&mut cast, actions, &stretches);
        if cast.deployment.is_some() {
            order.sort_unstable();
        }
        Ok(Self { cast, actions, order, pairs })
    }

    /// How many actions there are.
    pub fn action_count(&self) -> usize {
        self.actions.len()
    }

    /// The files that the actions came from.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.cast.files.iter().map(AsRef::as_ref)
    }

    /// A warning for an empty replay, and for each deployed process that has no action.
    pub fn warnings(&self) -> Diagnostics {
        let actors = self.cast.deployment.iter().flat_map(Deployment::actors);
        let idle = actors.zip(&self.cast.roles).filter(|(_, role)| role.actions.is_empty());
        let mut warnings = Diagnostics::default();
        warnings.extend(idle.take(Diagnostics::LIMIT).map(|(actor, _)| {
            Diagnostic::warning(format!("process {} has no action", quoted(&actor.function)))
                .at(actor.location())
                .help("its lines must start with this name")
        }));
        if self.actions.is_empty() && warnings.is_empty() {
            let file = self.files().next().map(gridloom_text::Location::file);
            warnings.push(
                Diagnostic::warning("the file has no action")
                    .at(file)
                    .help("write lines such as `alice compute 1e9`"),
            );
        }
        warnings
    }
}

/// Puts each process's actions side by side, and lists the processes in the order of their first.
fn group(cast: &mut Cast, actions: Vec<Action>, stretches: &[Stretch]) -> (Vec<Action>, Vec<u32>) {
    let ends =
        stretches.iter().skip(1).map(|stretch| stretch.first_action).chain([actions.len() as u32]);
    let spans = stretches
        .iter()
        .zip(ends)
        .map(|(stretch, end)| (stretch.process, stretch.first_action..end));
    let mut order = Vec::new();
    for (process, span) in spans.clone() {
        let own = &mut cast.roles[process as usize].actions;
        if own.start == own.end {
            order.push(process);
            *own = span;
        } else {
            own.end += span.len() as u32;
        }
    }
    if order.len() == stretches.len() {
        return (actions, order);
    }
    let (mut grouped, mut next) = (actions.clone(), 0);
    for role in &mut cast.roles {
        let start = next;
        next += role.actions.len() as u32;
        role.actions = start..start;
    }
    for (process, span) in spans {
        let own = &mut cast.roles[process as usize].actions;
        grouped[own.end as usize..][..span.len()]
            .copy_from_slice(&actions[span.start as usize..span.end as usize]);
        own.end += span.len() as u32;
    }
    (grouped, order)
}
