//! Playing one rank's actions, over the same protocols and algorithms as a program.

use std::collections::VecDeque;

use crate::collective::{Plan, Run, Vector};
use crate::constants::ANY_TAG;
use crate::content::Content;
use crate::endpoint::{Endpoint, Mode};
use crate::error::{Fail, Outcome};
use crate::exchange::Exchange;
use crate::matching::Label;
use crate::world::{Purpose, WORLD_CONTEXT};

/// Source, destination and tag.
type RequestName = (i32, u32, i32);

pub(super) enum Action {
    Compute(f64),
    Sleep(f64),
    Send {
        to: u32,
        tag: i32,
        bytes: usize,
        mode: Mode,
        is_blocking: bool,
    },
    Receive {
        from: i32,
        tag: i32,
        is_blocking: bool,
    },
    Swap {
        to: u32,
        bytes: usize,
        from: i32,
    },
    Probe {
        from: i32,
        tag: i32,
    },
    /// For the request of that name that has so many older ones, or else the newest of all.
    Wait {
        request: Option<(RequestName, usize)>,
        is_test: bool,
    },
    WaitAll,
    /// With the flops that follow it.
    Collective(Box<Collective>, f64),
}

/// Roots come first, then what is sent, then what is received. One size stands for all ranks.
pub(super) enum Collective {
    Barrier,
    Bcast(usize, usize),
    Reduce(usize, Vector),
    Allreduce(Vector),
    Scan(Vector, bool),
    ReduceScatter(Vector, Vec<usize>),
    Gather(usize, usize, Vec<usize>),
    Scatter(usize, Vec<usize>, usize),
    Allgather(usize, Vec<usize>, bool),
    Alltoall(Vec<usize>, Vec<usize>, bool),
}

impl Collective {
    fn root(&self) -> Option<usize> {
        match *self {
            Self::Bcast(root, _)
            | Self::Reduce(root, _)
            | Self::Gather(root, ..)
            | Self::Scatter(root, ..) => Some(root),
            _ => None,
        }
    }

    fn plan(&self, endpoint: &Endpoint) -> Plan {
        let ranks = endpoint.world.everyone.len();
        let each = |sizes: &[usize]| sizes.iter().copied().cycle().take(ranks).collect::<Vec<_>>();
        let input = match *self {
            Self::Bcast(_, bytes) | Self::Gather(_, bytes, _) | Self::Allgather(bytes, ..) => bytes,
            Self::Reduce(_, vector)
            | Self::Allreduce(vector)
            | Self::Scan(vector, _)
            | Self::ReduceScatter(vector, _) => vector.bytes(),
            // With no data, it does not matter where blocks lie.
            Self::Barrier | Self::Scatter(..) | Self::Alltoall(..) => 0,
        };
        let mut plan = Plan::new(
            endpoint.rank as usize,
            ranks,
            false,
            endpoint.world.tuning.algorithms,
            input,
        );
        let root = plan.root(self.root().unwrap_or(0));
        match self {
            Self::Barrier => plan.barrier(),
            Self::Bcast(_, bytes) => plan.bcast(root, *bytes),
            Self::Reduce(_, vector) => plan.reduce(root, *vector),
            Self::Allreduce(vector) => plan.allreduce(*vector),
            Self::Scan(vector, is_exclusive) => plan.scan(*vector, *is_exclusive),
            Self::ReduceScatter(vector, sizes) => plan.reduce_scatter(*vector, sizes),
            Self::Gather(_, _, sizes) => plan.gather(root, &each(sizes)),
            Self::Scatter(_, sizes, bytes) => plan.scatter(root, &each(sizes), *bytes),
            Self::Allgather(_, sizes, is_varied) => plan.allgather(&each(sizes), *is_varied),
            Self::Alltoall(sent, received, is_varied) => {
                plan.alltoall(&each(sent), &each(received), *is_varied)
            }
        };
        plan
    }
}

/// One rank's actions, each with its name.
#[derive(Default)]
pub(crate) struct Script(pub(super) Vec<(&'static str, Action)>);

struct Player<'a> {
    endpoint: &'a Endpoint,
    pending: VecDeque<(RequestName, Exchange)>,
    collectives: u32,
    /// Requests that a test has ended, whose wait may still come.
    tested: usize,
}

impl Script {
    pub(crate) fn play(self, endpoint: &Endpoint) -> gridloom_msg::Result {
        let mut player = Player { endpoint, pending: VecDeque::new(), collectives: 0, tested: 0 };
        for (step, (name, action)) in
            (1..).zip(self.0.into_iter().chain([("finalize", Action::WaitAll)]))
        {
            endpoint.call.set(name);
            if let Err(Fail::Error(_, cause) | Fail::Fatal(cause)) = player.perform(name, action) {
                return Err(gridloom_msg::Error::other(format!(
                    "`{name}`, its action {step}: {cause}"
                )));
            }
        }
        endpoint.call.set("");
        endpoint.world.state().ended += 1;
        Ok(())
    }
}

impl Player<'_> {
    fn keep(&mut self, name: RequestName, exchange: Exchange, is_blocking: bool) -> Outcome {
        if is_blocking {
            return self.endpoint.finish(exchange).map(drop);
        }
        self.pending.push_back((name, exchange));
        Ok(())
    }

    fn perform(&mut self, call: &'static str, action: Action) -> Outcome {
        let (endpoint, me) = (self.endpoint, self.endpoint.rank);
        let label = |source, tag| Label { context: WORLD_CONTEXT, source, tag };
        match action {
            Action::Compute(flops) => endpoint.compute(flops),
            Action::Sleep(seconds) => endpoint.sleep(seconds),
            Action::Send { to, tag, bytes, mode, is_blocking } => {
                let send = endpoint.send(
                    to,
                    label(me as i32, tag),
                    bytes,
                    Content::Unknown,
                    mode,
                    is_blocking,
                )?;
                self.keep((me as i32, to, tag), send, is_blocking)
            }
            Action::Receive { from, tag, is_blocking } => {
                self.keep((from, me, tag), endpoint.receive(label(from, tag), None), is_blocking)
            }
            Action::Swap { to, bytes, from } => {
                let receive = endpoint.receive(label(from, ANY_TAG), None);
                endpoint.finish(endpoint.send(
                    to,
                    label(me as i32, 0),
                    bytes,
                    Content::Unknown,
                    Mode::Standard,
                    false,
                )?)?;
                endpoint.finish(receive).map(drop)
            }
            Action::Probe { from, tag } => {
                if endpoint.probe(label(from, tag)).is_none() {
                    endpoint.watch(label(from, tag)).wait()?.consume();
                }
                Ok(())
            }
            Action::Wait { request, is_test } => self.wait(request, is_test),
            Action::WaitAll => self
                .pending
                .drain(..)
                .try_for_each(|(_, exchange)| endpoint.finish(exchange).map(drop)),
            Action::Collective(collective, flops) => {
                let (world, turn) = (&endpoint.world, (WORLD_CONTEXT, self.collectives));
                self.collectives = turn.1.wrapping_add(1);
                let purpose = Purpose {
                    call,
                    root: collective.root().map(|root| root as i32),
                    operation: None,
                };
                world.state().meet(turn, world.everyone.len(), me, purpose)?;
                let mut run =
                    Run::new(collective.plan(endpoint), None, world.everyone.clone(), turn);
                while !run.advance(endpoint, &|_, _| Ok(()))? {
                    endpoint.block(run.pending().as_slice())?;
                }
                endpoint.compute(flops)
            }
        }
    }

    fn wait(&mut self, request: Option<(RequestName, usize)>, is_test: bool) -> Outcome {
        let index = match request {
            Some((name, older)) => {
                (0..self.pending.len()).filter(|&index| self.pending[index].0 == name).nth(older)
            }
            None => self.pending.len().checked_sub(1),
        };
        let Some(index) = index else {
            let is_excused = is_test || self.tested > 0;
            self.tested -= usize::from(is_excused && !is_test);
            return if is_excused {
                Ok(())
            } else {
                Err(Fail::Fatal("no such request is under way".into()))
            };
        };
        if is_test {
            self.endpoint.delay(self.endpoint.world.tuning.test_delay)?;
            if self.pending[index].1.pending().is_some() {
                return Ok(());
            }
            self.tested += 1;
        }
        self.pending
            .remove(index)
            .map_or(Ok(()), |(_, exchange)| self.endpoint.finish(exchange).map(drop))
    }
}
