//! The enforcement points: asking a domain, carrying out what it decides, and writing that down.

use gridloom_msg::{Process, Result};
use gridloom_text::{Diagnostic, quoted};

use super::Manager;
use crate::parts::{Strategy, SystemId, has_taker, path};
use crate::policy::{Action, Decision, Event, Situation, consult};
use crate::{AuditEntry, Effect, Job};

/// The fate of a job at an enforcement point.
pub(super) enum Verdict {
    Admit,
    Deny,
    /// By these systems, the next one last.
    Forward(Vec<SystemId>),
}

impl Manager {
    /// Asks about a live job. The first action that decides its fate holds.
    pub(super) async fn enforce(
        &mut self,
        p: Process,
        event: Event,
        system: SystemId,
        slot: usize,
    ) -> Result<Option<Verdict>> {
        if !self.has_policies {
            return Ok(None);
        }
        let job = Some(self.jobs[slot].job.clone());
        self.ask(p, Situation { event, system, job, machine: None }, Some(slot)).await
    }

    /// Tells of something that is past changing.
    pub(super) async fn announce(
        &mut self,
        p: Process,
        event: Event,
        system: SystemId,
        job: Option<Job>,
        machine: Option<usize>,
    ) -> Result {
        if self.has_policies {
            self.ask(p, Situation { event, system, job, machine }, None).await?;
        }
        Ok(())
    }

    async fn ask(
        &mut self,
        p: Process,
        situation: Situation,
        slot: Option<usize>,
    ) -> Result<Option<Verdict>> {
        let domain = self.scenario.system(situation.system).domain;
        let decisions = match (&self.setup.programs[domain], &self.interpreter) {
            (Some(program), _) => {
                consult(p, program, &situation, &self.scenario, &self.state).await?
            }
            (None, Some(rules)) => rules.decide(&situation, &mut self.state, self.now)?,
            (None, None) => Vec::new(),
        };
        // A program in real time has let the clock run.
        self.now = self.now.max(p.now());

        let mut verdict = None;
        for Decision { rule, place, action } in decisions {
            let effect =
                self.carry_out(&situation, slot, &action, &mut verdict).map_err(|problem| {
                    Diagnostic::error(format!("rule {}: {}", quoted(&rule), problem.message()))
                        .at(place)
                        .or_help(problem.help_text().map(String::from))
                })?;
            let Some(effect) = effect else { continue };
            self.records.policy_actions += u64::from(effect == Effect::Applied);
            if self.setup.keeps_records {
                self.records.audit.push(AuditEntry {
                    time: self.now,
                    rule,
                    event: situation.event.name(),
                    system: situation.system,
                    job: situation.job.as_ref().map(|job| job.id),
                    action: action.to_string(),
                    effect,
                });
            }
        }
        Ok(verdict)
    }

    /// Gives no effect for a switch to the strategy in force, which a rule may ask for at every job.
    fn carry_out(
        &mut self,
        situation: &Situation,
        slot: Option<usize>,
        action: &Action,
        verdict: &mut Option<Verdict>,
    ) -> crate::Result<Option<Effect>> {
        let (scenario, here, event) = (&self.scenario, situation.system, situation.event);
        let live = slot.filter(|_| event.allows(action)).map(|slot| &mut self.jobs[slot]);
        let wanted = match (action, live) {
            (Action::SetStrategy { strategy, system }, _) => {
                return self.switch_strategy(here, system.as_deref(), strategy);
            }
            (_, None) => {
                let problem = format!("{action} means nothing at the event `{}`", event.name());
                return Err(Diagnostic::error(problem).help("act at `submit`, `queue` or `start`"));
            }
            (Action::SetPriority { priority }, Some(live)) => {
                live.job.priority = *priority;
                return Ok(Some(Effect::Applied));
            }
            (Action::Admit, Some(live)) => {
                scenario.can_run(here, &live.job).then_some(Verdict::Admit)
            }
            (Action::Deny, Some(_)) => Some(Verdict::Deny),
            (Action::Forward { system }, Some(live)) => {
                let goal = scenario.find_system(system)?;
                let way = path(scenario, here, goal).ok_or_else(|| {
                    let (from, to) = (quoted(scenario.address(here)), quoted(system));
                    Diagnostic::error(format!("no links lead from {from} to {to}"))
                        .help("join them with `peers` or `parent`")
                })?;
                let has_passed = |system| system == here || live.ruled_out.contains(&system);
                (!has_passed(goal) && has_taker(scenario, goal, &live.job, has_passed))
                    .then_some(Verdict::Forward(way))
            }
        };
        Ok(Some(match (&verdict, wanted) {
            (Some(_), _) => Effect::Overruled,
            (None, None) => Effect::Impossible,
            (None, wanted) => {
                *verdict = wanted;
                Effect::Applied
            }
        }))
    }

    fn switch_strategy(
        &mut self,
        here: SystemId,
        address: Option<&str>,
        name: &str,
    ) -> crate::Result<Option<Effect>> {
        let id = address.map_or(Ok(here), |address| self.scenario.find_system(address))?;
        if self.scenario.system(id).domain != self.scenario.system(here).domain {
            let problem = format!("{} is in another domain", quoted(self.scenario.address(id)));
            return Err(Diagnostic::error(problem).help("give that domain a rule of its own"));
        }
        let (queue, strategy) = (&mut self.state.systems[id.index()].queue, Strategy::named(name)?);
        if queue.strategy() == strategy {
            return Ok(None);
        }
        queue.set_strategy(strategy);
        self.touched.insert(id);
        Ok(Some(Effect::Applied))
    }
}
