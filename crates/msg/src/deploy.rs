//! Deployment files, bound to registered functions.

use std::collections::BTreeMap;
use std::rc::Rc;

use gridloom_text::{Diagnostic, Diagnostics, did_you_mean, quoted};

use crate::{Actor, Deployment, Process, ProcessBuilder, ProcessId, Result, Simulation};

pub(crate) type Functions =
    BTreeMap<String, Rc<dyn Fn(&mut Simulation, &Actor) -> Result<ProcessId>>>;

/// Deployment files.
impl Simulation {
    /// Makes `function="NAME"` in a deployment file start a green process. It is given its
    /// `<actor>`, with the arguments and properties.
    ///
    /// ```
    /// # use gridloom_msg::{Deployment, Platform, Simulation};
    /// # let platform = Platform::from_xml(r#"<platform version="4.1"><host id="alice" speed="1Gf"/></platform>"#)?;
    /// let mut sim = Simulation::new(platform)?;
    /// sim.register("worker", |p, actor| p.execute(actor.argument::<f64>(0)?).wait());
    /// sim.deploy(&Deployment::from_xml(
    ///     r#"<platform version="4.1">
    ///          <actor host="alice" function="worker" start_time="5"><argument value="2e9"/></actor>
    ///        </platform>"#,
    /// )?)?;
    /// assert_eq!(sim.run()?.end_time(), 7.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn register(
        &mut self,
        name: &str,
        function: impl FnOnce(Process, Actor) -> Result + Clone + Send + 'static,
    ) {
        let start = move |sim: &mut Self, actor: &Actor| {
            let (function, own) = (function.clone(), actor.clone());
            let body = move |p| function(p, own);
            if actor.restarts {
                sim.actor(actor).restart().spawn(body)
            } else {
                sim.actor(actor).spawn(body)
            }
        };
        self.functions.insert(name.into(), Rc::new(start));
    }

    /// As [`register`](Self::register), for an async process.
    pub fn register_async<F>(
        &mut self,
        name: &str,
        function: impl FnOnce(Process, Actor) -> F + Clone + Send + 'static,
    ) where
        F: Future<Output = Result> + Send + 'static,
    {
        let start = move |sim: &mut Self, actor: &Actor| {
            let (function, own) = (function.clone(), actor.clone());
            let body = move |p| function(p, own);
            if actor.restarts {
                sim.actor(actor).restart().spawn_async(body)
            } else {
                sim.actor(actor).spawn_async(body)
            }
        };
        self.functions.insert(name.into(), Rc::new(start));
    }

    /// Spawns the actors of a deployment, in order. If a host or a function is unknown, none is.
    pub fn deploy(&mut self, deployment: &Deployment) -> Result<Vec<ProcessId>, Diagnostics> {
        let mut problems = deployment.check(self.platform()).err().unwrap_or_default();
        let unknown = deployment
            .actors()
            .iter()
            .filter(|actor| !self.functions.contains_key(&actor.function));
        problems.extend(unknown.take(Diagnostics::LIMIT).map(|actor| {
            Diagnostic::error(format!("unknown function {}", quoted(&actor.function)))
                .at(actor.location())
                .help("call `Simulation::register` with this name before `deploy`")
                .or_help(did_you_mean(&actor.function, self.functions.keys()))
        }));
        if problems.has_errors() {
            return Err(problems);
        }
        let start = |actor: &Actor| {
            let spawned = Rc::clone(&self.functions[&actor.function])(self, actor);
            spawned
                .map_err(|error| Diagnostic::error(error.to_string()).at(actor.location()).into())
        };
        deployment.actors().iter().map(start).collect()
    }

    /// Describes a process with the name, host and dates of an `<actor>`. If the host is off, the
    /// process waits for it. Honouring [`Actor::restarts`] is left to the caller.
    pub fn actor(&mut self, actor: &Actor) -> ProcessBuilder<&mut Self> {
        let mut builder = self.process(actor.function.as_str(), &actor.host).wait_for_host();
        if let Some(date) = actor.start_time {
            builder = builder.start_at(date);
        }
        if let Some(date) = actor.kill_time {
            builder = builder.kill_at(date);
        }
        builder
    }
}
