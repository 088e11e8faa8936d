//! What is checked.

use gridloom_msg::{RunError, Simulation};

pub(crate) type Judge = Box<dyn FnOnce(Result<(), RunError>) -> Result<(), String>>;

/// A simulation, and what must hold at its end. A bare [`Simulation`] converts to one.
pub struct Subject {
    pub(crate) simulation: Simulation,
    pub(crate) judge: Option<Judge>,
}

impl Subject {
    /// Also calls `check` after each execution that ends well. A panic in it is a failure.
    pub fn with_final_check(simulation: Simulation, check: impl FnOnce() + 'static) -> Self {
        Self::with_judge(simulation, |ending| {
            ending.map(|()| check()).map_err(|error| describe(&error))
        })
    }

    /// Has `judge` say whether each execution that ends, well or not, is a failure, and in what
    /// words. The processes that were left have been killed by then.
    pub fn with_judge(
        simulation: Simulation,
        judge: impl FnOnce(Result<(), RunError>) -> Result<(), String> + 'static,
    ) -> Self {
        Self { simulation, judge: Some(Box::new(judge)) }
    }
}

impl From<Simulation> for Subject {
    fn from(simulation: Simulation) -> Self {
        Self { simulation, judge: None }
    }
}

impl std::fmt::Debug for Subject {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Subject").field("simulation", &self.simulation).finish_non_exhaustive()
    }
}

/// A failure without its dates, which mean nothing when any delay is possible.
pub(crate) fn describe(error: &RunError) -> String {
    use gridloom_text::quoted;
    match error {
        RunError::Process { process, fault, .. } => format!("process {} {fault}", quoted(process)),
        RunError::Deadlock { stuck, .. } => stuck.iter().fold("deadlock".into(), |text, stuck| {
            format!("{text}\n  {} waits for {}", quoted(&stuck.process), stuck.waits_for)
        }),
        other => other.to_string(),
    }
}
