//! Reading the problem and its solution.

use crate::collections::{NIL, Node};
use crate::{ConstraintId, GroupId, System, VariableId};

/// Methods that take a [`VariableId`] panic if that variable was removed.
impl System {
    /// A variable's rate, as of the last [`solve`](Self::solve) if nothing was edited since.
    #[inline]
    pub fn rate(&self, variable: VariableId) -> f64 {
        let variable = self.live(variable);
        match variable.group {
            NIL => variable.loose_rate(),
            group => self.groups[group].level / variable.penalty,
        }
    }

    /// A variable's penalty.
    #[inline]
    pub fn penalty(&self, variable: VariableId) -> f64 {
        self.live(variable).penalty
    }

    /// The constraints that a variable uses, each once, with its weight on them.
    pub fn uses(&self, variable: VariableId) -> impl Iterator<Item = (ConstraintId, f64)> {
        let uses = self.live(variable).uses();
        uses.map(|index| (ConstraintId(self.uses[index].constraint), self.uses[index].weight))
    }

    /// A constraint's capacity.
    pub fn capacity(&self, constraint: ConstraintId) -> f64 {
        self.constraints[constraint.0].capacity
    }

    /// Whether any variable uses a constraint, active or not.
    #[inline]
    pub fn has_users(&self, constraint: ConstraintId) -> bool {
        let constraint = &self.constraints[constraint.0];
        [constraint.loose, constraint.bundles, constraint.group] != [NIL; 3]
    }

    /// The variables that use a constraint, active or not.
    pub fn users(&self, constraint: ConstraintId) -> impl Iterator<Item = VariableId> {
        let constraint = &self.constraints[constraint.0];
        let bundled = self.bundles_on(constraint.bundles).map(|id| self.bundles[id].uses);
        let outsiders = std::iter::once(constraint.loose)
            .chain(bundled)
            .flat_map(|root| Node::walk(root, |index| self.uses[index].node))
            .map(|index| VariableId(self.uses[index].variable));
        let own_group = (constraint.group != NIL).then_some(GroupId(constraint.group));
        outsiders.chain(own_group.into_iter().flat_map(|group| self.members(group)))
    }

    /// `Σ weight·rate` over a constraint's users, or the largest term for a fatpipe.
    pub fn load(&self, constraint: ConstraintId) -> f64 {
        let constraint = &self.constraints[constraint.0];
        let loose = Node::walk(constraint.loose, |index| self.uses[index].node).map(|index| {
            self.uses[index].weight * self.rate(VariableId(self.uses[index].variable))
        });
        if constraint.is_fatpipe() {
            return loose.fold(0.0, f64::max);
        }
        let bundled = self.bundles_on(constraint.bundles).map(|id| {
            let bundle = &self.bundles[id];
            bundle.demand.value() * self.groups[bundle.group].level
        });
        let own = self.groups.get(constraint.group).map(|group| group.demand.value() * group.level);
        loose.chain(bundled).chain(own).fold(0.0, |total, load| total + load)
    }

    /// The group of a variable that a shared constraint holds back. One that is inactive, or
    /// limited by its bound or a fatpipe, has none.
    #[inline]
    pub fn group(&self, variable: VariableId) -> Option<GroupId> {
        Some(self.live(variable).group).filter(|&group| group != NIL).map(GroupId)
    }

    /// The level of a group: each member's rate is this over its penalty.
    #[inline]
    pub fn level(&self, group: GroupId) -> f64 {
        self.groups[group.0].level
    }

    /// The constraint that holds a group back.
    #[inline]
    pub fn bottleneck(&self, group: GroupId) -> ConstraintId {
        ConstraintId(self.groups[group.0].constraint)
    }

    /// The members of a group.
    pub fn members(&self, group: GroupId) -> impl Iterator<Item = VariableId> {
        Node::walk(self.groups[group.0].members, |id| self.variables[id].node).map(VariableId)
    }

    /// The groups that were new or changed level in the last [`solve`](Self::solve).
    #[inline]
    pub fn changed_groups(&self) -> &[GroupId] {
        &self.reported.groups
    }

    /// The variables that the last [`solve`](Self::solve) found new or edited, or moved to another
    /// group or to none.
    #[inline]
    pub fn moved_variables(&self) -> &[VariableId] {
        &self.reported.variables
    }

    /// Every variable whose rate may have changed in the last [`solve`](Self::solve), once each.
    /// The rates of all the others are what they were, to the bit.
    pub fn changed_variables(&self) -> impl Iterator<Item = VariableId> + use<> {
        let members = self.changed_groups().iter().flat_map(|&group| self.members(group));
        let mut changed: Vec<_> = members.chain(self.moved_variables().iter().copied()).collect();
        changed.sort_unstable();
        changed.dedup();
        changed.into_iter()
    }

    fn bundles_on(&self, root: u32) -> impl Iterator<Item = u32> {
        Node::walk(root, |id| self.bundles[id].in_constraint)
    }
}
