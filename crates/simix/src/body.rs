//! What a process runs, and how it lives.

use std::pin::Pin;
use std::sync::Arc;

use gridloom_platform::HostId;

use crate::{Error, Exit};

pub(crate) type Ending = Result<(), Error>;
pub(crate) type LocalFuture = Pin<Box<dyn Future<Output = Ending>>>;
pub(crate) type GreenFunction = Box<dyn FnOnce() -> Ending + Send>;

/// The code of a process.
pub struct Body(pub(crate) Code);

#[derive(Default)]
pub(crate) enum Code {
    /// Any thread may give it its next turn.
    Movable(Pin<Box<dyn Future<Output = Ending> + Send>>),
    /// Its first turn pins it to a thread.
    Unpinned(Box<Recipe>),
    /// It lives in this place of its thread's table.
    Pinned(u32),
    #[default]
    Gone,
}

pub(crate) enum Recipe {
    Green { function: GreenFunction, stack_size: usize },
    Local(Box<dyn FnOnce() -> LocalFuture + Send>),
}

impl Body {
    /// The stack of a green process, in bytes, unless another size is asked for. Only the pages
    /// that it touches take memory.
    pub const STACK_SIZE: usize = 256 << 10;

    /// An async process. It costs the size of its future, and any thread can run it.
    #[inline]
    pub fn future(future: impl Future<Output = Result<(), Error>> + Send + 'static) -> Self {
        Self(Code::Movable(Box::pin(future)))
    }

    /// An async process that need not be `Send`, and so stays on one thread.
    pub fn local<F>(make: impl FnOnce() -> F + Send + 'static) -> Self
    where
        F: Future<Output = Result<(), Error>> + 'static,
    {
        Self(Code::Unpinned(Box::new(Recipe::Local(Box::new(|| Box::pin(make()))))))
    }

    /// A green process: plain blocking code on a stack of its own, which stays on one thread.
    pub fn green(function: impl FnOnce() -> Result<(), Error> + Send + 'static) -> Self {
        Self::green_with_stack(Self::STACK_SIZE, function)
    }

    /// A green process with a stack of this many bytes, from 16 KiB up.
    pub fn green_with_stack(
        stack_size: usize,
        function: impl FnOnce() -> Result<(), Error> + Send + 'static,
    ) -> Self {
        Self(Code::Unpinned(Box::new(Recipe::Green { function: Box::new(function), stack_size })))
    }
}

/// The name, place and life of a process to spawn.
pub struct ProcessSpec {
    pub(crate) name: Arc<str>,
    pub(crate) host: HostId,
    pub(crate) is_daemon: bool,
    pub(crate) start_at: Option<f64>,
    pub(crate) waits_for_host: bool,
    /// It starts when its host next comes on, even if the host is on now.
    pub(crate) waits_for_boot: bool,
    pub(crate) life: Life,
}

/// What carries over to a restarted process.
#[derive(Default)]
pub(crate) struct Life {
    pub(crate) line: u32,
    pub(crate) kill_at: Option<f64>,
    pub(crate) respawn: Option<Box<dyn FnMut() -> Body + Send>>,
    pub(crate) exit_hooks: Vec<Arc<dyn Fn(Exit) + Send + Sync>>,
}

impl ProcessSpec {
    /// A process that starts at once. Names need not be unique.
    #[inline]
    pub fn new(name: impl Into<Arc<str>>, host: HostId) -> Self {
        Self {
            name: name.into(),
            host,
            is_daemon: false,
            start_at: None,
            waits_for_host: false,
            waits_for_boot: false,
            life: Life::default(),
        }
    }

    /// Makes it a daemon, which is killed once only daemons are left.
    #[must_use]
    pub fn daemon(self) -> Self {
        Self { is_daemon: true, ..self }
    }

    /// Delays its start until this date.
    #[must_use]
    pub fn start_at(self, date: f64) -> Self {
        Self { start_at: Some(date), ..self }
    }

    /// Kills it at this date, if that is after its start.
    #[must_use]
    pub fn kill_at(mut self, date: f64) -> Self {
        self.life.kill_at = Some(date);
        self
    }

    /// If its host is off when it should start, starts it when the host comes on, and not never.
    #[must_use]
    pub fn wait_for_host(self) -> Self {
        Self { waits_for_host: true, ..self }
    }

    /// Starts a new body each time its host comes back on, whether it died with the host or had
    /// finished before. Killing it, by the id of any of its lives, or its failure, ends that.
    #[must_use]
    pub fn restart_with(mut self, make: impl FnMut() -> Body + Send + 'static) -> Self {
        self.life.respawn = Some(Box::new(make));
        self
    }

    /// Calls `hook` when it ends, in each of its lives, even if it never started.
    #[must_use]
    pub fn on_exit(mut self, hook: impl Fn(Exit) + Send + Sync + 'static) -> Self {
        self.life.exit_hooks.push(Arc::new(hook));
        self
    }
}
