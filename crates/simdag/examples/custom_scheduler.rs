//! A new scheduler, beside HEFT. From the project's root:
//! `cargo run -p gridloom-simdag --example custom_scheduler`

use gridloom_simdag::heuristics::Heft;
use gridloom_simdag::{
    Config, Diagnostic, Fit, Plan, Platform, Problem, Scheduler, Simulation, Workflow,
};

/// Takes the longest ready task first, and puts it where it ends first.
struct LongestFirst;

impl Scheduler for LongestFirst {
    fn schedule(&mut self, plan: &mut Plan<'_>) -> Result<(), Diagnostic> {
        let problem = plan.problem();
        let length = |task| problem.mean_computation(task);
        while let Some(task) = plan.ready().max_by(|&a, &b| length(a).total_cmp(&length(b))) {
            let host = plan.host_minimising(|host| plan.finish_time(task, host, Fit::Insert));
            plan.place(task, host, Fit::Insert);
        }
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (platform, config) = (Platform::load("platforms/two-hosts.xml")?, Config::new());
    let workflow = Workflow::load("platforms/workflows/survey.dot")?;
    let problem = Problem::new(&workflow, &platform, &config)?;
    let schedules = [problem.plan(&mut LongestFirst)?, problem.plan(&mut Heft)?];
    for (name, schedule) in ["longest first", "HEFT"].into_iter().zip(schedules) {
        let mut sim = Simulation::new(workflow.clone(), &platform, &config)?;
        schedule.apply(&mut sim)?;
        println!("{name}: planned {:.3} s, simulated {:.3} s", schedule.makespan(), sim.finish()?);
    }
    Ok(())
}
