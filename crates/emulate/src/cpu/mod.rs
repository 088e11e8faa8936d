//! The CPU controller: it stops and resumes the processes of each host, to hold it to its speed.

mod window;

use std::collections::{BTreeMap, BTreeSet};
use std::os::fd::OwnedFd;

use gridloom_platform::HostId;
use gridloom_surf::{Computation, Engine};
use rustix::io::{Errno, Result};
use rustix::process::{Pid, PidfdFlags, Signal, getpgid, pidfd_open, pidfd_send_signal};

use self::window::Window;
use crate::system::cpu_time;

/// Real seconds between two looks at the processes.
const PERIOD: f64 = 2e-3;
/// Real seconds between two counts of the threads that want to run, which cost a file each.
const CENSUS_PERIOD: f64 = 0.01;
/// A process that has not run for this many real seconds is left alone, since stopping it could
/// interrupt what it waits for.
const IDLE_AFTER: f64 = 0.1;
/// Real seconds between two computations in a trace.
const SHOWING_PERIOD: f64 = 0.02;
/// The carrier's tags start at 1.
const UNUSED_TAG: u64 = 0;

struct Process {
    id: Pid,
    /// Unlike the id, it never comes to mean another process.
    handle: OwnedFd,
    cpu_time: f64,
    /// When it last ran, or wanted to.
    last_active: f64,
    is_stopped: bool,
}

impl Process {
    /// What it has used since the last look; `None` if it is gone.
    fn look(&mut self, now: f64) -> Option<f64> {
        let total = cpu_time(self.id)?;
        let used = (total - std::mem::replace(&mut self.cpu_time, total)).max(0.0);
        if used > 0.0 || self.is_stopped {
            self.last_active = now;
        }
        Some(used)
    }

    fn is_active(&self, now: f64) -> bool {
        now - self.last_active < IDLE_AFTER
    }

    fn runnable_threads(&mut self, now: f64) -> usize {
        let threads = std::fs::read_dir(format!("/proc/{}/task", self.id.as_raw_pid()));
        let states = threads.into_iter().flatten().flatten().filter_map(|thread| {
            let stat = std::fs::read(thread.path().join("stat")).ok()?;
            stat.get(stat.iter().rposition(|&byte| byte == b')')? + 2).copied()
        });
        let count = states.filter(|&state| state == b'R').count();
        if count > 0 {
            self.last_active = now;
        }
        count
    }

    fn set_stopped(&mut self, is_stopped: bool) {
        if std::mem::replace(&mut self.is_stopped, is_stopped) != is_stopped {
            let signal = if is_stopped { Signal::STOP } else { Signal::CONT };
            // It may have just died.
            let _ = pidfd_send_signal(&self.handle, signal);
        }
    }
}

#[derive(Default)]
struct Host {
    processes: Vec<Process>,
    window: Window,
    /// How many threads wanted to run when the host was last seen running.
    runnable: usize,
    last_census: f64,
    busy_cores: u32,
    unshown: f64,
}

pub(crate) struct Controller {
    hosts: BTreeMap<HostId, Host>,
    /// The flops a second that a real core stands for.
    core_speed: f64,
    rate: f64,
    last_look: f64,
    last_showing: f64,
    /// The processes that programs have stopped, which the controller must not resume.
    paused: BTreeSet<i32>,
}

impl Controller {
    pub(crate) fn new(core_speed: f64, rate: f64) -> Self {
        Self {
            hosts: BTreeMap::new(),
            core_speed,
            rate,
            last_look: 0.0,
            last_showing: 0.0,
            paused: BTreeSet::new(),
        }
    }

    /// A process has begun, or is about to end. `now` is in real seconds, here and below.
    pub(crate) fn count(&mut self, host: HostId, process: u32, now: f64) -> Result<()> {
        let id = i32::try_from(process).ok().and_then(Pid::from_raw).ok_or(Errno::SRCH)?;
        let host = self.hosts.entry(host).or_default();
        if let Some(known) = host.processes.iter_mut().find(|process| process.id == id) {
            let used = known.look(now).unwrap_or(0.0);
            host.window.charge(used / f64::from(host.busy_cores.max(1)));
            host.unshown += used;
            // It must not end before its host has paid for its last burst.
            known.set_stopped(host.window.is_spent() && !self.paused.contains(&id.as_raw_pid()));
        } else {
            let handle = pidfd_open(id, PidfdFlags::empty())?;
            let process =
                Process { id, handle, cpu_time: 0.0, last_active: now, is_stopped: false };
            host.processes.push(process);
        }
        Ok(())
    }

    /// A program is about to stop or continue a process, or the group `-target`.
    pub(crate) fn pause(&mut self, target: i32, is_paused: bool) {
        // A child can be stopped before it has been counted.
        let mut targets = Vec::from_iter((target > 0).then_some(target));
        for process in self.hosts.values_mut().flat_map(|host| &mut host.processes) {
            let is_in_group =
                || getpgid(Some(process.id)).is_ok_and(|group| -group.as_raw_pid() == target);
            if process.id.as_raw_pid() == target || (target < 0 && is_in_group()) {
                process.is_stopped = false;
                targets.push(process.id.as_raw_pid());
            }
        }
        self.paused.retain(|process| !targets.contains(process));
        self.paused.extend(targets.into_iter().filter(|_| is_paused));
    }

    pub(crate) fn is_paused(&self, process: i32) -> bool {
        self.paused.contains(&process)
    }

    pub(crate) fn next_look(&self) -> f64 {
        self.last_look + PERIOD
    }

    /// Returns a host that the machine cannot give its share, if there is one.
    pub(crate) fn look(&mut self, engine: &mut Engine, now: f64) -> Option<HostId> {
        let elapsed = now - std::mem::replace(&mut self.last_look, now);
        let is_showing = engine.is_observed() && now - self.last_showing >= SHOWING_PERIOD;
        if is_showing {
            self.last_showing = now;
        }
        let mut behind = None;
        for (&id, host) in &mut self.hosts {
            let mut used = 0.0;
            host.processes.retain_mut(|process| {
                let is_alive = process.look(now).map(|more| used += more).is_some();
                if !is_alive {
                    self.paused.remove(&process.id.as_raw_pid());
                }
                is_alive
            });
            if !host.window.is_spent() && now - host.last_census >= CENSUS_PERIOD {
                host.last_census = now;
                let active = host.processes.iter_mut().filter(|process| process.is_active(now));
                host.runnable = active.map(|process| process.runnable_threads(now)).sum();
            }
            // The window is that of one core, since a lone thread cannot use more.
            let busy_cores = (host.runnable as u32).clamp(1, engine.platform().host(id).cores());
            host.busy_cores = busy_cores;
            let share = self.rate * engine.speed(id) / self.core_speed;
            host.window.slide(elapsed, share, used / f64::from(busy_cores), host.runnable > 0);
            for process in &mut host.processes {
                let is_paused = self.paused.contains(&process.id.as_raw_pid());
                process.set_stopped(host.window.is_spent() && process.is_active(now) && !is_paused);
            }
            behind = behind.or(host.window.is_behind(share).then_some(id));
            host.unshown += used;
            if is_showing && host.unshown > 0.0 {
                let flops = std::mem::take(&mut host.unshown) * self.core_speed;
                let work = Computation::new(flops / f64::from(busy_cores)).threads(busy_cores);
                // It is there only to be seen, and a host that is off has nothing to show.
                let _ = engine.execute(id, work, UNUSED_TAG);
            }
        }
        behind
    }
}
