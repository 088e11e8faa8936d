//! Running a script, and what came of it.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use gridloom_lmm::collections::prefetch;
use gridloom_msg::{Activity, DiskId, Error, Mailboxes, Process, Result, Simulation};

use crate::Script;
use crate::action::{Action, Verb};

/// A started replay. Read it after the run, also after a deadlock.
pub struct Replay(Arc<Stage>);

/// One action that ended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ending<'a> {
    /// The name of its process.
    pub process: &'a str,
    /// Its rank among that process's actions, from 1.
    pub step: u32,
    /// Such as `send`.
    pub action: &'static str,
    /// In seconds.
    pub date: f64,
    /// False if it failed.
    pub is_ok: bool,
}

/// What all the processes share.
struct Stage {
    script: Arc<Script>,
    mailboxes: Mailboxes<()>,
    actions_ended: AtomicU64,
    actions_failed: AtomicU64,
    /// For each process, the bits of the date at which its last action ended.
    last_ends: Vec<AtomicU64>,
    /// If wanted, for each life of each process: the process, and how each action ended.
    lives: Option<Mutex<Vec<(u32, Endings)>>>,
}

/// For each action in turn, its date and whether it succeeded.
type Endings = Vec<(f64, bool)>;

/// Actions are copied this many at a time: between two turns of one process among many, the
/// script leaves the cache, and each visit waits for memory unless it was asked for a batch ago.
const READ_AHEAD: usize = 4;

/// One life of a process. It hands in its results when dropped, which also happens when killed.
struct Player {
    stage: Arc<Stage>,
    role: u32,
    first: u32,
    /// The actions that have yet to end.
    left: Range<u32>,
    last_end: f64,
    endings: Endings,
    ahead: [Action; READ_AHEAD],
    started: Vec<Activity<()>>,
}

impl Player {
    fn new(stage: Arc<Stage>, role: u32) -> Self {
        let left = stage.script.cast.roles[role as usize].actions.clone();
        let (ahead, endings, started) =
            ([Action::new(Verb::Waitall, 0, 0.0); READ_AHEAD], Vec::new(), Vec::new());
        Self { stage, role, first: left.start, left, last_end: 0.0, endings, ahead, started }
    }

    #[inline]
    fn next_action(&mut self) -> Action {
        let place = (self.left.start - self.first) as usize % READ_AHEAD;
        if place == 0 {
            let rest = &self.stage.script.actions[self.left.start as usize..self.left.end as usize];
            match rest.split_first_chunk() {
                Some((batch, later)) => {
                    self.ahead = *batch;
                    prefetch(&later[..later.len().min(READ_AHEAD)]);
                }
                None => self.ahead[..rest.len()].copy_from_slice(rest),
            }
        }
        self.ahead[place]
    }

    /// Starts an action, and returns it if it blocks.
    #[inline]
    fn start(&mut self, p: Process, action: Action) -> Option<Activity<()>> {
        let mailbox = || self.stage.mailboxes.get(action.target());
        let activity = match action.verb() {
            Verb::Compute | Verb::Icompute => p.execute(action.amount()),
            Verb::Send | Verb::Isend => p.send(mailbox(), (), action.amount()),
            Verb::Recv | Verb::Irecv => p.recv(mailbox()),
            Verb::Sleep => p.sleep(action.amount()),
            Verb::DiskRead => p.read(DiskId::from_index(action.target()), action.amount()),
            Verb::DiskWrite => p.write(DiskId::from_index(action.target()), action.amount()),
            Verb::Waitall => return None,
        };
        if matches!(action.verb(), Verb::Icompute | Verb::Isend | Verb::Irecv) {
            self.started.push(activity);
            return None;
        }
        Some(activity)
    }

    #[inline]
    fn end_action(&mut self, date: f64, is_ok: bool) {
        (self.left.start, self.last_end) = (self.left.start + 1, date);
        if !is_ok {
            self.stage.actions_failed.fetch_add(1, Relaxed);
        }
        if self.stage.lives.is_some() {
            self.endings.push((date, is_ok));
        }
    }
}

async fn play(p: Process, stage: Arc<Stage>, role: u32) -> Result {
    let mut player = Player::new(stage, role);
    while !player.left.is_empty() {
        let action = player.next_action();
        let (mut blocking, is_waitall) = (player.start(p, action), action.verb() == Verb::Waitall);
        let mut is_ok = true;
        while let Some(activity) = blocking.take().or_else(|| player.started.pop_if(|_| is_waitall))
        {
            is_ok &= succeeded(activity.await)?;
        }
        player.end_action(p.now(), is_ok);
    }
    Ok(())
}

/// A failure is an outcome to record; a mistake in the input stops the run.
#[inline]
fn succeeded(result: Result) -> Result<bool> {
    match result {
        Err(mistake @ Error::Invalid(_)) => Err(mistake),
        _ => Ok(result.is_ok()),
    }
}

impl Drop for Player {
    fn drop(&mut self) {
        if self.left.start == self.first {
            return;
        }
        self.stage.actions_ended.fetch_add((self.left.start - self.first).into(), Relaxed);
        self.stage.last_ends[self.role as usize].store(self.last_end.to_bits(), Relaxed);
        if let Some(lives) = &self.stage.lives {
            lives
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push((self.role, std::mem::take(&mut self.endings)));
        }
    }
}

impl Script {
    /// Spawns the processes in the simulation that the script was made for. With `keep_endings`,
    /// the end of every action is kept for [`Replay::endings`], at 16 bytes each.
    pub fn start(self, sim: &mut Simulation, keep_endings: bool) -> Result<Replay> {
        let script = Arc::new(self);
        let named = script.clone();
        let mailboxes = sim.mailboxes(script.pairs.len(), move |mailbox| {
            let (from, to) = named.pairs[mailbox];
            format!("{} -> {}", named.name(from), named.name(to))
        });
        let stage = Arc::new(Stage {
            mailboxes,
            actions_ended: AtomicU64::new(0),
            actions_failed: AtomicU64::new(0),
            last_ends: script.cast.roles.iter().map(|_| AtomicU64::new(0)).collect(),
            lives: keep_endings.then(Mutex::default),
            script: script.clone(),
        });
        for &role in &script.order {
            let part = &script.cast.roles[role as usize];
            let stage = stage.clone();
            let body = move |p| play(p, stage, role);
            match script
                .cast
                .deployment
                .as_ref()
                .map(|deployment| &deployment.actors()[role as usize])
            {
                Some(actor) if actor.restarts => sim.actor(actor).restart().spawn_async(body)?,
                Some(actor) => sim.actor(actor).spawn_async(body)?,
                None => {
                    sim.process(part.name.clone(), part.host).wait_for_host().spawn_async(body)?
                }
            };
        }
        Ok(Replay(stage))
    }

    fn name(&self, role: u32) -> &str {
        &self.cast.roles[role as usize].name
    }
}

/// A process is counted in these once it has ended.
impl Replay {
    /// How many processes have actions.
    pub fn processes(&self) -> usize {
        self.0.script.order.len()
    }

    /// How many actions have ended, well or not.
    pub fn actions_ended(&self) -> u64 {
        self.0.actions_ended.load(Relaxed)
    }

    /// How many of those failed.
    pub fn actions_failed(&self) -> u64 {
        self.0.actions_failed.load(Relaxed)
    }

    /// The mean over the processes of the date at which their last action ended.
    pub fn mean_last_end(&self) -> f64 {
        let total = self
            .0
            .last_ends
            .iter()
            .fold(0.0, |total, bits| total + f64::from_bits(bits.load(Relaxed)));
        total / self.processes().max(1) as f64
    }

    /// The actions that ended, by date, then process, then step. Empty unless they were kept.
    pub fn endings(&self) -> impl Iterator<Item = Ending<'_>> {
        let script = &self.0.script;
        let mut rows = Vec::new();
        if let Some(lives) = &self.0.lives {
            for (role, endings) in lives.lock().unwrap_or_else(PoisonError::into_inner).iter() {
                rows.extend(
                    (0u32..)
                        .zip(endings)
                        .map(|(step, &(date, is_ok))| (date.to_bits(), *role, step, is_ok)),
                );
            }
        }
        rows.sort_unstable();
        rows.into_iter().map(|(date, role, step, is_ok)| Ending {
            process: script.name(role),
            step: step + 1,
            action: script.actions
                [(script.cast.roles[role as usize].actions.start + step) as usize]
                .verb()
                .name(),
            date: f64::from_bits(date),
            is_ok,
        })
    }
}
