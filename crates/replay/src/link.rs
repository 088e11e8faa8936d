//! Finding the names of action files in the platform, and merging the files.

use gridloom_msg::{Error, Simulation};
use gridloom_text::{Diagnostic, Diagnostics, quoted};

use crate::OrderedMap;
use crate::action::Action;
use crate::cast::Cast;
use crate::file::{ActionFile, Culprit, Stretch};

/// Looking for a close name takes time, so no more than this many unknown ones are reported.
const MOST_PROBLEMS: usize = 20;

pub(crate) struct Linker<'a> {
    sim: &'a mut Simulation,
    pub(crate) cast: Cast,
    pub(crate) actions: Vec<Action>,
    pub(crate) stretches: Vec<Stretch>,
    /// The (sender, receiver) of each mailbox.
    pub(crate) pairs: Vec<(u32, u32)>,
    /// The places in `pairs`, kept only if there are several files to merge.
    mailboxes: OrderedMap<(u32, u32), usize>,
}

type Problems<'a> = Vec<(usize, Culprit<'a>, Diagnostic)>;

impl<'a> Linker<'a> {
    pub(crate) fn new(sim: &'a mut Simulation, cast: Cast) -> Self {
        let (actions, stretches, pairs, mailboxes) = Default::default();
        Self { sim, cast, actions, stretches, pairs, mailboxes }
    }

    /// Adds file number `index` of the cast.
    pub(crate) fn add(&mut self, index: u32, mut file: ActionFile) -> Result<(), Diagnostics> {
        let (mut actions, mut problems) = (std::mem::take(&mut file.actions), Problems::new());
        let roles = self.find_roles(&file, &mut problems);
        self.check_ownership(index, &file, &roles, &mut problems);
        let mailboxes = self.find_mailboxes(&file, &roles, &mut problems);
        let disks = self.find_disks(&file, &roles, &mut problems);
        let mut found = Diagnostics::default();
        found.extend(file.locate(problems));
        if self.pairs.len().max(self.sim.platform().disks().len()) > Action::MOST_TARGETS
            || self.actions.len() + actions.len() > Action::MOST
        {
            found.push(Action::too_many());
        }
        if found.has_errors() {
            return Err(found);
        }
        if index > 0 || !disks.is_empty() {
            for action in actions.iter_mut().filter(|action| action.verb().has_a_target()) {
                let targets = if action.verb().uses_a_disk() { &disks } else { &mailboxes };
                *action = Action::new(action.verb(), targets[action.target()], action.amount());
            }
        }
        let base = self.actions.len() as u32;
        let stretches = file.stretches.iter().filter_map(|&stretch| {
            Some(Stretch {
                process: roles[stretch.process as usize]?,
                first_action: base + stretch.first_action,
                ..stretch
            })
        });
        self.stretches.extend(stretches);
        match base {
            0 => self.actions = actions,
            _ => self.actions.append(&mut actions),
        }
        Ok(())
    }

    /// For each name of the file, its role, unless it is unknown.
    fn find_roles<'f>(
        &mut self,
        file: &'f ActionFile,
        problems: &mut Problems<'f>,
    ) -> Vec<Option<u32>> {
        let find = |(name, &line): (&'f std::sync::Arc<str>, &usize)| {
            let role = (problems.len() < MOST_PROBLEMS)
                .then(|| self.cast.cast(self.sim.platform(), name))?;
            role.map_err(|problem| problems.push((line, Culprit::Named(name), problem))).ok()
        };
        file.names.iter().map(find).collect()
    }

    fn check_ownership<'f>(
        &self,
        index: u32,
        file: &'f ActionFile,
        roles: &[Option<u32>],
        problems: &mut Problems<'f>,
    ) {
        let mut strays = file.stretches.iter().filter_map(|stretch| {
            let role = &self.cast.roles[roles[stretch.process as usize]? as usize];
            (role.file != index).then_some((stretch, role))
        });
        if let Some((stretch, role)) = strays.next() {
            let message = format!(
                "process {} takes its actions from {}",
                quoted(&role.name),
                self.cast.files[role.file as usize].display()
            );
            let problem = Diagnostic::error(message)
                .help("move its lines there, or change the actor's <argument>");
            let name = file.names.get_index(stretch.process as usize).map_or("", |(name, _)| name);
            problems.push((stretch.line, Culprit::Named(name), problem));
        }
    }

    /// For each pair of the file, its mailbox. Routes are checked on the way.
    fn find_mailboxes(
        &mut self,
        file: &ActionFile,
        roles: &[Option<u32>],
        problems: &mut Problems<'_>,
    ) -> Vec<usize> {
        let find = |(&(from, to), &first_send): (&(u32, u32), &usize)| {
            let pair = roles[from as usize]
                .zip(roles[to as usize])
                .filter(|_| problems.len() < MOST_PROBLEMS)?;
            let [from, to] = [pair.0, pair.1].map(|role| self.cast.roles[role as usize].host);
            if first_send > 0
                && let Err(Error::Invalid(problem)) = self.sim.check_route(from, to)
            {
                problems.push((first_send, Culprit::Object, Diagnostic::clone(&problem)));
            }
            let fresh = self.pairs.len();
            let mailbox = if self.cast.files.len() > 1 {
                *self.mailboxes.entry(pair).or_insert(fresh)
            } else {
                fresh
            };
            self.pairs.extend((mailbox == fresh).then_some(pair));
            Some(mailbox)
        };
        file.pairs.iter().filter_map(find).collect()
    }

    fn find_disks(
        &self,
        file: &ActionFile,
        roles: &[Option<u32>],
        problems: &mut Problems<'_>,
    ) -> Vec<usize> {
        let find = |((process, name), &line): (&(u32, Box<str>), &usize)| {
            let role = roles[*process as usize].filter(|_| problems.len() < MOST_PROBLEMS)?;
            let disk =
                self.sim.platform().host(self.cast.roles[role as usize].host).find_disk(name);
            disk.map(|disk| disk.index())
                .map_err(|problem| problems.push((line, Culprit::Object, problem)))
                .ok()
        };
        file.disks.iter().filter_map(find).collect()
    }
}
