//! Random edit sequences, against the reference and against the definition of max-min fairness.

use gridloom_lmm::{ConstraintId, System, VariableId};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::reference::{self, Constraint, Variable};

const CONSTRAINTS: usize = 8;
const SLOP: f64 = 1e-8;

#[derive(Clone, Debug)]
enum Edit {
    Add(Variable),
    Remove(Index),
    Penalty(Index, f64),
    Bound(Index, Option<f64>),
    Capacity(usize, f64),
}

/// Round values make exact ties, which is where a repair could cycle.
fn amount() -> impl Strategy<Value = f64> {
    prop_oneof![1 => Just(0.0), 12 => (1..5u8).prop_map(f64::from), 12 => 0.01..100.0]
}

fn edit() -> impl Strategy<Value = Edit> {
    let penalty = || prop_oneof![4 => amount(), 2 => Just(1.0), 1 => 1e-4..1e-2];
    let bound = || prop::option::weighted(0.4, amount());
    let weight = prop_oneof![4 => Just(1.0), 2 => Just(0.05), 1 => amount()];
    let uses = prop::collection::vec((0..CONSTRAINTS, weight), 0..5);
    prop_oneof![
        6 => (penalty(), bound(), uses)
            .prop_map(|(penalty, bound, uses)| Edit::Add(Variable { penalty, bound, uses })),
        4 => any::<Index>().prop_map(Edit::Remove),
        1 => (any::<Index>(), penalty()).prop_map(|(at, penalty)| Edit::Penalty(at, penalty)),
        1 => (any::<Index>(), bound()).prop_map(|(at, bound)| Edit::Bound(at, bound)),
        1 => (0..CONSTRAINTS, amount()).prop_map(|(at, capacity)| Edit::Capacity(at, capacity)),
    ]
}

/// The same problem twice: in the solver, and as plain data.
#[derive(Default)]
struct Twins {
    system: System,
    constraint_ids: Vec<ConstraintId>,
    /// Each variable with its rate after the previous solve.
    variable_ids: Vec<(VariableId, f64)>,
    constraints: Vec<Constraint>,
    variables: Vec<Variable>,
}

impl Twins {
    fn apply(&mut self, edit: Edit) {
        let count = self.variables.len();
        match edit {
            Edit::Add(variable) => {
                let uses: Vec<_> =
                    variable.uses.iter().map(|&(c, w)| (self.constraint_ids[c], w)).collect();
                let id = self.system.add_variable(variable.penalty, variable.bound, &uses);
                self.variable_ids.push((id, 0.0));
                self.variables.push(variable);
            }
            Edit::Capacity(at, capacity) => {
                self.system.set_capacity(self.constraint_ids[at], capacity);
                self.constraints[at].capacity = capacity;
            }
            _ if count == 0 => {}
            Edit::Remove(at) => {
                self.system.remove_variable(self.variable_ids.remove(at.index(count)).0);
                self.variables.remove(at.index(count));
            }
            Edit::Penalty(at, penalty) => {
                self.system.set_penalty(self.variable_ids[at.index(count)].0, penalty);
                self.variables[at.index(count)].penalty = penalty;
            }
            Edit::Bound(at, bound) => {
                self.system.set_bound(self.variable_ids[at.index(count)].0, bound);
                self.variables[at.index(count)].bound = bound;
            }
        }
    }

    fn solve(&mut self) -> Vec<f64> {
        self.system.solve();
        let changed: Vec<_> = self.system.changed_variables().collect();
        for (id, earlier) in &mut self.variable_ids {
            let rate = self.system.rate(*id);
            assert!(rate == *earlier || changed.contains(id), "{id:?} changed unreported");
            *earlier = rate;
        }
        self.variable_ids.iter().map(|&(_, rate)| rate).collect()
    }

    fn assert_max_min(&self, rates: &[f64]) {
        let mut held_back = vec![false; rates.len()];
        for (index, constraint) in self.constraints.iter().enumerate() {
            let weight = |user: usize| self.variables[user].weight(index, constraint);
            let level = |user: usize| rates[user] * self.variables[user].penalty;
            let users: Vec<_> = (0..rates.len()).filter(|&user| weight(user) > 0.0).collect();
            let terms = users.iter().map(|&user| weight(user) * rates[user]);
            let load = terms.fold(0.0, |a, b| if constraint.is_fatpipe { b.max(a) } else { a + b });
            assert!(load <= constraint.capacity * (1.0 + SLOP), "constraint {index} overflows");

            let id = self.constraint_ids[index];
            assert!(close(self.system.load(id), load), "load of constraint {index}");
            assert_eq!(self.system.users(id).count(), users.len());

            let holds_back = !constraint.is_fatpipe || constraint.is_coupled;
            if holds_back && load >= constraint.capacity * (1.0 - SLOP) {
                let highest = users.iter().map(|&user| level(user)).fold(0.0, f64::max);
                users.iter().for_each(|&user| held_back[user] |= close(level(user), highest));
            }
        }
        for (at, variable) in self.variables.iter().enumerate() {
            let highest = variable.highest_rate(&self.constraints);
            assert!(rates[at] <= highest * (1.0 + SLOP), "variable {at} passes its bound");
            let is_stopped = variable.penalty == 0.0 || close(rates[at], highest) || held_back[at];
            assert!(is_stopped, "variable {at} could go faster");
        }
    }
}

fn close(a: f64, b: f64) -> bool {
    a == b || (a - b).abs() <= SLOP * a.min(b)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn repairs_match_the_reference_and_are_max_min(
        constraints in prop::collection::vec((amount(), 0..10u8), CONSTRAINTS),
        batches in prop::collection::vec(prop::collection::vec(edit(), 1..4), 1..60),
    ) {
        let mut twins = Twins::default();
        for (capacity, kind) in constraints {
            let add = match kind {
                0 => System::add_fatpipe,
                1 | 2 => System::add_coupled_fatpipe,
                _ => System::add_constraint,
            };
            twins.constraint_ids.push(add(&mut twins.system, capacity));
            twins.constraints.push(Constraint { capacity, is_fatpipe: kind < 3, is_coupled: kind == 1 || kind == 2 });
        }
        for batch in batches {
            batch.into_iter().for_each(|edit| twins.apply(edit));
            let rates = twins.solve();
            twins.assert_max_min(&rates);
            let expected = reference::solve(&twins.constraints, &twins.variables);
            let agree = rates.iter().zip(&expected).all(|(&a, &b)| close(a, b));
            prop_assert!(agree, "{rates:?} should be {expected:?}");
        }
    }
}
