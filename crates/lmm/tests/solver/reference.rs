//! Textbook progressive filling, from scratch. It shares no code with the solver.

#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub(crate) capacity: f64,
    pub(crate) is_fatpipe: bool,
    pub(crate) is_coupled: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub(crate) penalty: f64,
    pub(crate) bound: Option<f64>,
    pub(crate) uses: Vec<(usize, f64)>,
}

impl Variable {
    pub(crate) fn weight(&self, index: usize, constraint: &Constraint) -> f64 {
        let weights = self.uses.iter().filter(|used| used.0 == index).map(|used| used.1);
        weights.fold(0.0, |a, b| if constraint.is_fatpipe { f64::max(a, b) } else { a + b })
    }

    /// The most that the bound and the fatpipes allow.
    pub(crate) fn highest_rate(&self, constraints: &[Constraint]) -> f64 {
        let fatpipes = self.uses.iter().filter(|&&(c, w)| constraints[c].is_fatpipe && w > 0.0);
        let limits = fatpipes.map(|&(c, weight)| constraints[c].capacity / weight);
        limits.chain(self.bound).fold(f64::INFINITY, f64::min)
    }
}

pub(crate) fn solve(constraints: &[Constraint], variables: &[Variable]) -> Vec<f64> {
    let mut rates: Vec<Option<f64>> =
        variables.iter().map(|variable| (variable.penalty == 0.0).then_some(0.0)).collect();
    while rates.contains(&None) {
        let fills_at = |(index, constraint): (usize, &Constraint)| {
            let (mut left, mut demand) = (constraint.capacity, 0.0);
            for (variable, rate) in variables.iter().zip(&rates) {
                let weight = variable.weight(index, constraint);
                match rate {
                    Some(rate) if weight > 0.0 => left -= weight * rate,
                    Some(_) => {}
                    None => demand += weight / variable.penalty,
                }
            }
            if constraint.is_coupled {
                let growing = variables.iter().zip(&rates).filter(|(_, rate)| rate.is_none());
                let filling = growing.filter_map(|(variable, _)| {
                    let level = constraint.capacity
                        / (variable.weight(index, constraint) / variable.penalty);
                    variable
                        .bound
                        .is_none_or(|bound| bound * variable.penalty >= level)
                        .then_some(level)
                });
                filling.fold(f64::INFINITY, f64::min)
            } else if constraint.is_fatpipe || demand == 0.0 {
                f64::INFINITY
            } else {
                left.max(0.0) / demand
            }
        };
        let levels: Vec<f64> = constraints.iter().enumerate().map(fills_at).collect();
        let stops_at = |variable: &Variable| {
            let used = variable.uses.iter().filter(|used| used.1 > 0.0).map(|used| levels[used.0]);
            used.fold(variable.highest_rate(constraints) * variable.penalty, f64::min)
        };
        let growing = variables.iter().zip(&rates).filter(|(_, rate)| rate.is_none());
        let level = growing.map(|(variable, _)| stops_at(variable)).fold(f64::INFINITY, f64::min);
        for (variable, rate) in variables.iter().zip(&mut rates) {
            if rate.is_none() && stops_at(variable) <= level * (1.0 + 1e-14) {
                *rate = Some(level / variable.penalty);
            }
        }
    }
    rates.into_iter().flatten().collect()
}
