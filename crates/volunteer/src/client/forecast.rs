//! The round-robin simulation: what would happen if the tasks on a host ran by their shares.

use smallvec::SmallVec;

use super::state::Host;
use super::task::NEGLIGIBLE;

/// What weighted round-robin would do with the tasks that a host has now.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Forecast {
    /// The cores that no task would use, even at first.
    pub idle_cores: usize,
    /// The seconds of one core that would be idle before the end of the buffer.
    pub shortfall: f64,
    projects: SmallVec<[ProjectForecast; 4]>,
}

/// One project's part of a [`Forecast`].
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ProjectForecast {
    /// Its tasks that have computing left.
    pub tasks: usize,
    /// Those that would end less than a period before their deadline, or after it.
    pub tasks_at_risk: usize,
    /// The seconds of one core that it lacks to use its share until the end of the buffer.
    pub shortfall: f64,
}

impl Forecast {
    /// The projects, in the scenario's order.
    pub fn projects(&self) -> &[ProjectForecast] {
        &self.projects
    }
}

#[derive(Default)]
struct Queue {
    /// The remaining time and the deadline of each task, the next to run last.
    tasks: SmallVec<[(f64, f64); 4]>,
    share: f64,
    cores: f64,
}

impl Queue {
    /// The position of the first running task, and the rate of each.
    fn running(&self) -> (usize, f64) {
        let count = ((self.cores - 1e-9).ceil() as usize).clamp(1, self.tasks.len());
        (self.tasks.len() - count, self.cores / count as f64)
    }
}

/// Divides the cores by the shares; what a project has no task for goes to the others.
fn share_cores(queues: &mut [Queue], cores: f64) {
    let mut level = 0.0;
    loop {
        let (mut spare, mut shares) = (cores, 0.0);
        for queue in queues.iter() {
            match queue.tasks.len() as f64 {
                tasks if tasks <= level * queue.share => spare -= tasks,
                _ => shares += queue.share,
            }
        }
        if shares == 0.0 || spare / shares <= level {
            break;
        }
        level = spare / shares;
    }
    for queue in queues {
        queue.cores = (level * queue.share).min(queue.tasks.len() as f64);
    }
}

impl Host {
    /// Plays its tasks forward under weighted round-robin, at its [`availability`](Self::availability).
    pub fn forecast(&self) -> Forecast {
        let queue = |share| Queue { share, ..Queue::default() };
        let mut queues: SmallVec<[Queue; 4]> =
            self.projects.iter().map(|p| queue(p.share)).collect();
        for task in self.tasks.iter().rev().filter(|task| !task.is_computed()) {
            queues[task.project()].tasks.push((task.remaining(), task.deadline));
        }
        let start =
            |queue: &Queue| ProjectForecast { tasks: queue.tasks.len(), ..Default::default() };
        let mut projects: SmallVec<[ProjectForecast; 4]> = queues.iter().map(start).collect();
        let idle_cores = self.cores().saturating_sub(projects.iter().map(|p| p.tasks).sum());

        // Time here runs only while the host is available.
        let (cores, horizon) = (self.cores() as f64, self.buffer * self.availability);
        let (mut time, mut shortfall) = (0.0, 0.0);
        while time < f64::INFINITY {
            share_cores(&mut queues, cores);
            let (mut step, mut tasks) = (f64::INFINITY, 0);
            for queue in queues.iter().filter(|queue| !queue.tasks.is_empty()) {
                let (first, rate) = queue.running();
                step = queue.tasks[first..].iter().fold(step, |step, task| step.min(task.0 / rate));
                tasks += queue.tasks.len();
            }
            let buffered = step.min(horizon - time).max(0.0);
            shortfall += buffered * self.cores().saturating_sub(tasks) as f64;
            time += step;
            let safe_deadline = self.now + time / self.availability + self.period;
            for (queue, project) in queues.iter_mut().zip(&mut projects) {
                project.shortfall +=
                    buffered * (cores * queue.share - queue.tasks.len() as f64).max(0.0);
                if queue.tasks.is_empty() {
                    continue;
                }
                let (first, rate) = queue.running();
                for position in (first..queue.tasks.len()).rev() {
                    let (remaining, deadline) = queue.tasks[position];
                    if remaining / rate <= step + NEGLIGIBLE {
                        project.tasks_at_risk += usize::from(deadline < safe_deadline);
                        queue.tasks.remove(position);
                    } else {
                        queue.tasks[position].0 = (remaining - step * rate).max(0.0);
                    }
                }
            }
        }
        Forecast { idle_cores, shortfall, projects }
    }
}
