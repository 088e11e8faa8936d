//! The closed queueing network of Park and Fujimoto.

use std::collections::VecDeque;

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::{MOST_THINGS, Random, SECONDS, check, delay, exponential, stream};
use crate::{Context, Delay, Error, Layout, Model, Portable, ProcessId, Time};

/// A square torus of first-come, first-served queues, cut into square subnets that are the work
/// units. A job that has been served moves east or north, at random. Times are in seconds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Torus {
    /// Servers along one side of the torus.
    pub side: u32,
    /// Servers along one side of a subnet. It must divide `side`.
    pub subnet: u32,
    /// How many jobs in all. They start evenly spread.
    pub jobs: u32,
    /// The share of jobs that stay in their subnet, wrapping around at its edges.
    pub local: f64,
    /// The mean of the exponential service time.
    pub service: f64,
    /// The delay of a link within a subnet.
    pub inner_delay: f64,
    /// The delay of a link between subnets, and so the lookahead.
    pub outer_delay: f64,
    /// How long the run lasts. Queues are measured over its second half.
    pub duration: f64,
    /// Seeds the random choices.
    pub seed: u64,
}

/// The state of one server of a [`Torus`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Queue {
    random: Random,
    /// Whether each job is local. The first is in service.
    jobs: VecDeque<bool>,
    changed: Time,
    /// The integral of the length over measured ticks, up to `changed`.
    area: f64,
}

/// A message of a [`Torus`].
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Movement(Step);

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Step {
    Arrive { is_local: bool },
    Leave,
}

impl Torus {
    /// The paper's coarse scenario: 250,000 servers in subnets of 25 by 25, and 20,000 jobs.
    pub fn paper_coarse() -> Self {
        Self {
            side: 500,
            subnet: 25,
            jobs: 20_000,
            local: 0.5,
            service: 5e-6,
            inner_delay: 10e-6,
            outer_delay: 1e-3,
            duration: 20e-3,
            seed: 0,
        }
    }

    /// The paper's fine scenario: 22,500 servers in subnets of 10 by 10, and a tenth of the lookahead.
    pub fn fine() -> Self {
        Self { side: 150, subnet: 10, outer_delay: 0.1e-3, duration: 10e-3, ..Self::paper_coarse() }
    }

    /// The paper's coarse delays, with much work in each window: 16 subnets, and 500,000 jobs.
    pub fn coarse() -> Self {
        Self { side: 320, subnet: 80, jobs: 500_000, duration: 4e-3, ..Self::paper_coarse() }
    }

    /// A size that runs in an instant.
    pub fn small() -> Self {
        Self { side: 8, subnet: 4, jobs: 200, duration: 4e-3, ..Self::fine() }
    }

    /// The measured mean number of jobs at a server, with the one in service.
    pub fn mean_queue_length(&self, queues: &[Queue]) -> f64 {
        let (start, end) = self.measured();
        let area: f64 = queues.iter().map(|queue| queue.area_until(end, start)).sum();
        area / (end - start).ticks() as f64 / queues.len() as f64
    }

    /// What queueing theory gives for that in the steady state of a large network.
    ///
    /// All servers are visited equally, and an arrival finds the mean length `L`, so it stays
    /// `service · (1 + L)`. A class of jobs whose links take `d` on average is therefore at a
    /// server for the share `stay / (stay + d)` of its time, and these shares add up to `L`.
    pub fn predicted_queue_length(&self) -> f64 {
        let crossing = if self.subnet == self.side { 0.0 } else { 1.0 / f64::from(self.subnet) };
        let roaming_delay = self.inner_delay + crossing * (self.outer_delay - self.inner_delay);
        let load = f64::from(self.jobs) / f64::from(self.side).powi(2);
        let (mut low, mut high) = (0.0, load);
        for _ in 0..100 {
            let length = f64::midpoint(low, high);
            let stay = self.service * (1.0 + length);
            let share = |link: f64| stay / (stay + link);
            let mix =
                self.local * share(self.inner_delay) + (1.0 - self.local) * share(roaming_delay);
            *(if load * mix > length { &mut low } else { &mut high }) = length;
        }
        low
    }

    fn measured(&self) -> (Time, Time) {
        let end = delay(self.duration).ticks();
        (Time::from_ticks(end / 2), Time::from_ticks(end))
    }

    /// The neighbour to the east or north, and the delay of the link to it.
    #[inline]
    fn hop(&self, from: ProcessId, is_east: bool, is_local: bool) -> (ProcessId, Delay) {
        let (x, y) = (from.index() % self.side, from.index() / self.side);
        let (at, stride) = if is_east { (x, 1) } else { (y, self.side) };
        let (to, link) = if (at + 1) % self.subnet != 0 {
            (at + 1, self.inner_delay)
        } else if is_local || self.subnet == self.side {
            (at + 1 - self.subnet, self.inner_delay)
        } else {
            ((at + 1) % self.side, self.outer_delay)
        };
        (ProcessId::new(from.index() - at * stride + to * stride), delay(link))
    }

    #[inline]
    fn serve(&self, queue: &mut Queue, context: &mut Context<Movement>) {
        let service = delay(self.service * exponential(&mut queue.random));
        context.schedule(service, Movement(Step::Leave));
    }
}

impl Queue {
    #[inline]
    fn area_until(&self, now: Time, start: Time) -> f64 {
        self.area + (now - self.changed.max(start)).ticks() as f64 * self.jobs.len() as f64
    }
}

impl Model for Torus {
    type State = Queue;
    type Message = Movement;

    fn layout(&self) -> Result<Layout, Error> {
        check("side", self.side, 1..=Layout::MOST_PROCESSES.isqrt())?;
        check("subnet", self.subnet, self.side.div_ceil(Layout::MOST_UNITS.isqrt())..=self.side)?;
        check("jobs", self.jobs, 1..=MOST_THINGS)?;
        check("local", self.local, 0.0..=1.0)?;
        check("service", self.service, SECONDS)?;
        check("inner_delay", self.inner_delay, 0.0..=*SECONDS.end())?;
        check("outer_delay", self.outer_delay, SECONDS)?;
        check("duration", self.duration, SECONDS)?;
        let Self { side, subnet, .. } = *self;
        if side % subnet != 0 {
            return Err(Error::Invalid(format!(
                "`subnet` is {subnet}, but must divide `side`, {side}"
            )));
        }
        let unit = |server| server / side / subnet * (side / subnet) + server % side / subnet;
        let mut layout = Layout::new((0..side * side).map(unit), self.measured().1)?;
        for unit in 0..layout.units() {
            // The north-east corner touches both neighbours.
            let corner = layout.members[unit][(subnet * subnet - 1) as usize];
            for is_east in [true, false] {
                let (neighbour, link) = self.hop(corner, is_east, false);
                layout.connect(corner, neighbour, link)?;
            }
        }
        Ok(layout)
    }

    fn start(&self, context: &mut Context<Movement>) -> Queue {
        let server = u64::from(context.process().index());
        let first_job = |server| server * u64::from(self.jobs) / u64::from(self.side).pow(2);
        let locals_before = |job| (job as f64 * self.local) as u64;
        let mut queue = Queue {
            random: stream(self.seed, context.process()),
            jobs: (first_job(server)..first_job(server + 1))
                .map(|job| locals_before(job + 1) > locals_before(job))
                .collect(),
            changed: Time::ZERO,
            area: 0.0,
        };
        if !queue.jobs.is_empty() {
            self.serve(&mut queue, context);
        }
        queue
    }

    #[inline]
    fn handle(&self, queue: &mut Queue, Movement(step): Movement, context: &mut Context<Movement>) {
        queue.area = queue.area_until(context.now(), self.measured().0);
        queue.changed = context.now();
        let has_new_first = match step {
            Step::Arrive { is_local } => {
                queue.jobs.push_back(is_local);
                queue.jobs.len() == 1
            }
            Step::Leave => {
                let is_local = queue.jobs.pop_front().expect("a job was in service");
                let (to, link) = self.hop(context.process(), queue.random.random(), is_local);
                context.send(to, link, Movement(Step::Arrive { is_local }));
                !queue.jobs.is_empty()
            }
        };
        if has_new_first {
            self.serve(queue, context);
        }
    }
}

impl Portable for Torus {
    const NAME: &'static str = "torus";
    const VERSION: u32 = 1;
}
