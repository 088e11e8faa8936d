//! Talking to a program that really runs, and saying what went wrong with it.

use std::time::{Duration, Instant};

use gridloom_text::{Diagnostic, quoted};
use serde_json::Value;

use crate::wire::Break;
use crate::{Connection, Pacer, Result};

/// A child that has closed its output is about to have an exit status.
const TIME_TO_EXIT: Duration = Duration::from_millis(200);
const ONE_LINE_EACH: &str =
    "answer each line with one line of JSON and flush it; print all else to standard error";

#[derive(Debug)]
pub(crate) struct Live {
    pub(crate) connection: Connection,
    pub(crate) timeout: Duration,
    /// In real time, with the most lag that the program bears.
    pub(crate) clock: Option<(Pacer, Duration)>,
    /// When the oldest message was sent that nothing has followed from the program.
    pub(crate) asked: Option<Instant>,
    pub(crate) answers: AnswerTimes,
}

/// The seconds from a message to the next line.
#[derive(Debug, Default)]
pub(crate) struct AnswerTimes {
    count: u64,
    pub(crate) mean: f64,
    pub(crate) max: f64,
}

impl Live {
    pub(crate) fn send(&mut self, message: &Value) -> Result {
        if self.clock.is_none()
            && let Ok(Some(line)) = self.connection.wire.receive(Duration::ZERO)
        {
            return Err(self.unasked(&line));
        }
        self.asked.get_or_insert_with(Instant::now);
        let sent = self.connection.wire.send(message.to_string(), self.timeout);
        sent.map_err(|cause| self.broken(cause))
    }

    /// Waits for a line in lock-step, and only looks for one in real time.
    pub(crate) fn receive(&mut self) -> Result<Option<Value>> {
        self.check_lag()?;
        let limit = if self.clock.is_some() { Duration::ZERO } else { self.timeout };
        let received = self.connection.wire.receive(limit).map_err(|cause| self.broken(cause))?;
        let waited = self.asked.map(|asked| asked.elapsed());
        let Some(line) = received else {
            if self.clock.is_some() && waited.is_none_or(|waited| waited < self.timeout) {
                return Ok(None);
            }
            let problem = self.blame(&format!("did not answer within {:?}", self.timeout));
            return Err(
                problem.help("allow more time; if it writes lines, make it flush after each")
            );
        };
        self.asked = None;
        if let Some(waited) = waited.as_ref().map(Duration::as_secs_f64) {
            let AnswerTimes { count, mean, max } = &mut self.answers;
            *count += 1;
            *mean += (waited - *mean) / *count as f64;
            *max = max.max(waited);
        }
        serde_json::from_slice(&line).map(Some).map_err(|error| {
            let line = quoted(&String::from_utf8_lossy(&line));
            self.blame(&format!("sent {line}, which is not JSON: {error}")).help(ONE_LINE_EACH)
        })
    }

    /// Gives the program the time to leave by itself.
    pub(crate) fn finish(&mut self) -> Result {
        self.connection.wire.hang_up();
        let start = Instant::now();
        let left = || self.timeout.saturating_sub(start.elapsed());
        while !left().is_zero()
            && let Ok(Some(line)) = self.connection.wire.receive(left())
        {
            // In lock-step, a line too many means that answers were taken for the wrong questions.
            if self.clock.is_none() {
                return Err(self.unasked(&line));
            }
        }
        match self.connection.exit_status(left()) {
            Some(status) if !status.success() => Err(self.broken(Break::Closed)),
            _ => Ok(()),
        }
    }

    pub(crate) fn blame(&self, deed: &str) -> Diagnostic {
        Diagnostic::error(format!("{} {deed}", self.connection.name))
    }

    fn check_lag(&self) -> Result {
        match &self.clock {
            Some((pacer, most)) if pacer.lag().last > most.as_secs_f64() => {
                let deed = format!("waits for a simulation that is more than {most:?} late");
                Err(self.blame(&deed).help("lower the pace, allow more lag, or run in lock-step"))
            }
            _ => Ok(()),
        }
    }

    fn unasked(&self, line: &[u8]) -> Diagnostic {
        let line = quoted(&String::from_utf8_lossy(line));
        self.blame(&format!("sent {line} without being asked")).help(ONE_LINE_EACH)
    }

    fn broken(&mut self, cause: Break) -> Diagnostic {
        let deed = match cause {
            Break::Closed => match self.connection.exit_status(TIME_TO_EXIT) {
                Some(status) => format!("ended with {status}"),
                None => "closed the connection".into(),
            },
            Break::NotReading => format!("did not read its input within {:?}", self.timeout),
            Break::Other(deed) => deed,
        };
        self.blame(&deed).help("it must answer until its input ends; see what it printed or logged")
    }
}
