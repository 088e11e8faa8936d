//! The one stream that traces, reports, energy and metrics listen to.

use std::any::Any;
use std::sync::Arc;

use gridloom_platform::{DiskId, HostId, LinkId};

use crate::network::LinkState;
use crate::{ActionId, Date, DiskAccess, Engine, Outcome, ParallelTask};

/// Listens to a run. Give one to [`Engine::subscribe`].
pub trait Observer: Any {
    /// Called for each observation, in order of date, in seconds.
    fn observe(&mut self, now: f64, observation: &Observation<'_>);

    /// Whether to send [`Observation::HostLoad`] and [`Observation::LinkLoad`]. They have a price:
    /// each change of rate is worked out action by action, and speed profiles are played point
    /// by point.
    fn wants_loads(&self) -> bool {
        false
    }
}

/// Something that happened.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Observation<'a> {
    /// An action other than a deadline started, with this tag.
    Started(ActionId, u64, Work<'a>),
    /// A computation moved to this host, with these flops left.
    Relocated(ActionId, HostId, f64),
    /// An action is about to end early, with this much left, as [`Engine::remaining`] counts it.
    /// Of two such observations for one action, the first holds.
    Interrupted(ActionId, f64),
    /// All is done at this date, and the clock is about to move to that one.
    Advancing(f64, Gauge<'a>),
    /// An action that was reported as started has ended.
    Ended(ActionId, Outcome),
    /// A host went on (true) or off.
    HostState(HostId, bool),
    /// A host went to this pstate.
    Pstate(HostId, usize),
    /// One core of a host now has these flops a second. Changes from a profile are sent only
    /// if an observer wants loads.
    HostSpeed(HostId, f64),
    /// A host now delivers these flops a second, over all its cores.
    HostLoad(HostId, f64),
    /// Whether transfers cross the links of their routes. It is sent on subscribing, and when the
    /// network model is replaced.
    UsesLinks(bool),
    /// A link changed.
    LinkState(LinkId, LinkState),
    /// A link now carries these bytes a second, cross-traffic included.
    LinkLoad(LinkId, f64),
    /// Published by a layer above, such as a process's start; downcast it to that layer's type.
    Other(&'a dyn Any),
}

/// What an action does.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Work<'a> {
    /// These flops, on this host.
    Computation(HostId, f64),
    /// From a host to a host, these bytes.
    Transfer(HostId, HostId, f64),
    /// These bytes, on this disk.
    Disk(DiskId, DiskAccess, f64),
    /// A parallel task.
    Parallel(&'a ParallelTask),
    /// It only lets time pass.
    Sleep,
}

/// Tells how far actions have come, during an [`Observation::Advancing`].
#[derive(Clone, Copy)]
pub struct Gauge<'a>(pub(crate) &'a Engine);

impl Gauge<'_> {
    /// What [`Engine::remaining`] would say at a date between now and where the clock is going.
    #[inline]
    pub fn remaining(self, action: ActionId, date: f64) -> f64 {
        self.0.remaining_at(action, Date::from_seconds(date).max(self.0.now()))
    }
}

impl std::fmt::Debug for Gauge<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("Gauge")
    }
}

/// What a program says of itself for traces and reports, through [`Engine::publish`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Annotation {
    /// The action that has just started is of this category, such as a project or a type of task.
    Category(ActionId, Arc<str>),
    /// The action that has just started has this name.
    Name(ActionId, Arc<str>),
    /// The run has failed, as by a deadlock, for this reason.
    Failure(Arc<str>),
    /// The variable of this name, on a host or for the whole run, now has this value.
    Variable(Option<HostId>, Arc<str>, f64),
}

#[derive(Default)]
pub(crate) struct Observers {
    pub(crate) all: Vec<Box<dyn Observer>>,
    pub(crate) want_loads: bool,
}

impl Observers {
    /// With no subscriber, the observation is not even made.
    #[inline]
    pub(crate) fn tell<'a>(&mut self, now: crate::Date, make: impl FnOnce() -> Observation<'a>) {
        if !self.all.is_empty() {
            let observation = make();
            self.all.iter_mut().for_each(|observer| observer.observe(now.seconds(), &observation));
        }
    }
}

/// An [`Engine`](crate::Engine), or a simulation that runs on one. A tool that takes this works with all of them.
pub trait HasEngine {
    /// Lends the engine. `change` must not start actions or move the clock.
    fn with_engine<R>(&mut self, change: impl FnOnce(&mut crate::Engine) -> R) -> R;
}

impl HasEngine for crate::Engine {
    fn with_engine<R>(&mut self, change: impl FnOnce(&mut Self) -> R) -> R {
        change(self)
    }
}
