//! Which hosts a project sends its tasks to.

/// Decides whether a host that asks for work gets a task. Each project has its own value.
///
/// The server offers the waiting work units in order, reissued ones first, then new ones, until
/// the request is filled. A refused unit waits for another host.
pub trait ServerPolicy: Send + 'static {
    /// Whether to send this task to this host.
    fn accepts(&mut self, offer: &Offer) -> bool;

    /// Hears that a host has reported a task on time, so many seconds after it was sent.
    fn task_returned(&mut self, _host: usize, _turnaround: f64) {}

    /// Hears that a host has let a deadline pass.
    fn deadline_missed(&mut self, _host: usize) {}
}

/// A task that could go to a host. Times are in seconds.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Offer {
    /// The current date.
    pub now: f64,
    /// The host's number, from 0.
    pub host: usize,
    /// Flops a second of one of its cores.
    pub speed: f64,
    /// How many cores it has.
    pub cores: u32,
    /// The fraction of the time that it reports being available.
    pub availability: f64,
    /// What the project's tasks on the host, and those of this reply, need of one core.
    pub queued: f64,
    /// What this task would need of one core.
    pub run_time: f64,
    /// The time that the host would have to report it.
    pub time_allowed: f64,
    /// Whether it replaces a copy that was late or disagreed.
    pub is_reissue: bool,
}

/// Sends work to any host that asks.
#[derive(Clone, Copy, Debug, Default)]
pub struct FirstCome;

impl ServerPolicy for FirstCome {
    fn accepts(&mut self, _: &Offer) -> bool {
        true
    }
}

/// Sends a task only if the host, working for this project alone, should end it in time.
#[derive(Clone, Copy, Debug, Default)]
pub struct DeadlineAware;

impl ServerPolicy for DeadlineAware {
    fn accepts(&mut self, offer: &Offer) -> bool {
        let computing = offer.queued / f64::from(offer.cores) + offer.run_time;
        computing <= offer.time_allowed * offer.availability
    }
}
