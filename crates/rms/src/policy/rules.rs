//! Rules in Rhai, in a sandbox: no files, clock or modules, and limits on work and memory.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use gridloom_scenario::Entry;
use gridloom_text::{Diagnostic, Location, quoted};
use rhai::packages::{
    ArithmeticPackage, BasicArrayPackage, BasicIteratorPackage, BasicMapPackage, BasicMathPackage,
    BasicStringPackage, LogicPackage, MoreStringPackage, Package,
};
use rhai::{AST, Dynamic, Engine, EvalAltResult, Scope};
use serde_json::Value;

use super::facts::{self, VARIABLES};
use super::{Action, Decision, Event, Situation};
use crate::system::State;
use crate::{Result, Scenario, lock};

const FUNCTIONS: &str = "rules can call admit(), deny(), forward(SYSTEM), set_priority(WHOLE_NUMBER), \
    set_strategy([SYSTEM,] NAME), user_named(NAME), system_at(ADDRESS) and user_at(NAME, ADDRESS)";

#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub(crate) name: Arc<str>,
    /// Those that it governs, if not all of its domain.
    pub(crate) systems: Option<Range<u32>>,
    pub(crate) events: Vec<Event>,
    pub(crate) condition: Option<Script>,
    pub(crate) action: Script,
}

#[derive(Clone, Debug)]
pub(crate) struct Script {
    code: AST,
    place: Location,
}

impl Rule {
    fn applies_to(&self, situation: &Situation) -> bool {
        self.events.contains(&situation.event)
            && self.systems.as_ref().is_none_or(|systems| systems.contains(&situation.system.0))
    }
}

/// An engine with no function at all, since Rhai's standard set can sleep past any limit.
fn sandbox() -> Engine {
    let mut engine = Engine::new_raw();
    engine
        .disable_symbol("eval")
        .set_strict_variables(true)
        .set_fail_on_invalid_map_property(true)
        .set_max_call_levels(8)
        .set_max_expr_depths(64, 32)
        .set_max_variables(256)
        .set_max_string_size(10_000)
        .set_max_array_size(10_000)
        .set_max_map_size(10_000);
    engine
}

/// Rhai would make `job.estimate > "1h"` false, and the rule would silently never fire.
fn refuse_comparing_text_with_numbers(engine: &mut Engine) {
    fn refuse<A, B>(_: A, _: B) -> Result<bool, Box<EvalAltResult>> {
        Err("it compares a number with text; write amounts as plain numbers, in seconds or bytes"
            .into())
    }
    engine.set_fast_operators(false);
    for operator in ["==", "!=", "<", "<=", ">", ">="] {
        engine
            .register_fn(operator, refuse::<i64, String>)
            .register_fn(operator, refuse::<String, i64>)
            .register_fn(operator, refuse::<f64, String>)
            .register_fn(operator, refuse::<String, f64>);
    }
}

pub(crate) struct Compiler(Engine, Scope<'static>);

impl Compiler {
    pub(crate) fn new() -> Self {
        let mut scope = Scope::new();
        VARIABLES.into_iter().for_each(|name| _ = scope.push(name, ()));
        Self(sandbox(), scope)
    }

    pub(crate) fn compile(&self, entry: &Entry<'_>) -> Result<Script> {
        let code = self.0.compile_with_scope(&self.1, entry.text()?).map_err(|error| {
            let variables = VARIABLES.join(", ");
            entry
                .error(error.to_string())
                .help(format!("write Rhai, with the variables {variables}"))
        })?;
        Ok(Script { code, place: entry.place() })
    }
}

pub(crate) struct Interpreter {
    engine: Engine,
    scenario: Arc<Scenario>,
    desk: Arc<Mutex<Desk>>,
}

/// What the functions that rules call can reach. They cannot borrow, so the state is moved here
/// while rules run.
#[derive(Default)]
struct Desk {
    state: State,
    actions: Vec<Action>,
}

impl Interpreter {
    pub(crate) fn new(scenario: &Arc<Scenario>) -> Self {
        let (mut engine, desk) = (sandbox(), Arc::<Mutex<Desk>>::default());
        engine.set_max_operations(scenario.max_operations.into());
        for package in [
            ArithmeticPackage::new().as_shared_module(),
            LogicPackage::new().as_shared_module(),
            BasicMathPackage::new().as_shared_module(),
            BasicIteratorPackage::new().as_shared_module(),
            BasicArrayPackage::new().as_shared_module(),
            BasicMapPackage::new().as_shared_module(),
            BasicStringPackage::new().as_shared_module(),
            MoreStringPackage::new().as_shared_module(),
        ] {
            engine.register_global_module(package);
        }

        engine.on_print(|text| eprintln!("{text}")).on_debug(|text, _, _| eprintln!("{text}"));
        refuse_comparing_text_with_numbers(&mut engine);

        let acts = || {
            let desk = desk.clone();
            move |action| lock(&desk).actions.push(action)
        };
        let [admit, deny, forward, prioritise, switch, switch_at] = std::array::from_fn(|_| acts());
        engine
            .register_fn("admit", move || admit(Action::Admit))
            .register_fn("deny", move || deny(Action::Deny))
            .register_fn("forward", move |system: String| forward(Action::Forward { system }))
            .register_fn("set_priority", move |priority: i64| {
                prioritise(Action::SetPriority { priority })
            })
            .register_fn("set_strategy", move |strategy: String| {
                switch(Action::SetStrategy { strategy, system: None })
            })
            .register_fn("set_strategy", move |system: String, strategy: String| {
                switch_at(Action::SetStrategy { strategy, system: Some(system) })
            });

        let reads = || {
            let (desk, scenario) = (desk.clone(), scenario.clone());
            move |user: Option<&str>, system: Option<&str>| -> Result<Dynamic, Box<EvalAltResult>> {
                let figures = facts::read(&scenario, &lock(&desk).state, user, system);
                figures.map(dynamic).map_err(|problem| {
                    format!("{}; {}", problem.message(), problem.help_text().unwrap_or("")).into()
                })
            }
        };
        let [user, system, visit] = std::array::from_fn(|_| reads());
        engine
            .register_fn("user_named", move |name: &str| user(Some(name), None))
            .register_fn("system_at", move |address: &str| system(None, Some(address)))
            .register_fn("user_at", move |name: &str, address: &str| {
                visit(Some(name), Some(address))
            });
        Self { engine, scenario: scenario.clone(), desk }
    }

    /// Runs the rules of the system's domain, in order. All see the state as it was before any acted.
    pub(crate) fn decide(
        &self,
        situation: &Situation,
        state: &mut State,
        now: f64,
    ) -> Result<Vec<Decision>> {
        let rules = &self.scenario.domains[self.scenario.system(situation.system).domain];
        let mut rules = rules.iter().filter(|rule| rule.applies_to(situation)).peekable();
        let (mut decisions, mut scope) = (Vec::new(), Scope::new());
        if rules.peek().is_none() {
            return Ok(decisions);
        }
        for (name, value) in VARIABLES.into_iter().zip(situation.facts(&self.scenario, state, now))
        {
            scope.push_constant_dynamic(name, dynamic(value));
        }
        std::mem::swap(state, &mut lock(&self.desk).state);
        let outcome = rules.try_for_each(|rule| self.apply(rule, &mut scope, &mut decisions));
        std::mem::swap(state, &mut lock(&self.desk).state);
        outcome.map(|()| decisions)
    }

    fn apply(&self, rule: &Rule, scope: &mut Scope<'_>, decisions: &mut Vec<Decision>) -> Result {
        if let Some(condition) = &rule.condition {
            let holds = self.run(rule, condition, scope)?.as_bool();
            if holds.is_err() || !lock(&self.desk).actions.is_empty() {
                return Err(failure(
                    rule,
                    condition,
                    "`when` must give true or false, and not act",
                )
                .help("write a comparison, such as `job.cores > 8`, and act in `then`"));
            }
            if holds == Ok(false) {
                return Ok(());
            }
        }
        drop(self.run(rule, &rule.action, scope)?);
        decisions.extend(lock(&self.desk).actions.drain(..).map(|action| Decision {
            rule: rule.name.clone(),
            place: Some(rule.action.place.clone()),
            action,
        }));
        Ok(())
    }

    fn run(&self, rule: &Rule, script: &Script, scope: &mut Scope<'_>) -> Result<Dynamic> {
        let value = self.engine.eval_ast_with_scope(scope, &script.code);
        scope.rewind(VARIABLES.len());
        value.map_err(|error| {
            failure(rule, script, &error.to_string()).help(match error.unwrap_inner() {
                EvalAltResult::ErrorTooManyOperations(_) => "shorten it, or raise `max_operations`",
                EvalAltResult::ErrorFunctionNotFound(..) => FUNCTIONS,
                _ => {
                    "see the names in docs/rms.md; `job` and `user` are () at a failure or a repair"
                }
            })
        })
    }
}

fn failure(rule: &Rule, script: &Script, cause: &str) -> Diagnostic {
    Diagnostic::error(format!("rule {}: {cause}", quoted(&rule.name))).at(script.place.clone())
}

fn dynamic(value: Value) -> Dynamic {
    match value {
        Value::Null => Dynamic::UNIT,
        Value::Bool(flag) => flag.into(),
        Value::Number(number) => number
            .as_i64()
            .map_or_else(|| number.as_f64().unwrap_or(f64::NAN).into(), Dynamic::from),
        Value::String(text) => text.into(),
        Value::Array(items) => Dynamic::from_array(items.into_iter().map(dynamic).collect()),
        Value::Object(fields) => Dynamic::from_map(
            fields.into_iter().map(|(name, value)| (name.into(), dynamic(value))).collect(),
        ),
    }
}
