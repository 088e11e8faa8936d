//! The shared state of a simulation, which only the maestro changes.

mod deadlock;
mod exchanges;
mod life;
mod lookahead;
mod mailbox;
mod serve;
mod slots;
#[doc(hidden)]
pub mod stepping;
mod sync;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use gridloom_lmm::collections::Slab;
use gridloom_platform::{HostId, Platform};
use gridloom_surf::Engine;

use self::exchanges::Exchange;
use self::mailbox::Mailbox;
use self::stepping::Fact;
use self::sync::Primitive;
use crate::process::Record;
use crate::request::Ticket;
use crate::turn::Commons;
use crate::{Exit, ProcessId, Registry, RunError};

/// The processes and resources of a simulation, to read and to change: between runs through
/// [`Maestro::kernel_mut`](crate::Maestro::kernel_mut), and from a process through
/// [`Operation::Call`](crate::Operation::Call).
///
/// Methods that take the id of a process that has ended do nothing.
pub struct Kernel {
    pub(crate) engine: Engine,
    pub(crate) commons: Arc<Commons>,
    pub(crate) records: Slab<Record>,
    pub(crate) ready: VecDeque<u32>,
    pub(crate) faults: VecDeque<RunError>,
    /// Set while everything is being killed, so that destructors start nothing new.
    pub(crate) is_closing: bool,
    seed: u64,
    spawned: u64,
    /// How many processes that are not daemons have yet to end, and how many daemons live.
    census: [usize; 2],
    /// For each host, one more than its newest process, or 0.
    residents: Vec<u32>,
    /// (host, number, index) of the processes that start when their host comes on.
    dormant: BTreeSet<(HostId, u64, u32)>,
    /// The current life of each process that restarts, by [`ProcessId::line`].
    lines: BTreeMap<u32, u32>,
    line_count: u32,
    mailboxes: Vec<Mailbox>,
    exchanges: Slab<Exchange>,
    /// Transfers with no process at their ends, by each of their two hosts.
    direct_transfers: BTreeSet<(HostId, u32)>,
    primitives: Vec<Primitive>,
    /// The tags of actions that are about to end.
    upcoming: Vec<u64>,
    /// Kept only while a [`stepping::Stepper`] runs the kernel.
    journal: Option<Vec<Fact>>,
    lets_overtake: bool,
}

/// What the kernel tells observers, as a [`gridloom_surf::Observation::Other`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum ProcessNews {
    /// A process with this name started on this host.
    Started(ProcessId, Arc<str>, HostId),
    /// It moved to this host.
    Migrated(ProcessId, HostId),
    /// It was suspended (true) or resumed.
    Suspended(ProcessId, bool),
    /// The action that has just started is its own; of a transfer, it is the sender.
    Uses(ProcessId, gridloom_surf::ActionId),
    /// It is the receiver of the transfer that has just started.
    Receives(ProcessId, gridloom_surf::ActionId),
    /// What it starts from now on is of this category.
    Category(ProcessId, Arc<str>),
    /// It ended.
    Exited(ProcessId, Exit),
}

/// What an action of the engine is for.
#[derive(Clone, Copy)]
enum Tag {
    Activity(Ticket),
    Deadline(Ticket),
    Exchange(u32),
    /// The deadline of a send that has outlived its process.
    ExchangeDeadline(u32),
    /// A process's start or kill date.
    Process(u32),
}

impl Tag {
    const SLOT_BITS: u32 = 29;

    #[inline]
    fn encode(self) -> u64 {
        let (kind, slot, index) = match self {
            Self::Activity(ticket) => (0, ticket.slot, ticket.process),
            Self::Deadline(ticket) => (1, ticket.slot, ticket.process),
            Self::Exchange(index) => (2, 0, index),
            Self::ExchangeDeadline(index) => (3, 0, index),
            Self::Process(index) => (4, 0, index),
        };
        u64::from(kind << Self::SLOT_BITS | slot) << 32 | u64::from(index)
    }

    #[inline]
    fn decode(tag: u64) -> Self {
        let (high, index) = ((tag >> 32) as u32, tag as u32);
        let ticket = Ticket { process: index, slot: high & ((1 << Self::SLOT_BITS) - 1) };
        match high >> Self::SLOT_BITS {
            0 => Self::Activity(ticket),
            1 => Self::Deadline(ticket),
            2 => Self::Exchange(index),
            3 => Self::ExchangeDeadline(index),
            _ => Self::Process(index),
        }
    }
}

impl Kernel {
    pub(crate) fn new(engine: Engine, seed: u64) -> Self {
        let (platform, hosts) = (engine.platform().clone(), engine.platform().hosts().len());
        Self {
            residents: vec![0; hosts],
            commons: Arc::new(Commons {
                platform,
                is_observed: engine.is_observed().into(),
                has_read_time: false.into(),
                registry: Registry::default(),
                strays: Arc::default(),
            }),
            engine,
            records: Slab::default(),
            ready: VecDeque::new(),
            faults: VecDeque::new(),
            is_closing: false,
            seed,
            spawned: 0,
            census: [0; 2],
            dormant: BTreeSet::new(),
            lines: BTreeMap::new(),
            line_count: 0,
            mailboxes: Vec::new(),
            exchanges: Slab::default(),
            direct_transfers: BTreeSet::new(),
            primitives: Vec::new(),
            upcoming: Vec::new(),
            journal: None,
            lets_overtake: false,
        }
    }

    /// The current date, in seconds.
    #[inline]
    pub fn now(&self) -> f64 {
        self.engine.now().seconds()
    }

    /// The platform.
    pub fn platform(&self) -> &Platform {
        &self.commons.platform
    }

    /// The named mailboxes and synchronisation objects.
    pub fn registry(&self) -> &Registry {
        &self.commons.registry
    }

    /// The state of hosts and links, energy, and observers.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// Changes hosts and links, or subscribes observers. `change` must not start actions or move
    /// the clock. Processes feel the change before this returns.
    pub fn with_engine<R>(&mut self, change: impl FnOnce(&mut Engine) -> R) -> R {
        let result = change(&mut self.engine);
        self.commons.is_observed.store(self.engine.is_observed(), Ordering::Relaxed);
        self.deliver_events();
        result
    }

    /// Has a [`Stepper`](stepping::Stepper) match messages by MPI's rule: those of different senders
    /// overtake one another, a message arrives as it meets its receive, and a probe waits for a
    /// message. A plain run ignores this.
    #[doc(hidden)]
    pub fn let_messages_overtake(&mut self) {
        self.lets_overtake = true;
    }

    #[inline]
    fn log(&mut self, fact: Fact) {
        #[cold]
        fn append(journal: &mut Vec<Fact>, fact: Fact) {
            journal.push(fact);
        }
        if let Some(journal) = &mut self.journal {
            append(journal, fact);
        }
    }

    #[inline]
    fn tell(&mut self, process: u32, news: impl FnOnce(ProcessId, &Record) -> ProcessNews) {
        if self.engine.is_observed() {
            let record = &self.records[process];
            self.engine.publish(&news(record.id(process), record));
        }
    }
}
