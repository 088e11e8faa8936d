//! The exhaustive search: run a branch, find its races, and add a branch for each that needs one.

use std::ops::Range;
use std::sync::Arc;

use gridloom_simix::stepping::{Access, Effect, Move, Reach};
use gridloom_text::Diagnostic;

use crate::crew::{BATCH, Crew, Finding, Outcome};
use crate::execution::{Ending, Executor, Pilot, Program, usual};
use crate::order::{Order, Reversal};
use crate::tree::{Branch, Run, Sleeper, Wish};

/// Takes branches in batches of a fixed size and merges them in order, so that the search is the
/// same on any number of threads.
pub(crate) fn explore(
    crew: &mut Crew<'_>,
    program: Program<'_>,
    reduces: bool,
) -> Result<(), Diagnostic> {
    let mut branches = vec![Branch::default()];
    while !branches.is_empty() && crew.may_go_on() {
        let count = crew.allowance().min(BATCH).min(branches.len());
        let batch: Vec<_> = branches.drain(branches.len() - count..).rev().collect();
        let results = crew
            .run(batch, |explorer: &mut Explorer, branch| explorer.run(program, branch, reduces))?;
        // The deepest branches end up on top, which keeps the tree small.
        for (run, first, wishes) in results.into_iter().rev() {
            branches.extend(run.pass_on(first));
            branches.extend(wishes.into_iter().filter_map(|wish| run.grant(wish)));
        }
    }
    Ok(())
}

#[derive(Default)]
struct Explorer {
    executor: Executor,
    tables: Tables,
}

/// The current execution, kept between executions for its memory.
#[derive(Default)]
struct Tables {
    order: Order,
    /// Ids and digests; at first, those to replay.
    steps: Vec<(u64, u64)>,
    /// Each step's part of `accesses`, unless it conflicts with all.
    footprints: Vec<Option<Range<usize>>>,
    accesses: Vec<Access>,
}

type Explored = (Arc<Run>, Option<Sleeper>, Vec<Wish>);

impl Explorer {
    fn run(
        &mut self,
        program: Program<'_>,
        branch: Branch,
        reduces: bool,
    ) -> Result<Outcome<Explored>, Diagnostic> {
        let tables = &mut self.tables;
        tables.order.clear();
        tables.steps.clear();
        tables.footprints.clear();
        tables.accesses.clear();
        let lineage: Vec<_> =
            std::iter::successors(Some(&branch), |it| Some(&it.parent.as_ref()?.branch)).collect();
        for child in lineage.iter().rev() {
            if let Some(run) = &child.parent {
                tables.steps.extend(&run.steps[..child.depth - run.branch.depth]);
            }
        }
        let mut pilot = Searcher {
            tables,
            branch: &branch,
            lineage,
            guide: &branch.guide,
            asleep: Vec::new(),
            woken: Vec::new(),
            watches: Vec::new(),
            wishes: Vec::new(),
            others: Vec::new(),
            has_diverged: false,
            reduces,
        };
        let execution = self.executor.run(program, &mut pilot)?;
        let (depth, has_diverged, mut wishes) = (pilot.depth(), pilot.has_diverged, pilot.wishes);
        let finding = match &execution.ending {
            _ if has_diverged || depth < branch.depth => {
                Some(Finding::Divergence(self.executor.trail.clone()))
            }
            Ending::Failed(failure) => {
                Some(Finding::Failure(failure.clone(), self.executor.trail.clone()))
            }
            _ => None,
        };
        wishes.sort_by_key(|wish| wish.depth);
        let first = (depth > branch.depth).then(|| self.tables.sleeper(branch.depth));
        let steps = self.tables.steps.get(branch.depth..depth).unwrap_or_default().to_vec();
        Ok(Outcome { execution, finding, result: (Run::new(branch, steps), first, wishes) })
    }
}

impl Tables {
    fn footprint(&self, depth: usize) -> Option<&[Access]> {
        self.footprints[depth].clone().map(|range| &self.accesses[range])
    }

    fn sleeper(&self, depth: usize) -> Sleeper {
        Sleeper { id: self.steps[depth].0, accesses: self.footprint(depth).map(Arc::from) }
    }
}

struct Searcher<'a> {
    tables: &'a mut Tables,
    branch: &'a Branch,
    /// The branches on the way that are still ahead, the next one last.
    lineage: Vec<&'a Branch>,
    guide: &'a [u64],
    /// With the depths at which they sleep, or slept.
    asleep: Vec<(&'a Sleeper, Range<usize>)>,
    woken: Vec<(&'a Sleeper, Range<usize>)>,
    /// A step that won a race against a sleeper. It may have disabled the sleeper or shrunk what it
    /// touches, which hides the sleeper's conflicts with other steps. So each of those steps is
    /// tried before it too.
    watches: Vec<(u32, &'a Sleeper)>,
    wishes: Vec<Wish>,
    /// With no reduction: the moves that were not picked.
    others: Vec<u64>,
    has_diverged: bool,
    reduces: bool,
}

impl<'a> Searcher<'a> {
    fn depth(&self) -> usize {
        self.tables.footprints.len()
    }

    fn sleeper_at(&self, depth: usize, id: u64) -> Option<&'a Sleeper> {
        let mut all = self.asleep.iter().chain(&self.woken);
        all.find(|(sleeper, span)| sleeper.id == id && span.contains(&depth)).map(|found| found.0)
    }

    fn wish(&mut self, Path { depth, openings, guide }: Path) {
        let owner = self.branch.parent.as_ref().filter(|_| depth <= self.branch.depth);
        let is_covered = openings.iter().any(|&id| self.sleeper_at(depth, id).is_some())
            || owner.is_some_and(|run| run.owner(depth).has_child(depth, &openings));
        if !is_covered {
            let taken = self.tables.sleeper(depth);
            self.wishes.push(Wish { depth, openings, guide, taken });
        }
    }

    /// Looks at the latest step. The races of a replayed one have been reversed before, but it may
    /// start a watch.
    fn find_races(&mut self, effect: &Effect, is_new: bool) {
        let (now, Tables { order, steps, .. }) = (self.depth() - 1, &mut *self.tables);
        let matters = |id: u64| is_new || self.woken.iter().any(|(sleeper, _)| sleeper.id == id);
        let mut paths = Vec::new();
        if matters(steps[now].0) {
            paths.extend(order.reversals().map(|race| Path::new(steps, &race, steps[now].0)));
        }
        for missed in effect.missed().filter(|missed| matters(missed.id)) {
            paths.extend(order.rescue(missed).map(|race| Path::new(steps, &race, missed.id)));
        }
        let older = self.watches.len();
        for path in paths {
            let sleeper =
                self.sleeper_at(path.depth, path.guide[0]).filter(|_| path.guide.len() == 1);
            self.watches.extend(sleeper.map(|sleeper| (path.depth as u32, sleeper)));
            if is_new {
                self.wish(path);
            }
        }
        for watch in (0..self.watches.len()).filter(|_| is_new) {
            let (loser, sleeper) = self.watches[watch];
            for step in if watch < older { now as u32 } else { loser + 1 }..=now as u32 {
                let Tables { order, steps, .. } = &*self.tables;
                if !order.precedes(loser, step)
                    && sleeper.conflicts_with(self.tables.footprint(step as usize))
                {
                    self.wish(Path::new(
                        steps,
                        &order.reversal(loser, step),
                        steps[step as usize].0,
                    ));
                }
            }
        }
    }
}

/// The moves that reverse a race, from the node at `depth`, and those of them that could be first.
struct Path {
    depth: usize,
    openings: Vec<u64>,
    guide: Vec<u64>,
}

impl Path {
    fn new(steps: &[(u64, u64)], reversal: &Reversal<'_>, winner: u64) -> Self {
        let (mut openings, mut guide) = (Vec::new(), Vec::new());
        for (step, is_opening) in reversal.prelude() {
            guide.push(steps[step as usize].0);
            openings.extend(is_opening.then_some(steps[step as usize].0));
        }
        openings.extend(guide.is_empty().then_some(winner));
        guide.push(winner);
        Self { depth: reversal.loser as usize, openings, guide }
    }
}

impl Pilot for Searcher<'_> {
    fn pick(&mut self, moves: &[Move]) -> Option<usize> {
        let depth = self.depth();
        while let Some(branch) = self.lineage.pop_if(|branch| branch.depth == depth) {
            self.asleep.extend(
                branch
                    .elders
                    .iter()
                    .filter(|_| self.reduces)
                    .map(|elder| (elder, depth..usize::MAX)),
            );
        }
        let find = |id: u64| moves.iter().position(|offered| offered.id() == id);
        if depth < self.branch.depth || self.has_diverged {
            let place = self.tables.steps.get(depth).and_then(|step| find(step.0));
            self.has_diverged |= place.is_none();
            return place.filter(|_| !self.has_diverged);
        }
        let is_awake = |id: u64| self.asleep.iter().all(|(sleeper, _)| sleeper.id != id);
        let guided =
            self.guide.split_off_first().copied().filter(|&id| is_awake(id)).and_then(find);
        if guided.is_none() && depth == self.branch.depth && self.branch.parent.is_some() {
            // The move was on offer here when the race was found.
            self.has_diverged = true;
            return None;
        }
        let place = guided.or_else(|| {
            self.guide = &[];
            usual(moves, |offered| is_awake(offered.id()))
        })?;
        self.tables.steps.push((moves[place].id(), 0));
        if !self.reduces {
            self.others =
                moves.iter().map(Move::id).filter(|&id| id != moves[place].id()).collect();
        }
        Some(place)
    }

    fn observe(&mut self, effect: &Effect) {
        let (depth, tables) = (self.depth(), &mut *self.tables);
        let start = tables.accesses.len();
        tables.accesses.extend_from_slice(effect.accesses());
        tables
            .footprints
            .push((effect.reach() == Reach::Local).then_some(start..tables.accesses.len()));
        let mut place = 0;
        while let Some((sleeper, span)) = self.asleep.get(place) {
            if sleeper.conflicts_with(tables.footprint(depth)) {
                self.woken.push((sleeper, span.start..depth + 1));
                self.asleep.swap_remove(place);
            } else {
                place += 1;
            }
        }
        let (is_new, digest) = (depth >= self.branch.depth, &mut tables.steps[depth].1);
        self.has_diverged |=
            std::mem::replace(digest, effect.digest()) != effect.digest() && !is_new;
        if self.reduces {
            tables.order.add(effect);
            if tables.order.has_races()
                || effect.missed().next().is_some()
                || !self.watches.is_empty()
            {
                self.find_races(effect, is_new);
            }
        }
        while let Some(other) = self.others.pop() {
            self.wish(Path { depth, openings: vec![other], guide: vec![other] });
        }
    }
}
