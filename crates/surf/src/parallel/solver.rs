//! SimGrid's `fairbottleneck`: each resource is divided equally in consumed units. It is not max-min.

/// Rounds are few; this only ends the rare case where a fatpipe is debited almost nothing in each.
const MOST_ROUNDS: usize = 100_000;

pub(super) struct Resource {
    pub(super) left: f64,
    pub(super) is_fatpipe: bool,
    /// (task, weight); a task may recur.
    pub(super) users: Vec<(usize, f64)>,
}

/// Returns the rate of each task. A resource is full once less than `precision` is left.
pub(super) fn solve(mut resources: Vec<Resource>, bounds: &[f64], precision: f64) -> Vec<f64> {
    let (mut rates, mut gains) = (vec![0.0; bounds.len()], vec![0.0; bounds.len()]);
    let mut growing = vec![true; bounds.len()];
    for _ in 0..MOST_ROUNDS {
        let growing_users =
            |resource: &Resource| resource.users.iter().filter(|user| growing[user.0]).count();
        resources.retain(|resource| growing_users(resource) > 0);
        if !growing.contains(&true) {
            break;
        }
        let offer = |resource: &Resource| {
            resource.left / if resource.is_fatpipe { 1.0 } else { growing_users(resource) as f64 }
        };
        let offers: Vec<f64> = resources.iter().map(offer).collect();

        let active: Vec<usize> = (0..bounds.len()).filter(|&task| growing[task]).collect();
        active.iter().for_each(|&task| gains[task] = bounds[task] - rates[task]);
        for (resource, offer) in resources.iter().zip(&offers) {
            for &(task, weight) in resource.users.iter().filter(|user| growing[user.0]) {
                gains[task] = f64::min(gains[task], offer / weight);
            }
        }
        for task in active {
            growing[task] = gains[task] > 0.0 && gains[task] < bounds[task] - rates[task];
            rates[task] += gains[task];
        }

        // A task that has stopped is debited its last gain again, which leaves capacity unused.
        for (resource, offer) in resources.iter_mut().zip(offers) {
            let debits = resource
                .users
                .iter()
                .map(|&(task, weight)| weight * gains[task])
                .filter(|&debit| debit > 0.0);
            resource.left -=
                if resource.is_fatpipe { debits.fold(offer, f64::min) } else { debits.sum() };
            if resource.left < precision {
                resource.users.iter().for_each(|user| growing[user.0] = false);
            }
        }
    }
    rates
}
