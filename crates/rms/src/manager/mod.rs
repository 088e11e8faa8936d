//! The process that runs all the systems. It sleeps until the next date of its agenda, or until a
//! job's process has news.
//!
//! At each date come ends of jobs and of transfers, then repairs, failures and submissions. Only then
//! do the schedulers of the systems that all this touched choose.

mod admission;
mod agenda;
mod enforcement;
mod execution;
mod failures;
mod processes;
mod submissions;

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use gridloom_hybrid::Peer;
use gridloom_msg::{Activity, Process, Result, Simulation};
use indexmap::IndexSet;

use self::admission::Step;
use self::agenda::{Agenda, Due};
use self::execution::Attempt;
use self::failures::Health;
use self::processes::{Inbox, News};
use self::submissions::Submissions;
use crate::parts::{
    Cached, Change, Dispatcher, InformationService, Monitor, Scheduler, SystemId, Trader,
};
use crate::policy::{Event, Interpreter};
use crate::results::Records;
use crate::system::State;
use crate::{Job, JobRecord, Outcome, Results, Scenario};

/// All that a study can change, for each system or domain.
pub(crate) struct Setup {
    pub(crate) traders: Vec<Box<dyn Trader>>,
    pub(crate) schedulers: Vec<Box<dyn Scheduler>>,
    pub(crate) dispatchers: Vec<Box<dyn Dispatcher>>,
    pub(crate) information: Vec<Box<dyn InformationService>>,
    pub(crate) monitors: Vec<Vec<Box<dyn Monitor>>>,
    pub(crate) programs: Vec<Option<Peer>>,
    pub(crate) keeps_records: bool,
    /// How many jobs have left, for a progress bar.
    pub(crate) departures: Arc<AtomicU64>,
}

impl Setup {
    pub(crate) fn new(scenario: &Scenario) -> Self {
        let systems = || scenario.systems.values();
        Self {
            traders: systems().map(|system| (system.trader)()).collect(),
            schedulers: systems().map(|system| (system.scheduler)()).collect(),
            dispatchers: systems().map(|system| (system.dispatcher)()).collect(),
            information: systems()
                .map(|system| Box::new(Cached::new(system.refresh)) as _)
                .collect(),
            monitors: systems().map(|_| Vec::new()).collect(),
            programs: vec![None; scenario.domains.len()],
            keeps_records: false,
            departures: Arc::default(),
        }
    }
}

/// A job between its submission and its leaving.
struct Live {
    job: Job,
    system: SystemId,
    /// The systems that have passed it on, or are hidden from it.
    ruled_out: Vec<SystemId>,
    /// The one under way, or the one that reached its end. Boxed, since millions of jobs may wait.
    attempt: Option<Box<Attempt>>,
}

/// Live jobs, by slot. Slots are reused.
#[derive(Default)]
struct Slots {
    all: Vec<Option<Live>>,
    vacant: Vec<usize>,
}

impl Slots {
    fn insert(&mut self, live: Live) -> usize {
        let slot = self.vacant.pop().unwrap_or(self.all.len());
        self.all.resize_with(self.all.len().max(slot + 1), || None);
        self.all[slot] = Some(live);
        slot
    }

    fn remove(&mut self, slot: usize) -> Live {
        self.vacant.push(slot);
        self.all[slot].take().expect("a job leaves once")
    }

    fn is_empty(&self) -> bool {
        self.all.len() == self.vacant.len()
    }
}

impl std::ops::Index<usize> for Slots {
    type Output = Live;

    fn index(&self, slot: usize) -> &Live {
        self.all[slot].as_ref().expect("the job has not left")
    }
}

impl std::ops::IndexMut<usize> for Slots {
    fn index_mut(&mut self, slot: usize) -> &mut Live {
        self.all[slot].as_mut().expect("the job has not left")
    }
}

pub(crate) struct Manager {
    scenario: Arc<Scenario>,
    setup: Setup,
    state: State,
    interpreter: Option<Interpreter>,
    has_policies: bool,
    now: f64,
    agenda: Agenda,
    inbox: Inbox,
    submissions: Submissions,
    health: Health,
    jobs: Slots,
    /// What jobs have yet to do at this date.
    steps: VecDeque<Step>,
    /// The systems whose schedulers have yet to choose at this date.
    touched: IndexSet<SystemId>,
    /// The jobs that compute or move data.
    busy_jobs: usize,
    /// The latest date at which a job moved, or until which one may rightly wait for a reservation.
    last_progress: f64,
    /// Whether work is booked under categories, for a trace.
    is_observed: bool,
    records: Records,
}

impl Manager {
    pub(crate) fn new(scenario: Arc<Scenario>, setup: Setup, seed: u64, sim: &Simulation) -> Self {
        let has_rules = scenario.domains.values().any(|rules| !rules.is_empty());
        let has_policies = has_rules || setup.programs.iter().any(Option::is_some);
        let (mut agenda, mut last_progress) = (Agenda::default(), 0.0);
        for (id, system) in (0..).map(SystemId).zip(scenario.systems.values()) {
            for window in &system.reservations {
                agenda.add(window.start, Due::Window(id));
                agenda.add(window.end, Due::Window(id));
                last_progress = window.end.max(last_progress);
            }
        }
        Self {
            state: State::new(&scenario, has_policies),
            interpreter: has_rules.then(|| Interpreter::new(&scenario)),
            has_policies,
            now: 0.0,
            inbox: Inbox::new(sim),
            submissions: Submissions::new(&scenario, seed, &mut agenda),
            health: Health::new(&scenario, seed, &mut agenda),
            agenda,
            jobs: Slots::default(),
            steps: VecDeque::new(),
            touched: IndexSet::new(),
            busy_jobs: 0,
            last_progress,
            is_observed: sim.kernel().engine().is_observed(),
            records: Records::default(),
            scenario,
            setup,
        }
    }

    pub(crate) async fn run(mut self, p: Process) -> Result<Results> {
        self.watch_machines(p);
        let (mut bell, mut alarm) = (self.inbox.bell(), None::<(f64, Activity<()>)>);
        loop {
            // All that ends at this date must be heard of before anything is decided.
            p.sleep(0.0).await?;
            self.now = self.now.max(p.now());
            self.play_date(p).await?;
            let Some(date) = self.next_date() else { break };
            alarm.take_if(|(set_for, _)| *set_for != date);
            if date.is_finite() {
                let (_, timer) = alarm.get_or_insert_with(|| (date, p.sleep_until(date)));
                p.wait_any(&[bell.as_ref(), timer.as_ref()]).await?;
            } else {
                bell.ready().await?;
            }
            if alarm.take_if(|(_, timer)| timer.is_done()).is_some() {
                self.now = self.now.max(date);
            }
            if bell.is_done() {
                bell.await?.consume();
                bell = self.inbox.bell();
            }
        }
        // What is left waits for machines that have not come back.
        for slot in 0..self.jobs.all.len() {
            if self.jobs.all[slot].is_some() {
                self.leave(slot, Outcome::Failed);
            }
        }
        Ok(Results::new(self.scenario, self.state.ledger, self.records))
    }

    /// When to wake if no news comes, or `None` if the run is over.
    fn next_date(&self) -> Option<f64> {
        if self.submissions.are_pending() || self.busy_jobs > 0 {
            return Some(self.agenda.next_date());
        }
        let deadline = self.last_progress + self.scenario.give_up_after;
        (!self.jobs.is_empty() && self.now < deadline)
            .then(|| deadline.min(self.agenda.next_date()))
    }

    async fn play_date(&mut self, p: Process) -> Result {
        let mut news = self.inbox.take();
        // A job that ends as its machine fails has ended.
        news.sort_by_key(|news| matches!(news, News::Machine(..)));
        for news in news {
            match news {
                News::Computed(slot, process, end) => {
                    self.end_attempt(p, slot, process, end).await?
                }
                News::Transferred(slot, has_arrived) => {
                    self.end_transfer(p, slot, has_arrived).await?
                }
                News::Machine(system, machine, is_on) => {
                    self.hear_of_host(p, system, machine, is_on).await?
                }
            }
        }
        while let Some((date, due)) = self.agenda.take_due(self.now) {
            match due {
                Due::Repair(cause) => self.switch_outage(p, date, cause, false).await?,
                Due::Failure(cause) => self.switch_outage(p, date, cause, true).await?,
                Due::Window(system) => _ = self.touched.insert(system),
                Due::Submission(source) => {
                    let job = self.submissions.take(&self.scenario, date, source, &mut self.agenda);
                    self.submit(job);
                    self.take_steps(p).await?;
                }
            }
        }
        loop {
            self.take_steps(p).await?;
            let Some(system) = self.touched.pop() else { return Ok(()) };
            self.schedule(p, system).await?;
        }
    }

    /// Takes a job out of the simulation, and gives it back.
    fn leave(&mut self, slot: usize, outcome: Outcome) -> Job {
        let Live { job, system, attempt, .. } = self.jobs.remove(slot);
        let (run, shares) = attempt.and_then(|attempt| attempt.into_run()).unzip();
        let shares = shares.unwrap_or_default();
        let record = JobRecord { job: job.clone(), outcome, system, left: self.now, run, shares };
        self.state.ledger.leave(&record);
        self.setup.departures.fetch_add(1, Ordering::Relaxed);
        if self.setup.keeps_records {
            self.records.jobs.push(record);
        }
        job
    }

    async fn complete(&mut self, p: Process, slot: usize) -> Result {
        let system = self.jobs[slot].system;
        let job = self.leave(slot, Outcome::Completed);
        self.announce(p, Event::End, system, Some(job), None).await
    }

    fn note_progress(&mut self) {
        self.last_progress = self.last_progress.max(self.now);
    }
}

/// Tells the monitors of a system. It takes fields, since a change borrows from the jobs.
fn tell(setup: &mut Setup, state: &State, now: f64, system: SystemId, change: Change<'_>) {
    for monitor in &mut setup.monitors[system.index()] {
        monitor.observe(now, change, state.systems[system.index()].status());
    }
}
