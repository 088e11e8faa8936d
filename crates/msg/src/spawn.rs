//! Creating processes, from outside the simulation or from another process.

use std::sync::Arc;

use gridloom_simix::{Body, Operation, ProcessSpec, current};

use crate::{Activity, Exit, HostId, Platform, Process, ProcessId, Result, Simulation};

/// A host's id or its name.
pub trait HostRef {
    /// The id, or an error that suggests a close name.
    fn resolve(self, platform: impl FnOnce() -> Platform) -> Result<HostId>;
}

impl HostRef for HostId {
    #[inline]
    fn resolve(self, _: impl FnOnce() -> Platform) -> Result<HostId> {
        Ok(self)
    }
}

impl<S: AsRef<str> + ?Sized> HostRef for &S {
    fn resolve(self, platform: impl FnOnce() -> Platform) -> Result<HostId> {
        Ok(platform().find_host(self.as_ref())?)
    }
}

impl HostRef for String {
    fn resolve(self, platform: impl FnOnce() -> Platform) -> Result<HostId> {
        self.as_str().resolve(platform)
    }
}

/// Who creates a process: a `&mut` [`Simulation`], which gets its id at once, or a [`Process`],
/// which gets an [`Activity`] to wait for or detach.
pub trait Spawner: sealed::Submit {
    /// What spawning returns.
    type Spawned;

    #[doc(hidden)]
    fn submit(self, spec: Result<ProcessSpec>, body: Body) -> Self::Spawned;
}

mod sealed {
    pub trait Submit {}

    impl Submit for &mut crate::Simulation {}
    impl Submit for crate::Process {}
}

impl Spawner for &mut Simulation {
    type Spawned = Result<ProcessId>;

    #[inline]
    fn submit(self, spec: Result<ProcessSpec>, body: Body) -> Result<ProcessId> {
        self.kernel_mut().spawn(spec?, body)
    }
}

impl Spawner for Process {
    type Spawned = Activity<ProcessId>;

    fn submit(self, spec: Result<ProcessSpec>, body: Body) -> Activity<ProcessId> {
        match spec {
            Ok(spec) => Activity::typed(current::start(Operation::Spawn(Box::new((spec, body))))),
            Err(unknown) => Activity::call(|_| Err(unknown)),
        }
    }
}

/// The options of a process about to be spawned.
///
/// Spawning on a host that is off gives [`Error::HostFailure`](crate::Error::HostFailure).
#[must_use = "a builder does nothing until `.spawn(…)` or `.spawn_async(…)`"]
pub struct ProcessBuilder<S> {
    spawner: S,
    spec: Result<ProcessSpec>,
    stack_size: usize,
}

impl<S: Spawner> ProcessBuilder<S> {
    fn with(self, change: impl FnOnce(ProcessSpec) -> ProcessSpec) -> Self {
        Self { spec: self.spec.map(change), ..self }
    }

    /// Makes it a daemon, which is killed once only daemons are left.
    pub fn daemon(self) -> Self {
        self.with(ProcessSpec::daemon)
    }

    /// Delays its start until this date.
    pub fn start_at(self, date: f64) -> Self {
        self.with(|spec| spec.start_at(date))
    }

    /// Kills it at this date, if that is after its start.
    pub fn kill_at(self, date: f64) -> Self {
        self.with(|spec| spec.kill_at(date))
    }

    /// If its host is off when it should start, starts it when the host comes on.
    pub fn wait_for_host(self) -> Self {
        self.with(ProcessSpec::wait_for_host)
    }

    /// Calls `hook` when it ends, in each of its lives, even if it never started.
    pub fn on_exit(self, hook: impl Fn(Exit) + Send + Sync + 'static) -> Self {
        self.with(|spec| spec.on_exit(hook))
    }

    /// Sets the bytes of stack of a green process; 256 KiB by default. Only the pages that it
    /// touches take memory, and an overflow stops the run with the process's name.
    pub fn stack_size(self, stack_size: usize) -> Self {
        Self { stack_size, ..self }
    }

    /// Starts it afresh each time its host comes back on, like a service at boot, whether it died
    /// with the host or had finished before. Each life has a new id and the same options, and runs a
    /// clone of the closure. Killing it ends that.
    pub fn restart(self) -> Restarting<S> {
        Restarting(self)
    }

    /// Spawns a green process: plain code that blocks with [`Activity::wait`].
    pub fn spawn(self, body: impl FnOnce(Process) -> Result + Send + 'static) -> S::Spawned {
        self.spawner.submit(self.spec, green(self.stack_size, body))
    }

    /// Spawns an async process, as in `async move |p| { p.sleep(1.0).await }`.
    #[inline]
    pub fn spawn_async<F>(self, body: impl FnOnce(Process) -> F + Send + 'static) -> S::Spawned
    where
        F: Future<Output = Result> + Send + 'static,
    {
        self.spawner.submit(self.spec, future(body))
    }

    /// Spawns an async process that keeps values such as `Rc` across an `.await`. Like a green
    /// process, it stays on one thread.
    pub fn spawn_local<F>(self, body: impl FnOnce(Process) -> F + Send + 'static) -> S::Spawned
    where
        F: Future<Output = Result> + 'static,
    {
        self.spawner.submit(self.spec, Body::local(|| body(Process(()))))
    }
}

/// A [`ProcessBuilder`] for a process that restarts with its host.
#[must_use = "a builder does nothing until `.spawn(…)` or `.spawn_async(…)`"]
pub struct Restarting<S>(ProcessBuilder<S>);

impl<S: Spawner> Restarting<S> {
    /// Spawns a green process.
    pub fn spawn(
        self,
        body: impl FnOnce(Process) -> Result + Clone + Send + 'static,
    ) -> S::Spawned {
        let stack_size = self.0.stack_size;
        self.submit(move || green(stack_size, body.clone()))
    }

    /// Spawns an async process.
    pub fn spawn_async<F>(
        self,
        body: impl FnOnce(Process) -> F + Clone + Send + 'static,
    ) -> S::Spawned
    where
        F: Future<Output = Result> + Send + 'static,
    {
        self.submit(move || future(body.clone()))
    }

    fn submit(self, make: impl Fn() -> Body + Send + 'static) -> S::Spawned {
        let first = make();
        self.0.spawner.submit(self.0.spec.map(|spec| spec.restart_with(make)), first)
    }
}

fn green(stack_size: usize, body: impl FnOnce(Process) -> Result + Send + 'static) -> Body {
    Body::green_with_stack(stack_size, || body(Process(())))
}

#[inline]
fn future<F: Future<Output = Result> + Send + 'static>(
    body: impl FnOnce(Process) -> F + Send + 'static,
) -> Body {
    Body::future(async { body(Process(())).await })
}

impl Simulation {
    /// Describes a process, to give it options before spawning it. Names need not be unique.
    ///
    /// ```
    /// # fn f(sim: &mut gridloom_msg::Simulation) -> gridloom_msg::Result {
    /// sim.process("heartbeat", "alice").daemon().restart().spawn_async(async |p| {
    ///     loop {
    ///         p.sleep(10.0).await?;
    ///     }
    /// })?;
    /// # Ok(()) }
    /// ```
    #[inline]
    pub fn process(
        &mut self,
        name: impl Into<Arc<str>>,
        host: impl HostRef,
    ) -> ProcessBuilder<&mut Self> {
        let spec =
            host.resolve(|| self.platform().clone()).map(|host| ProcessSpec::new(name, host));
        ProcessBuilder { spawner: self, spec, stack_size: Body::STACK_SIZE }
    }

    /// Spawns a green process: plain code that blocks with [`Activity::wait`].
    pub fn spawn(
        &mut self,
        name: impl Into<Arc<str>>,
        host: impl HostRef,
        body: impl FnOnce(Process) -> Result + Send + 'static,
    ) -> Result<ProcessId> {
        self.process(name, host).spawn(body)
    }

    /// Spawns an async process, as in `async move |p| { p.sleep(1.0).await }`.
    #[inline]
    pub fn spawn_async<F>(
        &mut self,
        name: impl Into<Arc<str>>,
        host: impl HostRef,
        body: impl FnOnce(Process) -> F + Send + 'static,
    ) -> Result<ProcessId>
    where
        F: Future<Output = Result> + Send + 'static,
    {
        self.process(name, host).spawn_async(body)
    }
}

/// Creating processes. Wait for the activity to get the new id, or detach it.
impl Process {
    /// Describes a process, to give it options before spawning it.
    pub fn process(self, name: impl Into<Arc<str>>, host: impl HostRef) -> ProcessBuilder<Self> {
        let spec = host.resolve(current::platform).map(|host| ProcessSpec::new(name, host));
        ProcessBuilder { spawner: self, spec, stack_size: Body::STACK_SIZE }
    }

    /// Spawns a green process.
    pub fn spawn(
        self,
        name: impl Into<Arc<str>>,
        host: impl HostRef,
        body: impl FnOnce(Process) -> Result + Send + 'static,
    ) -> Activity<ProcessId> {
        self.process(name, host).spawn(body)
    }

    /// Spawns an async process.
    pub fn spawn_async<F>(
        self,
        name: impl Into<Arc<str>>,
        host: impl HostRef,
        body: impl FnOnce(Process) -> F + Send + 'static,
    ) -> Activity<ProcessId>
    where
        F: Future<Output = Result> + Send + 'static,
    {
        self.process(name, host).spawn_async(body)
    }
}
