//! What policies can read. Rules and outside programs get the same facts under the same names.

use serde_json::{Map, Value, json};

use super::Event;
use crate::metrics::Ledger;
use crate::parts::{Strategy, SystemId};
use crate::system::State;
use crate::{Job, Metrics, Result, Scenario, name_of};

/// What an enforcement point asks about.
pub(crate) struct Situation {
    pub(crate) event: Event,
    pub(crate) system: SystemId,
    pub(crate) job: Option<Job>,
    pub(crate) machine: Option<usize>,
}

pub(super) const VARIABLES: [&str; 7] =
    ["time", "event", "job", "user", "machine", "system", "whole"];

impl Situation {
    /// The value of each of the [`VARIABLES`].
    pub(super) fn facts(&self, scenario: &Scenario, state: &State, now: f64) -> [Value; 7] {
        let job = self.job.as_ref().map(|job| {
            json!({
                "id": job.id.number(),
                "user": scenario.users[job.user],
                "vo": scenario.vo(job).map_or("", AsRef::as_ref),
                "home": scenario.address(job.home),
                "local": job.home == self.system,
                "submitted": job.submitted,
                "cores": job.cores,
                "estimate": job.estimate,
                "priority": job.priority,
                "restarts": job.restarts,
                "input": job.input,
                "output": job.output,
            })
        });
        let whole = &state.ledger.whole;
        let mut totals = whole.figures();
        totals
            .insert("load_ratio".into(), whole.load_ratio(scenario.cores, whole.makespan()).into());
        [
            now.into(),
            self.event.name().into(),
            job.into(),
            self.job.as_ref().map(|job| state.ledger.users[job.user].figures()).into(),
            self.machine.map(|machine| scenario.machine_address(self.system, machine)).into(),
            system(scenario, state, self.system),
            totals.into(),
        ]
    }
}

/// The figures of a user, of a system, or of a user's jobs that ended at a system.
pub(super) fn read(
    scenario: &Scenario,
    state: &State,
    user: Option<&str>,
    address: Option<&str>,
) -> Result<Value> {
    let user = user.map(|name| scenario.find_user(name)).transpose()?;
    let ledger = &state.ledger;
    Ok(match (user, address.map(|address| scenario.find_system(address)).transpose()?) {
        (Some(user), Some(id)) => {
            let visit = ledger.visits.as_ref().and_then(|visits| visits.get(&(user, id)));
            visit.unwrap_or(&Metrics::default()).figures().into()
        }
        (Some(user), None) => ledger.users[user].figures().into(),
        (None, Some(id)) => system(scenario, state, id),
        (None, None) => ledger.whole.figures().into(),
    })
}

/// Its address and its metrics.
pub(crate) fn system_figures(
    scenario: &Scenario,
    ledger: &Ledger,
    id: SystemId,
) -> Map<String, Value> {
    let metrics = &ledger.systems[id.index()];
    let load_ratio = metrics.load_ratio(scenario.system(id).cores.into(), ledger.whole.makespan());
    let mut figures = Map::from_iter([("address".into(), scenario.address(id).into())]);
    figures.extend(metrics.figures());
    figures.insert("load_ratio".into(), load_ratio.into());
    figures
}

fn system(scenario: &Scenario, state: &State, id: SystemId) -> Value {
    let system = &state.systems[id.index()];
    let (status, mut figures) = (system.status(), system_figures(scenario, &state.ledger, id));
    let present: [(&str, Value); 6] = [
        ("strategy", name_of(&Strategy::NAMES, system.queue.strategy()).into()),
        ("cores", status.cores.into()),
        ("free_cores", status.free_cores.into()),
        ("waiting_jobs", status.waiting_jobs.into()),
        ("waiting_cores", status.waiting_cores.into()),
        ("load", status.load().into()),
    ];
    figures.extend(present.map(|(name, value)| (name.into(), value)));
    figures.into()
}
