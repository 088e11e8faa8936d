//! What a step did, in the terms that decide whether it commutes with another.

use gridloom_lmm::collections::NIL;

use crate::current::split_mix;

/// A list of steps, as a stretch of [`Effect::lists`].
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Steps(u32, u32);

/// Combines two numbers into a name, which is the same in every execution.
#[inline]
pub(super) fn name(kind: u64, of: u64) -> u64 {
    split_mix(&mut (of ^ kind.wrapping_mul(0xd6e8_feb8_6659_fd93).rotate_left(29)))
}

/// A piece of state that steps may share. A site is a mailbox, a lock or the end of a process.
#[derive(Clone, Copy)]
pub(super) enum Object {
    Process(u32),
    /// Whether an activity has ended.
    Outcome(u64),
    /// The order of the receives, or of the waiters.
    Demand(u64),
    /// The order of the sends, or of the releases.
    Supply(u64),
    Host(usize),
    AnyHost,
    /// The numbering of processes.
    Births,
    /// What [`in_order`](crate::current::in_order) guards.
    Shared,
}

/// A step's use of one piece of state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Access {
    /// Names the piece, alike in every execution. Its bits are well mixed.
    pub object: u64,
    /// Whether the step may have changed it.
    pub writes: bool,
}

/// How much a step has to do with the others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reach {
    /// Only what its accesses say.
    #[default]
    Local,
    /// It conflicts with every step.
    Global,
    /// It needs all earlier steps, and all later ones need it.
    Barrier,
}

/// A move that could have been made, had a rival step not come first.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Missed<'a> {
    /// The [id](super::Move::id) that it would have had.
    pub id: u64,
    /// The steps that it needs.
    pub causes: &'a [u32],
    /// The steps that rule it out; at least one.
    pub rivals: &'a [u32],
}

/// What a step did.
#[derive(Debug, Default)]
pub struct Effect {
    /// All the lists of steps of one execution, end to end.
    pub(super) lists: Vec<u32>,
    pub(super) causes: Steps,
    pub(super) accesses: Vec<Access>,
    pub(super) reach: Reach,
    pub(super) missed: Vec<(u64, Steps, Steps)>,
    pub(super) digest: u64,
    pub(super) story: Vec<(String, String)>,
}

impl Effect {
    /// The earlier steps without which it could not have happened.
    #[inline]
    pub fn causes(&self) -> &[u32] {
        self.steps(self.causes)
    }

    /// The state that it used, each piece once. Two steps conflict if one writes what the other uses.
    #[inline]
    pub fn accesses(&self) -> &[Access] {
        &self.accesses
    }

    /// Whether it also conflicts with all else.
    #[inline]
    pub fn reach(&self) -> Reach {
        self.reach
    }

    /// The moves that have turned out to be impossible only because of an earlier step, or this one.
    #[inline]
    pub fn missed(&self) -> impl Iterator<Item = Missed<'_>> {
        self.missed.iter().map(|&(id, causes, rivals)| Missed {
            id,
            causes: self.steps(causes),
            rivals: self.steps(rivals),
        })
    }

    /// A hash of what it did, which differs if the program does not repeat itself.
    #[inline]
    pub fn digest(&self) -> u64 {
        self.digest
    }

    /// Who did what, if the stepper [narrates](super::Stepper::narrate).
    pub fn story(&self) -> &[(String, String)] {
        &self.story
    }

    /// Keeps those of the steps that have happened.
    #[inline]
    pub(super) fn list(&mut self, steps: &[u32]) -> Steps {
        let start = self.lists.len() as u32;
        steps.iter().filter(|&&step| step != NIL).for_each(|&step| self.lists.push(step));
        Steps(start, self.lists.len() as u32)
    }

    #[inline]
    pub(super) fn steps(&self, Steps(start, end): Steps) -> &[u32] {
        &self.lists[start as usize..end as usize]
    }

    /// Whether the last step of `history`, which has the causes of each, needs `earlier`.
    pub(super) fn needs(&self, history: &[Steps], earlier: u32) -> bool {
        let since = &history[earlier as usize..];
        let mut is_needed = vec![false; since.len()];
        is_needed[since.len() - 1] = true;
        for (step, &causes) in since.iter().enumerate().rev() {
            if is_needed[step] {
                let causes =
                    self.steps(causes).iter().filter_map(|cause| cause.checked_sub(earlier));
                causes.for_each(|cause| is_needed[cause as usize] = true);
            }
        }
        is_needed[0]
    }

    pub(super) fn restart(&mut self, causes: Steps) {
        (self.causes, self.reach, self.digest) = (causes, Reach::Local, 0);
        self.accesses.clear();
        self.missed.clear();
        self.story.clear();
    }

    #[inline]
    pub(super) fn read(&mut self, object: Object) {
        self.access(object, false);
    }

    #[inline]
    pub(super) fn write(&mut self, object: Object) {
        self.access(object, true);
    }

    pub(super) fn mix(&mut self, value: u64) {
        self.digest = name(self.digest, value);
    }

    #[inline(always)]
    fn access(&mut self, object: Object, writes: bool) {
        let object = match object {
            Object::Process(actor) => name(1, actor.into()),
            Object::Outcome(act) => name(2, act),
            Object::Demand(site) => name(3, site),
            Object::Supply(site) => name(4, site),
            Object::Host(host) => name(5, host as u64),
            Object::AnyHost => name(6, 0),
            Object::Births => name(7, 0),
            Object::Shared => name(8, 0),
        };
        match self.accesses.iter_mut().find(|access| access.object == object) {
            Some(access) => access.writes |= writes,
            None => {
                self.accesses.push(Access { object, writes });
                self.digest = self.digest.wrapping_add(object);
            }
        }
    }
}
