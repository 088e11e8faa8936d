//! Checking a deployment, and choosing how to run it.

use std::path::Path;

use gridloom_platform::{Deployment, Platform};
use gridloom_surf::{Config, Engine};
use gridloom_text::{Diagnostic, Diagnostics};

use crate::directory::MOST_HOSTS;
use crate::paths::Paths;
use crate::programs::Role;
use crate::session::Session;
use crate::{Summary, rate};

const DEFAULT_CORE_SPEED: f64 = 1e9;

/// Real programs on a platform, checked and ready to [`run`](Self::run) once.
pub struct Emulation {
    engine: Engine,
    /// `None` after the run.
    paths: Option<Paths>,
    roles: Vec<Role>,
    core_speed: f64,
    demand: rate::Demand,
    chosen_rate: Option<f64>,
}

impl Emulation {
    /// Finds and checks each actor's program. Their output will go to the folder `logs`.
    pub fn new(
        platform: &Platform,
        deployment: &Deployment,
        config: &Config,
        logs: impl AsRef<Path>,
    ) -> Result<Self, Diagnostics> {
        deployment.check(platform)?;
        let (mut roles, mut problems) = (Vec::new(), Diagnostics::default());
        for (number, actor) in (1..).zip(deployment.actors()) {
            match Role::new(platform, actor, number, logs.as_ref()) {
                Ok(role) => roles.push(role),
                Err(problem) => problems.push(problem.at(actor.location())),
            }
        }
        if problems.has_errors() {
            return Err(problems);
        }
        if roles.iter().all(|role| role.is_daemon) {
            let error = Diagnostic::error("the deployment has no actor, or only daemons")
                .at(roles.first().map(|role| role.actor.location()));
            return Err(error
                .help("a run lasts as long as the actors that are not daemons")
                .into());
        }
        if platform.hosts().len() > MOST_HOSTS {
            let error =
                Diagnostic::error(format!("there are addresses for {MOST_HOSTS} hosts only"));
            return Err(error.help("use a smaller platform").into());
        }
        let (mut paths, engine) = Paths::new(platform, config)?;
        let hosts = roles.iter().map(|role| role.host).collect();
        let demand = rate::Demand::new(&engine, &mut paths, &hosts);
        let (paths, core_speed) = (Some(paths), DEFAULT_CORE_SPEED);
        Ok(Self { engine, paths, roles, core_speed, demand, chosen_rate: None })
    }

    /// Sets the flops a second that one core of this machine stands for; 1e9 by default.
    pub fn set_core_speed(&mut self, speed: f64) -> Result<(), Diagnostic> {
        if !(speed.is_finite() && speed > 0.0) {
            let error = Diagnostic::error(format!("the speed of a core cannot be {speed}"));
            return Err(error.help("give a positive speed, such as 2Gf"));
        }
        self.core_speed = speed;
        Ok(())
    }

    /// Sets the virtual seconds that pass in each real one.
    pub fn set_rate(&mut self, rate: f64) -> Result<(), Diagnostic> {
        if !(rate::LOWEST..=rate::HIGHEST).contains(&rate) {
            let help = format!(
                "give virtual seconds for each real one, from {} to {}",
                rate::LOWEST,
                rate::HIGHEST
            );
            return Err(Diagnostic::error(format!("the rate cannot be {rate}")).help(help));
        }
        self.chosen_rate = Some(rate);
        Ok(())
    }

    /// The rate that was set, or else the feasible one.
    pub fn rate(&self) -> f64 {
        self.chosen_rate.unwrap_or_else(|| self.feasible_rate().0)
    }

    /// The highest rate that this machine should keep with every host and link busy, and a few
    /// words on what demand it.
    pub fn feasible_rate(&self) -> (f64, &'static str) {
        self.demand.feasible(self.core_speed)
    }

    /// The programs that the run will read.
    pub fn executables(&self) -> impl Iterator<Item = &Path> {
        self.roles.iter().map(|role| role.path.as_path())
    }

    /// The files that the run will write, one for each actor.
    pub fn logs(&self) -> impl Iterator<Item = &Path> {
        self.roles.iter().map(|role| role.log.as_path())
    }

    /// The engine, to subscribe observers to.
    pub fn engine_mut(&mut self) -> &mut Engine {
        &mut self.engine
    }

    /// Runs until only daemons are left. `warn` is called at once if the run falls behind its rate.
    ///
    /// It raises this process's limit on open files as far as it may.
    pub fn run(&mut self, warn: impl FnMut(Diagnostic)) -> Result<Summary, Diagnostic> {
        let speeds = (self.rate(), self.core_speed);
        let paths =
            self.paths.take().ok_or_else(|| Diagnostic::error("an emulation runs only once"))?;
        self.roles.iter().try_for_each(|role| role.open_log(true).map(drop))?;
        Session::new(&mut self.engine, paths, &self.roles, speeds)
            .map_err(|error| Diagnostic::error(format!("cannot set up the emulation: {error}")))?
            .run(warn)
    }
}

impl std::fmt::Debug for Emulation {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Emulation").field("rate", &self.rate()).finish_non_exhaustive()
    }
}
