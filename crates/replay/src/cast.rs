//! The processes of a replay: their names, their hosts and the files that their actions are in.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use gridloom_msg::{Actor, Deployment, HostId, Platform};
use gridloom_text::{Diagnostic, Diagnostics, did_you_mean, quoted};

use crate::OrderedMap;

pub(crate) struct Role {
    pub(crate) name: Arc<str>,
    pub(crate) host: HostId,
    /// Which of the files holds its actions.
    pub(crate) file: u32,
    /// Its actions, once they are grouped.
    pub(crate) actions: Range<u32>,
}

pub(crate) struct Cast {
    /// With a deployment, role `i` is actor `i`. Without, roles come as the one file names them.
    pub(crate) deployment: Option<Deployment>,
    deployed: OrderedMap<Arc<str>, ()>,
    pub(crate) roles: Vec<Role>,
    pub(crate) files: Vec<PathBuf>,
}

impl Cast {
    pub(crate) fn new(
        platform: &Platform,
        actions: Option<&Path>,
        deployment: Option<Deployment>,
    ) -> Result<Self, Diagnostics> {
        // A file that several actors name is read once.
        let identity = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
        let mut files: OrderedMap<PathBuf, PathBuf> =
            actions.map(|path| (identity(path), path.into())).into_iter().collect();
        let (mut roles, mut deployed, mut problems) =
            (Vec::new(), OrderedMap::default(), Diagnostics::default());
        if let Some(deployment) = &deployment {
            deployment.check(platform)?;
        }
        for actor in deployment.iter().flat_map(Deployment::actors) {
            let file =
                own_file(actor).map(|path| files.insert_full(identity(&path), path).0 as u32);
            if file.is_none() && actions.is_none() {
                problems.push(no_action_file(actor));
            }
            let name: Arc<str> = actor.function.as_str().into();
            if deployed.insert(name.clone(), ()).is_some() {
                let message = format!("process {} is deployed twice", quoted(&name));
                problems.push(
                    Diagnostic::error(message)
                        .at(actor.location())
                        .help("in a replay, `function` is the name of one process"),
                );
            }
            roles.push(Role {
                name,
                host: platform.find_host(&actor.host)?,
                file: file.unwrap_or(0),
                actions: 0..0,
            });
            if problems.is_full() {
                break;
            }
        }
        if files.is_empty() && !problems.has_errors() {
            problems.push(
                Diagnostic::error("there is nothing to replay")
                    .help("give an action file, or a deployment whose actors name theirs"),
            );
        }
        if problems.has_errors() {
            return Err(problems);
        }
        Ok(Self { deployment, deployed, roles, files: files.into_values().collect() })
    }

    /// The role of that name. Without a deployment, each name must be asked for only once.
    pub(crate) fn cast(&mut self, platform: &Platform, name: &Arc<str>) -> Result<u32, Diagnostic> {
        let unknown =
            |why: &str| Diagnostic::error(format!("unknown process {}: {why}", quoted(name)));
        if self.deployment.is_some() {
            return self.deployed.get_index_of(name).map(|role| role as u32).ok_or_else(|| {
                let error = unknown("the deployment does not place it")
                    .help("add an <actor> whose `function` is this name");
                error.or_help(did_you_mean(name, self.deployed.keys()))
            });
        }
        let host = platform.find_host(name).map_err(|error| {
            let hint = error.help_text().unwrap_or_default();
            let help = if hint.ends_with('?') {
                hint.into()
            } else {
                format!("name it after its host, or place it with a deployment file; {hint}")
            };
            unknown("no host has this name").help(help)
        })?;
        self.roles.push(Role { name: name.clone(), host, file: 0, actions: 0..0 });
        Ok(self.roles.len() as u32 - 1)
    }
}

/// The file that an actor's first argument names, from the current folder or the deployment's.
fn own_file(actor: &Actor) -> Option<PathBuf> {
    let name = Path::new(actor.arguments.first()?);
    let beside = || actor.location().path().parent().unwrap_or(Path::new("")).join(name);
    Some(name.to_owned())
        .filter(|path| path.is_file())
        .or_else(|| Some(beside()).filter(|path| path.is_file()))
}

fn no_action_file(actor: &Actor) -> Diagnostic {
    let message = match actor.arguments.first() {
        Some(name) => format!(
            "cannot find {}, the action file of process {}",
            quoted(name),
            quoted(&actor.function)
        ),
        None => format!("process {} has no action file", quoted(&actor.function)),
    };
    let help = "name one as its first <argument>, from the current folder or the deployment's, or give one for all processes";
    Diagnostic::error(message).at(actor.location()).help(help)
}
