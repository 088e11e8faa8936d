//! When the cores of one host are planned to be busy.

/// Where on a core a task may go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fit {
    /// After the last task placed there.
    Append,
    /// In the first idle gap that is long enough, or else after the last task.
    Insert,
}

/// For each core in use, its busy (start, end) intervals in order.
#[derive(Clone, Default)]
pub(super) struct Timeline(Vec<Vec<(f64, f64)>>);

#[derive(Clone, Copy)]
pub(super) struct Opening {
    pub(super) core: usize,
    pub(super) start: f64,
    /// How many of the core's intervals come before it.
    rank: usize,
}

impl Timeline {
    /// The earliest start from `ready` on; of equals, that on the first core.
    pub(super) fn find(&self, cores: u32, ready: f64, seconds: f64, fit: Fit) -> Opening {
        let unused = (self.0.len() < cores as usize).then_some(&[][..]);
        let mut best: Option<Opening> = None;
        for (core, busy) in self.0.iter().map(Vec::as_slice).chain(unused).enumerate() {
            let (rank, start) = first_gap(busy, ready, seconds, fit);
            if best.is_none_or(|best| start < best.start) {
                best = Some(Opening { core, start, rank });
            }
            if start == ready {
                break;
            }
        }
        best.expect("a host has a core")
    }

    pub(super) fn book(&mut self, opening: Opening, end: f64) {
        if opening.core == self.0.len() {
            self.0.push(Vec::new());
        }
        self.0[opening.core].insert(opening.rank, (opening.start, end));
    }
}

fn first_gap(busy: &[(f64, f64)], ready: f64, seconds: f64, fit: Fit) -> (usize, f64) {
    let free_from = busy.last().map_or(0.0, |&(_, end)| end);
    if fit == Fit::Append || free_from <= ready {
        return (busy.len(), ready.max(free_from));
    }
    let (mut rank, mut start) = (busy.partition_point(|&(_, end)| end <= ready), ready);
    while rank < busy.len() && start + seconds > busy[rank].0 {
        start = busy[rank].1;
        rank += 1;
    }
    (rank, start)
}
