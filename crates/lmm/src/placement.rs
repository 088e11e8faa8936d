//! Putting a variable into a group or leaving it loose, with the loads kept right.

use std::cmp::Reverse;

use crate::collections::{Forest, NIL, Node};
use crate::solve::{TIE, TOLERANCE};
use crate::state::{Bundle, Group, InConstraint, InGroup, Members};
use crate::sum::Sum;
use crate::{GroupId, System, VariableId};

impl System {
    /// Places a lifted variable where it most likely belongs; `solve` corrects a wrong guess.
    pub(crate) fn place(&mut self, variable: u32) {
        let placed = &self.variables[variable];
        let ceiling = self.ceiling_of(placed);
        let (mut tightest, mut tightest_level) = (NIL, f64::INFINITY);
        for index in placed.uses() {
            let used = &self.uses[index];
            let constraint = &self.constraints[used.constraint];
            let level = match constraint.group {
                NIL => constraint.capacity / used.weight * placed.penalty,
                group => self.groups[group].level,
            };
            if level < tightest_level && !constraint.is_fatpipe() {
                (tightest, tightest_level) = (used.constraint, level);
            }
        }
        self.variables[variable].ceiling = ceiling;
        if tightest_level * TIE < ceiling {
            let group = self.group_at(tightest, tightest_level);
            self.join(variable, group);
        } else {
            self.set_loose(variable);
        }
    }

    /// The constraint's group, created at `level` if it has none.
    pub(crate) fn group_at(&mut self, constraint: u32, level: f64) -> u32 {
        if self.constraints[constraint].group == NIL {
            let group = self.groups.insert(Group {
                level,
                demand: Sum::default(),
                constraint,
                members: NIL,
                awake: NIL,
                asleep: NIL,
                has_changed: false,
            });
            self.constraints[constraint].group = group;
            self.note_new_level(group);
        }
        self.constraints[constraint].group
    }

    /// Lets a lifted variable run at its ceiling.
    pub(crate) fn set_loose(&mut self, variable: u32) {
        self.note_move(variable);
        let loose = &self.variables[variable];
        let (key, rate) = (-loose.ceiling, loose.loose_rate());
        for index in loose.uses() {
            let (id, weight) = (self.uses[index].constraint, self.uses[index].weight);
            let constraint = &mut self.constraints[id];
            if constraint.is_fatpipe() {
                self.press(index, true);
                continue;
            }
            self.uses.insert(&mut constraint.loose, index, key);
            if rate > 0.0 {
                constraint.foreign_load.add(weight * rate);
                self.touch(id);
            }
        }
    }

    /// Makes a lifted variable a member of `group`.
    pub(crate) fn join(&mut self, variable: u32, group: u32) {
        self.note_move(variable);
        let member = &mut self.variables[variable];
        member.group = group;
        let (penalty, ceiling, uses) = (member.penalty, member.ceiling, member.uses());
        Members(&mut self.variables).insert(&mut self.groups[group].members, variable, ceiling);
        for index in uses {
            let (constraint, demand) =
                (self.uses[index].constraint, self.uses[index].weight / penalty);
            if self.constraints[constraint].is_fatpipe() {
                continue;
            }
            if self.constraints[constraint].group == group {
                self.groups[group].demand.add(demand);
            } else {
                let bundle = self.bundle_of(group, constraint);
                self.uses[index].bundle = bundle;
                self.uses.insert(&mut self.bundles[bundle].uses, index, 0.0);
                self.bundles[bundle].demand.add(demand);
                self.recount(bundle);
            }
            self.touch(constraint);
        }
    }

    /// Takes a variable off every shared constraint, until it is placed again.
    pub(crate) fn lift(&mut self, variable: u32) {
        let lifted = &self.variables[variable];
        if lifted.group != NIL {
            return self.leave_group(variable);
        }
        let rate = lifted.loose_rate();
        for index in lifted.uses() {
            let (id, weight) = (self.uses[index].constraint, self.uses[index].weight);
            let constraint = &mut self.constraints[id];
            if constraint.is_fatpipe() {
                self.press(index, false);
                continue;
            }
            self.uses.remove(&mut constraint.loose, index);
            if rate > 0.0 {
                constraint.foreign_load.add(-(weight * rate));
                self.relieve(id);
            }
        }
    }

    fn leave_group(&mut self, variable: u32) {
        let member = &mut self.variables[variable];
        let group = std::mem::replace(&mut member.group, NIL);
        let (penalty, uses) = (member.penalty, member.uses());
        Members(&mut self.variables).remove(&mut self.groups[group].members, variable);
        for index in uses {
            let (constraint, demand) =
                (self.uses[index].constraint, self.uses[index].weight / penalty);
            let bundle = std::mem::replace(&mut self.uses[index].bundle, NIL);
            if bundle != NIL {
                self.uses.remove(&mut self.bundles[bundle].uses, index);
                self.bundles[bundle].demand.add(-demand);
                if self.bundles[bundle].uses == NIL {
                    self.drop_bundle(bundle);
                } else {
                    self.recount(bundle);
                }
                self.relieve(constraint);
            } else if self.constraints[constraint].group == group {
                self.groups[group].demand.add(-demand);
            }
        }
        let bottleneck = self.groups[group].constraint;
        if self.groups[group].members == NIL {
            self.constraints[bottleneck].group = NIL;
            self.emptied.push(group);
        }
        self.touch(bottleneck);
    }

    fn bundle_of(&mut self, group: u32, constraint: u32) -> u32 {
        let fresh = self.bundles.next_index();
        let bundle = *self.bundle_index.entry((group, constraint)).or_insert(fresh);
        if bundle == fresh {
            let level = self.groups[group].level;
            self.bundles.insert(Bundle {
                demand: Sum::default(),
                counted_level: level,
                counted_load: 0.0,
                in_constraint: Node::DETACHED,
                in_group: Node::DETACHED,
                next_awake: NIL,
                previous_awake: NIL,
                group,
                constraint,
                uses: NIL,
                is_asleep: false,
            });
            self.link_awake(bundle);
            let heap = &mut self.constraints[constraint].bundles;
            InConstraint(&mut self.bundles).insert(heap, bundle, -level);
        }
        bundle
    }

    fn drop_bundle(&mut self, bundle: u32) {
        self.unlink_from_group(bundle);
        let Bundle { group, constraint, counted_load, .. } = self.bundles[bundle];
        self.bundle_index.remove(&(group, constraint));
        let constraint = &mut self.constraints[constraint];
        constraint.foreign_load.add(-counted_load);
        InConstraint(&mut self.bundles).remove(&mut constraint.bundles, bundle);
        self.bundles.release(bundle);
    }

    /// Brings the constraint's load up to date with the bundle's demand and counted level.
    #[inline]
    pub(crate) fn recount(&mut self, bundle: u32) {
        let bundle = &mut self.bundles[bundle];
        let load = bundle.demand.value() * bundle.counted_level;
        let earlier = std::mem::replace(&mut bundle.counted_load, load);
        self.constraints[bundle.constraint].foreign_load.replace(earlier, load);
    }

    #[inline]
    pub(crate) fn link_awake(&mut self, bundle: u32) {
        let next = std::mem::replace(&mut self.groups[self.bundles[bundle].group].awake, bundle);
        let linked = &mut self.bundles[bundle];
        (linked.is_asleep, linked.previous_awake, linked.next_awake) = (false, NIL, next);
        if next != NIL {
            self.bundles[next].previous_awake = bundle;
        }
    }

    #[inline]
    pub(crate) fn unlink_from_group(&mut self, bundle: u32) {
        let Bundle { group, is_asleep, previous_awake, next_awake, .. } = self.bundles[bundle];
        if is_asleep {
            return InGroup(&mut self.bundles).remove(&mut self.groups[group].asleep, bundle);
        }
        match previous_awake {
            NIL => self.groups[group].awake = next_awake,
            previous => self.bundles[previous].next_awake = next_awake,
        }
        if next_awake != NIL {
            self.bundles[next_awake].previous_awake = previous_awake;
        }
    }

    /// Queues a constraint for refilling if it is a bottleneck or over capacity.
    /// One with slack stops the ripple.
    #[inline(always)]
    pub(crate) fn touch(&mut self, id: u32) {
        let constraint = &mut self.constraints[id];
        if constraint.is_dirty {
            return;
        }
        let level = match constraint.group {
            NIL if constraint.foreign_load.value() <= constraint.capacity * (1.0 + TOLERANCE) => {
                return;
            }
            // Its level is still unknown, so it goes first.
            NIL => 0.0,
            group => self.groups[group].level,
        };
        constraint.is_dirty = true;
        self.queue_refill(level, id);
    }

    #[inline(never)]
    fn queue_refill(&mut self, level: f64, id: u32) {
        self.dirty.push(Reverse((level.to_bits(), id)));
    }

    /// Follows a fall in the constraint's load.
    #[inline]
    fn relieve(&mut self, id: u32) {
        let constraint = &mut self.constraints[id];
        if constraint.loose == NIL && constraint.bundles == NIL {
            constraint.foreign_load = Sum::default();
        }
        if constraint.group != NIL {
            self.touch(id);
        }
    }

    #[inline]
    fn note_move(&mut self, variable: u32) {
        if !std::mem::replace(&mut self.variables[variable].has_moved, true) {
            self.pending.variables.push(VariableId(variable));
        }
    }

    #[inline]
    pub(crate) fn note_new_level(&mut self, group: u32) {
        if !std::mem::replace(&mut self.groups[group].has_changed, true) {
            self.pending.groups.push(GroupId(group));
        }
    }
}
