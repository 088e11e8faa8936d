//! A real program, or a recording of one, as the simulation sees it.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use gridloom_msg::Process;
use gridloom_text::{Diagnostic, quoted};
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::live::{AnswerTimes, Live};
use crate::tape::{Player, Recorder, Step};
use crate::{Connection, Pacer, Result, lock};

/// In real time, the seconds of the wall clock between two looks for a line.
pub(crate) const POLL_PERIOD: f64 = 1e-3;

/// A real program that exchanges JSON with the simulation. Clones share it.
///
/// One process at a time may talk to it. After an error, every later exchange gives that error.
#[derive(Clone, Debug)]
pub struct Peer {
    /// In real time, the simulated seconds between two looks for a line.
    pub(crate) tick: Option<f64>,
    state: Arc<Mutex<State>>,
}

/// The options of a [`Peer`].
#[derive(Debug)]
#[must_use = "a builder does nothing until `.build()`"]
pub struct PeerBuilder {
    live: Live,
    recording: Option<PathBuf>,
}

/// What went to and from a [`Peer`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Traffic {
    /// Messages to the program.
    pub sent: u64,
    /// Messages from it.
    pub received: u64,
    /// The mean seconds of the wall clock that it took to answer; 0 in a replay.
    pub mean_answer_time: f64,
    /// The longest that it took.
    pub max_answer_time: f64,
}

#[derive(Debug)]
struct State {
    source: Source,
    recorder: Option<Recorder>,
    traffic: Traffic,
    now: f64,
    is_asked: bool,
    failure: Option<Diagnostic>,
}

#[derive(Debug)]
enum Source {
    Live(Live),
    Replay(Player),
    Finished,
}

impl PeerBuilder {
    /// Sets how long the program may take to read a message, and to answer it; 10 s by default.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.live.timeout = timeout;
        self
    }

    /// Lets the simulation go on while the program thinks, in place of lock-step. What it sends
    /// takes effect at the date that the paced clock then shows.
    ///
    /// `max_lag` is the timeout of the other direction: it is an error if the simulation is later
    /// than that when it listens to the program.
    pub fn real_time(mut self, pacer: &Pacer, max_lag: Duration) -> Self {
        self.live.clock = Some((pacer.clone(), max_lag));
        self
    }

    /// Records all exchanges for [`Peer::replay`]. The file appears at [`Peer::finish`].
    pub fn record(self, path: impl Into<PathBuf>) -> Self {
        Self { recording: Some(path.into()), ..self }
    }

    /// Makes the peer. It fails if the recording cannot be written.
    pub fn build(self) -> Result<Peer> {
        let tick = self.live.clock.as_ref().map(|(pacer, _)| pacer.ratio() * POLL_PERIOD);
        let recorder = self.recording.map(|path| Recorder::create(&path, tick)).transpose()?;
        Ok(Peer::new(Source::Live(self.live), tick, recorder))
    }
}

impl Peer {
    /// Starts from lock-step: no simulated time passes until the program has answered.
    pub fn builder(connection: Connection) -> PeerBuilder {
        let timeout = Duration::from_secs(10);
        let live =
            Live { connection, timeout, clock: None, asked: None, answers: AnswerTimes::default() };
        PeerBuilder { live, recording: None }
    }

    /// Plays a recording in place of the program, with the same dates and no need of a [`Pacer`].
    /// It is an error if the simulation sends anything else than it did then.
    pub fn replay(path: impl AsRef<Path>) -> Result<Self> {
        let player = Player::load(path.as_ref())?;
        let tick = player.tick;
        Ok(Self::new(Source::Replay(player), tick, None))
    }

    fn new(source: Source, tick: Option<f64>, recorder: Option<Recorder>) -> Self {
        let traffic = Traffic::default();
        let state = State { source, recorder, traffic, now: 0.0, is_asked: false, failure: None };
        Self { tick, state: Arc::new(Mutex::new(state)) }
    }

    /// Sends a message and waits for the answer. A green process, which cannot await, exchanges
    /// messages with a process that [embodies](Self::embody) the program.
    pub async fn ask(&self, p: Process, message: &Value) -> gridloom_msg::Result<Value> {
        let _turn = Turn::take(self)?;
        self.send(p.now(), message)?;
        loop {
            if let Some(tick) = self.tick {
                p.sleep(tick).await?;
            }
            if let Some(answer) = self.receive(p.now())? {
                return Ok(answer);
            }
        }
    }

    /// Reads what the program sent as a `T`, or else blames the program. `example` shows it how.
    pub fn decode<T: DeserializeOwned>(&self, message: &Value, example: &str) -> Result<T> {
        T::deserialize(message).map_err(|error| {
            let deed = format!("sent {}: {error}", quoted(&message.to_string()));
            let problem = match &lock(&self.state).source {
                Source::Live(live) => live.blame(&deed),
                _ => Diagnostic::error(format!("the recorded program {deed}")),
            };
            problem.help(format!("answer with an object such as {example}"))
        })
    }

    /// Closes the program's input, lets it leave, and puts the recording in place. Call it after
    /// the run, even one that failed. It fails if the program has, now or earlier.
    pub fn finish(&self) -> Result<Traffic> {
        let state = &mut *lock(&self.state);
        let mut source = std::mem::replace(&mut state.source, Source::Finished);
        let ended = match (&state.failure, &mut source) {
            (Some(failure), _) => Err(failure.clone()),
            (None, Source::Live(live)) => live.finish(),
            (None, Source::Replay(player)) => player.finish(),
            (None, Source::Finished) => Ok(()),
        };
        if let Source::Live(Live { answers, .. }) = source {
            state.traffic.mean_answer_time = answers.mean;
            state.traffic.max_answer_time = answers.max;
        }
        let saved = state.recorder.take().map_or(Ok(()), |mut recorder| {
            recorder.record(state.now, Step::Finished(ended.is_ok()));
            recorder.commit()
        });
        ended.and(saved).map(|()| state.traffic)
    }

    pub(crate) fn send(&self, now: f64, message: &Value) -> Result {
        let state = &mut *lock(&self.state);
        state.attempt(now, |live| live.send(message), |player| player.send(now, message))?;
        state.traffic.sent += 1;
        state.recorder.iter_mut().for_each(|recorder| recorder.record(now, Step::Sent(message)));
        Ok(())
    }

    /// Gives `None` only in real time.
    pub(crate) fn receive(&self, now: f64) -> Result<Option<Value>> {
        let state = &mut *lock(&self.state);
        let message = state.attempt(now, Live::receive, |player| player.receive(now))?;
        if let Some(message) = &message {
            state.traffic.received += 1;
            let recorder = state.recorder.iter_mut();
            recorder.for_each(|recorder| recorder.record(now, Step::Received(message)));
        }
        Ok(message)
    }
}

impl State {
    fn attempt<T>(
        &mut self,
        now: f64,
        live: impl FnOnce(&mut Live) -> Result<T>,
        replayed: impl FnOnce(&mut Player) -> Result<T>,
    ) -> Result<T> {
        self.now = now;
        let outcome = match (&self.failure, &mut self.source) {
            (Some(failure), _) => Err(failure.clone()),
            (None, Source::Live(program)) => live(program),
            (None, Source::Replay(player)) => replayed(player),
            (None, Source::Finished) => {
                Err(Diagnostic::error("the peer is finished").help("finish it after the run"))
            }
        };
        outcome.inspect_err(|failure| self.failure = Some(failure.clone()))
    }
}

/// The right to talk to a peer. Without it, a process could get the answer meant for another.
pub(crate) struct Turn<'a>(&'a Peer);

impl<'a> Turn<'a> {
    pub(crate) fn take(peer: &'a Peer) -> Result<Self> {
        if std::mem::replace(&mut lock(&peer.state).is_asked, true) {
            return Err(Diagnostic::error("two processes talk to one peer at the same time")
                .help("let them take turns with a simulated mutex, or give each a peer"));
        }
        Ok(Self(peer))
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        lock(&self.0.state).is_asked = false;
    }
}
