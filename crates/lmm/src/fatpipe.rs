//! Fatpipes. A plain one is only another bound on each of its users.
//!
//! A coupled one also has a level, which caps all its users: the lowest at which one of them fills
//! it. Capping users at a level, or lifting that cap, changes nothing below it. So coupled fatpipes
//! are put right lowest level first, with the shared constraints repaired after each.

use std::cmp::Reverse;

use crate::collections::{Forest, NIL};
use crate::state::{Constraint, Kind, Variable};
use crate::sum::Sum;
use crate::{ConstraintId, System};

impl Constraint {
    /// A fatpipe has no load to keep, so its level takes that place.
    #[inline]
    fn fatpipe_level(&self) -> f64 {
        self.foreign_load.value()
    }

    pub(crate) fn set_fatpipe_level(&mut self, level: f64) {
        self.foreign_load = Sum::of(level);
    }

    /// The level at which a user fills this fatpipe. Whether a bound that equals the capacity comes
    /// first is decided by rounding, in SimGrid too, so this keeps its order of operations.
    #[inline]
    fn filling_level(&self, weight: f64, penalty: f64) -> f64 {
        self.capacity / (weight / penalty)
    }
}

impl System {
    /// The highest level that a variable's bound and fatpipes allow.
    #[inline]
    pub(crate) fn ceiling_of(&self, variable: &Variable) -> f64 {
        if variable.penalty == 0.0 {
            return 0.0;
        }
        let fatpipes = variable.uses().filter(|_| variable.has_fatpipe).filter_map(|index| {
            let constraint = &self.constraints[self.uses[index].constraint];
            let own_limit = constraint.filling_level(self.uses[index].weight, variable.penalty);
            constraint.is_fatpipe().then(|| own_limit.min(constraint.fatpipe_level()))
        });
        fatpipes.fold(variable.bound * variable.penalty, f64::min)
    }

    /// Keys a use of a coupled fatpipe by the level at which it fills it, or by ∞ if it does not.
    /// Only a loose variable, which is at its ceiling, can.
    pub(crate) fn press(&mut self, index: u32, is_loose: bool) {
        let (id, variable) =
            (self.uses[index].constraint, &self.variables[self.uses[index].variable]);
        let constraint = &mut self.constraints[id];
        if constraint.kind != Kind::CoupledFatpipe || variable.penalty == 0.0 {
            return;
        }
        let level = constraint.filling_level(self.uses[index].weight, variable.penalty);
        let key = if is_loose && variable.ceiling >= level { level } else { f64::INFINITY };
        if key != self.uses[index].node.key() {
            self.uses.rekey(&mut constraint.loose, index, key);
            self.unsettled_fatpipes
                .extend(self.fatpipe_fault(id).map(|(at, _)| Reverse((at.to_bits(), id))));
        }
    }

    /// If a coupled fatpipe's level is wrong: the level from which rates may be, and the right one.
    fn fatpipe_fault(&self, id: u32) -> Option<(f64, f64)> {
        let constraint = &self.constraints[id];
        let wanted = if constraint.loose == NIL {
            f64::INFINITY
        } else {
            self.uses[constraint.loose].node.key()
        };
        (wanted != constraint.fatpipe_level())
            .then(|| (wanted.min(constraint.fatpipe_level()), wanted))
    }

    /// Corrects the lowest coupled fatpipe that needs it. Returns false if none does.
    pub(crate) fn settle_a_fatpipe(&mut self) -> bool {
        while let Some(Reverse((queued_at, id))) = self.unsettled_fatpipes.pop() {
            // A fatpipe whose fault has moved since is queued again there.
            if let Some((_, level)) =
                self.fatpipe_fault(id).filter(|(at, _)| at.to_bits() == queued_at)
            {
                self.constraints[id].set_fatpipe_level(level);
                self.replace_users(ConstraintId(id), |system, user| {
                    system.ceiling_of(user) != user.ceiling
                });
                return true;
            }
        }
        false
    }

    /// Places the chosen users of a fatpipe afresh.
    pub(crate) fn replace_users(
        &mut self,
        fatpipe: ConstraintId,
        is_chosen: impl Fn(&Self, &Variable) -> bool,
    ) {
        let mut users = std::mem::take(&mut self.scratch);
        users.extend(
            self.users(fatpipe)
                .map(|user| user.0)
                .filter(|&user| is_chosen(self, &self.variables[user])),
        );
        for user in users.drain(..) {
            self.lift(user);
            self.place(user);
        }
        self.scratch = users;
    }
}
