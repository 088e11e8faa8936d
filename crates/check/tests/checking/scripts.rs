//! Small programs given as data, whose outcome is what each process saw.

use std::collections::{BTreeSet, VecDeque};
use std::sync::{Arc, Mutex};

use gridloom_check::{Checker, Report, Subject};
use gridloom_msg::{
    Activity, Envelope, Filter, Handle, Mailboxes, Process, ProcessId, Result, Simulation,
};

use crate::PLATFORM;

/// A number is a mailbox, unless said otherwise. An `Option` is the label that a receive asks for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Op {
    /// These two start an activity and keep it. The message is the sender's number, and has a label.
    Isend(usize, u64),
    Irecv(usize, Option<u64>),
    /// These four act on the oldest activity that is kept.
    Wait,
    WaitWithTimeout,
    Test,
    Forget,
    WaitAny,
    /// A detached send.
    Post(usize, u64),
    /// Counts up a shared number, under a mutex.
    Count,
    Acquire,
    Release,
    Choose,
    // The reference knows none of the rest.
    Probe(usize),
    Listen(usize),
    TryCount,
    AcquireWithTimeout,
    Notified(bool),
    Notify,
    Barrier,
    Sleep,
    InOrder,
    /// These take a process's number.
    Join(usize),
    Kill(usize),
    Suspend(usize),
    Resume(usize),
    /// Spawns a process that sends to this mailbox.
    Spawn(usize),
}

pub(crate) const SENT: i32 = -1;
pub(crate) const FAILED: i32 = -2;
pub(crate) const TIMED_OUT: i32 = -3;
pub(crate) const ENDED: i32 = -4;

/// What each process saw.
pub(crate) type Outcome = Vec<Vec<i32>>;

#[derive(Default)]
struct Shared {
    logs: Outcome,
    count: i32,
    turns: i32,
    ids: Vec<ProcessId>,
}

enum Kept {
    Send(Activity<()>),
    Receive(Activity<i32>),
}

impl AsRef<Handle> for Kept {
    fn as_ref(&self) -> &Handle {
        match self {
            Self::Send(send) => send.as_ref(),
            Self::Receive(receive) => receive.as_ref(),
        }
    }
}

fn code(result: Result<i32>) -> i32 {
    result.unwrap_or_else(|error| {
        if matches!(error, gridloom_msg::Error::Timeout) { TIMED_OUT } else { FAILED }
    })
}

async fn finish(kept: Kept) -> i32 {
    code(match kept {
        Kept::Send(send) => send.await.map(|()| SENT),
        Kept::Receive(receive) => receive.await,
    })
}

async fn play(
    p: Process,
    me: usize,
    ops: Vec<Op>,
    boxes: Mailboxes<i32>,
    shared: Arc<Mutex<Shared>>,
) -> Result {
    let (mut kept, parties) = (VecDeque::new(), 2);
    let log = |value: i32| shared.lock().unwrap().logs[me].push(value);
    let count = || {
        let mut shared = shared.lock().unwrap();
        shared.count += 1;
        shared.count
    };
    let id = |other: usize| {
        let ids = &shared.lock().unwrap().ids;
        ids[other % ids.len()]
    };
    let send =
        |mailbox, label| p.send(boxes.get(mailbox), me as i32, Envelope::new(8.0).label(label));
    for op in ops {
        match op {
            Op::Isend(mailbox, label) => kept.push_back(Kept::Send(send(mailbox, label))),
            Op::Irecv(mailbox, label) => {
                let filter = label.map(Filter::label).unwrap_or_default();
                kept.push_back(Kept::Receive(p.recv_matching(boxes.get(mailbox), filter)))
            }
            Op::Wait | Op::WaitWithTimeout | Op::Test | Op::Forget | Op::WaitAny
                if kept.is_empty() => {}
            Op::Wait => log(finish(kept.pop_front().unwrap()).await),
            Op::WaitWithTimeout => {
                kept[0].as_ref().set_deadline(1.0);
                log(finish(kept.pop_front().unwrap()).await)
            }
            Op::Test => {
                p.sleep(0.0).await?;
                log(kept[0].as_ref().is_done().into())
            }
            Op::Forget => drop(kept.pop_front()),
            Op::WaitAny => {
                let first = p.wait_any(kept.make_contiguous()).await?;
                log(first as i32);
                log(finish(kept.remove(first).unwrap()).await)
            }
            Op::Post(mailbox, label) => send(mailbox, label).detach(),
            Op::Count => log(code(p.mutex("m").lock().await.map(|_guard| count()))),
            Op::TryCount => log(code(p.mutex("m").try_lock().await.map(|_guard| count()))),
            Op::Acquire => {
                log(code(p.semaphore("s", 1).acquire().await.map(|permit| (permit.consume(), 0).1)))
            }
            Op::AcquireWithTimeout => {
                log(code(p.semaphore("s", 1).acquire().timeout(1.0).await.map(|_| 0)))
            }
            Op::Release => p.semaphore("s", 1).release(),
            Op::Choose => log(p.choose(2).await? as i32),
            Op::Probe(mailbox) => {
                let found = p.probe(boxes.get(mailbox)).await?;
                log(found.map_or(-1, |found| {
                    2 * found.from.index() as i32 + i32::from(found.has_arrived)
                }))
            }
            Op::Listen(mailbox) => p.listen(boxes.get(mailbox)),
            Op::Notified(has_timeout) => {
                let notified = p.condvar("c").notified(p.mutex("m").lock().await?);
                let notified = if has_timeout { notified.timeout(1.0) } else { notified };
                log(code(notified.await.map(|_guard| count())))
            }
            Op::Notify => p.condvar("c").notify_one(),
            Op::Barrier => log(p.barrier("b", parties).arrive().await?.into()),
            Op::Sleep => p.sleep(1.0).await?,
            Op::InOrder => {
                let shared = shared.clone();
                p.in_order(move || {
                    let Shared { logs, turns, .. } = &mut *shared.lock().unwrap();
                    *turns += 1;
                    logs[me].push(*turns);
                })
            }
            Op::Join(other) => log(code(p.join(id(other)).await.map(|()| 0))),
            Op::Kill(other) => p.kill(id(other)),
            Op::Suspend(other) => p.suspend(id(other)),
            Op::Resume(other) => p.resume(id(other)),
            Op::Spawn(mailbox) => {
                let child = p.spawn_async("child", "n9", async move |p| {
                    p.send(boxes.get(mailbox), 9, 8.0).detach();
                    Ok(())
                });
                log(code(child.await.map(|child| child.number() as i32)))
            }
        }
    }
    log(ENDED);
    Ok(())
}

#[derive(Clone, Debug)]
pub(crate) struct Script {
    pub(crate) processes: Vec<Vec<Op>>,
    pub(crate) lets_overtake: bool,
}

impl Script {
    fn build(&self) -> (Simulation, Arc<Mutex<Shared>>) {
        let mut sim = Simulation::new(PLATFORM.clone()).unwrap();
        if self.lets_overtake {
            sim.kernel_mut().let_messages_overtake();
        }
        let logs = vec![Vec::new(); self.processes.len()];
        let shared = Arc::new(Mutex::new(Shared { logs, ..Shared::default() }));
        let boxes = sim.mailboxes(2, |number| number.to_string());
        for (me, ops) in self.processes.iter().cloned().enumerate() {
            let theirs = shared.clone();
            let id = sim.spawn_async(format!("p{me}"), format!("n{me}"), move |p| {
                play(p, me, ops, boxes, theirs)
            });
            shared.lock().unwrap().ids.push(id.unwrap());
        }
        (sim, shared)
    }

    pub(crate) fn plain_outcome(&self) -> Outcome {
        let (mut sim, shared) = self.build();
        let _deadlock = sim.run();
        shared.lock().unwrap().logs.clone()
    }

    /// A deadlock counts as an outcome, in which some logs lack their end.
    pub(crate) fn outcomes(&self, checker: Checker) -> (BTreeSet<Outcome>, Report) {
        let all = Arc::new(Mutex::new(BTreeSet::new()));
        let report = checker.retries(100).threads(1).check(|| {
            let ((sim, shared), all) = (self.build(), all.clone());
            Ok(Subject::with_judge(sim, move |ending| {
                all.lock().unwrap().insert(shared.lock().unwrap().logs.clone());
                match ending {
                    Err(error @ gridloom_msg::RunError::Process { .. }) => Err(error.to_string()),
                    _ => Ok(()),
                }
            }))
        });
        let report = report.unwrap();
        report.assert_no_failure();
        (all.lock().unwrap().clone(), report)
    }
}
