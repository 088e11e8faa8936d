//! Baselines that look at no cost.

use gridloom_text::Diagnostic;
use rand_mt::Mt64;

use crate::{Fit, Plan, Scheduler};

/// Deals the ready tasks to the hosts in turn.
#[derive(Clone, Copy, Debug, Default)]
pub struct RoundRobin;

impl Scheduler for RoundRobin {
    fn schedule(&mut self, plan: &mut Plan<'_>) -> Result<(), Diagnostic> {
        let problem = plan.problem();
        for (&task, &host) in problem.tasks().iter().zip(problem.hosts().iter().cycle()) {
            plan.place(task, host, Fit::Append);
        }
        Ok(())
    }
}

/// Gives each task a host drawn uniformly.
#[derive(Clone, Copy, Debug, Default)]
pub struct Random {
    seed: u64,
}

impl Random {
    /// The same seed gives the same schedule.
    pub fn new(seed: u64) -> Self {
        Self { seed }
    }
}

impl Scheduler for Random {
    fn schedule(&mut self, plan: &mut Plan<'_>) -> Result<(), Diagnostic> {
        let (mut generator, hosts) = (Mt64::new(self.seed), plan.problem().hosts());
        for &task in plan.problem().tasks() {
            // With 64 bits and a million hosts, the bias of the remainder is under 1e-13.
            let drawn = generator.next_u64() % hosts.len() as u64;
            plan.place(task, hosts[drawn as usize], Fit::Append);
        }
        Ok(())
    }
}
