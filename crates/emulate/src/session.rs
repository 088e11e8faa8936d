//! The loop of a run: it keeps the engine at the programs' date, and serves them.

use std::io;
use std::os::fd::OwnedFd;
use std::time::Duration;

use gridloom_platform::HostId;
use gridloom_surf::{Date, Engine, Event};
use gridloom_text::{Diagnostic, quoted};
use rustix::event::epoll::{self, EventData, EventFlags};
use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::carrier::Carrier;
use crate::clock::Clock;
use crate::control::{Answer, Control, Question};
use crate::cpu::Controller;
use crate::launcher::Launcher;
use crate::paths::Paths;
use crate::programs::{Programs, Role};
use crate::sockets::Sockets;
use crate::{Summary, directory, system};

/// The engine does not tell when a transfer will end, so it is asked this often, in real seconds.
const TRANSFER_PERIOD: f64 = 250e-6;
const TOLERATED_LAG: f64 = 0.1;
/// The emulator is overloaded if it has not had to wait for this many real seconds.
const TOLERATED_RUSH: f64 = 0.25;

pub(crate) struct Session<'a> {
    engine: &'a mut Engine,
    clock: Clock,
    control: Control,
    launcher: Launcher,
    /// An epoll set, by index of actor.
    keepers: OwnedFd,
    programs: Programs<'a>,
    sockets: Sockets,
    controller: Controller,
}

impl<'a> Session<'a> {
    /// The clock starts here.
    pub(crate) fn new(
        engine: &'a mut Engine,
        paths: Paths,
        roles: &'a [Role],
        (rate, core_speed): (f64, f64),
    ) -> io::Result<Self> {
        // It holds a descriptor for each socket and each process of all the programs.
        let maximum = getrlimit(Resource::Nofile).maximum;
        let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
        Ok(Self {
            control: Control::new()?,
            launcher: Launcher::new(engine.platform())?,
            keepers: epoll::create(epoll::CreateFlags::CLOEXEC)?,
            programs: Programs::new(roles),
            sockets: Sockets::new(Carrier::new(paths, rate))?,
            controller: Controller::new(core_speed, rate),
            engine,
            clock: Clock::start(rate),
        })
    }

    pub(crate) fn run(mut self, mut warn: impl FnMut(Diagnostic)) -> Result<Summary, Diagnostic> {
        let rate = self.clock.rate;
        let (mut greatest_lag, mut last_rest, mut fell_behind) = (0.0f64, 0.0, false);
        while !self.programs.are_done(self.engine) && !system::is_interrupted() {
            let due = self.next_wake();
            let before = self.clock.elapsed();
            let [has_question, has_traffic, has_exits] = self.wait(due - before);
            let woken = self.clock.elapsed();
            if woken - before > TRANSFER_PERIOD / 10.0 {
                last_rest = woken;
            }
            let now = woken * rate;
            self.catch_up(now)?;
            if has_traffic {
                self.sockets.serve(self.engine);
            }
            if has_question {
                self.answer();
            }
            if has_exits {
                system::ready(&self.keepers)
                    .for_each(|index| self.programs.collect(index as usize, now));
            }
            let real = self.clock.elapsed();
            let is_look_due = real >= self.controller.next_look();
            let starved = is_look_due.then(|| self.controller.look(self.engine, real)).flatten();
            let lag = real - due.clamp(before, woken);
            greatest_lag = greatest_lag.max(lag * rate);
            let is_late = lag > TOLERATED_LAG || real - last_rest > TOLERATED_RUSH;
            if (is_late || starved.is_some()) && !std::mem::replace(&mut fell_behind, true) {
                warn(self.lateness(starved));
            }
        }
        let end_time = self.engine.now().seconds();
        Ok(Summary {
            programs: self.programs.finish(end_time),
            end_time,
            wall_time: self.clock.elapsed(),
            greatest_lag,
            fell_behind,
            was_interrupted: system::is_interrupted(),
        })
    }

    fn lateness(&self, starved: Option<HostId>) -> Diagnostic {
        let cause = starved.map_or("the emulator is late".into(), |host| {
            let name = quoted(&self.engine.platform().host(host).name());
            format!("this machine cannot give host {name} its speed")
        });
        let (date, rate) = (self.clock.now(), self.clock.rate);
        Diagnostic::warning(format!(
            "at {date:.3} s the run fell behind the rate of {rate}: {cause}"
        ))
        .help("durations may come out too long; lower the rate, or stop other work on this machine")
    }

    fn next_date(&self) -> f64 {
        self.sockets.carrier.next_date().min(self.programs.next_date())
    }

    /// In real seconds.
    fn next_wake(&self) -> f64 {
        let due = (self.next_date() / self.clock.rate).min(self.controller.next_look());
        let last_step = self.engine.now().seconds() / self.clock.rate;
        if self.sockets.carrier.is_moving() { due.min(last_step + TRANSFER_PERIOD) } else { due }
    }

    fn wait(&self, seconds: f64) -> [bool; 3] {
        let mut watched = [
            PollFd::new(&self.control, PollFlags::IN),
            PollFd::new(&self.sockets, PollFlags::IN),
            PollFd::new(&self.keepers, PollFlags::IN),
        ];
        let timeout = Duration::from_secs_f64(seconds.max(0.0)).try_into().unwrap_or_default();
        // A signal only makes the wait shorter.
        let _ = poll(&mut watched, Some(&timeout));
        watched.map(|watched| !watched.revents().is_empty())
    }

    /// Does all that is due by `now`, each thing at its own date.
    fn catch_up(&mut self, now: f64) -> Result<(), Diagnostic> {
        loop {
            let date = self.next_date().min(now);
            if self.engine.advance_until(Date::from_seconds(date)) {
                while let Some(event) = self.engine.next_event() {
                    match event {
                        Event::Ended { tag, outcome, .. } => {
                            self.sockets.action_ended(self.engine, tag, outcome);
                        }
                        _ => self.play(self.engine.now().seconds())?,
                    }
                }
                continue;
            }
            if date >= now {
                self.sockets.follow_packets(self.engine);
            }
            self.sockets.deliver(self.engine, date.max(self.engine.now().seconds()));
            if self.programs.next_date() <= date {
                self.play(date)?;
            }
            if date >= now {
                return Ok(());
            }
        }
    }

    fn play(&mut self, date: f64) -> Result<(), Diagnostic> {
        self.programs.play(date, self.engine, |index, role, log| {
            let keeper = self.launcher.launch(role, log, &self.control, self.clock)?;
            let (key, interest) =
                (EventData::new_u64(index as u64), EventFlags::IN | EventFlags::ET);
            epoll::add(&self.keepers, &keeper, key, interest)?;
            Ok(keeper)
        })
    }

    fn answer(&mut self) {
        let platform = self.engine.platform().clone();
        let named = |host, address: Option<_>| {
            let address = address.ok_or(Errno::NOENT)?;
            Ok(Answer::Host(
                address,
                directory::name_of(&platform, host, address).ok_or(Errno::NOENT)?,
            ))
        };
        self.control.serve(|host, question| match question {
            _ if host.index() >= platform.hosts().len() => Err(Errno::INVAL),
            Question::Count { process } => {
                self.controller.count(host, process, self.clock.elapsed()).map(|()| Answer::Done)
            }
            Question::Pause { target, is_paused } => {
                self.controller.pause(target, is_paused);
                Ok(Answer::Done)
            }
            Question::IsPaused { process } => {
                self.controller.is_paused(process).then_some(Answer::Done).ok_or(Errno::SRCH)
            }
            Question::AddressOf(name) => named(host, directory::resolve(&platform, &name)),
            Question::NameOf(address) => named(host, Some(address)),
            Question::OpenStream => self.sockets.open(host, false).map(Answer::Socket),
            Question::OpenDatagrams => self.sockets.open(host, true).map(Answer::Socket),
            Question::About(socket, question) => {
                self.sockets.answer(self.engine, &socket, question)
            }
        });
    }
}
