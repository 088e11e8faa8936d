//! Repairing the solution.
//!
//! A solution is max-min fair when each variable is at its ceiling or belongs to a full constraint
//! on which nobody has a higher level. `refill` restores this on one constraint and passes on the
//! level that moved. It never gives less than an equal share, so the lowest true level settles
//! first and for good, then the next, and so on, whatever the order of refills. Taking the lowest
//! level first only makes it quick.

use std::cmp::Reverse;

use crate::System;
use crate::collections::{Forest, NIL, Node};
use crate::state::{InConstraint, InGroup};

/// Relative changes below this are rounding noise, which equal bottlenecks would trade for ever.
pub(crate) const TOLERANCE: f64 = 1e-13;
/// A variable whose ceiling is within this factor of its group's level counts as at its ceiling.
pub(crate) const TIE: f64 = 1.0 + TOLERANCE / 2.0;
/// If noise still moves coupled fatpipes at this tolerance, they are left as they are.
const LOOSEST_TOLERANCE: f64 = 1e-9;
/// A constraint with less than this share of free capacity grants no reservation.
const LEAST_SLACK: f64 = 0.02;

impl System {
    /// Computes the rates, at a cost that follows what was edited since the last call.
    #[inline]
    pub fn solve(&mut self) {
        if !self.dirty.is_empty() || !self.unsettled_fatpipes.is_empty() {
            self.refill_all();
        }
        std::mem::swap(&mut self.pending, &mut self.reported);
        self.pending.variables.clear();
        self.pending.groups.clear();
        self.reported.variables.retain(|variable| {
            let variable = &mut self.variables[variable.0];
            variable.has_moved = false;
            variable.is_live
        });
        self.reported.groups.retain(|group| {
            let group = &mut self.groups[group.0];
            group.has_changed = false;
            group.members != NIL
        });
        self.emptied.drain(..).for_each(|group| self.groups.release(group));
    }

    fn refill_all(&mut self) {
        // With demands many orders of magnitude apart, noise can exceed the tolerance. Widening
        // it when a repair takes implausibly long makes `solve` end on every input.
        let patience = 1000 + 50 * (self.variables.live() + self.dirty.len());
        let (mut tolerance, mut refills_left) = (TOLERANCE, patience);
        loop {
            match self.dirty.pop() {
                Some(Reverse((_, constraint))) => self.refill(constraint, tolerance),
                None if tolerance < LOOSEST_TOLERANCE && self.settle_a_fatpipe() => {}
                None => return,
            }
            refills_left -= 1;
            if refills_left == 0 {
                (tolerance, refills_left) = (tolerance * 10.0, patience);
            }
        }
    }

    /// Finds the level that fills a constraint, given what its other users are allowed elsewhere.
    fn refill(&mut self, id: u32, tolerance: f64) {
        let capacity = self.constraints[id].capacity;
        let limit = capacity * (1.0 + tolerance);
        if self.constraints[id].has_reservations {
            self.reclaim(id);
        }
        // Each step raises the level that the members could have, so no step is undone twice.
        let mut released = 0.0;
        loop {
            let (group, foreign_load) =
                (self.constraints[id].group, self.constraints[id].foreign_load.value());
            let (mut demand, mut level) = (0.0, 0.0);
            if group != NIL {
                demand = self.groups[group].demand.value();
                level = ((capacity - foreign_load) / demand).clamp(0.0, f64::MAX);
                let lowest = self.groups[group].members;
                let ceiling = self.variables[lowest].ceiling;
                if ceiling < level * TIE {
                    released = ceiling;
                    self.lift(lowest);
                    self.set_loose(lowest);
                    continue;
                }
            }
            let overflows_at =
                |level: f64| level > released && foreign_load + demand * level > limit;
            match self.highest_outsider(id, overflows_at) {
                Outsider::Fits(highest) => {
                    if group != NIL {
                        self.set_level(group, level.max(highest), tolerance);
                    }
                    break;
                }
                Outsider::Loose(variable, level) => self.capture(variable, id, level),
                Outsider::Bundle(bundle, level) => loop {
                    let first = self.bundles[bundle].uses;
                    let is_last = self.uses[first].node.is_alone();
                    self.capture(self.uses[first].variable, id, level);
                    if is_last {
                        break;
                    }
                },
            }
        }
        self.constraints[id].is_dirty = false;
    }

    fn capture(&mut self, variable: u32, constraint: u32, level: f64) {
        self.lift(variable);
        let group = self.group_at(constraint, level);
        self.join(variable, group);
    }

    /// The non-member with the highest level, if the members cannot be raised to match it.
    fn highest_outsider(&mut self, id: u32, overflows_at: impl Fn(f64) -> bool) -> Outsider {
        loop {
            let constraint = &mut self.constraints[id];
            let (loose, bundle) = (constraint.loose, constraint.bundles);
            let loose_level = if loose == NIL { 0.0 } else { -self.uses[loose].node.key() };
            let stated =
                if bundle == NIL { 0.0 } else { -self.bundles[bundle].in_constraint.key() };
            if !overflows_at(loose_level.max(stated)) {
                return Outsider::Fits(loose_level.max(stated));
            }
            if loose_level >= stated {
                return Outsider::Loose(self.uses[loose].variable, loose_level);
            }
            let level = self.bundles[bundle].counted_level;
            if level == stated {
                return Outsider::Bundle(bundle, level);
            }
            InConstraint(&mut self.bundles).rekey(&mut constraint.bundles, bundle, -level);
        }
    }

    /// Moves a group to a new level, and tells the constraints that need to know.
    fn set_level(&mut self, group: u32, level: f64, tolerance: f64) {
        let earlier = self.groups[group].level;
        if (level - earlier).abs() <= tolerance * earlier {
            return;
        }
        self.groups[group].level = level;
        self.note_new_level(group);
        loop {
            let sleeper = self.groups[group].asleep;
            if sleeper == NIL || self.bundles[sleeper].counted_level >= level {
                break;
            }
            self.unlink_from_group(sleeper);
            self.link_awake(sleeper);
        }
        let mut next = self.groups[group].awake;
        while next != NIL {
            let bundle = next;
            next = self.bundles[bundle].next_awake;
            self.follow(bundle, level);
        }
    }

    /// Counts a bundle at its group's new level, or at a reservation if its constraint has room.
    #[inline]
    fn follow(&mut self, id: u32, level: f64) {
        let bundle = &mut self.bundles[id];
        let (group, target) = (bundle.group, bundle.constraint);
        let constraint = &mut self.constraints[target];
        bundle.counted_level = level;
        if constraint.group == NIL && !constraint.is_dirty {
            let own_load = bundle.demand.value() * level;
            let load = constraint.foreign_load.value() - bundle.counted_load + own_load;
            let slack = constraint.capacity - load;
            if slack > LEAST_SLACK * constraint.capacity && own_load > 0.0 {
                // Half of the bundle's proportional part of the slack: all can do so at once.
                let reserved = (level * (1.0 + 0.5 * slack / load.max(own_load))).min(f64::MAX);
                bundle.counted_level = reserved;
                constraint.has_reservations = true;
                self.unlink_from_group(id);
                self.bundles[id].is_asleep = true;
                InGroup(&mut self.bundles).insert(&mut self.groups[group].asleep, id, reserved);
                return self.recount(id);
            }
        }
        self.raise_key(id);
        self.recount(id);
        self.touch(target);
    }

    /// Keeps the key of an awake bundle from understating its level.
    #[inline]
    fn raise_key(&mut self, id: u32) {
        let bundle = &self.bundles[id];
        let (key, constraint) = (-bundle.counted_level, bundle.constraint);
        if key < bundle.in_constraint.key() {
            let heap = &mut self.constraints[constraint].bundles;
            InConstraint(&mut self.bundles).rekey(heap, id, key);
        }
    }

    /// Cancels the reservations on a constraint, which makes its load exact.
    fn reclaim(&mut self, constraint: u32) {
        self.constraints[constraint].has_reservations = false;
        let mut sleepers = std::mem::take(&mut self.scratch);
        let all =
            Node::walk(self.constraints[constraint].bundles, |id| self.bundles[id].in_constraint);
        sleepers.extend(all.filter(|&id| self.bundles[id].is_asleep));
        for id in sleepers.drain(..) {
            self.unlink_from_group(id);
            self.link_awake(id);
            self.bundles[id].counted_level = self.groups[self.bundles[id].group].level;
            self.raise_key(id);
            self.recount(id);
        }
        self.scratch = sleepers;
    }
}

/// Who, among a constraint's non-members, has the highest level.
enum Outsider {
    /// Nobody needs to be held back; no level exceeds this one.
    Fits(f64),
    Loose(u32, f64),
    Bundle(u32, f64),
}
