//! List schedulers: rank the tasks once, then place them in that order, in gaps where they fit.

use gridloom_platform::HostId;
use gridloom_text::Diagnostic;

use super::check_table;
use crate::{Dependency, Fit, Plan, Problem, Scheduler, TaskId};

/// Heterogeneous Earliest Finish Time (Topcuoglu, Hariri and Wu, 2002): by falling upward rank, each
/// task goes where it ends first.
#[derive(Clone, Copy, Debug, Default)]
pub struct Heft;

impl Scheduler for Heft {
    fn schedule(&mut self, plan: &mut Plan<'_>) -> Result<(), Diagnostic> {
        let ranks = plan.problem().upward_ranks();
        let choose = |plan: &Plan<'_>, task| plan.earliest_host(task, Fit::Insert);
        plan.place_all(Fit::Insert, |task| ranks[task.index()], choose);
        Ok(())
    }
}

/// Critical Path On a Processor (Topcuoglu, Hariri and Wu, 2002): the tasks of the critical path all
/// go to the host that runs them fastest, and the others where they end first.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cpop;

impl Scheduler for Cpop {
    fn schedule(&mut self, plan: &mut Plan<'_>) -> Result<(), Diagnostic> {
        let problem = plan.problem();
        let (upward, downward) = (problem.upward_ranks(), problem.downward_ranks());
        let priority = |task: TaskId| upward[task.index()] + downward[task.index()];

        // A successor's priority may come from another way to it, so follow the upward ranks.
        let first = highest(plan.ready().map(|task| (priority(task), task)));
        let next = |&task: &TaskId| {
            let way = |output: &Dependency| {
                let next = output.after();
                (problem.mean_communication(output) + upward[next.index()], next)
            };
            highest(problem.outputs(task).iter().map(way)).filter(|&next| !problem.is_storage(next))
        };
        let mut path: Vec<_> = std::iter::successors(first, next).collect();
        let path_host = plan
            .host_minimising(|host| path.iter().map(|&task| problem.computation(task, host)).sum());
        path.sort_unstable();

        plan.place_all(Fit::Insert, priority, |plan, task| match path.binary_search(&task) {
            Ok(_) => path_host,
            Err(_) => plan.earliest_host(task, Fit::Insert),
        });
        Ok(())
    }
}

fn highest(tasks: impl Iterator<Item = (f64, TaskId)>) -> Option<TaskId> {
    tasks.min_by(|a, b| b.0.total_cmp(&a.0)).map(|(_, task)| task)
}

/// Predict Earliest Finish Time (Arabnejad and Barbosa, 2014): as HEFT, but it looks ahead with a
/// table of the least time from each task's end, on each host, to the end of the workflow.
#[derive(Clone, Copy, Debug, Default)]
pub struct Peft;

impl Scheduler for Peft {
    fn schedule(&mut self, plan: &mut Plan<'_>) -> Result<(), Diagnostic> {
        let problem = plan.problem();
        let hosts = problem.hosts();
        check_table(problem.tasks().len(), hosts.len())?;
        let table = optimistic_costs(problem);
        let rank = |task: TaskId| table[task.index()].iter().sum::<f64>() / hosts.len() as f64;
        plan.place_all(Fit::Insert, rank, |plan, task| {
            let mut rest = table[task.index()].iter();
            plan.host_minimising(|host| {
                plan.finish_time(task, host, Fit::Insert) + rest.next().expect("one for each host")
            })
        });
        Ok(())
    }
}

/// By task index, then in the order of the hosts:
///     OCT(t, p) = max over successors s of min over hosts q of OCT(s, q) + w(s, q) + c(t, s),
/// where the mean communication c counts only if q ≠ p. So the minimum is either at q = p or at the
/// best q of all, and a row takes one pass for each successor.
fn optimistic_costs(problem: &Problem<'_>) -> Vec<Vec<f64>> {
    let hosts = problem.hosts();
    let mut table = vec![Vec::new(); problem.workflow().tasks().len()];
    for &task in problem.tasks().iter().rev() {
        let mut row = vec![0.0_f64; hosts.len()];
        for output in problem.outputs(task) {
            let (next, sending) = (output.after(), problem.mean_communication(output));
            if problem.is_storage(next) {
                row.iter_mut().for_each(|cost| *cost = cost.max(sending));
                continue;
            }
            let cost = |(rest, &host): (&f64, &HostId)| rest + problem.computation(next, host);
            let staying = table[next.index()].iter().zip(hosts).map(cost);
            let moving = staying.clone().fold(f64::INFINITY, f64::min) + sending;
            row.iter_mut().zip(staying).for_each(|(cost, stay)| *cost = cost.max(stay.min(moving)));
        }
        table[task.index()] = row;
    }
    table
}
