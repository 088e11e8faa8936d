//! What the solver remembers between two calls.
//!
//! An active variable is either *loose*, running at its own ceiling, or a member of the *group*
//! of the constraint that holds it back. A loose variable loads each constraint directly, through
//! its [`Use`]. The uses that one group makes of another constraint are summed in one [`Bundle`],
//! so a change of level costs one update for each bundle and none for each member.
//!
//! A constraint with slack need not hear of every change either. Its bundles *reserve* the load of
//! a level above the real one, and sleep until their group passes that level or the constraint
//! needs the room back.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use crate::collections::{Forest, NIL, Node, Slab};
use crate::fatpipe::Pressure;
use crate::sum::Sum;
use crate::{ConstraintId, GroupId, VariableId};

/// A set of constraints and variables, with its current solution. See the [crate] docs.
#[derive(Clone, Debug, Default)]
pub struct System {
    pub(crate) constraints: Slab<Constraint>,
    pub(crate) variables: Variables,
    pub(crate) uses: Uses,
    pub(crate) groups: Slab<Group>,
    pub(crate) bundles: Bundles,
    /// The bundle of each (group, constraint) pair. Never iterated, so its order reaches no result.
    pub(crate) bundle_index: hashbrown::HashMap<(u32, u32), u32>,
    /// Constraints to refill, lowest level first, as (bits of the level, constraint).
    pub(crate) dirty: BinaryHeap<Reverse<(u64, u32)>>,
    /// Coupled fatpipes to put right, in the same form.
    pub(crate) unsettled_fatpipes: BinaryHeap<Reverse<(u64, u32)>>,
    /// How many loose variables press on each coupled fatpipe, by (fatpipe, bits of the level).
    pub(crate) pressures: BTreeMap<(u32, u64, Pressure), u32>,
    pub(crate) pending: Changes,
    pub(crate) reported: Changes,
    /// Groups that lost their last member; their ids stay taken until that has been reported.
    pub(crate) emptied: Vec<u32>,
    pub(crate) scratch: Vec<u32>,
    pub(crate) merged_uses: Vec<(ConstraintId, f64)>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Changes {
    pub(crate) variables: Vec<VariableId>,
    pub(crate) groups: Vec<GroupId>,
}

#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub(crate) capacity: f64,
    /// What non-members use or reserve.
    pub(crate) foreign_load: Sum,
    /// Heap of the uses by loose and inactive variables, highest level first.
    /// A fatpipe keeps all its uses here.
    pub(crate) loose: u32,
    /// Heap of other groups' bundles, highest level first. A key may overstate its level.
    pub(crate) bundles: u32,
    /// The group that this constraint holds back, or `NIL` while it has slack.
    pub(crate) group: u32,
    pub(crate) kind: Kind,
    pub(crate) is_dirty: bool,
    /// Set while some bundle may be asleep on a reservation.
    pub(crate) has_reservations: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Shared,
    Fatpipe,
    CoupledFatpipe,
}

impl Constraint {
    #[inline]
    pub(crate) fn is_fatpipe(&self) -> bool {
        self.kind != Kind::Shared
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    /// 0 for an inactive variable.
    pub(crate) penalty: f64,
    pub(crate) bound: f64,
    /// The highest level that the bound and the fatpipes allow.
    pub(crate) ceiling: f64,
    /// In its group's heap of members, by ceiling.
    pub(crate) node: Node,
    pub(crate) group: u32,
    pub(crate) first_use: u32,
    pub(crate) use_count: u32,
    pub(crate) has_fatpipe: bool,
    pub(crate) is_live: bool,
    pub(crate) has_moved: bool,
}

impl Variable {
    #[inline]
    pub(crate) fn uses(&self) -> std::ops::Range<u32> {
        self.first_use..self.first_use + self.use_count
    }

    /// The rate that the variable has while it belongs to no group.
    #[inline]
    pub(crate) fn loose_rate(&self) -> f64 {
        if self.penalty > 0.0 { self.ceiling / self.penalty } else { 0.0 }
    }
}

/// One variable's use of one constraint.
#[derive(Clone, Debug)]
pub(crate) struct Use {
    pub(crate) weight: f64,
    /// In the constraint's `loose` heap or in a bundle; in neither on the variable's own bottleneck.
    pub(crate) node: Node,
    pub(crate) variable: u32,
    pub(crate) constraint: u32,
    pub(crate) bundle: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Group {
    pub(crate) level: f64,
    /// Σ weight / penalty of the members, on their own bottleneck.
    pub(crate) demand: Sum,
    pub(crate) constraint: u32,
    /// Heap of members, lowest ceiling first.
    pub(crate) members: u32,
    /// List of the bundles that follow every change of level.
    pub(crate) awake: u32,
    /// Heap of the bundles with a reservation, lowest reserved level first.
    pub(crate) asleep: u32,
    pub(crate) has_changed: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Bundle {
    /// Σ weight / penalty of the uses.
    pub(crate) demand: Sum,
    /// The level that the constraint counts it at: its group's, or a reservation above that.
    pub(crate) counted_level: f64,
    /// `demand · counted_level`, exactly as it was added to the constraint's load.
    pub(crate) counted_load: f64,
    pub(crate) in_constraint: Node,
    pub(crate) in_group: Node,
    pub(crate) next_awake: u32,
    pub(crate) previous_awake: u32,
    pub(crate) group: u32,
    pub(crate) constraint: u32,
    /// Its uses, as a heap with equal keys.
    pub(crate) uses: u32,
    pub(crate) is_asleep: bool,
}

pub(crate) type Variables = Slab<Variable>;
pub(crate) type Bundles = Slab<Bundle>;

/// All uses, each variable's side by side.
#[derive(Clone, Debug, Default)]
pub(crate) struct Uses {
    items: Vec<Use>,
    /// For each length, the first free run; runs are chained through `Use::bundle`.
    free_runs: Vec<u32>,
}

impl Uses {
    /// Returns the start of a run of `length` places.
    #[inline]
    pub(crate) fn allocate(&mut self, length: usize) -> u32 {
        if let Some(free) = self.free_runs.get_mut(length).filter(|first| **first != NIL) {
            return std::mem::replace(free, self.items[*free as usize].bundle);
        }
        let start = self.items.len();
        assert!(start + length < NIL as usize, "more than 2^32 uses of constraints");
        let node = Node::DETACHED;
        let blank = Use { weight: 0.0, node, variable: NIL, constraint: NIL, bundle: NIL };
        self.items.resize(start + length, blank);
        start as u32
    }

    #[inline]
    pub(crate) fn release(&mut self, start: u32, length: usize) {
        if length == 0 {
            return;
        }
        if self.free_runs.len() <= length {
            self.free_runs.resize(length + 1, NIL);
        }
        self.items[start as usize].bundle = std::mem::replace(&mut self.free_runs[length], start);
    }
}

impl std::ops::Index<u32> for Uses {
    type Output = Use;

    #[inline]
    fn index(&self, index: u32) -> &Use {
        &self.items[index as usize]
    }
}

impl std::ops::IndexMut<u32> for Uses {
    #[inline]
    fn index_mut(&mut self, index: u32) -> &mut Use {
        &mut self.items[index as usize]
    }
}

impl Forest for Uses {
    #[inline]
    fn node(&mut self, item: u32) -> &mut Node {
        &mut self[item].node
    }
}

/// Variables, as the heaps of members that groups keep.
pub(crate) struct Members<'a>(pub(crate) &'a mut Variables);
/// Bundles, as the heaps that constraints keep.
pub(crate) struct InConstraint<'a>(pub(crate) &'a mut Bundles);
/// Bundles, as the heaps of sleepers that groups keep.
pub(crate) struct InGroup<'a>(pub(crate) &'a mut Bundles);

impl Forest for Members<'_> {
    #[inline]
    fn node(&mut self, item: u32) -> &mut Node {
        &mut self.0[item].node
    }
}

impl Forest for InConstraint<'_> {
    #[inline]
    fn node(&mut self, item: u32) -> &mut Node {
        &mut self.0[item].in_constraint
    }
}

impl Forest for InGroup<'_> {
    #[inline]
    fn node(&mut self, item: u32) -> &mut Node {
        &mut self.0[item].in_group
    }
}
