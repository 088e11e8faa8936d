//! The part of the tree of executions that is still needed, and its branches yet to explore.
//!
//! A *node* is the state before a step, named by its depth. Only runs with unexplored branches below
//! them are kept.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use gridloom_simix::stepping::Access;

/// A move whose executions another branch covers, until a step that conflicts with it is taken.
#[derive(Clone)]
pub(crate) struct Sleeper {
    pub(crate) id: u64,
    /// `None` if it conflicts with all.
    pub(crate) accesses: Option<Arc<[Access]>>,
}

impl Sleeper {
    pub(crate) fn conflicts_with(&self, accesses: Option<&[Access]>) -> bool {
        let (Some(mine), Some(others)) = (&self.accesses, accesses) else { return true };
        mine.iter().any(|mine| {
            others.iter().any(|it| it.object == mine.object && (it.writes || mine.writes))
        })
    }
}

/// An execution, from where it left an earlier one.
pub(crate) struct Run {
    pub(crate) branch: Branch,
    /// The id and the digest of each step from there on.
    pub(crate) steps: Vec<(u64, u64)>,
    /// Its nodes that have more than one child.
    forks: Mutex<Vec<Fork>>,
}

/// An execution to make.
#[derive(Default)]
pub(crate) struct Branch {
    /// The run that first reached the node; `None` for the first execution.
    pub(crate) parent: Option<Arc<Run>>,
    pub(crate) depth: usize,
    /// The node's earlier children.
    pub(crate) elders: Vec<Sleeper>,
    /// The moves to begin with: they reverse the race that called for this branch.
    pub(crate) guide: Vec<u64>,
}

/// A race that the children of a node may not cover yet.
pub(crate) struct Wish {
    pub(crate) depth: usize,
    /// It is covered if one of these is a child.
    pub(crate) openings: Vec<u64>,
    pub(crate) guide: Vec<u64>,
    /// The child that the run with the race took.
    pub(crate) taken: Sleeper,
}

struct Fork {
    depth: usize,
    children: Vec<u64>,
    explored: Vec<Sleeper>,
    /// A branch must know what its elders do, so they start one at a time.
    waiting: VecDeque<Vec<u64>>,
    is_busy: bool,
}

impl Run {
    pub(crate) fn new(branch: Branch, steps: Vec<(u64, u64)>) -> Arc<Self> {
        Arc::new(Self { branch, steps, forks: Mutex::default() })
    }

    fn forks(&self) -> MutexGuard<'_, Vec<Fork>> {
        self.forks.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The run that first reached this one's node at `depth`.
    pub(crate) fn owner(self: &Arc<Self>, depth: usize) -> &Arc<Self> {
        let mut owner = self;
        while let Some(parent) =
            owner.branch.parent.as_ref().filter(|_| depth <= owner.branch.depth)
        {
            owner = parent;
        }
        owner
    }

    pub(crate) fn has_child(&self, depth: usize, among: &[u64]) -> bool {
        let forks = self.forks();
        let fork = forks.iter().find(|fork| fork.depth == depth);
        fork.is_some_and(|fork| among.iter().any(|id| fork.children.contains(id)))
    }

    /// Adds a child unless one covers the race, and gives the branch if it can start.
    pub(crate) fn grant(self: &Arc<Self>, wish: Wish) -> Option<Branch> {
        let Wish { depth, openings, guide, taken } = wish;
        let owner = self.owner(depth);
        let mut forks = owner.forks();
        let place = forks.iter().position(|fork| fork.depth == depth).unwrap_or_else(|| {
            let (children, explored) = (vec![taken.id], vec![taken]);
            forks.push(Fork {
                depth,
                children,
                explored,
                waiting: VecDeque::new(),
                is_busy: false,
            });
            forks.len() - 1
        });
        let fork = &mut forks[place];
        if openings.iter().any(|id| fork.children.contains(id)) {
            return None;
        }
        fork.children.push(guide[0]);
        fork.waiting.push_back(guide);
        fork.next_branch(owner)
    }

    /// Notes what this run's first step did, and gives the next branch at the same node.
    pub(crate) fn pass_on(&self, first: Option<Sleeper>) -> Option<Branch> {
        let owner = self.branch.parent.as_ref()?;
        let mut forks = owner.forks();
        let fork = forks.iter_mut().find(|fork| fork.depth == self.branch.depth)?;
        fork.explored.extend(first);
        fork.is_busy = false;
        fork.next_branch(owner)
    }
}

impl Fork {
    fn next_branch(&mut self, owner: &Arc<Run>) -> Option<Branch> {
        let guide = self.waiting.pop_front_if(|_| !self.is_busy)?;
        self.is_busy = true;
        Some(Branch {
            parent: Some(owner.clone()),
            depth: self.depth,
            elders: self.explored.clone(),
            guide,
        })
    }
}

impl Drop for Run {
    /// Without recursion, since there may be as many ancestors as steps.
    fn drop(&mut self) {
        let mut next = self.branch.parent.take();
        while let Some(mut ancestor) = next.and_then(Arc::into_inner) {
            next = ancestor.branch.parent.take();
        }
    }
}
