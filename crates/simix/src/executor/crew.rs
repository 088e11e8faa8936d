//! Helper threads. Records travel to them and back by value, so nothing is shared but a queue.

use std::sync::mpsc::{Receiver, RecvError, Sender, TryRecvError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use gridloom_lmm::collections::Slab;

use super::runner::Runner;
use crate::body::Code;
use crate::process::Record;
use crate::request::Request;
use crate::turn::Commons;

/// Waking a sleeping thread takes tens of microseconds, so one that waits spins this long first.
const PATIENCE: Duration = Duration::from_micros(300);
/// Async processes run on their thread's stack, which should be no smaller than the main one.
const STACK_BYTES: usize = 8 << 20;

struct Job {
    position: usize,
    index: u32,
    record: Record,
}

/// One thread's share of a round: the jobs pinned to it on the way out, all it did on the way back.
#[derive(Default)]
struct Shift {
    now: f64,
    jobs: Vec<Job>,
    /// With the position of their process in the round.
    requests: Vec<(usize, Request)>,
    scratch: Vec<Request>,
}

/// The jobs that any thread may take, last first.
type Pool = Arc<Mutex<Vec<Job>>>;

impl Shift {
    fn work(&mut self, runner: &mut Runner, pool: &Pool) {
        let mut done = 0;
        loop {
            if done == self.jobs.len() {
                let Some(job) = pool.lock().unwrap_or_else(PoisonError::into_inner).pop() else {
                    return;
                };
                self.jobs.push(job);
            }
            let job = &mut self.jobs[done];
            runner.give_turn(job.index, &mut job.record, self.now, &mut self.scratch);
            self.requests.extend(self.scratch.drain(..).map(|request| (job.position, request)));
            done += 1;
        }
    }
}

struct Helper {
    orders: Sender<Shift>,
    results: Receiver<Shift>,
    thread: JoinHandle<()>,
}

pub(super) struct Crew {
    helpers: Vec<Helper>,
    pool: Pool,
    /// For the maestro's thread, then each helper. `None` while it is out.
    shifts: Vec<Option<Shift>>,
    merged: Vec<(usize, Request)>,
}

impl Crew {
    /// Starts as many of `count` helpers as the system allows.
    pub(super) fn hire(commons: &Arc<Commons>, count: usize) -> Option<Self> {
        let pool = Pool::default();
        let start = |number| {
            let ((orders, inbox), (outbox, results)) = (channel::<Shift>(), channel());
            let (commons, pool) = (commons.clone(), pool.clone());
            let builder = std::thread::Builder::new()
                .name(format!("gridloom-{number}"))
                .stack_size(STACK_BYTES);
            let thread = builder.spawn(move || {
                let mut runner = Runner::new(commons, true);
                while let Ok(mut shift) = receive(&inbox) {
                    shift.work(&mut runner, &pool);
                    let _ = outbox.send(shift);
                }
            });
            thread.ok().map(|thread| Helper { orders, results, thread })
        };
        let helpers: Vec<_> = (1..=count).map_while(start).collect();
        let shifts = (0..=helpers.len()).map(|_| Some(Shift::default())).collect();
        (!helpers.is_empty()).then_some(Self { helpers, pool, shifts, merged: Vec::new() })
    }

    /// The thread that a process is or will be pinned to; the maestro's is 0.
    #[inline]
    pub(super) fn home_of(&self, record: &Record) -> Option<usize> {
        (!matches!(record.code, Code::Movable(_)))
            .then(|| ((record.serial - 1) % self.shifts.len() as u64) as usize)
    }

    /// Plays a round, and returns the mean seconds that a turn took on this thread.
    pub(super) fn play(
        &mut self,
        runner: &mut Runner,
        records: &mut Slab<Record>,
        round: &[u32],
        is_heavy: bool,
        now: f64,
        requests: &mut Vec<Request>,
    ) -> Option<f64> {
        let mut pool = self.pool.lock().unwrap_or_else(PoisonError::into_inner);
        for (position, &index) in round.iter().enumerate() {
            let job = Job {
                position,
                index,
                record: std::mem::replace(&mut records[index], Record::vacant()),
            };
            match self.home_of(&job.record).or((!is_heavy).then_some(0)) {
                Some(thread) => self.shifts[thread].get_or_insert_default().jobs.push(job),
                None => pool.push(job),
            }
        }
        pool.reverse();
        let wanted = pool.len();
        drop(pool);

        self.shifts.iter_mut().flatten().for_each(|shift| shift.now = now);
        for (number, helper) in (1..).zip(&self.helpers) {
            if let Some(shift) =
                self.shifts[number].take_if(|shift| number < wanted || !shift.jobs.is_empty())
            {
                helper.orders.send(shift).expect("helpers catch the panics of processes");
            }
        }
        let (own, start) = (self.shifts[0].get_or_insert_default(), Instant::now());
        own.work(runner, &self.pool);
        let cost =
            (!own.jobs.is_empty()).then(|| start.elapsed().as_secs_f64() / own.jobs.len() as f64);

        for (number, shift) in self.shifts.iter_mut().enumerate() {
            let wait = || {
                receive(&self.helpers[number - 1].results)
                    .expect("helpers catch the panics of processes")
            };
            let shift = shift.get_or_insert_with(wait);
            shift.jobs.drain(..).for_each(|job| records[job.index] = job.record);
            self.merged.append(&mut shift.requests);
        }
        self.merged.sort_by_key(|(position, _)| *position);
        requests.extend(self.merged.drain(..).map(|(_, request)| request));
        cost
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        for Helper { orders, thread, .. } in self.helpers.drain(..) {
            drop(orders);
            let _ = thread.join();
        }
    }
}

fn receive(channel: &Receiver<Shift>) -> Result<Shift, RecvError> {
    let start = Instant::now();
    for attempt in 1u32.. {
        match channel.try_recv() {
            Err(TryRecvError::Empty) if attempt % 256 != 0 => std::hint::spin_loop(),
            // With more threads than cores, the thread that we wait for may need this one.
            Err(TryRecvError::Empty) if start.elapsed() < PATIENCE => std::thread::yield_now(),
            Err(_) => break,
            Ok(shift) => return Ok(shift),
        }
    }
    channel.recv()
}
