//! What a process does to other processes, to hosts and to links.

use gridloom_simix::{Operation, current};
use gridloom_text::Diagnostic;

use crate::process::start;
use crate::{Activity, HostId, HostRef, Kernel, LinkId, Process, ProcessId};

/// Other processes, hosts and links. None of this takes simulated time. What returns nothing takes
/// effect when this process next waits or ends, in the order it was asked.
impl Process {
    /// Waits until a process has ended.
    pub fn join(self, process: ProcessId) -> Activity<()> {
        start(Operation::Join(process))
    }

    /// Kills a process, which may be this one. Its activities stop, and its destructors run.
    /// A process that restarts is ended for good by the id of any of its lives.
    pub fn kill(self, process: ProcessId) {
        current::kill(process);
    }

    /// Freezes a process with its computations and transfers. Its sleeps and timeouts run on.
    pub fn suspend(self, process: ProcessId) {
        self.tell(move |kernel| kernel.set_suspended(process, true));
    }

    /// Lets a suspended process go on.
    pub fn resume(self, process: ProcessId) {
        self.tell(move |kernel| kernel.set_suspended(process, false));
    }

    /// Moves a process, which may be this one, to another host, with its computations.
    pub fn migrate(self, process: ProcessId, to: impl HostRef) -> Activity<()> {
        self.on_host(to, |host| Activity::call(move |kernel| kernel.migrate(process, host)))
    }

    /// Turns a host off, which kills its processes, or on, which restarts those that restart.
    pub fn set_host_on(self, host: HostId, is_on: bool) {
        self.tell(move |kernel| kernel.with_engine(|engine| engine.set_on(host, is_on)));
    }

    /// Turns a link off, which fails the transfers on it, or on.
    pub fn set_link_on(self, link: LinkId, is_on: bool) {
        self.tell(move |kernel| kernel.with_engine(|engine| engine.set_link_on(link, is_on)));
    }

    /// Asks whether a host is on.
    pub fn is_host_on(self, host: impl HostRef) -> Activity<bool> {
        self.on_host(host, |host| self.control(move |kernel| kernel.engine().is_on(host)))
    }

    /// Changes a host's pstate, which running computations feel at once.
    pub fn set_pstate(self, host: impl HostRef, pstate: usize) -> Activity<()> {
        self.on_host(host, |host| {
            Activity::call(move |kernel| {
                Ok(kernel.with_engine(|engine| engine.set_pstate(host, pstate))?)
            })
        })
    }

    /// Chooses which of its Wi-Fi link's rates a station uses from now on.
    pub fn set_wifi_rate(self, station: HostId, index: usize) {
        self.tell(move |kernel| kernel.with_engine(|engine| engine.set_wifi_rate(station, index)));
    }

    /// Asks how many joules a host has used so far.
    pub fn energy(self, host: impl HostRef) -> Activity<f64> {
        let not_metered = || {
            Diagnostic::error("energy is not metered")
                .help("build the simulation with `.meter_energy()`")
        };
        self.on_host(host, |host| {
            Activity::call(move |kernel| {
                Ok(kernel.engine().host_energy(host).ok_or_else(not_metered)?)
            })
        })
    }

    /// Has the maestro run `call`, which can read and change anything: the speed of a host, the
    /// bandwidth of a link, which processes live.
    ///
    /// ```
    /// # fn body(p: gridloom_msg::Process) -> gridloom_msg::Result {
    /// let host = p.host();
    /// let speed = p.control(move |kernel| kernel.engine().speed(host)).wait()?;
    /// let link = p.platform().find_link("backbone")?;
    /// p.control(move |kernel| kernel.with_engine(|engine| engine.set_bandwidth(link, 1e6))).wait()??;
    /// # Ok(()) }
    /// ```
    pub fn control<T: Send + 'static>(
        self,
        call: impl FnOnce(&mut Kernel) -> T + Send + 'static,
    ) -> Activity<T> {
        Activity::call(|kernel| Ok(call(kernel)))
    }

    pub(crate) fn tell(self, call: impl FnOnce(&mut Kernel) + Send + 'static) {
        self.control(call).detach();
    }
}
