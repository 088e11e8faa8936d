//! A makespan that no schedule can beat.

use gridloom_platform::{Host, Platform};
use gridloom_text::Diagnostic;

use crate::work::duration;
use crate::{Work, Workflow};

/// A makespan that no schedule can beat, if each task runs on one core: the larger of the critical
/// path, with each task on its fastest host and free transfers, and of all the flops spread over all
/// the cores. Hosts count at the peak of their speed profile. Fails on a cycle.
pub fn lower_bound(workflow: &Workflow, platform: &Platform) -> Result<f64, Diagnostic> {
    let order = workflow.order().map_err(|cycle| workflow.cycle_error(&cycle))?;
    let fastest = platform.hosts().map(peak_speed).fold(0.0, f64::max);
    let capacity = platform.hosts().map(|host| peak_speed(host) * f64::from(host.cores())).sum();
    let mut ends = vec![0.0; order.len()];
    let (mut critical_path, mut all_flops) = (0.0_f64, 0.0);
    for task in order {
        let (flops, seconds) = match workflow.work(task) {
            Work::Sequential(flops) | Work::Amdahl { flops, .. } => {
                (*flops, duration(*flops, fastest))
            }
            Work::PerHost(flops) => {
                let times = flops.iter().zip(platform.hosts());
                let times = times.map(|(&flops, host)| duration(flops, peak_speed(host)));
                (least(flops.iter().copied()), least(times))
            }
            Work::Matrix(matrix) => {
                let largest = matrix.flops().iter().copied().fold(0.0, f64::max);
                (matrix.flops().iter().sum(), duration(largest, fastest))
            }
            Work::Transfer(_) | Work::Storage => (0.0, 0.0),
        };
        let start =
            workflow.predecessors(task).map(|before| ends[before.index()]).fold(0.0, f64::max);
        ends[task.index()] = start + seconds;
        critical_path = critical_path.max(start + seconds);
        all_flops += flops;
    }
    Ok(critical_path.max(duration(all_flops, capacity)))
}

fn least(numbers: impl Iterator<Item = f64>) -> f64 {
    numbers.fold(f64::INFINITY, f64::min)
}

fn peak_speed(host: Host<'_>) -> f64 {
    let ratio = match host.speed_profile().map(|profile| profile.steps()) {
        None => 1.0,
        Some(Some(steps)) => {
            steps.points().iter().map(|&(_, ratio)| ratio).fold(steps.at(0.0).ratio, f64::max)
        }
        // A profile that is drawn at random has no known peak.
        Some(None) => return f64::INFINITY,
    };
    host.speed() * ratio
}
