//! A replay that has been read and checked.

use std::path::Path;

use gridloom_msg::{Deployment, Simulation};
use gridloom_text::{Diagnostic, Diagnostics, quoted};

use crate::action::Action;
use crate::cast::Cast;
use crate::read::{Reader, for_each_statement};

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
    /// Reads the actions, and checks their hosts, disks and routes against `sim`.
    ///
    /// A deployment places each process, whose name is its `function`. An actor's first argument
    /// may name its own action file, and if all do, `actions` can be left out. With no deployment,
    /// the platform's own actors are used, or else each process runs on the host of its name.
    pub fn load(
        sim: &mut Simulation,
        actions: Option<&Path>,
        deployment: Option<Deployment>,
    ) -> Result<Self, Diagnostics> {
        let own =
            || Some(sim.platform().deployment().clone()).filter(|own| !own.actors().is_empty());
        let cast = Cast::new(sim.platform(), actions, deployment.or_else(own))?;
        let mut reader = Reader::new(sim, cast);
        reader.read_all()?;
        let Reader { mut cast, actions, stretches, pairs, .. } = reader;
        let (actions, mut order) = group(&mut cast, actions, &stretches);
        if cast.deployment.is_some() {
            order.sort_unstable();
        }
        Ok(Self { cast, actions, order, pairs: pairs.into_keys().collect() })
    }

    /// Checks the syntax of an action file with no platform, and counts its actions.
    pub fn check_syntax(path: &Path) -> Result<usize, Diagnostics> {
        let (mut problems, mut count) = (Diagnostics::default(), 0);
        for_each_statement(path, &mut problems, |_, _| {
            count += 1;
            Ok(())
        });
        if problems.has_errors() { Err(problems) } else { Ok(count) }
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
        let idle = actors.zip(self.cast.roles.values()).filter(|(_, role)| role.actions.is_empty());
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
fn group(
    cast: &mut Cast,
    actions: Vec<Action>,
    stretches: &[(u32, u32)],
) -> (Vec<Action>, Vec<u32>) {
    let ends = stretches.iter().skip(1).map(|stretch| stretch.1).chain([actions.len() as u32]);
    let spans = stretches.iter().zip(ends).map(|(&(process, start), end)| (process, start..end));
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
    for role in cast.roles.values_mut() {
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
