//! What the stepper knows of processes and activities, beside the kernel's own records.
//!
//! The kernel reuses places, so their numbers depend on the order of steps. Here a process is an
//! *actor*, numbered by birth, and an activity is an *act*, named by its actor and rank.

use std::collections::VecDeque;
use std::sync::Arc;

use gridloom_lmm::collections::NIL;
use gridloom_platform::HostId;

use super::Fact;
use super::effect::Steps;
use super::moves::Move;
use super::overtaking::Pool;
use crate::request::{Request, Ticket};

pub(super) struct Actor {
    /// Its place in the kernel, until it exits.
    pub(super) index: u32,
    pub(super) name: Arc<str>,
    pub(super) host: HostId,
    pub(super) stand: Stand,
    /// Its own idea of the date: what it has slept and computed, or heard of from others.
    pub(super) clock: f64,
    /// Its latest step, and the one that killed it.
    pub(super) last: u32,
    pub(super) struck: u32,
    /// The requests of its last turn that are still to be served, with their acts.
    pub(super) queue: VecDeque<(Request, u32)>,
    /// The act in each slot.
    pub(super) slots: Vec<u32>,
    pub(super) act_count: u32,
    /// The acts whose end it has not seen, but for detached sends, which outlive it.
    pub(super) unseen: Vec<u32>,
    pub(super) awaited: Vec<u32>,
    /// Fruitless polls and timeouts in a row.
    pub(super) misses: u32,
    /// Of a daemon: all its timers so far.
    pub(super) naps: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stand {
    Unborn,
    /// Its first turn is on offer.
    Born,
    /// A step of its own is under way or on offer.
    Busy,
    Waiting,
    Exited,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// Not served yet, or answered at once.
    Instant,
    Sleep,
    Computation,
    /// Work that involves other hosts than its own.
    Remote,
    /// With the mailbox.
    Send(u32),
    Receive(u32),
    Peek(u32),
    /// A mutex or a semaphore, and its first permits.
    Take(u32, u32),
    /// A condition variable and a mutex.
    Await(u32, u32),
    Barrier(u32),
    Join(u32),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Progress {
    Pending,
    /// Two steps that commute have ended it together. A step of its own makes that visible, so
    /// that neither has to answer for it.
    Granted,
    Ended,
}

/// What its process does with an act.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Hold {
    Kept,
    Dropped,
    Detached,
    /// It knows of the end, and the slot is its own affair.
    Seen,
}

pub(super) struct Act {
    pub(super) name: u64,
    pub(super) owner: u32,
    /// `None` once it goes on without its slot.
    pub(super) ticket: Option<Ticket>,
    pub(super) kind: Kind,
    pub(super) progress: Progress,
    pub(super) hold: Hold,
    pub(super) date: f64,
    /// The steps that started it, last put it in a queue, and ended it.
    pub(super) started: u32,
    pub(super) queued: u32,
    pub(super) ended: u32,
    /// The other side of a message.
    pub(super) peer: u32,
    /// Of a send: the kernel's exchange, and whether it left for a permanent receiver.
    pub(super) exchange: u32,
    pub(super) is_eager: bool,
    pub(super) deadlines: u32,
    pub(super) has_timed_out: bool,
    pub(super) has_failed: bool,
    /// For each wait that another act won: the step before it, and the step that won.
    pub(super) lost_waits: Vec<(u32, u32)>,
}

impl Act {
    pub(super) fn new(name: u64, owner: u32, ticket: Ticket, hold: Hold) -> Self {
        Self {
            name,
            owner,
            ticket: Some(ticket),
            kind: Kind::Instant,
            progress: Progress::Pending,
            hold,
            date: 0.0,
            started: NIL,
            queued: NIL,
            ended: NIL,
            peer: NIL,
            exchange: NIL,
            is_eager: false,
            deadlines: 0,
            has_timed_out: false,
            has_failed: false,
            lost_waits: Vec::new(),
        }
    }
}

/// The steps and dates at which a mutex or a semaphore got permits, and how many it has given.
#[derive(Default)]
pub(super) struct Stock {
    pub(super) releases: Vec<(u32, f64)>,
    pub(super) grants: usize,
}

#[derive(Default)]
pub(super) struct Ledger {
    pub(super) actors: Vec<Actor>,
    pub(super) acts: Vec<Act>,
    /// By the kernel's places: the actor of each record, and the send of each exchange.
    pub(super) actor_at: Vec<u32>,
    pub(super) send_at: Vec<u32>,
    /// By the registry's numbers; a name is 0 until it is needed.
    pub(super) mailbox_names: Vec<u64>,
    pub(super) primitive_names: Vec<u64>,
    pub(super) stocks: Vec<Stock>,
    pub(super) pools: Vec<Pool>,
    /// The pools that the step under way has changed.
    pub(super) stirred: Vec<u32>,
    /// The actors whose next move must be worked out.
    pub(super) idle: Vec<u32>,
    pub(super) moves: Vec<Move>,
    /// While there are some, nothing else can happen.
    pub(super) dooms: Vec<Move>,
    /// Those that wait for a lull, with the dates at which they are due.
    pub(super) shelved: Vec<(Move, f64)>,
    /// Those of suspended processes.
    pub(super) frozen: Vec<Move>,
    /// The causes of each step.
    pub(super) history: Vec<Steps>,
    /// Actors of an earlier execution, for their memory.
    pub(super) retired: Vec<Actor>,
    pub(super) facts: Vec<Fact>,
    pub(super) requests: Vec<Request>,
}

impl Ledger {
    /// Keeps the memory.
    pub(super) fn clear(&mut self) {
        macro_rules! clear {
            ($($table:expr),*) => { $($table.clear();)* };
        }
        self.retired.append(&mut self.actors);
        clear!(self.acts, self.actor_at, self.send_at, self.stocks, self.pools);
        clear!(self.mailbox_names, self.primitive_names, self.stirred, self.idle, self.facts);
        clear!(self.moves, self.dooms, self.shelved, self.frozen);
        self.history.clear();
    }

    pub(super) fn actor(&mut self, actor: u32) -> &mut Actor {
        &mut self.actors[actor as usize]
    }

    pub(super) fn act(&mut self, act: u32) -> &mut Act {
        &mut self.acts[act as usize]
    }

    /// The act in a slot, or `NIL` for one that has left it.
    pub(super) fn in_slot(&mut self, ticket: Ticket) -> &mut u32 {
        let actor = self.actor_at[ticket.process as usize];
        let slots = &mut self.actors[actor as usize].slots;
        if slots.len() <= ticket.slot as usize {
            slots.resize(ticket.slot as usize + 1, NIL);
        }
        &mut slots[ticket.slot as usize]
    }
}

/// The entry of a table that grows on demand.
pub(super) fn entry<T: Default>(table: &mut Vec<T>, index: u32) -> &mut T {
    if table.len() <= index as usize {
        table.resize_with(index as usize + 1, T::default);
    }
    &mut table[index as usize]
}
