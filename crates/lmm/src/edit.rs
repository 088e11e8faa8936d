//! Changing the problem. Rates are unspecified from an edit until the next `solve`.

use crate::collections::{Forest, NIL, Node};
use crate::state::{Constraint, Kind, Use, Variable};
use crate::sum::Sum;
use crate::{ConstraintId, System, VariableId};

/// Above this many uses, repeats are found by sorting and not by comparing each with each.
const SHORT_ROUTE: usize = 32;

impl System {
    /// An empty system.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a constraint that its users share: `Σ weight·rate ≤ capacity`.
    ///
    /// # Panics
    /// If `capacity` is negative or not finite. A capacity of 0 stalls its users.
    pub fn add_constraint(&mut self, capacity: f64) -> ConstraintId {
        check("capacity", capacity);
        ConstraintId(self.constraints.insert(Constraint {
            capacity,
            foreign_load: Sum::default(),
            loose: NIL,
            bundles: NIL,
            group: NIL,
            kind: Kind::Shared,
            is_dirty: false,
            has_reservations: false,
        }))
    }

    /// Adds a constraint that limits each user separately: `weight·rate ≤ capacity`.
    ///
    /// # Panics
    /// If `capacity` is negative or not finite.
    pub fn add_fatpipe(&mut self, capacity: f64) -> ConstraintId {
        let id = self.add_constraint(capacity);
        self.constraints[id.0].kind = Kind::Fatpipe;
        self.constraints[id.0].set_fatpipe_level(f64::INFINITY);
        id
    }

    /// Adds a fatpipe that works as SimGrid's does: once one user has its whole capacity, it counts
    /// as full and holds all the others at that user's level, so that those with a higher penalty
    /// get less than they could. A change of that level costs a visit to each user.
    ///
    /// # Panics
    /// If `capacity` is negative or not finite.
    pub fn add_coupled_fatpipe(&mut self, capacity: f64) -> ConstraintId {
        let id = self.add_fatpipe(capacity);
        self.constraints[id.0].kind = Kind::CoupledFatpipe;
        id
    }

    /// Changes a capacity.
    ///
    /// # Panics
    /// If `capacity` is negative or not finite.
    pub fn set_capacity(&mut self, constraint: ConstraintId, capacity: f64) {
        check("capacity", capacity);
        if self.constraints[constraint.0].is_fatpipe() {
            return self.resize_fatpipe(constraint, capacity);
        }
        self.constraints[constraint.0].capacity = capacity;
        self.touch(constraint.0);
    }

    /// Adds a variable that uses each of the given constraints with the given weight.
    ///
    /// A `penalty` of 0 makes it inactive: its rate is 0 until [`set_penalty`](Self::set_penalty).
    /// A constraint listed twice gets the sum of its weights, or the larger if it is a fatpipe.
    /// With no bound and no constraint, the rate is infinite.
    ///
    /// # Panics
    /// If the penalty, the bound or a weight is negative or not finite.
    pub fn add_variable(
        &mut self,
        penalty: f64,
        bound: Option<f64>,
        uses: &[(ConstraintId, f64)],
    ) -> VariableId {
        check("penalty", penalty);
        let bound = checked_bound(bound);
        // Constraints that differ in their low bits cannot be repeats, which settles most routes.
        let (mut seen, mut is_plain) = (0u64, true);
        for (at, &(constraint, weight)) in uses.iter().enumerate() {
            check("weight", weight);
            let bit = 1 << (constraint.0 % u64::BITS);
            let is_repeat =
                || at > SHORT_ROUTE || uses[..at].iter().any(|earlier| earlier.0 == constraint);
            is_plain &= weight > 0.0 && !(seen & bit != 0 && is_repeat());
            seen |= bit;
        }
        if is_plain {
            return self.insert_variable(penalty, bound, uses);
        }
        let mut merged = std::mem::take(&mut self.merged_uses);
        merged.extend(uses.iter().filter(|(_, weight)| *weight > 0.0));
        merged.sort_unstable_by_key(|&(constraint, weight)| (constraint, weight.to_bits()));
        merged.dedup_by(|(constraint, weight), (kept, total)| {
            if constraint == kept {
                *total =
                    if self.constraints[kept.0].is_fatpipe() { *weight } else { *total + *weight };
            }
            constraint == kept
        });
        let variable = self.insert_variable(penalty, bound, &merged);
        merged.clear();
        self.merged_uses = merged;
        variable
    }

    fn insert_variable(
        &mut self,
        penalty: f64,
        bound: f64,
        uses: &[(ConstraintId, f64)],
    ) -> VariableId {
        let first_use = self.uses.allocate(uses.len());
        // A reused id may still be listed as moved, and must not be listed twice.
        let has_moved =
            self.variables.get(self.variables.next_index()).is_some_and(|v| v.has_moved);
        let variable = self.variables.insert(Variable {
            penalty: 0.0,
            bound,
            ceiling: 0.0,
            node: Node::DETACHED,
            group: NIL,
            first_use,
            use_count: uses.len() as u32,
            has_fatpipe: uses
                .iter()
                .any(|(constraint, _)| self.constraints[constraint.0].is_fatpipe()),
            is_live: true,
            has_moved,
        });
        for (index, &(ConstraintId(constraint), weight)) in (first_use..).zip(uses) {
            let node = Node::DETACHED;
            self.uses[index] = Use { weight, node, variable, constraint, bundle: NIL };
            self.uses.insert(&mut self.constraints[constraint].loose, index, 0.0);
        }
        if penalty > 0.0 {
            self.set_penalty(VariableId(variable), penalty);
        }
        VariableId(variable)
    }

    /// Removes a variable.
    ///
    /// # Panics
    /// If it was already removed.
    pub fn remove_variable(&mut self, variable: VariableId) {
        self.live(variable);
        self.lift(variable.0);
        let removed = &mut self.variables[variable.0];
        removed.is_live = false;
        let (first_use, use_count) = (removed.first_use, removed.use_count);
        for index in removed.uses().filter(|_| removed.has_fatpipe) {
            let constraint = &mut self.constraints[self.uses[index].constraint];
            if constraint.is_fatpipe() {
                self.uses.remove(&mut constraint.loose, index);
            }
        }
        self.uses.release(first_use, use_count as usize);
        self.variables.release(variable.0);
    }

    /// Changes a penalty; 0 makes the variable inactive.
    ///
    /// # Panics
    /// If `penalty` is negative or not finite, or the variable was removed.
    pub fn set_penalty(&mut self, variable: VariableId, penalty: f64) {
        check("penalty", penalty);
        self.revise(variable, |variable| variable.penalty = penalty);
    }

    /// Changes or removes the bound on a variable's rate.
    ///
    /// # Panics
    /// If `bound` is negative or not finite, or the variable was removed.
    pub fn set_bound(&mut self, variable: VariableId, bound: Option<f64>) {
        let bound = checked_bound(bound);
        self.revise(variable, |variable| variable.bound = bound);
    }

    #[inline]
    fn revise(&mut self, variable: VariableId, change: impl FnOnce(&mut Variable)) {
        self.live(variable);
        self.lift(variable.0);
        change(&mut self.variables[variable.0]);
        self.place(variable.0);
    }

    #[inline]
    pub(crate) fn live(&self, variable: VariableId) -> &Variable {
        let found = &self.variables[variable.0];
        assert!(found.is_live, "{variable:?} was removed");
        found
    }
}

#[inline]
fn check(what: &str, value: f64) {
    assert!((0.0..f64::INFINITY).contains(&value), "a {what} must be finite and ≥ 0, not {value}");
}

#[inline]
fn checked_bound(bound: Option<f64>) -> f64 {
    bound.inspect(|&bound| check("bound", bound)).unwrap_or(f64::INFINITY)
}
