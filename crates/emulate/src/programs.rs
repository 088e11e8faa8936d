//! When each actor starts and ends.

use std::fs::File;
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};

use gridloom_platform::profile::Steps;
use gridloom_platform::{Actor, HostId, Platform, Varying};
use gridloom_surf::Engine;
use gridloom_text::{Diagnostic, Location, quoted};

use crate::control::NAME_BYTES;
use crate::executable;
use crate::launcher::Keeper;
use crate::{Ending, Program};

const KILLED: i32 = 128 + libc::SIGKILL;
const LONGEST_PART_OF_LOG_NAME: usize = 80;

/// An actor that has been checked.
pub(crate) struct Role {
    pub(crate) actor: Actor,
    pub(crate) path: PathBuf,
    pub(crate) host: HostId,
    pub(crate) log: PathBuf,
    pub(crate) is_daemon: bool,
}

impl Role {
    /// `number` counts from 1.
    pub(crate) fn new(
        platform: &Platform,
        actor: &Actor,
        number: usize,
        logs: &Path,
    ) -> Result<Self, Diagnostic> {
        let is_daemon = match actor.property("daemon").map(str::to_ascii_lowercase).as_deref() {
            None | Some("no" | "false" | "0") => false,
            Some("yes" | "true" | "1") => true,
            Some(other) => {
                let error =
                    Diagnostic::error(format!("the property `daemon` is {}", quoted(other)));
                return Err(error.help("write `yes` or `no`"));
            }
        };
        if actor.host.len() >= NAME_BYTES {
            let error = format!("its host's name has more than {} bytes", NAME_BYTES - 1);
            return Err(Diagnostic::error(error).help("give the host a shorter name"));
        }
        let path = executable::find(&actor.function)?;
        let [host, program] = [&actor.host, actor.function.rsplit('/').next().unwrap_or_default()]
            .map(|name| {
                let tame =
                    |c: char| if c.is_ascii_alphanumeric() || ".-".contains(c) { c } else { '_' };
                name.chars().take(LONGEST_PART_OF_LOG_NAME).map(tame).collect::<String>()
            });
        let log = logs.join(format!("{number}-{host}-{program}.log"));
        let host = platform.find_host(&actor.host)?;
        Ok(Self { actor: actor.clone(), path, host, log, is_daemon })
    }

    pub(crate) fn open_log(&self, is_fresh: bool) -> Result<File, Diagnostic> {
        let prepare = || {
            self.log.parent().into_iter().try_for_each(std::fs::create_dir_all)?;
            File::create(&self.log).map(drop)
        };
        let prepared = if is_fresh { prepare() } else { Ok(()) };
        prepared.and_then(|()| File::options().append(true).open(&self.log)).map_err(|error| {
            Diagnostic::error(format!("cannot write this log: {error}"))
                .at(Location::file(&self.log))
                .help("choose another folder for the logs")
        })
    }

    fn life(&self, start: Option<f64>) -> Program {
        Program {
            function: self.actor.function.clone(),
            host: self.host,
            log: self.log.clone(),
            start,
            end: None,
            status: None,
            ending: Ending::NotStarted,
        }
    }
}

struct Player<'a> {
    role: &'a Role,
    /// It starts as soon as its date has come and its host is on.
    is_waiting: bool,
    /// It outlives the program if that leaves children.
    keeper: Option<Keeper>,
    lives: Vec<Program>,
}

impl Player<'_> {
    fn is_running(&self) -> bool {
        self.lives.last().is_some_and(|life| life.end.is_none())
    }

    fn end(&mut self, now: f64, status: i32, ending: Ending) {
        if let Some(life) = self.lives.last_mut().filter(|life| life.end.is_none()) {
            (life.end, life.status, life.ending) = (Some(now), Some(status), ending);
        }
    }

    fn collect(&mut self, now: f64) {
        let is_running = self.is_running();
        let keeper = self.keeper.as_mut().filter(|_| is_running);
        let Some(status) = keeper.and_then(Keeper::take_status) else { return };
        match status.signal() {
            Some(signal) => self.end(now, 128 + signal, Ending::Signal),
            None => self.end(now, status.code().unwrap_or_default(), Ending::Exit),
        }
    }

    fn kill(&mut self, now: f64, ending: Ending) -> Option<Keeper> {
        self.collect(now);
        self.end(now, KILLED, ending);
        self.keeper.take().inspect(Keeper::dismiss)
    }
}

pub(crate) struct Programs<'a> {
    players: Vec<Player<'a>>,
    /// Keepers that are killing their families.
    dismissed: Vec<Keeper>,
    /// The start and kill dates to come, latest first.
    dates: Vec<f64>,
}

impl<'a> Programs<'a> {
    pub(crate) fn new(roles: &'a [Role]) -> Self {
        let dates = roles.iter().flat_map(|role| [role.actor.start_time, role.actor.kill_time]);
        let mut dates: Vec<_> = dates.flatten().chain([0.0]).collect();
        dates.sort_by(|a, b| b.total_cmp(a));
        let player = |role| Player { role, is_waiting: true, keeper: None, lives: Vec::new() };
        Self { players: roles.iter().map(player).collect(), dismissed: Vec::new(), dates }
    }

    pub(crate) fn next_date(&self) -> f64 {
        self.dates.last().copied().unwrap_or(f64::INFINITY)
    }

    /// Starts and kills those that are due by `now`. `launch` is given an actor's index.
    pub(crate) fn play(
        &mut self,
        now: f64,
        engine: &Engine,
        mut launch: impl FnMut(usize, &Role, File) -> io::Result<Keeper>,
    ) -> Result<(), Diagnostic> {
        while self.dates.pop_if(|date| *date <= now).is_some() {}
        self.dismissed.retain_mut(|keeper| !keeper.is_gone());
        for (index, player) in self.players.iter_mut().enumerate() {
            let role @ Role { actor, host, .. } = player.role;
            if actor.kill_time.is_some_and(|date| date <= now) {
                player.is_waiting = false;
                self.dismissed.extend(player.kill(now, Ending::KillTime));
            } else if actor.start_time.is_some_and(|date| date > now) {
                continue;
            } else if !engine.is_on(*host) {
                player.is_waiting |= actor.restarts;
                self.dismissed.extend(player.kill(now, Ending::HostOff));
            } else if std::mem::take(&mut player.is_waiting) {
                let keeper = launch(index, role, role.open_log(false)?).map_err(|error| {
                    Diagnostic::error(format!("cannot start {}: {error}", quoted(&actor.function)))
                        .at(actor.location())
                })?;
                player.keeper = Some(keeper);
                player.lives.push(role.life(Some(now)));
            }
        }
        Ok(())
    }

    /// The keeper of this actor may have news.
    pub(crate) fn collect(&mut self, index: usize, now: f64) {
        self.players[index].collect(now);
    }

    /// Whether only daemons run or will.
    pub(crate) fn are_done(&self, engine: &Engine) -> bool {
        let will_start =
            |player: &Player<'_>| player.is_waiting && may_be_on(engine, player.role.host);
        let mut others = self.players.iter().filter(|player| !player.role.is_daemon);
        !others.any(|player| player.is_running() || will_start(player))
    }

    /// Kills all that is left, and waits until it is dead.
    pub(crate) fn finish(mut self, now: f64) -> Vec<Program> {
        for player in &mut self.players {
            self.dismissed.extend(player.kill(now, Ending::EndOfRun));
            if player.lives.is_empty() {
                player.lives.push(player.role.life(None));
            }
        }
        self.players.into_iter().flat_map(|player| player.lives).collect()
    }
}

/// Whether a host is on, or its profile may still turn it on.
fn may_be_on(engine: &Engine, host: HostId) -> bool {
    let now = engine.now().seconds();
    let turns_on = |steps: &Steps| {
        let is_to_come = |date| date > now || steps.period().is_some();
        steps.points().iter().any(|&(date, state)| state > 0.0 && is_to_come(date))
    };
    engine.is_on(host)
        || engine.platform().profiles().any(|(varying, profile)| {
            varying == Varying::HostState(host) && profile.steps().is_none_or(turns_on)
        })
}
