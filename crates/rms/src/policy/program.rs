//! A real program as a domain's decision point.

use std::sync::Arc;

use gridloom_hybrid::Peer;
use gridloom_msg::{Process, Result};
use gridloom_text::Diagnostic;
use serde::Deserialize;
use serde_json::{Value, json};

use super::facts::{self, VARIABLES};
use super::{Action, Decision, Situation};
use crate::Scenario;
use crate::system::State;

const EXAMPLE: &str = r#"{} or {"rule": "mine", "actions": [{"action": "deny"}]}"#;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Answer {
    /// A question, in place of a decision.
    read: Option<Subject>,
    rule: Option<String>,
    #[serde(default)]
    actions: Vec<Action>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Subject {
    user: Option<String>,
    system: Option<String>,
}

/// Tells the program of an event, and answers its questions until it decides.
pub(crate) async fn consult(
    p: Process,
    program: &Peer,
    situation: &Situation,
    scenario: &Scenario,
    state: &State,
) -> Result<Vec<Decision>> {
    let facts = situation.facts(scenario, state, p.now());
    let (mut message, mut decisions): (Value, _) =
        (VARIABLES.into_iter().zip(facts).collect(), vec![]);
    for _ in 0..scenario.max_operations {
        let answer: Answer = program.decode(&program.ask(p, &message).await?, EXAMPLE)?;
        let rule: Arc<str> = answer.rule.as_deref().unwrap_or("program").into();
        let decision = |action| Decision { rule: rule.clone(), place: None, action };
        decisions.extend(answer.actions.into_iter().map(decision));
        let Some(Subject { user, system }) = answer.read else { return Ok(decisions) };
        let figures = facts::read(scenario, state, user.as_deref(), system.as_deref())?;
        message = json!({ "time": p.now(), "event": "read", "figures": figures });
    }
    Err(Diagnostic::error("the program keeps reading figures, and does not decide")
        .help("make it answer without `read`, or raise `max_operations`")
        .into())
}
