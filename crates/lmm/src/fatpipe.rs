//! Fatpipes. A plain one is only another bound on each of its users.
//!
//! A coupled one also has a level, which caps all its users: the lowest at which one of them fills
//! it. Capping users at a level, or lifting that cap, changes nothing below it. So coupled fatpipes
//! are put right lowest level first, with the shared constraints repaired after each.

use std::cmp::Reverse;

use crate::state::{Constraint, Kind, Variable};
use crate::sum::Sum;
use crate::{ConstraintId, System};

/// How a loose variable stands to a coupled fatpipe. A flow's bound is often the very capacity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Pressure {
    /// It fills it, with a bound that is the same but for rounding.
    JustFull,
    /// It fills it.
    Full,
    /// Its bound is lower, but only by rounding.
    JustShort,
}

fn is_tie(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-14 * a.min(b)
}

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

    /// Notes that a variable has become loose, or no longer is. Only a loose one, which is at its
    /// ceiling, can fill a coupled fatpipe.
    pub(crate) fn press(&mut self, index: u32, is_loose: bool) {
        let (used, variable) = (&self.uses[index], &self.variables[self.uses[index].variable]);
        let (id, constraint) = (used.constraint, &self.constraints[used.constraint]);
        if constraint.kind != Kind::CoupledFatpipe || variable.penalty == 0.0 {
            return;
        }
        let level = constraint.filling_level(used.weight, variable.penalty);
        let bound = variable.bound * variable.penalty;
        let pressure = match is_tie(bound, level) {
            true if bound < level && variable.ceiling == bound => Pressure::JustShort,
            _ if variable.ceiling < level => return,
            true => Pressure::JustFull,
            false => Pressure::Full,
        };
        let key = (id, variable.ceiling.to_bits(), pressure);
        let count = self.pressures.entry(key).or_default();
        *count = if is_loose { *count + 1 } else { *count - 1 };
        if *count == 0 {
            self.pressures.remove(&key);
        }
        let fault = self.fatpipe_fault(id);
        self.unsettled_fatpipes.extend(fault.map(|(at, _)| Reverse((at.to_bits(), id))));
    }

    /// If a coupled fatpipe's level is wrong: the level from which rates may be, and the right one.
    fn fatpipe_fault(&self, id: u32) -> Option<(f64, f64)> {
        let (mut wanted, mut stopped_at) = (f64::INFINITY, f64::NAN);
        let own = (id, 0, Pressure::JustFull)..=(id, u64::MAX, Pressure::JustShort);
        for (&(_, bits, pressure), _) in self.pressures.range(own) {
            match (pressure, f64::from_bits(bits)) {
                (Pressure::JustShort, level) => stopped_at = level,
                // SimGrid stops all the variables whose bounds tie in one step, so none of them fills.
                (Pressure::JustFull, level) if is_tie(stopped_at, level) => {}
                (_, level) => {
                    wanted = level;
                    break;
                }
            }
        }
        let current = self.constraints[id].fatpipe_level();
        (wanted != current).then(|| (wanted.min(current), wanted))
    }

    /// Changes the capacity of a fatpipe, which changes the ceilings of all its users.
    pub(crate) fn resize_fatpipe(&mut self, fatpipe: ConstraintId, capacity: f64) {
        self.replace_users(fatpipe, |_, _| true, |constraint| constraint.capacity = capacity);
    }

    /// Corrects the lowest coupled fatpipe that needs it. Returns false if none does.
    pub(crate) fn settle_a_fatpipe(&mut self) -> bool {
        while let Some(Reverse((queued_at, id))) = self.unsettled_fatpipes.pop() {
            // A fatpipe whose fault has moved since is queued again there.
            if let Some((_, level)) =
                self.fatpipe_fault(id).filter(|(at, _)| at.to_bits() == queued_at)
            {
                self.constraints[id].set_fatpipe_level(level);
                let is_affected =
                    |system: &Self, user: &Variable| system.ceiling_of(user) != user.ceiling;
                self.replace_users(ConstraintId(id), is_affected, |_| {});
                return true;
            }
        }
        false
    }

    /// Lifts the chosen users of a fatpipe, changes it, and places them again.
    fn replace_users(
        &mut self,
        fatpipe: ConstraintId,
        is_chosen: impl Fn(&Self, &Variable) -> bool,
        change: impl FnOnce(&mut Constraint),
    ) {
        let mut users = std::mem::take(&mut self.scratch);
        users.extend(
            self.users(fatpipe)
                .map(|user| user.0)
                .filter(|&user| is_chosen(self, &self.variables[user])),
        );
        users.iter().for_each(|&user| self.lift(user));
        change(&mut self.constraints[fatpipe.0]);
        users.drain(..).for_each(|user| self.place(user));
        self.scratch = users;
    }
}
